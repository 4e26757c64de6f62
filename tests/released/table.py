"""Seeded fits of every model, whose released results are in ``results.json``.

    python -m tests.released.table
        Records the entries that the table lacks.
    python -m tests.released.table --correct "default/joint threshold*: interval" "The reason."
        Takes today's values for the results that match the pattern and no longer agree. Each keeps
        its released value, and the reason. Give it an entry in CHANGELOG.md too.

The entries that rest on a default margin or copula start with ``default/``.
"""

import argparse
import functools
import json
import warnings
from fnmatch import fnmatchcase
from pathlib import Path

import pandas as pd

import tailmodels as tm
from tests.sources import DATA
from tests.stored import samples as s
from tests.stored.results import differences, record
from tests.stored.specimens import PRIOR, SEEDED, SPECIMENS, markov, peaks

TABLE = Path(__file__).with_name("results.json")
DEFAULTS = {
    "PeaksOverThreshold", "MarkovExceedanceModel", "ExtendedRecordModel", "JointDistribution",
    "JointThresholdModel", "ConditionalExtremes", "BivariateAnalysis", "SpatialDependence",
}  # fmt: skip


@functools.cache
def gauge(name):
    return tm.read_series(DATA / "flows" / name)


@functools.cache
def table(name):
    return pd.read_csv(DATA / name, index_col=0, parse_dates=name.startswith(("coast", "daily")))


def grand():
    return gauge("02GA010.csv")


def maumee():
    return gauge("04193500.txt")


def maxima():
    return tm.annual_extremes(maumee())


def floods():
    return tm.annual_floods(maumee())[["peak", "volume"]]


def uk_floods():
    return table("maxima/uk_floods.csv.gz")[["2001", "7001", "7002", "8002", "8004"]]


def miami():
    return table("coast/miami.csv").iloc[:, :2].dropna()["2005":]


def danube():
    return table("daily/danube_flow.csv.gz")["1970":"2009"]


def trend(values):
    return tm.CovariateModel("gev", {"loc": "year"}).fit({"year": values.index}, values)


def extended(model):
    return tm.ExtendedRecordModel(model).fit(danube()["D02"]["2000":], danube()[["D01", "D06"]])


GPD, WITH_PRIOR = tm.GPDMargin(), tm.GPDMargin(**PRIOR)

ENTRIES = {
    f"{'default' if name in DEFAULTS else 'named'}/{name}": make
    for name, make in SPECIMENS.items()
    if name not in ("Caveat", "Summary", "spatial, named") and not name.startswith("unfitted")
} | {
    "named/GEV of 15 years": lambda: tm.GEVMargin().fit(s.PEAKS[:15]),
    "named/example flow, peaks": peaks(GPD, s.FLOW),
    "named/example flow, peaks with a prior": peaks(WITH_PRIOR, s.FLOW),
    "named/example flow, Markov": markov("amix", WITH_PRIOR, data=s.FLOW),
    "named/real/Maumee, GEV": lambda: tm.GEVMargin().fit(maxima()),
    "named/real/Maumee, log-Pearson": lambda: tm.LogPearson3Margin().fit(maxima()),
    "named/real/Maumee, peaks": lambda: tm.PeaksOverThreshold(GPD).fit(maumee()),
    "named/real/Maumee, joint": lambda: tm.JointDistribution("gumbel", "gev").fit(floods()),
    "named/real/Grand, peaks": lambda: tm.PeaksOverThreshold(WITH_PRIOR).fit(grand()),
    "named/real/Grand, Markov": lambda: markov("log", WITH_PRIOR, data=grand())(),
    "named/real/UK, sites": lambda: tm.SitewiseModel("gev").fit(uk_floods()),
    "named/real/UK, trend": lambda: trend(uk_floods()["8004"].dropna()),
    "named/real/Danube, extended": lambda: extended(tm.PeaksOverThreshold(WITH_PRIOR)),
    "named/real/Miami, joint threshold": lambda: tm.JointThresholdModel("gumbel", GPD, 0.98).fit(
        miami()
    ),
    "default/real/Maumee, peaks": lambda: tm.PeaksOverThreshold().fit(maumee()),
    "default/real/Maumee, joint": lambda: tm.JointDistribution().fit(floods()),
    "default/real/Grand, Markov": lambda: markov(data=grand())(),
    "default/real/Danube, extended": lambda: extended(None),
    "default/real/Miami, conditional": lambda: tm.ConditionalExtremes(0, **SEEDED).fit(miami()),
}


def results_of(make):
    # Only its summary shows the standard errors of a joint threshold model.
    is_joint = isinstance(make(), tm.JointThresholdModel)
    return record(make, ["simulated"] if is_joint else ["simulated", "summary"])


def read():
    return json.loads(TABLE.read_text("utf-8")) if TABLE.exists() else {}


def write(entries):
    """One result a line, so that a correction shows as one."""
    blocks = []
    for name, results in sorted(entries.items()):
        lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(v)}" for key, v in results.items())
        blocks.append(f"{json.dumps(name)}: {{\n{lines}\n}}")
    TABLE.write_text("{\n" + ",\n".join(blocks) + "\n}\n", "utf-8")


def correct(entries, pattern, reason):
    for name, results in entries.items():
        matching = {k: v for k, v in results.items() if fnmatchcase(f"{name}: {k}", pattern)}
        if matching and (changed := differences(ENTRIES[name](), matching)):
            today = results_of(ENTRIES[name])
            for key in changed:
                released = results[key].get("released", results[key]["value"])
                results[key] = today[key] | {"released": released, "corrected": reason}
                print(f"{name}: {key}: {released} is now {today[key]['value']}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--correct", nargs=2, metavar=("PATTERN", "REASON"))
    correction, entries = parser.parse_args().correct, read()
    warnings.simplefilter("ignore")
    if correction:
        correct(entries, *correction)
        write(entries)
    else:
        for name in [name for name in ENTRIES if name not in entries]:
            print(name, flush=True)
            entries[name] = results_of(ENTRIES[name])
            write(entries)
