"""The summary of a frequency analysis."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, note
from tailmodels.core._summary import show
from tailmodels.inference._level_summary import LEVELS_TITLE
from tailmodels.margins._auto_prior import variability
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import facts, prior_text
from tailmodels.margins.families._log_pearson3 import LogPearson3Margin
from tailmodels.models.frequency._blend import Blend
from tailmodels.models.frequency._sample import AnnualSample
from tailmodels.records._inputs import with_unit
from tailmodels.records._record import Record

LEVELS, COMPARED = LEVELS_TITLE, "Margins by AIC"
CHANCES = "Annual exceedance probabilities, with 95% limits of confidence"
#: The facts that say what was fitted, and how.
MAIN_FACTS = (
    "Sample", "Margin", "Peaks", "Censored", "Dry years", "Station skew", "Regional skew",
    "Weighted skew", "Without the trend",
)  # fmt: skip
#: The rows of the table in the USGS's reports.
_CHANCES = (
    0.995, 0.99, 0.95, 0.9, 0.8, 0.6667, 0.5, 0.4292, 0.2, 0.1, 0.04, 0.02, 0.01, 0.005, 0.002,
)  # fmt: skip
_METHODS = {"ml": "maximum likelihood", "lmoments": "L-moments", "ema": "expected moments"}
#: Most dry rivers have a higher L-CV than this, and most humid ones a lower.
_DRY = 0.35


def tables(
    sample: AnnualSample, fit: Margin, blend: Blend | None, period: float
) -> dict[str, pd.DataFrame]:
    """The parameters, what else the method has to show, and the data."""
    found = {"Parameters": fit.summary().to_frame()}
    if isinstance(fit, LogPearson3Margin) and fit.method == "ema":
        found[CHANCES] = _by_chance(fit)
    if blend is not None:
        alone = {name: part.table(period) for name, part in blend.parts().items()}
        found["Each fit alone"] = pd.concat(alone, names=["fit"])
    found[f"Annual {_extremes(sample)}"] = (
        sample.measured.to_frame(with_unit(sample.name, sample.unit))
        if sample.is_plain
        else sample.limits
    )
    return found


def dry_river_notes(sample: AnnualSample, record: Record | None, blended: bool) -> Caveats:
    """How often the design level of a river like this one was really exceeded."""
    values = np.sort(sample.measured)
    dry = values[0] == 0 or variability(values) > _DRY
    if record is not None and not dry and np.nanmin(record.values) == 0:
        # A river that stops stays wet for weeks once it flows, and rain does not.
        wet = record.values > 0
        stops = np.count_nonzero(wet[:-1] & (record.values[1:] == 0))
        dry = (record.values == 0).mean() > 0.05 and wet.sum() * record.step_days > 14 * stops
    if dry:
        us, australia = ("2.6%", "4.1%") if blended else ("4.3%", "5.2%")
        yield note(
            "These floods vary as those of a dry river do. Such floods come in wet spells, which a "
            "short record can miss. From ten years, the 50-year design level was exceeded not in "
            f"2% of other years but in {us} on dry US rivers, and in {australia} in Australia. "
            "Allow a margin, and seek historic floods.",
            "assumption",
        )


def method_facts(sample: AnnualSample, fit: Margin, blend: Blend | None) -> dict[str, Any]:
    """What was fitted, and how."""
    years = sample.limits.index[sample.limits["gauged"]]
    method = f"{type(fit).__name__} by {_METHODS.get(fit.method, fit.method)}"
    if fit.method == "ema":
        method += ", as in Bulletin 17C"
    elif fit.shape_prior_ is not None:
        method += ", with a prior on its {} of {:.2g} ± {:.2g}".format(
            fit._shape, *fit.shape_prior_
        )
    found = {
        "Sample": f"{len(years)} annual {_extremes(sample)}"
        + f" of {sample.source}" * bool(sample.source)
        + f", {years[0]} to {years[-1]}" * sample.has_years,
        "Margin": method,
        "Prior of design levels": prior_text(fit),
    }
    if blend is not None:
        found["Peaks"] = (
            f"{blend.excesses.n_} above {show(blend.threshold)}, whose GPD has half the weight"
        )
        if blend.spells:
            found["Wet and dry spells"] = f"add an error of {blend.spells:.0%} to every level"
    if censored := _censored_in_words(fit, sample):
        found["Censored"] = censored
    if fit.zero_share_:
        found["Dry years"] = f"{(sample.measured == 0).sum()}, taken as a share of zeros"
    return found | (facts(fit) if fit.method == "ema" else {})


def _extremes(sample: AnnualSample) -> str:
    return "maxima" if sample.tail == "upper" else "minima"


def _censored_in_words(fit: Margin, sample: AnnualSample) -> str:
    limits = sample.limits
    ranged, gauged, parts = limits["low"] < limits["high"], limits["gauged"], []
    if fit.censor_below_ is not None:
        count = int((sample.measured < fit.censor_below_).sum())
        parts.append(f"{count} low values, below {show(fit.censor_below_)}")
    if (ranged & gauged).any():
        parts.append(f"{(ranged & gauged).sum()} known only within limits")
    quiet = ~gauged & (limits["low"] <= 0)
    for level, count in limits["high"][quiet].value_counts().sort_index().items():
        parts.append(f"{count} ungauged years below {show(level)}")
    if (~gauged & ~quiet).any():
        parts.append(f"{(~gauged & ~quiet).sum()} with a historic peak")
    return "; ".join(parts)


def _by_chance(fit: LogPearson3Margin) -> pd.DataFrame:
    """The table of a Bulletin 17C report. It leaves out the levels among the low outliers."""
    chances = np.array(_CHANCES)
    chances = chances[np.asarray(fit.isf(chances)) >= (fit.censor_below_ or 0)]
    table = fit._frequency_curves("upper").table(1 / chances).reset_index()
    table.insert(2, "station_skew_level", LogPearson3Margin(*fit._moments.station).isf(chances))
    table["log_variance"] = fit._expected_moments().log_errors(fit._moments, chances) ** 2
    return table.set_axis(pd.Index(chances, name="probability"))
