"""Every option that a message names exists, on the command that gives the message."""

import ast
import re
from pathlib import Path

import click
import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tailmodels.cli._main import commands

SOURCE, CONTEXT = Path(tm.__file__).parent, click.Context(commands)
OPTIONS = {
    name: {
        option
        for parameter in commands.get_command(CONTEXT, name).params
        for option in (*parameter.opts, *parameter.secondary_opts, "--help")
    }
    for name in commands.list_commands(CONTEXT)
}
ON_FILES = [name for name in OPTIONS if "file" in OPTIONS[name]]
#: Whatever a command reads may pass through these packages.
SHARED = ("core", "records", "hydrology", "inference")


def lacking(text, options):
    """The options of a text that do not exist. Those after a command's name are that command's."""
    found = set()
    for command, own in re.findall(r"(?:tailmodels (\w+) )?(?<![\w-])(--[a-z][a-z-]*)", text):
        found |= {own} - OPTIONS.get(command, options)
    return found


def test_the_source_names_only_options_that_its_commands_have():
    anywhere, everywhere = (
        set.union(*OPTIONS.values()),
        set.intersection(*map(OPTIONS.get, ON_FILES)),
    )
    wrong, count = {}, 0
    for path in SOURCE.rglob("*.py"):
        if not re.search("--[a-z]", text := path.read_text(encoding="utf-8")):
            continue
        package, options = path.relative_to(SOURCE).parts[0], anywhere
        if path.name == "_resample.py":  # which only --step leads to
            options = set.intersection(*(own for own in OPTIONS.values() if "--step" in own))
        elif package in SHARED:
            options = everywhere
        elif package == "cli":
            options = OPTIONS.get(path.stem.lstrip("_"), anywhere)
        count += 1
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Constant) and (found := lacking(str(node.value), options)):
                wrong[f"{path.name}:{node.lineno}"] = found
    assert count > 20
    assert not wrong


DAYS = pd.date_range("2001", periods=40, name="date")
NUMBERS = pd.DataFrame(np.random.default_rng(0).gamma(2, 5, (40, 2)), DAYS, ["a", "b"])
AWKWARD = {
    "irregular": NUMBERS[["a"]].set_axis(DAYS + pd.to_timedelta(np.arange(40) ** 2, "h")),
    "irregular pair": NUMBERS.set_axis(DAYS + pd.to_timedelta(np.arange(40) ** 2, "h")),
    "conflicts": pd.concat([NUMBERS, NUMBERS + 1]),
    "stacked": pd.concat([NUMBERS.assign(kind="rain"), (NUMBERS + 1).assign(kind="flow")]),
    "sites": pd.concat([NUMBERS.assign(site="A"), (NUMBERS + 1).assign(site="B")]),
    "text": NUMBERS.astype(str).assign(a=[*NUMBERS["a"][:-1], "broken"]),
}


@pytest.mark.parametrize("command", ON_FILES)
def test_a_command_advises_only_its_own_options(run, folder, command):
    needed = {"durations": "--durations 1D,2D", "network": "--sites sites.csv"}.get(command, "")
    for name, table in AWKWARD.items():
        table.to_csv(folder / "awkward.csv")
        _, out, err = run(f"{command} awkward.csv {needed}")
        assert not lacking(out + err, OPTIONS[command]), name
