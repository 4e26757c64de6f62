"""Simulated floods, and their shape beside the observed one (Ribatet et al. 2009)."""

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_count
from tailmodels.core._types import Duration, Floats
from tailmodels.hydrology._floods import floods_of, flow_record
from tailmodels.hydrology._hydrographs import flood_durations, hydrographs_of
from tailmodels.hydrology._years import complete_peaks
from tailmodels.models.threshold._fitted_chain import FittedChain
from tailmodels.models.threshold._index import higher_level
from tailmodels.records._calendar import DAYS_PER_YEAR
from tailmodels.records._record import Record
from tailmodels.records._timestep import dates_from

#: A response draws its shapes from about so many transitions, within these numbers of years.
_TRANSITIONS, _YEARS = 200_000, (50, 500)
#: The base level is exceeded this many times as often as the threshold. Stretching whole floods
#: makes their volumes too large; see docs/validation/chain.md.
_BASE_SHARE = 5


def persistence_caveats(chain: FittedChain, affects_levels: bool) -> Caveats:
    """Compare how often an exceedance is followed by another, in the data and in the model."""
    pairs = chain.pairs
    for level in (chain.threshold, higher_level(chain.exceedances.values, chain.threshold)):
        earlier = pairs[:, 0] > level
        count, share = int(earlier.sum()), earlier.mean()
        if count < 10:
            continue
        observed = np.mean(pairs[earlier, 1] > level)
        expected = chain.copula.survival([1 - share] * 2) / share
        if abs(observed - expected) > max(0.08, 3.3 * np.sqrt(expected * (1 - expected) / count)):
            effect = (
                "The return levels suffer"
                if affects_levels
                else "The return levels do not depend on this, but simulated floods suffer"
            )
            remedy = "See compare_copulas(), or leave out `copula`"
            if chain.second is not None:
                remedy = "See flood_shape(), and try another `lag` or `copula`"
            yield warning(
                f"The copula disagrees with the data: an exceedance of {level:.4g} is followed by "
                f"another {observed:.0%} of the time, but {expected:.0%} under "
                f"{type(chain.copula).__name__}. {effect}. {remedy}.",
                "misfit",
            )
            return


def simulated_record(chain: FittedChain, n: int, rng: np.random.Generator) -> Record:
    """``n`` steps of the chain on the record's own calendar, and within its season."""
    check_count("n", n, minimum=2)
    record, lag = chain.record, chain.lag
    u = chain.uniforms(-(-(n - 1) // lag) + 1, rng)
    values = np.interp(np.arange(n), lag * np.arange(len(u)), chain.as_flows(u))
    if not record.season:
        return attrs.evolve(record, values=values, index=dates_from(record.index, n))
    index = dates_from(
        record.index, int((n / chain.exceedances.per_year + 2) * 366 / record.step_days)
    )
    steps = np.flatnonzero(record.season.holds(index))[:n]
    spread = np.full(steps[-1] + 1, np.nan)
    spread[steps] = values
    return attrs.evolve(record, values=spread, index=index[: len(spread)])


def simulated_floods(chain: FittedChain, n_years: int, rng: np.random.Generator) -> pd.DataFrame:
    """The peak, volume and duration of each simulated year's largest flood."""
    floods = _floods(_simulated_years(chain, n_years, 2, rng))
    return floods.iloc[:n_years].reset_index(drop=True).rename_axis("year")


def mean_hydrographs(
    chain: FittedChain, half_width: Duration, n_years: int, rng: np.random.Generator
) -> pd.DataFrame:
    """The mean normalised hydrograph of the observed years, and of simulated ones."""
    records = chain.record, _simulated_years(chain, n_years, 1, rng)
    observed, simulated = (hydrographs_of(record, half_width).mean(axis=1) for record in records)
    return pd.DataFrame(
        {"observed": observed, "simulated": simulated, "bias": simulated - observed}
    )


def compare_shapes(
    chain: FittedChain, half_width: Duration, n_years: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Observed and simulated durations and volumes, with their relative bias."""
    simulated = _simulated_years(chain, n_years, 2, rng)
    table = pd.DataFrame(
        {
            name: {
                **flood_durations(hydrographs_of(record, half_width)) * record.step_days,
                "volume": _floods(record)["volume"].median(),
            }
            for name, record in (("observed", chain.record), ("simulated", simulated))
        }
    )
    return table.assign(nbias=table["simulated"] / table["observed"] - 1)


def annual_floods_of(record: Record, reach: int) -> Floats:
    """Each water year's largest flood, one a row, unless it has a gap or a higher step."""
    padded = np.pad(record.values, reach, constant_values=np.nan)
    floods = padded[complete_peaks(record).to_numpy()[:, None] + np.arange(2 * reach + 1)]
    return floods[floods.max(axis=1) <= floods[:, reach]]


def base_level(chain: FittedChain) -> float:
    """The level above which a flood grows with its peak."""
    return float(np.nanquantile(chain.record.values, max(1 - _BASE_SHARE * chain.rate, 0)))


def simulated_shapes(
    chain: FittedChain, reach: int, base: float, rng: np.random.Generator
) -> Floats:
    """The larger half of the simulated annual floods, by falling volume for a given peak."""
    per_year = chain.exceedances.per_year
    if reach > per_year / 2:
        raise ValueError(f"`half_width` is {reach:,} steps, over half of a year. Shorten it.")
    n_years = int(np.clip(_TRANSITIONS * chain.lag / per_year, *_YEARS))
    floods = annual_floods_of(_simulated_years(chain, n_years, 1, rng), reach)
    floods = floods[floods[:, reach] > chain.threshold]
    if len(floods) < 20:
        raise DataError(
            f"Only {len(floods)} of {n_years} simulated years hold a whole flood over the "
            "threshold. Shorten `half_width`, or lower `quantile`."
        )
    floods = floods[np.argsort(floods[:, reach])[len(floods) // 2 :]]
    heights = np.maximum(floods - base, 0)
    return floods[np.argsort(-heights.sum(axis=1) / heights[:, reach])]


def _simulated_years(
    chain: FittedChain, n_years: int, spare: int, rng: np.random.Generator
) -> Record:
    check_count("n_years", n_years)
    return simulated_record(chain, int((n_years + spare) * chain.exceedances.per_year), rng)


def _floods(record: Record) -> pd.DataFrame:
    if not record.has_dates:
        step = pd.Timedelta(days=DAYS_PER_YEAR / record.steps_per_year).round("s")
        index = pd.date_range("2000-10-01", periods=len(record.values), freq=step, unit="s")
        record = Record(record.values, index, record.name, record.unit)
    return floods_of(flow_record(record))[["peak", "volume", "duration"]]
