"""From a table of covariates and formulas to design matrices.

A stored ``Design`` holds no object of formulaic's. It keeps the covariates of the fit, from which
splines and other transforms learn anew for each prediction.
"""

import re
from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import caveat, listing
from tailmodels.core._errors import AssumptionWarning, DataError
from tailmodels.core._storable import storable
from tailmodels.core._summary import show
from tailmodels.core._types import Data, Floats
from tailmodels.records._calendar import decimal_years
from tailmodels.records._codes import refuse_codes
from tailmodels.records._containers import as_pandas
from tailmodels.records._dates import as_dates
from tailmodels.records._labels import as_years

#: A covariate is extrapolated far once it leaves its range by this share of the range.
_FAR = 0.5
TIME = re.compile(r"(water.?)?years?|yr|time|date", re.IGNORECASE)


@storable
@attrs.frozen(eq=False)
class Design:
    """The formulas of a model's parameters, with the covariates to which they were fitted."""

    formulas: dict[str, str]
    covariates: pd.DataFrame
    #: Whether it was stored by a release whose formulas had some terms of patsy's.
    has_stored_terms: bool = False

    @staticmethod
    def _migrate_state(state: dict[str, Any]) -> dict[str, Any]:
        return state | {"has_stored_terms": True}

    @classmethod
    def of(cls, formulas: Mapping[str, str], rows: pd.DataFrame) -> Self:
        """The formulas that vary, with the covariates that they use. Refuses codes among those."""
        covariates = select(rows, names_in(formulas))
        require_complete(covariates)
        numbers = covariates.select_dtypes("number")
        refuse_codes(
            lambda j: f"The covariate {numbers.columns[j]!r}",
            numbers.to_numpy(float),
            "Drop those rows, or fill them.",
        )
        return cls({n: f for n, f in formulas.items() if names_in({n: f})}, covariates)

    @property
    def learns(self) -> bool:
        """Whether a term, such as a spline, takes its form from the fitted rows."""
        return any(_terms(*item).learns for item in self.formulas.items())

    @property
    def is_plain(self) -> bool:
        """Whether no formula has a smooth or an offset."""
        terms = [_terms(*item) for item in self.formulas.items()]
        return not any(each.smooths or each.offsets for each in terms)

    @property
    def fitted_names(self) -> list[str]:
        """The covariates whose effect is estimated, which leaves out those of offsets alone."""
        terms = [_terms(*item) for item in self.formulas.items()]
        return list(
            dict.fromkeys(name for each in terms for name in each.names_beside(each.offsets))
        )

    def matrices(self, rows: pd.DataFrame | None = None) -> dict[str, pd.DataFrame]:
        """For each parameter, one column a term. By default on the rows of the fit.

        A parameter's offsets have a table of their own, under its ``offset_key``.
        """
        more = None
        if self.has_stored_terms:
            from tailmodels.models._formulas._stored_terms import STORED

            more = STORED
        found = {
            n: _terms(n, f).matrix(self.covariates, rows, more) for n, f in self.formulas.items()
        }
        for name, matrix in list(found.items()):
            if not np.isfinite(matrix.to_numpy()).all():
                require_complete(matrix)
            if offsets := list(_terms(name, self.formulas[name]).offsets.values()):
                found[name], found[offset_key(name)] = matrix.drop(columns=offsets), matrix[offsets]
        return found

    def new_rows(self, X: Data, hint: str = "", names: list[str] | None = None) -> pd.DataFrame:
        """The covariates at which a user asks, by default all. A warning ends with ``hint``."""
        names = list(self.covariates.columns) if names is None else names
        # An offset or a cyclic term holds beyond the range of the data.
        terms = [_terms(*item) for item in self.formulas.items()]
        bounded = {n for each in terms for n in each.names_beside([*each.offsets, *each.cyclic])}
        rows = select(as_covariates(X, names), names)
        if not len(rows):
            raise DataError("`X` has no rows. Give the covariates of at least one year.")
        require_complete(rows)
        for name, seen in self.covariates[names].select_dtypes("number").items():
            if rows[name].dtype.kind not in "fiub":
                raise DataError(f"The covariate {name!r} must hold numbers, as it did in the fit.")
            low, high, asked = seen.min(), seen.max(), rows[name].to_numpy(float)
            beyond = np.maximum(low - asked, asked - high)
            if name in bounded and beyond.max() > _FAR * (high - low):
                caveat(
                    f"{name} = {asked[beyond.argmax()]:g} is a far extrapolation: the data run "
                    f"from {low:g} to {high:g}. The result takes the fitted formula to hold out "
                    f"there, and so does its interval. Compare it with the last year's.{hint}",
                    AssumptionWarning,
                    kind="extrapolation",
                )
        if len(names) == 1 and not isinstance(X, pd.DataFrame | pd.Series):
            return rows.set_axis(by_covariate(rows))
        return rows


