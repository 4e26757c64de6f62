"""The entry point, which turns a user's mistake into one line and exit status 2."""

import importlib
import io
import sys
from collections.abc import Sequence

import click

from tailmodels._version import __version__

#: Each command, with its line in the help. It is defined in the module of its name, which is
#: imported only when it runs.
_COMMANDS = {
    "demo": "Analyse the floods of a real river that ships with the package.",
    "floods": "Are flood peak, volume and duration extreme together?",
    "frequency": "How large is the 100-year flood? This is the recommended way.",
    "markov": "How large and how long are floods over a threshold?",
    "region": "How large is the 100-year flood at every site of a region?",
    "durations": "How much rain falls in a given time?",
    "pair": "Do two variables become extreme together?",
    "layer": "How extreme is one site when a region is at a critical level?",
    "network": "How far do extremes reach?",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return getattr(importlib.import_module(f"{__package__}._{cmd_name}"), cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(_COMMANDS.items())


@click.group(
    cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "show_default": True}
)
@click.version_option(__version__, message="tailmodels %(version)s")
def commands() -> None:
    """Statistics of joint extremes. Start with: tailmodels demo

    Files may be delimited text, xlsx, netCDF, gzip or zip, or the exports of gauge agencies such as
    the U.S. Geological Survey. A mistake gives one line on standard error and exit status 2.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    try:
        return commands.main(arguments, "tailmodels", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        return 0
    except click.Abort:
        return 130
    except click.ClickException as error:
        message = error.format_message()
    except OSError as error:
        message = f"{error.filename}: {error.strerror}." if error.filename else str(error)
    except ValueError as error:
        message = str(error)
    except MemoryError:
        message = "The machine ran out of memory. Use fewer rows, sites or pairs."
    line = "".join(c if c.isprintable() else " " for c in message)
    click.echo(f"tailmodels: {' '.join(line.split())}", err=True)
    return 2
