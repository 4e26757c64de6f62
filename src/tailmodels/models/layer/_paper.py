"""The three estimates of Di Bernardino and Palacios-Rodriguez (2016), which share one fit."""

import attrs
import numpy as np
from scipy import special

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._layer_law import level_on_layer
from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._errors import DataError, DataWarning, NotApplicableError
from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import percentile_interval, replicate
from tailmodels.core._types import Floats
from tailmodels.dependence_tests._ties import empirical_copula
from tailmodels.models.layer._estimator import Rule, Statistics, resampler
from tailmodels.records._inputs import Table

PAPER_METHODS = ("extreme", "empirical", "semiparametric")


@attrs.frozen(eq=False)
class PaperFit:
    """The data, the layer, and what was estimated of them."""

    table: Table
    alpha: float
    copula: ArchimedeanCopula
    rule: Rule
    statistics: Statistics
    half_width: float
    seed: int

    def quantile(self, method: str, p: float) -> Floats:
        """Each column's quantile on the layer, by one of the three methods."""
        return getattr(self, f"_{method}_quantile")(p)

    def alone(self, p: Floats) -> Floats:
        """Each column's own quantiles, one row a p."""
        return np.array([self.rule.weissman(self.statistics, chance) for chance in p])

    def interval(
        self,
        p: float,
        level: float,
        n_resamples: int,
        block: int = 1,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> Floats:
        """The limits of the extreme estimate from resampled rows, as two rows."""
        values, rng = self.table.values, np.random.default_rng(self.seed)
        draw = resampler(self.rule, values, p, block)
        return percentile_interval(
            replicate(draw, n_resamples, values.size, rng, n_jobs, progress), level
        )

    def asymptotic_interval(self, p: float, level: float) -> Floats:
        """The same from the limit theorem."""
        reach = special.ndtri((1 + level) / 2) * self.rule.log_error(self.statistics, p)
        return self._extreme_quantile(p) * np.exp([-reach, reach])

    def caveats(self, method: str, p: float) -> Caveats:
        """A warning if the method does not suit this chance."""
        if method == "extreme" and p > self.rule.k[-1] / self.table.n:
            text = f'p = {p:g} is not in the tail that k describes. Use method="copula".'
            yield warning(text, "assumption", DataWarning)
        if method == "empirical" and p * (count := len(self.layer_points())) < 1:
            text = f"Only {count} points lie near the layer, so at p = {p:.3g} their maximum"
            yield warning(f"{text} is too low. Leave out `method`.", "small_sample")

    def _extreme_quantile(self, p: float) -> Floats:
        return self.rule.quantile(self.statistics, p)

    def layer_points(self) -> Floats:
        """The rows near the layer."""
        return near_layer(self.table.values, self.alpha, self.half_width)

    def _empirical_quantile(self, p: float) -> Floats:
        self._refuse_beyond_sample(p, "empirical")
        points = self.layer_points()
        if not len(points):
            raise DataError(
                f"No point lies within {self.half_width:g} of the layer. Raise `half_width`."
            )
        return np.sort(points, axis=0)[len(points) - 1 - int(len(points) * p + 1e-9)]

    def _semiparametric_quantile(self, p: float) -> Floats:
        self._refuse_beyond_sample(p, "semiparametric")
        n = self.table.n
        chances = np.sort(np.random.default_rng(self.seed).random((n, self.table.dim)), axis=0)
        levels = level_on_layer(self.copula, self.alpha, chances[int(n * p + 1e-9)])
        rows = np.maximum((n * levels).astype(int) - 1, 0)
        return self.statistics.falling[np.arange(len(rows)), n - 1 - rows]

    def _refuse_beyond_sample(self, p: float, method: str) -> None:
        if p * self.table.n < 1 - 1e-9:
            raise NotApplicableError(
                f'method="{method}" cannot reach p = {p:.3g}, which is below 1/n = '
                f'{1 / self.table.n:.3g}. Use method="extreme".'
            )


def near_layer(values: Floats, alpha: float, half_width: float) -> Floats:
    """The rows whose empirical cdf is close to ``alpha``."""
    return values[abs(empirical_copula(ranks(values) / (len(values) + 1)) - alpha) <= half_width]
