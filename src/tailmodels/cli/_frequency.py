"""The command ``frequency``."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import attrs
import click
import numpy as np
import pandas as pd
from scipy import stats

from tailmodels.cli._options import output_options, series_options
from tailmodels.cli._outcome import Section, delivers
from tailmodels.cli._peak_codes import FEWEST_YEARS, coded_limits, known_exactly
from tailmodels.core._caveats import Caveat, caveat, far_extrapolation, listening
from tailmodels.core._errors import AssumptionWarning, DataError
from tailmodels.core._inputs import as_periods, with_unit
from tailmodels.core._levels import Tail, headline, level_table
from tailmodels.core._record import Record, as_record
from tailmodels.core._summary import Summary, show
from tailmodels.core._timestep import in_words
from tailmodels.core._trend import check_trend
from tailmodels.core._types import Duration
from tailmodels.hydrology import annual_extremes
from tailmodels.io import read_peaks, read_series
from tailmodels.io._read import holds_peaks
from tailmodels.margins import Margin
from tailmodels.margins._interface import as_margin, prior_text
from tailmodels.models import CovariateModel
from tailmodels.models.maxima._covariate_summary import LAST_LEVELS
from tailmodels.plotting._marks import literal
from tailmodels.plotting._panels import figure_of, new_axes

T = TypeVar("T")

_MARGINS = ("gev", "logpearson3", "glo", "gumbel")
_LEVELS, _COMPARED = "Levels, with 95% intervals", "Margins by AIC"
#: An AIC higher by this much leaves a margin little support.
_MUCH_WORSE = 7
_USUAL_SHAPE = (0.1, 0.2)
#: Python's remedies, as this command spells them.
_OPTIONS = {
    "with CovariateModel": "with --trend",
    ' with method="ml"': "",
    "`shape_prior`": "--shape-prior",
    "`max_missing`": "--max-missing",
    "`year_start`": "--year-start",
    "`window`": "--window",
    'censor_below="auto"': "--censor-below auto",
    "Give the scale a formula too": "Add --formula scale~year",
}
_TERM = re.compile(r"1|year|year(?:\^|\*\*)(?P<power>[23])|year>=(?P<first>[0-9]{1,4})")


@attrs.frozen
class _Record:
    """The limits of each year's extreme, and what it is an extreme of."""

    limits: pd.DataFrame
    name: str
    unit: str | None
    site: str
    source: str
    tail: Tail

    @property
    def measured(self) -> pd.Series:
        """The gauged values that are known exactly."""
        limits = self.limits
        values = limits["low"][limits["gauged"] & (limits["low"] == limits["high"])]
        values = values.rename(self.name)
        values.attrs = {"unit": self.unit}
        return values

    @property
    def is_plain(self) -> bool:
        return len(self.measured) == len(self.limits)


@attrs.frozen
class _Figure:
    """A model's overview for one tail."""

    model: Margin | CovariateModel
    kinds: tuple[str, ...]
    record: _Record

    def plot(self) -> Any:
        axes = new_axes([None] * len(self.kinds))
        for kind, ax in zip(self.kinds, axes, strict=True):
            sided = {"tail": self.record.tail} if kind in ("levels", "return_level") else {}
            self.model.plot(kind, ax, **sided)
            if isinstance(self.model, Margin):  # censored data carry no name
                label = literal(with_unit(self.record.name, self.record.unit))
                ax.set_ylabel(label if sided else f"Observed: {label}")
                ax.set_xlabel(ax.get_xlabel() if sided else f"Model: {label}")
        return figure_of(axes[0])


