"""What is doubtful about the levels that a margin is asked for."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from tailmodels.core._caveats import Caveat, Caveats, note, warning
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._summary import show
from tailmodels.core._types import Floats, Value
from tailmodels.inference._laws import Tail, signed
from tailmodels.inference._levels import Answer, tail_caveats
from tailmodels.margins._checks import end_caveats

if TYPE_CHECKING:
    from tailmodels.margins._base import Margin

#: How many times the error of the fit must shorten a period before the user is told.
_DISCORD = 30


def answer_caveats(margin: Margin, answer: Answer) -> Caveats:
    """Every caveat of a margin's own answer."""
    chances, tail, side = answer.chances, answer.tail, margin._side(answer.tail)
    with_error = answer.method in ("design_level", "confidence_interval")
    best = signed(side._best_levels(chances), tail) if with_error else answer.levels
    yield from period_caveats(margin, tail)
    yield from (beyond_reach := list(margin._reach_caveats(chances, tail)))
    yield from censored_caveats(margin, best, tail)
    if margin.is_fitted and margin._n_estimated() and not beyond_reach:
        if answer.method == "return_period":
            end = _end(margin, tail)
            yield from ruled_out_caveats(
                answer, lambda x: side._laws().chance(signed(x, tail)), end
            )
        else:
            yield from _impossible_levels(margin, best if answer.coverage else answer.levels, tail)
        if answer.method == "return_level" and tail == "upper" and margin.free_params:
            yield from end_caveats(margin._distributions(), best, margin._x[-1])
    if not with_error:
        return
    if "_posterior_" in vars(margin):
        yield from margin._posterior_.caveats()
    if not margin._n_estimated() and not hasattr(margin._learn, "is_derived"):
        yield warning(
            f"The error of what {type(margin).__name__} learns in `_learn` is left out, "
            "so its intervals have no width. Declare those quantities as parameters.",
            "formula",
            AssumptionWarning,
        )
    if answer.coverage is None or not margin._n_estimated():
        return
    yield from margin._limit_caveats(chances, answer.coverage, tail)
    if answer.coverage >= 0.8 and (answer.levels == best).any():
        (low, high), best = side._laws().interval(chances, answer.coverage), signed(best, tail)
        if (np.maximum(low - best, best - high) > 0.02 * (high - low)).any():
            yield warning(
                "The estimate lies outside the range that the likelihood and the prior support, "
                "so the interval was widened to hold it. Trust `design_level` more, or set "
                '`shape_prior` with method="ml".',
                "misfit",
            )


def level_caveats(margin: Margin, levels: Floats, tail: Tail) -> list[Caveat]:
    """The caveats of levels in the unit of the data, for a model that rests on this margin."""
    return [*censored_caveats(margin, levels, tail), *_impossible_levels(margin, levels, tail)]


def ruled_out_caveats(
    answer: Answer, chance_with_error: Callable[[Floats], Floats], end: Value = np.inf
) -> list[Caveat]:
    """A warning for a return period that is infinite, or vast only because the fit has an end.

    ``chance_with_error`` takes the answer's levels, and gives a year's chance of passing each
    under the error of the fit. It is called only where a period is long.
    """
    suspect = (answer.chances == 0) | (np.isfinite(end) & (answer.chances < 1e-4))
    if not (suspect := suspect & np.isfinite(answer.levels)).any():
        return []
    fair = np.nan_to_num(chance_with_error(answer.levels))
    if not (suspect := suspect & (fair >= _DISCORD * answer.chances)).any():
        return []
    at = np.argmax(np.where(suspect, fair, -1))
    columns = np.broadcast_arrays(suspect, answer.levels, answer.chances, fair, end)
    level, chance, fair, end = (column.flat[at] for column in columns[1:])
    where = f"has its {answer.tail} end at {show(end)}" if np.isfinite(end) else "rules it out"
    period = show(1 / chance) if chance else "infinite"
    cure = (
        f"But that is uncertain. Allowing for the error of the fit, as `design_level` does, the "
        f"period is {show(1 / fair)}: use that."
        if fair > 1e-9
        else "If such a value can occur, use another family."
    )
    text = f"The return period of {show(level)} is {period}, as the fit {where}. {cure}"
    return [warning(text, "extrapolation", AssumptionWarning)]


