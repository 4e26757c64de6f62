"""The search of a likelihood whose formula may fail in places."""

import math

import attrs
import numpy as np

from tailmodels.copulas._formula import FormulaError, precision
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Likelihood, Optimum
from tailmodels.numerics._axes import trial_points

_FAR = 4.0  # a coordinate beyond every starting point: about 50 on a half line
_PLATEAU = 1.92  # the fall of a log-likelihood that bounds a 95% interval


def maximise(problem: Likelihood, starts: Floats, attempts: int = 3) -> Optimum:
    """The optimum of a likelihood that holds a copula, unless its formula bars the way there."""
    faults: list[str] = []
    scouting = patience = 0
    stumbled = False

    def function(**values: Value) -> Value:
        # Most starting points are wild, and so are the first steps that overshoot. Neither is
        # worth much work.
        nonlocal scouting, patience, stumbled
        scouting, known = scouting - 1, len(faults)
        most = 20 if patience > 0 else np.inf
        try:
            with precision(
                rough=False, attempts=0 if scouting >= 0 else 3, faults=faults, most=most
            ):
                return problem.function(**values)
        finally:
            if scouting < 0 and len(faults) > known:
                patience, stumbled = patience - 1, True

    search = attrs.evolve(problem, function=function)
    for stage in range(3):  # the given starts, then others, then the given ones with more digits
        points = _other_starts(problem, starts) if stage == 1 else starts
        thrifty = stage < 2 and len(points) > 1
        scouting, patience = (1 if problem.broadcasts else len(points), 9) if thrifty else (0, 0)
        try:
            optimum = search.maximise(points, attempts)
        except DataError:
            if not faults:
                raise
            continue
        scouting = patience = 0
        if not stumbled or _is_peak(search, optimum):
            return attrs.evolve(optimum, cut_short=optimum.cut_short + _adrift(search, optimum))
    raise FormulaError(f"The fit cannot reach its optimum. {faults[-1]}")


def _adrift(search: Likelihood, optimum: Optimum) -> tuple[str, ...]:
    """The estimates that lie far out on a plateau, where the data cannot tell their size."""

    def is_flat(name: str) -> bool:
        """Whether the profile likelihood is as high at about a fifth of the estimate."""
        z = search.axes[name].coordinate(optimum.values[name])
        held = {name: search.axes[name].value(z - 1.5 * np.sign(z))}
        rest = search.holding(held)
        others = rest.mode(np.array([[optimum.values[k] for k in rest.axes]])) if rest.axes else {}
        best = {key: np.float64(value) for key, value in optimum.values.items()}
        with np.errstate(all="ignore"):
            return bool(search.function(**best) - rest.function(**others) < _PLATEAU)

    return tuple(
        name
        for name, axis in search.axes.items()
        if not (axis.domain.search or axis.by_ratio or name in optimum.on_edge)
        and math.isinf(axis.domain.high - axis.domain.low)
        and abs(axis.coordinate(optimum.values[name])) > _FAR
        and is_flat(name)
    )


def _other_starts(problem: Likelihood, starts: Floats) -> Floats:
    """Points that crowd towards the ends and the middle of each axis."""
    near = np.array([0.003, 0.01, 0.03, 0.1])
    shares = np.concatenate([near, [0.45, 0.49, 0.51, 0.55], 1 - near])
    low, high = problem.box()
    z = low + trial_points([shares] * len(low), limit=150) * (high - low)
    others = np.column_stack(list(problem.values(z).values()))
    if len(low) == 1:
        return others
    one_moved = np.eye(len(low), dtype=bool)[np.arange(len(others)) % len(low)]
    return np.vstack([others, np.where(one_moved, others, starts[0])])


def _is_peak(search: Likelihood, optimum: Optimum) -> bool:
    """Whether the likelihood falls along each axis before its formula fails."""
    z = search.coordinates(np.array(list(optimum.values.values())))

    def height(point: Floats) -> float:
        values = search.values(np.clip(point, *search.box()))
        feasible = min(search.constraints(**values), default=0) >= -1e-9
        return float(search.function(**values)) if feasible else -np.inf

    with np.errstate(all="ignore"):
        top = height(z)
        for direction in np.concatenate([np.eye(len(z)), -np.eye(len(z))]):
            for step in (0.001, 0.004, 0.016, 0.064):
                change = height(z + step * direction) - top
                if not change < 0.01:
                    return False
                if change < -0.01:
                    break
    return True
