"""Newton's method in a box, for many small problems at once."""

import functools
import itertools
from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from tailmodels.numerics._types import Bools, Floats

#: Maps coordinates of shape (points, problems, parameters) to values of shape (points, problems).
Objective = Callable[[Floats], Floats]


def climb(
    objective: Objective,
    start: Floats,
    low: Floats,
    high: Floats,
    tolerance: float = 1e-7,
    steps: int = 80,
    reach: float = 3e-4,
) -> tuple[Floats, Bools]:
    """Maximise each problem from its row of ``start``. Returns the points and which converged.

    A problem has converged when Newton's step promises less than ``tolerance``. ``reach`` is the
    spacing of the differences.
    """
    problems = len(start)
    trial = np.clip(start, low, high)
    best, height = trial, np.full(problems, -np.inf)
    step, promise = np.zeros_like(trial), np.full(problems, np.inf)
    spacing = np.full((problems, 1), reach)
    running = np.ones(problems, bool)
    for _ in range(steps):
        value, gradient, hessian, smooth = expand(objective, trial, spacing, low, high)
        better = running & np.isfinite(value) & (value >= height)
        best, height = np.where(better[:, None], trial, best), np.where(better, value, height)
        blocked = ((trial <= low) & (gradient <= 0)) | ((trial >= high) & (gradient >= 0))
        proposal, gain = _newton_step(gradient, hessian, blocked)
        advance = better & smooth
        # A point whose neighbours leave the support is tried again with closer neighbours.
        spacing[better & ~smooth] /= 10
        step = np.where(advance[:, None], proposal, np.where(better[:, None], 0.0, step / 3))
        promise = np.where(advance, gain, promise)
        trial = np.clip(best + step, low, high)
        arrived = advance & (gain < tolerance)
        # The last step is too small to need a check, unless the surface is flat.
        best = np.where((arrived & (abs(step).max(1) < 0.05))[:, None], trial, best)
        stuck = (~better & (abs(step).max(1) < 1e-8)) | (spacing[:, 0] < 1e-8)
        running &= ~(arrived | stuck)
        if not running.any():
            break
    return best, (promise < max(tolerance, 1e-4)) & ~running


def ascend(objective: Callable[[Floats], Floats], start: Floats) -> Floats | None:
    """Newton's method for one problem without bounds. None unless every step is a plain one.

    It does a fraction of the bookkeeping of ``climb``, which is most of a small fit's time.
    """
    size, point, height, step = len(start), start, -np.inf, np.zeros(len(start))
    offsets, weights = _stencil(size)
    for _ in range(15):
        values = objective(point + 3e-4 * offsets)
        if not (values[0] >= height and values.min() > -np.inf):
            if not step.any():
                return None
            step = step / 2
            point = point - step
            continue
        height, slopes = values[0], weights @ (values - values[0])
        *_, step, indefinite = lapack.dposv(-slopes[size:].reshape(size, size), slopes[:size])
        if indefinite:
            return None
        gain, step = slopes[:size] @ step / 2, 3e-4 * step
        step = step / max(abs(step).max(), 1.0)
        point = point + step
        if gain < 1e-6:  # the step just taken leaves about the square of that
            return point
    return None


@functools.cache
def _stencil(size: int) -> tuple[Floats, Floats]:
    """Offsets for central differences, and the weights that give gradient and Hessian."""
    unit = np.eye(size)
    pairs = list(itertools.combinations(range(size), 2))
    diagonal = np.array([unit[i] + unit[j] for i, j in pairs]).reshape(-1, size)
    offsets = np.concatenate([np.zeros((1, size)), unit, -unit, diagonal, -diagonal])
    values = np.eye(len(offsets))
    forward, backward = values[1 : size + 1], values[size + 1 : 2 * size + 1]
    hessian = np.zeros((size, size, len(offsets)))
    hessian[range(size), range(size)] = forward + backward - 2 * values[0]
    for k, (i, j) in enumerate(pairs, 2 * size + 1):
        along = values[k] + values[k + len(pairs)] - 2 * values[0]
        hessian[i, j] = hessian[j, i] = (along - hessian[i, i] - hessian[j, j]) / 2
    return offsets, np.concatenate([(forward - backward) / 2, hessian.reshape(size * size, -1)])


def expand(
    objective: Objective, point: Floats, spacing: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats, Floats, Bools]:
    """Value, gradient and Hessian, from differences that stay inside the box."""
    problems, size = point.shape
    offsets, weights = _stencil(size)
    centre = np.clip(point, low + spacing, high - spacing)
    values = objective(centre + offsets[:, None, :] * spacing)
    smooth = np.asarray(np.isfinite(values).all(axis=0))
    slopes = np.where(smooth, values - values[0], 0.0).T @ weights.T
    gradient = slopes[:, :size] / spacing
    hessian = (slopes[:, size:] / spacing**2).reshape(problems, size, size)
    if (centre == point).all():
        return values[0], gradient, hessian, smooth
    gradient = gradient + np.einsum("bij,bj->bi", hessian, point - centre)
    return objective(point[None])[0], gradient, hessian, smooth


def _newton_step(gradient: Floats, hessian: Floats, blocked: Bools) -> tuple[Floats, Floats]:
    """An uphill step of at most 1 in the free coordinates, and the gain that it promises."""
    gradient = np.where(blocked, 0.0, gradient)
    if gradient.shape[1] == 1:
        step = gradient / np.maximum(abs(hessian[:, 0]), 1e-6)
    else:
        free = ~blocked[:, :, None] & ~blocked[:, None, :]
        curvature, basis = np.linalg.eigh(np.where(free, hessian, 0.0))
        along = np.einsum("bji,bj->bi", basis, gradient) / np.maximum(abs(curvature), 1e-6)
        step = np.einsum("bij,bj->bi", basis, along)
    step = step / np.maximum(abs(step).max(axis=1, keepdims=True), 1.0)
    return step, (gradient * step).sum(axis=1) / 2
