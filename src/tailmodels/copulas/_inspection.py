"""A family's formulas as they were written, for the checks that judge them."""

from typing import Any

import numpy as np

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._base import Copula
from tailmodels.copulas._cdf_numerics import placed
from tailmodels.copulas._formula import INVALID, Formula, derive, is_users, precision, room
from tailmodels.core._types import Bools, Floats


def is_derived(copula: Copula) -> bool:
    """Whether a user's formula defines the copula, or one of its parts."""
    return copula._is_derived() or copula._has_only_density


def is_singular(copula: Copula, params: dict[str, Any]) -> bool:
    """Whether a user's formula puts mass on a curve."""
    return copula._is_singular(params)


def density_fault(copula: Copula, params: dict[str, Any]) -> str:
    """Why a family that has only a density cannot be integrated; empty if it can."""
    return copula._integrated(params).verdict.fault if copula._has_only_density else ""


def formula_values(copula: Copula, hook: str, x: Floats, params: dict[str, Any]) -> Floats:
    """A formula's values, free of rounding where that is possible, but not held to any bounds."""
    if not is_users(type(copula), hook):
        return getattr(copula, hook)(x, **params)

    def derivation(formula: Formula, points: Floats) -> tuple[list[Floats], Bools]:
        (value,), (error,) = formula.expand(points, room(points), 0)
        resolved = (value != 0) | (points.dtype == object)
        return [value], formula.accepts(value, 100 * error, 1e-280) & resolved

    x = placed(x, [0, 1], copula.n_variables) if hook == "_cdf" else x
    with precision(attempts=3):
        values = derive(copula._written(hook, params), derivation, x)[0]
    return np.where(np.isnan(values), getattr(copula, hook)(x, **params), values)


def log_inverse_derivative(copula: ArchimedeanCopula, log_s: Floats, order: int) -> Floats:
    """log |psi^(order)|, which is NaN where that derivative has the wrong sign."""
    with precision(rough=True):
        return copula._log_inverse_derivative(log_s, order, **copula._values())


def is_invalid(copula: Copula, u: Floats, params: dict[str, Any]) -> bool:
    """Whether the formula is certainly not a copula's at some of these points."""
    if copula._has_only_density:
        return copula._integrated(params).verdict.invalid
    faults: list[str] = []
    with precision(rough=True, attempts=2, faults=faults):
        copula._logpdf(u, **params)
    return any(INVALID in fault for fault in faults)
