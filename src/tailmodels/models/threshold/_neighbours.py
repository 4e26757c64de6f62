"""What one long record says about the years that a short record missed."""

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import gathered, report
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Bools, Floats
from tailmodels.margins._interface import distributions
from tailmodels.models.threshold._base import ThresholdModel
from tailmodels.models.threshold._checks import missing_value_code
from tailmodels.models.threshold._levels import Floods
from tailmodels.models.threshold._peaks import FEWEST_CLUSTERS, PeaksOverThreshold
from tailmodels.models.threshold._prior import margin_with_prior, shape_prior_of
from tailmodels.records._calendar import decimal_years
from tailmodels.records._irregular import record_of_readings
from tailmodels.records._record import Record, as_record, cluster_peaks

#: The periods at which a neighbour's levels are compared. Beyond them the ratio stays as it is.
PERIODS = np.array([2.0, 5, 10, 20, 50, 100, 200, 500, 1000])
_FEWEST_SHARED_YEARS, _FEWEST_FURTHER_YEARS = 1.9, 1.0
_BLOCKS_A_YEAR = 36
_WEAKEST = 0.25


@attrs.frozen
class Evidence:
    """A neighbour's relation to the river, and how unusual their shared years were for it."""

    correlation: float
    shared_years: float
    years: float
    #: At each of ``PERIODS``, the log of its level from all years over that from the shared ones.
    log_ratios: Floats


def base_level(record: Record) -> float:
    """The origin from which levels are scaled, so that a unit's zero does not matter."""
    return float(np.nanquantile(record.values, 0.02))


def evidence_of(series: pd.Series, model: ThresholdModel) -> Evidence:
    """Compare a neighbour with a fitted river. A ``DataError`` says why it cannot help."""
    river, whole = model._record, record_of_readings(series)
    if not whole.has_dates:
        raise DataError("it has no dates, by which to pair it with the river")
    observed = ~np.isnan(whole.values)
    if not (observed[1:] & observed[:-1]).any():  # it shared a table with a finer record
        whole = as_record(whole.series().dropna(), needs_dates=True)
    if (code := missing_value_code(whole.values)) is not None:
        raise DataError(f"{code:g} seems to mark missing data: replace it by NaN")
    if river.season:
        whole = _only(whole, river.season.holds(whole.index))
    shared = _only(whole, _observed_at(river, whole.index))
    shared_years = whole.years * shared.n_observed / max(whole.n_observed, 1)
    if shared_years < _FEWEST_SHARED_YEARS:
        raise NotApplicableError(
            f"too little overlap: it shares {shared_years:.1f} years with the river, and needs 2"
        )
    if whole.years - shared_years < _FEWEST_FURTHER_YEARS:
        raise NotApplicableError("no longer: it has less than a year that the river lacks")
    seen = np.flatnonzero(~np.isnan(shared.values))
    part = slice(seen[0], seen[-1] + 1)
    shared = attrs.evolve(shared, values=shared.values[part], index=shared.index[part])
    correlation, blocks = _flood_correlation(river, shared)
    if not correlation > max(_WEAKEST, 3.5 / np.sqrt(blocks)):
        raise NotApplicableError(
            f"no clear relation: its floods correlate with the river's at {correlation:.2f}"
        )
    origin = base_level(whole)
    fit = gathered(_settings(model).fit, whole)[0]
    long = fit._with_prior().best_levels(1 / PERIODS) - origin
    short = _levels(shared, fit) - origin
    if not (np.minimum(long, short) > 0).all():
        raise DataError("its floods do not rise above its low flows")
    report(fit._caveats_with_prior())
    return Evidence(correlation, shared_years, whole.years, np.log(long / short))


def _only(record: Record, kept: Bools) -> Record:
    return attrs.evolve(record, values=np.where(kept, record.values, np.nan))


def _observed_at(river: Record, times: pd.Index) -> Bools:
    """Whether the river was observed at the step nearest to each time."""
    own = decimal_years(river.index)
    reach = (own[1] - own[0]) / 2
    edges = np.append(own - reach, own[-1] + reach)
    observed = np.pad(~np.isnan(river.values), 1)
    return observed[np.searchsorted(edges, decimal_years(times))]


def _flood_correlation(river: Record, neighbour: Record) -> tuple[float, int]:
    """The correlation of the high 10-day maxima on the exponential scale, and their number.

    Each month's mean is taken out, so that a shared flood season does not pass for shared floods.
    """
    maxima = pd.concat([_block_maxima(river), _block_maxima(neighbour)], axis=1).dropna()
    u = ranks(maxima.to_numpy()) / (len(maxima) + 1)
    scores = pd.DataFrame(-np.log1p(-np.maximum(u, 0.8)))
    months = maxima.index.to_numpy() % _BLOCKS_A_YEAR // 3
    x, y = (scores - scores.groupby(months).transform("mean")).to_numpy().T
    return float(np.nan_to_num(x @ y / np.sqrt((x @ x) * (y @ y)))), len(maxima)


def _block_maxima(record: Record) -> pd.Series:
    blocks = np.floor(decimal_years(record.index) * _BLOCKS_A_YEAR + 1e-6).astype(int)
    labels, starts = np.unique(blocks, return_index=True)
    return pd.Series(np.fmax.reduceat(record.values, starts), labels)


def _settings(model: ThresholdModel) -> PeaksOverThreshold:
    """The model of a neighbour, with the river's share of exceedances and its runs."""
    own = model.threshold is None and model.quantile != "auto"
    quantile = model.quantile if own else max(1 - model.n_exceedances_ / model.n_, 0.5)
    run = pd.Timedelta(days=model._run * model._record.step_days)
    return PeaksOverThreshold(quantile=quantile, run_length=run)


def _levels(record: Record, fit: PeaksOverThreshold) -> Floats:
    """The levels from a part of the record of a fit, which has been checked as a whole."""
    threshold, run = float(np.nanquantile(record.values, float(fit.quantile))), fit._run
    peaks = record.values[cluster_peaks(record.values, threshold, run)]
    if len(peaks) < FEWEST_CLUSTERS:
        raise DataError(f"too few floods: only {len(peaks)} pass its threshold {threshold:g}")
    prior = shape_prior_of(record.values, record.step_days, fit._variable)
    margin = margin_with_prior(peaks - threshold, prior)
    floods = Floods(threshold, lambda chances: len(peaks) / record.years * chances)
    return floods.levels(distributions(margin), 1 / PERIODS)
