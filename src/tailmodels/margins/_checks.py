"""What a fit of a margin checks, and tells the user."""

from collections.abc import Callable

import numpy as np

from tailmodels.core._caveats import Caveat, Caveats, warning
from tailmodels.core._errors import AssumptionWarning, DataError, NotApplicableError
from tailmodels.core._summary import show
from tailmodels.core._types import Bools, Floats
from tailmodels.inference._level_checks import near_end, pvalues_of_largest
from tailmodels.inference._trend import trend_caveats
from tailmodels.margins._distributions import Distributions
from tailmodels.margins._low_outliers import count_gross_outliers
from tailmodels.margins._sample import Sample
from tailmodels.records._inputs import Table
from tailmodels.records._sampling import Sampling, sampling_of

CHECKS = ("low outliers", "largest", "trend")
_LARGEST = 10
#: Chances below which the largest values are too large, or too small, for the fitted law. A fit
#: leans towards its data, so sound fits fall below them less often than that.
_TOO_LARGE, _TOO_SMALL = 0.003, 0.01
#: How far low outliers may move a return level before the user is told.
_DISTORTION = 0.03


def impossible_value_caveats(logpdf: Floats, n: int, family: str, method: str) -> Caveats:
    """Moment estimates, unlike likelihood, can put observations outside the support."""
    cure = "Check its parameters" if method == "ml" else 'Try method="ml"'
    yield warning(
        f"{max(int(np.isneginf(logpdf).sum()), 1)} of the {n} values are impossible under the "
        f"fitted {family}, whose range is too narrow. {cure}.",
        "misfit",
    )


def contradicts_largest(distributions: Distributions, x: Floats) -> Bools:
    """Whether the largest of sorted values, along the last axis, are too large or too small."""
    larger, smaller = _chances_of_largest(distributions, x)
    capped = near_end(distributions.isf(np.zeros(1)), distributions.isf, x[..., -1:])[..., 0]
    return (larger.min(axis=-1) < _TOO_LARGE) | (smaller.min(axis=-1) < _TOO_SMALL) | capped


def cut_off_caveats(data: Table, family: str) -> list[Caveat]:
    """A warning, for a family of maxima, if the data are peaks over a threshold."""
    if data.carried is None or (threshold := sampling_of(data).thresholds[0]) is None:
        return []
    text = (
        f"The values of {data.names[0]!r} are peaks cut off at a threshold. To follow that "
        f"edge, {family} takes a heavier tail than the largest values show, so "
        f"long return levels are probably too high. Use GPDMargin(threshold={threshold:.6g})."
    )
    return [warning(text, "misfit")]


def largest_value_caveats(
    fitted: Distributions, x: Floats, n: int, dated: Table | None
) -> list[Caveat]:
    """A warning if a fit contradicts ``x``, the sorted largest of ``n`` values.

    ``dated`` are the data, if their sampling is the margin's concern and not a model's.
    """
    larger, smaller = _chances_of_largest(fitted, x, n)
    if not (too_light := larger.min() < _TOO_LARGE):
        # A series' largest values come in clusters, so they are smaller than independent ones.
        too_heavy = smaller.min() < _TOO_SMALL
        if not too_heavy or (dated is not None and _is_series(sampling_of(dated))):
            return []
    rank = int(np.argmin(larger if too_light else smaller)) + 1
    expected = float(fitted.isf(np.array([rank / (n + 1)]))[0])
    text = (
        f"The fitted {fitted.name} contradicts the largest values: number {rank} "
        f"from the top is {show(x[-rank])}, where it expects about {show(expected)}. So long "
        f"return levels are probably too {'low' if too_light else 'high'}. Check those values, "
        "and use GEVMargin for maxima, GPDMargin for peaks over a threshold, and "
        "SemiParametricMargin for a raw series."
    )
    return [warning(text, "misfit")]


