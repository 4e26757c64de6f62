"""From an agency's coded annual peaks to the limits between which each year's peak lies."""

import numpy as np
import pandas as pd

from tailmodels.core._caveats import caveat, listing
from tailmodels.core._errors import AssumptionWarning, DataError
from tailmodels.core._summary import show

FEWEST_YEARS = 10


def known_exactly(values: pd.Series) -> pd.DataFrame:
    """The table of ``coded_limits`` for values without codes."""
    values = values.dropna().rename_axis("year")
    return pd.DataFrame({"low": values, "high": values, "gauged": True})


def coded_limits(
    peaks: pd.DataFrame, regulated: str | None, since: int | None, above: float | None
) -> pd.DataFrame:
    """``low``, ``high`` and ``gauged`` by year, with a warning of whatever is left out."""
    unmeasured = peaks.index[peaks["peak"].isna()]
    _left_out(peaks.loc[unmeasured], "without a discharge")
    peaks = peaks.drop(unmeasured)
    unusable = _has(peaks, "3") | (peaks["opportunistic"] & ~peaks["historic"])
    _left_out(peaks[unusable], "from a dam failure or a chance visit (codes 3, O)")
    peaks = _of_one_regime(peaks[~unusable], regulated)
    limits = known_exactly(peaks["peak"])
    limits.loc[(peaks["censored"] == "below").to_numpy(), "low"] = -np.inf
    limits.loc[(peaks["censored"] == "above").to_numpy(), "high"] = np.inf
    limits["gauged"] = ~peaks["historic"].to_numpy(bool)
    if count := int((peaks["censored"][~peaks["historic"]] != "").sum()):
        caveat(
            f"The fit takes {_peaks(count)} as censored, known only to lie below or above the "
            "value given (codes 4, 8).",
            None,
            kind="data",
        )
    if since is not None:
        return _with_history(limits, unmeasured, since, above)
    _left_out(
        peaks[peaks["historic"]],
        "known as historic (code 7)",
        "To use them, give --historic-since YEAR, from which on every flood that large is known.",
    )
    return limits[limits["gauged"]]


def _of_one_regime(peaks: pd.DataFrame, regulated: str | None) -> pd.DataFrame:
    """The natural peaks, the regulated ones or both. By default the natural, if they are enough."""
    altered, gauged = _has(peaks, "6", "C"), ~peaks["historic"]
    choice = regulated or ("without" if (gauged & ~altered).sum() >= FEWEST_YEARS else "only")
    if regulated is None and (gauged & altered).sum() < FEWEST_YEARS and choice == "only":
        choice = "with"
    what = "affected by regulation or urbanisation (codes 6, C)"
    if choice == "without":
        advice = "The levels are those of the natural river; for today's, give --regulated only."
        _left_out(peaks[altered], what, advice)
        peaks = peaks[~altered]
    elif altered.any() or choice == "only":
        if choice == "only":
            _left_out(peaks[~altered], "of the natural river, to keep to one regime")
            peaks = peaks[altered]
        caveat(
            f"The fit uses {_peaks(altered.sum())} {what}. A reservoir cuts small floods more "
            "than large ones, so long return levels may be too low.",
            AssumptionWarning,
            kind="assumption",
        )
    if count := int(_has(peaks, "5").sum()):
        caveat(
            f"The fit uses {_peaks(count)} affected to an unknown degree by regulation or "
            "diversion (code 5). Check that the river is still run as it was then.",
            AssumptionWarning,
            kind="assumption",
        )
    return peaks


def _with_history(
    limits: pd.DataFrame, unmeasured: pd.Index, since: int, above: float | None
) -> pd.DataFrame:
    """Add the ungauged years, whose floods are either recorded or below the threshold."""
    gauged, historic = limits[limits["gauged"]], limits[~limits["gauged"]]
    size = historic["low"].where(np.isfinite(historic["low"]), historic["high"])
    _left_out(size[size.index < since].to_frame("peak"), f"known as historic from before {since}")
    size = size[size.index >= since]
    if above is None and not len(size):
        raise DataError(
            f"The file has no historic peak from {since} on. Give --historic-above, the level "
            "that no flood of the ungauged years passed."
        )
    above = float(size.min()) if above is None else above
    last = max([*size.index, *(gauged.index[:1] - 1)], default=since)
    if not 0 <= last - since <= 10_000:
        raise DataError("--historic-since must be a year before the gauged or historic peaks.")
    recorded = historic.loc[size.index[size >= above]]
    quiet = pd.RangeIndex(since, last + 1).difference([*gauged.index, *recorded.index, *unmeasured])
    caveat(
        f"The fit takes every flood above {show(above)} from {since} to {last} as known: "
        f"{_peaks(len(recorded))} known as historic, and {len(quiet)} ungauged years below it.",
        None,
        kind="assumption",
    )
    below = pd.DataFrame({"low": -np.inf, "high": above, "gauged": False}, quiet)
    return pd.concat([gauged, recorded, below]).sort_index().rename_axis("year")


def _has(peaks: pd.DataFrame, *codes: str) -> pd.Series:
    found = peaks["codes"].map(lambda text: bool({*text.replace(",", " ").split()} & {*codes}))
    return found.astype(bool)


def _peaks(count: int) -> str:
    return f"{count} peak{'s' * (int(count) != 1)}"


def _left_out(peaks: pd.DataFrame, what: str, advice: str = "") -> None:
    if len(peaks):
        largest = peaks["peak"].max()
        size = f", up to {show(largest)}" if np.isfinite(largest) else ""
        text = f"Left out {_peaks(len(peaks))} {what}{size}: {listing(peaks.index, 4)}. {advice}"
        caveat(text.strip(), kind="skipped")
