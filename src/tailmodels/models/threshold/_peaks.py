"""The classical model of flood peaks."""

import functools
from typing import Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, Caveats, report, warning
from tailmodels.core._component import on_demand
from tailmodels.core._errors import DataError
from tailmodels.core._resampling import percentile_interval, replicate
from tailmodels.core._settings import check_choice, check_positive, checked
from tailmodels.core._types import Data, Duration, Floats, RandomState
from tailmodels.inference._curves import LevelResult, holding
from tailmodels.inference._distributions import Tail
from tailmodels.inference._likelihood import Posterior
from tailmodels.inference._periods import Definition, chance_of_period
from tailmodels.inference._trend import in_time_order
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import (
    distributions,
    fit_part,
    fitted_sample,
    posterior,
    refit_each,
)
from tailmodels.margins._variables import GENERAL
from tailmodels.models.threshold._base import ThresholdModel
from tailmodels.models.threshold._checks import heavy_tail_caveats
from tailmodels.models.threshold._levels import PosteriorLevels, exact_caveats
from tailmodels.models.threshold._prior import (
    margin_with_prior,
    shape_prior_of,
)
from tailmodels.records._dates import as_dates
from tailmodels.records._inputs import Table, as_numbers, as_table, period_index
from tailmodels.records._irregular import record_of_readings
from tailmodels.records._record import Record
from tailmodels.records._sampling import sampling_of
from tailmodels.records._timestep import IrregularStepError, check_duration, is_count

FEWEST_CLUSTERS = 4
_USUAL_PEAKS_A_YEAR, _MOST_PEAKS_A_YEAR = 10, 50


