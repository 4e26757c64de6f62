"""The chance that many variables are all high, from the least of them (Wadsworth and Tawn 2013).

On exponential margins E, all pass their levels x if the least of E / x passes 1. That one variable
has an exponential tail, whichever class the joint tail is in.
"""

from typing import NamedTuple

import numpy as np

from tailmodels.core._types import Floats

#: An event that the record is expected to hold so often is left to a model, or to the ray alone.
_NEAR, _FAR = 10, 0.3
#: With fewer rows in its tail, the ray has less say.
_ENOUGH_ROWS = 20


class Ray(NamedTuple):
    """The chance that a window lies beyond a point, and its say beside a model's, from 0 to 1."""

    chance: float
    say: float


def along_ray(seen: Floats, asked: Floats, windows: float, complete: Floats) -> Ray:
    """From the chances (rows, variables) of the observed values, and those of a point.

    The rows are among so many ``windows``. They hold every window in which some variable is rarer
    than its chance in ``complete``.
    """
    least = np.sort((np.log(seen) / np.log(asked)).min(axis=1))[::-1]
    lowest = (np.log(complete) / np.log(asked)).min()
    start = max(least[min(int(2 * np.sqrt(windows)), len(least) - 1)], lowest)
    excesses = least[least > start] - start
    if not len(excesses) or start >= 1:
        return Ray(1.0, 0.0)
    # The joint chance falls at least as fast as that of the rarest variable.
    scale = min(excesses.mean(), -1 / np.log(asked.min()))
    count = max(len(excesses) * np.exp((start - 1) / scale), 1e-290)
    beyond = np.clip(np.log(_NEAR / count) / np.log(_NEAR / _FAR), 0, 1)
    return Ray(count / windows, beyond * min(len(excesses) / _ENOUGH_ROWS, 1))
