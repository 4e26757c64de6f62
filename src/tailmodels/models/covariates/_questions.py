"""The rows of covariates behind a question, a summary or a plot."""

import numpy as np
import pandas as pd

from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_choice
from tailmodels.core._types import Data, Floats
from tailmodels.inference._level_summary import LEVELS_TITLE
from tailmodels.models._formulas._design import Design, as_covariates, names_in
from tailmodels.models.covariates._response import CALENDAR, with_calendar
from tailmodels.models.covariates._summary import LAST_LEVELS
from tailmodels.models.covariates._years import Nodes

#: The most values of a covariate at which a plot asks for levels, and for a parameter.
_PLOTTED_LEVELS, _PLOTTED_VALUES = 25, 200
_AVERAGE = "an average year"


def dated(X: Data, design: Design) -> Data:
    """Covariates with those of the calendar that their dates bring."""
    X = X.to_frame()[[]] if isinstance(X, pd.DatetimeIndex) else X
    return with_calendar(X, list(design.covariates), X.index) if isinstance(X, pd.DataFrame) else X


def whole_years(
    design: Design, X: Data, hint: str, risks: Floats
) -> tuple[pd.Index, pd.DataFrame, Nodes]:
    """The labels of a question's rows, and each row with every node of what it leaves out."""
    names, X = list(design.covariates), dated(X, design)
    table = as_covariates(X, [name for name in names if name != "day"] or names)
    offered = [*table.columns, *filter(None, table.index.names)]
    given = [name for name in names if name in offered]
    unknown = [repr(name) for name in table.columns if name not in (*names, *CALENDAR)]
    if unknown and len(given) < len(names):
        raise DataError(
            f"`X` has {listing(unknown)}, which no formula uses, and lacks "
            f"{listing(repr(name) for name in names if name not in given)}. Name the covariates as "
            "in the fit, and give no others."
        )
    rows = design.new_rows(X if given else table, hint, given)
    if not given and table.shape[1] == 1 and not isinstance(X, pd.DataFrame):
        rows = rows.set_axis(pd.Index(table.iloc[:, 0]))
    left = design.covariates.drop(columns=given)
    nodes = Nodes.of(left, risks, len(rows))
    asked, kinds = np.divmod(np.arange(len(rows) * len(nodes.at)), len(nodes.at))
    parts = rows.iloc[asked], left.iloc[nodes.at[kinds]]
    return rows.index, pd.concat([part.reset_index(drop=True) for part in parts], axis=1), nodes


def by_year(covariates: pd.DataFrame, time: pd.Series | None) -> pd.DataFrame:
    """Each year's value of the covariates that differ more between years than within them."""
    if time is None:
        return pd.DataFrame(index=[0])
    numbers = covariates.select_dtypes("number")
    years = covariates["year"] if "year" in numbers else time
    groups = numbers.groupby(np.floor(years.to_numpy()).astype(int))
    slow = numbers.columns[groups.transform("mean").var() > numbers.var() / 2]
    return (
        groups.quantile(0.5, interpolation="lower")[slow] if len(slow) else pd.DataFrame(index=[0])
    )


def last_year(covariates: pd.DataFrame, time: pd.Series | None) -> tuple[str, pd.DataFrame, str]:
    """The name of a record's last year, its covariates, and the title of its levels."""
    X, ends = first_and_last_year(covariates, time)
    return ends[-1][0], X.iloc[[-1]], LAST_LEVELS if X.shape[1] else LEVELS_TITLE


def first_and_last_year(
    covariates: pd.DataFrame, time: pd.Series | None
) -> tuple[pd.DataFrame, list[tuple[str, int]]]:
    """The covariates of those years of a record, with the name and the position of each."""
    years = by_year(covariates, time)
    if not years.shape[1]:
        return years, [(_AVERAGE, 0)]
    return years.iloc[[0, -1]], [(str(years.index[0]), 0), (str(years.index[-1]), 1)]


def along(
    covariates: pd.DataFrame, time: pd.Series | None, axis: pd.Series
) -> tuple[pd.DataFrame, pd.Series]:
    """The years at which to plot a record's levels, and their places on the axis."""
    if axis.name in covariates and (time is None or axis.name != time.name):
        values = pd.Series(_spread(np.unique(axis), _PLOTTED_LEVELS), name=axis.name)
        return values.to_frame(), values
    years = by_year(covariates, time)
    if not years.shape[1]:
        return years.iloc[[0, 0]], pd.Series([axis.min(), axis.max()])
    years = years.iloc[_spread(np.arange(len(years)), _PLOTTED_LEVELS)]
    return years, years.index.to_series() + 0.5


def terms(
    formulas: dict[str, str], parameter: str | None = None, against: str | None = None
) -> list[tuple[str, str]]:
    """Each parameter with each covariate of its formula, or only the one that is named."""
    check_choice("parameter", parameter, [None, *formulas])
    chosen = {name: f for name, f in formulas.items() if parameter in (None, name)}
    check_choice("against", against, [None, *names_in(chosen)])
    pairs = [(name, x) for name, formula in chosen.items() for x in names_in({name: formula})]
    return [pair for pair in pairs if against in (None, pair[1])]


def varying_alone(covariates: pd.DataFrame, name: str) -> pd.DataFrame:
    """Rows in which one covariate runs through its values, and the others have a typical one."""
    values = _spread(covariates[name].drop_duplicates().sort_values().array, _PLOTTED_VALUES)
    middle = [len(covariates) // 2] * len(values)
    typical = {other: column.sort_values().array[middle] for other, column in covariates.items()}
    return pd.DataFrame(typical | {name: values})


def _spread(values: Data, count: int) -> Data:
    return values[np.linspace(0, len(values) - 1, min(len(values), count)).round().astype(int)]
