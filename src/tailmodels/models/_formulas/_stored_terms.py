"""The terms of patsy's that a model stored in format 3 or earlier may hold, and formulaic lacks.

New fits never come here.
"""

from typing import Any

import numpy as np
from formulaic.transforms import contrasts

from tailmodels.models._formulas._formula import Vocabulary, categories, seen_levels


class _Sum(contrasts.SumContrasts):
    def __init__(self, omit: Any = None) -> None:
        self.omit = omit


def _categories(values: Any, contrast: Any = None, levels: Any = None, _state: Any = None) -> Any:
    """``C``, with a reference or an omitted level that may be given by its position."""
    levels = _state.setdefault("all", list(seen_levels(values) if levels is None else levels))
    contrast = contrast() if callable(contrast) else contrast
    if isinstance(contrast, contrasts.TreatmentContrasts) and isinstance(contrast.base, int):
        contrast.base = contrast.base if contrast.base in levels else levels[contrast.base]
    if (omit := getattr(contrast, "omit", None)) is not None:
        omit = omit if omit in levels else levels[omit]
        levels = sorted(levels, key=lambda level: level == omit)
    return categories(values, contrast, levels, _state)


def _tensor(*splines: Any, constraints: Any = None, _state: Any = None) -> Any:
    """``te``: the products of the columns of several splines."""
    product = np.ones((1, 1))
    for basis in (np.column_stack([spline]) for spline in splines):
        product = (product[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    if constraints is None:
        return product
    zero = product.mean(axis=0) if isinstance(constraints, str) else constraints
    zero = _state.setdefault("zero", np.atleast_2d(zero))
    return product @ np.linalg.qr(zero.T, mode="complete")[0][:, len(zero) :]


STORED = Vocabulary({"Sum": _Sum}, {"C": _categories, "te": _tensor})
