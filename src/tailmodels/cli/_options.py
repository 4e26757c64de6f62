"""The options that commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from tailmodels.margins._variables import VARIABLES

Command = Callable[..., Any]
Text = TypeVar("Text", bound=str | None)

EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
PROBABILITY = click.FloatRange(0, 1, min_open=True, max_open=True)


def _stacked(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


output_options = _stacked(
    click.option("--details", is_flag=True, help="Print every table and note."),
    click.option("--json", "as_json", is_flag=True, help="Print strict JSON instead of text."),
    click.option(
        "--report",
        type=click.Path(dir_okay=False, path_type=Path),
        metavar="OUT.html",
        help="Also write a self-contained HTML report with figures.",
    ),
    click.option("--seed", type=click.IntRange(min=0), default=0, help="Seed of all resampling."),
)

variable_option = click.option(
    "--variable",
    type=click.Choice(list(VARIABLES)),
    help="What was measured, which chooses the prior. By default what the file's unit tells.",
)

file_options = _stacked(
    click.argument("file", type=EXISTING_FILE),
    click.option("--site", help="The site to read, if the file has several."),
    click.option("--sheet", help="The sheet of a workbook, or the file in a zip, to read."),
    click.option(
        "--dayfirst/--monthfirst", default=None, help="How to read a date such as 01/02/2020."
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option(
        "--duplicates",
        type=click.Choice(["first", "last", "mean", "max"]),
        help="What to keep of conflicting values for one date.",
    ),
    click.option(
        "--missing", multiple=True, metavar="CODE", help="A further missing-value code. Repeatable."
    ),
    click.option("--encoding", help="The text encoding, if not Unicode or Windows-1252."),
    click.option(
        "--flagged",
        type=click.Choice(["drop", "keep"]),
        default="drop",
        help="What becomes of values that the file flags as wrong, suspect or rejected.",
    ),
)

series_options = _stacked(
    file_options,
    click.option("--column", help="The column to read, if the file has several."),
    click.option("--step", help="Resample to this time step, such as D for days."),
    click.option(
        "--how",
        type=click.Choice(["mean", "max", "min", "sum"]),
        help="What --step takes of each step's readings. By default their mean, with a warning.",
    ),
)

columns_option = click.option(
    "--columns",
    "--column",
    multiple=True,
    metavar="A,B",
    help="The columns to use, separated by commas. Repeatable.",
)

resamples_option = click.option(
    "--resamples",
    type=click.IntRange(19, 10**6),
    default=999,
    help="Replicates for intervals and p-values.",
)


def steps_or_frequency(text: Text) -> int | Text:
    """A number of steps, or else a pandas frequency."""
    return int(text) if text is not None and text.isdigit() else text
