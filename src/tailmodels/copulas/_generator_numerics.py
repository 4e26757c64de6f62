"""The inverse of a user's generator, and its derivatives."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from tailmodels.core._types import Floats
from tailmodels.numerics._derivatives import taylor_terms
from tailmodels.numerics._logspace import TINY, inside
from tailmodels.numerics._roots import solve_increasing
from tailmodels.numerics._taylor import Taylor

_LOGITS = np.sinh(np.linspace(np.arcsinh(-640), np.arcsinh(36), 300))
_LEVELS = special.expit(_LOGITS)


def invert_generator(log_generator: Callable[[Floats], Floats], log_s: Floats) -> Floats:
    """psi(s). Log phi is nearly linear in logit t, so a table and three secant steps suffice."""

    def gap(z: Floats, target: Floats) -> Floats:
        return target - log_generator(inside(1 / (1 + np.exp(-z))))

    table = -np.nan_to_num(log_generator(_LEVELS), nan=1e4, posinf=1e4, neginf=-1e4)
    table = np.maximum.accumulate(table)
    z = np.interp(-log_s, table, _LOGITS)
    previous = z + 1e-4
    previous_gap = gap(previous, log_s)
    for _ in range(3):
        current = gap(z, log_s)
        step = np.where(current == previous_gap, 0.0, (z - previous) / (current - previous_gap))
        previous, previous_gap, z = z, current, z - step * current
    doubtful = ~((abs(z - previous) < 1e-8) & (abs(previous_gap) < 1e-7))
    if doubtful.any():
        target = log_s[doubtful]
        above = np.clip(np.searchsorted(table, -target), 1, len(table) - 1)
        z[doubtful] = solve_increasing(gap, _LOGITS[above - 1], _LOGITS[above], target)
    # A generator that is finite at 0 has an inverse that is 0 beyond that value.
    return np.where(-log_s < table[0], 0.0, 1 / (1 + np.exp(-z)))


def log_inverse_derivative(generator: Callable[[Any], Any], t: Floats, order: int) -> Floats:
    """log |psi^(order)| at s = phi(t), by Lagrange's inversion of phi's Taylor series."""
    point = inside(t)
    width = point * (1 - point)
    terms = taylor_terms(generator, point, width, order)
    slope = np.fmin(np.fmax(-terms[1], TINY), 1 / TINY)
    series = Taylor([1.0] + [-term / slope for term in terms[2:]]) ** -order
    size = series.terms[-1] * math.factorial(order - 1)
    # Rounding can make a vanishing derivative negative; a real defect gives density 0.
    size = np.where(size < -1e-6, 0.0, np.fmax(size, 1e-16))
    return np.where(t > 0, np.log(size * width) - order * np.log(slope), -np.inf)
