"""Levels on a layer, from the law of the sites' chances on it and from their margins."""

from collections.abc import Callable, Iterator

import attrs
import numpy as np

from tailmodels.copulas._layer_law import LayerLaw
from tailmodels.core._caveats import report
from tailmodels.core._resampling import replicate
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats
from tailmodels.inference._distributions import WeightedDistributions
from tailmodels.models.layer._rescaled import resampled_law, resampler
from tailmodels.models.layer._sites import LayerSite

_DESIGN_RESAMPLES = 200


@storable
@attrs.frozen(eq=False)
class LayerLevels:
    """The fit of the methods "rescaled" and "copula". Results have one row a p."""

    alpha: float
    law: LayerLaw
    sites: list[LayerSite]
    #: The rows that were moved onto the layer. None for a copula's law, which counts as known.
    points: Floats | None
    #: How many successive rows a resample keeps together.
    block: int
    seed: int

    def quantile(self, p: Floats) -> Floats:
        """The best estimates."""
        return self.values_at(self.law.chances(p)[0])

    def alone(self, p: Floats) -> Floats:
        """Each site's own quantiles."""
        return self.values_at(np.tile(p[:, None], len(self.sites)))

    def values_at(self, chances: Floats) -> Floats:
        """The values that the sites pass with these chances, one column a site."""
        pairs = list(zip(self.sites, chances.T, strict=True))
        report(*(site.caveats(q) for site, q in pairs))
        return np.column_stack([site.best(q) for site, q in pairs])

    def design_quantile(self, p: Floats) -> Floats:
        """The levels whose chance is p on average over the laws and margins that the data allow."""
        law, rng = self.law, np.random.default_rng(self.seed)
        if self.points is not None:
            law = resampled_law(self.points, self.alpha, self.block, _DESIGN_RESAMPLES, rng)
        chances = law.chances(p)
        report(*map(LayerSite.caveats, self.sites, self.law.chances(p)[0].T))
        return np.column_stack([
            site.values(_predictive(site.distributions(), chances[..., j], law.shares(j), p))
            for j, site in enumerate(self.sites)
        ])  # fmt: skip

    def interval(
        self,
        p: float,
        level: float,
        n_resamples: int,
        block: int = 1,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> Floats:
        """The lower and upper limits, as two rows."""
        chances, rng = self.law.chances(np.array([p]))[:, 0], np.random.default_rng(self.seed)
        if self.points is not None:
            draw = resampler(self.points, self.alpha, p, max(block, self.block))
            chances = replicate(draw, n_resamples, self.points.size, rng, n_jobs, progress)
        return np.sort(np.column_stack(list(self._limits(chances, level))), axis=0)

    def _limits(self, chances: Floats, level: float) -> Iterator[Floats]:
        for site, q in zip(self.sites, chances.T, strict=True):
            margin = site.distributions()
            weights, levels = _paired(margin, q[:, None])
            both = WeightedDistributions(weights, _constant(levels), margin.sf)
            yield site.values(both.interval(np.zeros(1), level)[:, 0])


def _paired(margin: WeightedDistributions, chances: Floats) -> tuple[Floats, Floats]:
    """The weights and levels of a site's margins, each at one replicate of the chances."""
    if len(margin.weights) == 1:
        levels = margin.isf(chances.ravel()).reshape(chances.shape)
        return np.full(len(chances), 1 / len(chances)), levels
    return margin.weights, margin.isf(chances[np.arange(len(margin.weights)) % len(chances)])


def _constant(levels: Floats) -> Callable[[Floats], Floats]:
    return lambda _: levels


def _predictive(
    margin: WeightedDistributions, chances: Floats, shares: Callable[[Floats], Floats], p: Floats
) -> Floats:
    weights, levels = _paired(margin, chances)
    on_layer = WeightedDistributions(weights, _constant(levels), lambda x: shares(margin.sf(x)))
    return on_layer.predictive(p)
