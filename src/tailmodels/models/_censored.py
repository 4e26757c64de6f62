"""The likelihood of margins and a copula above thresholds: of two variables, or of a chain."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from tailmodels.copulas import _interface as copulas
from tailmodels.copulas._base import Copula
from tailmodels.copulas._threshold_likelihood import CensoredPairs, independent_loglik
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Likelihood, Optimum
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import members, search_space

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
    def of(cls, values: Floats, thresholds: Floats) -> "Excesses":
        """From the rows of two variables."""
        above = values > thresholds
        numbers = np.where(above, np.cumsum(above, axis=0) - 1, -1)
        pairs = CensoredPairs.of(numbers[:, 0], numbers[:, 1], tuple(above.mean(axis=0).tolist()))
        first, second = (values[above[:, j], j] - thresholds[j] for j in range(2))
        return cls(first, second, pairs, len(values))

    @property
    def columns(self) -> list[Floats]:
        """The excesses of each margin."""
        return [self.first] if self.second is None else [self.first, self.second]

    def loglik(
        self,
        margins: Sequence[Margin],
        copula: Copula,
        values: Mapping[str, Value] | None = None,
        prior: str = "",
    ) -> Value:
        """The log-likelihood at ``values`` or the estimates, plus the margins' method ``prior``."""
        values = estimates_of(margins, copula) if values is None else values
        *own, dependence = by_part(values, len(margins))
        total: Value = 0.0
        survival = []
        for margin, params, x in zip(margins, own, self.columns, strict=True):
            laws = members(margin, **params)
            penalty = getattr(laws, prior)() if prior else 0.0
            total = total + independent_loglik(laws.logpdf(x) + penalty / len(x), self.n)
            survival.append(laws.sf(x))
        if np.ndim(total) == 0 and not np.isfinite(total):
            return total  # beyond the margin's end, a user's formula needs many digits
        factors = self.pairs.likelihood(copula, survival[0], survival[-1])
        return total + factors(**copula.fixed_params, **dependence)

    def likelihood(
        self,
        margins: Sequence[Margin],
        copula: Copula,
        prior: str = "log_prior",
        weight: float = 1.0,
    ) -> Likelihood:
        """The same over the free parameters of fitted margins and a copula."""
        spaces = [search_space(margin)[0] if margin.free_params else {} for margin in margins]

        def constraints(**values: Value) -> list[Value]:
            *own, dependence = by_part(values, len(margins))
            slack = [members(m, **p).constraints() for m, p in zip(margins, own, strict=True)]
            slack.append(copulas.constraints_at(copula, copula.fixed_params | dependence))
            return [value for part in slack for value in part]

        return Likelihood(
            lambda **values: weight * self.loglik(margins, copula, values, prior),
            joined([*spaces, copulas.free_axes(copula, copula.fixed_params)]),
            constraints,
            copula.traits.broadcasts,
        )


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
