"""A family's formulas as they were written, for the checks that judge them."""

from collections.abc import Iterator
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
    if copula._has_only_density and copula.n_variables == 2:
        return copula._integrated(params).verdict.fault
    return ""


def lacks_cdf(copula: Copula) -> bool:
    """Whether a density of more than two variables is all that the family has."""
    return copula._has_only_density and copula.n_variables > 2


def pair_logpdf(copula: Copula, u: Floats, params: dict[str, Any]) -> Floats:
    """The log density of the first two variables."""
    return copula._pair_logpdf(u, **params)


def towards_edges(
    copula: Copula, names: list[str], params: dict[str, Any]
) -> Iterator[tuple[str, float, dict[str, Any]]]:
    """Valid parameters with one entry far to a side of its domain, after its label and value."""
    space = copula._space(names)
    entries, is_valid = space.entries(params), space.guarded(lambda **values: 0.0)
    for label, axis in space.axes().items():
        low, high = axis.limits()
        for z in (max(low, -4.0), min(high, 4.0)):
            moved = entries | {label: np.float64(axis.value(z))}
            trial = params | space.params(moved)
            slack = [*copula._constraints(**trial), *space.slack(moved), is_valid(**moved)]
            if min(slack) >= 0:
                yield label, moved[label], trial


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
        copula._pair_logpdf(u, **params)
    return any(INVALID in fault for fault in faults)
