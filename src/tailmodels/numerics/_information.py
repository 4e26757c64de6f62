"""Scores and observed information, by differences along the search axes."""

from collections.abc import Callable

import numpy as np

from tailmodels.numerics._axes import Axis
from tailmodels.numerics._types import Floats, Value


def scores(terms: Callable[..., Floats], values: dict[str, Value], axes: dict[str, Axis]) -> Floats:
    """The derivative of each term of a log-likelihood, one column a parameter."""
    columns = []
    for name, step in zip(axes, _steps(values, axes), strict=True):
        above, below = (terms(**(values | {name: values[name] + s})) for s in (step, -step))
        columns.append((above - below) / (2 * step))
    return np.stack(columns, axis=-1)


def inverse_information(
    loglik: Callable[..., Value], values: dict[str, Value], axes: dict[str, Axis]
) -> Floats:
    """The inverse of minus the Hessian. NaN where the likelihood has no clear peak."""
    steps = _steps(values, axes)

    def in_steps(offsets: Floats) -> float:
        moved = {
            name: values[name] + move for name, move in zip(axes, offsets * steps, strict=True)
        }
        return float(loglik(**(values | moved)))

    for spacing in (0.5, 0.02):  # the second is for an optimum close to the edge of the support
        information = -_hessian(in_steps, spacing * np.eye(len(axes))) / spacing**2
        if np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 1e-12:
            return np.linalg.inv(information) * np.outer(steps, steps)
    return np.full((len(axes), len(axes)), np.nan)


def _hessian(function: Callable[[Floats], float], steps: Floats) -> Floats:
    """Second differences at 0, from the four corners of each pair of steps."""
    hessian = np.empty_like(steps)
    for i, j in zip(*np.triu_indices(len(steps)), strict=True):
        a, b = steps[i], steps[j]
        corners = function(a + b) - function(a - b) - (function(b - a) - function(-a - b))
        hessian[i, j] = hessian[j, i] = corners / 4
    return hessian


def _steps(values: dict[str, Value], axes: dict[str, Axis]) -> Floats:
    """Small steps that stay inside each domain."""
    steps = []
    for name, axis in axes.items():
        value = values[name]
        room = min(value - axis.domain.low, axis.domain.high - value)
        steps.append(min(abs(axis.value(axis.coordinate(value) + 1e-3) - value), room / 2))
    return np.array(steps)
