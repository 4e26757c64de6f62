"""A copula as a distribution: each public method checks its input once, then calls a hook."""

import functools
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from tailmodels.copulas import (
    _conditioning,
    _fitting,
    _measures,
)
from tailmodels.copulas._formula import (
    precision,
)
from tailmodels.copulas._hooks import CopulaHooks
from tailmodels.core._docs import share
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_count
from tailmodels.core._types import Data, Floats, Labelled, RandomState, Value
from tailmodels.numerics._logspace import ALMOST_ONE, TINY, inside
from tailmodels.records._inputs import as_floats, as_probabilities, like

_BLOCK = 16_384  # points at a time: the temporaries of a formula then stay in the cache

share("""
[pair_measure]
float or ndarray
    That of the first two variables; a matrix if each pair has its own correlation.
""")


@attrs.define
class CopulaDistribution(CopulaHooks):
    """The probabilities, draws and measures of dependence of a copula with known parameters."""

    def cdf(self, u: Data) -> Labelled:
        """P(every U <= u), for ``u`` of shape (..., dim).

        Parameters
        ----------
        %(cube_points)s

        Returns
        -------
        %(labelled_points)s
        """
        return self._evaluate("cdf", self._pinned_cdf, u)

    def survival(self, u: Data) -> Labelled:
        """P(every U > u).

        Parameters
        ----------
        %(cube_points)s

        Returns
        -------
        %(labelled_points)s
        """
        return self._evaluate("survival function", self._pinned_survival, u)

    def logpdf(self, u: Data) -> Labelled:
        """The logarithm of the density. On an edge of the cube, that of a point just inside.

        Parameters
        ----------
        %(cube_points)s

        Returns
        -------
        %(labelled_points)s
        """
        return self._evaluate("log density", self._edge_logpdf, u, limits=(TINY, ALMOST_ONE))

    def pdf(self, u: Data) -> Labelled:
        """The density. For a copula with a singular part, that of the rest.

        Parameters
        ----------
        %(cube_points)s

        Returns
        -------
        %(labelled_points)s
        """
        return self._evaluate("density", self._density, u, limits=(TINY, ALMOST_ONE))

    def conditional_cdf(self, v: Data, given: Data) -> Labelled:
        """P(V <= v | U = given), where U and V are the first two variables.

        Parameters
        ----------
        v : float or array_like
            Levels of the second variable.
        given : float or array_like
            The level of the first variable.

        Returns
        -------
        %(labelled_values)s
        """
        return self._conditional(self._checked_conditional_cdf, v, "v", given)

    def conditional_ppf(self, q: Data, given: Data) -> Labelled:
        """The inverse of ``conditional_cdf`` in its first argument.

        Parameters
        ----------
        q : float or array_like
            Probabilities.
        given : float or array_like
            The level of the first variable.

        Returns
        -------
        %(labelled_values)s
        """
        return self._conditional(self._checked_conditional_ppf, q, "q", given)

    def rosenblatt(self, u: Data) -> Labelled:
        """Turn draws of this copula into independent uniforms (Rosenblatt 1952).

        Parameters
        ----------
        %(cube_points)s

        Returns
        -------
        ndarray or DataFrame
            The same shape. Column k is the cdf of variable k given those before it.
        """
        return self._transform(
            lambda rows, p: _conditioning.rosenblatt(functools.partial(self._next_cdf, **p), rows),
            u,
            "u",
        )

    def inverse_rosenblatt(self, w: Data) -> Labelled:
        """Turn independent uniforms into draws of this copula.

        Parameters
        ----------
        w : array_like of shape (..., dim)
            Points of the unit cube, such as a quasi-random sequence.

        Returns
        -------
        ndarray or DataFrame
            The same shape. Column k is the quantile of variable k given those before it.
        """
        order = range(self.n_variables)
        return self._transform(
            lambda rows, p: _conditioning.complete(
                functools.partial(self._next_ppf, **p), rows, 1, order
            ),
            w,
            "w",
        )

    def sample(self, n: int, random_state: RandomState = None) -> Floats:
        """Exact draws.

        Parameters
        ----------
        n : int
            The number of draws.
        random_state : int or Generator, optional
            The source of randomness.

        Returns
        -------
        ndarray of shape (n, dim)
            Uniforms strictly between 0 and 1.
        """
        check_count("n", n, minimum=0)
        params, rng = self._values(), np.random.default_rng(random_state)
        draws = np.empty((n, self.n_variables), order="F")
        for start in range(0, n, _BLOCK):
            block = draws[start : start + _BLOCK]
            draw = functools.partial(self._sample, len(block), rng, **params)
            np.clip(self._loudly("sample", draw, rough=True), TINY, ALMOST_ONE, out=block)
        return draws

    def kendall_tau(self) -> float | Floats:
        """Kendall's tau of a pair of variables.

        Returns
        -------
        %(pair_measure)s
        """
        return self._measure(self._kendall_tau)

    def spearman_rho(self) -> float | Floats:
        """Spearman's rho of a pair of variables.

        Returns
        -------
        %(pair_measure)s
        """
        return self._measure(self._spearman_rho)

    def upper_tail_dependence(self) -> float | Floats:
        """The limit of P(V > u | U > u) as u goes to 1.

        Returns
        -------
        %(pair_measure)s
        """
        return self._measure(self._tail_dependence, True, True)

    def lower_tail_dependence(self) -> float | Floats:
        """The limit of P(V <= u | U <= u) as u goes to 0.

        Returns
        -------
        %(pair_measure)s
        """
        return self._measure(self._tail_dependence, False, False)

    def chi(self, u: Data) -> Labelled:
        """2 - log C(u, u) / log u for the first two variables (Coles et al. 1999).

        Parameters
        ----------
        u : float or array_like
            Levels in [0, 1].

        Returns
        -------
        %(labelled_values)s
        """
        return self._curve("chi", functools.partial(self._on_diagonal, _measures.chi), u, "u")

    def chi_bar(self, u: Data) -> Labelled:
        """2 log(1 - u) / log P(U > u, V > u) - 1 for the first two variables.

        Parameters
        ----------
        u : float or array_like
            Levels in [0, 1].

        Returns
        -------
        %(labelled_values)s
        """
        return self._curve(
            "chi-bar", functools.partial(self._on_diagonal, _measures.chi_bar), u, "u"
        )

    def kendall_cdf(self, t: Data) -> Labelled:
        """P(C(U) <= t), the distribution behind Kendall's return period.

        Parameters
        ----------
        t : float or array_like
            Levels in [0, 1].

        Returns
        -------
        %(labelled_values)s
        """
        return self._curve(
            "Kendall distribution",
            lambda s, /, **params: np.clip(self._kendall_cdf(s, **params), s, 1),
            t,
            "t",
        )

    def _on_diagonal(self, measure: Callable[..., Floats], u: Floats, /, **params: Any) -> Floats:
        hooks = self._bounded_cdf, self._bounded_survival
        return measure(*(functools.partial(hook, **params) for hook in hooks), u)

    def _pinned_cdf(self, u: Floats, /, **params: Any) -> Floats:
        return _mended(self._bounded_cdf(u, **params), lambda at: _negligible(u[at]))

    def _pinned_survival(self, u: Floats, /, **params: Any) -> Floats:
        return _mended(self._bounded_survival(u, **params), lambda at: _negligible(1 - u[at]))

    def _edge_logpdf(self, u: Floats, /, **params: Any) -> Floats:
        """Where a formula fails on an edge, a point a little further in stands for it."""
        if self._has_only_density and self.n_variables == 2:
            self._integrated(params).require_valid()
        values = self._logpdf(u, **params)
        if np.isnan(values).any():
            moved = np.select([u == TINY, u == ALMOST_ONE], [1e-9, 1 - 1e-9], u)
            values = _mended(values, lambda at: self._logpdf(moved[at], **params))
        return values

    def _density(self, u: Floats, /, **params: Any) -> Floats:
        """A density too small for a formula to resolve is still known to be about 0."""
        values = self._edge_logpdf(u, **params)
        with precision(rough=True):
            values = _mended(values, lambda at: self._edge_logpdf(u[at], **params))
            return np.exp(_mended(values, lambda at: self._edge_logpdf(_lifted(u[at]), **params)))

    def _checked_conditional_cdf(self, v: Floats, given: Floats, /, **params: Any) -> Floats:
        values = self._conditional_cdf(v, given, **params)
        given = np.select([given == TINY, given == ALMOST_ONE], [1e-9, 1 - 1e-9], given)
        with precision(rough=True):
            values = _mended(values, lambda at: self._conditional_cdf(v[at], given[at], **params))
            return _mended(
                values,
                lambda at: self._conditional_cdf(_lifted(v[at]), _lifted(given[at]), **params),
            )

    def _checked_conditional_ppf(self, q: Floats, given: Floats, /, **params: Any) -> Floats:
        with precision(rough=bool(np.all(q > 1e-5))):
            return self._conditional_ppf(q, given, **params)

    def _by_name(self, u: Data) -> Data:
        return _fitting.by_name(u, self.names_) if "names_" in vars(self) else u

    def _as_points(self, u: Data, name: str) -> Floats:
        points = as_floats(self._by_name(u), name)
        if points.shape[-1:] != (self.n_variables,):
            raise DataError(
                f"`{name}` must have shape (..., {self.n_variables}), not {points.shape}. "
                "Give one column a variable, or set `dim`."
            )
        return points

    def _transform(self, change: Callable[..., Floats], u: Data, name: str) -> Any:
        params, points = self._values(), as_probabilities(self._as_points(u, name), name)
        rows = points.reshape(-1, points.shape[-1])
        rows = self._loudly("conditional laws", lambda: change(rows, params), rough=True)
        return like(rows.reshape(points.shape), self._by_name(u))

    def _evaluate(
        self, what: str, hook: Callable[..., Floats], u: Data, limits: tuple[float, float] = (0, 1)
    ) -> Any:
        params, points = self._values(), self._as_points(u, "u")
        rows = points.reshape(-1, points.shape[-1])
        values = np.empty(len(rows))
        for start in range(0, len(rows), _BLOCK):
            block = rows[start : start + _BLOCK]
            if block.strides[0] != block.itemsize:  # formulas work column by column
                block = np.asfortranarray(block)
            if not (block.min() >= limits[0] and block.max() <= limits[1]):
                block = as_probabilities(block, "u").clip(*limits)
            compute = functools.partial(hook, block, **params)
            values[start : start + _BLOCK] = self._loudly(what, compute)
        return like(values.reshape(points.shape[:-1]), u if points.ndim > 1 else None)

    def _conditional(self, hook: Callable[..., Floats], x: Data, name: str, given: Data) -> Any:
        params = self._values()
        points, u = np.broadcast_arrays(as_probabilities(x, name), as_probabilities(given, "given"))
        values, inner = np.array(points), (points > 0) & (points < 1)
        compute = functools.partial(hook, inside(points[inner]), inside(u[inner]), **params)
        values[inner] = np.clip(self._loudly("conditional law", compute), 0, 1)
        return like(values, x)

    def _measure(self, hook: Callable[..., Value], *arguments: Any) -> Any:
        compute = functools.partial(hook, *arguments, **self._values())
        return like(
            np.clip(self._loudly("measures of dependence", compute, rough=True), -1, 1), None
        )

    def _curve(self, what: str, hook: Callable[..., Floats], x: Data, name: str) -> Any:
        points = as_probabilities(x, name)
        compute = functools.partial(hook, inside(points).ravel(), **self._values())
        return like(self._loudly(what, compute).reshape(points.shape), x)


def _lifted(u: Floats) -> Floats:
    """A level below 1e-100 counts as an edge, for which a point further in may stand."""
    return np.where(u < 1e-100, 1e-30, u)


def _negligible(chances: Floats) -> Floats:
    """The least of each row's chances, if that bounds their joint chance below rounding error."""
    least = chances.min(axis=-1)
    return np.where(least <= 1e-15, least, np.nan)


def _mended(values: Floats, again: Callable[[Floats], Floats]) -> Floats:
    """The values, with those that are NaN computed in another way."""
    lost = np.isnan(values)
    if lost.any():
        values[lost] = again(lost)
    return values
