"""A user's generator: its slope, its inverse, and the derivatives of that."""

import functools
import math
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from tailmodels.copulas._conditioning import solve_outwards
from tailmodels.copulas._formula import Formula, Written, derive, log_of, precision, room
from tailmodels.core._types import Bools, Floats
from tailmodels.numerics._logspace import inside, log_add
from tailmodels.numerics._taylor import Taylor

_LOGITS = np.sinh(np.linspace(np.arcsinh(-640), np.arcsinh(36), 300))
_LEVELS = special.expit(_LOGITS)
_LARGEST_LOG = 1e9  # a difference of larger logarithms keeps too few digits
_NODES = chebyshev.chebpts1(14)
_SMALL_RISE = 1e-5
_PANEL = 2.0  # in logits
_LAST: ContextVar[tuple[Any, ...]] = ContextVar("last_panels", default=(None, None))


def logs(generator: Written, x: Floats, *, logit: bool = False) -> list[Floats]:
    """log phi and log |phi'|, at t or at its logit."""

    def derivation(formula: Formula, x: Floats, logit: bool = logit) -> tuple[list[Floats], Bools]:
        t = 1 / (1 + np.exp(-x)) if logit else x
        width, strict = room(t), formula._replace(floor=0.0)
        (value, slope), errors = formula.expand(t, width, 1)
        log_value = log_of(value, errors[0])
        settled = strict.accepts(value, errors[0]) & strict.accepts(slope, errors[1])
        settled &= (value != 0) & ~(abs(log_value) > _LARGEST_LOG * (1 + 1e4 * formula.floor))
        return [log_value, log_of(-slope, errors[1]) - np.log(width)], settled

    def shortcut(x: Floats) -> tuple[Floats, Bools]:
        def exact(z: Floats) -> list[Floats]:
            return derive(generator, functools.partial(derivation, logit=True), z)

        return _interpolated(exact, x if logit else special.logit(x), _panels(generator, 0), 2)

    return derive(generator, derivation, x, shortcut)


def logit_of_inverse(
    generator: Written, log_s: Floats, log_generator: Callable[[Floats], Floats] | None = None
) -> Floats:
    """logit psi(s). Log phi is nearly linear in logit t, so a table and three secant steps suffice.

    Where the formula is noisy they miss their target, and a careful search takes over.
    ``log_generator`` is the family's closed form, if it has one.
    """
    derived = log_generator is None

    def quick(t: Floats) -> Floats:
        if log_generator is None:
            return np.log(generator.function(t, **generator.params))
        return log_generator(t)

    def careful(z: Floats, target: Floats) -> Floats:
        if derived:
            return target - logs(generator, z, logit=True)[0]
        return target - quick(inside(special.expit(z)))

    table = np.maximum.accumulate(np.clip(np.fmax(-quick(_LEVELS), -1e4), None, 1e4))
    start = np.interp(-log_s, table, _LOGITS)
    z, found = _secant(lambda z: log_s - quick(inside(1 / (1 + np.exp(-z)))), start, 3)
    if found.all():
        return z
    # A generator that is finite at 0 has an inverse that is 0 beyond that value.
    top = quick(np.zeros(1))[0]
    z = np.select([np.isnan(log_s), log_s >= top, log_s == -np.inf], [np.nan, -np.inf, np.inf], z)
    lost = ~found & np.isfinite(log_s) & ~(log_s >= top)
    if lost.any():
        sound = (abs(table) < 1e4) | (_LOGITS[np.searchsorted(_LOGITS, 0)] == _LOGITS)
        target = log_s[lost]
        start = np.minimum(np.interp(-target, table[sound], _LOGITS[sound]), 3)
        limits = (-1e4 if derived else -644.0, 37.0)
        roots, found = _secant(lambda z: careful(np.clip(z, *limits), target), start, 6)
        if not found.all():
            start, target = start[~found], target[~found]
            roots[~found] = solve_outwards(careful, start - 0.5, start + 0.5, target, limits=limits)
        z[lost] = roots
    return z


