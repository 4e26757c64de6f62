"""Water years and their maxima."""

import numpy as np
import pandas as pd

from tailmodels.core._calendar import days_per_year, years_of
from tailmodels.core._caveats import caveat, listing
from tailmodels.core._errors import DataError, DataWarning
from tailmodels.core._record import Record
from tailmodels.core._season import Season
from tailmodels.core._settings import check_choice, is_number


def year_blocks(
    record: Record, year_start: int, season: Season | None, steps_per_year: float | None = None
) -> pd.DataFrame:
    """For each year: its ``first`` position, and the ``steps`` that would make it complete.

    A year never cuts the season in two. A record without dates is cut from its first value.
    """
    check_choice("year_start", year_start, range(1, 13))
    stated = None if season else steps_per_year or record.stated_steps_per_year
    if record.has_dates:
        year = years_of(record.index, season.year_start(year_start) if season else year_start)
    else:
        year = (np.arange(len(record.values)) / (stated or record.steps_per_year)).astype(int)
    labels, firsts = np.unique(year, return_index=True)
    wanted = season.holds(record.index) if season else np.ones(len(year), bool)
    steps = np.add.reduceat(wanted, firsts, dtype=float)
    reached = steps > 0
    # The first and last years are as long as the others, however late the record starts.
    days = season.days if season else days_per_year(record.index)
    usual = stated or (days if record.step_days >= 28 else np.floor(days)) / record.step_days
    steps[[0, -1]] = np.maximum(steps[[0, -1]], np.floor(usual + 0.01))
    if stated:
        steps = np.minimum(steps, np.ceil(stated))
    return pd.DataFrame({"first": firsts, "steps": steps}, pd.Index(labels, name="year"))[reached]


def water_years(
    record: Record, year_start: int = 10, steps_per_year: float | None = None
) -> pd.DataFrame:
    """For each year: the position of its maximum, and the share of it that is missing."""
    blocks = year_blocks(record, year_start, record.season, steps_per_year)
    firsts = blocks["first"].to_numpy()
    filled = np.nan_to_num(record.values, nan=-np.inf)
    peaks = firsts + [np.argmax(part) for part in np.split(filled, firsts)[1:]]
    observed = np.add.reduceat(record.in_season & ~np.isnan(record.values), firsts, dtype=int)
    return pd.DataFrame({"peak_at": peaks, "missing": 1 - observed / blocks["steps"]})


def complete_peaks(record: Record, steps_per_year: float | None = None) -> pd.Series:
    """The positions of the maxima of the water years that are at least 90% observed."""
    years = water_years(record, steps_per_year=steps_per_year)
    return years.loc[years["missing"] <= 0.1, "peak_at"]


def check_max_missing(max_missing: float) -> None:
    """Require a share of a year."""
    if not (is_number(max_missing) and 0 <= max_missing < 1):
        raise ValueError(f"`max_missing` must lie in [0, 1), not {max_missing!r}.")


def report_dropped(usable: pd.Series, max_missing: float) -> None:
    """Name the incomplete years. Those in which the record starts and ends are no surprise."""
    if not usable.any():
        raise DataError(
            f"The record is too short: no water year has at most {max_missing:.0%} missing. "
            "Use a longer record, or raise `max_missing`."
        )
    if not usable.all():
        caveat(
            f"Dropped {(~usable).sum()} water years with more than {max_missing:.0%} missing: "
            f"{listing(usable.index[~usable], limit=200)}.",
            None if usable.iloc[1:-1].all() else DataWarning,
            kind="missing",
        )
