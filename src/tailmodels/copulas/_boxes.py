"""The chance that every variable of a copula lies in an interval, in any dimension.

Adding up the corners of a box takes 2^d terms, which cancel where the chance is small. So beyond a
few variables, each kind of copula is integrated with terms that are all positive.
"""

import itertools
from typing import NamedTuple, Self

import numpy as np
from scipy import special, stats

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._averaged import AveragedCopula, is_integrated
from tailmodels.copulas._base import Copula
from tailmodels.copulas._correlation import as_matrix
from tailmodels.copulas._elliptical import EllipticalCopula
from tailmodels.core._types import Bools, Floats, Ints
from tailmodels.numerics._logspace import inside, log1m_exp
from tailmodels.numerics._normal_box import Chance, even_points, normal_box

#: The most variables over whose ends the corners are added up.
_MOST_IN_CORNERS = 6
#: Of the nested boxes: the points in each, the share kept for the next, and the most boxes.
_POINTS, _KEPT, _MOST_BOXES = 4000, 4, 100


class Box(NamedTuple):
    """For each variable, the chances of exceeding the lower and the upper end of its interval."""

    low: Floats
    high: Floats

    @property
    def bounded(self) -> Ints:
        """The variables of which anything is asked."""
        return np.flatnonzero((self.low < 1) | (self.high > 0))

    def only(self, columns: Ints) -> Self:
        """The box that leaves the other variables free."""
        kept = np.isin(np.arange(len(self.low)), columns)
        return type(self)(np.where(kept, self.low, 1.0), np.where(kept, self.high, 0.0))

    def holds(self, chances: Floats) -> Bools:
        """Which rows of chances lie in it."""
        return (((chances < self.low) | (self.low == 1)) & (chances >= self.high)).all(axis=-1)


def box_chance(copula: Copula, box: Box) -> Chance:
    """The chance of a box."""
    if isinstance(copula, AveragedCopula):
        return Chance(*np.dot(copula.weights, [box_chance(part, box) for part in copula.parts]))
    if is_integrated(copula):
        return _elliptical(copula, box)
    found = _by_corners(copula, box)
    if found.error < found.value / 100:
        return found
    if isinstance(copula, EllipticalCopula):
        return _elliptical(copula, box)
    return (
        _archimedean(copula, box) if isinstance(copula, ArchimedeanCopula) else _nested(copula, box)
    )


def _by_corners(copula: Copula, box: Box) -> Chance:
    """From the survival function if that takes few corners, and else from the cdf."""
    if len(box.bounded) > _MOST_IN_CORNERS:
        return Chance(0.0, 1.0)
    upper = box.low.min() <= 1 - box.high.max()
    near, far, measure = (*box, copula.survival) if upper else (*box[::-1], copula.cdf)
    sides = np.flatnonzero(far != (0 if upper else 1))
    picks = np.array(list(itertools.product([False, True], repeat=len(sides))), bool)
    corners = np.tile(near, (len(picks), 1))
    corners[:, sides] = np.where(picks, far[sides], near[sides])
    terms = np.asarray(measure(1 - corners))
    total = float(terms @ (-1.0) ** picks.sum(axis=1))
    if copula.n_variables == 2:
        return Chance(total, 1e-9 * terms.max() * len(sides) + 1e-16 * terms.max() / box.low.min())
    # A copula without a formula for its cdf simulates it.
    exact = isinstance(copula, ArchimedeanCopula) or copula._is_derived()
    return Chance(total, 1e-9 * terms.max() + 1e-13 if exact else 5e-3 * terms.max() + 1e-8)


def _elliptical(copula: EllipticalCopula, box: Box) -> Chance:
    """Student's variables are normal ones over a common random scale."""
    shape, columns = copula._values(), box.bounded
    matrix = as_matrix(shape.pop("rho"), copula.n_variables)[np.ix_(columns, columns)]
    ends = np.array(box)[:, columns]
    scores = -copula._scores(inside(ends), **shape)
    low, high = np.select([ends == 0, ends == 1], [np.inf, -np.inf], scores)
    if (df := shape.get("df")) is None:
        return normal_box(matrix, lambda t: (low + 0 * t[:, None], high + 0 * t[:, None], 0 * t))
    scale = stats.chi(df, scale=df**-0.5)

    def slices(log_scales: Floats) -> tuple[Floats, Floats, Floats]:
        scales = np.exp(log_scales)
        return np.outer(scales, low), np.outer(scales, high), scale.logpdf(scales) + log_scales

    least = min(box.low.min(), 1 - box.high.max()) * 1e-6 / len(columns)
    return normal_box(matrix, slices, np.log(scale.ppf(least) / 3), np.log(scale.isf(1e-30)))


