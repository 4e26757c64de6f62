"""What the Gaussian and Student copulas share."""

import abc
from typing import Any, Self

import attrs
import numpy as np
from scipy import stats

from tailmodels.copulas import _correlation, _fitting
from tailmodels.copulas._base import Copula
from tailmodels.copulas._counting import weight_beyond
from tailmodels.core._errors import DataError
from tailmodels.core._parameters import check_shape, parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Optimum
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._logspace import inside
from tailmodels.numerics._quadrature import tanh_sinh_rule

_ONE_NUMBER = Domain(-1, 1, "neither")
_MAX_ESTIMATED = 2000
#: The weighted draws behind Kendall's function reach this far into the upper tail.
_DEPTH = 1e-10


@attrs.define
class EllipticalCopula(Copula):
    """The copula of an elliptical law. ``shape`` stands for its parameters other than ``rho``."""

    rho: Any = parameter(kind="correlation")

    traits = Traits(max_dim=None, exchangeable=True)

    @classmethod
    def from_tau(cls, tau: float, **fixed: Any) -> Self:
        """The member with this Kendall's tau, which depends on ``rho`` alone.

        Parameters
        ----------
        %(tau_and_fixed)s

        Returns
        -------
        Self
            The copula with ``rho`` given.
        """
        if not -1 < tau < 1:
            raise ValueError(f"`tau` must lie strictly between -1 and 1, not {tau!r}.")
        return cls(float(np.sin(np.pi / 2 * tau)), **fixed)

    @abc.abstractmethod
    def _scores(self, u: Floats, *args: Any, **shape: Any) -> Floats:
        """The quantiles of the law's margin."""

    @abc.abstractmethod
    def _log_radial(self, distance: Floats, dim: int, *args: Any, **shape: Any) -> Floats:
        """The log density of the spherical law, at a squared distance from its centre."""

    @abc.abstractmethod
    def _radial_weight(self, distance: Floats, dim: int, *args: Any, **shape: Any) -> Floats:
        """-2 times the derivative of ``_log_radial``."""

    @abc.abstractmethod
    def _radial_survival(self, distance: Floats, *args: Any, **shape: Any) -> Floats:
        """The chance of a larger squared distance, in two dimensions."""

    @abc.abstractmethod
    def _orthant(self, x: Floats, matrix: Floats, *args: Any, **shape: Any) -> Floats:
        """The law's cdf beyond two dimensions."""

    @abc.abstractmethod
    def _levels(self, x: Floats, *args: Any, **shape: Any) -> Floats:
        """The cdf of the law's margin."""

    @abc.abstractmethod
    def _given_distance(
        self, distance: Floats, dim: int, *args: Any, **shape: Any
    ) -> tuple[Value, dict[str, Value]]:
        """The scale and shape of one spherical variable, given ``dim`` others at this distance."""

    def _next_law(
        self, given: Floats, columns: tuple[int, ...], rho: Value, shape: dict[str, Value]
    ) -> tuple[Floats, Floats, dict[str, Value]]:
        """The centre, scale and shape of the score of the last of ``columns``."""
        matrix = _correlation.as_matrix(rho, self.n_variables)[np.ix_(columns, columns)]
        factor = np.linalg.cholesky(matrix)
        whitened = self._scores(given, **shape) @ np.linalg.inv(factor[:-1, :-1]).T
        scale, shape = self._given_distance((whitened**2).sum(axis=1), given.shape[1], **shape)
        return whitened @ factor[-1, :-1], scale * factor[-1, -1], shape

    def _next_cdf(
        self, v: Floats, given: Floats, columns: tuple[int, ...], rho: Value, **shape: Any
    ) -> Floats:
        centre, scale, conditional = self._next_law(given, columns, rho, shape)
        return self._levels((self._scores(v, **shape) - centre) / scale, **conditional)

    def _next_ppf(
        self, q: Floats, given: Floats, columns: tuple[int, ...], rho: Value, **shape: Any
    ) -> Floats:
        centre, scale, conditional = self._next_law(given, columns, rho, shape)
        return self._levels(centre + scale * self._scores(q, **conditional), **shape)

    def _check_settings(self) -> None:
        if self.rho is None and self.n_variables > _MAX_ESTIMATED:
            raise DataError(
                f"{type(self).__name__} estimates the correlations of at most {_MAX_ESTIMATED:,} "
                f"variables, and {self.n_variables:,} is over that limit. Give one column a "
                "variable and one row an observation. For many sites, use SpatialDependence, which "
                "works on pairs."
            )
        super()._check_settings()
        if self.rho is not None:
            matrix = super()._domains()["rho"]
            check_shape(f"`rho` of {type(self).__name__}", self.rho, matrix, self.n_variables)

    def _domains(self) -> dict[str, Domain]:
        """One number is the correlation of two variables, or that of every pair."""
        dim = self.dim or vars(self).get("dim_", 2)
        matrix = dim > 2 if self.rho is None else np.ndim(self.rho)
        return super()._domains() | ({} if matrix else {"rho": _ONE_NUMBER})

    def _measure(self, hook: Any, *arguments: Any) -> Any:
        """A matrix of the pairs' measures, if they have a correlation each."""
        params = self._values()
        if not _correlation.is_matrix(params["rho"]):
            return super()._measure(hook, *arguments)
        matrix = np.eye(self.n_variables)
        for i, j in zip(*np.triu_indices(self.n_variables, 1), strict=True):
            with np.errstate(all="ignore"):
                matrix[i, j] = matrix[j, i] = hook(
                    *arguments, **params | {"rho": params["rho"][i, j]}
                )
        return matrix if self.n_variables > 2 else float(matrix[0, 1])

    def _likelihood(self, u: Floats) -> Any:
        dim = u.shape[-1]
        # Quantiles are the costly part, and change only with the shape.
        known: dict[Any, tuple[Floats, Floats]] = {}

        def logpdf(rho: Value, **shape: Any) -> Floats:
            key = tuple((np.shape(value), np.array(value).tobytes()) for value in shape.values())
            if key not in known:
                columns = {name: np.asarray(value)[..., None] for name, value in shape.items()}
                x = self._scores(u, **columns)
                known.clear()
                known[key] = x, self._log_radial(x * x, 1, **columns).sum(axis=-1)
            x, margins = known[key]
            distance, log_determinant = _correlation.mahalanobis(x, rho)
            return self._log_radial(distance, dim, **shape) - log_determinant / 2 - margins

        return logpdf

    def _logpdf(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        return self._likelihood(u)(**params)

    def _cdf(self, u: Floats, rho: Value, **shape: Any) -> Floats:
        x = self._scores(u, **{name: np.asarray(value)[..., None] for name, value in shape.items()})
        if u.shape[-1] > 2:
            matrix = _correlation.as_matrix(rho, u.shape[-1])
            rows = [self._orthant(row, matrix, **shape) for row in x.reshape(-1, u.shape[-1])]
            return np.reshape(rows, u.shape[:-1])
        h, k, rho = x[..., 0], x[..., 1], _correlation.first(rho)
        # Owen's (1956) split into two wedges is quick, but a small result cancels in it.
        h, k = (np.where(score == 0, 1e-100, score) for score in (h, k))
        root = np.sqrt((1 - rho) * (1 + rho))
        wedges = sum(self._wedge(a, (b / a - rho) / root, **shape) for a, b in ((h, k), (k, h)))
        cdf = np.array((u[..., 0] + u[..., 1] - (h * k < 0)) / 2 - wedges)
        if (hard := ~(cdf > 1e-3)).any():

            def part(values: Value) -> Value:
                return np.broadcast_to(values, hard.shape)[hard] if np.ndim(values) else values

            gain = self._gain(*map(part, (h, k, rho)), **{n: part(v) for n, v in shape.items()})
            cdf[hard] = gain + part(np.maximum(u.min(axis=-1) - (1 - u.max(axis=-1)), 0))
        return cdf

    def _wedge(self, h: Floats, slope: Floats, *args: Any, **shape: Any) -> Value:
        """P(X > |h|, 0 < Y < slope X) for the spherical law, or NaN if it has no closed form."""
        return np.nan

    def _gain(self, h: Floats, k: Floats, rho: Value, **shape: Any) -> Floats:
        """The rise of the cdf as the correlation r goes from -1 to rho (Plackett 1954).

        The integrand is positive, so the smallest results keep their digits. It is integrated
        in w = sqrt((1 + r) / (1 - r)), in three stretches that meet where it
        rises from 0 and where it peaks.
        """
        a, b = ((h + k) / 2) ** 2, ((h - k) / 2) ** 2
        end = np.sqrt((1 + rho) / (1 - rho))
        both = np.sqrt(a) * np.sqrt(b)
        peak = np.minimum(np.sqrt((1 + both + a / (1 + both)) / (1 + b)), end)
        rise = np.clip(np.sqrt(a), 1e-6 * peak, peak)
        stretches = [(rise, np.log(peak / rise)), (peak, np.log(end / peak))]
        total = np.zeros(np.shape(peak))
        # Few points take many nodes at a time, which saves calls and still fits the cache.
        rule = np.reshape(tanh_sinh_rule(55), (2, 55) + (1,) * total.ndim)
        for node, weight in np.array_split(rule, min(1 + total.size // 150, 55), axis=1):
            points = [(w := start * np.exp(span * node), w * span) for start, span in stretches]
            for w, length in [(rise * node, rise), *points]:
                growth = 1 + w * w
                mass = self._radial_survival(growth * (a / (w * w) + b), **shape)
                total += (weight * length * mass / growth).sum(axis=0)
        return total / np.pi

    def _survival(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        return self._cdf(inside(1 - u), **params)  # by radial symmetry

    def _kendall_tau(self, rho: Value, **shape: Any) -> Value:
        return 2 / np.pi * np.arcsin(_correlation.first(rho))

    def _invert_tau(self, tau: float, name: str, /, **fixed: Any) -> Optimum:
        if abs(tau) < 0.999:
            return Optimum({name: float(np.sin(np.pi / 2 * tau))})
        return super()._invert_tau(tau, name, **fixed)

    def _kendall_cdf(self, t: Floats, /, rho: Value, **shape: Any) -> Floats:
        if self.n_variables == 2:
            return super()._kendall_cdf(t, rho=rho, **shape)
        # No formula exists. A point has a high level if all of its variables are large, and
        # that level falls short of 1 by the chance that any variable is larger still.
        factor = np.linalg.cholesky(_correlation.as_matrix(rho, self.n_variables))
        points, shares = self._tail_draws(factor.sum(axis=0, keepdims=True), 13, shape)
        others, weights = self._tail_draws(factor, 14, shape)
        levels = 1 - weight_beyond(others @ factor.T, weights, points @ factor.T)
        order = np.argsort(levels)
        above = np.append(np.cumsum(shares[order][::-1])[::-1], 0)
        return 1 - above[np.searchsorted(levels[order].clip(1 / len(others)), t)]

    def _tail_draws(
        self, directions: Floats, power: int, shape: dict[str, Value]
    ) -> tuple[Floats, Floats]:
        """2^power weighted draws of the spherical law, half of them far along some direction."""
        w = stats.qmc.Sobol(self.n_variables, seed=power).random_base2(power)
        w[:, 0] = np.where(w[:, 0] < 0.5, 2 * w[:, 0], _DEPTH ** (2 * w[:, 0] - 1))
        z, distance = np.empty_like(w), np.zeros(len(w))
        for j, column in enumerate(inside(w).T):
            scale, given = self._given_distance(distance, j, **shape)
            z[:, j] = -scale * self._scores(column, **given)
            distance += z[:, j] ** 2
        # Reflect the first axis onto each direction in turn.
        directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        turn = np.arange(len(z)) * len(directions) // len(z)
        mirror = directions[turn] - np.eye(1, self.n_variables)
        size = np.maximum((mirror**2).sum(axis=1), 1e-300)
        z -= (2 * (z * mirror).sum(axis=1) / size)[:, None] * mirror
        chances = self._levels(-z @ directions.T, **shape)
        excess = (chances > _DEPTH) / (np.maximum(chances, _DEPTH) * -np.log(_DEPTH))
        weights = 1 / ((1 + excess) @ np.bincount(turn, minlength=len(directions)))
        return z, weights / weights.sum()

    def _estimate(self, u: Floats) -> Optimum:
        fixed = self.fixed_params
        if "rho" in fixed or (self.n_variables == 2 and self.method not in _fitting.MOMENTS):
            return self._pseudo_likelihood().maximise(u)
        # Alternate between the correlations and the shape, which depend little on each other.
        shape = {name: np.float64(8.0) for name in self._domains() if name != "rho"} | fixed
        for _ in range(1 if self.method == "itau" else 30):
            correlation = self._estimate_correlation(u, shape)
            if self.free_params == ["rho"]:
                return correlation
            rest = self._pseudo_likelihood(fixed | correlation.values).maximise(u)
            settled = all(
                abs(value / shape[name] - 1) < 1e-5 for name, value in rest.values.items()
            )
            shape = shape | rest.values
            if settled:
                break
        return Optimum(
            correlation.values | rest.values,
            correlation.converged and rest.converged,
            correlation.on_edge + rest.on_edge,
            correlation.cut_short + rest.cut_short,
        )

    def _estimate_correlation(self, u: Floats, shape: dict[str, Value]) -> Optimum:
        if self._method in _fitting.BY_DENSITY:
            return _correlation.most_likely(
                self._scores(u, **shape),
                lambda distance: self._log_radial(distance, self.n_variables, **shape),
                lambda distance: self._radial_weight(distance, self.n_variables, **shape),
            )
        if self.n_variables == 2:
            return self._estimate_pair(u, shape)
        matrix, two = np.eye(self.n_variables), self.clone(dim=2, method=self._method)
        for i, j in zip(*np.triu_indices(self.n_variables, 1), strict=True):
            matrix[i, j] = matrix[j, i] = two._estimate_pair(u[:, [i, j]], shape).values["rho"]
        return Optimum({"rho": _correlation.made_positive(matrix)})

    def _estimate_pair(self, u: Floats, shape: dict[str, Value]) -> Optimum:
        if self._method == "censored":
            return self._pseudo_likelihood(shape).maximise(u)
        return self._match_moment(u, "rho", shape)
