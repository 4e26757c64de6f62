"""The likelihood of a margin whose parameters are linear in covariates, through a link."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd
from scipy import linalg, special

from tailmodels.core._parametric import labelled, space_of
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Ints, Value
from tailmodels.inference._curve_batch import CurveBatch
from tailmodels.inference._curves import (
    LevelQuery,
)
from tailmodels.inference._likelihood import Likelihood, Optimum, Posterior
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._batch import takes_arrays
from tailmodels.margins._interface import (
    Distributions,
    distributions,
    log_chance,
    search_space,
)
from tailmodels.models._formulas._design import orthogonaliser
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._space import Space


@attrs.frozen
class Link:
    """The map from a parameter's domain to the whole line."""

    domain: Domain

    @property
    def name(self) -> str:
        low, high = self.domain.low, self.domain.high
        if np.isfinite(low) == np.isfinite(high):
            return f"logit on ({low:g}, {high:g})" if np.isfinite(low) else "identity"
        return "log" if low == 0 else f"log of the distance from {min(low, high, key=abs):g}"

    def linear(self, value: Value) -> Value:
        low, high = self.domain.low, self.domain.high
        if np.isfinite(low) and np.isfinite(high):
            return special.logit(np.clip((value - low) / (high - low), 1e-6, 1 - 1e-6))
        if np.isfinite(low) or np.isfinite(high):
            return np.log(np.maximum(value - low if np.isfinite(low) else high - value, 1e-300))
        return value

    def value(self, linear: Value) -> Value:
        low, high = self.domain.low, self.domain.high
        if np.isfinite(low) and np.isfinite(high):
            return low + (high - low) * special.expit(linear)
        if np.isfinite(low):
            return low + np.exp(linear)
        return high - np.exp(linear) if np.isfinite(high) else linear


