"""Quantiles on a critical layer, judged on years that the fit never saw."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from tailmodels.copulas.families._gumbel import GumbelCopula
from tailmodels.core._docs import documented
from tailmodels.core._errors import DataError
from tailmodels.core._resampling import run_tasks
from tailmodels.core._types import Floats, Ints
from tailmodels.inference._serial import block_length
from tailmodels.models.layer._estimator import resampler
from tailmodels.models.layer._model import CriticalLayerQuantile
from tailmodels.models.layer._paper import near_layer
from tailmodels.numerics._roots import solve_increasing
from tailmodels.records._calendar import has_dates, years_of
from tailmodels.records._dates import as_dates
from tailmodels.records._inputs import as_table

_METHODS = ["extreme", "semiparametric", "empirical"]
_VARIANTS = ["allowing for its error", "with the tail's generator", "in the fitted years"]


@documented
def critical_layer_hold_out(
    tables: pd.DataFrame | Iterable[pd.DataFrame],
    chances: Sequence[float] = (0.1, 0.01),
    *,
    estimator: CriticalLayerQuantile | None = None,
    rounds: Sequence[int] = (0, 1, 2),
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """How often each method's quantile is exceeded on the layer in other years.

    Every third year is fitted. The layer is then those rows of the other years whose empirical cdf
    is within the estimator's ``half_width`` of ``alpha``. Three variants of the extreme estimate
    show where its misses come from: the level whose mean chance over a block bootstrap is p; the
    estimate with a Gumbel generator of index ``rho_``; and the count in the fitted years.

    Parameters
    ----------
    tables : DataFrame, or several
        Dated rows with one column a site, such as the 14-day maxima of three neighbouring rivers.
    chances : sequence of float
        The chances p of the quantiles.
    estimator : CriticalLayerQuantile, optional
        Supplies the settings.
    rounds : sequence of int
        In each round, the fitted years leave this remainder on division by 3.
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    pandas.DataFrame
        By method and p, the share of all values on the layer that lie above the quantile. A method
        that cannot reach p has NaN.
    """
    given = CriticalLayerQuantile() if estimator is None else estimator
    model, tasks = given.clone(check_assumptions=False, tests=None, random_state=0), []
    for frame in [tables] if isinstance(tables, pd.DataFrame) else tables:
        table = as_table(frame, columns=(2, None), min_rows=60)
        if not has_dates(dates := as_dates(table.index)):
            raise DataError("The hold-out splits the rows by year. Index them by date.")
        frame = pd.DataFrame(table.values, columns=table.names)
        tasks += [(model, frame, years_of(dates) % 3 == turn, chances) for turn in rounds]
    if not tasks:
        raise DataError("The hold-out needs at least one table and one round.")
    above, judged = np.sum(run_tasks(_one_round, tasks, n_jobs, progress), axis=0)
    methods = pd.Index(_METHODS + [f"extreme, {name}" for name in _VARIANTS], name="method")
    return pd.DataFrame(above, methods, pd.Index(chances, name="p")) / judged


def _one_round(
    model: CriticalLayerQuantile, frame: pd.DataFrame, fitted: Ints, chances: Sequence[float]
) -> Floats:
    """The values above each quantile, and those that were judged, by method and p."""
    fit, values = model.clone().fit(frame[fitted]), frame.to_numpy()
    of_tail = model.clone(copula=GumbelCopula(max(fit.rho_, 1.0))).fit(frame[fitted])
    seen, unseen = (near_layer(values[at], fit.alpha, fit.half_width) for at in (fitted, ~fitted))
    counts, widened = np.zeros((2, 6, len(chances))), _allowing_for_error(fit, np.array(chances))
    for j, p in enumerate(chances):
        levels = [_reachable(method, fit, p) for method in _METHODS]
        levels += [widened[j], of_tail._paper.quantile("extreme", p), levels[0]]
        for i, (level, points) in enumerate(zip(levels, [unseen] * 5 + [seen], strict=True)):
            if level is not None:
                counts[:, i, j] = np.sum(points > level), points.size
    return counts


def _reachable(method: str, fit: CriticalLayerQuantile, p: float) -> Floats | None:
    try:
        return fit._paper.quantile(method, p)
    except DataError:
        return None


def _allowing_for_error(fit: CriticalLayerQuantile, chances: Floats) -> Floats:
    """Each replicate is a power law of p. These levels have the right chance on average."""
    values = fit._table.values
    start, further = (
        np.log(resampler(fit._rule, values, p, block_length(values))(199, np.random.default_rng(0)))
        for p in (1.0, np.exp(-1))
    )

    def gap(level: Floats, p: Floats, column: Floats) -> Floats:
        a, b = start[:, column.astype(int)], further[:, column.astype(int)]
        return p - np.nanmean(np.exp(np.minimum((a - level) / (b - a), 0)), axis=0)

    middle = np.nanmedian(start, axis=0)
    columns = np.arange(len(middle))
    return np.exp(solve_increasing(gap, middle - 5, middle + 30, chances[:, None], columns))
