"""The likelihood of margins and a copula above thresholds: of two variables, or of a chain."""

import functools
from collections.abc import Callable

import attrs
import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._threshold_likelihood import CensoredPairs, independent_loglik
from tailmodels.core._storable import storable
from tailmodels.core._types import Bools, Floats, Value
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._interface import Distributions
from tailmodels.models._parts import Parts


@storable
@attrs.frozen(eq=False)
class Excesses:
    """Two columns censored at their thresholds, or with no ``second`` the steps of one."""

    first: Floats
    second: Floats | None
    pairs: CensoredPairs
    n: int

    @classmethod
    def of(cls, values: Floats, thresholds: Floats, n: int) -> "Excesses":
        """From ``n`` rows of two variables, of which those not given are below both thresholds."""
        above = values > thresholds
        numbers = np.where(above, np.cumsum(above, axis=0) - 1, -1)
        pairs = CensoredPairs.of(numbers[:, 0], numbers[:, 1], tuple(above.sum(axis=0) / n))
        pairs = attrs.evolve(pairs, n_quiet=pairs.n_quiet + n - len(values))
        first, second = (values[above[:, j], j] - thresholds[j] for j in range(2))
        return cls(first, second, pairs, n)

    @property
    def columns(self) -> list[Floats]:
        """The excesses of each margin."""
        return [self.first] if self.second is None else [self.first, self.second]

    def loglik(self, parts: Parts) -> float:
        """The log-likelihood at the parts' estimates."""
        total = parts.on_entries(functools.partial(self._total, parts.copula))
        return float(total(**parts.estimates))

    def surface(self, parts: Parts) -> LikelihoodSurface:
        """The likelihood and the priors of the parts' free parameters, at their estimates."""
        return parts.surface(functools.partial(self._total, parts.copula), len(self.pairs.first))

    def by_row(self, parts: Parts, above: Bools) -> Callable[..., Floats]:
        """The terms of two variables' rows, of which those ``above`` hold the excesses."""

        def function(margins: list[Distributions], params: dict[str, Value]) -> Floats:
            survival = [margin.sf(x) for margin, x in zip(margins, self.columns, strict=True)]
            factors = self.pairs.terms(parts.copula, *survival)(**params)
            terms = np.full(len(above), factors[-1])
            terms[above.any(axis=1)] = factors[:-1]
            for margin, x, rows in zip(margins, self.columns, above.T, strict=True):
                terms[rows] += margin.logpdf(x)
            return terms

        return parts.on_entries(function)

    def _total(
        self, copula: Copula, margins: list[Distributions], params: dict[str, Value]
    ) -> Value:
        columns = list(zip(margins, self.columns, strict=True))
        total = sum(independent_loglik(margin.logpdf(x), self.n) for margin, x in columns)
        if np.ndim(total) == 0 and not np.isfinite(total):
            return total  # beyond the margin's end, a user's formula needs many digits
        survival = [margin.sf(x) for margin, x in columns]
        return total + self.pairs.likelihood(copula, survival[0], survival[-1])(**params)
