"""What models of exceedances over a threshold share."""

import abc
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import caveat, far_extrapolation, listening
from tailmodels.core._component import Component, on_demand
from tailmodels.core._errors import DataError
from tailmodels.core._inputs import as_periods, by_period, period_index
from tailmodels.core._record import DAYS_PER_YEAR, Record, as_record
from tailmodels.core._settings import check_count, check_number, check_positive, check_probability
from tailmodels.core._summary import show
from tailmodels.core._types import Data, Floats
from tailmodels.hydrology._years import complete_peaks
from tailmodels.margins._base import Margin
from tailmodels.margins._names import as_margin
from tailmodels.models.threshold._checks import describe_gaps
from tailmodels.models.threshold._plots import ThresholdPlots

FEWEST_EXCEEDANCES = 10
USUAL_PERIODS = [2, 10, 20, 50, 100]


class ThresholdModel(Component, ThresholdPlots, abc.ABC):
    """A margin for the excesses over a threshold, and a rate of clusters per observed year."""

    margin: Any
    threshold: Any
    quantile: Any
    run_length: Any
    steps_per_year: Any
    margin_: Margin

    def return_level(self, period: Data) -> Any:
        """The level that the annual maximum exceeds with chance 1 / ``period``."""
        self.require_fit()
        periods = as_periods(period)
        chances = self._excess_chances(periods)
        if chances.max() > 1:
            caveat(
                f"The {periods[chances > 1].max():g}-year level lies below the threshold, "
                "where the model says nothing; the threshold is given in its place. Lower "
                "`quantile`."
            )
        return by_period(self.threshold_ + self.margin_.isf(np.minimum(chances, 1)), period)

    @on_demand
    def annual_maxima_(self) -> pd.Series:
        """The maxima of the water years that are at least 90% observed."""
        peaks = complete_peaks(self._record, self.steps_per_year)
        return pd.Series(self._record.values[peaks], peaks.index, name=self._record.name)

    @abc.abstractmethod
    def _excess_chances(self, periods: Floats) -> Floats:
        """The chance that an excess passes the return level of each period."""

    @abc.abstractmethod
    def _interval(self, periods: Floats, level: float) -> Floats:
        """The lower and upper limits of the excess, as two rows."""

    def _check_settings(self) -> None:
        check_probability("quantile", self.quantile)
        if self.threshold is not None:
            check_number("threshold", self.threshold)
        if self.steps_per_year is not None:
            check_positive("steps_per_year", self.steps_per_year)
        if not isinstance(self.run_length, str | pd.Timedelta):
            check_count("run_length", self.run_length)
        if self.margin is not None and getattr(as_margin(self.margin), "threshold", 0) != 0:
            raise ValueError(
                "`margin` describes the excesses, so give the threshold to the model instead."
            )

    def _read(self, series: Data) -> Record:
        """Check the record, and set the threshold and the length of a year and of a run."""
        self._record = record = as_record(series)
        self.n_, self.n_dropped_ = record.n_observed, record.n_missing
        self._per_year = self.steps_per_year or DAYS_PER_YEAR / record.step_days
        self.years_ = record.n_observed / self._per_year
        observed = record.values[~np.isnan(record.values)]
        self.threshold_ = float(
            np.quantile(observed, self.quantile) if self.threshold is None else self.threshold
        )
        if self.threshold is not None and self.threshold_ >= observed.max():
            raise DataError(
                f"The threshold {self.threshold_:g} is not below the maximum of the record, "
                f"{observed.max():g}. Lower `threshold`, and check its unit."
            )
        self.n_exceedances_ = int((observed > self.threshold_).sum())
        self._require_enough(self.n_exceedances_, "values exceed")
        self._run = self.run_length
        if isinstance(self._run, str | pd.Timedelta):
            self._run = max(round(pd.Timedelta(self._run) / pd.Timedelta(days=record.step_days)), 1)
        elif record.step_days * self._run < 1:
            caveat(
                f"A cluster ends after {self._run} steps, which is less than a day, so one "
                'flood may count as several. Give `run_length` as a duration, such as "5D".'
            )
        describe_gaps(self, record)
        return record

    def _require_enough(self, count: int, what: str, fewest: int = FEWEST_EXCEEDANCES) -> None:
        if count < fewest:
            setting = "quantile" if self.threshold is None else "threshold"
            raise DataError(
                f"Too few exceedances: only {count} {what} the threshold {self.threshold_:g}; at "
                f"least {fewest} are needed. Lower `{setting}`, or use a longer record."
            )

    def _excesses(self, positions: Floats) -> pd.Series:
        excesses = pd.Series(
            self._record.values[positions] - self.threshold_, name=f"excess of {self._record.name}"
        )
        excesses.attrs["unit"] = self._record.unit
        return excesses

    def _interval_table(self, period: Data, level: float, limits: Any = None) -> pd.DataFrame:
        self.require_fit()
        check_probability("level", level)
        periods = as_periods(period)
        estimate = self.return_level(periods).to_numpy()
        if not self.margin_.free_params:
            caveat(
                "The margin has no estimated parameter, so the intervals take it as exact. They "
                "show only the uncertain rate of floods."
            )
        with np.errstate(all="ignore"):
            low, high = self.threshold_ + (limits or self._interval)(periods, level)
        # An estimate by moments can fall just outside an interval from the likelihood.
        return pd.DataFrame(
            {"low": np.minimum(low, estimate), "high": np.maximum(high, estimate)},
            period_index(period),
        )

    def _reachable(self, periods: Any) -> list[Any]:
        return [
            p
            for p, q in zip(periods, self._excess_chances(np.array(periods, float)), strict=True)
            if q <= 1
        ]

    def _levels_and_caveats(self, periods: Any = None) -> tuple[pd.DataFrame, list[str]]:
        periods = periods or self._reachable([*USUAL_PERIODS]) or [1000]
        with listening() as heard:
            levels = pd.concat(
                [self.return_level(periods), self._interval_table(periods, 0.95)], axis=1
            )
        caveats = [
            *dict.fromkeys(self.caveats_ + heard),
            "The intervals assume the model, the threshold and an unchanging river and climate.",
        ]
        return levels, caveats + far_extrapolation(levels.index[-1], self.years_)

    def _headline(self, levels: pd.DataFrame) -> str:
        (level, low, high), unit = map(show, levels.iloc[-1]), self._record.unit
        return (
            f"The {levels.index[-1]:g}-year level of {self._record.name} is "
            f"{level}{f' {unit}' if unit else ''}, with a 95% interval from {low} to "
            f"{high}. It rests on {self.years_:.1f} years of observations."
        )

    def _record_facts(self) -> dict[str, Any]:
        record = self._record
        span = (
            {"Period": f"{show(record.index[0])} to {show(record.index[-1])}"}
            if record.has_dates
            else {}
        )
        return (
            {"Variable": record.label}
            | span
            | {
                "Steps used": self.n_,
                "Steps missing": self.n_dropped_,
                "Threshold": self.threshold_,
                "Exceedances": self.n_exceedances_,
            }
        )
