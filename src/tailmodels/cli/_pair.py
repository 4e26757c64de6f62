"""The command ``pair``."""

from typing import Any

import attrs
import click
import pandas as pd

from tailmodels.cli._analysis import analysed, shape_prior_option
from tailmodels.cli._columns import chosen_columns
from tailmodels.cli._options import (
    PROBABILITY,
    columns_option,
    file_options,
    output_options,
    resamples_option,
    steps_or_frequency,
)
from tailmodels.cli._outcome import Section, delivers, on_terminal
from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError
from tailmodels.dependence_tests import TailClassTest
from tailmodels.hydrology import compound_events
from tailmodels.io import read_table
from tailmodels.margins._variables import VARIABLES
from tailmodels.models.bivariate import BivariateAnalysis
from tailmodels.records._sampling import sampling_of


@click.command()
@columns_option
@click.option(
    "--quantile", type=PROBABILITY, default=0.98, help="An event has a value above this quantile."
)
@click.option("--window", default="1D", help="Take maxima this long either side of an event.")
@click.option("--run-length", default="5D", help="An event ends after so long without an extreme.")
@click.option("--all-rows", is_flag=True, help="Analyse a dated series as it is, not its events.")
@click.option(
    "--events-per-year",
    type=float,
    help="Rows a year, for return periods; implies --all-rows. By default from the dates, or 1.",
)
@click.option(
    "--variable",
    type=click.Choice(list(VARIABLES)),
    multiple=True,
    help="What was measured, which chooses the priors. Give it once for both columns, or for each.",
)
@shape_prior_option
@resamples_option
@output_options
@file_options
@delivers
def pair(
    columns: tuple[str, ...],
    quantile: float,
    window: str,
    run_length: str,
    all_rows: bool,
    events_per_year: float | None,
    variable: tuple[str, ...],
    shape_prior: tuple[float, float] | None,
    resamples: int,
    seed: int,
    **reading: Any,
) -> list[Section]:
    """Do two variables become extreme together?

    FILE is a table with one event or year a row, or two dated series such as daily rain and sea
    level. Of series, the events in which either is extreme are analysed.
    """
    table = chosen_columns(read_table(reading.pop("file"), **reading), columns)
    if table.shape[1] != 2:
        raise DataError(
            f"This needs 2 columns of numbers, but there are {table.shape[1]}: "
            f"{listing(table)}. Choose two with --columns A,B."
        )
    settings = BivariateAnalysis(
        n_resamples=resamples,
        random_state=seed,
        events_per_year=events_per_year,
        variable=variable[0] if len(variable) == 1 else variable or None,
        shape_prior=shape_prior,
        progress=on_terminal(),
    )
    if all_rows or events_per_year is not None or not _is_fine_series(table):
        # By value, as the line that repeats a run states the defaults too.
        defaults = {option.name: option.default for option in pair.params}
        given = {"quantile": quantile, "window": window, "run_length": run_length}
        for name, value in given.items():
            if value != defaults[name]:
                raise click.UsageError(
                    f"--{name.replace('_', '-')} picks events from two series with a step of less "
                    "than a week, but these rows are analysed as they are. Leave it out."
                )
        return [analysed(settings, table)]
    events = compound_events(
        table, quantile, steps_or_frequency(window), steps_or_frequency(run_length)
    )
    if len(events) < 30:
        raise DataError(
            f"The series have only {len(events)} events, and at least 30 are needed. Lower "
            "--quantile, or give --all-rows."
        )
    section = analysed(settings, events)
    rule = f"either series above its {quantile:g} quantile; maxima within {window} of the peak"
    summary = attrs.evolve(section.summary, facts={"Events": rule} | section.summary.facts)
    # Picked events cannot show the class of the tails, but the series can.
    test = TailClassTest(max_size=5000, random_state=seed, progress=on_terminal()).fit(table)
    verdict = attrs.evolve(test.summary(), title="The verdict, from the series themselves")
    return [
        attrs.evolve(section, summary=summary, facts=("Events", *section.facts)),
        Section(verdict, test, brief=()),
    ]


def _is_fine_series(table: pd.DataFrame) -> bool:
    """Whether the rows are steps of less than a week. Longer ones are blocks already."""
    if sampling_of(table).kind != "series":
        return False
    return bool(pd.Series(table.index).diff().abs().median() < pd.Timedelta("7D"))
