"""The likelihood of margins and a copula above thresholds: of two variables, or of a chain."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from tailmodels.copulas import _interface as copulas
from tailmodels.copulas._base import Copula
from tailmodels.copulas._threshold_likelihood import CensoredPairs, independent_loglik
from tailmodels.core._storable import storable
from tailmodels.core._types import Bools, Floats, Value
from tailmodels.inference._likelihood import Likelihood, Optimum
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import Distributions, distributions, search_space

#: What keeps apart the names of the parts' parameters, by the number of margins.
_PREFIXES = {1: ("", "copula "), 2: ("first ", "second ", "copula ")}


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

    def loglik(
        self, margins: Sequence[Margin], copula: Copula, values: Mapping[str, Value] | None = None
    ) -> Value:
        """The log-likelihood at these free parameters, or at the estimates."""
        laws, params = _at(margins, copula, values or estimates_of(margins, copula))
        columns = list(zip(laws, self.columns, strict=True))
        total = sum(independent_loglik(law.logpdf(x), self.n) for law, x in columns)
        if np.ndim(total) == 0 and not np.isfinite(total):
            return total  # beyond the margin's end, a user's formula needs many digits
        survival = [law.sf(x) for law, x in columns]
        return total + self.pairs.likelihood(copula, survival[0], survival[-1])(**params)

    def by_row(
        self, margins: Sequence[Margin], copula: Copula, above: Bools, /, **values: Value
    ) -> Floats:
        """The terms of two variables' rows, of which those ``above`` hold the excesses."""
        laws, params = _at(margins, copula, values)
        survival = [law.sf(x) for law, x in zip(laws, self.columns, strict=True)]
        factors = self.pairs.terms(copula, *survival)(**params)
        terms = np.full(len(above), factors[-1])
        terms[above.any(axis=1)] = factors[:-1]
        for law, x, rows in zip(laws, self.columns, above.T, strict=True):
            terms[rows] += law.logpdf(x)
        return terms

    def problem(self, margins: Sequence[Margin], copula: Copula) -> Likelihood:
        """The likelihood and the priors of the free parameters of fitted margins and a copula."""
        spaces = [search_space(margin)[0] if margin.free_params else {} for margin in margins]

        def constraints(**values: Value) -> list[Value]:
            laws, params = _at(margins, copula, values)
            slack = [*(law.constraints() for law in laws), copulas.constraints_at(copula, params)]
            return [value for part in slack for value in part]

        def stated(**values: Value) -> Value:
            return sum(law.log_prior() for law in _at(margins, copula, values)[0])

        def vague(**values: Value) -> Value:
            return sum(law.default_log_prior() for law in _at(margins, copula, values)[0])

        return Likelihood(
            lambda **values: self.loglik(margins, copula, values),
            joined([*spaces, copulas.free_axes(copula, copula.fixed_params)]),
            constraints,
            copula.traits.broadcasts,
            log_prior=stated,
            vague_prior=vague,
            rows=len(self.pairs.first),
        )

    def surface(self, margins: Sequence[Margin], copula: Copula) -> LikelihoodSurface:
        """The problem at the estimates of its parts."""
        edges = joined([*({} for _ in margins), dict.fromkeys(copulas.on_edge(copula))])
        return LikelihoodSurface(
            self.problem(margins, copula), estimates_of(margins, copula), tuple(edges)
        )


def _at(
    margins: Sequence[Margin], copula: Copula, values: Mapping[str, Value]
) -> tuple[list[Distributions], dict[str, Value]]:
    """The margins' laws and all the copula's parameters, at these free ones."""
    *own, dependence = by_part(values, len(margins))
    laws = [distributions(margin, **params) for margin, params in zip(margins, own, strict=True)]
    return laws, copula.fixed_params | dependence


def joined(parts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The entries of one or two margins and of the copula under distinct names."""
    pairs = zip(_PREFIXES[len(parts) - 1], parts, strict=True)
    return {prefix + name: v for prefix, part in pairs for name, v in part.items()}


def by_part(values: Mapping[str, Any], n_margins: int = 2) -> list[dict[str, Any]]:
    """The inverse of ``joined``."""
    prefixes = _PREFIXES[n_margins]
    names = {name: name.rpartition(" ")[2] for name in values}
    return [{own: values[k] for k, own in names.items() if k == p + own} for p in prefixes]


def estimates_of(margins: Sequence[Margin], copula: Copula) -> dict[str, Value]:
    """The present values of the free parameters."""
    return joined([{k: p.params[k] for k in p.free_params} for p in [*margins, copula]])


def parts_of(optimum: Optimum, n_margins: int = 2) -> list[Optimum]:
    """One optimum as those of the margins and of the copula."""
    found = optimum.values, dict.fromkeys(optimum.on_edge), dict.fromkeys(optimum.cut_short)
    return [
        Optimum(values, optimum.converged, tuple(on_edge), tuple(cut_short))
        for values, on_edge, cut_short in zip(*(by_part(f, n_margins) for f in found), strict=True)
    ]
