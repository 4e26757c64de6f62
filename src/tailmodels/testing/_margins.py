"""The checks of a margin."""

import numpy as np

from tailmodels.margins import Margin
from tailmodels.testing._common import (
    DRAWS,
    LEVELS,
    agrees,
    check_rules,
    checking,
    close,
    require,
    unknown,
)


def check_margin(margin: Margin) -> None:
    """Check a margin whose parameters are all known.

    Its cdf, survival function, quantiles, density and sampler must describe one law, and it must
    fit, clone and pickle.
    """
    margin._values()
    with checking(margin):
        x = margin.ppf(LEVELS)
        require(
            np.all(np.diff(x) > 0) and close(margin.cdf(x), LEVELS, 1e-7),
            "the cdf rises from 0 to 1, and ppf inverts it",
        )
        levels = margin.cdf(np.linspace(2 * x[0] - x[-1], 2 * x[-1] - x[0], 500))
        require(np.diff(levels).min() > -1e-12, "the cdf never falls")
        require(close(margin.sf(x), 1 - LEVELS, 1e-7), "sf is 1 - cdf")
        require(close(margin.cdf(margin.isf(1 - LEVELS)), LEVELS, 1e-7), "isf inverts sf")
        points = margin.ppf(LEVELS[:-1] + 0.00123)
        step = 1e-6 * np.diff(x)
        slope = (margin.cdf(points + step) - margin.cdf(points - step)) / (2 * step)
        require(close(margin.pdf(points) / slope, 1, 1e-3), "the density matches the cdf")
        sample = margin.sample(DRAWS, random_state=0)
        require(
            np.array_equal(sample, margin.sample(DRAWS, random_state=0)),
            "a seed repeats the sample",
        )
        require(
            agrees((sample[:, None] <= x).mean(axis=0), LEVELS),
            "the sampler draws the law of the cdf",
        )
        check_rules(unknown(margin), sample[:300])
