"""The frequency curve of a short record, as its neighbours correct it."""

from collections.abc import Callable

import attrs
import numpy as np

from tailmodels.core._caveats import Caveats
from tailmodels.core._types import Floats
from tailmodels.inference._curves import FrequencyCurves, LevelResult, chances_by_search
from tailmodels.inference._level_checks import curve_caveats
from tailmodels.models.threshold._levels import PosteriorLevels
from tailmodels.models.threshold._neighbours import PERIODS


@attrs.frozen(eq=False)
class CorrectedLevels(FrequencyCurves):
    """A river's own levels, moved with its best estimate and drawn toward it."""

    own: PosteriorLevels
    #: The level from which heights are measured.
    origin: float
    #: The logarithm of the factor on the height of the best estimate, at each of ``PERIODS``.
    log_factors: Floats
    #: The share of the error variance that the neighbours remove.
    explained: float

    def best_levels(self, chances: Floats) -> Floats:
        return self.origin + (self.own.best_levels(chances) - self.origin) * self._factors(chances)

    def design_levels(self, chances: Floats) -> Floats:
        return self._corrected(self.own.design_levels(chances), chances)

    def limits(self, chances: Floats, coverage: float) -> Floats:
        return self._corrected(self.own.limits(chances, coverage), chances)

    def best_chances(self, x: Floats) -> Floats:
        return self._inverse(self.best_levels, self.own.best_chances, x)

    def design_chances(self, x: Floats) -> Floats:
        return self._inverse(self.design_levels, self.own.design_chances, x)

    def end(self) -> float:
        return self.origin + (self.own.end() - self.origin) * np.exp(self.log_factors[-1])

    def caveats(self, result: LevelResult) -> Caveats:
        """Those of any curve, and those of the river's own levels behind a result."""
        yield from curve_caveats(result, self.own.observed())
        if result.query.asks_period:
            result = attrs.evolve(result, levels=self._uncorrected(result.levels))
        elif "design_level" in result:
            own = {"design_level": self.own.design_levels(result.chances)}
            result = attrs.evolve(result, columns=result.columns | own)
        yield from self.own.caveats(result)

    def _factors(self, chances: Floats) -> Floats:
        return np.exp(np.interp(-np.log(chances), np.log(PERIODS), self.log_factors))

    def _corrected(self, levels: Floats, chances: Floats) -> Floats:
        best = self.own.best_levels(chances) - self.origin
        ratios = np.where(best > 0, (levels - self.origin) / best, 1)
        return self.origin + best * self._factors(chances) * ratios ** (1 - self.explained / 2)

    def _uncorrected(self, x: Floats) -> Floats:
        """Common levels as the river's own model sees them."""
        return self.origin + (x - self.origin) / np.exp(self.log_factors[0])

    def _inverse(
        self, levels_of: Callable[[Floats], Floats], own: Callable[[Floats], Floats], x: Floats
    ) -> Floats:
        """The chances of levels. Below the threshold the curve is flat, so ``own`` answers."""
        uncorrected, chances = self._uncorrected(x), np.empty(len(x))
        above = uncorrected > self.own.floods.threshold
        chances[~above] = own(uncorrected[~above])
        chances[above] = chances_by_search(levels_of, x[above])
        return chances