@attrs.define
class PeaksOverThreshold(ThresholdModel):
    """Return levels from the peaks of clusters of exceedances, which arrive as a Poisson process.

    Parameters
    ----------
    margin : Margin or str, optional
        The law of the excesses. By default a GPD with a prior on the shape that suits the record,
        from whose posterior all the levels come. The classical fits are ``"gpd"``, by maximum
        likelihood, ``GPDMargin(method="pwu")`` and ``GPDMargin(method="pwb")``.
    %(flood_threshold)s
    %(flood_time)s
    %(variable)s
    years : float, optional
        Says that the data are peaks that were already extracted, from this many observed years.
        Without a ``threshold``, all are used. A column of ``flood_events`` knows its years.
    max_gap : duration, optional
        For readings at irregular times: the longest interval that is no gap, by default
        ``"30D"``. Shorter ones count as observed, with the values on a straight line.

    Attributes
    ----------
    margin_ : Margin
        The fitted law of the excesses.
    %(floods_)s
    %(loglik_)s
    %(stderr_)s
    %(covariance_)s

    References
    ----------
    Davison and Smith (1990); Coles (2001).

    Examples
    --------
    >>> from tailmodels.datasets import simulated_flow
    >>> model = PeaksOverThreshold().fit(simulated_flow(30))
    >>> model.design_level(50) > model.return_level(50)
    True
    """

    years: float | None = attrs.field(
        default=None, kw_only=True, validator=checked(check_positive, optional=True)
    )
    max_gap: Duration | None = attrs.field(default=None, kw_only=True)

    def confidence_interval(  # type: ignore[override]
        self,
        period: Data,
        level: float = 0.95,
        *,
        method: str = "profile",
        n_resamples: int = 999,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool = False,
        tail: Tail = "upper",
        definition: Definition = "annual",
    ) -> pd.DataFrame:
        """The range in which the true return level lies, allowing for the uncertain rate too.

        Parameters
        ----------
        %(level_period)s
        %(level)s
        method : {"profile", "bootstrap"}
            The likelihood, or percentiles over resampled peaks. The first takes the profile of a
            named margin, and the posterior of the default one. The bootstrap's upper limit tends
            to be too low.
        n_resamples : int
            The bootstrap's replicates.
        random_state : int or Generator, optional
            The bootstrap's seed.
        n_jobs : int, optional
            The bootstrap's workers.
        progress : bool
            Whether the bootstrap shows a progress bar.
        tail : {"upper"}
            A threshold model describes high values only.
        %(definition)s

        Returns
        -------
        pandas.DataFrame
            ``low`` and ``high``, by period.
        """
        check_choice("method", method, ["profile", "bootstrap"])
        if method == "profile" or tail != "upper":
            return super().confidence_interval(period, level, tail=tail, definition=definition)
        best = np.atleast_1d(self.return_level(period, definition=definition))
        report(exact_caveats(self.margin_))
        chances = chance_of_period(self._as_periods(period, definition), definition)
        q = self._floods().excess_chances(chances)
        draw = functools.partial(_resampled_excesses, self.margin_, self.n_clusters_, q)
        rng = np.random.default_rng(random_state)
        replicates = replicate(draw, n_resamples, self.n_clusters_, rng, n_jobs, progress)
        low, high = holding(best, *self.threshold_ + percentile_interval(replicates, level))
        return pd.DataFrame({"low": low, "high": high}, period_index(period))

    def _check_settings(self) -> None:
        super()._check_settings()
        if self.max_gap is None:
            return
        if is_count(self.max_gap):
            raise ValueError('Irregular readings have no step. Give `max_gap` as, say, "30D".')
        check_duration("max_gap", self.max_gap)
        if self.years is not None or self.steps_per_year is not None:
            raise ValueError(
                "With `max_gap` the dates count the years. Drop `years` and `steps_per_year`."
            )

    def _estimate(self, series: pd.Series) -> None:
        self._require_enough(self.n_clusters_, "clusters exceed", FEWEST_CLUSTERS)
        excesses = self._excesses(self.peaks_.to_numpy())
        if self.margin is None:
            self.margin_ = margin_with_prior(excesses, self._default_prior())
        else:
            self.margin_ = fit_part(self._named_margin(), excesses)
        self.shape_prior_ = self.margin_.shape_prior_

    def _from_format_1(self) -> None:
        super()._from_format_1()
        if self.is_fitted and self.margin is None:
            values, step = self._record.values, self._record.step_days
            self.shape_prior_ = (
                shape_prior_of(values, step) if self._has_record else GENERAL.excesses
            )

    @on_demand
    def _design_margin_(self) -> Margin:
        """The margin with the prior. Up to format 3, that of a default fit had none."""
        if self.shape_prior_ is None or self.margin_.shape_prior is not None:
            return self.margin_
        return margin_with_prior(fitted_sample(self.margin_), self.shape_prior_)

    def _with_prior(self) -> PosteriorLevels:
        """The levels that rest wholly on that margin."""
        return PosteriorLevels(self._floods(), self._design_margin_, self._posterior)

    def _caveats_with_prior(self) -> list[Caveat]:
        """The caveats of those levels, for a default fit."""
        own = [found for found in self.caveats_ if found not in self.margin_.caveats_]
        return [*own, *self._prior_caveats()]

    def _reading(self) -> PosteriorLevels:
        self.require_fit()
        if self.margin is None and self.margin_.shape_prior is not None:
            return self._with_prior()
        return super()._reading()

    def _posterior(self) -> Posterior:
        return posterior(self._design_margin_)

    def _level_caveats(self, result: LevelResult) -> Caveats:
        if self.margin is None and result.query.needs_error:
            yield from self._prior_caveats()
        elif self.margin is None and self.margin_.shape_prior_ is not None:
            # Best estimates need no posterior, so the peaks alone judge the prior.
            yield from heavy_tail_caveats(self._exceedances, self.margin_.shape_prior_)
        yield from super()._level_caveats(result)

    def _as_record(self, data: Data) -> Record:
        return record_of_readings(data, self.max_gap, self.steps_per_year)

    def _read(self, data: Data) -> None:
        if isinstance(data, Record):
            return super()._read(data)
        table = as_numbers(data)
        if self.years is not None:
            return self._read_peaks(table, self.years, sampling_of(table).thresholds[0])
        if table.carried is not None and self.max_gap is None:
            found = sampling_of(table)
            if (found.kind, found.source) == ("peaks", "table"):
                found.report()
                return self._read_peaks(table, found.years, found.thresholds[0])
        try:
            return super()._read(table)
        except IrregularStepError:
            found = sampling_of(table)
            if found.per_year > _USUAL_PEAKS_A_YEAR:
                raise
        if found.kind == "maxima" and all(c.severity == "note" for c in found.caveats):
            raise DataError(
                "No two values share a year, so they are annual maxima, which lack the other "
                "peaks of their years. Use FrequencyAnalysis. If they are all the peaks over a "
                "threshold, give the `years` of record."
            )
        text = (
            "The dates are irregular, so the values are taken as peaks that were already "
            f"extracted, from {found.years:.1f} years. Give the `years` of record."
        )
        report([warning(text, "rate")])
        return self._read_peaks(table, found.years, None)

    def _read_peaks(self, table: Table, years: float, cut_off: float | None) -> None:
        table = as_table(table, columns=(1, 1), min_rows=4)
        index, name = as_dates(table.index), table.names[0]
        order = in_time_order(np.arange(table.n), index).astype(int)
        values = table.values[order, 0]
        self._keep(Record(values, index[order], name, table.units.get(name)), years, run=0)
        threshold = self.threshold
        if threshold is None:
            # The smallest of n exponential excesses lies a mean excess / n above the threshold.
            guess = values.min() - (values.mean() - values.min()) / (table.n - 1)
            threshold = guess if cut_off is None else cut_off
        self._set_threshold(threshold)
        report(self._caveats_of_peaks())

    def _caveats_of_peaks(self) -> Caveats:
        if self.n_exceedances_ > _MOST_PEAKS_A_YEAR * self.years_:
            raise DataError(
                f"{self.n_exceedances_ / self.years_:.0f} peaks a year are too many to be separate "
                "floods. If the data are a whole record, leave out `years`; else raise `threshold`."
            )
        usual = attrs.fields(type(self)).quantile.default
        if self.threshold is None and self.quantile not in (usual, "auto"):
            yield warning(
                "The data are peaks, so `quantile` has no record to refer to, and all are used. "
                "To use fewer, give a `threshold`.",
                "data",
            )

    def _title(self) -> str:
        return "Peaks over threshold"


def _resampled_excesses(
    margin: Margin, n: int, chances: Floats, count: int, rng: np.random.Generator
) -> Floats:
    q = np.minimum(chances * n / rng.gamma(n, size=(count, 1)), 1)  # the rate is uncertain too
    if not margin.free_params:
        return np.asarray(margin.isf(q))
    estimates = refit_each(margin, rng.choice(fitted_sample(margin), (count, n)))
    columns: dict[str, Any] = {name: values[:, None] for name, values in estimates.items()}
    return distributions(margin, **columns).isf(q)
