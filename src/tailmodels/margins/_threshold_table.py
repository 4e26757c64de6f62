"""The evidence for a threshold: how estimates, levels and the fit change with it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import gathered, report, warning
from tailmodels.core._docs import share
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._parametric import entries_of
from tailmodels.core._resampling import upper_pvalue
from tailmodels.core._types import Data, Floats
from tailmodels.margins._anderson_darling import anderson_darling
from tailmodels.margins._base import Margin
from tailmodels.margins._thresholds import candidate_thresholds
from tailmodels.records._inputs import as_points

_ROWS, _RESAMPLES = 8, 199

share("""
[threshold_table]
thresholds : float or array-like, optional
    In the unit of the data. By default the fitted one, and eight over the range of
    ``quantile="auto"``.
period : float
    The return period of the levels.

[threshold_table_returns]
Returns
-------
pandas.DataFrame
    By threshold: its ``quantile`` in the data, the number ``n`` of independent excesses, the
    estimates, ``return_level`` with its 95% limits ``low`` and ``high`` given that threshold,
    and the ``pvalue`` of `MarginFitTest` for those excesses, from 199 seeded resamples.
""")


def threshold_table(
    row_at: Callable[[float], dict[str, Any]], thresholds: Data, sample: Floats, own: float
) -> pd.DataFrame:
    """A row for each threshold, by default ``own`` and those that suit the sorted ``sample``."""
    if thresholds is None:
        thresholds = np.append(candidate_thresholds(sample, _ROWS), own)
    levels = np.unique(as_points(thresholds, "thresholds"))
    if not len(levels) or not np.isfinite(levels).all():
        raise ValueError(f"`thresholds` must be finite numbers, not {thresholds!r}.")
    rows, refused = {}, {}
    for level in levels.tolist():
        try:
            rows[level] = gathered(row_at, level)[0]
        except DataError as error:
            refused[level] = error
    if not rows:
        raise refused[levels[0]]
    report(
        warning(f"The threshold {u:g} is left out. {why}", "skipped") for u, why in refused.items()
    )
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="threshold"))


def threshold_row(
    quantile: float, fitted: Margin, tested: Margin, levels: pd.DataFrame
) -> dict[str, Any]:
    """One row, from the model's margin, a fit to independent excesses, and a table of one level."""
    if len(levels) > 1:
        raise ValueError("`period` must be one number.")
    try:
        pvalue = upper_pvalue(*anderson_darling(tested, _RESAMPLES, np.random.default_rng(0)))
    except NotApplicableError:
        pvalue = np.nan
    level = {str(name): value for name, value in levels.iloc[0].items()}
    return {"quantile": quantile, "n": tested.n_, **entries_of(fitted), **level, "pvalue": pvalue}
