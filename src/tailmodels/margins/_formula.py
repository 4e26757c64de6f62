"""The support, density and quantiles of a family that gives only its cdf, typed as printed.

Outside its support such a formula gives NaN, or worse, something that looks like a probability:
1 - exp(-x²) does so below 0. The law is the one stretch on which the formula rises from 0 to 1.
"""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from tailmodels.core._types import Floats, Value
from tailmodels.numerics._derivatives import difference_terms, exact_terms
from tailmodels.numerics._roots import solve_increasing
from tailmodels.numerics._types import Bools, Ints

#: A formula of one set of parameters.
Cdf = Callable[[Any], Any]
#: A formula of many sets. Its second argument says which set each point belongs to.
Cdfs = Callable[[Floats, Ints], Floats]

_POWERS = 2.0 ** np.concatenate(
    [np.arange(-990, -60, 30), np.arange(-60, 60, 0.25), np.arange(60, 991, 30)]
)
_NEAR = 2.0 ** np.arange(-44, 4, 0.5)
_STEPS = np.array(
    [0.03, 0.1, 0.2, 0.35, 0.6, 1, 1.6, 2.5, 4, 6.5, 10, 20, 50, 300, 1e4, 1e7, 1e14, 1e40, 1e150]
)
#: Distances from the body, in widths, at which the formula is inspected.
_OFFSETS = np.concatenate([-_STEPS[::-1], [0.0], _STEPS])
_MIDDLE = len(_STEPS)
_ROUNDING = 1e-12
CANCELS = "Write (1 + a)**b as np.exp(b * np.log1p(a)), and 1 - np.exp(a) as -np.expm1(a)"
_NEVER_RISES = (
    "never rises from 0 to 1. Usually a parameter is at a value where the formula is 0/0 or "
    "1**inf: write that limit with np.where, or use a value beside it. If the formula is right, "
    "state its ends in `_support`"
)


class Fault(Exception):
    """The formula describes no distribution. The message says how, and the usual cure."""


@attrs.frozen
class FormulaGrid:
    """The formula at points that spread out from the body of each law, one row a law."""

    points: Floats
    levels: Floats
    width: Floats
    #: The outermost nodes up to which the formula is a rising probability.
    first: Ints
    last: Ints

    @classmethod
    def around(cls, cdf: Cdfs, body: Floats, width: Floats) -> "FormulaGrid":
        """The grid of each law, from a point in its body. NaN there makes all results NaN."""
        points = body[:, None] + width[:, None] * _OFFSETS
        levels = cdf(points, np.arange(len(body))[:, None])
        valid = _is_probability(levels)
        sound = valid[:, 1:] & valid[:, :-1] & (np.diff(levels) >= -_ROUNDING)
        below = np.logical_and.accumulate(sound[:, _MIDDLE - 1 :: -1], axis=1).sum(axis=1)
        above = np.logical_and.accumulate(sound[:, _MIDDLE:], axis=1).sum(axis=1)
        return cls(points, levels, width, _MIDDLE - below, _MIDDLE + above)

    def side(self, cdf: Cdfs, x: Floats, sets: Ints, levels: Floats) -> Floats:
        """-1 below the support, 0 inside it and 1 above it, given the formula's levels at x."""

        first, last, body = self.first[sets], self.last[sets], self.points[sets, _MIDDLE]
        outside, near = ~_is_probability(levels), np.zeros((), bool)
        for end, outward in ((first, -1), (last, 1)):
            inner, outer = np.clip([end - outward, end + outward], 0, 2 * _MIDDLE)
            inner = np.where(end == _MIDDLE, end, inner)
            outside = outside | (outward * (x - self.points[sets, outer]) >= 0)
            # An end lies within a node of the last sound one. There the formula must carry on.
            for node in (end, inner):
                beyond = (outward * (x - self.points[sets, node]) > 0) & (outer != end)
                turned = outward * (levels - self.levels[sets, node]) < -_ROUNDING
                outside, near = outside | (beyond & turned), near | beyond
        near = near & ~outside
        if near.any():
            at, own, centre = (np.broadcast_to(a, near.shape)[near] for a in (x, sets, body))
            # The short step finds a turn sharply, and the long one shows through rounding.
            closer = cdf(at + np.array([[1e-7], [1e-3]]) * (centre - at), own)
            outside[near] = ~((levels[near] - closer) * np.sign(at - centre) >= -1e-16).all(axis=0)
        return np.where(outside, np.sign(x - body), 0 * body)

    def bounded(self, cdf: Cdfs, x: Floats, sets: Ints) -> Floats:
        """The formula inside the support, 0 below it and 1 above it."""
        levels = cdf(x, sets)
        side = self.side(cdf, x, sets, levels)
        return np.where(side == 0, np.clip(levels, 0, 1), (side + 1) / 2)

    def solve(self, function: Cdfs, targets: Floats, sets: Ints) -> Floats:
        """The least x at which a function that rises through each support reaches its target."""
        shape = np.broadcast_shapes(targets.shape, sets.shape)
        targets, sets = (np.broadcast_to(a, shape).ravel() for a in (targets, sets))
        table = function(self.points, np.arange(len(self.points))[:, None])
        above = np.clip((table[sets] < targets[:, None]).sum(axis=1), 1, 2 * _MIDDLE)

        def root(centre: Floats, unit: Floats, low: Value, high: Value, at: Ints) -> Floats:
            def gap(t: Floats, i: Floats) -> Floats:
                i = i.astype(int)
                found = function(centre[i] + unit[i] * np.sinh(t), sets[at[i]]) - targets[at[i]]
                # Seek the left end of a flat stretch, which only a level of 0 or 1 is likely in.
                return np.where((found == 0) & (targets[at[i]] % 1 == 0), 1e-300, found)

            ends = np.arcsinh(low), np.arcsinh(high)
            t = solve_increasing(gap, *ends, np.arange(len(at)), tolerance=1e-14)
            return centre + unit * np.sinh(t)

        body, width = self.points[sets, _MIDDLE], self.width[sets]
        x = root(body, width, _OFFSETS[above - 1], _OFFSETS[above], np.arange(len(sets)))
        # Near 0 a number has more digits than its distance from the body.
        tiny = np.flatnonzero(abs(x) < 1e-7 * width)
        if len(tiny):
            x[tiny] = root(0 * x[tiny], 1e-200 * width[tiny], -2e193, 2e193, tiny)
        return x.reshape(shape)


