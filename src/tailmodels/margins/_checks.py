"""What a fit of a margin checks, and tells the user."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from tailmodels.core._caveats import Caveat, caveat, listening
from tailmodels.core._errors import AssumptionWarning, DataError
from tailmodels.core._summary import show
from tailmodels.core._types import Bools, Floats
from tailmodels.inference._levels import Tail
from tailmodels.inference._trend import check_trend
from tailmodels.margins._low_outliers import count_gross_outliers
from tailmodels.margins._members import Members
from tailmodels.records._inputs import Table
from tailmodels.records._sampling import Sampling, sampling_of

if TYPE_CHECKING:
    from tailmodels.margins._base import Margin

_LARGEST = 10
#: Chances below which the largest values are too large, or too small, for the fitted law. A fit
#: leans towards its data, so sound fits fall below them less often than that.
_TOO_LARGE, _TOO_SMALL = 0.003, 0.01
#: How far low outliers may move a return level before the user is told.
_DISTORTION = 0.03


def check_possible(margin: Margin, x: Floats) -> None:
    """Moment estimates, unlike likelihood, can put observations outside the support."""
    if margin.loglik_ == -np.inf:
        count = max(int(np.isneginf(margin.logpdf(x)).sum()), 1)
        cure = "Check its parameters" if margin.method == "ml" else 'Try method="ml"'
        caveat(
            f"{count} of the {margin.n_} values are impossible under the fitted "
            f"{type(margin).__name__}, whose range is too narrow. {cure}.",
            AssumptionWarning,
            kind="misfit",
        )


def contradicts_largest(members: Members, x: Floats) -> Bools:
    """Whether the largest of sorted values, along the last axis, are too large or too small."""
    larger, smaller = _chances_of_largest(members, x)
    return (larger.min(axis=-1) < _TOO_LARGE) | (smaller.min(axis=-1) < _TOO_SMALL)


def check_largest(margin: Margin, table: Table) -> None:
    """Warn if the fitted law and the largest values contradict each other."""
    observed = margin._observations
    x, n = observed.exact, margin.n_
    # Values whose ranges reach among the largest leave their ranks unknown.
    x = x[x >= observed.high.max(initial=-np.inf)]
    if not len(x) or margin.loglik_ == -np.inf or not margin._domains():
        return
    if any(text.kind == "convergence" for text in margin.caveats_):
        return
    if _warn_if_cut_off(margin, table):
        return
    if _holds_minima(margin):
        check_smallest(margin)
        return
    larger, smaller = _chances_of_largest(margin._members(), x, n)
    too_light = larger.min() < _TOO_LARGE
    # A series' largest values come in clusters, so they are smaller than independent ones.
    if too_light or (smaller.min() < _TOO_SMALL and not _is_series(margin._sampling_)):
        rank = int(np.argmin(larger if too_light else smaller)) + 1
        expected = margin.isf(rank / (n + 1))
        caveat(
            f"The fitted {type(margin).__name__} contradicts the largest values: number {rank} "
            f"from the top is {show(x[-rank])}, where it expects about {show(expected)}. So long "
            f"return levels are probably too {'low' if too_light else 'high'}. Check those values, "
            "and use GEVMargin for maxima, GPDMargin for peaks over a threshold, and "
            "SemiParametricMargin for a raw series.",
            AssumptionWarning,
            kind="misfit",
        )


def _warn_if_cut_off(margin: Margin, table: Table) -> bool:
    """Warn if a law of maxima was fitted to peaks over a threshold, and say whether it was."""
    if table.carried is None or not (margin._describes_maxima and margin._default_shape_prior):
        return False
    threshold = sampling_of(table).thresholds[0]
    if threshold is not None:
        caveat(
            f"The values of {table.names[0]!r} are peaks cut off at a threshold. To follow that "
            f"edge, {type(margin).__name__} takes a heavier tail than the largest values show, so "
            f"long return levels are probably too high. Use GPDMargin(threshold={threshold:.6g}).",
            AssumptionWarning,
            kind="misfit",
        )
    return threshold is not None


def check_smallest(margin: Margin) -> None:
    """The same for the smallest of annual minima."""
    x, n = margin._x[: min(_LARGEST, max(margin.n_ // 5, 1))], margin.n_
    rank = np.arange(1, len(x) + 1)
    smaller = special.betainc(rank, n + 1 - rank, margin.cdf(x))
    if not margin.n_censored_ and min(smaller.min(), 1 - smaller.max()) < _TOO_LARGE:
        caveat(
            f"The fitted {type(margin).__name__} contradicts the smallest values, so rare low "
            f"levels are probably too {'high' if smaller.min() < _TOO_LARGE else 'low'}. Check "
            "those values, and try another family, such as LogPearson3Margin.",
            AssumptionWarning,
            kind="misfit",
        )


def check_low_outliers(margin: Margin) -> None:
    """Warn if zeros or tiny values move the return levels, as a fit that censors them shows.

    Censoring them at a level far below the other values moves the levels just as much.
    """
    x, limit = margin._x, margin.censor_below_
    if margin.censor_below == "auto" or len(x) > 500 or (margin._observations.high != limit).any():
        return
    if not (margin.free_params and margin._describes_maxima):
        return
    hidden = margin.n_censored_
    count = count_gross_outliers(np.append(np.zeros(hidden), x))
    if not 0 < count < margin.n_ or _holds_minima(margin):  # whose smallest values matter
        return
    if limit is not None:
        x = np.append(np.full(hidden, np.nextafter(limit, -np.inf)), x)
    periods = np.array([100, 10, 2])
    try:
        with listening(muffle=True):
            other = margin.clone(censor_below=float(x[count]), method="ml")._fit(x, checks=())
            levels, without = np.array([margin.isf(1 / periods), other.isf(1 / periods)])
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
        caveat(
            f"Zeros or low outliers distort the fit: the {periods[k]}-year level is "
            f"{show(levels[k])}, but {show(without[k])} if the smallest {count} of the values "
            f'count only as being below {show(x[count])}. For floods, set censor_below="auto".',
            AssumptionWarning,
            kind="outliers",
        )


def check_steady(margin: Margin, table: Table) -> None:
    """Warn of a trend, unless the data are a raw series, whose wet spells would pass for one."""
    with listening(muffle=True) as heard:
        check_trend(table.values[:, 0], table.index, f"The values of {table.names[0]!r}")
    if heard and not _is_series(margin._sampling_):
        caveat(heard[0], AssumptionWarning)


def period_caveat(margin: Margin) -> Caveat | None:
    """A warning if the margin's values are not one a year, so that its periods are not years."""
    sampling = margin._sampling_ if margin.is_fitted else None
    if sampling is None:
        return None
    if sampling.source == "assumed":
        if not any(text.severity == "warning" for text in sampling.caveats):
            return None
        said, rate = "values, and these do not look like one a year", "the values a year"
    else:
        per_year = margin.n_ / sampling.years  # a GPD leaves out the values below its threshold
        if abs(per_year - 1) < 0.02:
            return None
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
    return Caveat(f"The return period of this margin counts {said}. {cure}.", "rate", "warning")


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


def _chances_of_largest(members: Members, x: Floats, n: int | None = None) -> tuple[Floats, Floats]:
    """The chances that each of the largest values is at least, and at most, as large as it is."""
    n = n or x.shape[-1]
    top = x[..., : -1 - min(_LARGEST, max(n // 5, 1)) : -1]
    rank = np.arange(1, top.shape[-1] + 1)
    larger = special.betainc(rank, n + 1 - rank, members.sf(top))
    return larger, 1 - larger
