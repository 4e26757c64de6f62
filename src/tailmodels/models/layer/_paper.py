"""The three estimates of Di Bernardino and Palacios-Rodriguez (2016), which share one fit."""

import attrs
import numpy as np

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._layer_law import level_on_layer
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Floats
from tailmodels.dependence_tests._ties import empirical_copula
from tailmodels.models.layer._estimator import Rule, Statistics
from tailmodels.records._inputs import Table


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