def offset_key(parameter: str) -> str:
    """Where a parameter's offsets stand among design matrices."""
    return f"offset of {parameter}"


def by_covariate(rows: pd.DataFrame) -> pd.Index:
    """The values of the first covariate, as labels."""
    return pd.Index(rows.iloc[:, 0].convert_dtypes().tolist(), name=rows.columns[0])


def is_one_year(X: Data) -> bool:
    """Whether the covariates are single numbers, and no table."""
    values = X.values() if isinstance(X, Mapping) else [X]
    return X is not None and not any(np.ndim(value) for value in values)


def names_in(formulas: Mapping[str, str]) -> list[str]:
    """The covariates that formulas use, in the order of their first use."""
    names = (name for item in formulas.items() for name in _terms(*item).names)
    return list(dict.fromkeys(names))


def as_covariates(X: Data, needed: list[str]) -> pd.DataFrame:
    """Users' covariates as a table. Numbers without a name are the one covariate ``needed``."""
    X = X if isinstance(X, Mapping) else as_pandas(X)
    if isinstance(X, Mapping):
        try:
            return pd.DataFrame(dict(X), None if any(map(np.ndim, X.values())) else [0])
        except ValueError as error:
            raise DataError(f"The covariates in `X` do not form a table: {error}.") from None
    if isinstance(X, pd.DataFrame):
        return X
    if isinstance(X, pd.Series) and X.name is not None:
        return X.to_frame()
    if isinstance(X, pd.Index) and X.name is not None and len(needed) != 1:
        return X.to_frame()
    values = np.atleast_1d(X)
    if values.ndim > 2:
        raise DataError("`X` must be a table, with one covariate a column and one year a row.")
    frame = pd.DataFrame(values, X.index if isinstance(X, pd.Series) else None)
    if frame.shape[1] == len(needed) == 1:
        return frame.set_axis(needed, axis=1)
    return frame.set_axis([f"x{j + 1}" for j in range(frame.shape[1])], axis=1)


def select(frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """These covariates, from the columns or a named index. Dates become decimal years."""
    columns = {}
    for name in names:
        if list(frame.columns).count(name) > 1:
            raise DataError(f"`X` has several columns named {name!r}. Keep one.")
        if name in frame.columns:
            columns[name] = _plain(frame[name])
        elif name in frame.index.names:
            columns[name] = _plain(pd.Series(frame.index.get_level_values(name)))
        else:
            known = dict.fromkeys([*frame.columns, *filter(None, frame.index.names)])
            raise DataError(
                f"The covariate {name!r} is missing from `X`, which has {listing(known) or 'none'}."
                " Add it as a column, or change `formulas`."
            )
    return pd.DataFrame(columns, frame.index)


def time_of(frame: pd.DataFrame) -> pd.Series | None:
    """The rows' time in years, from a column or an index that holds years or dates."""
    index = frame.index.to_flat_index()
    candidates = [*frame.items(), (index.name, pd.Series(index))]
    candidates.sort(key=lambda item: not TIME.fullmatch(str(item[0])))
    for name, column in candidates:
        dated = column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)
        years = name is None and column.dtype.kind == "i" and column.between(1000, 3000).all()
        if dated or years or TIME.fullmatch(str(name)):
            values = _plain(column)
            if values.dtype == float and np.isfinite(values).all():
                return pd.Series(values, frame.index, name=name or "year")
    return None


