"""The parameters that the data allow, in the one form that every joint model gives them."""

from collections.abc import Sequence

import attrs
import numpy as np
from scipy import special

from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._resampling import percentile_interval
from tailmodels.core._types import Floats
from tailmodels.inference._curves import holding
from tailmodels.models.joint._dependence import Dependence
from tailmodels.models.joint._margins import JointMargins


@attrs.frozen
class JointDraws:
    """Equally likely dependences, each with several versions of the margins.

    A model with weighted parameters, or weighted families, deals the draws out by weight.
    """

    dependences: Sequence[Dependence]
    #: Their results have the shape (dependences, versions, points, variables).
    margins: JointMargins
    #: The number of rows, if they are so few that resampling understates their error.
    rows: int | None = None
    #: Whether the estimate may lie on a bound of dependence, so that draws can only fall short.
    bounded: bool = False
    #: If rows are serial, the number of independent ones that those in the tail are worth.
    storms: float | None = None

    def share(self, level: float) -> float:
        """The share of the draws that covers the truth with chance ``level`` (Hesterberg 2015).

        Resampling understates the error of a small sample, as a normal quantile does where
        Student's is due. A copula's scores have a kurtosis near 9, which leaves a quarter as many
        degrees of freedom as rows.
        """
        return level if self.rows is None else _widened(level, max(self.rows / 4, 12))

    def chance_limits(
        self, points: Floats, kind: str, level: float, own: Floats, estimate: Floats
    ) -> Floats:
        """The lower and upper limits (2, m) of the chances of events beyond points (m, variables).

        They hold ``estimate``, which follows from the variables' ``own`` chances at the estimates.
        """
        versions = self.margins.sf(points)
        if self.bounded:
            versions = np.insert(versions, 0, own, axis=1)
        pairs = zip(self.dependences, versions, strict=True)
        drawn, shortfall = np.array([each.chance(q, kind) for each, q in pairs]), np.ones(1)
        if self.bounded:
            # How far the dependences alone fall short shows how far above the truth may lie.
            usual, drawn = drawn[:, 0].mean(axis=0), drawn[:, 1:]
            shortfall = np.where(usual > 0, np.clip(estimate / usual, 1, 2), 1.0)
        drawn, share = drawn.reshape(-1, len(points)), self.share(level)
        low, high = percentile_interval(drawn, share)
        if self.storms is not None:
            # A record that missed the long storms understates both the chance and its error.
            high = percentile_interval(drawn, max(share, _widened(level, max(self.storms / 4, 5))))[
                1
            ]
        return np.array(holding(estimate, low, high * shortfall))


def _widened(level: float, freedom: float) -> float:
    """The share of a normal distribution within Student's limits of this level."""
    return float(min(2 * special.ndtr(special.stdtrit(freedom, (1 + level) / 2)) - 1, 1 - 1e-12))


def width_caveats(low: Floats, high: Floats) -> Caveats:
    """A warning for intervals of return periods that span orders of magnitude."""
    if (wide := np.flatnonzero((high > 100 * low) & np.isfinite(low))).size:
        yield warning(
            f"The data allow any period from {low[wide[0]]:,.3g} to {high[wide[0]]:,.3g} years, so "
            "the best estimate says little. Plan for the lower limit, or ask about a point nearer "
            "to the record.",
            "extrapolation",
        )
