"""The regression of a copula, whose errors allow for the ranks."""

import functools
import itertools
from collections.abc import Callable
from typing import Self

import attrs
import numpy as np
import pandas as pd
from numpy.polynomial import chebyshev
from scipy import special

from tailmodels.copulas._base import Copula
from tailmodels.copulas._fitting import by_name, uniforms
from tailmodels.copulas._formula import precision
from tailmodels.copulas._interface import fitted_uniforms, prepared, pseudo_likelihood
from tailmodels.copulas._uncertainty import rank_spread
from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._parametric import entries_of, space_of
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Value
from tailmodels.inference._serial import block_length, variance_inflation
from tailmodels.inference._starts import spread_points
from tailmodels.models.covariates._newton import Expansion
from tailmodels.models.covariates._penalised import PenalisedFit
from tailmodels.models.covariates._regression import Regression, parameters
from tailmodels.numerics._domain import Domain
from tailmodels.records._inputs import as_table

#: The values of a parameter at which a formula that takes only numbers is evaluated.
_NODES = 10
#: On the scale of a link. Further out a likelihood is too flat for a search to start.
_FURTHEST_START = 3.0


@storable
@attrs.frozen(eq=False)
class CopulaRegression(Regression):
    """Rows of uniforms, each from the copula with that row's parameters."""

    #: Fitted without covariates.
    copula: Copula
    u: Floats
    #: Whether the formula takes an array of parameters, with an entry for each row.
    takes_arrays: bool = False
    #: Whether a prior keeps the parameters off the ends of their domains, such as independence.
    has_prior: bool = False

    @classmethod
    def of(cls, copula: Copula, terms: dict[str, pd.DataFrame]) -> Self:
        """The regression on the copula's own data."""
        plain = cls(copula, fitted_uniforms(copula)).on(terms)
        return attrs.evolve(plain, takes_arrays=plain._agrees_on_arrays())

    @functools.cached_property
    def domains(self) -> dict[str, Domain]:
        return space_of(self.copula).domains

    @property
    def is_censored(self) -> bool:
        return pseudo_likelihood(self.copula).censored

    def uniforms(self, frame: pd.DataFrame) -> Floats:
        """Those of other data, whose labelled columns are taken by name."""
        names = self.copula.names_
        table = as_table(by_name(frame, names), columns=(len(names),) * 2, min_rows=1)
        return uniforms(table, self.copula.method)

    def loglik(self, unknowns: dict[str, Value]) -> Floats:
        return self.log_terms(parameters([self], unknowns, self.columns)).sum()

    def linked(self, predictors: dict[str, Value]) -> dict[str, Value]:
        # An estimate that runs off, as Student's `df` may, stops where a copula's search does.
        ends = {
            n: axis.value(np.array(axis.limits()))
            for n, axis in space_of(self.copula).axes().items()
        }
        return {n: np.clip(v, *np.sort(ends[n])) for n, v in super().linked(predictors).items()}

    def log_terms(self, params: dict[str, Value]) -> Floats:
        terms, varying = self._terms(), [name for name in params if np.ndim(params[name])]
        if self.takes_arrays:
            return terms(**params)
        # Each row's value is interpolated between those at a few values of each parameter.
        total = np.zeros(len(self.u))
        for corner in itertools.product(*(self._nodes(name, params[name]) for name in varying)):
            values = {name: value for name, (value, _) in zip(varying, corner, strict=True)}
            weights = np.prod([weights for _, weights in corner], axis=0)
            total += np.where(weights == 0, 0, weights * terms(**params | values))
        return np.where(np.isfinite(total), total, -np.inf)

    def starts(self) -> list[Floats]:
        points = spread_points(space_of(self.copula))
        others = [dict(zip(self.domains, p, strict=True)) for p in points[:: len(points) // 4 + 1]]
        return [
            self.vector(self.constant(self._inside(p))) for p in (entries_of(self.copula), *others)
        ]

    def log_prior(self, params: dict[str, Value]) -> Value:
        """Flat in a parameter near an end, which on the scale of its link is infinitely far."""
        total: Value = 0.0
        for name, domain in self.domains.items() if self.has_prior else ():
            linear = self.link(name).linear(params[name])
            ends = np.isfinite([domain.low, domain.high]).sum()
            total = total + sum(special.log_expit(sign * linear) for sign in (1, -1)[:ends])
        return total

    def for_posterior(self) -> Self:
        return self if self.has_prior else attrs.evolve(self, has_prior=True)

    def for_weighing(self) -> tuple[Self, float] | None:
        # Set by set, the weights would take too long.
        is_quick = self.takes_arrays and self.copula.traits.broadcasts
        return (self, 1.0) if is_quick and space_of(self.copula).is_plain else None

    def _inside(self, params: dict[str, Value]) -> dict[str, Value]:
        found = {}
        for name, value in params.items():
            link, domain = self.link(name), self.domains[name]
            low = -np.inf if link.name == "identity" else -_FURTHEST_START
            high = _FURTHEST_START if np.isfinite([domain.low, domain.high]).all() else np.inf
            found[name] = link.value(np.clip(link.linear(value), low, high))
        return found

    def _terms(self) -> Callable[..., Floats]:
        """The term of each row as a function of the parameters, and -inf outside their domain."""
        likelihood = pseudo_likelihood(self.copula)
        by_row = likelihood.by_row(self.u)
        slack = likelihood.space.constrained(
            functools.partial(likelihood.constraints, **likelihood.fixed)
        )

        def terms(**params: Value) -> Floats:
            allowed = functools.reduce(np.minimum, slack(**params), 0) >= 0
            if not np.any(allowed):
                return np.full(np.broadcast_shapes(np.shape(allowed), len(self.u)), -np.inf)
            with precision(rough=True):
                return np.where(allowed, by_row(**params), -np.inf)

        return terms

    def _nodes(self, name: str, values: Value) -> list[tuple[Value, Floats]]:
        """Values of a parameter, each with its weight in every row."""
        if len(distinct := np.unique(values)) <= _NODES:
            return [(value, 1.0 * (values == value)) for value in distinct]
        link = self.link(name)
        linear, nodes = link.linear(values), chebyshev.chebpts2(_NODES)
        low, half = np.min(linear), max(np.ptp(linear) / 2, 1e-6)
        at_rows, at_nodes = (
            chebyshev.chebvander(t, _NODES - 1) for t in ((linear - low) / half - 1, nodes)
        )
        weights = at_rows @ np.linalg.inv(at_nodes)
        return list(zip(link.value(low + half * (nodes + 1)), weights.T, strict=True))

    def _agrees_on_arrays(self) -> bool:
        """Whether the formula gives for an array of parameters what it gives for each alone."""
        terms, start = self._terms(), self._inside(entries_of(self.copula))
        sets = [
            start
            | {n: self.link(n).value(self.link(n).linear(start[n]) + move) for n in self.transforms}
            for move in (0.0, -0.4, 0.3)
        ]
        which = np.arange(len(self.u)) % len(sets)
        arrays = {name: np.array([each[name] for each in sets])[which] for name in self.transforms}
        expected = np.choose(which, [terms(**each) for each in sets])
        try:
            return bool(np.allclose(terms(**start | arrays), expected, 1e-7, 1e-7, equal_nan=True))
        except Exception:  # whatever a formula for numbers raises
            return False


def fit_dependence(regression: CopulaRegression) -> PenalisedFit:
    """The fit, allowing for rows that are dependent, and for uniforms that are ranks."""
    u, copula = regression.u, regression.copula
    length = block_length(u)
    blocks = None if length == 1 else np.arange(len(u)) // min(4 * length, len(u) // 20 + 1)
    fit = PenalisedFit.of(regression, blocks)
    if copula.method == "ml":
        return fit
    # A rank moves a tied value as it does any other, which the density shows.
    exact = attrs.evolve(regression, copula=prepared(copula.clone(method="midranks"), u))

    def scores_of(sample: Floats) -> Floats:
        expansion = Expansion.at(attrs.evolve(exact, u=sample), fit.vector, 1.0, fit.units)
        return np.nan_to_num(expansion.by_unknown(expansion.scores), posinf=0, neginf=0)

    return attrs.evolve(fit, spread=fit.weight * rank_spread(scores_of, u))


def margin_caveats(regression: CopulaRegression) -> Caveats:
    """A warning if a variable's own level or spread follows the covariates."""
    u, matrices = regression.u, [regression.columns[name] for name in regression.transforms]
    basis, sizes, _ = np.linalg.svd(np.column_stack([np.ones(len(u)), *matrices]), False)
    basis = basis[:, sizes > 1e-8 * sizes[0]]
    for name, scores in zip(regression.copula.names_, special.ndtri(u.T), strict=True):
        for values in (scores, abs(scores - scores.mean())):
            explained = basis @ (basis.T @ (centred := values - values.mean()))
            noise = (centred - explained).var() * variance_inflation(centred - explained)
            pvalue = special.chdtrc(basis.shape[1] - 1, explained @ explained / noise)
            if pvalue < 1e-3 and explained.var() > 0.02 * centred.var():
                yield warning(
                    f"The distribution of {name!r} itself changes with the covariates, which "
                    "passes for a change in dependence. Fit a CovariateModel to each variable, and "
                    "this one to their `residuals_`.",
                    "assumption",
                )
                return
