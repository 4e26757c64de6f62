"""The classical model of flood peaks."""

import functools
from typing import Self

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._record import cluster_peaks
from tailmodels.core._resampling import percentile_interval, replicate
from tailmodels.core._settings import check_choice
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, RandomState
from tailmodels.margins._base import Margin
from tailmodels.margins._fitting import exceeded_by_each, refit_each
from tailmodels.margins._names import as_margin
from tailmodels.margins._profile import Peak, excess_limits
from tailmodels.models.threshold._base import ThresholdModel
from tailmodels.models.threshold._checks import (
    check_against_maxima,
    check_clusters,
)


@attrs.define
class PeaksOverThreshold(ThresholdModel):
    """Return levels from the peaks of clusters of exceedances, which arrive as a Poisson process.

    ``fit`` sets ``peaks_``, ``margin_``, ``threshold_``, ``rate_`` (peaks per observed year) and
    ``years_``.

    Parameters
    ----------
    margin
        The law of the excesses. By default a GPD by maximum likelihood; the other classical fits
        are ``GPDMargin(method="pwu")`` and ``GPDMargin(method="pwb")``.
    threshold, quantile
        The threshold in the unit of the data or, if that is None, as a quantile of the record.
    run_length
        A cluster ends after this many steps without an exceedance, or a duration such as ``"5D"``.
    steps_per_year
        For a series without dates, which is otherwise taken as daily, or a seasonal record.

    Examples
    --------
    >>> from tailmodels.datasets import load_flow
    >>> model = PeaksOverThreshold().fit(load_flow())
    >>> model.confidence_interval([5, 10]).columns.tolist()
    ['low', 'high']
    """

    margin: Margin | str | None = None
    threshold: float | None = None
    quantile: float = 0.98
    run_length: int | str | pd.Timedelta = 5
    steps_per_year: float | None = attrs.field(default=None, kw_only=True)

    def fit(self, X: Data, y: None = None) -> Self:
        """Fit to one series on a regular time step. It may have gaps."""
        with self.fitting():
            record = self._read(X)
            peaks = cluster_peaks(record.values, self.threshold_, self._run)
            self._require_enough(len(peaks), "clusters exceed", fewest=4)
            self.peaks_ = pd.Series(record.values[peaks], record.index[peaks], name=record.name)
            self.rate_ = len(peaks) / self.years_
            self.margin_ = as_margin(self.margin or "gpd").clone().fit(self._excesses(peaks))
            check_clusters(len(peaks))
            check_against_maxima(self)
        return self

    def confidence_interval(
        self,
        period: Data,
        level: float = 0.95,
        *,
        method: str = "profile",
        n_resamples: int = 999,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Limits of return levels, allowing for the uncertain rate of peaks too.

        ``method`` is ``"profile"`` (likelihood) or ``"bootstrap"`` (percentiles over resampled
        peaks). The bootstrap's upper limit tends to be too low.
        """
        check_choice("method", method, ["profile", "bootstrap"])

        def percentiles(periods: Floats, level: float) -> Floats:
            draw = functools.partial(
                _resampled_excesses, self.margin_, self._excess_chances(periods)
            )
            rng = np.random.default_rng(random_state)
            return percentile_interval(
                replicate(draw, n_resamples, len(self.peaks_), rng, n_jobs, progress), level
            )

        return self._interval_table(period, level, percentiles if method == "bootstrap" else None)

    def summary(self) -> Summary:
        """Return levels with profile-likelihood intervals, the margin, and every caveat."""
        self.require_fit()
        (levels, caveats), margin = self._levels_and_caveats(), self.margin_.summary()
        facts = self._record_facts() | {
            "Peaks": len(self.peaks_),
            "Peaks a year": self.rate_,
            "Margin": f"{type(self.margin_).__name__} by {self.margin_.method}",
        }
        return Summary(
            "Peaks over threshold",
            conclusion=self._headline(levels),
            facts=facts
            | {name: text for name, text in margin.facts.items() if "shape" in name.lower()},
            tables={"Return levels, with 95% intervals": levels, "Parameters": margin.to_frame()},
            caveats=list(dict.fromkeys(caveats + margin.caveats)),
        )

    def _excess_chances(self, periods: Floats) -> Floats:
        return -np.log1p(-1 / periods) / self.rate_

    def _interval(self, periods: Floats, level: float) -> Floats:
        peak = Peak.of_margin(self.margin_) if self.margin_.free_params else None
        z, rate_error = special.ndtri((1 + level) / 2), len(self.peaks_) ** -0.5
        return excess_limits(self.margin_, peak, self._excess_chances(periods), z, rate_error)

    def _overview(self) -> list[str]:
        return [
            "return_level",
            "series",
            "qq",
            "mean_residual_life",
            "stability",
            "scale_stability",
        ]


def _resampled_excesses(
    margin: Margin, chances: Floats, count: int, rng: np.random.Generator
) -> Floats:
    n = len(margin._x)
    q = np.minimum(chances * n / rng.gamma(n, size=(count, 1)), 1)  # the rate is uncertain too
    if not margin.free_params:
        return margin.isf(q)
    return exceeded_by_each(margin, refit_each(margin, rng.choice(margin._x, (count, n))), q)
