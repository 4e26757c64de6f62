"""The command ``layer``."""

from typing import Any

import click

from tailmodels.cli._columns import chosen_columns
from tailmodels.cli._options import (
    PROBABILITY,
    columns_option,
    file_options,
    output_options,
    steps_or_frequency,
)
from tailmodels.cli._outcome import Section, delivers
from tailmodels.core._errors import DataError
from tailmodels.io import read_table
from tailmodels.models import CriticalLayerQuantile
from tailmodels.models.spatial._inputs import in_time


@click.command()
@columns_option
@click.option("--alpha", type=PROBABILITY, default=0.9, help="The level of the critical layer.")
@click.option(
    "--copula", default="gumbel", help="An Archimedean family: gumbel, joe, clayton or frank."
)
@click.option("--aggregate", help="Sum over periods first, such as MS for months.")
@click.option("--k", type=int, help="Sample fraction of the quantile. By default automatic.")
@click.option("--k1", type=int, help="Sample fraction of the tail indices.")
@click.option("--k2", type=int, help="Sample fraction of the tail dependence.")
@output_options
@file_options
@delivers
def layer(
    columns: tuple[str, ...], aggregate: str | None, seed: int, **options: Any
) -> list[Section]:
    """How extreme is one site when the whole region is at a critical level?

    FILE is a table with one column a site.
    """
    model = CriticalLayerQuantile(
        random_state=seed,
        **{name: options.pop(name) for name in ("alpha", "copula", "k", "k1", "k2")},
    )
    table = chosen_columns(read_table(options.pop("file"), **options), columns)
    if table.shape[1] > 12:
        raise DataError(
            f"The file has {table.shape[1]} columns, too many for one layer. Choose up to "
            "12 with --columns A,B,C."
        )
    model.fit(in_time(table, None, steps_or_frequency(aggregate), "sum"))
    return [Section(model.summary(), model)]
