"""What a command found, and how it is delivered."""

import functools
import hashlib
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
from tailmodels.core._caveats import Caveat, gathered
from tailmodels.core._summary import Summary, plain
from tailmodels.reports import write_report
from tailmodels.reports._file import check_destination
from tailmodels.reports._page import Illustrated

#: Raised only when a key of the JSON output is removed or changes its meaning.
JSON_FORMAT = 1


@attrs.frozen
class Section:
    """One summary, and the model whose overview illustrates it."""

    summary: Summary
    model: Any = None
    #: The tables of the default output. By default the first.
    brief: tuple[str, ...] | None = None
    #: The facts of the default output.
    facts: tuple[str, ...] = ()
    #: Whether the default output shows more of this section than its warnings.
    shown: bool = True
    #: What the default output ends with.
    closing: str = ""


def on_terminal() -> bool:
    """Whether progress bars have somebody to watch them."""
    return sys.stderr.isatty()


def delivers(analyse: Callable[..., list[Section]]) -> Callable[..., None]:
    """Turn a function that returns sections into a command that prints and reports them."""

    @functools.wraps(analyse)
    def command(as_json: bool, details: bool, report: Path | None, **options: Any) -> None:
        inputs = [v for value in options.values() for v in _each(value) if isinstance(v, Path)]
        if report is not None:
            _check_destination(report, inputs)
        # Every caveat goes into a summary, so none needs to be a warning too.
        with warnings.catch_warnings(action="ignore"):
            sections = _with_all(*gathered(analyse, **options))
            run = _describe_run(options)
            if report is not None:
                _write_report(report, sections, options.get("period") or None, run, inputs)
        if as_json:
            results = [section.summary.to_dict() for section in sections]
            click.echo(
                json.dumps(
                    {"format": JSON_FORMAT, **run, "results": results}, indent=1, allow_nan=False
                )
            )
        elif details:
            whole = [attrs.evolve(section.summary, details=True) for section in sections]
            click.echo("\n\n\n".join(map(str, whole)))
        else:
            click.echo(_in_brief(sections, report))

    return command


def _each(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def _with_all(sections: list[Section], heard: list[Caveat]) -> list[Section]:
    """The sections, with each caveat that none of them holds added to the first."""
    held = [text for section in sections for text in section.summary.caveats]
    lost = [text for text in heard if not any(text in other for other in held)]
    first = attrs.evolve(sections[0].summary, caveats=lost + sections[0].summary.caveats)
    return [attrs.evolve(sections[0], summary=first), *sections[1:]]


def _in_brief(sections: list[Section], report: Path | None) -> str:
    """The answers and their main tables, and then each warning once."""
    shown = []
    for section in (section for section in sections if section.shown):
        summary = section.summary
        names = list(summary.tables)[:1] if section.brief is None else section.brief
        shown.append(
            attrs.evolve(
                summary,
                facts={name: v for name, v in summary.facts.items() if name in section.facts},
                tables={name: t for name, t in summary.tables.items() if name in names},
                caveats=[],
                details=True,
            )
        )
    shown[-1] = attrs.evolve(shown[-1], caveats=[c for s in sections for c in s.summary.warnings])
    more = "--details, or --report OUT.html" if report is None else f"the report {report}"
    closings = [section.closing for section in sections if section.closing]
    return "\n\n".join([*map(str, shown), f"Every table and note: {more}.", *closings])


def _check_destination(report: Path, inputs: list[Path]) -> None:
    if report.exists() and any(report.samefile(path) for path in inputs):
        raise click.UsageError("The report would overwrite the data. Give --report another name.")
    try:
        check_destination(report)
    except OSError as error:
        raise click.UsageError(str(error)) from error


def _write_report(
    path: Path, sections: list[Section], periods: Any, run: dict[str, Any], inputs: list[Path]
) -> None:
    """The report, with the command and the checksums that repeat it."""
    import matplotlib

    matplotlib.use("Agg")
    repeat = {"Command": run["command"], "Seed": str(run["seed"])}
    for source in inputs:
        with source.open("rb") as file:
            repeat[f"SHA-256 of {source.name}"] = hashlib.file_digest(file, "sha256").hexdigest()
    results = [
        Illustrated(attrs.evolve(s.summary, main_tables=s.brief or s.summary.main_tables), s.model)
        for s in sections
    ]
    write_report(path, *results, periods=periods, settings=repeat)


def _describe_run(options: dict[str, Any]) -> dict[str, Any]:
    """The version, the settings, and a command line that repeats the run."""
    context = click.get_current_context()
    # A report is sent on, so it names files without the folders of this machine.
    settings = {name: _without_folder(value) for name, value in options.items()}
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


def _without_folder(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_without_folder, value))
    return value.name if isinstance(value, Path) else value
