"""The margins that ``frequency`` fits and compares."""

import click
import pandas as pd
from scipy import stats

from tailmodels.cli._frequency_sample import AnnualSample
from tailmodels.core._caveats import caveat, gathered, report
from tailmodels.core._errors import AssumptionWarning, DataError
from tailmodels.core._summary import show
from tailmodels.inference._trend import trend_doubts
from tailmodels.margins import Margin
from tailmodels.margins._interface import as_margin

MARGINS = ("gev", "logpearson3", "glo", "gumbel")
#: An AIC higher by this much leaves a margin little support.
_MUCH_WORSE = 7
_USUAL_SHAPE = (0.1, 0.2)


def steadied(margin: Margin, record: AnnualSample, censor_below: str | None) -> Margin:
    """The margin, with a prior on its shape if the record alone gives one that no river has."""
    if margin.shape_prior is not None or "shape" not in margin.free_params:
        return margin
    plain, found = gathered(fitted, margin, record, censor_below)
    if abs(shape := plain.params["shape"]) <= 0.5:
        report(c for c in found if c.severity == "note")
        return margin
    caveat(
        f"The record alone gives a shape of {shape:.2f}, at which long return levels are unstable. "
        "So the fit takes a prior with mean {:g} and sd {:g}, and its levels rest partly on that. "
        "Set --shape-prior from the region's rivers.".format(*_USUAL_SHAPE),
        AssumptionWarning,
        kind="assumption",
    )
    return margin.clone(shape_prior=_USUAL_SHAPE)


def fitted(margin: Margin, record: AnnualSample, censor_below: str | None) -> Margin:
    """The fitted margin. Unless told otherwise, it censors the values that would distort it."""
    limits, measured = record.limits, record.measured
    data = measured
    if not record.is_plain:
        data = stats.CensoredData.interval_censored(limits["low"], limits["high"])
        report(trend_doubts(measured.to_numpy(), measured.index, "The gauged peaks"))
    if censor_below is not None:
        return margin.clone(censor_below=_censoring(censor_below)).fit(data)
    limit: float | str | None = None
    if measured.min() == 0 < measured.max():
        limit = "auto" if record.tail == "upper" else float(measured[measured > 0].min())
    elif record.tail == "upper":
        _, heard = gathered(margin.clone().fit, measured)
        limit = "auto" if any(found.kind == "outliers" for found in heard) else None
    return margin.clone(censor_below=limit).fit(data)


def _censoring(text: str) -> float | str | None:
    try:
        return {"auto": "auto", "none": None}[text] if text in ("auto", "none") else float(text)
    except ValueError:
        raise click.UsageError(
            f"--censor-below takes a number, auto or none; not {text}."
        ) from None


def compared_margins(fit: Margin, name: str, record: AnnualSample, period: float) -> pd.DataFrame:
    """Every margin on the same data, with the same values censored."""
    limit = "none" if fit.censor_below_ is None else repr(fit.censor_below_)
    rows, skipped = {}, []

    def answers(other: str) -> tuple[Margin, float, float]:
        rival = fit if other == name else fitted(as_margin(other), record, limit)
        best = rival.return_level(period, tail=record.tail)
        return rival, best, rival.design_level(period, tail=record.tail)

    for other in MARGINS:
        try:
            (rival, best, design), heard = gathered(answers, other)
        except DataError as error:
            skipped.append(f"{other} is not compared. {error}")
            continue
        kinds = [c.kind for c in rival.caveats_ + heard if c.severity == "warning"]
        doubts = ", ".join(dict.fromkeys(kind for kind in kinds if kind != "trend"))
        rows[other] = (rival.aic_, best, design, doubts)
    for text in skipped:
        caveat(text, None, kind="skipped")
    columns = ["aic", "return_level", "design_level", "doubts"]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns).sort_values("aic")
    table.insert(1, "period", period)
    table.insert(1, "delta_aic", (table["aic"] - table["aic"].iloc[0]).round(1))
    sound = table[table["doubts"] == ""]
    if len(sound) and fit.aic_ - sound["aic"].iloc[0] > _MUCH_WORSE:
        caveat(
            f"{sound.index[0]} fits much better than {name}, and puts the {period:g}-year level at "
            f"{show(sound['return_level'].iloc[0])}. Try --margin {sound.index[0]}.",
            AssumptionWarning,
            kind="misfit",
        )
    return table.rename_axis("margin")
