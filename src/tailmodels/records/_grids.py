"""Fill values and units of gridded data, by the CF conventions."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from tailmodels.core._caveats import caveat, note, report
from tailmodels.core._errors import DataError, DataWarning
from tailmodels.core._types import Floats
from tailmodels.records._units import Unit

#: What netCDF writes in a cell of whole numbers that was never set. xarray does not mask it.
_DEFAULT_FILLS = {
    "i2": -32767, "i4": -2147483647, "i8": -9223372036854775806,
    "u2": 65535, "u4": 4294967295, "u8": 18446744073709551614,
}  # fmt: skip
_PACKING = ("scale_factor", "add_offset", "_Unsigned")
_CODES = ("_FillValue", "missing_value")
_LARGEST_VALUE = 1e19  # climate models fill with 1e20; no measured quantity comes near
_KM = {
    "km": 1.0, "kilometer": 1.0, "kilometre": 1.0, "m": 1e-3, "meter": 1e-3, "metre": 1e-3,
    "ft": 3.048e-4, "foot": 3.048e-4, "feet": 3.048e-4, "ussurveyfoot": 1.2 / 3937,
    "mi": 1.609344, "mile": 1.609344,
}  # fmt: skip


def is_grid(values: Any) -> bool:
    """Whether the values are an xarray object."""
    return hasattr(values, "dims") and hasattr(values, "coords")


def without_fill(array: Any) -> Any:
    """An ``xarray.DataArray`` as floats, with NaN for every value that CF calls missing.

    These are the declared fill and missing values, whatever lies outside the declared valid
    range, and netCDF's default fill. Packed values are unpacked. A lazy array stays lazy.
    """
    if array.dtype.kind not in "fiu":
        return array
    declared = array.attrs
    values = array.copy(data=_blockwise(unpacker(array), array.data))
    if array.chunks is None:
        count = int(np.isnan(values.data).sum() - np.isnan(array.data).sum())
        text = f"{count:,} fill values of the grid are taken as missing."
        report([note(text, "missing")] * (count > 0))
    used = _PACKING + _CODES
    values.attrs = {k: v for k, v in declared.items() if k not in used and "valid_" not in k}
    values.encoding = {}
    return values


def _blockwise(function: Callable[[Any], Floats], data: Any) -> Any:
    return data.map_blocks(function, dtype=float) if hasattr(data, "dask") else function(data)


def unpacker(array: Any) -> Callable[[Any], Floats]:
    """What ``without_fill`` does to any block of an array's values.

    xarray masks and unpacks them, but leaves the valid range and the default fill to its callers.
    """
    declared, stated = array.attrs, array.encoding | array.attrs
    on_disk = np.dtype(stated.get("dtype", array.dtype))
    packing = {key: stated[key] for key in _PACKING if key in stated}
    pending = {key: declared[key] for key in _PACKING if key in declared}
    for key in _CODES:
        # A code in double precision must still match values in single.
        if codes := _numbers(declared, key):
            typed = np.array(codes, array.dtype) if array.dtype.kind == "f" else declared[key]
            pending[key] = np.squeeze(typed)[()]
    unset = [fill for kind, fill in _DEFAULT_FILLS.items() if kind == on_disk.str[1:]]
    fills = _decoded(np.array(unset * (stated.get("_FillValue") is None), on_disk), packing)
    edges = [-np.inf, np.inf]
    for end, key in enumerate(("valid_min", "valid_max")):
        for limit in _numbers(declared, "valid_range")[end : end + 1] or _numbers(declared, key):
            kind = np.asarray(declared.get("valid_range", declared.get(key))).dtype.kind
            # Limits are packed as the values are, but those of packed integers must be integers.
            if on_disk.kind == "f" or (packing and kind in "iu"):
                side = 1 - end if packing.get("scale_factor", 1) < 0 else end
                edges[side] = _decoded(np.array([limit]).astype(on_disk), packing)[0]
            else:
                edges[end] = limit

    def unpack(block: Any) -> Floats:
        values = _decoded(block, pending)
        missing = (abs(values) > _LARGEST_VALUE) & np.isfinite(values)
        values[missing | (values < edges[0]) | (values > edges[1]) | np.isin(values, fills)] = (
            np.nan
        )
        return values

    return unpack


def _decoded(stored: Any, attributes: dict[str, Any]) -> Floats:
    """Stored values as xarray reads them under these attributes."""
    if not attributes:
        return np.array(stored, float)
    import xarray

    dataset = xarray.Dataset({"values": ("cell", np.ravel(stored), attributes)})
    return np.array(xarray.decode_cf(dataset)["values"], float).reshape(np.shape(stored))


def mark_annual(grid: Any, tail: str) -> Any:
    """Let a grid say, in CF's words, that it holds annual maxima or minima, and bind its unit."""
    grid.attrs["cell_methods"] = f"year: {'maximum' if tail == 'upper' else 'minimum'}"
    if grid.chunks is None and np.isfinite(grid.data).any():
        grid.attrs["actual_range"] = [float(np.nanmin(grid.data)), float(np.nanmax(grid.data))]
        for key in {"units", "unit"} & grid.attrs.keys():
            grid.attrs[key] = Unit.of(grid.attrs[key], grid.data)
    return grid


