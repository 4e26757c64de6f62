"""Copulas with mass on a curve, which a likelihood cannot see."""

from collections.abc import Callable

import numpy as np

from tailmodels.copulas._formula import precision
from tailmodels.copulas._measures import pair
from tailmodels.core._types import Floats

_LINES = np.array([[0.213], [0.517], [0.829]])
_ROWS = np.arange(len(_LINES))[:, None]
_HALF_WIDTH = 2e-7
_STRIP = np.array([-_HALF_WIDTH, _HALF_WIDTH])[:, None, None]
_CELLS = np.linspace(0, 1, 65)
_LEFT, _RIGHT = np.r_[1, 0:63], np.r_[1:64, 62]  # each cell's neighbours


def is_singular(cdf_of: Callable[[Floats], Floats]) -> bool:
    """Whether V has an atom given U: the mass of its fullest cell stays as the cell shrinks."""
    low, width, before = np.zeros_like(_LINES), 1.0, np.zeros_like(_LINES)
    for _ in range(3):
        points = pair(_LINES + _STRIP, (low + width * _CELLS).clip(1e-4, 1 - 1e-4))
        with precision(rough=True, attempts=1), np.errstate(all="ignore"):
            cdf = cdf_of(points.reshape(-1, 2)).reshape(points.shape[:-1])
        mass = np.diff(cdf[1] - cdf[0]) / (2 * _HALF_WIDTH)
        mass[np.isnan(mass)] = 0
        around = mass[:, _LEFT] + mass[:, _RIGHT]
        fullest = np.argmax(2 * mass - around, axis=1)[:, None]
        held = (mass + around)[_ROWS, fullest]
        atoms = held > np.maximum(2e-3, 0.2 * before)
        if not atoms.any():
            return False
        low, width = low + width * (fullest - 0.5) / 64, width / 32
        last, before = before, held
    return bool(np.any(atoms & (held > 0.9 * last)))
