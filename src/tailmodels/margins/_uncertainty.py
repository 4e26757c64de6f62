"""The error of a fitted margin, and the levels that allow for it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np

from tailmodels.core._types import Floats
from tailmodels.inference._laws import Laws, Tail, signed
from tailmodels.inference._levels import Levels

if TYPE_CHECKING:
    from tailmodels.margins._base import Margin


@attrs.frozen
class Side(Levels):
    """One tail of a margin. The best estimates are those of the fitted parameters."""

    margin: Margin
    tail: Tail

    def _laws(self) -> Laws:
        return self.margin._weighted_laws(self.tail)

    def _best_levels(self, chances: Floats) -> Floats:
        quantile = "isf" if self.tail == "upper" else "ppf"
        return signed(self.margin._evaluate(quantile, chances, None), self.tail)

    def _best_chances(self, x: Floats) -> Floats:
        return np.asarray(self.margin.sf(x) if self.tail == "upper" else self.margin.cdf(-x))

    def _design_levels(self, chances: Floats) -> Floats:
        best = self._best_levels(chances)
        if not self.margin._n_estimated():
            return best
        levels = self._finite(self.margin._allow_for_error(self._laws(), chances, best, self.tail))
        # The search for a level only comes close to the jump that dry years make.
        return np.where(
            abs(levels) < 1e-7 * self.margin.zero_share_ * self.margin._x[-1], 0, levels
        )

    def _level_limits(self, chances: Floats, level: float) -> Floats:
        best = low = high = self._best_levels(chances)
        if self.margin._n_estimated():
            low, high = self._finite(self._laws().interval(chances, level))
        return np.array([np.minimum(low, best), np.maximum(high, best)])

    def _finite(self, levels: Floats) -> Floats:
        if np.isnan(levels).any():
            raise self.margin._distributions().error(
                "the formula fails at parameters close to these, so the error of the fit cannot "
                "be measured. Run `tailmodels.testing.check_margin` on the family"
            )
        return levels
