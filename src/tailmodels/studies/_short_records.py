"""The experiments of Ribatet et al. (2009) on short records and on durations."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from tailmodels.core._caveats import caveat
from tailmodels.core._docs import documented
from tailmodels.core._errors import DataError
from tailmodels.core._resampling import run_tasks
from tailmodels.hydrology._hydrographs import base_flow_index
from tailmodels.margins.families._gpd import GPDMargin
from tailmodels.models.threshold._markov import MarkovExceedanceModel
from tailmodels.models.threshold._peaks import PeaksOverThreshold
from tailmodels.studies._parts import Parts, labelled
from tailmodels.studies._runs import CalendarYears, Records, by_name, levels_of


def flood_estimators() -> dict[str, Any]:
    """The classical estimators, the defaults, and the paper's.

    Returns
    -------
    dict
        Unfitted models by name.
    """
    prior = GPDMargin(shape_prior=(0.1, 0.122))
    return {
        "Peaks, PWB": PeaksOverThreshold(GPDMargin(method="pwb")),
        "Peaks, PWU": PeaksOverThreshold(GPDMargin(method="pwu")),
        "Peaks, MLE": PeaksOverThreshold(GPDMargin()),
        "Peaks, prior": PeaksOverThreshold(prior),
        "Markov, default": MarkovExceedanceModel(),
        "Markov, MLE": MarkovExceedanceModel(margin=GPDMargin(), extremal_index="empirical"),
        "Markov, prior": MarkovExceedanceModel(margin=prior, extremal_index="empirical"),
        "Markov, paper": MarkovExceedanceModel(method="joint", random_state=0),
    }


@documented
def short_record_errors(
    records: Records,
    estimators: Parts[Any] | None = None,
    lengths: Sequence[int] = (5, 10, 20),
    periods: Sequence[float] = (2, 10, 20, 50, 100),
    *,
    benchmark: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The relative error of each estimator in each window of each record.

    Parameters
    ----------
    %(records)s
    %(short_records)s
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    pandas.DataFrame
        A row an ``error``, which is NaN where the estimator refused the window.
    """
    estimators = labelled(flood_estimators() if estimators is None else estimators)
    named = by_name(records)
    truth = PeaksOverThreshold(GPDMargin()) if benchmark is None else benchmark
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


@documented
def short_record_experiment(
    records: Records,
    estimators: Parts[Any] | None = None,
    lengths: Sequence[int] = (5, 10, 20),
    periods: Sequence[float] = (2, 10, 20, 50, 100),
    *,
    benchmark: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The paper's normalised bias, variance and mean squared error of return levels.

    The nmse rewards an estimate for being low. To choose an estimator, use ``hold_out_experiment``.

    Parameters
    ----------
    %(records)s
    %(short_records)s
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    pandas.DataFrame
        ``nbias``, ``var`` and ``nmse`` by estimator, length and period. ``worst_share`` is the
        largest single window's share of the nmse.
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
            "Some estimators refused some windows, which are left out of their rows; see `failed`.",
            kind="skipped",
        )
    return table


@documented
def duration_bias(
    records: Records,
    model: MarkovExceedanceModel | None = None,
    *,
    n_jobs: int | None = None,
    progress: bool = False,
) -> tuple[pd.DataFrame, pd.Series]:
    """Each record's base-flow index and bias of ``d_mean``, and the line through them.

    Parameters
    ----------
    %(records)s
    model : MarkovExceedanceModel, optional
        The model that simulates the floods. By default the paper's asymmetric mixed chain.
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    table : pandas.DataFrame
        ``bfi`` and ``nbias``, by record.
    line : pandas.Series
        The least-squares line of the bias on the index.
    """
    from statsmodels.regression.linear_model import OLS

    named = by_name(records)
    if len(named) < 3:
        raise DataError(f"A regression needs at least 3 records, not {len(named)}.")
    tasks = [
        (flow, MarkovExceedanceModel("amix", random_state=0) if model is None else model)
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
    years = CalendarYears.of(flow)
    truth, rows = levels_of(benchmark, ["return_level"], periods, years.flow)[0], []
    for length in lengths:
        for year, window in years.runs(length):
            for label, estimator in estimators.items():
                errors = levels_of(estimator, ["return_level"], periods, window)[0] / truth - 1
                rows += [
                    (name, year, length, label, *row) for row in zip(periods, errors, strict=True)
                ]
    return rows