def require_fit_of_largest(fitted: Distributions, x: Floats, n: int, per_year: float) -> None:
    """Refuse periods in years where the largest of several values a year contradict the fit.

    Those few values are the annual extremes, and the many others have decided the fit.
    """
    if min(chances.min() for chances in _chances_of_largest(fitted, x, n)) < _TOO_LARGE:
        raise NotApplicableError(
            f"The data have {per_year:.3g} values a year, and the fitted {fitted.name} contradicts "
            "the largest of them, on which periods in years rest. Fit it to `annual_extremes`, or "
            "use a GPDMargin with a high `threshold`. Its `isf` gives the levels of one value."
        )


def goes_far_beyond(fitted: Distributions, x: Floats) -> bool:
    """Whether a fit to sorted values clearly has no end just above them.

    A derived end takes as long to find as the whole fit, and this spares most of that.
    """
    middle, top = x[len(x) // 2], x[-1]
    far = top * (top / middle) ** 0.3 if middle > 0 else top + 0.3 * (top - middle)
    return bool(fitted.sf(np.array([far]))[0] > 0)


def smallest_value_caveats(fitted: Distributions, sample: Sample) -> Caveats:
    """The same for the smallest of annual minima."""
    observed, n = sample.observations, sample.n
    x = observed.exact[: min(_LARGEST, max(n // 5, 1))]
    smaller = pvalues_of_largest(n * fitted.cdf(x), n, first=observed.zeros + 1)
    if not observed.n_censored and min(smaller.min(), 1 - smaller.max()) < _TOO_LARGE:
        yield warning(
            f"The fitted {fitted.name} contradicts the smallest values, so rare low "
            f"levels are probably too {'high' if smaller.min() < _TOO_LARGE else 'low'}. Check "
            "those values, and try another family, such as LogPearson3Margin.",
            "misfit",
        )


def count_low_outliers(sample: Sample) -> int:
    """How many of a sample's values, the censored ones included, lie far below the rest."""
    observed = sample.observations
    x, hidden = observed.exact, observed.n_censored
    if (
        len(x) > 500
        or sample.zero_share
        or (hidden and np.any(observed.high != sample.censor_below))
    ):
        return 0
    count = count_gross_outliers(np.append(np.zeros(hidden), x) if hidden else x)
    return int(count) if count < sample.n else 0


def low_outlier_caveats(
    fitted: Distributions,
    sample: Sample,
    count: int,
    refit: Callable[[Floats, float], Distributions],
) -> Caveats:
    """A warning if the smallest ``count`` values move the return levels.

    ``refit`` fits values that are censored below a level. Censoring them far below the other
    values moves the levels just as much as leaving them in.
    """
    x, limit = sample.observations.exact, sample.censor_below
    if limit is not None:
        x = np.append(np.full(sample.observations.n_censored, np.nextafter(limit, -np.inf)), x)
    periods = np.array([100, 10, 2])
    try:
        other = refit(x, float(x[count]))
        levels, without = (fit.isf(1 / periods) for fit in (fitted, other))
    except DataError:
        return
    moved = abs(levels - without) > _DISTORTION * abs(without)
    # Values near 0 are far out in ratio, but may be just what this family expects.
    foreign = pvalues_of_largest(len(x) * other.cdf(x[[count - 1]]), len(x), count)[0] < 0.01
    if limit is not None:  # or the fit expects values between the limit and the measured ones
        above, measured = fitted.sf(x[count - 1 : count + 1])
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


def sample_trend_caveats(data: Table) -> Caveats:
    """A warning of a trend, unless the data are a raw series, whose wet spells pass for one."""
    found = list(trend_caveats(data.values[:, 0], data.index, f"The values of {data.names[0]!r}"))
    return found if found and not _is_series(sampling_of(data)) else []


def _is_series(sampling: Sampling) -> bool:
    """Whether the values are a raw series, or are too many for maxima and not known as peaks."""
    return sampling.kind == "series" or (sampling.source == "assumed" and sampling.years > 1000)


def _chances_of_largest(
    distributions: Distributions, x: Floats, n: int | None = None
) -> tuple[Floats, Floats]:
    """The chances that each of the largest values is at least, and at most, as large as it is."""
    n = n or x.shape[-1]
    top = x[..., : -1 - min(_LARGEST, max(n // 5, 1)) : -1]
    larger = pvalues_of_largest(n * distributions.sf(top), n)
    return larger, 1 - larger
