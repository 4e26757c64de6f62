"""A user's generator: its slope, its inverse, and the derivatives of that."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from tailmodels.copulas._conditioning import solve_outwards
from tailmodels.copulas._formula import Formula, defined_by, derive, log_of, room
from tailmodels.core._types import Bools, Floats
from tailmodels.numerics._logspace import inside
from tailmodels.numerics._taylor import Taylor

if TYPE_CHECKING:
    from tailmodels.copulas._archimedean import ArchimedeanCopula

_LOGITS = np.sinh(np.linspace(np.arcsinh(-640), np.arcsinh(36), 300))
_LEVELS = special.expit(_LOGITS)
_LARGEST_LOG = 1e9  # a difference of larger logarithms keeps too few digits


def has_default(copula: ArchimedeanCopula, *hooks: str) -> bool:
    """Whether these hooks are all derived from the generator."""
    return all(defined_by(copula, hook).__name__ == "ArchimedeanCopula" for hook in hooks)


def logs(
    copula: ArchimedeanCopula, x: Floats, params: dict[str, Any], *, logit: bool = False
) -> list[Floats]:
    """log phi and log |phi'|, at t or at its logit."""

    def derivation(formula: Formula, x: Floats) -> tuple[list[Floats], Bools]:
        t = 1 / (1 + np.exp(-x)) if logit else x
        width, strict = room(t), formula._replace(floor=0.0)
        (value, slope), errors = formula.expand(t, width, 1)
        log_value = log_of(value, errors[0])
        settled = strict.accepts(value, errors[0]) & strict.accepts(slope, errors[1])
        settled &= (value != 0) & ~(abs(log_value) > _LARGEST_LOG * (1 + 1e4 * formula.floor))
        return [log_value, log_of(-slope, errors[1]) - np.log(width)], settled

    return derive(copula, "_generator", derivation, x, params)


def logit_of_inverse(copula: ArchimedeanCopula, log_s: Floats, params: dict[str, Any]) -> Floats:
    """logit psi(s). Log phi is nearly linear in logit t, so a table and three secant steps suffice.

    Where the formula is noisy they miss their target, and a careful search takes over.
    """
    derived = has_default(copula, "_log_generator")

    def quick(t: Floats) -> Floats:
        if derived:
            return np.log(copula._generator(t, **params))
        return copula._log_generator(t, **params)

    def careful(z: Floats, target: Floats) -> Floats:
        if derived:
            return target - logs(copula, z, params, logit=True)[0]
        return target - quick(inside(special.expit(z)))

    table = np.maximum.accumulate(np.clip(np.fmax(-quick(_LEVELS), -1e4), None, 1e4))
    z, found = _secant(quick, np.interp(-log_s, table, _LOGITS), log_s)
    if found.all():
        return z
    # A generator that is finite at 0 has an inverse that is 0 beyond that value.
    top = quick(np.zeros(1))[0]
    z = np.select([np.isnan(log_s), log_s >= top, log_s == -np.inf], [np.nan, -np.inf, np.inf], z)
    lost = ~found & np.isfinite(log_s) & ~(log_s >= top)
    if lost.any():
        sound = (abs(table) < 1e4) | (_LOGITS[np.searchsorted(_LOGITS, 0)] == _LOGITS)
        start = np.minimum(np.interp(-log_s[lost], table[sound], _LOGITS[sound]), 3)
        limits = (-1e4 if derived else -644.0, 37.0)
        z[lost] = solve_outwards(careful, start - 0.5, start + 0.5, log_s[lost], limits=limits)
    return z


def _secant(
    log_generator: Callable[[Floats], Floats], z: Floats, log_s: Floats
) -> tuple[Floats, Bools]:
    def gap(z: Floats) -> Floats:
        return log_s - log_generator(inside(1 / (1 + np.exp(-z))))

    previous = z + 1e-4
    previous_gap = gap(previous)
    for _ in range(3):
        current = gap(z)
        step = np.where(current == previous_gap, 0.0, (z - previous) / (current - previous_gap))
        previous, previous_gap, z = z, current, z - step * current
    return z, (abs(z - previous) < 1e-8) & (abs(previous_gap) < 3e-8)


def log_inverse_derivative(
    copula: ArchimedeanCopula, z: Floats, order: int, params: dict[str, Any]
) -> Floats:
    """log |psi^(order)| at s = phi(t), from z = logit t, by Lagrange's inversion of a series."""

    def derivation(formula: Formula, z: Floats) -> tuple[list[Floats], Bools]:
        t = 1 / (1 + np.exp(-z))
        width = room(t)
        terms, errors = formula.expand(t, width, order)
        slope = -terms[1]
        ratios = [term / slope for term in terms[2:]]
        size = (Taylor([1.0] + [-ratio for ratio in ratios]) ** -order).terms[-1] + 0 * slope
        error = order * errors[-1] / abs(slope)
        if order > 2:  # the same sum without its signs bounds the cancellation
            bound = (Taylor([1.0] + [-abs(ratio) for ratio in ratios]) ** -order).terms[-1]
            error = error + order * bound * errors[1] / abs(slope)
        settled = formula._replace(floor=0.0).accepts(slope, errors[1])
        log_slope = log_of(slope, errors[1])
        settled &= formula.accepts(size, error) & ~(abs(log_slope) > _LARGEST_LOG)
        log_size = log_of(size, error) + math.lgamma(order) + np.log(width)
        return [log_size - order * log_slope], settled

    inner = np.where(np.isfinite(z), np.minimum(z, 36.5), np.where(z > 0, 36.5, 0.0))
    heights = derive(copula, "_generator", derivation, inner, params)[0]
    return np.where(z > -np.inf, heights, z)
