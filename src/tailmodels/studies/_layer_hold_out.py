"""Quantiles on a critical layer, judged on years that the fit never saw."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from tailmodels.core._docs import documented
from tailmodels.core._errors import DataError
from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import run_tasks
from tailmodels.core._settings import check_choice
from tailmodels.core._types import Floats, Ints
from tailmodels.dependence_tests._ties import empirical_copula
from tailmodels.inference._distributions import signed
from tailmodels.models.layer._model import CriticalLayerQuantile
from tailmodels.records._calendar import has_dates, years_of
from tailmodels.records._dates import as_dates
from tailmodels.records._inputs import as_table

_METHODS = ["extreme", "semiparametric", "empirical", "quantile", "design_quantile"]


@documented
def critical_layer_hold_out(
    tables: pd.DataFrame | Iterable[pd.DataFrame],
    chances: Sequence[float] = (0.1, 0.01),
    *,
    estimator: CriticalLayerQuantile | None = None,
    rounds: Sequence[int] = (0, 1, 2),
    measure: str = "exceeded",
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """How often each method's quantile is exceeded on the layer in other years.

    Every third year is fitted. The layer is then those rows of the other years whose empirical cdf,
    among all rows, is within the estimator's ``half_width`` of ``alpha``.

    Parameters
    ----------
    tables : DataFrame, or several
        Dated rows with one column a site, such as the 14-day maxima of three neighbouring rivers.
    chances : sequence of float
        The chances p of the quantiles.
    estimator : CriticalLayerQuantile, optional
        Supplies the settings. Unless they select the paper's methods, those take a Gumbel copula.
    rounds : sequence of int
        In each round, the fitted years leave this remainder on division by 3.
    measure : {"exceeded", "score"}
        The share of the values on the layer that pass the quantile, or their mean quantile loss
        over the site's mean absolute value, of which less is better.
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    pandas.DataFrame
        The measure by method and p. The paper's three methods come first, then the ``quantile`` and
        ``design_quantile`` of the estimator, or of the default if the estimator is the paper's. A
        method that cannot reach p has NaN.
    """
    check_choice("measure", measure, ["exceeded", "score"])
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
    above, loss, judged = np.sum(run_tasks(_one_round, tasks, n_jobs, progress), axis=0)
    total = above if measure == "exceeded" else loss
    labels = pd.Index(_METHODS, name="method"), pd.Index(chances, name="p")
    return pd.DataFrame(total, *labels) / judged


def _one_round(
    model: CriticalLayerQuantile, frame: pd.DataFrame, fitted: Ints, chances: Sequence[float]
) -> Floats:
    """By method and p: the values beyond the quantile, their loss, and those that were judged."""
    values = signed(frame.to_numpy(), model.tail)
    near = abs(empirical_copula(ranks(values) / (len(values) + 1)) - model.alpha)
    points, size = values[~fitted & (near <= model.half_width)], abs(values).mean(axis=0)
    paper, own = _two_fits(model, frame[fitted])
    counts = np.zeros((3, len(_METHODS), len(chances)))
    for j, p in enumerate(chances):
        levels = [paper and _reachable(method, paper, p) for method in _METHODS[:3]]
        for i, level in enumerate([*levels, own.quantile(p), own.design_quantile(p)]):
            if level is not None:
                gap = (points - signed(np.asarray(level), model.tail)) / size
                counts[:, i, j] = np.sum(gap > 0), np.sum(gap * ((gap > 0) - p)), gap.size
    return counts


def _two_fits(
    model: CriticalLayerQuantile, frame: pd.DataFrame
) -> tuple[CriticalLayerQuantile | None, CriticalLayerQuantile]:
    """The paper's fit, which only the upper tail has, and one with design quantiles."""
    if model._by_paper:
        own = CriticalLayerQuantile(model.alpha, random_state=0, margins=model.margins)
        return model.clone().fit(frame), own.fit(frame)
    if model.tail == "lower":
        return None, model.clone().fit(frame)
    return model.clone(copula=None, method="extreme").fit(frame), model.clone().fit(frame)


def _reachable(method: str, fit: CriticalLayerQuantile, p: float) -> Floats | None:
    try:
        return fit._paper.quantile(method, p)
    except DataError:
        return None