@click.command()
@click.option("--period", type=float, multiple=True, help="A return period in years. Repeatable.")
@click.option(
    "--margin",
    type=click.Choice(_MARGINS),
    help="The margin that answers. By default gev, and logpearson3 for --tail lower.",
)
@click.option("--trend", is_flag=True, help="Let the location change with the year.")
@click.option(
    "--formula",
    multiple=True,
    metavar="PARAMETER~TERMS",
    help="Another change, as in 'scale~year' or 'loc~year+year^2+year>=1980'. Repeatable.",
)
@click.option(
    "--shape-prior", type=(float, float), metavar="MEAN SD", help="A normal prior on the shape."
)
@click.option(
    "--censor-below",
    metavar="NUMBER|auto|none",
    help="Count lower values only as lower. By default auto, where they would distort the fit.",
)
@click.option(
    "--historic-since", type=int, metavar="YEAR", help="From when all large floods are known."
)
@click.option(
    "--historic-above", type=float, help="How large. By default as the least historic peak."
)
@click.option(
    "--regulated",
    type=click.Choice(["without", "only", "with"]),
    help="Peaks coded as regulated or urban. By default without, if ten others remain.",
)
@click.option(
    "--tail", type=click.Choice(["upper", "lower"]), default="upper", help="lower is for low flows."
)
@click.option("--window", default="1", help="Steps, or a duration such as 7D, to average over.")
@click.option(
    "--year-start",
    type=click.IntRange(1, 12),
    help="First month of the year. By default 10, and 4 for --tail lower.",
)
@click.option(
    "--max-missing", type=float, default=0.1, help="Drop years with a larger share missing."
)
@output_options
@series_options
@delivers
def frequency(
    period: tuple[float, ...],
    margin: str | None,
    trend: bool,
    formula: tuple[str, ...],
    shape_prior: tuple[float, float] | None,
    censor_below: str | None,
    seed: int,
    **reading: Any,
) -> list[Section]:
    """How large is the 100-year flood, from annual maxima?

    FILE is a daily or finer record, or a file of annual peaks. Four margins are compared. The
    answer is the best estimate and the level to design for, which allows for the error of the fit.
    """
    terms = ({"loc": ["year"]} if trend else {}) | dict(map(_parsed, formula))
    upper = reading["tail"] == "upper"
    periods = sorted(set(period)) or ([2, 10, 25, 50, 100] if upper else [2, 5, 10])
    as_periods(periods)
    periods = [int(p) if p == int(p) else p for p in periods]
    name = margin or ("gev" if upper else "logpearson3")
    chosen = as_margin(name).clone(shape_prior=shape_prior)
    record = _read(**reading)
    chosen = _steadied(chosen, record, censor_below)
    # In a study of low flows the lowest values are the subject, and no outliers.
    answered = ["trend"] * bool(terms) + ["outliers"] * (not upper)
    fit = _relayed(lambda: _fit(chosen, record, censor_below), without=answered)
    steady = _steady_section(fit, name, record, periods)
    if not terms:
        return [steady]
    changing = _relayed(lambda: _changing_section(fit, record, terms, periods))
    title = f"{steady.summary.title}, without the trend"
    summary = attrs.evolve(steady.summary, title=title, conclusion="")
    level = steady.summary.to_frame()["return_level"].iloc[-1]
    facts = {
        name: steady.summary.facts[name] for name in steady.facts if name in steady.summary.facts
    }
    facts["Without the trend"] = f"the {periods[-1]:g}-year level is {show(level)}"
    leading = attrs.evolve(changing.summary, facts=facts | changing.summary.facts)
    return [
        attrs.evolve(changing, summary=leading, facts=tuple(facts)),
        attrs.evolve(steady, summary=summary, shown=False),
    ]


def _read(
    file: Path,
    tail: Tail,
    window: str,
    year_start: int | None,
    max_missing: float,
    regulated: str | None,
    historic_since: int | None,
    historic_above: float | None,
    step: str | None,
    **reading: Any,
) -> _Record:
    if historic_since is None and historic_above is not None:
        raise click.UsageError("--historic-above needs --historic-since, the year from which on.")
    if holds_peaks(file, encoding=reading["encoding"], sheet=reading["sheet"]):
        if window != "1" or year_start or step:
            raise click.UsageError(
                f"{file.name} has one value a year, so --window, --year-start and --step do not "
                "apply. Give a daily record."
            )
        # The reader warns of codes that a plain fit would ignore. They are dealt with here.
        data = _relayed(lambda: read_peaks(file, **reading), without=["data", "assumption"])
        if tail == "lower" and data["codes"].any():
            raise click.UsageError(f"{file.name} holds flood peaks. For low flows, give days.")
        limits = coded_limits(data, regulated, historic_since, historic_above)
        name, source = reading["column"] or ("peak" if tail == "upper" else "minimum"), "the file"
    else:
        if regulated or historic_since is not None:
            raise click.UsageError("--regulated and --historic-since need a file of annual peaks.")
        data = read_series(file, step=step, **reading)
        month = year_start or (10 if tail == "upper" else 4)
        width = int(window) if window.isdecimal() else window
        extremes = _relayed(
            lambda: annual_extremes(data, tail, width, year_start=month, max_missing=max_missing)
        )
        limits, name = known_exactly(extremes), str(data.name)
        source = _described(as_record(data), tail, width, month)
    site = str(data.attrs.get("site", file.name))
    record = _Record(limits, name, data.attrs.get("unit"), site, source, tail)
    if len(record.measured) < FEWEST_YEARS - 1:
        raise DataError(
            f"The record is too short: it has {len(record.measured)} usable years with a measured "
            f"value, and at least {FEWEST_YEARS - 1} are needed. For days, try `tailmodels markov`."
        )
    return record


