"""The command ``markov``."""

from typing import Any

import attrs
import click

from tailmodels.cli._options import (
    PROBABILITY,
    output_options,
    series_options,
    steps_or_frequency,
)
from tailmodels.cli._outcome import Section, delivers, with_caveats
from tailmodels.io import read_series
from tailmodels.margins import GPDMargin
from tailmodels.models import (
    MarkovExceedanceModel,
)
from tailmodels.models.threshold._markov_summary import summarise


@click.command()
@click.option("--period", type=float, multiple=True, help="A return period in years. Repeatable.")
@click.option(
    "--copula", default="amix", help="log, nlog, mix, alog, anlog, amix or nonparametric."
)
@click.option("--threshold", type=float, help="In the unit of the data. Replaces --quantile.")
@click.option("--quantile", type=PROBABILITY, default=0.98, help="The threshold as a quantile.")
@click.option(
    "--method",
    type=click.Choice(["two_step", "joint"]),
    default="two_step",
    help="joint is the paper's fit.",
)
@click.option(
    "--extremal-index",
    type=click.Choice(["empirical", "limit", "finite", "simulation"]),
    help="Its source.",
)
@click.option("--lag", type=int, default=1, help="Steps that one transition spans.")
@click.option(
    "--run-length", default="5", help="Steps, or a duration such as 5D, that end a cluster."
)
@click.option(
    "--shape-prior", type=(float, float), metavar="MEAN SD", help="A normal prior on the GPD shape."
)
@output_options
@series_options
@delivers
def markov(
    period: tuple[float, ...],
    shape_prior: tuple[float, float] | None,
    run_length: str,
    seed: int,
    **options: Any,
) -> list[Section]:
    """How large is the 100-year flood, using every exceedance?

    FILE is a record on a regular time step.
    """
    names = ("copula", "threshold", "quantile", "method", "extremal_index", "lag")
    model = MarkovExceedanceModel(
        margin=GPDMargin(shape_prior=shape_prior) if shape_prior else None,
        run_length=steps_or_frequency(run_length),
        random_state=seed,
        **{name: options.pop(name) for name in names},
    )
    flow = read_series(options.pop("file"), **options)
    summary = summarise(model.fit(flow), sorted(period))
    tables = summary.tables | {"Copulas by AIC": model.compare_copulas()}
    return [Section(with_caveats(attrs.evolve(summary, tables=tables), flow), model)]
