"""What makes a model of the joint tail doubtful."""

import numpy as np

from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._types import Bools
from tailmodels.margins._base import Margin


def prior_caveats(excesses: Margin, weight: float) -> Caveats:
    """A warning if the data have moved a GPD's shape further from its prior than they should."""
    assert excesses.shape_prior_ is not None
    (mean, sd), shape = excesses.shape_prior_, excesses.params["shape"]
    information = weight * excesses.n_ / (1 + max(shape, -0.5)) ** 2
    usual = max(sd**2 - 1 / (information + sd**-2), sd**2 / 4)  # the variance of that move
    if (shape - mean) ** 2 > 2.5**2 * usual:
        tail, error = ("heavier", "low") if shape > mean else ("shorter", "high")
        yield warning(
            f"The tail is much {tail} (shape {shape:.2f}) than the default prior expects "
            f"({mean:.2f}), so rare levels may be too {error}. Check the largest values. If they "
            "are right, name `margins` with a `shape_prior` that suits them.",
            "misfit",
        )


def middle_caveats(below: Bools) -> Caveats:
    """A warning if any value asked about lies below its threshold."""
    if np.any(below):
        yield warning(
            "Some values lie below a threshold, where the copula was not fitted. Lower `quantile`, "
            "or use JointDistribution.",
            "extrapolation",
        )
