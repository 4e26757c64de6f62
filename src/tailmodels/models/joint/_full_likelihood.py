"""One likelihood for a copula and all its margins."""

from typing import Any

import attrs
import numpy as np

from tailmodels.copulas import _interface as copulas
from tailmodels.copulas._base import Copula
from tailmodels.core._caveats import report
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats, Value
from tailmodels.inference._distributions import WeightedDistributions
from tailmodels.inference._likelihood import Optimum, Posterior
from tailmodels.inference._sandwich import tempered
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins import _interface as margins
from tailmodels.margins._base import Margin
from tailmodels.models._parts import Parts
from tailmodels.models.joint._uncertainty import DRAWS, MarginDraws
from tailmodels.numerics._logspace import inside
from tailmodels.records._inputs import Table


@attrs.frozen
class FullLikelihood:
    """The rows under fitted parts. A parameter is named for its column, or for the copula."""

    table: Table
    fitted: list[Margin]
    copula: Copula
    #: The rows that depend on each other.
    block: int

    def __attrs_post_init__(self) -> None:
        for name, margin in zip(self.table.names, self.fitted, strict=True):
            whole = len(margins.fitted_sample(margin)) == self.table.n
            if not (whole and margin.method == "ml" and margins.domains(margin)):
                raise DataError(
                    f'method="joint" needs a parametric margin that is fitted to every value by '
                    f"likelihood, but that of {name!r} is {margin!r}. Name other `margins`, or use "
                    'method="two_step".'
                )

    @property
    def parts(self) -> Parts:
        prefixes = [f"{owner} " for owner in [*self.table.names, "copula"]]
        return Parts(self.fitted, self.copula, prefixes)

    def surface(self) -> LikelihoodSurface:
        """The problem at the estimates of its parts."""
        parts = self.parts
        surface = parts.surface(lambda *at: self._terms(*at).sum(axis=-1), self.table.values.size)
        if self.block == 1:
            return surface
        starts = np.arange(0, self.table.n, self.block)
        return tempered(surface, parts.on_entries(self._terms), starts)

    def maximised(self) -> tuple[list[Margin], Copula, Optimum]:
        """The parts at the top of the likelihood, and the optimum."""
        surface = self.surface()
        if not surface.estimates:
            return self.fitted, self.copula, Optimum({})
        found = copulas.maximise(surface.problem, np.array([list(surface.estimates.values())]))
        return *self.parts.fitted_at(found), found

    def drawn(
        self, posterior: Posterior, count: int, rng: np.random.Generator
    ) -> tuple[list[Copula], MarginDraws]:
        """Parts from their joint posterior. Draws of like dependence share one of the copulas."""
        report(posterior.caveats())
        parts, sets = self.parts, posterior.draw(DRAWS, rng)
        groups = np.argsort(list(sets.values())[-1] if sets else np.zeros(DRAWS)).reshape(count, -1)
        middles = {label: v[groups[:, groups.shape[1] // 2]] for label, v in sets.items()}
        drawn = copulas.at_each(self.copula, parts.space.split(middles)[-1], count)
        own = parts.distributions({label: v[:, None] for label, v in sets.items()})
        weighted = [WeightedDistributions.of(np.full(DRAWS, 1 / DRAWS), each) for each in own]
        return drawn, MarginDraws(
            weighted, np.repeat(groups[..., None], len(weighted), -1), by_rank=False
        )

    def _terms(self, own: list[margins.Distributions], params: dict[str, Value]) -> Floats:
        columns = list(zip(own, self.table.values.T, strict=True))
        total: Any = sum(margin.logpdf(x) for margin, x in columns)
        u = np.stack(np.broadcast_arrays(*(margin.cdf(x) for margin, x in columns)), axis=-1)
        # Beyond a margin's end the term is known, and a user's formula would need many digits.
        u = np.where(np.isfinite(total)[..., None], inside(np.nan_to_num(u)), 0.5)
        return total + copulas.logpdf_at(self.copula, u, params)
