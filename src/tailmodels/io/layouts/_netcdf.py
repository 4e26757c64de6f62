"""Station series in netCDF: variables along time, and perhaps along a dimension of stations."""

import re
import warnings
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import DataError
from tailmodels.io._blocks import Block, Rank, measured_in
from tailmodels.io._declarations import described, is_void, legend
from tailmodels.io._names import FLAG, is_site_column, plain_unit
from tailmodels.io._refusals import MAX_CELLS, unknown_layout
from tailmodels.io._source import NETCDF, Source
from tailmodels.records._containers import stamped_at_start

if TYPE_CHECKING:
    import netCDF4
    import xarray


def read(source: Source) -> list[Block] | None:
    """A block for each station and variable."""
    if not source.content.startswith(NETCDF):
        return None
    try:
        import netCDF4
        import xarray
    except ImportError:
        raise DataError(
            "Reading netCDF needs the packages xarray and netCDF4. Install them."
        ) from None
    try:
        with netCDF4.Dataset("memory", memory=source.content) as file:
            # Compressed or unwritten values can be far more than the file's size shows.
            if sum(np.prod(v.shape, dtype=float) for v in file.variables.values()) > MAX_CELLS:
                raise DataError(
                    f"The netCDF file is too large: the limit is {MAX_CELLS:,} values. Select a "
                    "station with xarray, and pass that to the model."
                )
            store = xarray.backends.NetCDF4DataStore(file)
            dataset = xarray.open_dataset(store, decode_timedelta=False)
            for name, values in dataset.data_vars.items():
                if values.dtype.kind in "fiu" and not _is_flag(values) and not _is_label(values):
                    unpacked = _unpacked(file[str(name)])
                    _check_range(values, unpacked)
                    values.data = unpacked
            dataset.load()
    except DataError:
        raise
    except (OSError, RuntimeError, ValueError, OverflowError) as error:
        raise unknown_layout(f"it cannot be opened as netCDF ({error})") from None
    return _stations(stamped_at_start(dataset))


def _unpacked(variable: "netCDF4.Variable") -> np.ndarray:
    """The values as netCDF4 masks and scales them. xarray would ignore their valid range."""
    variable.set_auto_maskandscale(True)
    # It warns of a code or a range that the stored type cannot hold, and so masks nothing.
    with warnings.catch_warnings(action="ignore"):
        return np.ma.filled(variable[...].astype(float), np.nan)


def _check_range(values: "xarray.DataArray", masked: np.ndarray) -> None:
    """A range in decimals for packed integers may be meant for the unpacked values."""
    limits = [np.asarray(v) for key, v in values.attrs.items() if key.startswith("valid_")]
    packed = "scale_factor" in values.encoding and values.encoding["dtype"].kind in "iu"
    unclear = packed and any(limit.dtype.kind == "f" for limit in limits)
    if unclear and (lost := int(np.isnan(masked).sum() - values.isnull().sum())) > 0:
        caveat(
            f"{lost} values of {values.name!r} are masked, but its valid range is not of their "
            "packed type. If it is meant for the unpacked values, open the file with xarray, and "
            "pass the DataArray to the model.",
            kind="missing",
        )


def _is_flag(values: "xarray.DataArray") -> bool:
    return bool({"flag_values", "flag_masks", "flag_meanings"} & set(values.attrs))


def _is_label(values: "xarray.DataArray") -> bool:
    named = is_site_column(str(values.name))
    return named or values.attrs.get("cf_role") == "timeseries_id"


