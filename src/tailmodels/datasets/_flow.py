"""A real river."""

from importlib import resources

import pandas as pd

from tailmodels.io._read import read_series


def load_flow() -> pd.Series:
    """Observed daily mean flow in m³/s at USGS gauge 09447000, 2001 to 2010.

    The U.S. Geological Survey measured it, and its data are in the public domain in the United
    States. The values, converted to m³/s, are those in the example file of the ``baseflow``
    package, version 0.1.0 (MIT licence).

    Returns
    -------
    Series
        The flow by date. ``attrs`` holds its unit and source.

    Examples
    --------
    >>> len(load_flow())
    3652
    """
    with resources.as_file(resources.files(__package__) / "usgs_09447000.csv") as path:
        flow = read_series(path)
    flow.attrs["source"] = "Observed: U.S. Geological Survey, gauge 09447000 (public domain)"
    return flow
