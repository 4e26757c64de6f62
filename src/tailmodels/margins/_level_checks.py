"""What is doubtful about the levels that a margin is asked for."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tailmodels.core._caveats import Caveat, Caveats, doubt
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._types import Floats
from tailmodels.inference._laws import Tail, signed
from tailmodels.inference._levels import Answer, tail_doubts
from tailmodels.margins._checks import usual_tail

if TYPE_CHECKING:
    from tailmodels.margins._base import Margin


def answer_caveats(margin: Margin, answer: Answer) -> Caveats:
    """Every caveat of a margin's own answer."""
    chances, tail, side = answer.chances, answer.tail, margin._side(answer.tail)
    with_error = answer.method in ("design_level", "confidence_interval")
    best = signed(side._best_levels(chances), tail) if with_error else answer.levels
    yield from period_caveats(margin, tail)
    yield from margin._reach_doubts(chances, tail)
    yield from level_caveats(margin, best, tail)
    if not with_error:
        return
    if "_posterior_" in vars(margin):
        yield from margin._posterior_.doubts()
    if not margin._n_estimated() and margin._members().has("_learn"):
        yield doubt(
            f"The error of what {type(margin).__name__} learns in `_learn` is left out, "
            "so its intervals have no width. Declare those quantities as parameters.",
            "formula",
            AssumptionWarning,
        )
    if answer.coverage is None or not margin._n_estimated():
        return
    yield from margin._limit_doubts(chances, answer.coverage, tail)
    if answer.coverage >= 0.8 and (answer.levels == best).any():
        (low, high), best = side._laws().interval(chances, answer.coverage), signed(best, tail)
        if (np.maximum(low - best, best - high) > 0.02 * (high - low)).any():
            yield doubt(
                "The estimate lies outside the range that the likelihood and the prior support, "
                "so the interval was widened to hold it. Trust `design_level` more, or set "
                '`shape_prior` with method="ml".',
                "misfit",
            )


def level_caveats(margin: Margin, levels: Floats, tail: Tail) -> list[Caveat]:
    """The caveats of best estimates, or of levels asked about, in the unit of the data."""
    limit = margin.censor_below_ if margin.is_fitted else None
    if limit is None or not margin.n_censored_ or not np.any(levels < limit):
        return []
    cure = "For low flows, leave `censor_below` out"
    text = (
        f"A level lies below {limit:.4g}, where `censor_below` hides the data from the "
        f"fit. {cure if tail == 'lower' else 'Read so common a level off the data'}."
    )
    return [doubt(text, "extrapolation", AssumptionWarning)]


def period_caveats(margin: Margin, tail: Tail) -> list[Caveat]:
    """Warnings if the values are minima and the tail is the upper, or are not one a year."""
    return [*tail_doubts(tail, usual_tail(margin) == "lower"), *rate_caveats(margin)]


def rate_caveats(margin: Margin) -> list[Caveat]:
    """A warning if the margin's values are not one a year, so that its periods are not years."""
    sampling = margin._sampling_ if margin.is_fitted else None
    if sampling is None:
        return []
    if sampling.source == "assumed":
        if not any(text.severity == "warning" for text in sampling.caveats):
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
    return [doubt(text, "rate", AssumptionWarning)]