def _end(margin: Margin, tail: Tail) -> float:
    distributions = margin._distributions()
    return float((distributions.isf if tail == "upper" else distributions.ppf)(np.zeros(1))[0])


def range_caveats(levels: Floats, name: object, positive: bool) -> Caveats:
    """Warnings of levels that are infinite, or negative though no value was."""
    if np.isinf(levels).any():
        text = "A level is infinite, as the fitted tail is too heavy. Set `shape_prior`."
        yield warning(text, "extrapolation", AssumptionWarning)
    if positive and np.any(levels < 0):
        yield warning(
            f"A level is negative, though no value of {name!r} is. If it cannot be, read the level "
            "as 0, or use a family of positive values, such as LogPearson3Margin.",
            "extrapolation",
            AssumptionWarning,
        )


def _impossible_levels(margin: Margin, levels: Floats, tail: Tail) -> Caveats:
    if not margin.is_fitted:
        return
    values = margin._data.values
    yield from range_caveats(levels, margin.name_, positive := values.min() >= 0)
    unasked = margin.zeros == "auto" and not (margin.zero_share_ or margin.n_censored_)
    zeros = int((values == 0).sum())
    if tail == "lower" and positive and unasked and margin.free_params and zeros > 1:
        yield warning(
            f"{zeros} of the {len(values)} values are 0, which {type(margin).__name__} takes as "
            'values like any other. If they are dry years, set zeros="share".',
            "assumption",
        )


def censored_caveats(margin: Margin, levels: Floats, tail: Tail) -> list[Caveat]:
    """A warning of levels among the values that ``censor_below`` hides."""
    limit = margin.censor_below_ if margin.is_fitted else None
    if limit is None or not margin.n_censored_ or not np.any(levels < limit):
        return []
    cure = 'For low flows, leave `censor_below` out, and for dry years set zeros="share"'
    text = (
        f"A level lies below {limit:.4g}, where `censor_below` hides the data from the "
        f"fit. {cure if tail == 'lower' else 'Read so common a level off the data'}."
    )
    return [warning(text, "extrapolation", AssumptionWarning)]


def period_caveats(margin: Margin, tail: Tail) -> list[Caveat]:
    """Warnings if the values are minima and the tail is the upper, or are not one a year."""
    return [*tail_caveats(tail, margin._usual_tail() == "lower"), *rate_caveats(margin)]


def counts_values(margin: Margin) -> bool:
    """Whether nothing suggests years: the values have no dates, and the law is not of maxima."""
    sampling = margin._sampling_
    return sampling is not None and sampling.source == "assumed" and not margin._describes_maxima


def rate_caveats(margin: Margin) -> list[Caveat]:
    """A warning if the margin's values are not one a year, so that its periods are not years."""
    sampling = margin._sampling_ if margin.is_fitted else None
    if sampling is None:
        return []
    if sampling.source == "assumed":
        doubtful = any(text.severity == "warning" for text in sampling.caveats)
        if counts_values(margin):
            text = (
                "The return period of this margin counts values, since they have no dates. For "
                "periods of time, use PeaksOverThreshold, and give it the length of the record."
            )
            return [warning(text, "rate", AssumptionWarning) if doubtful else note(text, "rate")]
        if not doubtful:
            return []
        said, rate = "values, and these do not look like one a year", "the values a year"
    else:
        per_year = margin.n_ / sampling.years  # a GPD leaves out the values below its threshold
        if abs(per_year - 1) < 0.02:
            return []
        what = "events" if sampling.kind == "peaks" else "values"
        if sampling.kind == "series" and abs(per_year / sampling.per_year - 1) < 1e-6:
            names = {365: "days", 360: "days", 12: "months", 52: "weeks", 8766: "hours"}
            what = names.get(round(per_year), "time steps")
        said, rate = f"{what}, not years: the data have {per_year:.4g} a year", f"{per_year:.4g}"
    cure = (
        f"For years, multiply the period by {rate}, or use PeaksOverThreshold"
        if sampling.kind != "series"
        else "For years, fit the margin to `annual_extremes`, or use PeaksOverThreshold"
    )
    text = f"The return period of this margin counts {said}. {cure}."
    return [warning(text, "rate", AssumptionWarning)]
