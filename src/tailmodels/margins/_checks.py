"""What a fit of a margin checks, and tells the user."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from tailmodels.core._caveats import Caveat, Caveats, gathered, warning
from tailmodels.core._errors import AssumptionWarning, DataError
from tailmodels.core._summary import show
from tailmodels.core._types import Bools, Floats, Value
from tailmodels.inference._laws import Family, Tail
from tailmodels.inference._trend import trend_caveats
from tailmodels.margins._distributions import Distributions
from tailmodels.margins._low_outliers import count_gross_outliers
from tailmodels.margins._zeros import zero_caveats
from tailmodels.records._sampling import Sampling, sampling_of

if TYPE_CHECKING:
    from tailmodels.margins._base import Margin

CHECKS = ("low outliers", "largest", "trend")
_LARGEST = 10
#: Chances below which the largest values are too large, or too small, for the fitted law. A fit
#: leans towards its data, so sound fits fall below them less often than that.
_TOO_LARGE, _TOO_SMALL = 0.003, 0.01
#: A law's upper end is close to a level if it adds less than this share of the way from the median.
_ROOM = 0.15
#: How far low outliers may move a return level before the user is told.
_DISTORTION = 0.03


def estimate_caveats(margin: Margin) -> list[Caveat]:
    """What is doubtful about a fitted margin's estimates."""
    with np.errstate(all="ignore"):
        return [
            *margin._optimum_caveats,
            *margin._learned_caveats(),
            *zero_caveats(margin),
            *_impossible_values(margin),
            *parameter_caveats(margin, margin._values()),
        ]


def parameter_caveats(margin: Margin, values: dict[str, Value]) -> list[Caveat]:
    """What the family says of estimates that are suspect in themselves."""
    return gathered(margin._check_estimates, **values)[1]


def sample_caveats(margin: Margin, checks: Collection[str] = CHECKS) -> list[Caveat]:
    """Where the data disagree with a fitted margin."""
    every = zip(CHECKS, (_low_outliers, _largest, _trend), strict=True)
    with np.errstate(all="ignore"):
        return [found for name, check in every if name in checks for found in check(margin)]


def _impossible_values(margin: Margin) -> Caveats:
    """Moment estimates, unlike likelihood, can put observations outside the support."""
    if margin.loglik_ == -np.inf:
        count = max(int(np.isneginf(margin.logpdf(margin._x)).sum()), 1)
        cure = "Check its parameters" if margin.method == "ml" else 'Try method="ml"'
        yield warning(
            f"{count} of the {margin.n_} values are impossible under the fitted "
            f"{type(margin).__name__}, whose range is too narrow. {cure}.",
            "misfit",
        )


def contradicts_largest(distributions: Distributions, x: Floats) -> Bools:
    """Whether the largest of sorted values, along the last axis, are too large or too small."""
    larger, smaller = _chances_of_largest(distributions, x)
    capped = _near_end(distributions, x[..., -1:])[0][..., 0]
    return (larger.min(axis=-1) < _TOO_LARGE) | (smaller.min(axis=-1) < _TOO_SMALL) | capped


def end_caveats(distributions: Family, levels: Floats, record: float) -> list[Caveat]:
    """A warning if a fitted law ends just above its level. Laws and levels broadcast."""
    near, ends = _near_end(distributions, levels)
    if not near.any():
        return []
    end = np.broadcast_to(ends, near.shape)[near][0]
    text = (
        f"The fit has an upper end at {show(end)}, against a record of {show(record)}. "
        "So it rules out larger values, and its long return levels are probably too low. Use "
        "`design_level`, which allows for the error of that end, or FrequencyAnalysis."
    )
    return [warning(text, "extrapolation", AssumptionWarning)]


def _near_end(distributions: Family, levels: Floats) -> tuple[Bools, Floats]:
    """Whether the law's upper end is close above each level, and that end."""
    end = distributions.isf(np.zeros(1))
    if end.min() == np.inf:
        return levels > end, end
    middle = distributions.isf(np.full(1, 0.5))
    # Floods span orders of magnitude, so a positive quantity is judged by ratios.
    by_ratio = np.log(end / levels) / np.log(levels / middle)
    room = np.where(middle > 0, by_ratio, (end - levels) / (levels - middle))
    return (levels > middle) & (room < _ROOM), end


def _largest(margin: Margin) -> Caveats:
    """A warning if the fitted law and the largest values contradict each other."""
    observed = margin._observations
    x, n = observed.exact, margin.n_
    # Values whose ranges reach among the largest leave their ranks unknown.
    x = x[x >= observed.high.max()] if margin.n_censored_ else x
    if not len(x) or margin.loglik_ == -np.inf or not margin._domains():
        return
    if margin._optimum_caveats:
        return
    if (threshold := _cut_off(margin)) is not None:
        yield warning(
            f"The values of {margin.name_!r} are peaks cut off at a threshold. To follow that "
            f"edge, {type(margin).__name__} takes a heavier tail than the largest values show, so "
            f"long return levels are probably too high. Use GPDMargin(threshold={threshold:.6g}).",
            "misfit",
        )
        return
    if _holds_minima(margin):
        yield from _smallest(margin)
        return
    distributions = margin._distributions()
    larger, smaller = _chances_of_largest(distributions, x, n)
    too_light = larger.min() < _TOO_LARGE
    # A series' largest values come in clusters, so they are smaller than independent ones.
    if too_light or (smaller.min() < _TOO_SMALL and not _is_series(margin._sampling_)):
        rank = int(np.argmin(larger if too_light else smaller)) + 1
        expected = margin.isf(rank / (n + 1))
        yield warning(
            f"The fitted {type(margin).__name__} contradicts the largest values: number {rank} "
            f"from the top is {show(x[-rank])}, where it expects about {show(expected)}. So long "
            f"return levels are probably too {'low' if too_light else 'high'}. Check those values, "
            "and use GEVMargin for maxima, GPDMargin for peaks over a threshold, and "
            "SemiParametricMargin for a raw series.",
            "misfit",
        )
    elif margin.free_params and (ends := end_caveats(distributions, x[-1:], x[-1])):
        yield from [] if parameter_caveats(margin, distributions.params) else ends


