"""The default prior on the shape of the excesses, and the weight of a peak beside it.

The constants were chosen by ``studies.hold_out_experiment``; see docs/validation/floods.md.
"""

import numpy as np

from tailmodels.core._types import Data, Floats
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import estimate
from tailmodels.margins._variables import GENERAL, VARIABLES, Variable
from tailmodels.margins.families._gpd import GPDMargin

#: Wet and dry years come in spells, so five peaks say about as much as four independent ones.
PEAK_WEIGHT = 0.8

#: The mean by the record's skewness. The last rise is for rivers that all but stop flowing.
_SKEWNESS, _MEANS = (-0.5, 0.95, 1.0), (-0.325, 0.1825, 0.4)
#: The share of extremes after which a record falls dry: at most for rivers, and usually for rain.
_STOPS = (0.3, 0.8)
_SPREAD = 0.15


def shape_prior_of(
    values: Floats, step_days: float = 1.0, variable: Variable = GENERAL
) -> tuple[float, float]:
    """The mean and standard deviation of the shape, from a whole record in time order.

    A symmetric variable such as temperature has a short tail, and a skewed one such as river flow
    a heavy tail. Skewness is measured by quantiles, so it depends on no unit, origin or outlier.
    Rain is skewed by its dry days alone. It is known by how often it stops soon after an extreme,
    where even an ephemeral river takes weeks to recede. A variable that is known not to be a flow
    has the prior of its kind: tides would hide the tail of a sea level's storms.
    """
    if not variable.may_be_flow:
        return variable.excesses
    low, median, high = np.nanquantile(values, [0.02, 0.5, 0.98])
    skewness = (high + low - 2 * median) / (high - low) if high > low else 1.0
    mean = np.interp(skewness, _SKEWNESS, _MEANS)
    extremes, dry = np.flatnonzero(values > high), np.cumsum(values <= low + (high - low) / 100)
    five_days_on = np.minimum(extremes + max(round(5 / step_days), 1), len(values) - 1)
    stops = np.count_nonzero(dry[five_days_on] > dry[extremes]) / max(len(extremes), 1)
    of_rain = min(mean, VARIABLES["rain"].excesses[0])
    return float(np.interp(stops, _STOPS, (mean, of_rain))), _SPREAD


def margin_with_prior(excesses: Data, prior: tuple[float, float], worth: float = 1.0) -> Margin:
    """The default margin, from excesses that are each ``worth`` so many peaks."""
    return estimate(GPDMargin(shape_prior=prior), excesses, weight=PEAK_WEIGHT * worth)
