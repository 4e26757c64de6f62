"""Regions of a thousand sites, and of ten times that."""

import numpy as np
import pandas as pd
from timing import Task

import tailmodels as tm


def _design_levels(count):
    rng = np.random.default_rng(0)
    maxima = pd.DataFrame(tm.GEVMargin(9, 3, 0.1).sample(30 * count, rng).reshape(30, -1))
    sites = pd.DataFrame(rng.uniform(0, 1000, (count, 2)), columns=["x", "y"])
    return lambda: tm.RegionalModel().fit(maxima, sites).design_level(100)


def regions():
    small = _design_levels(1000)
    yield Task("RegionalModel and its design levels, 1,000 sites, 30 years", small, {}, 0)
    yield Task("The same, 10,000 sites", _design_levels(10_000), {"1,000 sites": small}, 1 / 12)
