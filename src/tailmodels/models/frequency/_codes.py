"""From an agency's coded annual peaks to the limits between which each year's peak lies."""

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, listing, note, report, warning
from tailmodels.core._errors import DataError
from tailmodels.core._summary import show
from tailmodels.io.layouts._usgs_peaks import split_codes

FEWEST_YEARS = 10


def known_exactly(values: pd.Series) -> pd.DataFrame:
    """``low``, ``high`` and ``gauged`` by year, for values without codes."""
    x, years = values.to_numpy(float), values.index.rename("year")
    return pd.DataFrame({"low": x, "high": x, "gauged": True}, years)[~np.isnan(x)]


def coded_limits(
    peaks: pd.DataFrame, regulated: str | None, since: int | None, above: float | None
) -> pd.DataFrame:
    """The same from a table of ``read_peaks``, with a warning of whatever is left out."""
    unmeasured, by_chance = peaks["peak"].isna(), peaks["opportunistic"].astype(bool)
    unusable = ~unmeasured & (_has(peaks, "3") | by_chance)
    report(
        _left_out(peaks[unmeasured], "without a discharge"),
        _left_out(peaks[unusable], "from a dam failure or a chance visit (codes 3, O)"),
    )
    kept = _of_one_regime(peaks[~(unmeasured | unusable)], regulated)
    limits = known_exactly(kept["peak"])
    limits.loc[(kept["censored"] == "below").to_numpy(), "low"] = -np.inf
    limits.loc[(kept["censored"] == "above").to_numpy(), "high"] = np.inf
    limits["gauged"] = gauged = ~kept["historic"].to_numpy(bool)
    if count := int(kept["censored"][gauged].isin(["below", "above"]).sum()):
        text = (
            f"The fit takes {_peaks(count)} as censored, known only to lie below or above the "
            "value given (codes 4, 8)."
        )
        report([note(text, "data")])
    if since is not None:
        limits.loc[_looking_historic(limits), "gauged"] = False
        # A chance visit can show that a year stayed below the threshold. Other excluded peaks
        # do not show what the natural river did.
        excluded = peaks["peak"].where(by_chance & ~_has(peaks, "3", "6", "C")).drop(kept.index)
        return _with_history(limits, excluded, since, above)
    advice = (
        "To use them, give `historic_since` (--historic-since), the year from which every flood "
        "that large is known."
    )
    report(_left_out(kept[~gauged], "known as historic (code 7)", advice))
    return limits[gauged]


def _looking_historic(limits: pd.DataFrame) -> pd.Index:
    """The years of large floods that stand alone before the continuous record, without a code."""
    sizes = limits["high"][limits["gauged"]]
    years, count = sizes.index.to_numpy(), 0
    for k in range(1, len(sizes) // 4 + 1):
        sparse = years[k] - years[0] >= 5 * k and years[k] - years[k - 1] > 1
        if sparse and sizes.iloc[:k].min() > sizes.iloc[k:].quantile(0.8):
            count = k
    return sizes.index[:count]


def historic_caveats(limits: pd.DataFrame) -> Caveats:
    """A warning if floods that were recorded for their size count as ordinary years."""
    if len(years := _looking_historic(limits)):
        yield warning(
            f"The floods of {listing(years)} look historic: they are large, and stand "
            "apart before the record. As ordinary years they make large floods seem too frequent. "
            "Give `historic_since` (--historic-since), the year from which every such flood is "
            "known, or leave them out.",
            "assumption",
        )


def _of_one_regime(peaks: pd.DataFrame, regulated: str | None) -> pd.DataFrame:
    """The natural peaks, the regulated ones or both. By default the natural, if they are enough."""
    altered, gauged = _has(peaks, "6", "C"), ~peaks["historic"]
    choice = regulated or ("without" if (gauged & ~altered).sum() >= FEWEST_YEARS else "only")
    if regulated is None and (gauged & altered).sum() < FEWEST_YEARS and choice == "only":
        choice = "with"
    what = "affected by regulation or urbanisation (codes 6, C)"
    if choice == "without":
        advice = (
            'The levels are those of the natural river; for today\'s, set regulated="only" '
            "(--regulated only)."
        )
        report(_left_out(peaks[altered], what, advice))
        peaks = peaks[~altered]
    elif altered.any() or choice == "only":
        if choice == "only":
            report(_left_out(peaks[~altered], "of the natural river, to keep to one regime"))
            peaks = peaks[altered]
        text = (
            f"The fit uses {_peaks(altered.sum())} {what}. A reservoir cuts small floods more "
            "than large ones, so long return levels may be too low."
        )
        report([warning(text, "assumption")])
    if count := int(_has(peaks, "5").sum()):
        text = (
            f"The fit uses {_peaks(count)} affected to an unknown degree by regulation or "
            "diversion (code 5). Check that the river is still run as it was then."
        )
        report([warning(text, "assumption")])
    return peaks


def _with_history(
    limits: pd.DataFrame, excluded: pd.Series, since: int, above: float | None
) -> pd.DataFrame:
    """Add the ungauged years, whose floods are either recorded or below the threshold."""
    gauged, historic = limits[limits["gauged"]], limits[~limits["gauged"]]
    size = historic["low"].where(np.isfinite(historic["low"]), historic["high"])
    earlier = size[size.index < since].to_frame("peak")
    report(_left_out(earlier, f"known as historic from before {since}"))
    size = size[size.index >= since]
    if above is None and not len(size):
        raise DataError(
            f"There is no historic peak from {since} on. Give `historic_above` "
            "(--historic-above), the level that no flood of the ungauged years passed."
        )
    above = float(size.min()) if above is None else above
    last = max([*size.index, *(gauged.index[:1] - 1)], default=since)
    if not 0 <= last - since <= 10_000:
        raise DataError(
            "`historic_since` (--historic-since) must be a year before the gauged or historic "
            "peaks."
        )
    recorded, unknown = historic.loc[size.index[size >= above]], excluded[~(excluded < above)]
    quiet = pd.RangeIndex(since, last + 1).difference(
        [*gauged.index, *recorded.index, *unknown.index]
    )
    text = (
        f"The fit takes every flood above {show(above)} from {since} to {last} as known: "
        f"{_peaks(len(recorded))} known as historic, and {len(quiet)} ungauged years below it."
    )
    report([note(text, "assumption")])
    below = pd.DataFrame({"low": -np.inf, "high": above, "gauged": False}, quiet)
    return pd.concat([gauged, recorded, below]).sort_index().rename_axis("year")


def _has(peaks: pd.DataFrame, *codes: str) -> pd.Series:
    found = peaks["codes"].map(lambda text: bool({*split_codes(str(text))} & {*codes}))
    return found.astype(bool)


def _peaks(count: int) -> str:
    return f"{count} peak{'s' * (int(count) != 1)}"


def _left_out(peaks: pd.DataFrame, what: str, advice: str = "") -> Caveats:
    if len(peaks):
        largest = peaks["peak"].max()
        size = f", up to {show(largest)}" if np.isfinite(largest) else ""
        text = f"Left out {_peaks(len(peaks))} {what}{size}: {listing(peaks.index, 4)}. {advice}"
        yield warning(text.strip(), "skipped")
