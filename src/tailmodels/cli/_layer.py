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
from tailmodels.io import read_table
from tailmodels.models import CriticalLayerQuantile
from tailmodels.models.spatial._inputs import in_time


@click.command()
@columns_option
@click.option("--alpha", type=PROBABILITY, default=0.9, help="The level of the critical layer.")
@click.option(
    "--copula",
    help="By default none is needed. An Archimedean family, such as gumbel, selects the paper's "
    "estimator. Any other, such as gaussian, gives its own law.",
)
@click.option(
    "--tail", type=click.Choice(["upper", "lower"]), default="upper", help="lower is for droughts."
)
@click.option("--aggregate", help="Combine the values of periods first, such as MS for months.")
@click.option(
    "--how",
    type=click.Choice(["sum", "mean", "max", "min"]),
    default="sum",
    help="How --aggregate combines them.",
)
@click.option("--k", type=int, help="The paper's sample fraction of the quantile.")
@click.option("--k1", type=int, help="The paper's sample fraction of the tail indices.")
@click.option("--k2", type=int, help="The paper's sample fraction of the tail dependence.")
@output_options
@file_options
@delivers
def layer(
    columns: tuple[str, ...], aggregate: str | None, how: str, seed: int, **options: Any
) -> list[Section]:
    """How extreme is one site when the whole region is at a critical level?

    FILE is a table with one column a site.
    """
    model = CriticalLayerQuantile(
        random_state=seed,
        **{name: options.pop(name) for name in ("alpha", "copula", "tail", "k", "k1", "k2")},
    )
    table = chosen_columns(read_table(options.pop("file"), **options), columns)
    model.fit(in_time(table, None, steps_or_frequency(aggregate), how))
    return [Section(model.summary(), model)]