@storable
@attrs.frozen(eq=False)
class Regression:
    """Observations between ``low`` and ``high``, which are equal unless they are censored.

    The unknowns are the constant parameters themselves, and for each other parameter its
    coefficients on orthogonal columns, which are named ``loc[0]``, ``loc[1]`` and so on. Each entry
    of a vector counts as a parameter.
    """

    #: The margin, fitted without covariates. Unfitted where samples lie along a leading axis.
    margin: Margin
    low: Floats
    high: Floats
    #: For each parameter that varies: its orthogonal columns, and the matrix that made them.
    columns: dict[str, Floats]
    transforms: dict[str, Floats]

    @classmethod
    def of(cls, margin: Margin, low: Floats, high: Floats, terms: dict[str, pd.DataFrame]) -> Self:
        """The regression on these design matrices."""
        transforms = {name: orthogonaliser(name, matrix) for name, matrix in terms.items()}
        columns = {name: terms[name].to_numpy() @ transforms[name] for name in terms}
        return cls(margin, low, high, columns, transforms)

    @functools.cached_property
    def domains(self) -> dict[str, Domain]:
        """The margin's free parameters."""
        return space_of(self.margin).domains

    @functools.cached_property
    def space(self) -> Space:
        """The unknowns, in which a vector of coefficients replaces each parameter that varies."""
        vectors = {name: Domain(size=matrix.shape[-1]) for name, matrix in self.columns.items()}
        return Space(self.domains | vectors)

    @property
    def nests_constant(self) -> bool:
        """Whether the margin without covariates is a special case."""
        return all(np.allclose(c @ c.mean(axis=0), 1, atol=1e-6) for c in self.columns.values())

    def orthogonal(self, terms: dict[str, pd.DataFrame]) -> dict[str, Floats]:
        """The columns of new rows."""
        return {name: terms[name].to_numpy() @ self.transforms[name] for name in self.transforms}

    def parameters(
        self, unknowns: Mapping[str, Value], columns: dict[str, Floats]
    ) -> dict[str, Value]:
        """The margin's parameters, with rows along the last axis. Unknowns may be columns."""
        found = {}
        for name in self.domains:
            if name in columns:
                terms = zip(self.space.free(name), np.moveaxis(columns[name], -1, 0), strict=True)
                linear = sum(unknowns[label] * column for label, column in terms)
                found[name] = self.link(name).value(linear)
            else:
                found[name] = unknowns[name]
        return found

    def at(self, unknowns: dict[str, Value], columns: dict[str, Floats]) -> Distributions:
        """The law of each row."""
        return distributions(self.margin, **self.parameters(unknowns, columns))

    def link(self, name: str) -> Link:
        """That of a parameter. A coefficient has the identity."""
        return Link(self.domains.get(name, Domain()))

    def loglik(self, unknowns: dict[str, Value]) -> Floats:
        """The log-likelihood, summed over the rows."""
        params = self.parameters(unknowns, self.columns)
        laws, exact = distributions(self.margin, **params), self.low == self.high
        terms = laws.logpdf(np.where(np.isfinite(self.high), self.high, self.low))
        if not exact.all():
            terms = np.where(exact, terms, log_chance(laws, self.low, self.high))
        for slack in laws.constraints():
            terms = np.where(slack >= 0, terms, -np.inf)
        for name in self.columns:
            least, most = self.domains[name].search or (-np.inf, np.inf)
            terms = np.where((params[name] >= least) & (params[name] <= most), terms, -np.inf)
        return terms.sum(axis=-1)

    def likelihood(self, axes: dict[str, Axis]) -> Likelihood:
        """The problem of the unknowns. A prior is the margin's, averaged over the rows."""
        free = self.domains
        probe = distributions(
            self.margin, **{n: np.ones(2) if n in self.columns else 1.0 for n in free}
        )

        def prior(of: Callable[[Distributions], Value]) -> Callable[..., Value]:
            with np.errstate(all="ignore"):  # one row is enough if the prior is the same in all
                rows = slice(None if np.shape(of(probe))[-1:] == (2,) else 1)
            columns = {name: matrix[..., rows, :] for name, matrix in self.columns.items()}
            return lambda **free: np.atleast_1d(of(self.at(free, columns))).mean(-1, keepdims=True)

        return Likelihood(
            lambda **unknowns: self.loglik(unknowns),
            axes,
            broadcasts=self.margin.traits.broadcasts or takes_arrays(self.margin),
            log_prior=prior(Distributions.log_prior),
            vague_prior=prior(Distributions.default_log_prior),
            rows=self.low.shape[-1],
        )

    def constant(self, params: dict[str, Value]) -> dict[str, Any]:
        """The unknowns that come closest to giving every row these parameters."""
        unknowns: dict[str, Any] = {}
        params = space_of(self.margin).entries(params)
        for name in self.domains:
            if name in self.columns:
                linear, shares = (
                    self.link(name).linear(params[name]),
                    self.columns[name].mean(axis=0),
                )
                unknowns |= {
                    k: s * linear for k, s in zip(self.space.free(name), shares, strict=True)
                }
            else:
                unknowns[name] = params[name]
        return unknowns

    def axes(self, centre: dict[str, float], shrink: float = 1.0) -> dict[str, Axis]:
        """Axes about a point, in the units in which the margin is searched times ``shrink``."""
        own, axes = search_space(self.margin)[0], {}
        for name in self.domains:
            if name not in self.columns:
                axes[name] = own[name]
                continue
            unit = own[name].unit * shrink if self.link(name).name == "identity" else 1.0
            for key in self.space.free(name):
                axes[key] = Axis(Domain(), float(unit), centre[key])
        return axes

    def maximise(self) -> Optimum:
        """The most likely unknowns, searched from the fit without covariates."""
        steady = self.constant(self.margin.params)
        if not self.columns:
            return Optimum(steady)
        starts = [steady, *map(self.constant, search_space(self.margin)[1][:6])]
        optimum = self.likelihood(self.axes(steady)).maximise(
            np.array([list(start.values()) for start in starts])
        )
        # Under a trend far above the noise, the first units are too coarse for the optimum.
        for shrink in (1e-2, 1e-4):
            if not optimum.converged:
                problem = self.likelihood(self.axes(optimum.values, shrink))
                optimum = problem.maximise(np.array([list(optimum.values.values())]))
        return optimum

    def surface(self, unknowns: dict[str, float], on_edge: tuple[str, ...]) -> LikelihoodSurface:
        """The optimum, in units that suit the spread which the covariates leave."""
        quartiles = np.array([[0.25], [0.75]])
        left = np.median(np.diff(self.at(unknowns, self.columns).ppf(quartiles), axis=0))
        whole = np.ptp(self.margin.ppf(quartiles))
        axes = self.axes(unknowns, float(min(left / whole, 1.0)))
        return LikelihoodSurface(self.likelihood(axes), unknowns, on_edge)

    def coefficients(self, unknowns: dict[str, Any]) -> Floats:
        """The coefficients of the formulas' own terms, on the scale of the links."""
        linear = [self.link(name).linear(v) for name, v in unknowns.items()]
        return self._to_terms() @ linear

    def named(self, unknowns: dict[str, Any], terms: Mapping[str, Iterable[str]]) -> dict[str, Any]:
        """Constant parameters as they are, and the others' coefficients as in ``loc[year]``."""
        found = labelled(self.margin, self.margin.fixed_params)
        values = iter(self.coefficients(unknowns))
        for name in self.domains:
            own = {f"{name}[{term}]": next(values) for term in terms.get(name, ["Intercept"])}
            found |= own if name in terms else {name: unknowns[name]}
        return found

    def covariance(self, surface: LikelihoodSurface) -> Floats:
        """Their covariance. NaN for a parameter on an edge."""
        unknowns, slopes = surface.values, []
        for name in unknowns:
            link = self.link(name)
            linear = link.linear(unknowns[name])
            step = 1e-5 * max(abs(linear), 1)
            slopes.append(2 * step / (link.value(linear + step) - link.value(linear - step)))
        inner = np.array([name not in surface.on_edge for name in unknowns])
        jacobian = (self._to_terms() * slopes)[:, inner]
        covariance = jacobian @ surface.covariance[np.ix_(inner, inner)] @ jacobian.T
        return np.where(np.outer(inner, inner), covariance, np.nan)

    def surface_for(
        self, surface: LikelihoodSurface, position: int
    ) -> tuple[LikelihoodSurface, str]:
        """The same peak with one coefficient in place of the unknown that it most depends on."""
        problem, row, names = surface.problem, self._to_terms()[position], list(surface.values)
        units = [axis.unit for axis in problem.axes.values()]
        at, estimate = int(abs(row).argmax()), self.coefficients(surface.values)[position]
        name, others = (
            names[at],
            {n: t for n, t in zip(names, row, strict=True) if t and n != names[at]},
        )
        link = self.link(name)
        if name in self.domains and link.name == "identity":
            return surface, name

        def to_own(free: dict[str, Value]) -> dict[str, Value]:
            linear = (free[name] - sum(t * free[n] for n, t in others.items())) / row[at]
            return free | {name: link.value(linear)}

        axis = Axis(Domain(), 1.0 if name in self.domains else abs(row[at]) * units[at], estimate)
        problem = problem.restated(problem.axes | {name: axis}, to_own)
        return LikelihoodSurface(problem, surface.values | {name: estimate}, surface.on_edge), name

    def _to_terms(self) -> Floats:
        return linalg.block_diag(*(self.transforms.get(n, 1.0) for n in self.domains))


@attrs.frozen(eq=False)
class Rows(CurveBatch):
    """The laws at some rows of covariates."""

    regression: Regression
    estimates: dict[str, float]
    posterior: Callable[[], Posterior]
    columns: dict[str, Floats]
    index: pd.Index

    def __len__(self) -> int:
        return len(self.index)

    def take(self, at: Ints) -> Self:
        columns = {name: matrix[at] for name, matrix in self.columns.items()}
        return attrs.evolve(self, columns=columns, index=self.index[at])

    def best(self) -> Distributions:
        return self.regression.at(self.estimates, self.columns)

    def weighted(self, query: LevelQuery) -> tuple[Floats, Distributions]:
        posterior = self.posterior()
        return posterior.weights, self.regression.at(posterior.columns(), self.columns)
