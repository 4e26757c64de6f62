"""Long records, cut into runs of complete years."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self, TypeAlias

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._docs import share
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_count
from tailmodels.core._types import Floats, Ints
from tailmodels.hydrology._years import water_years
from tailmodels.records._calendar import years_of
from tailmodels.records._record import as_record

Records: TypeAlias = Mapping[Any, pd.Series] | Sequence[pd.Series] | pd.DataFrame

share("""
[records]
records : DataFrame, or dict or list of Series
    Long records with dates.

[hold_out]
lengths : sequence of int
    The runs' lengths, in successive complete calendar years. Runs do not overlap.
period : float
    The return period in years.

[short_records]
estimators : dict or list, optional
    By name, anything with ``fit`` and ``return_level``. By default ``flood_estimators()``.
lengths : sequence of int
    The windows' lengths, in successive complete calendar years. Windows do not overlap.
periods : sequence of float
    Return periods in years.
benchmark : estimator, optional
    Its fit to the whole record is the truth. By default the likelihood fit to the peaks.
""")


def by_name(records: Records) -> dict[Any, pd.Series]:
    """Records by their keys, columns or positions."""
    if isinstance(records, pd.Series):
        return {records.name: records}
    if isinstance(records, Mapping | pd.DataFrame):
        return dict(records.items())
    return dict(enumerate(records))


def levels_of(estimator: Any, kinds: Sequence[str], periods: Sequence[float], *data: Any) -> Floats:
    """A row of levels for each method in ``kinds``, and NaN if the estimator refuses the data."""
    fit = copy.deepcopy(estimator)
    try:
        fit.fit(*data)
        return np.array([np.ravel(getattr(fit, kind)(periods)) for kind in kinds], float)
    except DataError:
        return np.full((len(kinds), len(periods)), np.nan)


@attrs.frozen
class CalendarYears:
    """A record, the year of each of its steps, and the maxima of its complete years."""

    flow: pd.Series
    labels: Ints
    maxima: pd.Series

    @classmethod
    def of(cls, flow: pd.Series) -> Self:
        """From a record with dates. A season that spans New Year stays in one year."""
        record = as_record(flow, needs_dates=True)
        peaks = water_years(record, year_start=1).query("missing < 1e-9")["peak_at"]
        labels = years_of(record.index, record.season.year_start(1) if record.season else 1)
        return cls(record.series(), labels, pd.Series(record.values[peaks], peaks.index))

    def runs(self, length: int) -> Iterator[tuple[int, pd.Series]]:
        """The first year and the flow of each run of successive complete years. None overlap."""
        check_count("lengths", length)
        years = self.maxima.index.to_numpy()
        for stretch in np.split(years, np.flatnonzero(np.diff(years) > 1) + 1):
            for first in stretch[: max(len(stretch) - length + 1, 0) : length]:
                start, stop = np.searchsorted(self.labels, [first, first + length])
                yield int(first), self.flow.iloc[start:stop]
