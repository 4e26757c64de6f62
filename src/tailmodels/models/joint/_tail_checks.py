"""What makes a model of the joint tail doubtful."""

from collections.abc import Callable

import numpy as np
from scipy import special

from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._types import Bools, Floats
from tailmodels.margins._base import Margin
from tailmodels.models.joint._exceedances import observed_chi
from tailmodels.records._inputs import Table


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


def coincidence_caveats(
    table: Table, lowest: float, chi_at: Callable[[Floats], Floats], effect: float
) -> Caveats:
    """A warning if the largest rows coincide far more or less often than a copula's chi says.

    The copula holds above the quantile ``lowest``, and ``effect`` rows count as one.
    """
    u = np.unique(np.maximum(1 - np.array([table.n, 100, 30]) / table.n, lowest))
    both, count = observed_chi(table.values, 0, 1, u)
    chi = chi_at(1 - np.maximum(count, 1) / table.n)
    seen, trials = both / effect, count / effect
    at_most = special.betainc(trials - seen + 1e-9, seen + 1, 1 - chi)
    pvalues = np.minimum(at_most, special.betainc(seen + 1e-9, trials - seen + 1, chi))
    if pvalues[i := int(pvalues.argmin())] < 0.001:
        yield warning(
            f"Of the {count[i]} largest values of {table.names[0]}, {both[i]} come with an "
            f"equally rare {table.names[1]}, but the copula expects {chi[i] * count[i]:.1f}. "
            "Compare other families by `aic_`, or use ConditionalExtremes.",
            "misfit",
        )
