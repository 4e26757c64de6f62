"""The summary of a frequency analysis."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, note
from tailmodels.core._summary import show
from tailmodels.inference._distributions import Tail
from tailmodels.inference._level_summary import LEVELS_TITLE
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import facts, prior_text
from tailmodels.margins._variables import Variable
from tailmodels.margins.families._empirical import EmpiricalMargin
from tailmodels.margins.families._log_pearson3 import LogPearson3Margin
from tailmodels.models.frequency._blend import Blend, Days, l_cv
from tailmodels.models.frequency._sample import AnnualSample
from tailmodels.records._inputs import with_unit
from tailmodels.records._record import Record

LEVELS, COMPARED = LEVELS_TITLE, "Margins by AIC"
CHANCES = "Annual exceedance probabilities, with 95% limits of confidence"
#: The facts that say what was fitted, and how.
MAIN_FACTS = (
    "Sample", "Kind of variable", "Margin", "Peaks", "Censored", "Dry years", "Station skew",
    "Regional skew", "Weighted skew", "Without the trend",
)  # fmt: skip
#: The rows of the table in the USGS's reports.
_CHANCES = (
    0.995, 0.99, 0.95, 0.9, 0.8, 0.6667, 0.5, 0.4292, 0.2, 0.1, 0.04, 0.02, 0.01, 0.005, 0.002,
)  # fmt: skip
_METHODS = {"ml": "maximum likelihood", "lmoments": "L-moments", "ema": "expected moments"}
#: Most dry rivers have a higher L-CV than this, and most humid ones a lower.
_DRY = 0.35
_HIDDEN_BY_DAYS = {
    "flow": "Maxima of daily means are lower than instantaneous peaks, most of all on small "
    "rivers. To size a spillway, prefer the agency's file of peaks.",
    "rain": "The totals of fixed days are lower than those of the wettest 24 hours.",
    None: "If the values are daily means, their maxima are lower than instantaneous peaks.",
}


def tables(
    sample: AnnualSample, fit: Margin, blend: Blend | None, periods: list[float]
) -> dict[str, pd.DataFrame]:
    """The parameters, what else the method has to show, and the data."""
    found = {"Parameters": fit.summary().to_frame()}
    if isinstance(fit, LogPearson3Margin) and fit.method == "ema":
        found[CHANCES] = _by_chance(fit, periods)
    if blend is not None:
        alone = {name: part.table(periods[-1]) for name, part in blend.parts().items()}
        found["Each fit alone"] = pd.concat(alone, names=["fit"])
    found[f"Annual {_extremes(sample)}"] = (
        sample.measured.to_frame(with_unit(sample.name, sample.unit))
        if sample.is_plain
        else sample.limits
    )
    return found


def title(variable: Variable, tail: Tail) -> str:
    """What the analysis is of."""
    if variable.may_be_flow:
        return f"{'Flood' if tail == 'upper' else 'Low-flow'} frequency"
    return f"Frequency of {'high' if tail == 'upper' else 'low'} {variable.name}"


def daily_mean_notes(record: Record, variable: Variable, tail: Tail) -> Caveats:
    """What one value a day hides of this variable's peaks."""
    if tail == "upper" and record.step_days == 1 and variable.name in _HIDDEN_BY_DAYS:
        yield note(_HIDDEN_BY_DAYS[variable.name], "assumption")


def dry_river_notes(sample: AnnualSample, days: Days | None, variable: Variable) -> Caveats:
    """A note if the values are those of a dry river, whose floods a short record can miss."""
    values = sample.measured.to_numpy()
    if days is None:
        dry = (values == 0).sum() > 1 or (variable.name == "flow" and l_cv(values) > _DRY)
    else:
        # A river that stops stays wet for weeks once it flows, and rain does not.
        wet, still = days.values > days.base, days.values == days.base
        stops = np.count_nonzero(wet[:-1] & still[1:])
        dry = l_cv(values - days.base) > _DRY or (still.mean() > 0.05 and wet.sum() > 14 * stops)
    if dry:
        yield note(
            "These values vary as the floods of a dry river do. Such floods come in wet spells, "
            "which a short record can miss, so the design level is exceeded more often than it "
            "should be. Allow a margin, and seek historic floods.",
            "assumption",
        )


def method_facts(
    sample: AnnualSample, fit: Margin, blend: Blend | None, variable: Variable
) -> dict[str, Any]:
    """What was fitted, and how."""
    years = sample.limits.index[sample.limits["gauged"]]
    method = f"{type(fit).__name__} by {_METHODS.get(fit.method, fit.method)}"
    if isinstance(fit, EmpiricalMargin):
        method = "EmpiricalMargin, the values as they were observed"
    elif fit.method == "ema":
        method += ", as in Bulletin 17C"
    elif fit.shape_prior_ is not None:
        method += ", with a prior on its {} of {:.2g} ± {:.2g}".format(
            fit._shape, *fit.shape_prior_
        )
    found = {
        "Sample": f"{len(years)} annual {_extremes(sample)}"
        + f" of {sample.source}" * bool(sample.source)
        + f", {years[0]} to {years[-1]}" * sample.has_years,
        "Kind of variable": variable.name or "not known; give `variable` (--variable)",
        "Margin": method,
        "Prior of design levels": prior_text(fit),
    }
    if not variable.name and not isinstance(fit.shape_prior, str) and blend is None:
        del found["Kind of variable"]
    if blend is not None and not isinstance(fit.shape_prior, str):
        found["Prior of design levels"] = "those of the two fits, chosen from the record"
    if blend is not None:
        found["Peaks"] = (
            f"{blend.excesses.n_} above {show(blend.threshold)}, whose GPD has half the weight"
        )
        if blend.spells:
            found["Wet and dry spells"] = (
                f"add an error of {blend.spells:.0%} to every height above {show(blend.base)}"
            )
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


def _by_chance(fit: LogPearson3Margin, periods: list[float]) -> pd.DataFrame:
    """The table of a Bulletin 17C report. It leaves out the levels among the low outliers."""
    chances = np.union1d(_CHANCES, 1 / np.array(periods))[::-1]
    chances = chances[np.asarray(fit.isf(chances)) >= (fit.censor_below_ or 0)]
    table = fit._frequency_curves("upper").table(1 / chances).reset_index()
    table.insert(2, "station_skew_level", LogPearson3Margin(*fit._moments.station).isf(chances))
    table["log_variance"] = fit._expected_moments().errors.log_variances(
        fit._moments.weighted, chances
    )
    return table.set_axis(pd.Index(chances, name="probability"))