def _cut_off(margin: Margin) -> float | None:
    """The threshold, if a law of maxima was fitted to peaks over one."""
    table = margin._data
    if table.carried is None or not (margin._describes_maxima and margin._default_shape_prior):
        return None
    return sampling_of(table).thresholds[0]


def _smallest(margin: Margin) -> Caveats:
    """The same for the smallest of annual minima."""
    x, n = margin._x[: min(_LARGEST, max(margin.n_ // 5, 1))], margin.n_
    rank = np.arange(1, len(x) + 1) + margin._observations.zeros
    smaller = special.betainc(rank, n + 1 - rank, margin.cdf(x))
    if not margin.n_censored_ and min(smaller.min(), 1 - smaller.max()) < _TOO_LARGE:
        yield warning(
            f"The fitted {type(margin).__name__} contradicts the smallest values, so rare low "
            f"levels are probably too {'high' if smaller.min() < _TOO_LARGE else 'low'}. Check "
            "those values, and try another family, such as LogPearson3Margin.",
            "misfit",
        )


def _low_outliers(margin: Margin) -> Caveats:
    """A warning if zeros or tiny values move the return levels, as a fit that censors them shows.

    Censoring them at a level far below the other values moves the levels just as much.
    """
    x, limit = margin._x, margin.censor_below_
    if margin.method not in ("ml", "lmoments"):
        return
    hidden = margin.n_censored_
    if margin.censor_below == "auto" or len(x) > 500 or margin.zero_share_:
        return
    if not margin._describes_maxima or (hidden and (margin._observations.high != limit).any()):
        return
    count = count_gross_outliers(np.append(np.zeros(hidden), x) if hidden else x)
    # The smallest of minima are what matters.
    if not 0 < count < margin.n_ or not margin.free_params or _holds_minima(margin):
        return
    if limit is not None:
        x = np.append(np.full(hidden, np.nextafter(limit, -np.inf)), x)
    periods = np.array([100, 10, 2])
    try:
        other = margin.clone(censor_below=float(x[count]), method="ml")._fit(x)
        levels, without = (fit._distributions().isf(1 / periods) for fit in (margin, other))
    except DataError:
        return
    moved = abs(levels - without) > _DISTORTION * abs(without)
    # Values near 0 are far out in ratio, but may be just what this family expects.
    foreign = special.betainc(count, len(x) + 1 - count, other.cdf(x[count - 1])) < 0.01
    if limit is not None:  # or the fit expects values between the limit and the measured ones
        above, measured = np.asarray(margin.sf(x[count - 1 : count + 1]))
        foreign |= measured < above * 0.01 ** (1 / (len(x) - count))
    if moved.any() and (foreign or x[0] == 0):
        k = np.argmax(moved)
        yield warning(
            f"Zeros or low outliers distort the fit: the {periods[k]}-year level is "
            f"{show(levels[k])}, but {show(without[k])} if the smallest {count} of the values "
            f'count only as being below {show(x[count])}. For floods, set censor_below="auto"'
            + ('; for low flows, zeros="share".' if x[0] == 0 else "."),
            "outliers",
            AssumptionWarning,
        )


def _trend(margin: Margin) -> Caveats:
    """A warning of a trend, unless the data are a raw series, whose wet spells pass for one."""
    table = margin._data
    found = list(trend_caveats(table.values[:, 0], table.index, f"The values of {margin.name_!r}"))
    return found if found and not _is_series(sampling_of(table)) else []


def _holds_minima(margin: Margin) -> bool:
    """Whether the data came from ``annual_extremes`` as minima."""
    table = margin._table
    marked = table is not None and table.carried is not None
    return marked and margin._sampling_ is not None and margin._sampling_.tail == "lower"


def usual_tail(margin: Margin) -> Tail:
    """The tail that a summary and a plot show."""
    return "lower" if margin.is_fitted and _holds_minima(margin) else "upper"


def _is_series(sampling: Sampling | None) -> bool:
    """Whether the values are a raw series, or are too many for maxima and not known as peaks."""
    if sampling is None:
        return False
    return sampling.kind == "series" or (sampling.source == "assumed" and sampling.years > 1000)


def _chances_of_largest(
    distributions: Distributions, x: Floats, n: int | None = None
) -> tuple[Floats, Floats]:
    """The chances that each of the largest values is at least, and at most, as large as it is."""
    n = n or x.shape[-1]
    top = x[..., : -1 - min(_LARGEST, max(n // 5, 1)) : -1]
    rank = np.arange(1, top.shape[-1] + 1)
    larger = special.betainc(rank, n + 1 - rank, distributions.sf(top))
    return larger, 1 - larger
