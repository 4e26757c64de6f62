"""The multiple Grubbs-Beck test for floods too small to belong with the others (Cohn et al. 2013).

Each of the smaller half of the logarithms is compared with the mean and the standard deviation of
those above it. Where programs differ, this follows the USGS's PeakFQ 7.5.1.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats
from tailmodels.numerics._quadrature import tanh_sinh_rule
from tailmodels.numerics._types import Bools, Ints

#: The levels of Bulletin 17C, for the sweeps down from the median and up from the smallest value.
_OUTWARD, _INWARD = 0.005, 0.10
#: Beyond this PeakFQ takes a normal law for the noncentral t, which moves some limits.
_MOST_EXACT_FREEDOM = 20
#: What stands in for a zero, as a share of the largest value.
_ZERO = 1e-90


class LowOutliers(NamedTuple):
    """The result of the test."""

    #: The smallest value that is no low outlier.
    limit: float
    #: The single test's critical value, which is lower. None after the multiple test.
    critical: float | None


def low_outliers(exact: Floats, below: Floats) -> LowOutliers | None:
    """Test the gauged peaks. None if there is no low outlier.

    ``below`` holds the limits of peaks known only to lie below them. Those under every exact peak
    take part.
    """
    x = np.sort(np.concatenate([exact, below[below <= exact.min()]]))
    if x[0] < 0:
        raise DataError(
            'censor_below="auto" tests logarithms, but there are negative values. Give a number.'
        )
    count, critical = int((x == 0).sum()), None
    if len(x) - count > 5 and count >= len(x) // 2:
        critical = _single_critical_value(x[count:])
        count = int((x < critical).sum())
    elif len(x) - count > 5:
        # Zeros stay in the sample as tiny numbers, so several of them end the inward sweep.
        statistics = _statistics(np.maximum(x, _ZERO * x[-1]))
        p = pvalues(
            len(x), np.arange(1, len(statistics) + 1), np.nan_to_num(statistics, neginf=-1e9)
        )
        outward = np.flatnonzero(p < _OUTWARD).max(initial=-1) + 1
        inward = int(np.argmax(np.append(p, 1) >= _INWARD))
        count = max(count, outward, inward)
    found = 0 < count < len(x) and x[count] > x[0]
    return LowOutliers(float(x[count]), critical) if found else None


def _single_critical_value(x: Floats) -> float:
    """That of Bulletin 17B's test at the 10% level, with a formula for its table."""
    logs, size = np.log(x), np.log10(len(x))
    factor = -0.9043 + 3.345 * np.sqrt(size) - 0.4046 * size
    return float(np.exp(logs.mean() - factor * logs.std(ddof=1)))


def has_low_outliers(x: Floats) -> Bools:
    """A quick screen of sorted samples, along the last axis, for zeros and gross low outliers."""
    return count_gross_outliers(x) > 0


def count_gross_outliers(x: Floats) -> Ints:
    """How many of the smallest values are zero, or far beyond what the test would need."""
    n = x.shape[-1]
    # Most samples pass on three of their values: the smallest is near the quartiles, in ratio.
    least, low, high = x[..., 0], x[..., n // 4], x[..., -1 - n // 4]
    suspect = (least >= 0) & (high > 0) & ((least == 0) | (least / low < (low / high) ** 1.5))
    if n < 10 or not suspect.any():
        return np.zeros(x.shape[:-1], int)
    gross = _statistics(x)[..., : n // 4 + 1] < -4 - 20 / n
    last = (gross * np.arange(1, gross.shape[-1] + 1)).max(axis=-1)
    return suspect * np.maximum(last, (x == 0).sum(axis=-1))


def pvalues(n: int, rank: Ints, statistic: Floats) -> Floats:
    """The chance of so low a statistic for the value of this rank among n normal ones.

    Given that value, the larger ones are a truncated normal sample. Their variance is taken as a
    gamma variable, and their mean as normal with a linear regression on their standard deviation.
    That makes the chance a noncentral t probability, which is averaged over the value.
    """
    u, weights = tanh_sinh_rule(41)
    rank, statistic = rank[:, None], statistic[:, None]
    z = special.ndtri(special.betaincinv(rank, n + 1 - rank, np.clip(u, 1e-12, 1 - 1e-12)))
    k, mean = n - rank, np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / special.ndtr(-z)
    second, third, fourth = 1 + z * mean, (2 + z * z) * mean, 3 + (3 * z + z**3) * mean
    variance = second - mean**2
    skewness = third - 3 * mean * second + 2 * mean**3
    kurtosis = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
    order = variance**2 / (kurtosis / k - variance**2 * (k - 3) / (k * (k - 1)))
    sd = np.sqrt(variance / order) * special.poch(order, 0.5)
    covariance = skewness / np.sqrt(k * (k - 1)) / (2 * sd)
    slope = covariance / (variance - sd**2)
    noise = np.sqrt(variance / k - slope * covariance)
    t = -(statistic + slope) * np.sqrt(variance) / noise
    freedom, offset = 2 * order, (mean - slope * sd - z) / noise
    chances = special.ndtr((offset - t * (1 - 0.25 / freedom)) / np.sqrt(1 + t**2 / (2 * freedom)))
    few = freedom <= _MOST_EXACT_FREEDOM
    chances[few] = special.nctdtr(freedom[few], -offset[few], -t[few])
    # SciPy gives NaN where the chance underflows or rounds to 1. With very few values the
    # approximation leaves no noise, and then finds no outlier.
    rounded = np.isnan(noise) | (statistic > (z - mean) / sd)
    return np.where(np.isnan(chances), rounded, chances) @ weights


def _statistics(x: Floats) -> Floats:
    """The statistic of each value in the smaller half; -inf for a zero."""
    n = x.shape[-1]
    logs = np.log(x / x[..., -1:])
    count = np.arange(n - 1, n - 1 - n // 2, -1)
    total, squares = (
        np.cumsum(terms[..., :0:-1], axis=-1)[..., count - 1] for terms in (logs, logs**2)
    )
    sd = np.sqrt((squares - total**2 / count) / (count - 1))
    return np.where(x[..., : n // 2] > 0, (logs[..., : n // 2] - total / count) / sd, -np.inf)
