"""The regression of a margin, and its fit by the general search."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveats, caveat
from tailmodels.core._errors import ConvergenceWarning
from tailmodels.core._parametric import labelled, space_of
from tailmodels.core._storable import storable, stored_as
from tailmodels.core._types import Floats, Ints, Value
from tailmodels.inference._curve_batch import CurveBatch
from tailmodels.inference._curves import LevelQuery, LevelResult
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
from tailmodels.margins.families._shaped import SHAPE_SEARCH
from tailmodels.models.covariates._regression import Regression
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain

#: Beyond these shapes, a flexible formula can put the end of a row's distribution on its value
#: (Smith 1985). So Newton's method holds each row's shape softly between them.
_REGULAR_SHAPES = -0.5, 0.8


@storable
@attrs.frozen(eq=False)
class MarginRegression(Regression):
    """Observations between ``low`` and ``high``, which are equal unless they are censored."""

    #: The margin, fitted without covariates. Unfitted where samples lie along a leading axis.
    margin: Margin
    low: Floats
    high: Floats

    @classmethod
    def of(cls, margin: Margin, low: Floats, high: Floats, terms: dict[str, pd.DataFrame]) -> Self:
        """The regression on these design matrices."""
        return cls(margin, low, high).on(terms)

    @functools.cached_property
    def domains(self) -> dict[str, Domain]:
        return space_of(self.margin).domains

    def at(self, unknowns: dict[str, Value], columns: dict[str, Floats]) -> Distributions:
        """The law of each row."""
        return distributions(self.margin, **self.parameters(unknowns, columns))

    def log_terms(self, params: dict[str, Value]) -> Floats:
        laws, exact = distributions(self.margin, **params), self.low == self.high
        terms = laws.logpdf(np.where(np.isfinite(self.high), self.high, self.low))
        if not exact.all():
            terms = np.where(exact, terms, log_chance(laws, self.low, self.high))
        for slack in laws.constraints():
            terms = np.where(slack >= 0, terms, -np.inf)
        for name in self.transforms:
            least, most = self.domains[name].search or (-np.inf, np.inf)
            terms = np.where((params[name] >= least) & (params[name] <= most), terms, -np.inf)
        return terms

    def starts(self) -> list[Floats]:
        starts = [self.margin.params, *search_space(self.margin)[1][:6]]
        return [self.vector(self.constant(start)) for start in starts]

    def units(self) -> dict[str, float]:
        own = search_space(self.margin)[0]
        return {n: float(own[n].unit) if self.link(n).name == "identity" else 1.0 for n in own}

    def log_prior(self, params: dict[str, Value]) -> Value:
        prior = distributions(self.margin, **params).log_prior()
        for name in self.domains if any(self.smooths.values()) else self.transforms:
            if self.domains[name].search == SHAPE_SEARCH:
                beyond = abs(params[name] - np.clip(params[name], *_REGULAR_SHAPES))
                prior = prior - len(self.low) * (beyond / 0.1) ** 3
        return prior

    def vague_prior(self, params: dict[str, Value]) -> Value:
        return distributions(self.margin, **params).default_log_prior()

    def expected_curvatures(self, vector: Floats, scores: Floats) -> Floats:
        # A location's score shrinks with the spread of its row, which the others' do not.
        rows = distributions(self.margin, **self.linked(self.predictors(vector, self.columns)))
        spreads = np.ptp(rows.ppf(np.array([[0.6], [0.95]])), axis=0) * np.ones(len(self.low))
        is_location = np.array([[unit != 1] for unit in self.units().values()])
        sizes = np.where(is_location & (spreads > 0), spreads, 1.0)
        return super().expected_curvatures(vector, scores * sizes) / sizes / sizes[:, None]

    def for_weighing(self) -> tuple[Self, float]:
        return self, 1.0

    def constant(self, params: dict[str, Value]) -> dict[str, Any]:
        return super().constant(space_of(self.margin).entries(params))

    def named(self, unknowns: dict[str, Any], terms: Mapping[str, Iterable[str]]) -> dict[str, Any]:
        """Constant parameters as they are, and the others' coefficients as in ``loc[year]``."""
        found = labelled(self.margin, self.margin.fixed_params)
        values = iter(self.coefficients(unknowns))
        for name in self.domains:
            own = {f"{name}[{term}]": next(values) for term in terms.get(name, ["Intercept"])}
            found |= own if name in terms else {name: unknowns[name]}
        return found

    # The general search, which suits a few unknowns and any shape of likelihood.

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


