"""The command ``frequency``."""

from pathlib import Path
from typing import Any

import attrs
import click

from tailmodels.cli._options import (
    output_options,
    series_options,
    steps_or_frequency,
    variable_option,
)
from tailmodels.cli._outcome import Section, delivers
from tailmodels.io._read import read_series_or_peaks
from tailmodels.models.covariates._summary import LAST_LEVELS
from tailmodels.models.frequency import FrequencyAnalysis
from tailmodels.models.frequency._margins import MARGINS
from tailmodels.models.frequency._summary import CHANCES, COMPARED, LEVELS, MAIN_FACTS


@click.command()
@click.option("--period", type=float, multiple=True, help="A return period in years. Repeatable.")
@variable_option
@click.option(
    "--margin",
    type=click.Choice(MARGINS),
    help="The one margin that answers. By default a GEV with a prior, together with the peaks of "
    "a daily record; and logpearson3 for --tail lower.",
)
@click.option(
    "--method",
    type=click.Choice(["ml", "lmoments", "b17c"]),
    help="Maximum likelihood, L-moments, or Bulletin 17C.",
)
@click.option(
    "--regional-skew",
    type=(float, float),
    metavar="SKEW MSE",
    help="The region's skew of the logarithms and its mean squared error, for logpearson3.",
)
@click.option(
    "--skew-weighting",
    type=click.Choice(["7.5", "7.4"]),
    help="For b17c, the version of PeakFQ whose weighting is followed. By default 7.5.",
)
@click.option("--trend", is_flag=True, help="Let the location change with the year.")
@click.option(
    "--formula",
    multiple=True,
    metavar="PARAMETER~TERMS",
    help="Another change, as in 'scale~year' or 'loc~year+year^2+year>=1980'. Repeatable.",
)
@click.option(
    "--shape-prior",
    type=(float, float),
    metavar="MEAN SD",
    help="A normal prior on the margin's shape. For a skew, see --regional-skew.",
)
@click.option(
    "--censor-below",
    metavar="NUMBER|auto|none",
    help="Count lower values only as lower. By default auto, where they would distort "
    "the fit of a named margin.",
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
@click.option("--months", help="Initials of the months to keep, such as JJA.")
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
    file: Path, window: str, censor_below: str | None, seed: int, **options: Any
) -> list[Section]:
    """How large is the 100-year flood, or the 10-year low flow?

    FILE is a daily or finer record, or a file of annual peaks. Four margins are compared. The
    answer is the best estimate and the level to design for, which allows for the error of the fit.
    """
    settings = {
        name: options.pop(name) for name in FrequencyAnalysis().get_params() if name in options
    }
    analysis = FrequencyAnalysis(
        window=steps_or_frequency(window), censor_below=_number_or_word(censor_below), **settings
    )
    data = read_series_or_peaks(file, tail=analysis.tail, **options)
    data.attrs.setdefault("site", file.name)
    summary = analysis.fit(data).summary()
    if analysis.trend_ is None:
        tables = (CHANCES,) if analysis.method == "b17c" else (LEVELS, COMPARED)
        return [Section(summary, analysis, tables, MAIN_FACTS)]
    steady = analysis.without_trend()
    other = steady.summary()
    other = attrs.evolve(other, title=f"{other.title}, without the trend", conclusion="")
    return [
        Section(summary, analysis, (LAST_LEVELS, "Coefficients"), MAIN_FACTS),
        Section(other, steady, shown=False),
    ]


def _number_or_word(text: str | None) -> float | str | None:
    try:
        return text if text in (None, "auto", "none") else float(str(text))
    except ValueError:
        raise click.UsageError(
            f"--censor-below takes a number, auto or none; not {text}."
        ) from None
