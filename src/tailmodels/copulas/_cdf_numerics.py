"""Probabilities and densities from a user's distribution function."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from tailmodels.copulas._formula import Formula, Written, derive, log_of, room
from tailmodels.core._types import Bools, Floats
from tailmodels.numerics._logspace import ALMOST_ONE

_UNDERFLOW = 1e-290


def placed(u: Floats, columns: Sequence[int], dim: int) -> Floats:
    """Points in ``dim`` dimensions with ``u`` in these columns, and the others at their top."""
    if list(columns) == list(range(dim)):
        return u
    points = np.full((*u.shape[:-1], dim), ALMOST_ONE, dtype=u.dtype)
    points[..., list(columns)] = u
    return points


def cdf(written: Written, u: Floats) -> Floats:
    """The formula's value, for the first variables."""
    size = u.shape[-1]

    def derivation(formula: Formula, points: Floats) -> tuple[list[Floats], Bools]:
        value, error = _value(formula, points, range(size))
        sound, fault = _bounds(points, value, error)
        settled = formula.accepts(value, error, _UNDERFLOW) & (sound | fault)
        settled &= (value != 0) | _resolves(formula, points)
        return [np.where(fault, np.nan, value)], settled

    return derive(written, derivation, placed(u, range(size), written.dim))[0]


def survival(written: Written, u: Floats) -> Floats:
    """Inclusion and exclusion, with as many digits as the cancellation needs."""
    size = u.shape[-1]

    def derivation(formula: Formula, points: Floats) -> tuple[list[Floats], Bools]:
        total, errors = 1 - points[..., :size].sum(axis=-1), formula.eps
        good = np.array(True)
        for count in range(2, size + 1):
            for subset in itertools.combinations(range(size), count):
                part = placed(points[..., list(subset)], subset, points.shape[-1])
                value, error = _value(formula, part, subset)
                total, errors = total + (-1) ** count * value, errors + error
                good = good & _bounds(part, value, error)[0]
        if points.shape[-1] > 2:  # a variable at its top is not quite at 1
            errors = errors + 2.0**-53
        return [total], good & formula.accepts(total, errors, _UNDERFLOW)

    return derive(written, derivation, placed(u, range(size), written.dim))[0]


def log_partial(written: Written, u: Floats, columns: Sequence[int], axes: Sequence[int]) -> Floats:
    """The log derivative, once along each of ``axes``, of the cdf of the variables ``columns``.

    By polarisation, it is a signed mean of the derivatives along the diagonals of a box.
    """
    order = len(axes)

    def derivation(formula: Formula, points: Floats) -> tuple[list[Floats], Bools]:
        widths = room(points)
        total = error = np.zeros((), int)
        for signs in itertools.product([1, -1], repeat=order - 1):
            direction = np.zeros(points.shape[-1], int)
            direction[list(axes)] = 1, *signs
            terms, errors = formula.expand(points, widths * direction, order)
            total, error = total + math.prod(signs) * terms[-1], error + errors[-1]
        for axis in axes:
            total, error = total / widths[..., axis], error / widths[..., axis]
        total, error = total / 2 ** (order - 1), error / 2 ** (order - 1)
        sound, fault = _bounds(points, terms[0], errors[0])
        # Below the curve on which some copulas reach 0, there is no mass.
        empty = (terms[0] == 0) & (total == 0) & _resolves(formula, points)
        settled = (formula.accepts(total, error) | empty) & (sound | fault)
        return [np.where(fault, np.nan, log_of(total, error))], settled

    return derive(written, derivation, placed(u, columns, written.dim))[0]


def _resolves(formula: Formula, u: Floats) -> Bools:
    """Whether there are digits enough to tell a true 0 from a small probability."""
    return u.prod(axis=-1) > 1e3 * formula.eps


def _value(formula: Formula, u: Floats, columns: Sequence[int]) -> tuple[Floats, Floats]:
    # Unequal steps, so that rounding errors in two variables do not cancel.
    direction = np.zeros(u.shape[-1])
    direction[list(columns)] = 1 / np.sqrt(1 + np.arange(len(columns)))
    terms, errors = formula.expand(u, room(u) * direction, 0)
    return terms[0], errors[0]


def _bounds(u: Floats, value: Floats, error: Floats) -> tuple[Bools, Bools]:
    """Where a value is within the Frechet bounds, and where the formula puts it outside.

    Neither holds where an underflow could be the cause.
    """
    upper = u.min(axis=-1)
    excess = np.maximum(value - upper, np.maximum(1 - (1 - u).sum(axis=-1), 0) - value)
    sound = excess <= 1e3 * error + 1e-14 * upper
    return sound, ~sound & (excess < np.inf) & (u.dtype == object)
