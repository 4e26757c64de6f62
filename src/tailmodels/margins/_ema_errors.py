"""The errors of expected moments, and Bulletin 17C's limits of confidence, as PeakFQ finds them.

Cohn, Lane and Stedinger (2001) give the covariance of the raw moments. A rule of eight points
carries it to the mean, the variance and the skew, and from there to the levels. ``moments`` are the
mean, the standard deviation and the skew of the logarithms, along the last axis.
"""

import itertools

import attrs
import numpy as np
from scipy import special

from tailmodels.core._types import Floats, Value
from tailmodels.margins import _pearson3

#: PeakFQ works out errors only for skews of this size, and interpolates across those near 0.
_SMALLEST_SKEW, _LARGEST_SKEW = 0.06324555, 1.41
#: Its bounds on the limits' degrees of freedom and denominator.
_LEAST_FREEDOM, _LEAST_DENOMINATOR = 5, 0.5
_STEP, _MOST_CENSORED = 1e-5, 0.95
#: The normal scores at which the curves of confidence are tabulated.
SCORES = np.linspace(-7, 7, 113)
_SIGNS = np.array(list(itertools.product([-1.0, 1.0], repeat=3)))
_UPPER = np.triu_indices(3)
#: Each of the six distinct entries of a symmetric matrix, alone.
_ENTRIES = np.zeros((6, 3, 3))
_ENTRIES[range(6), *_UPPER] = _ENTRIES[range(6), *_UPPER[::-1]] = 1


def complete_skew_mse(years: float, skew: Value) -> Value:
    """The mean squared error of a complete record's skew (Bulletin 17B, equation 6)."""
    size = np.abs(skew)
    a = np.where(size <= 0.9, -0.33 + 0.08 * size, -0.52 + 0.3 * size)
    return 10**a * (years / 10) ** -np.where(size <= 1.5, 0.94 - 0.26 * size, 0.55)


