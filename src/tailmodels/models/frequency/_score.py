"""How well a frequency analysis foresees other years."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tailmodels.core._types import Floats

#: A smaller difference between two chances is mostly rounding, which changes with the unit.
_LEAST_CHANCE = 1e-12


def mean_log_likelihood(
    limits: pd.DataFrame, fitted: pd.Series, chances: Callable[[Floats], Floats]
) -> float:
    """The mean log density of each year's value, or the log chance of its range.

    ``chances`` gives each year's chance of passing a level of its own. Analyses differ in whether
    a zero is a value, a dry year or a censored one, so all are asked for the same thing: its chance
    of lying well below the least flow that was ``fitted``.
    """
    low, high = limits["low"].to_numpy(), limits["high"].to_numpy()
    dry = (low == 0) & (high == 0) & (fitted.min() >= 0)
    width = np.where((low == high) & ~dry, 1e-4 * (fitted.std() or 1), 0)
    least = fitted[fitted > 0].min() if fitted.max() > 0 else 0
    ends = np.where(dry, -np.inf, low - width / 2), np.where(dry, least / 2, high + width / 2)
    first, second = (chances(np.clip(end, -1e300, 1e300)) for end in ends)
    mass = np.fmax(abs(first - second), _LEAST_CHANCE)
    return float(np.log(mass / np.where(width, width, 1)).mean())
