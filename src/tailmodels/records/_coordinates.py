"""The coordinates of sites, from a user's table."""

import re
from collections.abc import Hashable

import pandas as pd

from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError
from tailmodels.core._types import Data
from tailmodels.records._containers import as_pandas
from tailmodels.records._inputs import as_numbers
from tailmodels.records._labels import paired_rows

_LATITUDE = re.compile(r"(?<![a-z])lat(itude)?(?![a-z])")
_LONGITUDES = ("lon", "long", "lng", "longitude")


def as_sites_table(sites: Data) -> pd.DataFrame:
    """A table with one row a site."""
    if not isinstance(sites := as_pandas(sites), pd.DataFrame):
        raise DataError(
            "`sites` must be a DataFrame indexed by site, with lat and lon, or x and y in km."
        )
    return sites


def has_coordinates(sites: pd.DataFrame) -> bool:
    """Whether any column is named as a coordinate is."""
    return not {"lat", "latitude", *_LONGITUDES, "x", "y"}.isdisjoint(_plain_names(sites).values())


def _plain_names(sites: pd.DataFrame) -> dict[Hashable, str]:
    """Names in lower case, with lat and lon for a pair such as dec_lat_va and dec_long_va."""
    names = {name: str(name).lower() for name in sites}
    for latitude in sorted(filter(_LATITUDE.search, names.values()), key=len):
        partners = {_LATITUDE.sub(word, latitude) for word in _LONGITUDES}
        if longitude := min(partners.intersection(names.values()), key=len, default=None):
            pair = {latitude: "lat", longitude: "lon"}
            return {name: pair.get(lower, lower) for name, lower in names.items()}
    return names


def coordinates_of(names: pd.Index, sites: Data) -> pd.DataFrame:
    """The checked ``lat`` and ``lon``, or ``x`` and ``y``, of these sites, in their order."""
    sites = as_sites_table(sites)
    sites = sites.rename(columns=_plain_names(sites))
    if "site" in sites and not names.astype(str).isin(sites.index.astype(str)).all():
        sites = sites.set_index("site")
    for what, labels in (("values", names), ("sites", sites.index)):
        if labels.astype(str).has_duplicates:
            twice = listing(labels[labels.astype(str).duplicated()])
            raise DataError(f"Duplicate sites in `{what}`: {twice}. Keep each site once.")
    columns = next((c for c in (["lat", "lon"], ["x", "y"]) if set(c) <= set(sites)), None)
    if columns is None:
        raise DataError(
            "`sites` has no coordinates. Give it columns lat and lon, or x and y in km."
        )
    # As text, row numbers are names too: sites are never paired by position.
    rows = paired_rows(sites.index.astype(str), names.astype(str), "`sites`")
    located = as_numbers(sites[columns].reset_index(drop=True).reindex(rows))
    coordinates = pd.DataFrame(located.values, names.rename("site"), columns)
    _check_coordinates(coordinates)
    return coordinates


def _check_coordinates(sites: pd.DataFrame) -> None:
    absent = sites.index[sites.isna().any(axis=1)]
    if len(absent):
        raise DataError(
            f"These sites have no coordinates: {listing(absent)}. Add them to `sites`, or "
            "drop their columns."
        )
    if "lat" in sites:
        wrong = sites.index[~(sites["lat"].between(-90, 90) & sites["lon"].between(-180, 360))]
        if len(wrong):
            raise DataError(
                f"Coordinates are out of range for: {listing(wrong)}. lat must lie in "
                "[-90, 90] and lon in [-180, 360]; check that they are in degrees and not swapped."
            )
