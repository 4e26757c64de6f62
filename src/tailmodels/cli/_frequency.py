"""The command ``frequency``."""

import re
from typing import Any

import attrs
import click

from tailmodels.cli._frequency_fits import MARGINS, fitted, steadied
from tailmodels.cli._frequency_sample import read_sample
from tailmodels.cli._frequency_sections import changing_section, steady_section
from tailmodels.cli._options import output_options, series_options
from tailmodels.cli._outcome import Section, delivers
from tailmodels.core._caveats import doubt, gathered, report
from tailmodels.core._summary import show
from tailmodels.margins._interface import as_margin
from tailmodels.records._inputs import as_periods

_TERM = re.compile(r"1|year|year(?:\^|\*\*)(?P<power>[23])|year>=(?P<first>[0-9]{1,4})")


@click.command()
@click.option("--period", type=float, multiple=True, help="A return period in years. Repeatable.")
@click.option(
    "--margin",
    type=click.Choice(MARGINS),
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
    record = read_sample(**reading)
    chosen = steadied(chosen, record, censor_below)
    # In a study of low flows the lowest values are the subject, and no outliers.
    answered = ["trend"] * bool(terms) + ["outliers"] * (not upper)
    fit, found = gathered(fitted, chosen, record, censor_below)
    report(c for c in found if c.severity == "note" or c.kind not in answered)
    if not terms and any(c.kind == "trend" for c in found):
        report([doubt("To fit the trend here, add --trend.", "trend")])
    steady = steady_section(fit, name, record, periods)
    if not terms:
        return [steady]
    changing = changing_section(fit, record, terms, periods)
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
