"""Copulas with mass on a curve, which a likelihood cannot see."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from tailmodels.copulas._formula import precision
from tailmodels.copulas._measures import pair
from tailmodels.core._errors import NotApplicableError
from tailmodels.numerics._axes import Axis

if TYPE_CHECKING:
    from tailmodels.copulas._base import Copula

_LINES = np.array([[0.213], [0.517], [0.829]])
_ROWS = np.arange(len(_LINES))[:, None]
_HALF_WIDTH = 2e-7
_STRIP = np.array([-_HALF_WIDTH, _HALF_WIDTH])[:, None, None]
_CELLS = np.linspace(0, 1, 65)
_LEFT, _RIGHT = np.r_[1, 0:63], np.r_[1:64, 62]  # each cell's neighbours

#: For each class, the settings at which its typical members are known to have a density.
_SMOOTH: WeakKeyDictionary[type, str] = WeakKeyDictionary()


def is_singular(copula: Copula, params: dict[str, Any]) -> bool:
    """Whether V has an atom given U: the mass of its fullest cell stays as the cell shrinks."""
    if not copula._is_derived():
        return False
    low, width, before = np.zeros_like(_LINES), 1.0, np.zeros_like(_LINES)
    for _ in range(3):
        points = pair(_LINES + _STRIP, (low + width * _CELLS).clip(1e-4, 1 - 1e-4))
        with precision(rough=True, attempts=1), np.errstate(all="ignore"):
            cdf = copula._checked_cdf(points.reshape(-1, 2), **params).reshape(points.shape[:-1])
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


def require_density(copula: Copula, params: dict[str, Any] | None = None) -> None:
    """Refuse a family that is singular at ``params``, or by default at typical parameters."""
    if not copula._is_derived() or (not params and _SMOOTH.get(type(copula)) == repr(copula)):
        return
    trials = [params] if params else typical(copula)
    if trials and all(is_singular(copula, trial) for trial in trials):
        raise NotApplicableError(
            f"{type(copula).__name__} has a singular part: it puts mass on a curve, which its "
            'density leaves out, so a likelihood would give a wrong fit. Use method="itau", with '
            "all parameters but one fixed."
        )
    if not params:
        _SMOOTH[type(copula)] = repr(copula)


def typical(copula: Copula) -> list[dict[str, Any]]:
    """Two valid points well inside the domain."""
    values = {name: Axis(domain).trial_values() for name, domain in copula._domains().items()}
    trials = [
        {name: each[at * len(each) // 5] for name, each in values.items()} | copula.fixed_params
        for at in (1, 2)
    ]
    return [trial for trial in trials if min(copula._constraints(**trial), default=0) >= 0]