stored_as("Regression", MarginRegression)


@attrs.frozen(eq=False)
class SearchedFit:
    """The errors of the unknowns that the general search found."""

    regression: MarginRegression
    unknowns: dict[str, float]
    on_edge: tuple[str, ...]
    #: What a row is worth beside an independent one.
    weight: float = 1.0

    def surface(self) -> LikelihoodSurface:
        """The likelihood at its peak."""
        found = self.regression.surface(self.unknowns, self.on_edge)
        problem = attrs.evolve(found.problem, weight=self.weight * found.problem.weight)
        return attrs.evolve(found, problem=problem)

    def posterior(self) -> Posterior:
        """Weighted sets of the unknowns."""
        return self.surface().posterior()

    def likelihood_ratio(self) -> tuple[float, int, float]:
        """The statistic, degrees of freedom and p-value against the margin without covariates."""
        regression = self.regression
        df = regression.space.size - len(regression.domains)
        if not regression.nests_constant:
            return np.nan, df, np.nan
        height, steady = (
            regression.likelihood({}).height,
            regression.constant(regression.margin.params),
        )
        gain = float(height(**self.unknowns) - height(**steady))
        if gain < -1e-3:
            caveat(
                "The fit is worse than one without covariates, so it missed the optimum. Fix a "
                "parameter, or shorten the formulas.",
                ConvergenceWarning,
            )
        statistic = max(2 * gain, 0.0)
        return statistic, df, float(special.chdtrc(df, statistic)) if df else 1.0

    def covariance(self) -> Floats:
        """That of the coefficients. NaN for a parameter on an edge."""
        surface = self.surface()
        unknowns, slopes = surface.values, []
        for name in unknowns:
            link = self.regression.link(name)
            linear = link.linear(unknowns[name])
            step = 1e-5 * max(abs(linear), 1)
            slopes.append(2 * step / (link.value(linear + step) - link.value(linear - step)))
        inner = np.array([name not in surface.on_edge for name in unknowns])
        jacobian = (self.regression.to_terms() * slopes)[:, inner]
        covariance = jacobian @ surface.covariance[np.ix_(inner, inner)] @ jacobian.T
        return np.where(np.outer(inner, inner), covariance, np.nan)

    def surface_for(self, position: int) -> tuple[LikelihoodSurface, str]:
        """The same peak with one coefficient in place of the unknown that it most depends on."""
        surface = self.surface()
        problem, row, names = (
            surface.problem,
            self.regression.to_terms()[position],
            list(surface.values),
        )
        units = [axis.unit for axis in problem.axes.values()]
        at, estimate = (
            int(abs(row).argmax()),
            self.regression.coefficients(surface.values)[position],
        )
        name, others = (
            names[at],
            {n: t for n, t in zip(names, row, strict=True) if t and n != names[at]},
        )
        link = self.regression.link(name)
        if name in self.regression.domains and link.name == "identity":
            return surface, name

        def to_own(free: dict[str, Value]) -> dict[str, Value]:
            linear = (free[name] - sum(t * free[n] for n, t in others.items())) / row[at]
            return free | {name: link.value(linear)}

        axis = Axis(
            Domain(), 1.0 if name in self.regression.domains else abs(row[at]) * units[at], estimate
        )
        problem = problem.restated(problem.axes | {name: axis}, to_own)
        return LikelihoodSurface(problem, surface.values | {name: estimate}, surface.on_edge), name


@attrs.frozen(eq=False)
class Rows(CurveBatch):
    """The laws at some rows of covariates."""

    regression: MarginRegression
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

    def caveats(self, result: LevelResult) -> Caveats:
        """A margin describes every level, so there are none beyond those of any curve."""
        return ()
