"""The default prior on the shape of the excesses, and the weight of a peak beside it.

The constants were chosen by ``studies.hold_out_experiment``; see docs/validation/floods.md.
"""

import numpy as np

from tailmodels.core._types import Data, Floats
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import estimate
from tailmodels.margins.families._gpd import GPDMargin

#: Wet and dry years come in spells, so five peaks say about as much as four independent ones.
PEAK_WEIGHT = 0.8
#: For peaks that come without their record, of which nothing else is known.
PRIOR_WITHOUT_RECORD = (0.1, 0.2)

_IF_SYMMETRIC, _SLOPE, _SPREAD = -0.15, 0.35, 0.15


def shape_prior_of(values: Floats) -> tuple[float, float]:
    """The mean and standard deviation of the shape, from the skewness of the whole record.

    A symmetric variable such as temperature has a short tail, and a skewed one such as river flow
    a heavy tail. Skewness is measured by quantiles, so it depends on no unit, origin or outlier.
    """
    low, median, high = np.nanquantile(values, [0.02, 0.5, 0.98])
    skewness = (high + low - 2 * median) / (high - low) if high > low else 1.0
    return _IF_SYMMETRIC + _SLOPE * max(float(skewness), -0.5), _SPREAD


def margin_with_prior(excesses: Data, prior: tuple[float, float], worth: float = 1.0) -> Margin:
    """The default margin, from excesses that are each ``worth`` so many peaks."""
    return estimate(GPDMargin(shape_prior=prior), excesses, weight=PEAK_WEIGHT * worth)
