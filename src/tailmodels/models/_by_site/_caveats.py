"""One warning for all sites."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveat, Caveats, Kind, listing, note, warning
from tailmodels.core._errors import DataWarning
from tailmodels.core._merging import merged
from tailmodels.core._types import Bools, Floats, Ints
from tailmodels.inference._level_checks import Observed
from tailmodels.inference._trend import CLEAR, in_time_order, trend_caveats, trend_score
from tailmodels.models._by_site._sites import Sites

#: Kinds that come from a test, which also fires at some sites where nothing is wrong.
_TESTED = ("trend", "serial", "outliers")
_BY_CHANCE = 0.02
#: Kinds that no chance explains, at however few sites.
_DEFECTS = ("convergence", "missing", "data", "time", "units")


def site_caveats(
    sites: Sites,
    failures: Mapping[int, str],
    heard: Mapping[int, Sequence[Caveat]],
    certain: Sequence[Kind] = (),
    fitting: bool = False,
) -> Caveats:
    """Join the failures and the sites' warnings into one warning, and note what is rare.

    A kind that is ``certain`` is too clear at some site to be chance, however many there are.
    """
    warned = {site: [c for c in found if c.severity == "warning"] for site, found in heard.items()}
    counts = Counter(kind for found in warned.values() for kind in {c.kind for c in found})
    loud = [Caveat(_failed(sites, failures), "skipped")] if failures else []
    for text in merged(warned, len(sites.names), name=sites.describe):
        kind, count, fitted = text.kind, counts[text.kind], len(sites.names) - len(failures)
        if kind in _TESTED:
            common = special.bdtrc(count - 1, fitted, _BY_CHANCE) < 0.03
        else:
            common = kind in _DEFECTS or count > _BY_CHANCE * fitted
        if common or kind in certain:
            loud.append(text)
        else:
            yield note(text + " Chance can explain so few." * (kind in _TESTED), kind)
    if loud:
        joined = " ".join([*loud, "`site_caveats_` lists the sites." * fitting]).strip()
        yield warning(joined, loud[0].kind, DataWarning)


def observed_at(sites: Sites, at: Ints) -> Observed:
    """What the checks of levels should know of these sites."""
    values = sites.values[at]
    return Observed(sites.variable, np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1))


def level_caveats(
    sites: Sites, found: dict[str, Floats], heard: Mapping[int, Sequence[Caveat]]
) -> Caveats:
    """One warning for an answer. A level that cannot be is never put down to chance."""
    first = next(values for name, values in found.items() if name != "low")
    least = np.fmin.reduce(sites.values, axis=1)
    wrong = (np.isinf(first) | (first < 0) & (least >= 0)).any(axis=0)
    certain: list[Kind] = ["extrapolation"] if wrong.any() or "return_period" in found else []
    worst_first = sorted(heard, key=lambda site: not wrong[site])
    return site_caveats(sites, {}, {site: heard[site] for site in worst_first}, certain)


def site_trend_caveats(
    sites: Sites, which: Sequence[int]
) -> tuple[dict[int, list[Caveat]], list[Kind]]:
    """These sites' warnings of a trend, and its kind if one is beyond all chance."""
    rows, heard, largest = in_time_order(np.arange(len(sites.times)), sites.times), {}, 0.0
    chunks = np.array_split(np.array(which, int), len(which) // 2000 + 1)
    for site in np.hstack([at[_may_change(sites.values[at][:, rows])] for at in chunks]).tolist():
        values = sites.values[site][rows]
        largest = max(largest, score := abs(trend_score(values[~np.isnan(values)])))
        if score > CLEAR:
            record = sites.series(site)
            heard[site] = list(trend_caveats(record.to_numpy(), record.index))
    return heard, ["trend"] if 2 * special.ndtr(-largest) * len(which) < 0.01 else []


def _may_change(values: Floats) -> Bools:
    """Which rows follow time closely enough for ``trend_score`` to be worth its cost."""
    known = ~np.isnan(values)
    middle = (known.sum(axis=1, keepdims=True) + 1) / 2
    rank = np.nan_to_num(pd.DataFrame(values).rank(axis=1).to_numpy() - middle)
    time = known * (known.cumsum(axis=1) - middle)
    squared = np.vecdot(rank, time) ** 2 / np.vecdot(rank, rank) / np.vecdot(time, time)
    return squared * known.sum(axis=1) > 2


def _failed(sites: Sites, failures: Mapping[int, str]) -> str:
    first = min(failures)
    return (
        f"{len(failures):,} of {len(sites.names):,} sites could not be fitted, and give NaN: "
        f"{listing(map(sites.describe, sorted(failures)), 4)}. At the first: {failures[first]}"
    )