def _described(record: Record, tail: Tail, window: Duration, month: int) -> str:
    """What the annual extremes were taken from, with a caveat if it smooths the floods."""
    steps = record.steps(window, "window")
    if tail == "upper" and record.step_days > 1:
        caveat(
            f"The record has one value every {in_words(record.step_days)}. If those are means, "
            "the floods are far higher than these levels: use daily values or the agency's peaks.",
            AssumptionWarning,
            kind="assumption",
        )
    elif tail == "upper" and record.step_days == 1:
        caveat(
            "Maxima of daily means are lower than instantaneous peaks, most of all on small "
            "rivers. To size a spillway, prefer the agency's file of peaks.",
            None,
            kind="assumption",
        )
    mean = f", averaged over {in_words(steps * record.step_days)}" * (steps > 1)
    if record.season:
        return f"the record{mean}, in seasons from {record.season}"
    return f"the record{mean}, in years from 1 {pd.Timestamp(2001, month, 1).month_name()}"


def _steadied(margin: Margin, record: _Record, censor_below: str | None) -> Margin:
    """The margin, with a prior on its shape if the record alone gives one that no river has."""
    if margin.shape_prior is not None or "shape" not in margin.free_params:
        return margin
    with listening(muffle=True):
        shape = _fit(margin, record, censor_below).params["shape"]
    if abs(shape) <= 0.5:
        return margin
    caveat(
        f"The record alone gives a shape of {shape:.2f}, at which long return levels are unstable. "
        "So the fit takes a prior with mean {:g} and sd {:g}, and its levels rest partly on that. "
        "Set --shape-prior from the region's rivers.".format(*_USUAL_SHAPE),
        AssumptionWarning,
        kind="assumption",
    )
    return margin.clone(shape_prior=_USUAL_SHAPE)


def _fit(margin: Margin, record: _Record, censor_below: str | None) -> Margin:
    """The fitted margin. Unless told otherwise, it censors the values that would distort it."""
    limits, measured = record.limits, record.measured
    data = measured
    if not record.is_plain:
        data = stats.CensoredData.interval_censored(limits["low"], limits["high"])
        check_trend(measured.to_numpy(), measured.index, "The gauged peaks")
    if censor_below is not None:
        return margin.clone(censor_below=_censoring(censor_below)).fit(data)
    limit: float | str | None = None
    if measured.min() == 0 < measured.max():
        limit = "auto" if record.tail == "upper" else float(measured[measured > 0].min())
    elif record.tail == "upper":
        with listening(muffle=True) as heard:
            margin.clone().fit(measured)
        limit = "auto" if any(found.kind == "outliers" for found in heard) else None
    return margin.clone(censor_below=limit).fit(data)


def _censoring(text: str) -> float | str | None:
    try:
        return {"auto": "auto", "none": None}[text] if text in ("auto", "none") else float(text)
    except ValueError:
        raise click.UsageError(
            f"--censor-below takes a number, auto or none; not {text}."
        ) from None


def _steady_section(fit: Margin, name: str, record: _Record, periods: list[float]) -> Section:
    with listening(muffle=True) as heard:
        levels = _relayed(lambda: level_table(fit, periods, tail=record.tail))
        compared = _compare(fit, name, record, periods[-1])
    limits, years = record.limits, record.limits.index[record.limits["gauged"]]
    extremes = "maxima" if record.tail == "upper" else "minima"
    facts = {
        "Sample": f"{len(years)} annual {extremes} of {record.source}, {years[0]} to {years[-1]}",
        "Margin": f"{type(fit).__name__} by maximum likelihood"
        + ", with a prior on the shape" * (fit.shape_prior is not None),
        "Prior of design levels": prior_text(fit),
    }
    if fit.n_censored_ or len(limits) > len(years):
        facts["Censored"] = _censored_in_words(fit, record)
    heard += far_extrapolation(periods[-1], fit.n_) + _below_the_fit(fit, record, levels)
    summary = Summary(
        f"{'Flood' if record.tail == 'upper' else 'Low-flow'} frequency at {record.site}",
        conclusion=headline(levels, record.name, record.unit),
        facts=facts,
        tables={
            _LEVELS: levels,
            _COMPARED: compared,
            "Parameters": fit.summary().to_frame(),
            f"Annual {extremes}": record.measured.to_frame(with_unit(record.name, record.unit))
            if record.is_plain
            else limits,
        },
        caveats=heard,
    )
    figure = _Figure(fit, ("return_level", "qq"), record)
    return Section(summary, figure, (_LEVELS, _COMPARED), ("Sample", "Margin", "Censored"))