@attrs.frozen(eq=False)
class MomentErrors:
    """How a record was observed, which decides the errors of its moments."""

    #: The logarithms below which a flood would not have been measured, and the years of each.
    thresholds: Floats
    years: Floats
    #: Whether the skew's error allows for them, or is that of a complete record.
    adjusted: bool
    #: Infinite without a regional skew, and 0 if the skew is fixed.
    regional_mse: float

    def skew_mse(self, moments: Floats) -> Floats:
        """The mean squared error of the station's skew, for each row of moments."""
        total, skew = self.years.sum(), moments[:, 2]
        if not self.adjusted:
            return np.asarray(complete_skew_mse(total, skew))
        usual = min(total, 150)
        if np.isneginf(self.thresholds).all() and usual == total:
            return np.asarray(complete_skew_mse(total, skew))
        complete = attrs.evolve(self, thresholds=np.array([-np.inf]), years=np.array([usual]))
        ratio = self._skew_variance(moments) / complete._skew_variance(moments)
        return complete_skew_mse(usual, skew) * ratio

    def share_of_information(self, moments: Floats) -> float:
        """How much of a change in the skew the measured floods reveal: 1 in a complete record."""
        slope = self._equations(moments[None], _inside(moments[2:]))[0][0]
        return float(np.linalg.det(slope) / np.linalg.det(slope[:2, :2]))

    def covariance(self, moments: Floats) -> Floats:
        """Of the mean, the variance and the weighted skew, in units of each row's deviation."""
        moments = np.column_stack([moments[:, :2], np.clip(moments[:, 2], -1.5, 1.5)])
        found = self._station_covariance(moments)
        if np.isfinite(self.regional_mse):
            weight = self.regional_mse / (self.regional_mse + self.skew_mse(moments))
            found[:, 2] *= weight[:, None]
            found[:, :, 2] *= weight[:, None]
            found[:, 2, 2] += (1 - weight) ** 2 * self.regional_mse
        return found

    def log_variances(self, moments: Floats, chances: Floats) -> Floats:
        """The variances of the logarithms of the levels exceeded with these chances."""
        weights, nearby = self._nearby(moments[None])
        return _weighted_covariance(weights[0], _levels(nearby[0], chances).T[..., None])[:, 0, 0]

    def confidence_curves(self, moments: Floats) -> tuple[Floats, Floats]:
        """Weights, and curves of log levels at ``SCORES`` that make up the limits of confidence."""
        edges = np.concatenate([[0], special.ndtr(np.linspace(-3.6, 3.6, 97)), [1]])
        shares, (mean, sd, skew) = (edges[1:] + edges[:-1]) / 2, moments
        if abs(skew) > _SMALLEST_SKEW:
            curves = self._curves(moments, shares)
        else:
            low, high = (self._curves(np.array([mean, sd, g]), shares) for g in _ends())
            curves = low + (skew / _SMALLEST_SKEW + 1) / 2 * (high - low)
        # Far from the data the error can outgrow the level. A rarer flood is no smaller.
        anchor = len(SCORES) // 2
        curves[:, anchor:] = np.maximum.accumulate(curves[:, anchor:], axis=1)
        curves[:, anchor::-1] = np.minimum.accumulate(curves[:, anchor::-1], axis=1)
        return np.diff(edges), curves

    def _curves(self, moments: Floats, shares: Floats) -> Floats:
        """A level's standard error is itself estimated, and is low where the level is."""
        chances = special.ndtr(-SCORES)
        (weights,), (nearby,) = self._nearby(moments[None])
        their_weights, theirs = self._nearby(nearby)
        spreads = _weighted_covariance(
            their_weights, np.moveaxis(_levels(theirs, chances), -1, 0)[..., None]
        )
        both = np.stack([_levels(nearby, chances).T, np.sqrt(spreads[..., 0, 0])], axis=-1)
        (variance, joint), (_, of_error) = np.moveaxis(_weighted_covariance(weights, both), 0, -1)
        slope = joint / variance
        freedom = variance / np.maximum(2 * (of_error - slope * joint), 1e-6 * variance)
        t = special.stdtrit(np.maximum(freedom, _LEAST_FREEDOM), shares[:, None])
        reach = np.sqrt(variance) * t / np.maximum(1 - slope * t, _LEAST_DENOMINATOR)
        return _levels(moments, chances) + reach

    def _nearby(self, moments: Floats) -> tuple[Floats, Floats]:
        """For each row, weights and eight sets of moments that have the estimates' covariance."""
        weights, points = _rule(self.covariance(moments), moments[:, 2])
        mean, sd = moments[:, :1], moments[:, 1:2]
        shift, variance, skew = np.moveaxis(points, -1, 0)
        return weights, np.stack([mean + sd * shift, sd * np.sqrt(variance), skew], axis=-1)

    def _skew_variance(self, moments: Floats) -> Floats:
        skew = moments[:, 2]
        found = self._station_covariance(moments)[:, 2, 2]
        if (small := abs(skew) <= _SMALLEST_SKEW).any():
            at = (np.column_stack([moments[small, :2], np.full(small.sum(), g)]) for g in _ends())
            low, high = (self._station_covariance(rows)[:, 2, 2] for rows in at)
            # PeakFQ's line through the two ends starts at the upper one, and runs away from both.
            found[small] = high + (skew[small] / _SMALLEST_SKEW - 1) / 2 * (low - high)
        return found

    def _station_covariance(self, moments: Floats) -> Floats:
        skew = moments[:, 2]
        slope, noise = self._equations(moments, inside := _inside(skew))
        inverse = _raw_slopes(inside) @ np.linalg.pinv(slope)
        return _from_raw(inverse @ noise @ inverse.mT, skew)

    def _equations(self, moments: Floats, skew: Floats) -> tuple[Floats, Floats]:
        """The derivative and the covariance of the equations for the mean, variance and skew.

        A year adds z, z² and z³ if its flood passes the threshold, and else their expectations.
        """
        z = (np.append(self.thresholds, np.inf) - moments[:, :1]) / moments[:, 1:2]
        # Some years must be measured, also under moments that a short dry record barely allows.
        z[:, 0] = np.minimum(z[:, 0], _pearson3.ppf(np.array(_MOST_CENSORED), skew))
        parts = _pearson3.partial_moments(z, skew[:, None], 6)
        below, above = parts[..., :-1], parts[..., -1:] - parts[..., :-1]
        powers, shares = np.arange(1, 4), self.years / self.years.sum()
        hidden = np.where(below[0] > 1e-200, below[1:4] / below[0], 0)
        products = above[powers[:, None] + powers] + below[0] * hidden[:, None] * hidden
        whole = parts[1:4, :, -1]
        noise = np.moveaxis(products @ shares - whole[:, None] * whole, -1, 0) / self.years.sum()

        # What a year adds on average, if the river's law differs a little from the fitted one.
        shift, grown, lean = _STEP * np.hstack([np.eye(3), -np.eye(3)])[..., None, None]
        stretch = np.sqrt(1 + grown)
        m = _pearson3.partial_moments((z - shift) / stretch, skew[:, None] + lean, 3)
        seen = (m[..., -1:] - m[..., :-1]) * stretch ** np.arange(4)[:, None, None, None]
        moved = shift * powers[:, None, None, None] * seen[:-1]
        added = (seen[1:] + moved + m[0, ..., :-1] * hidden[:, None]) @ shares
        slope = np.moveaxis(added[:, :3] - added[:, 3:], -1, 0) / (2 * _STEP)
        central = np.linalg.inv(_raw_slopes(skew))
        return central @ slope, central @ noise @ central.mT


