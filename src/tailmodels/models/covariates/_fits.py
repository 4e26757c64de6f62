"""Independent regressions as one fit, such as those of a threshold, its rate and its excesses."""

import functools
from collections.abc import Callable

import attrs
import numpy as np
import pandas as pd
from scipy import linalg

from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Likelihood, Posterior, require_uncertain_parameters
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.models.covariates._penalised import PenalisedFit, pvalue
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain


@attrs.frozen(eq=False)
class JoinedFit:
    """The errors of fits by Newton's method. Its methods are those of ``SearchedFit``."""

    fits: tuple[PenalisedFit, ...]
    #: The parameter and the term of each coefficient.
    labels: pd.Index

    def covariance(self) -> Floats:
        """That of the coefficients."""
        return self._in_terms([fit.covariance for fit in self.fits])

    def posterior(self) -> Posterior:
        """Equally likely sets of the unknowns."""
        return posterior_of(self.fits)

    def surface(self) -> LikelihoodSurface:
        """The peak, with an axis for each coefficient."""
        names, covariance = [f"{name}[{term}]" for name, term in self.labels], self.covariance()
        values = np.concatenate([fit.regression.to_terms() @ fit.vector for fit in self.fits])
        errors = np.sqrt(np.diag(covariance))
        axes = {n: Axis(Domain(), 10 * e, v) for n, e, v in zip(names, errors, values, strict=True)}
        plain = self._in_terms([np.linalg.inv(fit.precision) * fit.weight for fit in self.fits])
        drop, estimates = (
            functools.partial(self._drop, names),
            dict(zip(names, values, strict=True)),
        )
        problem = Likelihood(lambda **held: -drop(held), axes)
        return _Surface(problem, estimates, drop=drop, known=covariance, if_independent=plain)

    def surface_for(self, position: int) -> tuple[LikelihoodSurface, str]:
        """The peak, and the name of one coefficient's axis."""
        surface = self.surface()
        return surface, list(surface.values)[position]

    def _in_terms(self, covariances: list[Floats]) -> Floats:
        to_terms = linalg.block_diag(*(fit.regression.to_terms() for fit in self.fits))
        return to_terms @ linalg.block_diag(*covariances) @ to_terms.T

    def _drop(self, names: list[str], held: dict[str, Value]) -> float:
        total, remaining = 0.0, iter(names)
        for fit in self.fits:
            own = zip(fit.regression.to_terms(), remaining, strict=False)
            if pairs := [(row, held[name]) for row, name in own if name in held]:
                total += fit.drop(*map(np.array, zip(*pairs, strict=True)))
        return total


@attrs.frozen(slots=False, eq=False, kw_only=True)
class _Surface(LikelihoodSurface):
    """A peak of height 0 whose covariance is known, and whose profiles need no general search."""

    drop: Callable[[dict[str, Value]], float]
    known: Floats
    if_independent: Floats

    @property
    def covariance(self) -> Floats:
        return self.known

    def plain(self) -> LikelihoodSurface:
        problem = attrs.evolve(self.problem, function=functools.partial(self.problem.function))
        return attrs.evolve(self, problem=problem, known=self.if_independent)

    def height_at(
        self, held: dict[str, Value], path: list[dict[str, Value]] | None = None
    ) -> float:
        return -self.drop(held)


def posterior_of(fits: tuple[PenalisedFit, ...]) -> Posterior:
    """Equally likely sets of all their unknowns, which are the same at every call."""
    require_uncertain_parameters()
    rng = np.random.default_rng(0)
    each = [fit.regression.unknowns(fit.draws(rng)) for fit in fits]
    return Posterior.equal({name: values for own in each for name, values in own.items()})


def smooth_table(fits: tuple[PenalisedFit, ...]) -> pd.DataFrame:
    """The effective degrees of freedom of each smooth, and the test that it is 0."""
    rows = {
        label: (fit.freedom[at].sum(), *pvalue([fit.evidence(at)]))
        for fit in fits
        for label, at in fit.smooths().items()
    }
    index = pd.MultiIndex.from_tuples(list(rows), names=["parameter", "term"])
    return pd.DataFrame(list(rows.values()), index, ["edf", "statistic", "df", "pvalue"], float)


def overall_test(fits: tuple[PenalisedFit, ...]) -> tuple[float, float, float]:
    """The statistic, degrees of freedom and p-value of all covariates. NaN without intercepts."""
    firsts = [fit.regression.columns[n][:, 0] for fit in fits for n in fit.regression.transforms]
    if any(np.ptp(column) > 1e-9 for column in firsts):
        return np.nan, np.nan, np.nan
    return pvalue(fit.evidence(fit.effects()) for fit in fits)