def holds_annual_minima(grid: Any) -> bool:
    """Whether a grid says that it holds annual minima, and has not been negated since."""
    if hasattr(grid, "data_vars"):
        return any(map(holds_annual_minima, grid.data_vars.values()))
    if not str(grid.attrs.get("cell_methods")).endswith("year: minimum"):
        return False
    if grid.chunks is not None or "actual_range" not in grid.attrs:
        return True
    (low, high), middle = grid.attrs["actual_range"], float(grid.median())
    return bool(low <= middle <= high or not low <= -middle <= high)


def horizontal_axes(grid: Any) -> dict[str, Any]:
    """A grid's coordinates: ``lat`` and ``lon`` in degrees, or else ``x`` and ``y`` in km."""
    found: dict[str, Any] = {}
    for name in sorted(grid.coords, key=lambda name: -grid[name].ndim):
        if role := _role(str(name), grid[name].attrs):
            found.setdefault(role, grid[name])
    if {"lat", "lon"} <= found.keys():
        return {role: _in_degrees(found[role]) for role in ("lat", "lon")}
    if not {"x", "y"} <= found.keys():
        raise DataError("The grid has no coordinates. Give it lat and lon, or x and y in km.")
    if all(_unit(found[role]).startswith("deg") for role in "xy"):
        return {"lat": found["y"], "lon": found["x"]}
    if not (_unit(found["x"]) or _unit(found["y"])) and look_like_degrees(found["x"], found["y"]):
        caveat(
            "The axes have no `units`, and are taken as km. They look like degrees: if they are, "
            "set their attrs['units'] to 'degrees_east' and 'degrees_north'.",
            kind="units",
        )
    return {role: _in_km(found[role]) for role in "xy"}


def look_like_metres(position: Any) -> bool:
    """Whether coordinates in km would go more than round the Earth."""
    return bool(np.abs(np.asarray(position)).max() > 40_000)


def look_like_degrees(x: Any, y: Any) -> bool:
    """Whether coordinates fill a small box of longitude and latitude, far from their origin."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    on_earth = x.min() >= -180 and x.max() <= 360 and np.abs(y).max() <= 90
    extent = max(np.ptp(x), np.ptp(y))
    return bool(on_earth and 0 < 2 * extent < np.hypot(np.abs(x).min(), np.abs(y).min()))


def _numbers(declared: dict[str, Any], key: str) -> list[float]:
    try:
        return np.ravel(declared.get(key, [])).astype(float).tolist()
    except ValueError:
        raise DataError(f"The grid's `{key}` is {declared[key]!r}, which is no number.") from None


def _unit(axis: Any) -> str:
    return _plain(axis.attrs.get("units", ""))


def _plain(text: object) -> str:
    return re.sub(r"[\s_]", "", str(text).lower())


def _role(name: str, declared: dict[str, Any]) -> str | None:
    unit, standard = _plain(declared.get("units", "")), declared.get("standard_name")
    for role, bearing, full in (("lat", "n(orth)?", "latitude"), ("lon", "e(ast)?", "longitude")):
        if re.fullmatch(f"degrees?{bearing}", unit) or standard == full:
            return role
    names = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon", "rlat": "y"}
    names |= {"rlon": "x", "easting": "x", "northing": "y"} | {n: n for n in ("lat", "lon", *"xy")}
    standards = {"projection_x_coordinate": "x", "grid_longitude": "x", "X": "x"}
    standards |= {"projection_y_coordinate": "y", "grid_latitude": "y", "Y": "y"}
    return names.get(name.lower()) or standards.get(str(standard or declared.get("axis")))


def _in_degrees(axis: Any) -> Any:
    unit = _unit(axis)
    if unit.startswith("rad"):
        return np.degrees(axis)
    if unit and not unit.startswith(("deg", "°", "decimaldeg")):
        raise DataError(
            f"The axis {axis.name!r} is in {axis.attrs['units']!r}, but must be in degrees. "
            "Correct its `units`, or rename it to x or y."
        )
    return axis


def _in_km(axis: Any) -> Any:
    unit = _unit(axis)
    if not unit:
        huge = look_like_metres(axis)
        caveat(
            f"The axis {axis.name!r} has no `units`, and is taken as km."
            + " It looks like metres: set its attrs['units'] to 'm'." * huge,
            DataWarning if huge else None,
            kind="units",
        )
        return axis
    factor = _KM.get(unit) or _KM.get(unit.removesuffix("s") if len(unit) > 3 else "")
    if factor is None:
        raise DataError(
            f"The axis {axis.name!r} is in {axis.attrs['units']!r}, which is no known unit of "
            "length. Convert it, and set its `units` to km, m, degrees_east or degrees_north."
        )
    return axis * factor
