"""The annual extremes that ``frequency`` takes from a file."""

from pathlib import Path
from typing import Any

import attrs
import click
import pandas as pd

from tailmodels.cli._peak_codes import FEWEST_YEARS, coded_limits, known_exactly
from tailmodels.core._caveats import caveat, gathered, report
from tailmodels.core._errors import AssumptionWarning, DataError
from tailmodels.core._types import Duration
from tailmodels.hydrology import annual_extremes
from tailmodels.inference._levels import Tail
from tailmodels.io._read import read_series_or_peaks
from tailmodels.records._record import Record, as_record
from tailmodels.records._timestep import in_words


@attrs.frozen
class AnnualSample:
    """The limits of each year's extreme, and what it is an extreme of."""

    limits: pd.DataFrame
    name: str
    unit: str | None
    site: str
    source: str
    tail: Tail

    @property
    def measured(self) -> pd.Series:
        """The gauged values that are known exactly."""
        limits = self.limits
        values = limits["low"][limits["gauged"] & (limits["low"] == limits["high"])]
        values = values.rename(self.name)
        values.attrs = {"unit": self.unit}
        return values

    @property
    def is_plain(self) -> bool:
        return len(self.measured) == len(self.limits)


def read_sample(
    file: Path,
    tail: Tail,
    window: str,
    year_start: int | None,
    max_missing: float,
    regulated: str | None,
    historic_since: int | None,
    historic_above: float | None,
    step: str | None,
    **reading: Any,
) -> AnnualSample:
    """The extremes of a record, or the peaks of a file, as the options choose them."""
    if historic_since is None and historic_above is not None:
        raise click.UsageError("--historic-above needs --historic-since, the year from which on.")
    data, found = gathered(read_series_or_peaks, file, step=step, **reading)
    if isinstance(data, pd.DataFrame):
        if window != "1" or year_start or step:
            raise click.UsageError(
                f"{file.name} has one value a year, so --window, --year-start and --step do not "
                "apply. Give a daily record."
            )
        # The reader warns of codes that a plain fit would ignore. They are dealt with here.
        report(c for c in found if c.severity == "note" or c.kind not in ("data", "assumption"))
        if tail == "lower" and data["codes"].any():
            raise click.UsageError(f"{file.name} holds flood peaks. For low flows, give days.")
        limits = coded_limits(data, regulated, historic_since, historic_above)
        name, source = reading["column"] or ("peak" if tail == "upper" else "minimum"), "the file"
    else:
        if regulated or historic_since is not None:
            raise click.UsageError("--regulated and --historic-since need a file of annual peaks.")
        report(found)
        month = year_start or (10 if tail == "upper" else 4)
        width = int(window) if window.isdecimal() else window
        extremes = annual_extremes(data, tail, width, year_start=month, max_missing=max_missing)
        limits, name = known_exactly(extremes), str(data.name)
        source = _described(as_record(data), tail, width, month)
    site = str(data.attrs.get("site", file.name))
    record = AnnualSample(limits, name, data.attrs.get("unit"), site, source, tail)
    if len(record.measured) < FEWEST_YEARS - 1:
        raise DataError(
            f"The record is too short: it has {len(record.measured)} usable years with a measured "
            f"value, and at least {FEWEST_YEARS - 1} are needed. For days, try `tailmodels markov`."
        )
    return record


def _described(record: Record, tail: Tail, window: Duration, month: int) -> str:
    """What the annual extremes were taken from, with a caveat if it smooths the floods."""
    steps = record.steps(window, "window")
    if tail == "upper" and record.step_days > 1:
        caveat(
            f"The record has one value every {in_words(record.step_days)}. If those are means, "
            "the floods are far higher than these levels: use daily values or the agency's peaks.",
            AssumptionWarning,
            kind="assumption",
        )
    elif tail == "upper" and record.step_days == 1:
        caveat(
            "Maxima of daily means are lower than instantaneous peaks, most of all on small "
            "rivers. To size a spillway, prefer the agency's file of peaks.",
            None,
            kind="assumption",
        )
    mean = f", averaged over {in_words(steps * record.step_days)}" * (steps > 1)
    if record.season:
        return f"the record{mean}, in seasons from {record.season}"
    return f"the record{mean}, in years from 1 {pd.Timestamp(2001, month, 1).month_name()}"
