"""Whether sites form one region, and of which law (Hosking and Wallis 1997)."""

import numpy as np
import pandas as pd

from tailmodels.core._errors import NotApplicableError
from tailmodels.core._types import Floats, Ints
from tailmodels.margins._fitting import l_moments
from tailmodels.models.regional._moments import curves, kappa_sample


def discordancy(ratios: Floats) -> Floats:
    """How far each site's three ratios lie from those of the others. The mean is 1."""
    if len(ratios) < 5:
        raise NotApplicableError(
            "Discordancy needs at least 5 sites with 4 values each. Add sites."
        )
    offsets = ratios - ratios.mean(axis=0)
    return len(ratios) / 3 * np.einsum("ij,ji->i", offsets, np.linalg.pinv(offsets))


def against_one_law(ratios: Floats, counts: Ints) -> tuple[pd.Series, pd.Series]:
    """Heterogeneity and goodness of fit, from regions of independent sites with one kappa law."""
    weights, rng = counts / counts.sum(), np.random.default_rng(0)
    regions = int(np.clip(4e6 / counts.sum(), 500, 10_000))
    regional, simulated = weights @ ratios, np.empty((regions, *ratios.shape))
    # The law is read off a fine table, so that it is fitted once.
    odds = np.linspace(-16, 16, 4001)
    table = kappa_sample(np.append(1, regional), 1 / (1 + np.exp(-odds)))
    for site, count in enumerate(counts):
        x = np.interp(np.sort(rng.logistic(size=(regions, count))), odds, table)
        mean, spread, third, fourth = l_moments(x, 4)
        simulated[:, site] = np.column_stack([spread / mean, third / spread, fourth / spread])
    found, usual = _dispersions(ratios, weights), _dispersions(simulated, weights)
    heterogeneity = (found - usual.mean(axis=1)) / usual.std(axis=1, ddof=1)
    errors = simulated[..., 2] @ weights - regional[2]
    fit = {
        name: (np.interp(regional[1], *curve) - regional[2] + errors.mean()) / errors.std(ddof=1)
        for name, curve in curves().items()
    }
    return (
        pd.Series(heterogeneity, ["H1", "H2", "H3"], name="heterogeneity"),
        pd.Series(fit, name="goodness_of_fit"),
    )


def _dispersions(ratios: Floats, weights: Floats) -> Floats:
    cv, skewness, kurtosis = np.moveaxis(ratios - (weights @ ratios)[..., None, :], -1, 0)
    distances = np.hypot(cv, skewness), np.hypot(skewness, kurtosis)
    return np.array([np.sqrt(cv**2 @ weights), *(d @ weights for d in distances)])
