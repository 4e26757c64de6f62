"""The distribution of a sum of many independent values, by the Fourier transform.

One grid cannot resolve both the common sums and the rarest of a heavy tail. So each tenfold range
of chances has its own, for which the values are capped where they are too rare to matter to it.
"""

import numpy as np
from scipy import fft

from tailmodels.core._types import Floats

_RAREST_DECADE = 7


def sum_levels(
    values: Floats, shares: Floats, counts: Floats, chances: Floats, *, poisson: bool
) -> Floats:
    """The levels (sums, chances) that sums exceed with these rising chances.

    Each row of ``values`` falls, and has the probabilities ``shares``. Its sum has ``counts``
    terms: on average if ``poisson``, and else as nearly as a whole number can.
    """
    rates, levels = np.outer(counts, np.cumsum(shares)), np.empty((len(values), len(chances)))
    least = _where(values[:, ::-1], np.outer(counts, np.cumsum(shares[::-1])), 1e-4)
    decades = np.ceil(-np.log10(chances)).clip(1, _RAREST_DECADE)
    for decade in np.unique(decades):
        capped = np.clip(values, least, _where(values, rates, 0.1 ** (decade + 1)))
        grids, beyond = _survival(capped, shares, counts[:, None], poisson)
        asked = -np.log(chances[decades == decade])
        pairs = zip(-np.log(beyond), grids, strict=True)
        levels[:, decades == decade] = [np.interp(asked, *pair) for pair in pairs]
    levels = np.where(least >= 0, np.maximum(levels, 0), levels)
    return np.minimum.accumulate(levels, axis=1)


def _where(values: Floats, rates: Floats, rate: float) -> Floats:
    """As a column, the first value of each row at which so much of the rates is reached."""
    return np.take_along_axis(values, (rates[:, :-1] < rate).sum(axis=1, keepdims=True), axis=1)


def _survival(
    values: Floats, shares: Floats, counts: Floats, poisson: bool
) -> tuple[Floats, Floats]:
    """For each row a grid that holds its sums, and their chances of lying beyond each point."""
    size = 2048 if counts.max() < 1000 else 8192  # each term is rounded to the grid
    mean = (values @ shares)[:, None]
    jumps = values if poisson else values - mean
    spread = 8 * np.sqrt(counts * (jumps**2 @ shares)[:, None]) + abs(mean)
    low = counts * mean - spread + 4 * jumps[:, -1:].clip(max=0)
    high = counts * mean + spread + 4 * jumps[:, :1].clip(0)
    low = np.where(values[:, -1:] >= 0, low.clip(0), low)
    step = np.maximum(high - low, 1e-300) / (size - 2)
    parts, whole = values / step % 1, (values / step // 1).astype(int)
    offsets, masses = size * np.arange(len(values))[:, None], np.zeros(size * len(values))
    for at, part in ((whole, 1 - parts), (whole + 1, parts)):  # this keeps the mean
        masses += np.bincount((at % size + offsets).ravel(), (part * shares).ravel(), len(masses))
    one = fft.rfft(masses.reshape(-1, size))
    more, terms = np.modf(counts)
    summed = np.exp(counts * (one - 1)) if poisson else one**terms * (1 - more + more * one)
    points = (low // step).astype(int) + np.arange(size)
    masses = np.take_along_axis(fft.irfft(summed), points % size, axis=1).clip(0)
    beyond = np.cumsum(masses[:, ::-1], axis=1)[:, ::-1] - masses
    return step * np.where(points == 0, 0, points + 0.5), beyond.clip(1e-300)
