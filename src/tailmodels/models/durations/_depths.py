"""From a user's table to checked depths by duration."""

import re

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, listing, note, report, warning
from tailmodels.core._errors import DataError
from tailmodels.core._types import Bools, Data, Floats
from tailmodels.models._by_site._layouts import SITE, as_columns, column_like, widened
from tailmodels.models._by_site._sites import Sites
from tailmodels.records._containers import as_pandas
from tailmodels.records._conversions import hours_in, in_common, over_an_hour
from tailmodels.records._duration_labels import hours_of, unit_in
from tailmodels.records._grids import is_grid
from tailmodels.records._units import unit_of_grid

DURATION = r"(durations?|dauer(stufe)?|dur[ée]e|duraci[oó]n)([\W_].*)?"


def as_depths(data: Data) -> Sites:
    """Depths in one unit, a row for each duration. Columns declared as rates are multiplied out."""
    sites = as_columns(_of_one_site(data), DURATION)
    if len(years := sites.times[(sites.values == 0).any(axis=0)]):
        text = f"A largest depth of 0, as in {listing(years)}, is taken as missing."
        report([warning(f"{text} Check those rows, and write NaN for a gap.", "missing")])
    values, hours = np.where(sites.values == 0, np.nan, sites.values), hours_of(sites.names)
    units = [unit_in(name) or unit for name, unit in zip(sites.names, sites.units, strict=True)]
    rates = {j: rate for j, unit in enumerate(units) if (rate := over_an_hour(unit))}
    for j, (hourly, total) in rates.items():
        values[j], units[j] = values[j] * hourly * hours[j], total
    if rates:
        text = f"The intensities of {listing(sites.names[list(rates)])} were turned into depths."
        report([note(text, "units")])
    factors, unit = in_common(units)
    if np.isnan(factors).any():
        raise DataError(
            f"The durations have different units: {listing(dict.fromkeys(units))}. Convert them "
            'to one, and state it in attrs["units"].'
        )
    names, values = sites.names.rename("duration"), values * factors[:, None]
    return attrs.evolve(sites, values=values, names=names, units=[unit] * len(names))


def by_duration(table: pd.DataFrame) -> pd.DataFrame:
    """The table itself, or a column for each duration if it has one row a depth."""
    key = column_like(table, DURATION)
    if key is not None and table[key].dtype.kind in "fiu":  # as under "duration (min)"
        unit = re.findall(r"[^\W_]+", str(key))[-1]
        if hours_in(unit) > 0:
            table = table.assign(**{str(key): table[key].map(f"{{:g}} {unit}".format)})
    return widened(table, DURATION)


def growth_caveats(sites: Sites, hours: Floats) -> Caveats:
    """Refuse columns that grow with duration as no totals can, and warn of single such years."""
    order = hours.argsort()
    names, values = sites.names[order][1:], sites.values[order]
    shorter = np.fmax.accumulate(values)[:-1]
    falls = values[1:] < 0.98 * shorter
    if len(odd := names[_mostly(falls, values[1:] + shorter)]):
        raise DataError(
            f"The values fall as the duration grows to {odd[0]}, which depths cannot. If they "
            'are intensities, name the columns as in "1h (mm/h)". Else check their units.'
        )
    # So many of the shorter windows cover a longer one.
    covers = np.ceil(hours[order][1:] / hours[order][:-1] - 1e-9)
    ratios = values[1:] / values[:-1]
    if len(odd := names[_mostly(ratios > 1.2 * covers[:, None], ratios)]):
        raise DataError(
            f"The depths of {odd[0]} are more than those of the next shorter duration could add "
            "up to. Give all columns in one unit, and check their names."
        )
    if len(years := sites.times[falls.any(axis=0)]):
        yield warning(
            f"Depths fall as the duration grows in {listing(years)}. Check those rows.", "data"
        )


def _mostly(holds: Bools, compared: Floats) -> Bools:
    """The rows in which something holds for most of the years that could be compared."""
    return holds.sum(axis=1) > np.maximum((~np.isnan(compared)).sum(axis=1) / 2, 2)


def _of_one_site(data: Data) -> Data:
    """The data by duration, without a column that names their site."""
    is_plane = is_grid(data) and getattr(data, "ndim", 0) == 2
    # A duration would pass for time.
    if is_plane and (spans := [dim for dim in data.dims if data[dim].dtype.kind == "m"]):
        frame = data.transpose(..., *spans).to_pandas()
        frame.attrs["units"] = dict.fromkeys(frame.columns, unit_of_grid(data))
        return frame
    table = None if is_grid(data) or isinstance(data, dict) else as_pandas(data)
    if not isinstance(table, pd.DataFrame):
        return data
    if (site := column_like(table, SITE)) is not None:
        if table[site].nunique() > 1:
            raise DataError(f"Select the rows of one {site}: {listing(table[site].unique())}.")
        table = table.drop(columns=site)
    return by_duration(table)
