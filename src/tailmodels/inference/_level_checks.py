"""What is doubtful about levels, whichever model gave them, at one site or at many."""

import attrs
import numpy as np
from scipy import special

from tailmodels.core._caveats import Caveat, Caveats, warning
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._summary import show
from tailmodels.core._types import Bools, Floats, Value
from tailmodels.inference._curve_batch import CurveBatch
from tailmodels.inference._curves import LevelResult
from tailmodels.inference._distributions import Function, signed

#: How many times the error of the fit must shorten a period before the user is told.
_DISCORD = 30
#: An upper end is close to a level if it adds less than this share of the way from the median.
_ROOM = 0.15
#: Sites whose caveats are worded, which may take a posterior each. A message quotes only one.
_WORDED = 4


@attrs.frozen
class Observed:
    """What the checks know of the data. For many sites, the numbers have an entry a site."""

    name: object = ""
    #: Unless it is known, no level is doubted for being negative.
    least: Value = np.nan
    #: Unless it is known, no level is doubted for being near the curve's upper end.
    record: Value = np.nan


def curve_caveats(result: LevelResult, observed: Observed) -> Caveats:
    """Warnings of one site's levels that are infinite, negative or near the end of its curve."""
    curve = result.curves
    if result.query.asks_period:
        yield from _ruled_out_caveats(result)
        return
    yield from range_caveats(_estimates(result), observed)
    if _may_be_capped(result) and not np.isnan(observed.record):
        yield from end_caveats(curve.end(), curve.best_levels, result.levels, observed.record)


@np.errstate(all="ignore")
def batch_caveats(
    batch: CurveBatch, result: LevelResult, observed: Observed
) -> dict[int, list[Caveat]]:
    """``curve_caveats`` by site, the worst first."""
    query, curves, count = result.query, result.curves, len(result.levels)
    least, record = (np.broadcast_to(v, len(batch)) for v in (observed.least, observed.record))
    if query.asks_period:
        badness = np.where(_is_suspect(result), 1 / result.chances, 0).max(axis=0)
    else:
        levels = _estimates(result)
        impossible = (np.isinf(levels) | (levels < 0) & (least >= 0)).any(axis=(0, 1))
        badness = 2 * impossible
        if _may_be_capped(result):
            badness += near_end(curves.end(), curves.best_levels, result.levels).any(axis=0)

    def worded(site: int) -> list[Caveat]:
        own = result.at_site(site, batch.curve_at(site, query.tail, count))
        return list(curve_caveats(own, Observed(observed.name, least[site], record[site])))

    order = np.argsort(-badness, kind="stable")[: np.count_nonzero(badness)].tolist()
    heard = {site: worded(site) for site in order[:_WORDED]}
    return {site: heard[order[min(i, _WORDED - 1)]] for i, site in enumerate(order)}


def range_caveats(levels: Floats, observed: Observed) -> Caveats:
    """Warnings of levels that are infinite, or negative though no value was."""
    if np.isinf(levels).any():
        text = "A level is infinite, as the fitted tail is too heavy. Set `shape_prior`."
        yield warning(text, "extrapolation", AssumptionWarning)
    if observed.least >= 0 and np.any(levels < 0):
        yield warning(
            f"A level is negative, though no value of {observed.name!r} is. If it cannot be, read "
            "the level as 0, or use a family of positive values, such as LogPearson3Margin.",
            "extrapolation",
            AssumptionWarning,
        )


def end_caveats(end: Value, isf: Function, levels: Floats, record: Value) -> list[Caveat]:
    """A warning if a fitted distribution ends just above a level. Its end may differ by level."""
    if not (near := near_end(end, isf, levels)).any():
        return []
    end = np.broadcast_to(end, near.shape)[near][0]
    text = (
        f"The fit has an upper end at {show(end)}, against a record of {show(record)}. "
        "So it rules out larger values, and its long return levels are probably too low. Use "
        "`design_level`, which allows for the error of that end, or FrequencyAnalysis."
    )
    return [warning(text, "extrapolation", AssumptionWarning)]


def near_end(end: Value, isf: Function, levels: Floats) -> Bools:
    """Whether a distribution's upper end is close above each level."""
    if np.min(end) == np.inf:
        return levels > end
    middle = isf(np.full(1, 0.5))
    # Floods span orders of magnitude, so a positive quantity is judged by ratios.
    by_ratio = np.log(end / levels) / np.log(levels / middle)
    room = np.where(middle > 0, by_ratio, (end - levels) / (levels - middle))
    return (levels > middle) & (room < _ROOM)


def pvalues_of_largest(expected: Floats, n: Value = np.inf, first: int = 1) -> Floats:
    """The chances that a record's largest values are at least as large as they are.

    ``expected`` is how many of its ``n`` values the fit expects above each of them, along the last
    axis and from the rank ``first`` down. The peaks of a Poisson process have an infinite ``n``.
    """
    rank = first + np.arange(expected.shape[-1])
    if np.all(np.isinf(n)):
        return special.gammainc(rank, expected)
    return special.betainc(rank, n + 1 - rank, expected / n)


def _estimates(result: LevelResult) -> Floats:
    """The levels that were asked for, stacked. The best estimate speaks for its interval."""
    asked = [result.columns[name] for name in ("return_level", "design_level") if name in result]
    return np.array(asked or [result.levels])


def _may_be_capped(result: LevelResult) -> bool:
    return "return_level" in result and result.query.tail == "upper"


def _is_suspect(result: LevelResult) -> Bools:
    if result.query.predictive or not (vast := result.chances < 1e-4).any():
        return np.zeros(result.chances.shape, bool)
    has_end = np.isfinite(result.curves.end())
    return vast & np.isfinite(result.levels) & ((result.chances == 0) | has_end)


def _ruled_out_caveats(result: LevelResult) -> Caveats:
    """A warning for a return period that is infinite, or vast only because the fit has an end."""
    if not (suspect := _is_suspect(result)).any():
        return
    tail = result.query.tail
    fair = np.nan_to_num(result.curves.design_chances(signed(result.levels, tail)))
    if not (suspect := suspect & (fair >= _DISCORD * result.chances)).any():
        return
    at = np.argmax(np.where(suspect, fair, -1))
    limit = np.broadcast_to(signed(np.asarray(result.curves.end()), tail), suspect.shape)[at]
    where = f"has its {tail} end at {show(limit)}" if np.isfinite(limit) else "rules it out"
    period = show(result.periods[at]) if result.chances[at] else "infinite"
    cure = (
        "But that is uncertain. Allowing for the error of the fit, with `predictive=True`, the "
        f"period is {show(result.query.periods_at(fair)[at])}: use that."
        if fair[at] > 1e-9
        else "If such a value can occur, use another family."
    )
    text = f"The return period of {show(result.levels[at])} is {period}, as the fit {where}. {cure}"
    yield warning(text, "extrapolation", AssumptionWarning)