def _stations(dataset: "xarray.Dataset") -> list[Block]:
    time = _time(dataset)
    along = time.dims[0]
    index = pd.DatetimeIndex(time.to_numpy(), name="date").round("s").as_unit("us")
    series = {
        str(name): values.squeeze([d for d in values.dims if d != along and values.sizes[d] == 1])
        for name, values in dataset.data_vars.items()
        if along in values.dims and values.dtype.kind in "fiu"
    }
    if any(values.ndim > 2 for values in series.values()):
        raise DataError(
            "The netCDF file holds a grid, not station series. Open it with xarray, and pass the "
            "grid to `SpatialDependence` or `SitewiseModel`, or one cell to any other model."
        )
    across = {dim for values in series.values() for dim in values.dims} - {along}
    sites = _site_names(dataset, str(next(iter(across))) if across else None)
    if len(across) > 1 or (not across and len(sites) > 1):
        raise unknown_layout("it is netCDF, but not with one row of values for each station")
    blocks, entries = [], legend("\n".join(map(str, dataset.attrs.values())), list(series))
    for name, values in series.items():
        if across and values.ndim == 1:
            continue
        filled = {"_FillValue", "missing_value"} & {
            key
            for key, code in values.encoding.items()
            if code is not None and np.all(code == code)
        }
        unit = plain_unit(str(values.attrs.get("units") or values.attrs.get("unit") or ""))
        variable = attrs.evolve(measured_in(unit, () if filled else None), quantity=None)
        if unit is None and name in entries:
            variable = described(variable, entries[name])
        if _is_flag(values):
            variable = attrs.evolve(variable, rank=Rank.NEVER)
        rows = values.transpose(..., along).to_numpy().reshape(len(sites), len(index))
        keys = str(values.attrs.get("ancillary_variables")).split()
        keys += [key for key in series if re.fullmatch(rf"{re.escape(name)}_{FLAG}", key, re.I)]
        flags = [series[key] for key in keys if key in series and series[key].sizes == values.sizes]
        for i, (site, row) in enumerate(zip(sites, rows, strict=True)):
            frame = pd.DataFrame({name: row}, index)[index.notna()]
            flagged: dict[int, str] = {}
            for flag in flags:
                codes = flag.transpose(..., along).to_numpy().reshape(rows.shape)[i, index.notna()]
                flagged |= _flagged(codes, flag.attrs)
            own = attrs.evolve(variable, flagged=flagged)
            blocks += [Block(frame, {name: own}, site)] * (len(frame) > 0)
    return blocks


def _flagged(codes: np.ndarray, declared: dict[str, Any]) -> dict[int, str]:
    """The rows that a flag says not to use, by CF's values, bit masks, or both."""
    masks, values = (
        list(map(int, re.findall(r"(?<![.\d])-?\d+", " ".join(map(str, np.ravel(stated))))))
        for stated in (declared.get(key, "") for key in ("flag_masks", "flag_values"))
    )
    words = str(declared.get("flag_meanings", "")).lower().replace(",", " ").split()
    known, whole = ~pd.isna(codes), np.nan_to_num(codes).astype(np.int64)
    flagged: dict[int, str] = {}
    for k, word in enumerate(words[: len(values or masks)]):
        if is_void(meaning := word.replace("_", " ")):
            bits = whole & masks[k] if k < len(masks) else whole
            raised = bits == values[k] if values else bits != 0
            flagged |= dict.fromkeys(np.flatnonzero(raised & known).tolist(), meaning)
    return flagged


def _time(dataset: "xarray.Dataset") -> "xarray.DataArray":
    lists = [dataset[name] for name, values in dataset.variables.items() if values.ndim == 1]
    times = [values for values in lists if values.dtype.kind == "M"]
    if times:
        return max(times, key=lambda values: (values.size, values.name in dataset.dims))
    if any("calendar" in values.encoding for values in lists):
        raise DataError(
            "The netCDF file has a model's calendar, or dates that pandas cannot hold. Open it "
            "with xarray, and pass the DataArray to the model."
        )
    raise unknown_layout("it is netCDF without a coordinate of dates")


def _site_names(dataset: "xarray.Dataset", dimension: str | None) -> list[str | None]:
    """The stations' identifiers, or else their positions. One None for an unnamed station."""
    labels = [
        values
        for name, values in dataset.variables.items()
        if (_is_label(dataset[name]) or name == dimension)
        and (dimension is None or values.dims == (dimension,))
    ]
    labels.sort(key=lambda values: "cf_role" not in values.attrs)
    if labels:
        cells = labels[0].to_numpy().ravel().tolist()
        names = [
            (c.decode(errors="replace") if isinstance(c, bytes) else str(c)).strip() for c in cells
        ]
        if dimension is None or len(set(names)) == len(names):
            return list(dict.fromkeys(names))
    if dimension is None:
        ragged = any(
            ("sample_dimension" in v.attrs and v.size > 1)
            or dataset.sizes.get(v.attrs.get("instance_dimension"), 1) > 1
            for v in dataset.variables.values()
        )
        return [None] * (1 + ragged)
    return [str(i) for i in range(dataset.sizes[dimension])]