def _below_the_fit(fit: Margin, record: _Record, levels: pd.DataFrame) -> list[Caveat]:
    """A warning if a low flow lies where the fit says nothing, or where no flow can."""
    dry, least = int((record.measured == 0).sum()), record.measured.min()
    floor = fit.censor_below_ if fit.censor_below_ is not None else 0.0 if least >= 0 else -np.inf
    lowest = levels[["return_level", "design_level"]].min(axis=1)
    if record.tail == "upper" or lowest.min() >= floor:
        return []
    text = (
        f"The {lowest.index[lowest < floor][0]:g}-year level, or its design level, lies below "
        f"{show(floor)}, where the fit says nothing."
        + f" The river was dry in {dry} of {len(record.measured)} years." * bool(dry)
        + " Take it as 0."
    )
    return [Caveat(text, "extrapolation", "warning")]


def _censored_in_words(fit: Margin, record: _Record) -> str:
    limits = record.limits
    ranged, gauged, parts = limits["low"] < limits["high"], limits["gauged"], []
    if fit.censor_below_ is not None:
        count = int((record.measured < fit.censor_below_).sum())
        parts.append(f"{count} low values, below {show(fit.censor_below_)}")
    if (ranged & gauged).any():
        parts.append(f"{(ranged & gauged).sum()} by their codes")
    if not gauged.all():
        quiet = ~gauged & np.isinf(limits["low"])
        parts.append(
            f"{quiet.sum()} ungauged years below {show(limits['high'][quiet].max())}, and "
            f"{(~gauged & ~quiet).sum()} with a historic peak"
        )
    return "; ".join(parts)


def _compare(fit: Margin, name: str, record: _Record, period: float) -> pd.DataFrame:
    """Every margin on the same data, with the same values censored."""
    limit = "none" if fit.censor_below_ is None else repr(fit.censor_below_)
    rows, skipped = {}, []
    for other in _MARGINS:
        try:
            with listening(muffle=True) as heard:
                rival = fit if other == name else _fit(as_margin(other), record, limit)
                best = rival.return_level(period, tail=record.tail)
                design = rival.design_level(period, tail=record.tail)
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


def _parsed(text: str) -> tuple[str, list[str]]:
    """A parameter and its terms. Only a few fixed forms pass, so that no text is run as code."""
    parameter, *right = re.split("[~=]", "".join(text.split()), maxsplit=1)
    matches = [_TERM.fullmatch(term) for term in "".join(right).split("+")]
    if not all(matches):
        raise click.UsageError(
            f"--formula {text!r} is not understood. Write a parameter, ~, and a sum of the terms "
            "year, year^2, year^3 and year>=1980, as in 'scale~year'."
        )
    terms = []
    for match in filter(None, matches):
        if match["power"]:
            terms.append(f"I(year ** {int(match['power'])})")
        elif match["first"]:
            terms.append(f"I(year >= {int(match['first'])})")
        else:
            terms.append("year" if match[0] == "year" else "1")
    return parameter, terms


def _changing_section(
    fit: Margin, record: _Record, terms: dict[str, list[str]], periods: list[float]
) -> Section:
    formulas = {parameter: " + ".join(each) for parameter, each in terms.items()}
    model = CovariateModel(fit.clone(censor_below=fit.censor_below_), formulas)
    y = record.limits[["low", "high"]]
    y.attrs = {"name": record.name, "unit": record.unit}
    with listening(muffle=True):
        summary = model.fit(y.index.to_frame(), y).summary(periods, tail=record.tail)
    summary = attrs.evolve(
        summary,
        title=f"Frequency at {record.site}, with a trend",
        caveats=[_in_options(found) for found in summary.caveats],
    )
    figure = _Figure(model, ("levels", "return_level", "residuals", "qq"), record)
    return Section(summary, figure, (LAST_LEVELS, "Coefficients"))


def _relayed(work: Callable[[], T], without: list[str] | None = None) -> T:
    """The result, with its caveats passed on in this command's words, but for some warnings."""
    with listening(muffle=True) as heard:
        result = work()
    for found in heard:
        if found.severity == "note" or found.kind not in (without or ()):
            caveat(_in_options(found))
    return result


def _in_options(found: Caveat) -> Caveat:
    text = str(found)
    for python, option in _OPTIONS.items():
        text = text.replace(python, option)
    return Caveat(text, found.kind, found.severity)
