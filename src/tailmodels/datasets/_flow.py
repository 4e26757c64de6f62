"""Two real rivers."""

from importlib import resources

import pandas as pd

from tailmodels.core._settings import check_choice
from tailmodels.io._read import read_series

_FILES = {"09447000": "usgs_09447000.csv", "06766000": "usgs_06766000.csv.gz"}


def load_flow(*, gauge: str = "09447000") -> pd.Series:
    """Observed daily mean flow at a gauge of the U.S. Geological Survey.

    The Survey's data are in the public domain in the United States.

    Parameters
    ----------
    gauge : {"09447000", "06766000"}
        The first is ten years in m³/s, 2001 to 2010, with two floods far above the others. Its
        values are converted from the example file of the ``baseflow`` package, version 0.1.0. The
        second is the regulated Platte River at Brady, Nebraska, in ft³/s, for the 50 water years
        from 1942 to 1991. Its values are as in the R package lmomco, version 2.5.3.

    Returns
    -------
    Series
        The flow by date. ``attrs`` holds its unit and source.

    Examples
    --------
    >>> len(load_flow()), len(load_flow(gauge="06766000"))
    (3652, 18262)
    """
    check_choice("gauge", gauge, _FILES)
    with resources.as_file(resources.files(__package__) / _FILES[gauge]) as path:
        flow = read_series(path)
    flow.attrs["source"] = f"Observed: U.S. Geological Survey, gauge {gauge} (public domain)"
    return flow
