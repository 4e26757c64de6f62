"""The command ``markov``."""

from pathlib import Path
from typing import Any

import attrs
import click
import pandas as pd

from tailmodels.cli._options import (
    EXISTING_FILE,
    PROBABILITY,
    output_options,
    series_options,
    steps_or_frequency,
    variable_option,
)
from tailmodels.cli._outcome import Section, delivers
from tailmodels.core._caveats import gathering
from tailmodels.io import read_series
from tailmodels.margins import GPDMargin
from tailmodels.models import ExtendedRecordModel, MarkovExceedanceModel

_BY_THRESHOLD = "The 100-year level and the fit, by threshold"
_NEIGHBOURS = "--neighbours"
_LEVELS = "Return levels, with 95% intervals"


class _TakesNeighbours(click.Command):
    """Reads ``--neighbours a b`` as ``--neighbours a --neighbours b``, which click cannot."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words: list[str] = []
        listing = False
        for word in args:
            if word.startswith("-"):
                listing = word.partition("=")[0] == _NEIGHBOURS
            elif listing and words[-1] != _NEIGHBOURS:
                words.append(_NEIGHBOURS)
            words.append(word)
        return super().parse_args(ctx, words)


@click.command(cls=_TakesNeighbours)
@click.option("--period", type=float, multiple=True, help="A return period in years. Repeatable.")
@click.option(
    _NEIGHBOURS,
    type=EXISTING_FILE,
    multiple=True,
    metavar="FILE...",
    help="Longer records nearby, which correct a short one. Give them after FILE.",
)
@click.option(
    "--copula",
    help="A family, such as log, amix or student. By default kernel copulas of order 2.",
)
@click.option(
    "--order",
    type=click.IntRange(1, 2),
    help="The earlier steps on which a value depends. By default 1 with --copula.",
)
@click.option("--threshold", type=float, help="In the unit of the data. Replaces --quantile.")
@click.option(
    "--quantile",
    type=lambda text: text if text == "auto" else PROBABILITY(text),
    default=0.98,
    metavar="FLOAT|auto",
    help="The threshold as a quantile, or auto to choose it from the peaks.",
)
@click.option(
    "--method",
    type=click.Choice(["two_step", "joint"]),
    default="two_step",
    help="joint is the paper's fit.",
)
@click.option(
    "--margin",
    type=click.Choice(["ml", "pwb", "pwu"]),
    help="A classical fit of the GPD, without the default prior.",
)
@click.option(
    "--extremal-index",
    type=click.Choice(["extrapolated", "empirical", "level", "limit", "finite", "simulation"]),
    help="Its source.",
)
@click.option("--lag", help="Steps, or a duration, that one transition spans.")
@click.option("--run-length", default="5D", help="A duration, or steps, that end a cluster.")
@click.option(
    "--shape-prior",
    type=(float, float),
    metavar="MEAN SD",
    help="A normal prior on the GPD shape, for a fit by penalised likelihood.",
)
@variable_option
@output_options
@series_options
@delivers
def markov(
    period: tuple[float, ...],
    neighbours: tuple[Path, ...],
    margin: str | None,
    shape_prior: tuple[float, float] | None,
    seed: int,
    **options: Any,
) -> list[Section]:
    """How large and how long are floods over a threshold?

    FILE is a record on a regular time step.
    """
    named = GPDMargin(method=margin or "ml", shape_prior=shape_prior)
    own = MarkovExceedanceModel(
        margin=named if margin or shape_prior else None,
        random_state=seed,
        variable=options.pop("variable"),
        lag=steps_or_frequency(options.pop("lag")),
        run_length=steps_or_frequency(options.pop("run_length")),
        **{n: options.pop(n) for n in ("copula", "order", "threshold", "quantile", "method")},
        extremal_index=options.pop("extremal_index"),
    )
    flow = read_series(options.pop("file"), **options)
    model: MarkovExceedanceModel | ExtendedRecordModel
    if neighbours:
        model = ExtendedRecordModel(own).fit(
            flow, [_read_neighbour(p, options) for p in neighbours]
        )
        own = model.model_  # type: ignore[assignment]
    else:
        model = own.fit(flow)
    summary = model.summary(period)
    summary = attrs.evolve(
        summary, tables=summary.tables | {"Copulas by AIC": own.compare_copulas()}
    )
    if own.threshold is None and own.quantile == "auto":
        by_threshold = {_BY_THRESHOLD: own.threshold_table(period=max(period, default=100))}
        summary = attrs.evolve(summary, tables=summary.tables | by_threshold)
    return [Section(summary, model, brief=(_LEVELS, "Neighbours", _BY_THRESHOLD))]


def _read_neighbour(path: Path, options: dict[str, Any]) -> pd.Series:
    """A record that is read as FILE is, but for the site and the sheet."""
    shared = {name: value for name, value in options.items() if name not in ("site", "sheet")}
    with gathering(path.name):
        try:
            return read_series(path, **shared).rename(path.stem)
        except ValueError as error:
            raise click.UsageError(f"The neighbour {path.name}: {error}") from error
