"""Simulated floods, and their shape beside the observed one (Ribatet et al. 2009, section 5)."""

from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import listening
from tailmodels.core._record import DAYS_PER_YEAR, Record
from tailmodels.core._resampling import own_generator
from tailmodels.core._settings import check_count
from tailmodels.core._types import Floats, RandomState
from tailmodels.hydrology._floods import annual_floods
from tailmodels.hydrology._hydrographs import flood_durations, hydrographs_of
from tailmodels.models.threshold._chain import simulate_chains


class FloodShape:
    """The methods of a Markov model that simulate."""

    def simulate(self: Any, n: int, random_state: RandomState = None) -> pd.Series:
        """``n`` steps of the fitted chain, dated from the start of the record.

        Below the threshold, values follow the record's own distribution. The chain has no seasons.
        With a ``lag`` above 1, the steps between its transitions are interpolated.
        """
        return self._simulated_record(n, random_state).series()

    def simulate_floods(
        self: Any, n_years: int = 200, random_state: RandomState = None
    ) -> pd.DataFrame:
        """The peak, volume and duration of each year's largest flood in a simulated record."""
        check_count("n_years", n_years)
        series = self.simulate(int((n_years + 2) * self._per_year), random_state)
        return self._floods(series).iloc[:n_years].reset_index(drop=True).rename_axis("year")

    def hydrographs(
        self: Any, half_width: int = 15, n_years: int = 200, random_state: RandomState = None
    ) -> pd.DataFrame:
        """The mean normalised annual hydrograph: ``observed``, ``simulated`` and ``bias``."""
        observed, simulated = (
            h.mean(axis=1) for h in self._hydrograph_sets(half_width, n_years, random_state)
        )
        return pd.DataFrame(
            {"observed": observed, "simulated": simulated, "bias": simulated - observed}
        )

    def flood_shape(
        self: Any, half_width: int = 30, n_years: int = 200, random_state: RandomState = None
    ) -> pd.DataFrame:
        """``d_mean`` and ``d_med`` in days, and the median volume, with their relative bias."""
        sets = self._hydrograph_sets(half_width, n_years, random_state)
        floods = self._floods(self._record.series()), self.simulate_floods(n_years, random_state)
        observed, simulated = (
            pd.concat(
                [
                    flood_durations(shapes) * self._record.step_days,
                    pd.Series({"volume": events["volume"].median()}),
                ]
            )
            for shapes, events in zip(sets, floods, strict=True)
        )
        return pd.DataFrame(
            {"observed": observed, "simulated": simulated, "nbias": simulated / observed - 1}
        )

    def _floods(self: Any, series: pd.Series) -> pd.DataFrame:
        if not isinstance(series.index, pd.DatetimeIndex):
            step = pd.Timedelta(
                days=DAYS_PER_YEAR / self.steps_per_year if self.steps_per_year else 1
            ).round("s")
            series = series.set_axis(
                pd.date_range("2000-10-01", periods=len(series), freq=step, unit="s")
            )
        with listening(muffle=True):
            return annual_floods(series)[["peak", "volume", "duration"]]

    def _hydrograph_sets(
        self: Any, half_width: int, n_years: int, random_state: RandomState
    ) -> list[pd.DataFrame]:
        self.require_fit()
        check_count("n_years", n_years)
        simulated = self._simulated_record(int((n_years + 1) * self._per_year), random_state)
        return [
            hydrographs_of(record, half_width, self.steps_per_year)
            for record in (self._record, simulated)
        ]

    def _simulated_record(self: Any, n: int, random_state: RandomState) -> Record:
        self.require_fit()
        check_count("n", n, minimum=2)
        record = self._record
        rng = (
            own_generator(self.random_state)
            if random_state is None
            else np.random.default_rng(random_state)
        )
        u = simulate_chains(self.copula_, 1, -(-(n - 1) // self.lag) + 1, rng)[0]
        values = np.interp(np.arange(n), self.lag * np.arange(len(u)), self._as_flows(u))
        index = pd.RangeIndex(n)
        if record.has_dates:
            index = pd.date_range(
                record.index[0].as_unit("s"),
                periods=n,
                freq=record.index.freq,
                unit="s",
                name="date",
            )
        return Record(values, index, record.name, record.unit)

    def _as_flows(self: Any, u: Floats) -> Floats:
        rate, values = self._transitions.rate, self._record.values
        below = np.sort(values[values <= self.threshold_])
        flows = np.interp(u, np.linspace(0, 1 - rate, len(below)), below)
        flows[u > 1 - rate] = self.threshold_ + self.margin_.isf((1 - u[u > 1 - rate]) / rate)
        return flows
