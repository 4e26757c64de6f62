"""Which margin answers, what it does with low values, and how its rivals compare."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, gathered, note, warning
from tailmodels.core._errors import DataError
from tailmodels.core._settings import is_number
from tailmodels.core._summary import show
from tailmodels.core._types import Floats
from tailmodels.inference._distributions import Tail
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import as_margin, estimate, sample_caveats
from tailmodels.margins._variables import Variable
from tailmodels.margins.families._empirical import EmpiricalMargin
from tailmodels.margins.families._log_pearson3 import LogPearson3Margin
from tailmodels.models.frequency._sample import AnnualSample

MARGINS = ("gev", "logpearson3", "glo", "gumbel")
#: An AIC higher by this much leaves a margin little support.
_MUCH_WORSE = 7
#: The different values that a family of three parameters needs.
_FEWEST_WET = 5
#: For default low flows: the prior on the skew of their logarithms, and what a year is worth, since
#: dry years follow each other. Part ``low_flows`` of the benchmark tries other values.
_LOW_FLOW_SKEW, _LOW_FLOW_WEIGHT = (-0.5, 0.5), 0.4
#: A low flow counts only as lower than so many standard deviations, judged from the quartiles.
_FARTHEST = 4


@attrs.frozen
class MarginSettings:
    """The settings of a frequency analysis that choose its margin."""

    margin: Margin | str | None
    method: str | None
    tail: Tail
    shape_prior: tuple[float, float] | str | None
    regional_skew: tuple[float, float] | None
    censor_below: float | str | None
    variable: Variable
    skew_weighting: str | None


def is_automatic(settings: MarginSettings) -> bool:
    """Whether the user left the whole model of the floods to the analysis."""
    return settings.tail == "upper" and _names_nothing(settings)


def _names_nothing(settings: MarginSettings) -> bool:
    named = settings.margin, settings.method, settings.shape_prior, settings.regional_skew
    return all(value is None for value in named)


def worth_of_a_year(settings: MarginSettings) -> float:
    """Beside an independent one. Default lows get a wider error."""
    return _LOW_FLOW_WEIGHT if _is_default_low(settings) else 1.0


def _is_default_low(settings: MarginSettings) -> bool:
    return settings.tail == "lower" and _names_nothing(settings)


def chosen_margin(settings: MarginSettings, positive: bool = True) -> Margin:
    """The unfitted margin that the settings ask for. Settings that conflict are refused."""
    prior, skew, bulletin = settings.shape_prior, settings.regional_skew, settings.method == "b17c"
    low_flows = settings.tail == "lower" and positive and settings.variable.true_zero
    logarithms = bulletin or skew is not None or low_flows
    margin = as_margin(settings.margin or ("logpearson3" if logarithms else "gev"))
    if (bulletin or skew is not None) and not isinstance(margin, LogPearson3Margin):
        raise ValueError(
            "Bulletin 17C and `regional_skew` (--regional-skew) belong to the log-Pearson III law. "
            "Leave `margin` out."
        )
    if prior is not None and (bulletin or skew is not None):
        raise ValueError(
            "Give the region's skew as `regional_skew` (--regional-skew), with its mean squared "
            "error, and leave `shape_prior` out."
        )
    if settings.skew_weighting is not None and not bulletin:
        raise ValueError('`skew_weighting` (--skew-weighting) belongs to method="b17c".')
    if skew is not None:
        if not (np.shape(skew) == (2,) and all(map(is_number, skew)) and skew[1] > 0):
            raise ValueError(f"`regional_skew` must be (skew, mse) with mse > 0, not {skew!r}.")
        prior = skew[0], float(np.sqrt(skew[1]))
    if is_automatic(settings) or (isinstance(prior, str) and prior == "auto"):
        prior = settings.variable.name or "auto"
    if low_flows and _names_nothing(settings):
        prior = _LOW_FLOW_SKEW
    changes = {
        "skew_weighting": settings.skew_weighting,
        "method": "ema" if bulletin else settings.method,
        "shape_prior": prior,
        "censor_below": None if settings.censor_below == "none" else settings.censor_below,
    }
    return margin.clone(**{name: value for name, value in changes.items() if value is not None})


def for_low_values(
    margin: Margin, sample: AnnualSample, settings: MarginSettings, changes: bool
) -> Margin:
    """The margin, told what to do with zeros and low outliers unless the user has said."""
    measured = np.sort(sample.measured)
    if margin.method == "ema":
        return margin.clone(censor_below="auto") if _unset(margin, settings) else margin
    if margin.censor_below == "auto":
        return margin.clone(censor_below=_low_outlier_limit(sample))
    if not _unset(margin, settings):
        return margin
    if not settings.variable.true_zero and not margin._is_positive:
        return margin.clone(zeros="values")
    if _is_default_low(settings) and margin._is_positive and (floor := _nearly_dry(measured)):
        return margin.clone(censor_below=floor, zeros="share" if measured[0] == 0 else "auto")
    # One zero is no sign of dry years, and may be a datum.
    if measured[0] == 0 and not (is_automatic(settings) and measured[1] > 0):
        censors = changes or (sample.tail == "upper" and not is_automatic(settings))
        if not censors or margin.method == "lmoments":
            return margin.clone(zeros="share")
        lowest = float(measured[measured > 0][0])
        return margin.clone(
            censor_below=_low_outlier_limit(sample) if sample.tail == "upper" else lowest
        )
    # Whether values are outliers is a yes or no, which would put a cliff into the default.
    named = sample.tail == "upper" and margin.method == "ml" and not is_automatic(settings)
    if named and sample_caveats(estimate(margin, measured), ["low outliers"]):
        return margin.clone(censor_below=_low_outlier_limit(sample))
    return margin


def _nearly_dry(flows: Floats) -> float | None:
    """The flow below which a year would rule the fit of the logarithms, if any year is."""
    logs = np.log(flows[flows > 0])
    low, middle, high = np.quantile(logs, [0.25, 0.5, 0.75])
    floor = middle - _FARTHEST * (high - low) / 1.35
    return float(np.exp(floor)) if logs[0] < floor < middle else None


def _low_outlier_limit(sample: AnnualSample) -> float | None:
    found = sample.years.low_outliers()
    return found.limit if found else None


def is_mostly_dry(sample: AnnualSample) -> bool:
    """Whether low flows are zero in so many years that the others cannot show a distribution."""
    flows = sample.measured
    is_dry = sample.tail == "lower" and sample.is_plain and flows.min() == 0
    return bool(is_dry and (flows == 0).sum() > 1 and flows[flows > 0].nunique() < _FEWEST_WET)


def _unset(margin: Margin, settings: MarginSettings) -> bool:
    return settings.censor_below is None and margin.censor_below is None and margin.zeros == "auto"


def compared(fit: Margin, sample: AnnualSample, period: float) -> tuple[pd.DataFrame, list[Caveat]]:
    """Every margin by likelihood, on the same data with the same values censored."""
    alike: dict[str, Any] = {"censor_below": fit.censor_below_, "zeros": fit.zeros}
    rivals = {name: as_margin(name).clone(**alike) for name in MARGINS}
    own = next((n for n, m in rivals.items() if type(m) is type(fit)), type(fit).__name__)
    if fit.method == "ml" and not isinstance(fit, EmpiricalMargin):
        rivals[own] = fit

    def row(rival: Margin) -> list[float]:
        rival = fit if rival is fit else rival.fit(sample.data())
        answers = rival.return_level, rival.design_level
        return [rival.aic_, *(float(f(period, tail=sample.tail)) for f in answers)]

    rows, found = {}, []
    for name, rival in rivals.items():
        try:
            values, heard = gathered(row, rival)
        except DataError as error:
            found.append(note(f"{name} is not compared. {error}", "skipped"))
            continue
        kinds = [c.kind for c in rival.caveats_ + heard if c.severity == "warning"]
        rows[name] = [*values, ", ".join(dict.fromkeys(k for k in kinds if k != "trend"))]
    columns = ["aic", "return_level", "design_level", "doubts"]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns).sort_values("aic")
    table.insert(1, "period", period)
    table.insert(1, "delta_aic", (table["aic"] - table["aic"].min()).round(1))
    sound = table[table["doubts"] == ""]
    if fit.method == "ml" and len(sound) and fit.aic_ - sound["aic"].iloc[0] > _MUCH_WORSE:
        best = sound.index[0]
        text = (
            f"{best} fits much better than {own}, and puts the {period:g}-year level at "
            f'{show(sound["return_level"].iloc[0])}. Try margin="{best}" (--margin {best}).'
        )
        found.append(warning(text, "misfit"))
    return table.rename_axis("margin"), found