def require_complete(rows: pd.DataFrame) -> None:
    """Refuse covariates that are missing or infinite."""
    for name, column in rows.items():
        bad = (column.isna() | column.isin([np.inf, -np.inf])).to_numpy()
        if bad.any():
            raise DataError(
                f"The covariate {name!r} is missing or infinite in {bad.sum()} of {len(rows)} "
                f"rows, first in row {show(rows.index[bad.argmax()])}. Fill it in, or drop those "
                "rows."
            )


def orthogonaliser(parameter: str, matrix: pd.DataFrame) -> Floats:
    """The matrix T for which ``matrix @ T`` has orthogonal columns of mean square 1.

    A search over those columns is the same for years from 1941 and for years from 0. The columns
    of smooths stay as they are, for their penalty's sake.
    """
    smooths, transform = matrix.attrs.get("smooths", ()), np.eye(matrix.shape[1])
    plain = np.setdiff1d(range(len(transform)), [j for s in smooths for j in s.columns]).astype(int)
    # The penalty tells a smooth's curves from other terms, unless they repeat even the first.
    tested = matrix.iloc[:, [*plain, *(s.columns[0] for s in smooths)]]
    labels = [*matrix.columns[plain], *(s.label for s in smooths)]
    whole = _orthogonaliser(parameter, tested.set_axis(labels, axis=1))
    transform[np.ix_(plain, plain)] = whole[: len(plain), : len(plain)]
    return transform


def _orthogonaliser(parameter: str, matrix: pd.DataFrame) -> Floats:
    values = matrix.to_numpy()
    size = np.sqrt((values**2).mean(axis=0))
    size[size == 0] = 1.0
    triangle = np.linalg.qr(values / size / np.sqrt(len(values)), mode="r")
    redundant = np.flatnonzero(abs(np.diag(triangle)) < 1e-10)
    if len(redundant):
        term, earlier = matrix.columns[redundant[0]], matrix.columns[: redundant[0]]
        constant = np.ptp(values[:, redundant[0]]) == 0
        cause = "is constant" if constant else f"follows from {listing(earlier)}"
        raise DataError(
            f"The covariates of `{parameter}` are collinear: {term} {cause}, so the data cannot "
            "tell their effects apart. Take it out of the formula."
        )
    return np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None]) / size[:, None]


def _terms(parameter: str, formula: str) -> Any:
    from tailmodels.models._formulas._formula import read  # formulaic is slow to import

    return read(parameter, formula)


def _plain(column: pd.Series) -> Any:
    """A column as floats, as booleans or as categories."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        dates = pd.DatetimeIndex(column if column.dtype.kind == "M" else column.dt.to_timestamp())
        return np.where(
            dates.isna(), np.nan, decimal_years(dates.fillna(pd.Timestamp(0, tz=dates.tz)))
        )
    if column.dtype == object and hasattr(column.iloc[0] if len(column) else None, "timetuple"):
        return decimal_years(
            as_dates(pd.Index(column))
        )  # dates of Python, or of a model's calendar
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories().array
    column = column.infer_objects()
    if column.dtype.kind in "fiu":
        return column.to_numpy(float, na_value=np.nan)
    if column.dtype.kind != "b" and (years := as_years(pd.Index(column))) is not None:
        return years.astype(float)
    # Numbers read as text would otherwise get one coefficient each.
    numbers = pd.to_numeric(column, errors="coerce")
    if column.dtype.kind != "b" and numbers.notna().mean() > 0.5:
        return numbers.to_numpy(float, na_value=np.nan)
    return column.to_numpy(None if column.dtype == bool else object)
