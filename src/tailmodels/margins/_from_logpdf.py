"""The distributions of a family that is known by its density.

The cdf is the density's integral, over panels that spread out from the mode and are halved until
two rules agree on each. So the panels find ends, kinks and poles by themselves.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from tailmodels.core._types import Bools, Floats
from tailmodels.margins._distributions import Distributions
from tailmodels.numerics._quadrature import gauss_rule
from tailmodels.numerics._roots import solve_increasing
from tailmodels.numerics._types import Ints

#: A log density of many sets. Its second argument says which set each point belongs to.
Density = Callable[[Floats, Ints], Floats]

_SPARSE = np.arange(120, 990, 48)
_DISTANCES = 2.0 ** np.concatenate([-_SPARSE[::-1], np.arange(-80, 81, 2), _SPARSE])
_OFFSETS = np.concatenate([-_DISTANCES[::-1], [0.0], _DISTANCES])
_NEAR = 1 + np.outer([-1, 1], 2.0 ** np.arange(-30, 0, 2.5)).ravel()
#: Lobatto's rule sees a jump beside the edge of a panel, which Gauss's would miss.
_LOBATTO = np.array([-1, *legendre.Legendre.basis(7).deriv().roots(), 1])
_RIM = (1 + (1 - 1e-10) * _LOBATTO) / 2, 1 / (56 * legendre.Legendre.basis(7)(_LOBATTO) ** 2)
#: The logarithm of a probability that does not matter.
_NOTHING = -45
#: A pole away from 0 hides this much of the integral between neighbouring numbers.
_SLACK = 0.002
_SETS_AT_ONCE = 256


class Panels(NamedTuple):
    """Stretches of the line, sorted by set and position, with the integral on either side."""

    sets: Ints
    low: Floats
    high: Floats
    mass: Floats
    below: Floats
    above: Floats


class DensityDistributions(Distributions):
    """Everything follows from ``_logpdf``. A set whose density is none gives NaN."""

    def cdf(self, x: Floats) -> Floats:
        return self._chance(x, upper=False)

    def sf(self, x: Floats) -> Floats:
        return self._chance(x, upper=True)

    def logpdf(self, x: Floats) -> Floats:
        return self._logpdf(x, self._sets)

    def strict_logpdf(self, x: Floats) -> Floats:
        return np.where(x < self._integral[2][self._sets], -np.inf, self.logpdf(x))

    def derived_ppf(self, q: Floats) -> Floats:
        return self._quantile(q, 1 - q)

    def derived_isf(self, q: Floats) -> Floats:
        return self._quantile(1 - q, q)

    def require_sound(self) -> None:
        if not abs((total := self._integral[1][0]) - 1) < _SLACK:
            raise self.error(
                f"the density of `_logpdf` does not integrate to 1, but to {total:.4g}. Include "
                "its constants, and if the formula goes on beyond the law's ends, state those in "
                "`_support`"
            )

    def _logpdf(self, x: Floats, sets: Ints) -> Floats:
        values = self._call("_logpdf", x, sets)
        if self._ends is not None:
            values = np.where(
                (x >= self._ends[0][sets]) & (x <= self._ends[1][sets]), values, np.nan
            )
        return np.where(np.isnan(values), -np.inf, values)

    @functools.cached_property
    def _integral(self) -> tuple[Panels, Floats, Floats]:
        """The panels of all sets, each set's total, and the level below which it has none."""
        count = self._sets.size
        marks = np.column_stack([np.zeros(count), *self._flat.values(), *(self._ends or ())])
        marks, floor = np.where(np.isfinite(marks), marks, 0.0), np.full(count, -np.inf)

        def density(x: Floats, sets: Ints) -> Floats:
            values = self._logpdf(x, sets)
            return np.where((x >= floor[sets]) & (values < np.inf), values, -np.inf)

        parts = []
        for sets in np.array_split(np.arange(count), count // _SETS_AT_ONCE + 1):
            edges, heights = _edges(density, sets, marks[sets])
            # A formula that grows without bound below 0, as exp(-x) does, is meant for x > 0.
            growth = np.where(edges < 0, heights + np.log(-edges), -np.inf).max(axis=1)
            floor[sets[growth > 40]] = 0.0
            if (growth > 40).any():
                edges, heights = _edges(density, sets, marks[sets])
            parts.append(_panels(density, sets, edges, heights))
        panels = Panels(*map(np.concatenate, zip(*parts, strict=True)))
        return panels, np.bincount(panels.sets, panels.mass, count), floor

    def _locate(self, sets: Ints, passed: Callable[[Ints], Floats]) -> tuple[Ints, Floats]:
        """The first panel of each set that is not passed, and the set's total if that is 1."""
        panels, total, _ = self._integral
        first, last = (np.searchsorted(panels.sets, sets, side) for side in ("left", "right"))
        last = last - 1
        while (first < last).any():
            middle = (first + last) // 2
            beyond = passed(middle) & (first < last)
            first, last = np.where(beyond, middle + 1, first), np.where(beyond, last, middle)
        return first, np.where(abs(total - 1) < _SLACK, total, np.nan)[sets]

    def _mass(self, x: Floats, at: Ints, upper: bool | Floats) -> Floats:
        """The integral below or above points in these panels."""
        panels = self._integral[0]
        x = np.clip(x, panels.low[at], panels.high[at])
        low, high = np.where(upper, x, panels.low[at]), np.where(upper, panels.high[at], x)
        part = _rule(self._logpdf, low, high, panels.sets[at], gauss_rule(8))
        return np.where(upper, panels.above[at], panels.below[at]) + part

    def _chance(self, x: Floats, upper: bool) -> Floats:
        x, sets = np.broadcast_arrays(x, self._sets)
        at, total = self._locate(sets, lambda i: self._integral[0].high[i] < x)
        return np.minimum(self._mass(x, at, upper) / total, 1)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        """The level with these chances on its two sides, from the smaller of them."""
        below, above, sets = np.broadcast_arrays(below, above, self._sets)
        (panels, total, _), upper = self._integral, above < below
        target = np.where(upper, above, below) * total[sets]
        at, total = self._locate(
            sets,
            lambda i: np.where(
                upper, panels.above[i] > target, panels.below[i] + panels.mass[i] <= target
            ),
        )
        low, width = panels.low, panels.high - panels.low

        def gap(share: Floats, at: Floats, upper: Floats, target: Floats) -> Floats:
            i = at.astype(int)
            return (self._mass(low[i] + share * width[i], i, upper) - target) * (1 - 2 * upper)

        x = low[at] + width[at] * solve_increasing(gap, 0.0, 1.0, at, upper, target) + 0 * total
        if (target == 0).any():
            inner = low[at] + width[at] * np.where(upper, 0, 1)
            return np.where(target == 0, self._end(inner, np.where(upper, 1, -1), sets), x)
        return x

    def _end(self, inner: Floats, outward: Floats, sets: Ints) -> Floats:
        """Where the density stops, beyond points inside. One that merely fades has no end."""

        def goes_on(x: Floats) -> Bools:
            return (self._logpdf(x, sets) > -np.inf) & (x >= self._integral[2][sets])

        outer, tiny = np.full(inner.shape, np.nan), 1e-20 * abs(inner)
        for distance in _DISTANCES[::-1]:
            outer = np.where(goes_on(inner + outward * distance), outer, inner + outward * distance)
        for _ in range(110):
            inside = goes_on(middle := (inner + outer) / 2)
            inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
        fades = np.isnan(outer) | (self._logpdf(inner, sets) < -1e300)
        return np.where(fades, outward * np.inf, np.where(abs(inner) < tiny, 0.0, inner))


def _edges(density: Density, sets: Ints, marks: Floats) -> tuple[Floats, Floats]:
    """Sorted points that spread out from each set's mode, and the log density there."""
    owner, rows = sets[:, None], np.arange(len(sets))
    near = (marks[..., None] * _NEAR).reshape(len(sets), -1)
    x = np.sort(np.hstack([np.tile(_OFFSETS, (len(sets), 1)), near]))
    for _ in range(14):
        mode = x[rows, density(x, owner).argmax(axis=1)][:, None]
        left = np.where(x < mode, x, x[:, :1]).max(axis=1, keepdims=True)
        right = np.where(x > mode, x, x[:, -1:]).min(axis=1, keepdims=True)
        shares = np.linspace(0, 1, 5)
        x = np.hstack([mode + (left - mode) * shares[:0:-1], mode + (right - mode) * shares])
    x = np.sort(np.hstack([mode + _OFFSETS, marks, near[:, : None if len(sets) == 1 else 0]]))
    heights, top = density(x, owner), density(mode, owner)
    # The flat top needs no edges of its own.
    flat = (top - heights < 0.01) & (abs(x - mode) * np.exp(top) < 0.01)
    return np.where(flat, mode, x), np.where(flat, top, heights)


def _panels(density: Density, sets: Ints, edges: Floats, heights: Floats) -> Panels:
    """Halve the stretches between edges until the integral over each is sure."""
    matters = np.maximum(heights[:, 1:], heights[:, :-1]) + np.log(np.diff(edges)) > _NOTHING
    row, at = np.nonzero(matters)
    low, high = edges[row, at], edges[row, at + 1]
    empty = np.flatnonzero(~matters.any(axis=1))
    done = [(empty, *np.zeros((3, len(empty))))]
    for depth in range(100):
        mass, other = (_rule(density, low, high, sets[row], rule) for rule in (gauss_rule(8), _RIM))
        middle = (low + high) / 2
        # Noise in a formula would have every panel halved for ever.
        crowded = np.bincount(row, minlength=len(sets))[row] > 2000
        split = (abs(mass - other) > 1e-9 * mass + 1e-15) & (low < middle) & (middle < high)
        split &= ~crowded & (depth < 99)
        done.append((row[~split], low[~split], high[~split], mass[~split]))
        if not split.any():
            break
        row, middle = np.tile(row[split], 2), middle[split]
        low, high = np.append(low[split], middle), np.append(middle, high[split])
    row, low, high, mass = map(np.concatenate, zip(*done, strict=True))
    order = np.lexsort([low, row])
    row, low, high, mass = row[order], low[order], high[order], mass[order]
    place = np.arange(len(row)) - np.searchsorted(row, row)
    table = np.zeros((len(sets), place.max() + 3))
    table[row, place + 1] = mass
    below, above = table.cumsum(axis=1), table[:, ::-1].cumsum(axis=1)[:, ::-1]
    return Panels(sets[row], low, high, mass, below[row, place], above[row, place + 2])


def _rule(
    density: Density, low: Floats, high: Floats, sets: Ints, rule: tuple[Floats, Floats]
) -> Floats:
    """The integral of the density over each stretch, by nodes and weights on (0, 1)."""
    width = (high - low)[..., None]
    logs = density(low[..., None] + width * rule[0], np.asarray(sets)[..., None])
    return np.exp(np.where(logs < np.inf, logs, -np.inf) + np.log(width)) @ rule[1]
