"""From rows to storms: the extremal index of an event or a response, as a function of its level.

The index is the one that gives the year's maximum its distribution. So seasons need no treatment,
and neither dates nor a length of storms are needed.
"""

import functools

import attrs
import numpy as np
from scipy import special

from tailmodels.core._ranks import ranks
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Ints
from tailmodels.models.threshold._index import IndexCurve

#: As the Markov model's, but slower: that one is measured within runs, and this over a year.
_FADING = 1 / 12
#: The index is measured up to the level that so many storms pass: one a year, within these limits.
_FEWEST_STORMS, _ENOUGH_STORMS = 10, 30
#: Where hardly a year stays below a level, the windows are shortened until this share of them does.
_CALM_SHARE = 0.15
#: Between the directions in which the index is measured, in log odds.
_STEP, _FARTHEST = 2.0, 12.0
_LOG_CHANCES = np.linspace(-40, 0, 161)


@storable
@attrs.frozen(eq=False, slots=False)
class Storms:
    """Successive rows, of which one storm may fill several."""

    values: Floats
    per_year: float

    def of_response(self, responses: Floats) -> IndexCurve:
        """The index of a function of the rows. Where it is flat, the rarer row counts as higher."""
        return _index(np.lexsort([-self._severities, -responses]), self.per_year)

    def of_events(self, chances: Floats, kind: str) -> list[IndexCurve]:
        """The index of the event beyond each point, from the variables' own chances (m, d).

        An event keeps its direction as it is lowered into the record: the differences between the
        log odds of its variables. A Kendall event needs all variables to be high, wherever it lies.
        """
        odds = special.logit(np.clip(chances, 1e-300, 1 - 1e-16)) * (kind != "kendall")
        leading = odds.max(axis=1) if kind == "or" else odds.min(axis=1)
        if kind == "or":  # the commonest variable leads, and of an AND event the rarest
            odds, leading = -odds, -leading
        steps = np.minimum(odds - leading[:, None], _FARTHEST) / _STEP
        return [self._between(point, kind == "or") for point in steps]

    def maxima(self, responses: Floats) -> Floats:
        """The largest response in each year's worth of rows."""
        return np.maximum.reduceat(
            responses, np.arange(0, len(responses), self.per_year).astype(int)
        )

    def event_rates(self, chances: Floats, rates: Floats) -> Floats:
        """The rates of storms, from those of simulated rows and then of any ordinary ones."""
        severities = np.zeros(len(rates))
        severities[: len(chances)] = -np.log(chances).sum(axis=1)
        order, index = np.argsort(-severities), self.of_response(self._severities)
        beyond = storm_chances(index, np.cumsum(rates[order]) / self.per_year)
        return self.per_year * np.diff(beyond, prepend=0)[np.argsort(order)]

    @functools.cached_property
    def _odds(self) -> Floats:
        """The log odds of a lower value, with one row a variable."""
        return np.ascontiguousarray(special.logit(ranks(self.values) / (len(self.values) + 1)).T)

    @property
    def _severities(self) -> Floats:
        return np.logaddexp(0, self._odds).sum(axis=0)

    @functools.cached_property
    def _known(self) -> dict[tuple[bool, bytes], Floats]:
        return {}

    def _between(self, steps: Floats, either: bool) -> IndexCurve:
        """Linear between the whole steps around a direction, so that periods have no jumps."""
        parts, whole = np.modf(steps)
        cuts = np.unique(np.append(parts, [0, 1]))
        corners = [self._along(whole + (parts > cut), either) for cut in cuts[:-1]]
        return IndexCurve(_LOG_CHANCES, np.diff(cuts) @ np.array(corners))

    def _along(self, steps: Floats, either: bool) -> Floats:
        if (key := (either, steps.tobytes())) not in self._known:
            shifts = _STEP * steps[:, None]
            series = (self._odds - shifts).max(0) if either else (self._odds + shifts).min(0)
            index = _index(np.argsort(-series), self.per_year)
            self._known[key] = np.log(index.at(np.exp(_LOG_CHANCES)))
        return self._known[key]


def storm_chances(index: IndexCurve, chances: Floats) -> Floats:
    """The chances that a row begins a storm above the levels that rows pass with these chances."""
    return chances * index.at(chances)


def row_chances(index: IndexCurve, chances: Floats) -> Floats:
    """The inverse of ``storm_chances``."""
    return chances / IndexCurve(index.log_chances + index.log_indices, index.log_indices).at(
        chances
    )


def _index(order: Ints, per_year: float) -> IndexCurve:
    """From the positions of the rows, the highest first."""
    n = len(order)
    counts = np.unique(np.geomspace(min(5, n / 4), n / 4, 20).astype(int).clip(1))
    longest = max(min(per_year, n / 5), 1)
    storms = np.maximum.accumulate([_storms(np.sort(order[:k]), n, longest) for k in counts])
    enough = np.clip(n / per_year, _FEWEST_STORMS, _ENOUGH_STORMS)
    highest = np.exp(np.interp(np.log(enough), np.log(storms), np.log(counts)))
    kept = np.append(counts[counts > highest][::-1], highest)
    indices = np.exp(np.interp(np.log(kept), np.log(counts), np.log(storms / counts).clip(max=0)))
    return IndexCurve.fading(kept / n, indices, max(per_year / 365.25, 1), _FADING)


def _storms(times: Ints, n: int, longest: float) -> float:
    """The number of storms that leaves as many windows calm as these exceedances do.

    This is the estimator of sliding blocks (Robert, Segers and Ferro 2009).
    """
    gaps = np.sort(np.diff(times, append=times[0] + n))[::-1]
    calm = np.cumsum(gaps) - gaps * np.arange(1, len(gaps) + 1)
    window = min(longest, np.interp(_CALM_SHARE * n, np.append(calm, n), np.append(gaps, 0)))
    return float(-np.log(np.maximum(gaps - window, 0).sum() / n) * n / window)