def log_generator_given(generator: Written, q: Floats, u: Floats) -> Floats:
    """log phi(v) where P(V <= v | U = u) is q, without inverting phi inside a search.

    That chance is phi'(u) / phi'(w) at w = C(u, v), and phi(v) = phi(w) - phi(u).
    """

    def gap(z: Floats, target: Floats) -> Floats:
        return target - logs(generator, z, logit=True)[1]

    (log_phi, log_slope), top, rise = logs(generator, u), special.logit(u), -np.log(q)
    result, near = np.empty(len(q)), rise < _SMALL_RISE
    low = special.logit(inside(u * q))[~near]
    z = solve_outwards(gap, low, top[~near], (log_slope + rise)[~near], tolerance=1e-10)
    log_w = logs(generator, z, logit=True)[0]
    result[~near] = log_w + np.log(-np.expm1(log_phi[~near] - log_w))
    if near.any():  # the difference would cancel, and its first term is enough
        with precision(rough=False):
            bend = log_inverse_derivative(generator, top[near], 2)
        result[near] = np.log(rise[near]) - log_slope[near] - bend
    return np.where(np.isfinite(result), result, np.nan)


def _secant(gap: Callable[[Floats], Floats], z: Floats, steps: int) -> tuple[Floats, Bools]:
    """The points after at most this many steps, and which of them are roots."""
    previous = z + 1e-4
    previous_gap = gap(previous)
    for done in range(1, steps + 1):
        current = gap(z)
        step = np.where(current == previous_gap, 0.0, (z - previous) / (current - previous_gap))
        previous, previous_gap, z = z, current, z - step * current
        if done >= 3:
            found = (abs(z - previous) < 1e-8) & (abs(previous_gap) < 3e-8)
            if found.all():
                break
    return z, found


def log_inverse_derivative(generator: Written, z: Floats, order: int) -> Floats:
    """log |psi^(order)| at s = phi(t), from z = logit t, by Lagrange's inversion of a series."""

    def derivation(formula: Formula, z: Floats) -> tuple[list[Floats], Bools]:
        t = 1 / (1 + np.exp(-z))
        width = room(t)
        terms, errors = formula.expand(t, width, order)
        slope = -terms[1]
        ratios = [term / slope for term in terms[2:]]
        if order == 2:  # the density of a pair, where the series has one term
            size = 2 * ratios[0]
        else:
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

    def shortcut(z: Floats) -> tuple[Floats, Bools]:
        exact = functools.partial(derive, generator, derivation)
        return _interpolated(exact, z, _panels(generator, order), 1)

    inner = np.where(np.isfinite(z), np.minimum(z, 36.5), np.where(z > 0, 36.5, 0.0))
    heights = derive(generator, derivation, inner, shortcut)[0]
    return np.where(z > -np.inf, heights, z)


def _panels(generator: Written, order: int) -> dict[float, Any]:
    """The polynomials found so far for one derivative. Only the last copula's are kept."""
    known, tables = _LAST.get()
    if known != (now := (generator.function, generator.key())):
        _LAST.set((now, tables := {}))
    return tables.setdefault(order, {})


def _interpolated(
    exact: Callable[[Floats], list[Floats]], z: Floats, known: dict[float, Any], size: int
) -> tuple[Floats, Bools]:
    """Where many points need many digits, Chebyshev polynomials through a few stand in."""
    values, panel = np.full((size, len(z)), np.nan), np.floor(z / _PANEL)
    numbers, counts = np.unique(panel[np.isfinite(panel)], return_counts=True)
    for number in numbers[counts >= 5]:
        if number not in known:
            with precision(rough=False, attempts=4, faults=None, most=np.inf):
                heights = np.transpose(exact(_PANEL * (number + (1 + _NODES) / 2)))
            series = np.linalg.solve(chebyshev.chebvander(_NODES, len(_NODES) - 1), heights)
            known[number] = series if abs(series[-3:]).max() < 2e-8 else None
        if known[number] is not None:
            at = panel == number
            values[:, at] = chebyshev.chebval(2 * (z[at] / _PANEL - number) - 1, known[number])
    return values, ~np.isnan(values[0])


def log_sum(terms: Sequence[Floats] | Floats) -> Floats:
    """The logarithm of the sum of exponentials over the first axis."""
    if len(terms) < 3:
        return functools.reduce(log_add, terms)
    top = np.nan_to_num(functools.reduce(np.maximum, terms))
    return top + np.log(sum(np.exp(term - top) for term in terms))
