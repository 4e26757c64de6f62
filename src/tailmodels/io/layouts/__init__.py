"""The layouts that are known by name.

Each module has one function, ``read(source)``. It returns the file's blocks, or None if the file
is not in its layout. To add a layout, write such a module and list it here.
"""

from collections.abc import Callable

from tailmodels.core._errors import DataError
from tailmodels.io import _general
from tailmodels.io._blocks import Block, joined
from tailmodels.io._source import Source
from tailmodels.io.layouts import (
    _camels,
    _canada,
    _ghcn,
    _grdc,
    _ndbc,
    _netcdf,
    _nrfa,
    _usgs_api,
    _usgs_peaks,
    _usgs_rdb,
    _watstore,
    _winfap,
    _zrxp,
)

_LAYOUTS: dict[str, Callable[[Source], list[Block] | None]] = {
    "netCDF": _netcdf.read,
    "USGS peak": _usgs_peaks.read,
    "USGS": _usgs_rdb.read,
    "USGS Water Data": _usgs_api.read,
    "Water Survey of Canada": _canada.read,
    "CAMELS": _camels.read,
    "GRDC": _grdc.read,
    "NRFA": _nrfa.read,
    "UK peak flow": _winfap.read,
    "WATSTORE": _watstore.read,
    "ZRXP": _zrxp.read,
    "NDBC": _ndbc.read,
    "GHCN-Daily": _ghcn.read,
}


def find_blocks(source: Source) -> list[Block]:
    """The blocks of a file, by the first layout that knows it or else by the general reader."""
    for name, read in _LAYOUTS.items():
        blocks = read(source)
        if blocks:
            return joined(blocks)
        if blocks is not None:
            raise DataError(f"The {name} file holds no data. Request another period or variable.")
    return _general.read(source)
