"""The likelihood of two margins and a copula above thresholds."""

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

#: The prefixes that keep apart the parameters of the two margins and of the copula.
PARTS = ("first ", "second ", "copula ")


@storable
@attrs.frozen(eq=False)
class Excesses:
    """Two columns, censored at their thresholds."""

    first: Floats
    second: Floats
    pairs: CensoredPairs
    n: int

    @classmethod
    def of(cls, values: Floats, thresholds: Floats) -> "Excesses":
        """From the rows of data."""
        above = values > thresholds
        numbers = np.where(above, np.cumsum(above, axis=0) - 1, -1)
        pairs = CensoredPairs.of(numbers[:, 0], numbers[:, 1], tuple(above.mean(axis=0).tolist()))
        first, second = (values[above[:, j], j] - thresholds[j] for j in range(2))
        return cls(first, second, pairs, len(values))

    def loglik(
        self, margins: list[Margin], copula: Copula, values: dict[str, Value], prior: str = ""
    ) -> Value:
        """The log-likelihood at these free parameters, plus the margins' method ``prior``."""
        *own, dependence = by_part(values)
        total: Value = 0.0
        survival = []
        for margin, params, x in zip(margins, own, (self.first, self.second), strict=True):
            laws = members(margin, **params)
            penalty = getattr(laws, prior)() if prior else 0.0
            total = total + independent_loglik(laws.logpdf(x) + penalty / len(x), self.n)
            survival.append(laws.sf(x))
        return total + self.pairs.likelihood(copula, *survival)(**copula.fixed_params, **dependence)

    def likelihood(
        self, margins: list[Margin], copula: Copula, prior: str = "log_prior", weight: float = 1.0
    ) -> Likelihood:
        """The same over the free parameters of fitted margins and a copula."""
        spaces = [search_space(margin)[0] if margin.free_params else {} for margin in margins]

        def constraints(**values: Value) -> list[Value]:
            *own, dependence = by_part(values)
            slack = [members(m, **p).constraints() for m, p in zip(margins, own, strict=True)]
            slack.append(copulas.constraints_at(copula, copula.fixed_params | dependence))
            return [value for part in slack for value in part]

        return Likelihood(
            lambda **values: weight * self.loglik(margins, copula, values, prior),
            joined([*spaces, copulas.free_axes(copula, copula.fixed_params)]),
            constraints,
            copula.traits.broadcasts,
        )


def joined(parts: list[dict[str, Any]]) -> dict[str, Any]:
    """The entries of both margins and of the copula under distinct names."""
    return {p + name: v for p, part in zip(PARTS, parts, strict=True) for name, v in part.items()}


def by_part(values: dict[str, Any]) -> list[dict[str, Any]]:
    """The inverse of ``joined``."""
    return [{k.removeprefix(p): v for k, v in values.items() if k.startswith(p)} for p in PARTS]


def estimates_of(margins: list[Margin], copula: Copula) -> dict[str, Value]:
    """The present values of the free parameters."""
    return joined([{k: p.params[k] for k in p.free_params} for p in [*margins, copula]])


def parts_of(optimum: Optimum) -> list[Optimum]:
    """One optimum as those of the two margins and of the copula."""
    names = [by_part(dict.fromkeys(found)) for found in (optimum.on_edge, optimum.cut_short)]
    return [
        Optimum(values, optimum.converged, tuple(on_edge), tuple(cut_short))
        for values, on_edge, cut_short in zip(by_part(optimum.values), *names, strict=True)
    ]
