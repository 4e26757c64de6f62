"""The command ``pair``."""

from typing import Any

import click

from tailmodels.cli._columns import chosen_columns
from tailmodels.cli._options import (
    columns_option,
    file_options,
    output_options,
    resamples_option,
)
from tailmodels.cli._outcome import Section, delivers, on_terminal, with_caveats
from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError
from tailmodels.io import read_table
from tailmodels.models import (
    BivariateAnalysis,
)


@click.command()
@columns_option
@click.option(
    "--events-per-year", type=float, help="For return periods. By default from the dates, or 1."
)
@resamples_option
@output_options
@file_options
@delivers
def pair(
    columns: tuple[str, ...],
    events_per_year: float | None,
    resamples: int,
    seed: int,
    **reading: Any,
) -> list[Section]:
    """Do two variables become extreme together?

    FILE is a table with one independent observation a row.
    """
    table = chosen_columns(read_table(reading.pop("file"), **reading), columns)
    if table.shape[1] != 2:
        raise DataError(
            f"This needs 2 columns of numbers, but there are {table.shape[1]}: "
            f"{listing(table)}. Choose two with --columns A,B."
        )
    analysis = BivariateAnalysis(
        n_resamples=resamples,
        random_state=seed,
        events_per_year=events_per_year,
        progress=on_terminal(),
    )
    return [Section(with_caveats(analysis.fit(table).summary(), table), analysis)]
