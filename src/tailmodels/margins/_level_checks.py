"""What is doubtful about the levels that a margin is asked for."""

import numpy as np

from tailmodels.core._caveats import Caveat, Caveats, note, warning
from tailmodels.core._errors import AssumptionWarning, NotApplicableError
from tailmodels.core._types import Floats
from tailmodels.inference._curves import LevelResult
from tailmodels.inference._distributions import Tail, signed
from tailmodels.inference._periods import ValuesPerYear
from tailmodels.inference._serial import cluster_size
from tailmodels.records._inputs import Table
from tailmodels.records._sampling import Sampling

#: Steps a year. In longer steps, high values follow each other for the season and not the storm.
_MOST_BLOCKS = 30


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
    cure = 'To use them all, name a margin without it, and for dry years set zeros="share"'
    text = (
        f"A level lies below {limit:.4g}, where `censor_below` hides the data from the "
        f"fit. {cure if tail == 'lower' else 'Read so common a level off the data'}."
    )
    return [warning(text, "extrapolation", AssumptionWarning)]


def values_per_year(sampling: Sampling, data: Table, n_fitted: int) -> ValuesPerYear:
    """How a margin's periods become years. It describes ``n_fitted`` of the values in ``data``."""
    if sampling.source == "assumed":
        return ValuesPerYear()
    if sampling.per_year > _MOST_BLOCKS and _is_clustered(data):
        raise NotApplicableError(
            f"The values of {data.names[0]!r} are a series whose extremes come in clusters, so a "
            "margin cannot tell how often they return. Use PeaksOverThreshold, or fit the margin "
            "to `annual_extremes`. Its `isf` and `sf` give the chances of one time step."
        )
    # Annual maxima of which two fall into one year pass for peaks.
    annual = sampling.source == "dates" and abs(sampling.per_year - 1) < 0.05
    at_random = sampling.kind in ("peaks", "unknown") and not annual
    return ValuesPerYear(1.0 if annual else sampling.per_year, at_random, n_fitted / data.n)


def _is_clustered(data: Table) -> bool:
    return max(cluster_size(data.values), cluster_size(-data.values)) > 1


def rate_caveats(sampling: Sampling, of_maxima: bool) -> list[Caveat]:
    """How a margin counts years, unless its values are plainly one a year."""
    if sampling.source != "assumed":
        return list(sampling.caveats) if sampling.kind != "maxima" else []
    doubtful = any(text.severity == "warning" for text in sampling.caveats)
    if of_maxima and not doubtful:
        return []
    text = (
        "The return period of this margin counts values, since they have no dates"
        f"{', and these do not look like one a year' * (doubtful and of_maxima)}. For periods of "
        "time, give their dates, or use PeaksOverThreshold with the length of the record."
    )
    return [warning(text, "rate", AssumptionWarning) if doubtful else note(text, "rate")]
