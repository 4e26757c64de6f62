"""Reading files beside the last release, and the memory of a lazy grid's annual maxima.

Run it from benchmarks/ with: python -m timings.records
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from records import DATA
from timing import against_release, measure, python

import tailmodels as tm

GRID = """
import resource, dask, dask.array, pandas as pd, xarray, tailmodels as tm
days = pd.date_range("1981", "2020-12-31")
chunks = {chunks}
values = dask.array.random.default_rng(0).random((len(days), 200, 200), chunks=chunks)
grid = xarray.DataArray(values, {{"time": days}}, ("time", "y", "x"))
tm.annual_extremes(grid, window={window}).compute(num_workers=2)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
"""
CHUNKS = {
    "year": "(tuple(days.year.value_counts().sort_index()), 200, 200)",
    "day": "(1, 200, 200)",
    "20 x 20 cells": "(-1, 20, 20)",
}


def reading():
    """Files of three layouts, at most a tenth slower than in the last release."""
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "flow.csv")
        tm.datasets.simulated_flow(100).round(3).to_csv(plain)
        hours = pd.date_range("1980", periods=365_250, freq="h", name="date")
        long = pd.Series(np.random.default_rng(0).lognormal(3, 1, len(hours)).round(3), hours)
        long.rename("flow").to_csv(Path(folder, "long.csv"))
        files = {
            "a plain CSV": plain,
            "a CSV of ten times the size": Path(folder, "long.csv"),
            "a USGS file": DATA / "flows" / "04213000.txt",
            "a Canadian file": DATA / "formats" / "04JD005_Daily_Flow_ts.csv",
        }
        for name, path in files.items():
            if path.exists():
                statement = f"tm.read_series({str(path)!r})"
                yield against_release(f"`read_series` of {name}", "", statement, 1 / 1.1)


def grid_memory(chunked_by="year", window=1):
    """The peak MB of a process that takes maxima of 40 years of days on 200 x 200 cells."""
    return int(python("-c", GRID.format(chunks=CHUNKS[chunked_by], window=window)))


if __name__ == "__main__":
    for task in reading():
        print(*measure(task), sep=" | ")
    for chunks, window in [*((name, 1) for name in CHUNKS), ("year", 7)]:
        print(f"Chunked by {chunks}, window {window}: {grid_memory(chunks, window)} MB")
