"""The real records that some measurements need."""

import functools
import os
from pathlib import Path

import pandas as pd

import tailmodels as tm

DATA = Path(os.environ.get("TAILMODELS_DATA", Path(__file__).parents[2] / "shared" / "data"))


@functools.cache
def long_records():
    """The gauges with at least 40 complete years."""
    records = {path.stem: tm.read_series(path) for path in sorted((DATA / "flows").glob("0*"))}
    if not records:
        raise SystemExit("This part needs the Lake Erie gauges: set TAILMODELS_DATA.")
    return {
        name: flow
        for name, flow in records.items()
        if (flow.groupby(flow.index.year).count() >= 365).sum() >= 40
    }


@functools.cache
def rivers():
    """The daily flow of 234 US rivers, and their coordinates and climates."""
    if not (DATA / "rivers").is_dir():
        raise SystemExit("This part needs the MOPEX rivers: set TAILMODELS_DATA.")
    sites = pd.read_csv(DATA / "rivers" / "sites.csv", dtype={"site": str}, index_col=0)
    return pd.read_csv(DATA / "rivers" / "flow.csv.gz", index_col=0, parse_dates=True), sites


def colorado_rain():
    """The daily rain of 64 stations, and their coordinates."""
    if not (DATA / "rain").is_dir():
        raise SystemExit("This part needs the Colorado stations: set TAILMODELS_DATA.")
    sites = pd.read_csv(DATA / "rain" / "colorado_sites.csv", index_col=0)
    return tm.read_table(DATA / "rain" / "colorado_daily.csv"), sites
