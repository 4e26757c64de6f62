"""The command ``durations``."""

import re
from pathlib import Path
from typing import Any

import click

from tailmodels.cli._columns import chosen_columns, one_site, yearly
from tailmodels.cli._options import columns_option, file_options, output_options
from tailmodels.cli._outcome import Section, delivers
from tailmodels.core._errors import DataError
from tailmodels.hydrology import duration_maxima
from tailmodels.io import read_table
from tailmodels.models import DurationModel
from tailmodels.models.durations._depths import by_duration


@click.command()
@columns_option
@click.option(
    "--durations", "lengths", metavar="1h,6h,1D", help="For a rain record, the durations to sum."
)
@click.option("--margin", help="The family. By default the GEV, with a prior that suits rain.")
@click.option(
    "--period",
    type=float,
    multiple=True,
    default=(2, 10, 50, 100),
    help="A return period. Repeatable.",
)
@output_options
@file_options
@delivers
def durations(
    file: Path,
    columns: tuple[str, ...],
    lengths: str | None,
    margin: str | None,
    period: tuple[float, ...],
    seed: int,
    **reading: Any,
) -> list[Section]:
    """How much rain falls in a given time?

    FILE has annual maximum depths by year, in columns such as 5min, 1h and 24h, or the columns
    year, duration and depth. With --durations it is a record of the rain in each step.
    """

    def needs_durations(record: Any) -> Any:
        raise DataError("The file is a record of rain. Give --durations, such as 1D,2D,5D.")

    if lengths is None:
        site = reading.pop("site")
        table = by_duration(one_site(read_table(file, **reading), site))
        depths = chosen_columns(yearly(table, needs_durations), columns)
    else:
        record = chosen_columns(read_table(file, **reading), columns)
        depths = duration_maxima(record, re.split(r"(?<!\d)\s*,\s*|\s*;\s*", lengths.strip()))
    model = DurationModel(margin).fit(depths)
    return [Section(model.summary(period), model)]
