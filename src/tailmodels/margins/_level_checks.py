"""What is doubtful about the levels that a margin is asked for."""

import numpy as np

from tailmodels.core._caveats import Caveat, Caveats, note, warning
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._types import Floats
from tailmodels.inference._curves import LevelResult
from tailmodels.inference._distributions import Tail, signed
from tailmodels.records._sampling import Sampling


def widened_caveats(result: LevelResult) -> Caveats:
    """A warning if an interval had to be widened much to hold the best estimate."""
    query, limits = result.query, np.array([result.columns["low"], result.columns["high"]])
    if query.coverage < 0.8 or not (limits == result.levels).any():
        return
    low, high = result.curves.limits(result.chances, query.coverage)
    best = signed(result.levels, query.tail)
    if (np.maximum(low - best, best - high) > 0.02 * (high - low)).any():
        yield warning(
            "The estimate lies outside the range that the likelihood and the prior support, "
            "so the interval was widened to hold it. Trust `design_level` more, or set "
            '`shape_prior` with method="ml".',
            "misfit",
        )


def unmeasured_error_caveats(family: str) -> Caveats:
    """The warning for a family that learns from the data without any parameter."""
    yield warning(
        f"The error of what {family} learns in `_learn` is left out, "
        "so its intervals have no width. Declare those quantities as parameters.",
        "formula",
        AssumptionWarning,
    )


def dry_year_caveats(values: Floats, family: str) -> Caveats:
    """A warning, for low levels, of zeros that were fitted as values."""
    if values.min() == 0 and (zeros := int((values == 0).sum())) > 1:
        yield warning(
            f"{zeros} of the {len(values)} values are 0, which {family} takes as "
            'values like any other. If they are dry years, set zeros="share".',
            "assumption",
        )


def censored_caveats(levels: Floats, limit: float, tail: Tail) -> list[Caveat]:
    """A warning of levels among the values that ``censor_below`` hides."""
    if not np.any(levels < limit):
        return []
    cure = 'For low flows, leave `censor_below` out, and for dry years set zeros="share"'
    text = (
        f"A level lies below {limit:.4g}, where `censor_below` hides the data from the "
        f"fit. {cure if tail == 'lower' else 'Read so common a level off the data'}."
    )
    return [warning(text, "extrapolation", AssumptionWarning)]


def rate_caveats(sampling: Sampling, n: int, of_maxima: bool) -> list[Caveat]:
    """A warning if a margin's ``n`` values are not one a year, so that periods are not years."""
    if sampling.source == "assumed":
        doubtful = any(text.severity == "warning" for text in sampling.caveats)
        if not of_maxima:
            text = (
                "The return period of this margin counts values, since they have no dates. For "
                "periods of time, use PeaksOverThreshold, and give it the length of the record."
            )
            return [warning(text, "rate", AssumptionWarning) if doubtful else note(text, "rate")]
        if not doubtful:
            return []
        said, rate = "values, and these do not look like one a year", "the values a year"
    else:
        per_year = n / sampling.years  # a GPD leaves out the values below its threshold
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
