"""What a command found, and how it is delivered."""

import functools
import json
import shlex
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import click

from tailmodels._version import __version__
from tailmodels.cli._report import write_report
from tailmodels.core._caveats import listening
from tailmodels.core._summary import Summary, plain

#: Raised only when a key of the JSON output is removed or changes its meaning.
JSON_FORMAT = 1


@attrs.frozen
class Section:
    """One summary, and the model whose overview illustrates it."""

    summary: Summary
    model: Any = None
    #: In the text output, only these tables are shown; by default all.
    brief: tuple[str, ...] | None = None


def on_terminal() -> bool:
    """Whether progress bars have somebody to watch them."""
    return sys.stderr.isatty()


def delivers(analyse: Callable[..., list[Section]]) -> Callable[..., None]:
    """Turn a function that returns sections into a command that prints and reports them."""

    @functools.wraps(analyse)
    def command(as_json: bool, report: Path | None, **options: Any) -> None:
        inputs = [value for value in options.values() if isinstance(value, Path)]
        if report is not None:
            _check_destination(report, inputs)
        # Every caveat is in a summary, so none needs to be a warning too.
        with warnings.catch_warnings(action="ignore"), listening(muffle=True):
            sections = analyse(**options)
            run = _describe_run(options)
            if report is not None:
                write_report(report, sections, run, inputs)
        if as_json:
            results = [section.summary.to_dict() for section in sections]
            click.echo(
                json.dumps(
                    {"format": JSON_FORMAT, **run, "results": results}, indent=1, allow_nan=False
                )
            )
        else:
            click.echo("\n\n\n".join(map(_as_text, sections)))

    return command


def _as_text(section: Section) -> str:
    summary = section.summary
    if section.brief is None:
        return str(summary)
    tables = {name: table for name, table in summary.tables.items() if name in section.brief}
    return str(attrs.evolve(summary, tables=tables))


def _check_destination(report: Path, inputs: list[Path]) -> None:
    if not report.resolve().parent.is_dir():
        raise click.UsageError(f"The folder of the report, {report.parent}, does not exist.")
    if report.exists() and not report.is_file():
        raise click.UsageError(f"The report {report} must be an ordinary file.")
    if report.exists() and any(report.samefile(path) for path in inputs):
        raise click.UsageError("The report would overwrite the data. Give --report another name.")


def _describe_run(options: dict[str, Any]) -> dict[str, Any]:
    """The version, the settings, and a command line that repeats the run."""
    context = click.get_current_context()
    # A report is sent on, so it names files without the folders of this machine.
    settings = {
        name: value.name if isinstance(value, Path) else value for name, value in options.items()
    }
    words = ["tailmodels", str(context.info_name)]
    for parameter in context.command.params:
        value = settings.get(str(parameter.name))
        if isinstance(parameter, click.Argument):
            words.append(str(value))
        elif isinstance(value, bool):
            words += parameter.opts[:1] if value else parameter.secondary_opts[:1]
        elif value is not None and parameter.nargs > 1:
            words += [parameter.opts[0], *map(str, value)]
        elif value is not None:
            for item in value if isinstance(value, tuple) else [value]:
                words.append(f"{parameter.opts[0]}={item}")
    return {
        "version": __version__,
        "command": shlex.join(words),
        "seed": options["seed"],
        "settings": plain(settings),
    }


def with_caveats(summary: Summary, *data: Any) -> Summary:
    """The summary with what was noticed while its data were read."""
    earlier = [text for item in data for text in item.attrs.get("caveats", ())]
    return attrs.evolve(summary, caveats=earlier + summary.caveats)
