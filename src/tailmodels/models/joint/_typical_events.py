"""The event that stands for all those which bring a response to one level.

It is their mean on the scale of normal scores, moved onto the level. The event of highest density
would do for two variables, but among many it lies far from all that happen.
"""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import special

from tailmodels.core._types import Bools, Floats, Ints
from tailmodels.numerics._roots import solve_increasing

#: The events of a level are those whose rates are within this factor of its own, or else so many.
_BAND, _FEWEST = 2.0, 32
#: The multiples of a ray from the usual event at which the level is sought.
_STEPS = np.geomspace(0.25, 4, 33)


@attrs.frozen(eq=False)
class RankedEvents:
    """Simulated events by falling response. Observed ones have NaN for their log odds."""

    values: Floats
    odds: Floats
    responses: Floats
    rates: Floats
    #: From chances to values.
    isf: Callable[[Floats], Floats]

    def typical(self, rank: int, respond: Callable[[Floats], Floats] | None) -> Floats:
        """One with the response of this rank. Without ``respond``, it is only near that."""
        near, level = self._of_level(rank), self.responses[rank]
        if not len(near):
            return self.values[rank]
        scores, rates = self._scores(near), self.rates[near]
        mean = np.average(scores, axis=0, weights=rates)
        if respond is None:
            closest = np.argsort(abs(near - rank))[:_FEWEST]
            return self.values[near[closest[np.argmin(_distances(scores[closest], mean))]]]
        drawn = ~np.isnan(self.odds[:, 0])
        usual = np.average(self._scores(drawn), axis=0, weights=self.rates[drawn])

        def onto(points: Floats) -> tuple[Floats, Floats]:
            return self._onto(respond, level, usual, points)

        moved, values = onto(mean[None])
        if len(moved) and np.average(_severity(scores) < _severity(moved), weights=rates) < 0.8:
            return values[0]
        # Where any one of several variables can bring the level about, the mean has all high.
        leads = scores.argmax(axis=1)
        shares = np.bincount(leads, rates)
        led = leads == np.argmax(shares > 0.7 * shares.max())
        mean = np.average(scores[led], axis=0, weights=rates[led])
        moved, values = onto(mean[None])
        if not len(moved):  # the response jumps over the level on that ray
            others = scores[np.argsort(_distances(scores, mean))[:_FEWEST]]
            moved, values = onto(np.vstack([(others + mean) / 2, others]))
        return values[np.argmin(_distances(moved, mean))] if len(moved) else self.values[rank]

    def _of_level(self, rank: int) -> Ints:
        beyond = np.cumsum(self.rates)
        near = self.responses == self.responses[rank]
        if near.sum() < _FEWEST:
            near = abs(np.log(beyond / beyond[rank])) < np.log(_BAND)
            near[max(rank - _FEWEST // 2, 0) : rank + _FEWEST // 2] = True
        return np.flatnonzero(near & ~np.isnan(self.odds[:, 0]))

    def _scores(self, rows: Ints | Bools) -> Floats:
        return -special.ndtri(special.expit(self.odds[rows]))

    def _onto(
        self, respond: Callable[[Floats], Floats], level: float, usual: Floats, points: Floats
    ) -> tuple[Floats, Floats]:
        """The scores and values at which rays through these points meet the level, if they do."""
        paths = usual + _STEPS[:, None] * (points - usual)[:, None]
        values = self.isf(special.ndtr(-paths).reshape(-1, len(usual)))
        gaps, values = respond(values).reshape(len(points), -1) - level, values.reshape(paths.shape)
        detours = np.where(gaps[:, :-1] * gaps[:, 1:] <= 0, abs(np.log(_STEPS[:-1])), np.inf)
        rays, at = np.arange(len(points)), detours.argmin(axis=1)
        signs = np.where(gaps[rays, at] > 0, -1, 1)

        def between(table: Floats, parts: Floats, rays: Ints) -> Floats:
            start = table[rays, at[rays]]
            return start + parts[:, None] * (table[rays, at[rays] + 1] - start)

        def gap(parts: Floats, rays: Floats) -> Floats:
            rows = rays.astype(int)
            return (
                signs[rows] * (respond(between(values, parts, rows)) - level)
                if len(rows)
                else parts
            )

        parts = solve_increasing(gap, 0.0, 1.0, rays, tolerance=1e-9)
        met = abs(gap(parts, rays)) <= 1e-6 * abs(gaps[rays, at] - gaps[rays, at + 1])
        return between(paths, parts, rays)[met], between(values, parts, rays)[met]


def _severity(scores: Floats) -> Floats:
    return -special.log_ndtr(-scores).sum(axis=-1)


def _distances(scores: Floats, centre: Floats) -> Floats:
    return ((scores - centre) ** 2).sum(axis=-1)
