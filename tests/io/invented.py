"""Invented records, to be written in any layout."""

from pathlib import Path

import numpy as np
import pandas as pd

FILES = Path(__file__).parent / "files"
DATES = pd.date_range("2003-03-01", periods=30)
FLOW = np.random.default_rng(0).lognormal(3, 0.5, 30).round(2).tolist()
STAGE = [round(flow / 20, 2) for flow in FLOW]


def rows(template, values=FLOW, dates=DATES):
    """A line a date, from a template with the fields d (ISO date), t (Timestamp) and v."""
    pairs = zip(dates, values, strict=False)
    return "".join(template.format(d=t.date(), t=t, v=v) + "\n" for t, v in pairs)


def rdb(values=FLOW, site="09990001", column="7001_00060_00003", dates=DATES):
    return (
        f"# Invented\nagency_cd\tsite_no\tdatetime\t{column}\t{column}_cd\n5s\t15s\t20d\t14n\t10s\n"
        + rows(f"USGS\t{site}\t{{d}}\t{{v}}\tA", values, dates)
    )


def case(name):
    return (FILES / name).read_text(encoding="latin-1")
