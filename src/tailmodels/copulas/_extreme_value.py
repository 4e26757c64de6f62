"""Extreme-value copulas: C(u, v) = exp(-l(x, y)) with x = -log u and y = -log v."""

from __future__ import annotations

import abc
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._formula import (
    Derivation,
    Formula,
    defined_by,
    derive,
    integral,
    log_of,
    precision,
    room,
)
from tailmodels.copulas._tail_chain import limiting_extremal_index
from tailmodels.core._errors import DataError
from tailmodels.core._traits import Traits
from tailmodels.core._types import Bools, Data, Floats, Labelled, Value
from tailmodels.numerics._logspace import TINY, log_add
from tailmodels.numerics._quadrature import gauss_rule
from tailmodels.plotting._dependence import pickands_diagram
from tailmodels.records._inputs import as_points, as_probabilities, like

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: log l_x, log l_y and log(-l_xy), the partial derivatives of the stable tail dependence function.
LogSlopes = tuple[Floats, Floats, Floats]


@attrs.define
class ExtremeValueCopula(Copula):
    """C(u, v) = exp(log(uv) A(t)) with t = log v / log(uv), for a Pickands function A.

    A is convex and lies between max(t, 1 - t), which is comonotone, and 1, which is independent. A
    subclass writes ``_pickands(self, t, **params)``. In a Markov chain, u is the earlier step.

    Parameters
    ----------
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    <parameter>_ : float
        Each parameter's value after ``fit``.
    %(copula_results)s

    References
    ----------
    Pickands (1981). Tawn (1988).
    """

    traits = Traits(max_dim=2)

    def pickands(self, t: Data) -> Labelled:
        """The Pickands dependence function A(t).

        Parameters
        ----------
        t : float or array_like
            Shares of the second variable, in [0, 1].

        Returns
        -------
        %(labelled_values)s
        """
        points, params = as_probabilities(t, "t"), self._values()
        s = points.ravel()
        tail = self._loudly(
            "Pickands function", lambda: self._bounded_tail(1 - s, s, **params), rough=True
        )
        return like(1 - tail.reshape(points.shape), t)

    def tail_copula(self, x: Data, y: Data) -> Labelled:
        """The limit of P(U > 1 - sx, V > 1 - sy) / s as s goes to 0.

        Parameters
        ----------
        x, y : float or array_like
            Finite and not negative.

        Returns
        -------
        %(labelled_values)s
        """
        a, b = np.broadcast_arrays(as_points(x, "x"), as_points(y, "y"))
        if not np.all((a >= 0) & (b >= 0) & np.isfinite(a + b)):
            raise DataError("`x` and `y` must be finite and not negative.")
        params = self._values()
        values = self._loudly(
            "tail copula", lambda: self._bounded_tail(a.ravel(), b.ravel(), **params)
        )
        return like(values.reshape(a.shape), x)

    def stable_tail_dependence(self, x: Data, y: Data) -> Labelled:
        """l(x, y) = (x + y) A(y / (x + y)).

        Parameters
        ----------
        x, y : float or array_like
            Finite and not negative.

        Returns
        -------
        %(labelled_values)s
        """
        return like(as_points(x, "x") + as_points(y, "y"), x) - self.tail_copula(x, y)

    def extremal_index(self) -> float:
        """The limiting extremal index of the Markov chain that this copula generates.

        Returns
        -------
        float
            Between 0 and 1: the inverse of the mean size of a cluster (Smith 1992).
        """
        params = self._values()

        def step_cdf(step: Floats) -> Floats:
            x, y = np.ones_like(step), np.exp(-step)
            return self._loudly(
                "extremal index",
                lambda: np.exp(self._log_slopes(x, y, **params)[0]),
                rough=True,
            )

        return limiting_extremal_index(step_cdf)

    def _plot_pickands(self, ax: Axes) -> None:
        t = np.linspace(0, 1, 201)
        pickands_diagram(ax, t, {type(self).__name__: np.asarray(self.pickands(t))})

    @abc.abstractmethod
    def _pickands(self, t: Floats, /, *args: Any, **params: Any) -> Floats:
        """The Pickands dependence function."""

    def _tail_copula(self, x: Floats, y: Floats, /, *args: Any, **params: Any) -> Floats:
        """x + y - l(x, y). A closed form keeps the digits that 1 - A loses."""
        return (x + y) * self._derived(_deficit, x, y, params)[0]

    def _log_slopes(self, x: Floats, y: Floats, /, *args: Any, **params: Any) -> LogSlopes:
        _, along_x, along_y, bend = self._derived(_slopes, x, y, params)
        return along_x, along_y, bend - np.log(x + y)

    def _derived(
        self, derivation: Derivation, x: Floats, y: Floats, params: dict[str, Any]
    ) -> list[Floats]:
        """A derivation from the Pickands function, at logit t, which keeps the digits of 1 - t."""
        return derive(self._written("_pickands", params), derivation, np.log(y) - np.log(x))

    def _bounded_tail(self, x: Floats, y: Floats, /, **params: Any) -> Floats:
        values = self._tail_copula(np.maximum(x, TINY), np.maximum(y, TINY), **params)
        most = np.minimum(x, y)
        return np.where(most > 0, np.clip(values, 0, most), 0.0)

    def _log_density(self, x: Floats, y: Floats, /, *args: Any, **params: Any) -> Floats:
        """The log density at u = exp(-x) and v = exp(-y)."""
        if (
            defined_by(type(self), "_log_slopes")
            is defined_by(type(self), "_tail_copula")
            is ExtremeValueCopula
        ):
            tail, along_x, along_y, bend = self._derived(_slopes, x, y, params)
            return (x + y) * tail + log_add(along_x + along_y, bend - np.log(x + y))
        along_x, along_y, mixed = self._log_slopes(x, y, **params)
        return self._tail_copula(x, y, **params) + log_add(along_x + along_y, mixed)

    def _likelihood(self, u: Floats) -> Callable[..., Floats]:
        x, y = _exponentials(u)
        return lambda **params: self._log_density(x, y, **params)

    def _logpdf(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        return self._log_density(*_exponentials(u), **params)

    def _cdf(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        x, y = _exponentials(u)
        with precision(rough=True):
            return np.exp(self._tail_copula(x, y, **params) - x - y)

    def _survival(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        # (1 - u)(1 - v) + (C - uv): both terms are positive, so nothing cancels.
        x, y = _exponentials(u)
        tail = self._tail_copula(x, y, **params)
        return (1 - u).prod(axis=-1) - np.exp(tail - x - y) * np.expm1(-tail)

    def _conditional_cdf(self, v: Floats, given: Floats, /, *args: Any, **params: Any) -> Floats:
        x, y = -np.log(given), -np.log(v)
        return np.exp(self._tail_copula(x, y, **params) - y + self._log_slopes(x, y, **params)[0])

    def _reverse_conditional_cdf(
        self, u: Floats, given: Floats, /, *args: Any, **params: Any
    ) -> Floats:
        x, y = -np.log(u), -np.log(given)
        return np.exp(self._tail_copula(x, y, **params) - x + self._log_slopes(x, y, **params)[1])

    def _kendall_tau(self, *args: Any, **params: Any) -> Value:
        # The usual integral of t(1 - t) A'' / A, by parts: this integrand is bounded.
        s, weights = gauss_rule(8, 128)
        # Strong dependence leaves it only a narrow notch at 1/2, so the nodes crowd there.
        t, weights = 0.5 + (2 * s - 1) * abs(s - 0.5), weights * 4 * abs(s - 0.5)
        along_x, along_y, _ = self._log_slopes(1 - t, t, **params)
        pickands = 1 - self._tail_copula(1 - t, t, **params)
        return integral(1 - np.exp(along_x + along_y) / pickands**2, weights)

    def _spearman_rho(self, *args: Any, **params: Any) -> Value:
        t, weights = gauss_rule(8, 128)
        return (12 / (2 - self._tail_copula(1 - t, t, **params)) ** 2 - 3) @ weights

    def _tail_dependence(self, u_high: bool, v_high: bool, /, *args: Any, **params: Any) -> Value:
        return self._tail_copula(np.ones(1), np.ones(1), **params)[0] if u_high and v_high else 0.0

    def _kendall_cdf(self, t: Floats, /, *args: Any, **params: Any) -> Floats:
        with precision(rough=True):
            return t - (1 - self._kendall_tau(**params)) * t * np.log(t)


def _deficit(formula: Formula, z: Floats) -> tuple[list[Floats], Bools]:
    """1 - A. Next to an end it is roughly proportional to the distance from there."""
    inner = np.minimum(np.maximum(z, -25), 25) if formula.floor else z
    t = 1 / (1 + np.exp(-inner))
    (a,), (error,) = formula.expand(t, room(t), 0)
    deficit, settled = _within_bounds(formula, t, a, error)
    return [deficit * np.exp(abs(inner) - abs(z)) if formula.floor else deficit], settled


def _within_bounds(formula: Formula, t: Floats, a: Floats, error: Floats) -> tuple[Floats, Bools]:
    """1 - A, or NaN where A is outside its bounds, which only many digits can establish."""
    most = np.minimum(t, 1 - t)
    deficit = np.maximum(np.minimum(1 - a, most), 0)
    sound = abs(1 - a - deficit) <= 1e3 * error + 1e-14
    settled = formula.accepts(most, error) & (sound | (t.dtype == object))
    return np.where(sound, deficit, np.nan), settled


def _slopes(formula: Formula, z: Floats) -> tuple[list[Floats], Bools]:
    """1 - A, log l_x, log l_y and log(t (1 - t) A'')."""
    t = 1 / (1 + np.exp(-(np.minimum(np.maximum(z, -16), 16) if formula.floor else z)))
    width, rest = room(t), 1 - t
    (a, slope, bend), errors = formula.expand(t, width, 2)
    deficit, settled = _within_bounds(Formula(*formula[:2], floor=1.0), t, a, errors[0])
    slope, slope_error = slope / width, errors[1] / width
    along_x, x_error = a - t * slope, errors[0] + t * slope_error
    along_y, y_error = a + rest * slope, errors[0] + rest * slope_error
    factor = 2 * t * rest / width / width
    bend, bend_error = bend * factor, errors[2] * factor
    settled &= formula.accepts(along_x, x_error) & formula.accepts(along_y, y_error)
    settled &= formula.accepts(bend, bend_error, abs(along_x * along_y))
    pairs = (along_x, x_error), (along_y, y_error), (bend, bend_error + 1e-18)
    void = 0 * deficit  # NaN where A is out of its bounds
    return [deficit, *(log_of(value, error) + void for value, error in pairs)], settled


def _exponentials(u: Floats) -> tuple[Floats, Floats]:
    return -np.log(u[..., 0]), -np.log(u[..., 1])
