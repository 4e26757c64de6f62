"""Simulated floods, and their shape beside the observed one (Ribatet et al. 2009)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._resampling import own_generator
from tailmodels.core._settings import check_count
from tailmodels.core._types import Duration, Floats, RandomState
from tailmodels.hydrology._floods import floods_of, flow_record
from tailmodels.hydrology._hydrographs import flood_durations, hydrographs_of
from tailmodels.models.threshold._chain import simulate_chains
from tailmodels.records._calendar import DAYS_PER_YEAR
from tailmodels.records._record import Record
from tailmodels.records._timestep import dates_from

if TYPE_CHECKING:
    from tailmodels.models.threshold._markov import MarkovExceedanceModel


def persistence_caveats(model: MarkovExceedanceModel) -> Caveats:
    """Compare how often an exceedance is followed by another, in the data and in the model."""
    pairs = model._pairs
    for level in (model.threshold_, model._index_level()):
        earlier = pairs[:, 0] > level
        count, share = int(earlier.sum()), earlier.mean()
        if count < 10:
            continue
        observed = np.mean(pairs[earlier, 1] > level)
        expected = model.copula_.survival([1 - share] * 2) / share
        if abs(observed - expected) > max(0.08, 3.3 * np.sqrt(expected * (1 - expected) / count)):
            effect = (
                "The return levels suffer"
                if model._copula_affects_levels
                else "The return levels do not depend on this, but simulated floods suffer"
            )
            yield warning(
                f"The copula disagrees with the data: an exceedance of {level:.4g} is followed by "
                f"another {observed:.0%} of the time, but {expected:.0%} under "
                f"{type(model.copula_).__name__}. {effect}. See compare_copulas().",
                "misfit",
            )
            return


def simulated_record(model: MarkovExceedanceModel, n: int, random_state: RandomState) -> Record:
    """``n`` steps of the chain on the record's own calendar, and within its season."""
    check_count("n", n, minimum=2)
    record, lag = model._record, model._lag
    rng = (
        own_generator(model.random_state)
        if random_state is None
        else np.random.default_rng(random_state)
    )
    u = simulate_chains(model.copula_, 1, -(-(n - 1) // lag) + 1, rng)[0]
    values = np.interp(np.arange(n), lag * np.arange(len(u)), _as_flows(model, u))
    if not record.season:
        return attrs.evolve(record, values=values, index=dates_from(record.index, n))
    index = dates_from(record.index, int((n / model._per_year + 2) * 366 / record.step_days))
    places = np.flatnonzero(record.season.holds(index))[:n]
    spread = np.full(places[-1] + 1, np.nan)
    spread[places] = values
    return attrs.evolve(record, values=spread, index=index[: len(spread)])


def simulated_floods(
    model: MarkovExceedanceModel, n_years: int, random_state: RandomState
) -> pd.DataFrame:
    """The peak, volume and duration of each simulated year's largest flood."""
    floods = _floods(_simulated_years(model, n_years, 2, random_state))
    return floods.iloc[:n_years].reset_index(drop=True).rename_axis("year")


def mean_hydrographs(
    model: MarkovExceedanceModel, half_width: Duration, n_years: int, random_state: RandomState
) -> pd.DataFrame:
    """The mean normalised hydrograph of the observed years, and of simulated ones."""
    records = model._record, _simulated_years(model, n_years, 1, random_state)
    observed, simulated = (hydrographs_of(record, half_width).mean(axis=1) for record in records)
    return pd.DataFrame(
        {"observed": observed, "simulated": simulated, "bias": simulated - observed}
    )


def compare_shapes(
    model: MarkovExceedanceModel, half_width: Duration, n_years: int, random_state: RandomState
) -> pd.DataFrame:
    """Observed and simulated durations and volumes, with their relative bias."""
    simulated = _simulated_years(model, n_years, 2, random_state)
    table = pd.DataFrame(
        {
            name: {
                **flood_durations(hydrographs_of(record, half_width)) * record.step_days,
                "volume": _floods(record)["volume"].median(),
            }
            for name, record in (("observed", model._record), ("simulated", simulated))
        }
    )
    return table.assign(nbias=table["simulated"] / table["observed"] - 1)


def _simulated_years(
    model: MarkovExceedanceModel, n_years: int, spare: int, random_state: RandomState
) -> Record:
    check_count("n_years", n_years)
    return simulated_record(model, int((n_years + spare) * model._per_year), random_state)


def _floods(record: Record) -> pd.DataFrame:
    if not record.has_dates:
        step = pd.Timedelta(days=DAYS_PER_YEAR / record.steps_per_year).round("s")
        index = pd.date_range("2000-10-01", periods=len(record.values), freq=step, unit="s")
        record = Record(record.values, index, record.name, record.unit)
    return floods_of(flow_record(record))[["peak", "volume", "duration"]]


def _as_flows(model: MarkovExceedanceModel, u: Floats) -> Floats:
    rate, values = model._transitions.rate, model._record.values
    below = np.sort(values[values <= model.threshold_])
    flows = np.interp(u, np.linspace(0, 1 - rate, len(below)), below)
    flows[u > 1 - rate] = model.threshold_ + model.margin_.isf((1 - u[u > 1 - rate]) / rate)
    return flows