def log_density(cdf: Cdf, x: Floats, confirm: bool) -> Floats:
    """The log of the cdf's slope: -inf where it is no rising probability.

    With ``confirm``, for parameters that were not inspected, it is NaN where digits cancel.
    """
    terms = exact_terms(cdf, x, 1.0, 1)
    if terms is None:
        # A rough slope gives the distance over which the cdf changes, in any unit.
        level, step = cdf(x), 1e-6 * abs(x) + 1e-9 * (x == 0)
        rough = (cdf(x + step) - cdf(x - step)) / (2 * step)
        width = np.fmin(np.minimum(level, 1 - level) / rough / 5, 1e9 * step)
        terms = [level, difference_terms(cdf, x, width, 1)[1] / width]
    level, slope = terms
    rising = (level >= 0) & (level <= 1) & (slope > 0)
    if not confirm:
        return np.where(rising, np.log(slope), -np.inf)
    # Where 1 + tiny rounds to 1, the cdf stands still while its derivative claims a steep slope.
    # A fit would climb that false hill, so a small step towards the body must confirm the slope.
    rise = 1e-4 * np.maximum(np.minimum(level, 1 - level), 1e-8)
    step = (x + np.copysign(rise / slope, 0.5 - level)) - x
    found = abs(cdf(x + step) - level)
    stalled = (found < 0.05 * abs(step) * slope) & (abs(step) < abs(x) / 2)
    return np.where(rising, np.where(stalled, np.nan, np.log(slope)), -np.inf)


