"""Archimedean copulas: C(u) = psi(sum of phi(u_i)), where psi is the inverse of phi."""

import abc
import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import interpolate, special

from tailmodels.copulas import _generator_numerics as numerics
from tailmodels.copulas._base import Copula
from tailmodels.copulas._conditioning import solve_outwards
from tailmodels.copulas._formula import defined_by, integral, precision
from tailmodels.copulas._measures import extrapolate, pair
from tailmodels.core._errors import DataError
from tailmodels.core._traits import Traits
from tailmodels.core._types import Data, Floats, Labelled, Value
from tailmodels.numerics._logspace import inside, log_add
from tailmodels.numerics._quadrature import gauss_rule, tanh_sinh_rule
from tailmodels.records._inputs import as_points, as_probabilities, like


@attrs.define
class ArchimedeanCopula(Copula):
    """A copula in any dimension, from a convex generator phi that falls to 0 at 1.

    C(u) = psi(phi(u_1) + ... + phi(u_d)), where psi is the inverse of phi. A subclass writes
    ``_generator(self, t, **params)``. Everything is computed from four hooks in log space, where
    strong dependence cannot overflow; each has a numerical default.

    Parameters
    ----------
    %(dim)s
    %(copula_method)s

    Attributes
    ----------
    <parameter>_ : float
        Each parameter's value after ``fit``.
    %(copula_results)s

    References
    ----------
    Nelsen (2006), chapter 4. McNeil and Neslehova (2009), for more than two variables.
    """

    traits = Traits(max_dim=None, exchangeable=True)

    def generator(self, t: Data) -> Labelled:
        """The generator phi, for t in [0, 1].

        Parameters
        ----------
        t : float or array_like
            Levels in [0, 1].

        Returns
        -------
        %(labelled_values)s
        """
        points = as_probabilities(t, "t")
        params, inner = self._values(), np.where((points > 0) & (points < 1), points, 0.5).ravel()
        logs = self._loudly("generator", lambda: self._log_generator(inside(inner), **params))
        with np.errstate(all="ignore"):
            values = np.exp(logs).reshape(points.shape)
            at_zero = np.nan_to_num(
                self._generator(np.zeros(1), **params), nan=np.inf, posinf=np.inf
            )
        return like(np.select([points == 0, points == 1], [at_zero[0], 0.0], values), t)

    def inverse_generator(self, s: Data) -> Labelled:
        """The inverse psi of the generator, for s >= 0.

        Parameters
        ----------
        s : float or array_like
            Values of the generator.

        Returns
        -------
        %(labelled_values)s
        """
        points = as_points(s, "s")
        if np.any(points < 0):
            raise DataError("`s` must not be negative.")
        params, inner = self._values(), np.where((points > 0) & (points < np.inf), points, 1.0)
        values = self._loudly(
            "inverse generator", lambda: self._inverse(np.log(inner).ravel(), **params)
        ).reshape(points.shape)
        return like(np.select([points == 0, points == np.inf], [1.0, 0.0], values), s)

    @abc.abstractmethod
    def _generator(self, t: Floats, /, *args: Any, **params: Any) -> Floats:
        """The generator phi."""

    def _log_generator(self, t: Floats, /, *args: Any, **params: Any) -> Floats:
        return numerics.logs(self._written("_generator", params), t)[0]

    def _log_slope(self, t: Floats, /, *args: Any, **params: Any) -> Floats:
        """log |phi'(t)|."""
        return numerics.logs(self._written("_generator", params), t)[1]

    def _inverse(self, log_s: Floats, /, *args: Any, **params: Any) -> Floats:
        """psi(s), from log s."""
        return special.expit(self._logit_of_inverse(log_s, params))

    def _log_inverse_derivative(
        self, log_s: Floats, order: int, /, *args: Any, **params: Any
    ) -> Floats:
        """The logarithm of the absolute value of a derivative of psi."""
        if self._has_default("_inverse"):
            z = self._logit_of_inverse(log_s, params)
        else:
            z = special.logit(self._inverse(log_s, **params))
        return numerics.log_inverse_derivative(self._written("_generator", params), z, order)

    def _has_default(self, *hooks: str) -> bool:
        """Whether these hooks are all derived from the generator."""
        return all(defined_by(type(self), hook) is ArchimedeanCopula for hook in hooks)

    def _logit_of_inverse(self, log_s: Floats, params: dict[str, Any]) -> Floats:
        derived = self._has_default("_log_generator")
        closed = None if derived else functools.partial(self._log_generator, **params)
        return numerics.logit_of_inverse(self._written("_generator", params), log_s, closed)

    def _logs(self, u: Floats, /, **params: Any) -> tuple[Any, Any]:
        """log phi and log |phi'| of each column."""
        columns = np.moveaxis(u, -1, 0)
        if self._has_default("_log_generator", "_log_slope"):  # one pass gives both
            values, slopes = numerics.logs(self._written("_generator", params), columns)
            return values, slopes
        return (
            [self._log_generator(column, **params) for column in columns],
            [self._log_slope(column, **params) for column in columns],
        )

    def _log_total(self, u: Floats, /, **params: Any) -> Floats:
        columns = (self._log_generator(column, **params) for column in np.moveaxis(u, -1, 0))
        return numerics.log_sum(list(columns))

    def _cdf(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        return self._inverse(self._log_total(u, **params), **params)

    def _logpdf(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        values, slopes = self._logs(u, **params)
        total = numerics.log_sum(values)
        return self._log_inverse_derivative(total, u.shape[-1], **params) + sum(slopes)

    def _conditional_cdf(self, v: Floats, given: Floats, /, *args: Any, **params: Any) -> Floats:
        values, slopes = self._logs(pair(given, v), **params)
        return np.exp(self._log_inverse_derivative(log_add(*values), 1, **params) + slopes[0])

    def _conditional_ppf(self, q: Floats, given: Floats, /, *args: Any, **params: Any) -> Floats:
        v = np.full(len(q), np.nan)
        if self._has_default("_log_generator", "_log_slope", "_conditional_cdf"):
            log_s = numerics.log_generator_given(self._written("_generator", params), q, given)
            v = self._inverse(log_s, **params)
        if (rest := np.isnan(v)).any():
            v[rest] = super()._conditional_ppf(q[rest], given[rest], **params)
        return v

    def _next_cdf(
        self, v: Floats, given: Floats, columns: tuple[int, ...], /, *args: Any, **params: Any
    ) -> Floats:
        order = given.shape[-1]
        if order == 1:
            return self._conditional_cdf(v, given[:, 0], **params)
        before = self._log_total(given, **params)
        totals = np.array([log_add(before, self._log_generator(v, **params)), before])
        with precision(rough=False):
            above, below = self._log_inverse_derivative(totals, order, **params)
        return np.exp(above - below)

    def _survival(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        if u.shape[-1] == 2:
            return self._pair_survival(u[..., 0], u[..., 1], **params)
        return self._box_survival(u, **params)

    def _pair_survival(self, u: Floats, v: Floats, /, *args: Any, **params: Any) -> Floats:
        return self._box_survival(pair(u, v), **params)

    def _box_survival(self, u: Floats, /, **params: Any) -> Floats:
        """Where inclusion-exclusion cancels, integrate psi's derivative over the box instead."""
        survival, dim = Copula._survival(self, u, **params), u.shape[-1]
        small = survival < 1e-6
        if dim > 6 or not small.any():
            return survival
        log_sides = self._log_generator(u[small], **params)
        nodes, weights = gauss_rule(4)
        corners = np.array(list(itertools.product(range(4), repeat=dim)))
        log_s = numerics.log_sum(np.moveaxis(log_sides[:, None, :] + np.log(nodes[corners]), -1, 0))
        heights = self._log_inverse_derivative(log_s, dim, **params)
        integral = np.exp(heights + log_sides.sum(axis=-1)[:, None]) @ weights[corners].prod(axis=1)
        # A steep integrand means tail dependence, and then there was little cancellation.
        gentle = np.ptp(heights, axis=1) < 0.5
        survival[small] = np.where(gentle, integral, survival[small])
        return survival

    def _kendall_cdf(self, t: Floats, /, *args: Any, **params: Any) -> Floats:
        """Barbe et al. (1996): t + the sum of s^k |psi^(k)(s)| / k! at s = phi(t)."""
        (log_s,), (log_slope,) = self._logs(t[..., None], **params)
        total = t + np.exp(log_s - log_slope)
        for order in range(2, self.n_variables):
            term = order * log_s + self._log_inverse_derivative(log_s, order, **params)
            total = total + np.exp(term) / math.factorial(order)
        return total

    def _sample(self, n: int, rng: np.random.Generator, /, *args: Any, **params: Any) -> Floats:
        """Draw the level C(U), then split its generator uniformly (McNeil and Neslehova 2009)."""

        def gap(z: Floats, q: Floats) -> Floats:
            return special.logit(inside(self._kendall_cdf(inside(special.expit(z)), **params))) - q

        q = special.logit(inside(rng.random(n)))
        log_top = np.log(self._generator(np.zeros(1), **params))
        # A generator that is finite at 0 may put mass on the curve where C is 0.
        atom = self._kendall_cdf(np.array([1e-30]), **params) if np.isfinite(log_top[0]) else 0.0
        above = ~(q <= special.logit(atom))
        q, log_s = q[above], np.full(n, log_top)
        z = _smoothly(lambda q: solve_outwards(gap, q - 1 - self.n_variables / 2, q, q), q)
        log_s[above] = self._log_generator(inside(special.expit(z)), **params)
        log_shares = np.log(rng.dirichlet(np.ones(self.n_variables), n))
        return self._inverse(log_s[:, None] + log_shares, **params)

    def _kendall_tau(self, *args: Any, **params: Any) -> Value:
        t, weights = tanh_sinh_rule(201)
        useful = (t > 1e-10) & (t < 1 - 1e-6)  # the integrand is at most 1 - t
        t, weights = t[useful], weights[useful]
        (log_s,), (log_slope,) = self._logs(t[:, None], **params)
        return 1 - 4 * integral(np.minimum(np.exp(log_s - log_slope), 1 - t), weights)

    def _tail_dependence(self, u_high: bool, v_high: bool, /, *args: Any, **params: Any) -> Value:
        """From the generator's index of regular variation (Charpentier and Segers 2009)."""
        if u_high != v_high:
            return super()._tail_dependence(u_high, v_high, **params)

        def indices(powers: Floats, largest: float = np.inf) -> Floats:
            distance = 2.0**-powers
            t = 1 - distance if u_high else distance
            (log_phi,), (log_slope,) = self._logs(t[:, None], **params)
            return (distance * np.exp(log_slope - log_phi))[abs(log_phi) < largest][-3:]

        # The last values before a formula fails.
        with precision(attempts=3 if u_high else 1):
            index = indices(np.arange(10, 25, 2)) if u_high else indices(np.arange(10, 900, 2), 1e4)
        if len(index) < 3:
            index = indices(np.array([16, 18, 20]))
        limits = 2 - 2 ** (1 / index) if u_high else 2 ** (-1 / index)
        return extrapolate(limits) if len(limits) == 3 else np.nan


def _smoothly(function: Callable[[Floats], Floats], x: Floats) -> Floats:
    """A costly function of many points, from a spline if one of half its knots has nine digits."""
    if len(x) > 4000:
        knots = np.linspace(x.min(), x.max(), 1501)
        if np.isfinite(y := function(knots)).all():
            coarse = interpolate.CubicSpline(knots[::2], y[::2])
            if abs(coarse(knots) - y).max() < 1e-9:
                return interpolate.CubicSpline(knots, y)(x)
    return function(x)
