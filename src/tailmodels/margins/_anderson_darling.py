"""The Anderson-Darling statistic of a fitted margin, and its parametric bootstrap."""

import functools

import numpy as np

from tailmodels.core._caveats import gathered
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._resampling import replicate
from tailmodels.core._types import Floats
from tailmodels.margins._base import Margin
from tailmodels.margins._distributions import Distributions
from tailmodels.margins._rounding import exactly_tied, unrounded, unrounded_like

#: The probability given to a value at or beyond an end of the fitted distribution.
_LEAST = 1e-12
#: The share of the sample at one value beyond which rounding hides the distribution.
_MOST_TIED = 0.5


@np.errstate(all="ignore")
def anderson_darling(
    margin: Margin, n_resamples: int, rng: np.random.Generator
) -> tuple[float, Floats]:
    """The statistic of the data of a fitted margin, and those of samples that it simulates."""
    x = exactly_tied(margin._x)
    _require_testable(margin, x)
    if (np.diff(x) == 0).any():
        lower_end = _without_zeros(margin).ppf(np.zeros(1)).item()
        margin = gathered(margin.clone().fit, unrounded(x, lower_end))[0]
    draw = functools.partial(_replicates, margin, x)
    statistic = float(_statistic(_without_zeros(margin), margin._x))
    return statistic, replicate(draw, n_resamples, len(x), rng)


def _require_testable(margin: Margin, x: Floats) -> None:
    if margin._n_estimated() >= len(np.unique(x)) and not margin.free_params:
        raise NotApplicableError(
            f"{type(margin).__name__} follows the data, so a test cannot reject it. To test a "
            "tail, use GPDMargin(threshold=...), or `threshold_table()`."
        )
    if margin.n_censored_:
        raise NotApplicableError(
            f"The test cannot use the {margin.n_censored_} censored values. Test the years that "
            'were measured, without `censor_below`, or look at plot("probability") of the margin.'
        )
    values, counts = np.unique(x, return_counts=True)
    if counts.max() > _MOST_TIED * len(x):
        raise NotApplicableError(
            f"{counts.max()} of the {len(x)} values equal {values[counts.argmax()]:g}, too many to "
            "test a continuous distribution. Test the values above it, or use finer data."
        )


def _without_zeros(margin: Margin) -> Distributions:
    return margin._distributions().at()


def _statistic(fitted: Distributions, x: Floats) -> Floats:
    """Along the last axis of sorted values."""
    n = x.shape[-1]
    below, above = (np.log(np.clip(p(x), _LEAST, 1)) for p in (fitted.cdf, fitted.sf))
    return -n - (below + above[..., ::-1]) @ np.arange(1, 2 * n, 2) / n


def _replicates(margin: Margin, x: Floats, count: int, rng: np.random.Generator) -> Floats:
    """The statistics of samples that are rounded as ``x`` is."""
    fitted = _without_zeros(margin)
    stack = unrounded_like(fitted.ppf(np.sort(rng.random((count, len(x))))), x)
    if type(margin).fit is not Margin.fit or not hasattr(margin._learn, "is_derived"):
        return np.array([_statistic(_without_zeros(margin.clone().fit(s)), s) for s in stack])
    estimates = margin._refit_each(stack) if margin.free_params else {}
    return _statistic(fitted.at(**{name: v[:, None] for name, v in estimates.items()}), stack)
