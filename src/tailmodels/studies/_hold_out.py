"""Flood levels, scored on years that they never saw."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import caveat
from tailmodels.core._docs import documented
from tailmodels.core._errors import DataError
from tailmodels.core._resampling import run_tasks
from tailmodels.margins.families._gpd import GPDMargin
from tailmodels.models.threshold._markov import MarkovExceedanceModel
from tailmodels.models.threshold._peaks import PeaksOverThreshold
from tailmodels.records._calendar import years_of
from tailmodels.records._dates import as_dates
from tailmodels.records._inputs import as_periods
from tailmodels.studies._parts import Parts, labelled
from tailmodels.studies._runs import CalendarYears, Records, by_name, levels_of

_LEVELS = ("return_level", "design_level")
_RUN = ["record", "length", "first_year"]
_COLUMNS = [*_RUN, "estimator", "level", "value", "ratio", "exceeded", "loss"]


@documented
def hold_out_experiment(
    records: Records,
    estimators: Parts[Any] | None = None,
    lengths: Sequence[int] = (5, 10, 20),
    period: float = 50,
    *,
    neighbours: Mapping[Any, pd.DataFrame | pd.Series] | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """How often levels from short runs of each record are exceeded in its other years.

    This is ``hold_out_scores`` of ``hold_out_runs``.

    Parameters
    ----------
    %(records)s
    estimators : dict or list, optional
        By name, anything with ``fit`` and ``return_level``, and perhaps ``design_level``. Scores
        are relative to the first. By default peaks by moments, and the two default models.
    %(hold_out)s
    neighbours : dict, optional
        For each record's name, what an estimator gets whose ``fit`` takes ``neighbours``.
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    pandas.DataFrame
        ``exceeded``, ``score`` and ``median``, by estimator, level and length.
    """
    runs = hold_out_runs(
        records,
        estimators,
        lengths,
        period,
        neighbours=neighbours,
        n_jobs=n_jobs,
        progress=progress,
    )
    return hold_out_scores(runs)


@documented
def hold_out_runs(
    records: Records,
    estimators: Parts[Any] | None = None,
    lengths: Sequence[int] = (5, 10, 20),
    period: float = 50,
    *,
    neighbours: Mapping[Any, pd.DataFrame | pd.Series] | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Each level from each run of each record, with its result in the other complete years.

    Parameters
    ----------
    %(records)s
    estimators : dict or list, optional
        By name, anything with ``fit`` and ``return_level``, and perhaps ``design_level``. By
        default peaks by moments, and the two default models.
    %(hold_out)s
    neighbours : dict, optional
        For each record's name, what an estimator gets whose ``fit`` takes ``neighbours``. Only
        every second year is then a test year, and it is hidden from the neighbours too.
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    pandas.DataFrame
        A row a level. ``value`` is NaN where the estimator refused the run. ``ratio`` is the level
        over the likelihood fit to the peaks of the whole record. ``exceeded`` is the share of the
        test years whose maximum is above it. ``loss`` is their mean quantile loss, over the
        record's mean annual maximum.
    """
    if estimators is None:
        estimators = {
            "Peaks, PWB": PeaksOverThreshold(GPDMargin(method="pwb")),
            "Peaks, default": PeaksOverThreshold(),
            "Markov, default": MarkovExceedanceModel(),
        }
    estimators = labelled(estimators)
    named, period = by_name(records), as_periods(period).item()
    if neighbours is None:
        if any(map(_takes_neighbours, estimators.values())):
            raise ValueError("An estimator needs neighbours. Give `neighbours` for each record.")
    elif lacking := [name for name in named if name not in neighbours]:
        raise ValueError(f"`neighbours` has no entry for the record {lacking[0]!r}.")
    tasks = [
        (name, flow, estimators, lengths, period, neighbours and neighbours[name])
        for name, flow in named.items()
    ]
    rows = [row for part in run_tasks(_runs_of_record, tasks, n_jobs, progress) for row in part]
    if not rows:
        raise DataError(
            f"No record has {min(lengths)} successive complete years, and more to test on. "
            "Use shorter `lengths`."
        )
    return pd.DataFrame(rows, columns=_COLUMNS)


def hold_out_scores(runs: pd.DataFrame) -> pd.DataFrame:
    """Sum up the rows of ``hold_out_runs``, or those of one region.

    Parameters
    ----------
    runs : pandas.DataFrame
        The rows.

    Returns
    -------
    pandas.DataFrame
        By estimator, level and length: the share of years ``exceeded``, which should be 1 / period;
        the ``score``, which is the mean loss over that of the first estimator's best estimate on
        the same runs, and the lower the better; the ``median`` ratio; and the counts of ``runs``
        and of those ``failed``.
    """
    first = runs[(runs[["estimator", "level"]] == runs.iloc[0][["estimator", "level"]]).all(axis=1)]
    rows = runs.merge(first[[*_RUN, "loss"]], how="left", on=_RUN, suffixes=("", "_first"))
    rows.loc[rows[["loss", "loss_first"]].isna().any(axis=1), ["loss", "loss_first"]] = np.nan
    groups = rows.groupby(["estimator", "level", "length"], sort=False)
    table = pd.DataFrame(
        {
            "exceeded": groups["exceeded"].mean(),
            "score": groups["loss"].mean() / groups["loss_first"].mean(),
            "median": groups["ratio"].median(),
            "runs": groups["value"].count(),
            "failed": groups.size() - groups["value"].count(),
        }
    )
    if table["failed"].any():
        caveat(
            "Some estimators refused some runs, which are left out of their rows; see `failed`.",
            kind="skipped",
        )
    order = {name: i for i, name in enumerate(table.index.droplevel("length").unique())}
    return table.loc[sorted(table.index, key=lambda key: (order[key[:2]], key[2]))]


def _takes_neighbours(estimator: Any) -> bool:
    return "neighbours" in inspect.signature(estimator.fit).parameters


def _runs_of_record(
    name: Any,
    flow: pd.Series,
    estimators: Mapping[str, Any],
    lengths: Sequence[int],
    period: float,
    neighbours: pd.DataFrame | pd.Series | None,
) -> list[tuple[Any, ...]]:
    years, rows = CalendarYears.of(flow), []
    whole = levels_of(PeaksOverThreshold(GPDMargin()), _LEVELS[:1], [period], years.flow).item()
    size = abs(years.maxima.mean())
    for length in lengths:
        for count, (first, run) in enumerate(years.runs(length)):
            tests, visible = years.maxima.drop(range(first, first + length)), None
            if neighbours is not None:
                tests = tests[tests.index % 2 == count % 2]
                visible = neighbours.astype(float)
                visible.loc[np.isin(years_of(as_dates(visible.index)), tests.index)] = np.nan
            for label, estimator in estimators.items() if len(tests) else ():
                data = (run, visible) if _takes_neighbours(estimator) else (run,)
                kinds = [kind for kind in _LEVELS if hasattr(estimator, kind)]
                levels = levels_of(estimator, kinds, [period], *data)[:, 0]
                for kind, level in zip(kinds, levels, strict=True):
                    over = tests.to_numpy() - level
                    loss = np.maximum((1 - 1 / period) * over, -over / period).mean() / size
                    results = level / whole, np.heaviside(over, 0).mean(), loss
                    rows.append((name, length, first, label, kind, level, *results))
    return rows
