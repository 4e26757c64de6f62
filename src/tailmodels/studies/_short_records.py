"""The experiments of Ribatet et al. (2009), sections 4 and 5."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import DataError
from tailmodels.core._record import as_record
from tailmodels.core._resampling import run_tasks
from tailmodels.core._types import Floats
from tailmodels.hydrology._hydrographs import base_flow_index
from tailmodels.margins.families._gpd import GPDMargin
from tailmodels.models.threshold._markov import MarkovExceedanceModel
from tailmodels.models.threshold._peaks import PeaksOverThreshold

Records = Mapping[Any, pd.Series] | Sequence[pd.Series]


def flood_estimators() -> dict[str, Any]:
    """The classical estimators, ours, and the paper's, each by name."""
    prior = GPDMargin(shape_prior=(0.1, 0.122))
    return {
        "Peaks, PWB": PeaksOverThreshold(GPDMargin(method="pwb")),
        "Peaks, PWU": PeaksOverThreshold(GPDMargin(method="pwu")),
        "Peaks, MLE": PeaksOverThreshold(),
        "Peaks, prior": PeaksOverThreshold(prior),
        "Markov, default": MarkovExceedanceModel(),
        "Markov, MLE": MarkovExceedanceModel(margin=GPDMargin()),
        "Markov, prior": MarkovExceedanceModel(margin=prior),
        "Markov, paper": MarkovExceedanceModel(method="joint", random_state=0),
    }


def short_record_errors(
    records: Records,
    estimators: Mapping[str, Any] | None = None,
    lengths: Sequence[int] = (5, 10, 20),
    periods: Sequence[float] = (2, 10, 20, 50, 100),
    *,
    benchmark: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The relative error of each estimator in each window of each record.

    Windows are successive complete calendar years that do not overlap. The truth is
    ``benchmark`` fitted to the whole record, by default ``PeaksOverThreshold()``. An estimator is
    anything with ``fit`` and ``return_level``; where it refuses a window, the error is NaN.
    """
    estimators = flood_estimators() if estimators is None else estimators
    named, truth = _named(records), PeaksOverThreshold() if benchmark is None else benchmark
    tasks = [
        (name, flow, estimators, truth, lengths, list(periods)) for name, flow in named.items()
    ]
    rows = [row for part in run_tasks(_errors_of_record, tasks, n_jobs, progress) for row in part]
    if not rows:
        raise DataError(
            f"No record has {min(lengths)} successive complete years. Use shorter `lengths`."
        )
    return pd.DataFrame(
        rows, columns=["record", "first_year", "length", "estimator", "period", "error"]
    )


def short_record_experiment(
    records: Records,
    estimators: Mapping[str, Any] | None = None,
    lengths: Sequence[int] = (5, 10, 20),
    periods: Sequence[float] = (2, 10, 20, 50, 100),
    *,
    benchmark: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """``nbias``, ``var`` and ``nmse`` (eq. 13 to 15) by estimator, record length and period.

    ``worst_share`` is the largest single window's share of the nmse. The arguments are those of
    ``short_record_errors``.
    """
    errors = short_record_errors(
        records, estimators, lengths, periods, benchmark=benchmark, n_jobs=n_jobs, progress=progress
    )
    groups = errors.assign(square=errors["error"] ** 2).groupby(
        ["estimator", "length", "period"], sort=False
    )
    table = groups.agg(
        nbias=("error", "mean"),
        var=("error", "var"),
        nmse=("square", "mean"),
        windows=("error", "count"),
    )
    table["failed"] = groups.size() - table["windows"]
    table["worst_share"] = groups["square"].max() / groups["square"].sum()
    if table["failed"].any():
        caveat(
            "Some estimators refused some windows, which are left out of their rows; see `failed`."
        )
    return table


def duration_bias(
    records: Records,
    model: MarkovExceedanceModel | None = None,
    *,
    n_jobs: int | None = None,
    progress: bool = False,
) -> tuple[pd.DataFrame, pd.Series]:
    """Each record's base-flow index and bias of ``d_mean``, and the line through them."""
    from statsmodels.regression.linear_model import OLS

    named = _named(records)
    if len(named) < 3:
        raise DataError(f"A regression needs at least 3 records, not {len(named)}.")
    tasks = [
        (flow, MarkovExceedanceModel(random_state=0) if model is None else model)
        for flow in named.values()
    ]
    table = pd.DataFrame(
        run_tasks(_duration_bias, tasks, n_jobs, progress), list(named), ["bfi", "nbias"]
    )
    fit = OLS(table["nbias"], table[["bfi"]].assign(intercept=1.0)).fit()
    line = {
        "intercept": fit.params["intercept"],
        "slope": fit.params["bfi"],
        "slope_stderr": fit.bse["bfi"],
        "r_squared": fit.rsquared,
    }
    return table, pd.Series(line)


def _named(records: Records) -> dict[Any, pd.Series]:
    return dict(records) if isinstance(records, Mapping) else dict(enumerate(records))


def _duration_bias(flow: pd.Series, model: MarkovExceedanceModel) -> tuple[float, float]:
    return base_flow_index(flow), model.clone().fit(flow).flood_shape().loc["d_mean", "nbias"]


def _errors_of_record(
    name: Any,
    flow: pd.Series,
    estimators: Mapping[str, Any],
    benchmark: Any,
    lengths: Sequence[int],
    periods: list[float],
) -> list[tuple[Any, ...]]:
    flow = as_record(flow, needs_dates=True).series()
    truth, rows = _levels(benchmark, flow, periods), []
    for length in lengths:
        for year in _window_starts(flow, length):
            window = flow[str(year) : str(year + length - 1)]
            for label, estimator in estimators.items():
                errors = _levels(estimator, window, periods) / truth - 1
                rows += [
                    (name, year, length, label, *row) for row in zip(periods, errors, strict=True)
                ]
    return rows


def _levels(estimator: Any, flow: pd.Series, periods: list[float]) -> Floats:
    try:
        return np.asarray(copy.deepcopy(estimator).fit(flow).return_level(periods), dtype=float)
    except DataError:
        return np.full(len(periods), np.nan)


def _window_starts(flow: pd.Series, length: int) -> list[int]:
    years = flow.notna().groupby(flow.index.year).all()
    step = flow.index.freq
    for end, beyond in ((0, flow.index[0] - step), (-1, flow.index[-1] + step)):
        years.iloc[end] &= beyond.year != flow.index[end].year
    starts, run = [], 0
    for year, complete in years.items():
        run = run + 1 if complete else 0
        if run == length:
            starts.append(year - length + 1)
            run = 0
    return starts