def _ends() -> tuple[float, float]:
    return -_SMALLEST_SKEW, _SMALLEST_SKEW


def _inside(skew: Floats) -> Floats:
    return np.copysign(np.clip(abs(skew), _SMALLEST_SKEW, _LARGEST_SKEW), skew)


def _levels(moments: Floats, chances: Floats) -> Floats:
    mean, sd, skew = np.moveaxis(moments, -1, 0)[..., None]
    return mean - sd * _pearson3.ppf(chances, -skew)


def _weighted_covariance(weights: Floats, values: Floats) -> Floats:
    """Of the variables along the last axis, over the points along the one before."""
    weights = weights[..., None]
    centred = values - (weights * values).sum(axis=-2, keepdims=True)
    return (weights * centred).mT @ centred


def _raw_slopes(skew: Floats) -> Floats:
    """The derivatives of the raw moments by the mean, variance and skew, at 0, 1 and ``skew``."""
    slopes = np.tile([[1.0, 0, 0], [0, 1, 0], [3, 0, 1]], (len(skew), 1, 1))
    slopes[:, 2, 1] = 1.5 * skew
    return slopes


def _rule(covariance: Floats, skew: Floats) -> tuple[Floats, Floats]:
    """Gauss's two points along each of three axes: gamma for the variance, and else normal.

    The points are a mean, a variance and a skew, around 0, 1 and ``skew``.
    """
    order = [1, 0, 2]  # so that the variance moves along its own axis alone, and stays positive
    root = np.linalg.cholesky(covariance[..., order, :][..., order] + 1e-14 * np.eye(3))
    shape = np.minimum(1 / covariance[..., 1, 1, None], 160)
    steps = np.broadcast_to(_SIGNS, (*shape.shape[:-1], 8, 3)).copy()
    steps[..., 0] = (1 + _SIGNS[:, 0] * np.sqrt(shape + 1)) / np.sqrt(shape)
    points = (steps @ root.mT)[..., order] + [0, 1, 0]
    points[..., 2] += skew[..., None]
    return (1 - _SIGNS[:, 0] / np.sqrt(shape + 1)) / 8, points


def _to_raw(covariance: Floats, skew: Floats) -> Floats:
    """The six distinct covariances of the raw moments, by the rule."""
    weights, points = _rule(covariance, skew)
    mean, variance, lean = np.moveaxis(points, -1, 0)
    third = lean * variance**1.5 + 3 * mean * variance + mean**3
    raw = np.stack([mean, variance + mean**2, third], axis=-1)
    return _weighted_covariance(weights, raw)[..., *_UPPER]


def _from_raw(raw: Floats, skew: Floats) -> Floats:
    """The covariances of mean, variance and skew that the rule turns into those of raw moments.

    Newton's method starts from the linear answer. A short record may have no solution, and then
    ends where a further step would leave the positive definite matrices.
    """
    linear = np.linalg.inv(_raw_slopes(skew))
    found, active = linear @ raw @ linear.mT, np.arange(len(skew))
    for _ in range(100):
        now = found[active]
        sizes = 1e-4 * np.linalg.eigvalsh(now)[:, :1, None]
        trials = now[:, None] + sizes[..., None] * np.concatenate([np.zeros((1, 3, 3)), _ENTRIES])
        values = _to_raw(trials, skew[active, None])
        slopes = ((values[:, 1:] - values[:, :1]) / sizes).mT
        step = (np.linalg.pinv(slopes) @ (raw[active][:, *_UPPER] - values[:, 0])[..., None])[
            ..., 0
        ]
        shares = 0.5 ** np.arange(20)
        tried = now[:, None] + shares[:, None, None] * np.tensordot(step, _ENTRIES, 1)[:, None]
        possible = np.linalg.eigvalsh(tried)[..., 0] > 1e-9 * tried[..., 0, 0]
        first, moves = possible.argmax(axis=1), possible.any(axis=1)
        found[active[moves]] = tried[moves, first[moves]]
        active = active[moves & ((first > 0) | (abs(step[:, -1]) > 1e-4))]
        if not len(active):
            break
    return found
