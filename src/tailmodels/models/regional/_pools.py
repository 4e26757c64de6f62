"""Which records speak for a site, and what they say of its L-moment ratios."""

from typing import Self

import attrs
import numpy as np
from scipy import spatial

from tailmodels.core._storable import storable
from tailmodels.core._types import Bools, Floats, Ints, Value
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import distributions
from tailmodels.models.regional._moments import law_ratios, rule

# The constants were chosen by the score of design levels in years that they never saw; see
# docs/validation/regions.md. The pairs are for the logarithm of the L-CV, and the L-skewness.

#: The power of a site's likelihood. Wet and dry years come in spells, and no family is exact.
WEIGHT = 0.7
#: The variance of a sample's ratios, times its length.
_NOISE = np.array([0.9, 0.6])
#: The least that sites differ, however alike a few neighbours look.
_FLOOR = np.array([0.06, 0.03])
#: The tails of the prior, by which a site that does not belong leaves its region.
_FREEDOM = 2
_LONG_ENOUGH, _MOST_IN_ONE_REGION, _NODES = 15, 200, 17


@storable
@attrs.frozen(eq=False)
class Pools:
    """For each place, one a row: its neighbours among the gauged sites, and their distances."""

    neighbours: Ints
    distances: Floats

    @classmethod
    def of(
        cls, counts: Ints, usable: Bools, gauged: Floats | None, size: int, at: Floats | None = None
    ) -> Self:
        """The nearest long records to the points ``at``, or to each gauged site but itself.

        Without coordinates, the longest records stand for the one region.
        """
        least = min(_LONG_ENOUGH, np.sort(counts[usable])[::-1][: size + 1][-1])
        donors, own = np.flatnonzero(usable & (counts >= least)), at is None
        if gauged is None:
            donors = np.flatnonzero(usable)
            donors = donors[np.argsort(-counts[donors], kind="stable")[:_MOST_IN_ONE_REGION]]
            neighbours = np.tile(donors, (len(counts if at is None else at), 1))
            distances = np.zeros(neighbours.shape)
        else:
            ranks = range(1, min(size + own, len(donors)) + 1)
            distances, found = spatial.KDTree(gauged[donors]).query(gauged if own else at, ranks)
            neighbours = donors[found]
        if own:  # move the site itself to the end, where one place was to spare
            order = np.argsort(neighbours == np.arange(len(counts))[:, None], axis=1, kind="stable")
            neighbours = np.take_along_axis(neighbours, order[:, :-1], 1)
            distances = np.take_along_axis(distances, order[:, :-1], 1)
        return cls(neighbours, distances)

    def take(self, at: Ints) -> Self:
        """The pools of these places."""
        return type(self)(self.neighbours[at], self.distances[at])

    def prior(self, ratios: Floats, counts: Ints, positive: Bools) -> dict[str, Floats]:
        """The settings of ``log_prior``. The L-CV counts only where no value is negative."""
        seen, n = _features(ratios)[self.neighbours], counts[self.neighbours][..., None]
        size = self.neighbours.shape[1]
        weights = 1 / (1 / n + 1 / 30)  # beyond some decades, it is the site that differs
        weights = weights / weights.sum(axis=1, keepdims=True)
        centre, noise = (weights * seen).sum(axis=1), _NOISE * (weights / n).sum(axis=1)
        scatter = (weights * (seen - centre[:, None]) ** 2).sum(axis=1) * size / max(size - 1, 1)
        between = np.maximum(scatter - noise, 0) + _FLOOR**2
        spread = np.sqrt(between + (between + noise) / size)  # the centre has its error too
        spread[~(positive & positive[self.neighbours].all(axis=1)), 0] = np.inf
        names = "log_cv", "skewness", "log_cv_spread", "skewness_spread"
        return dict(zip(names, np.hstack([centre, spread]).T, strict=True))

    def means(self, ratios: Floats, counts: Ints) -> Floats:
        """The ratios of each gauged site's region, itself included, weighted by length."""
        region = np.column_stack([np.arange(len(counts)), self.neighbours])
        weights = np.where(np.isnan(ratios), 0, counts[:, None])[region]
        return (weights * np.nan_to_num(ratios)[region]).sum(axis=1) / weights.sum(axis=1)


def log_prior(margin: Margin, params: dict[str, Value], **prior: Floats) -> Floats:
    """A Student law of the ratios that these parameters give, so that it suits any family."""
    laws = distributions(margin, **params)
    ratios = law_ratios(laws.ppf(rule(_NODES)[0]), _NODES)
    squares = _squared_distance(ratios[..., None, :], 0.0, **prior)
    # The ratios never pass 1, so against ever heavier tails only the family's own prior holds.
    return laws.default_log_prior() - (_FREEDOM + 2) / 2 * np.log1p(squares / _FREEDOM)


def strangers(ratios: Floats, counts: Ints, prior: dict[str, Floats]) -> Bools:
    """The sites whose own ratios their region would give less than once in 200."""
    return _squared_distance(ratios, _NOISE / np.maximum(counts, 1)[:, None], **prior) > 10.6


def _features(ratios: Floats) -> Floats:
    return np.stack([np.log(abs(ratios[..., 1])), ratios[..., 2]], axis=-1)


def _squared_distance(
    ratios: Floats,
    noise: Value,
    log_cv: Floats,
    skewness: Floats,
    log_cv_spread: Floats,
    skewness_spread: Floats,
) -> Floats:
    gaps = _features(ratios) - np.stack([log_cv, skewness], axis=-1)
    return (gaps**2 / (np.stack([log_cv_spread, skewness_spread], axis=-1) ** 2 + noise)).sum(-1)
