"""How the verdict on the tails allows for serial dependence between rows."""

from typing import NamedTuple

import numpy as np
from scipy import special

from tailmodels.core._caveats import Caveat, note, warning
from tailmodels.core._types import Floats
from tailmodels.dependence_tests._calibration import influence
from tailmodels.inference._serial import lag_one_correlation, memory, variance_inflation

#: A record with fewer stretches as long as its memory cannot show how much the statistic varies.
_FEWEST_STRETCHES = 15
#: A sharper function of the gaps forgets its past sooner, so serial rows cost it less power.
_SERIAL_ROOT = 4


class Allowance(NamedTuple):
    """The root that the statistic takes of the gaps, and how much wider its law must be."""

    root: int = 2
    inflation: float = 1.0
    #: The degrees of freedom of ``inflation``, which is itself an estimate.
    freedom: float = np.inf
    #: Whether the record is long enough to measure ``inflation``.
    is_known: bool = True

    def widened(self, law: Floats) -> Floats:
        """Draws for independent rows, in order; for serial ones, a Student law in their place."""
        if self.inflation == 1:
            return np.sort(law)
        quantiles = special.stdtrit(self.freedom, (np.arange(len(law)) + 0.5) / len(law))
        return law.mean() + law.std() * np.sqrt(self.inflation) * quantiles


def allowance_for(u: Floats, share: float) -> tuple[Allowance, list[Caveat]]:
    """The allowance for pseudo-observations in time order, and a caveat if they need any."""
    serial = lag_one_correlation(u)
    if not serial:
        return Allowance(), []
    span = memory(u)
    inflation = variance_inflation(influence(u, share, _SERIAL_ROOT), span)
    stretches = len(u) / max(span, inflation)
    found = f"The rows are serially correlated (lag-1 rank correlation {serial:.2f})"
    is_known = stretches >= _FEWEST_STRETCHES
    if not is_known:
        remark = warning(
            f"{found}, and the record is too short to allow for so long a memory, so there "
            "is no verdict. Remove any trend or season, or use "
            "a longer record. If the rows are not in time order, shuffle them.",
            "serial",
        )
    else:
        counted = f"its {len(u):,} rows count as {len(u) / inflation:,.0f} independent ones"
        remark = note(f"{found}. The verdict allows for that: {counted}.", "serial")
    return Allowance(_SERIAL_ROOT, inflation, max(stretches / 5, 2), is_known), [remark]