def _archimedean(copula: ArchimedeanCopula, box: Box) -> Chance:
    """On the generator's scale, the density is a derivative of psi at the sum of the variables.

    It is a mixture of exponential densities (Marshall and Olkin 1988), and so are the draws.
    """
    params, sides = copula._values(), box.low < 1
    log_near, log_far = (copula._log_generator(inside(1 - q), **params) for q in box[::-1])
    log_near = np.where(box.high > 0, log_near, -np.inf)
    log_start = special.logsumexp(log_near)
    if not sides.any():
        return Chance(float(copula._inverse(np.array([log_start]), **params)[0]))
    log_widths = (log_far + log1m_exp(log_near - log_far))[sides]
    unit, count = log_widths.max(), len(log_widths)
    widths = np.exp(log_widths - unit)

    def log_density(sums: Floats) -> Floats:
        log_s = np.logaddexp(log_start, unit + np.log(sums))
        return copula._log_inverse_derivative(log_s, count, **params) + log_widths.sum()

    log_rates, step = np.linspace(-5, min(80 + np.ptp(log_widths), 300), 800, retstep=True)
    rates = np.exp(log_rates)
    x = np.outer(rates, widths).clip(1e-4)
    log_totals = np.log(special.exprel(-np.outer(rates, widths))).sum(axis=1)
    means = (1 / x - 1 / np.expm1(x)) @ widths
    spreads = np.sqrt((1 - (x / 2 / np.sinh(x / 2)) ** 2).sum(axis=1))
    spreads[0] = 1.25 / step  # the least rate stands for all below it
    heights = log_density(means) + rates * means + log_totals + np.log(spreads)
    shares = special.softmax(np.nan_to_num(heights, nan=-np.inf))
    w = even_points(count + 1)
    drawn = rates[np.searchsorted(np.cumsum(shares)[:-1], w[:, :1])]
    sums = -(np.log1p(w[:, 1:] * np.expm1(-drawn * widths)) / drawn).sum(axis=1)
    used = shares > 1e-9
    mixture = special.logsumexp(
        (np.log(shares) - log_totals)[used] - np.outer(sums, rates[used]), 1
    )
    return Chance.of_log_weights(log_density(sums) - mixture)


def _nested(copula: Copula, box: Box) -> Chance:
    """For any copula, a product of chances of ever smaller boxes (Au and Beck 2001)."""
    rng, (low, high) = np.random.default_rng(0), -special.ndtri(np.array(box))

    def distances(z: Floats) -> Floats:
        scores = special.ndtri(inside(np.asarray(copula.inverse_rosenblatt(special.ndtr(z)))))
        return np.maximum(low - scores, scores - high).max(axis=1)

    z = special.ndtri(even_points(copula.n_variables))[:_POINTS]
    gaps, chance, step = distances(z), 1.0, 0.6
    for boxes in range(1, _MOST_BOXES + 1):
        if (edge := np.quantile(gaps, 1 / _KEPT)) <= 0:
            chance *= np.mean(gaps <= 0)
            return Chance(chance, chance * np.sqrt(boxes * (boxes + 8) / _POINTS))
        chance *= np.mean(gaps <= edge)
        kept = rng.permutation(np.flatnonzero(gaps <= edge))[: _POINTS // _KEPT]
        chain = [(z[kept], gaps[kept])]
        for _ in range(2 * _KEPT):
            z, gaps = chain[-1]
            trial = np.sqrt(1 - step**2) * z + step * rng.standard_normal(z.shape)
            moves = (found := distances(trial)) <= edge
            chain.append((np.where(moves[:, None], trial, z), np.where(moves, found, gaps)))
            step = min(step * np.exp(moves.mean() - 0.35), 1)
        z, gaps = map(np.concatenate, zip(*chain[2::2], strict=True))
    return Chance(0.0, chance)