def find_body(cdf: Cdf, landmarks: list[float]) -> tuple[float, float]:
    """A point in the body of one law, and the law's width. ``landmarks`` may lie near the body."""
    around = [mark * (1 + sign * _NEAR) for mark in landmarks for sign in (-1, 1)]
    grid = np.unique(np.concatenate([-_POWERS, [0.0], _POWERS, *around]))
    grid = grid[np.isfinite(grid)]
    table = cdf(grid)
    valid = _is_probability(table)
    sound = valid[1:] & valid[:-1] & (np.diff(table) >= -_ROUNDING)
    edges = np.flatnonzero(np.diff(sound, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    masses, found, faults = table[ends] - table[starts], [], []
    for k in np.argsort(-masses)[:4]:
        if masses[k] > 0.05:
            stretch = slice(starts[k], ends[k] + 1)
            try:
                body, width = _inspect(cdf, grid[stretch], table[stretch])
            except Fault as fault:
                faults.append(fault)
                continue
            # A false branch usually runs on past 0 or 1, where the true one turns back.
            beyond = table[[max(starts[k] - 1, 0), min(ends[k] + 1, len(grid) - 1)]]
            found.append((int((~_is_probability(beyond)).sum()), body, width))
    if not found:
        raise faults[0] if faults else Fault(_NEVER_RISES)
    found.sort()
    if len(found) > 1 and found[0][0] == found[1][0] and abs(found[0][1] - found[1][1]) > width / 9:
        raise Fault(
            f"rises from 0 to 1 both around x = {found[0][1]:.4g} and around x = "
            f"{found[1][1]:.4g}. State the ends of the true stretch in `_support`"
        )
    return found[0][1:]


def follow_body(cdf: Cdfs, count: int, body: float, width: float) -> tuple[Floats, Floats]:
    """The bodies and widths of many laws, sought around those of a similar one; else NaN."""
    bodies, widths = np.full((2, count), np.nan)
    sets = np.arange(count)
    for distance in sorted(np.sinh(np.arange(-24, 25) / 6), key=abs):
        if not len(sets):
            break
        x = np.broadcast_to(body + width * (distance + np.array([0, 1e-4])), (len(sets), 2))
        level, further = cdf(x, sets[:, None]).T
        good = (level > 0.05) & (level < 0.95) & (further > level)
        bodies[sets[good]] = x[0, 0]
        widths[sets[good]] = (1e-4 * width * 4 * level * (1 - level) / (further - level))[good]
        sets = sets[~good]
    return bodies, widths


def _inspect(cdf: Cdf, x: Floats, levels: Floats) -> tuple[float, float]:
    """The body and width of a rising stretch. Raises ``Fault`` unless it is a whole law."""
    for share in (0.5, 0.9, 0.1):  # the first may fall in an atom
        body, width = _crossing(cdf, x, levels, levels[0] + share * (levels[-1] - levels[0]))
        rises = np.diff(cdf(body + max(1e-5 * width, 1e-13 * abs(body)) * np.arange(9)))
        if rises.min() > 0.8 * rises.max() > 0:
            break
    else:
        raise Fault(
            f"rises in jumps around x = {body:.4g}, as it does when digits cancel. {CANCELS}"
        )
    grid = FormulaGrid.around(lambda points, _: cdf(points), np.array([body]), np.array([width]))
    for node, outward, whole in ((grid.first[0], -1, 0), (grid.last[0], 1, 1)):
        end, level = grid.points[0, node], grid.levels[0, node]
        if abs(level - whole) < 0.002:
            continue
        if 0 < node < 2 * _MIDDLE:
            inner = node if node == _MIDDLE else node - outward
            points = grid.points[0]
            end, level = _last_sound(cdf, points[inner], points[node + outward], whole)
        dry_spell = not whole and abs(end) < 1e-9 * width  # an atom at 0
        if abs(level - whole) >= 0.002 and not dry_spell:
            raise Fault(
                f"{'starts' if whole == 0 else 'stops rising'} at {level:.3g}, near x = {end:.4g}, "
                f"and not at {whole}. Check it against its source, and look there for NaN, such as "
                "a power of a negative number"
            )
    return body, width


def _crossing(cdf: Cdf, x: Floats, levels: Floats, target: float) -> tuple[float, float]:
    """Where a rising table passes a level, and the inverse of the slope there."""
    for _ in range(8):
        k = int(np.clip((levels < target).sum(), 1, len(x) - 1))
        span, rise = x[k] - x[k - 1], levels[k] - levels[k - 1]
        body = x[k] - span * (levels[k] - target) / rise
        if rise < 0.03:
            break
        x = np.linspace(x[k - 1], x[k], 65)
        levels = cdf(x)
    return float(body), float(span / rise * 4 * target * (1 - target))


def _last_sound(cdf: Cdf, inner: float, outer: float, whole: int) -> tuple[float, float]:
    """The last point, and its level, up to which the formula still moves towards ``whole``."""
    history = []
    for _ in range(9):
        x = np.linspace(inner, outer, 65)
        levels = cdf(x)
        sound = _is_probability(levels[1:]) & (np.diff(levels) * (2 * whole - 1) >= -_ROUNDING)
        k = int(np.logical_and.accumulate(sound).sum())
        inner, outer = x[max(k - 1, 0)], x[min(k + 1, 64)]
        history.append(float(levels[k]))
        if abs(history[-1] - whole) < 0.002:
            break
    # Beside a pole of the density, the level is still on its way when the digits run out.
    on_its_way = len(history) == 9 and abs(history[-1] - history[-4]) > 1e-3
    return float(x[k]), whole if on_its_way else history[-1]


def _is_probability(levels: Floats) -> Bools:
    return (levels >= -1e-15) & (levels <= 1 + 1e-15)
