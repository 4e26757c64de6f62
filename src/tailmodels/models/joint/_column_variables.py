"""What each column of a joint model measures, which chooses the prior of its default margin."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TypeAlias

from tailmodels.core._docs import share
from tailmodels.margins._variables import Variable, check_variable, variable_of
from tailmodels.models.joint._points import position_of
from tailmodels.records._inputs import Table

Variables: TypeAlias = str | Sequence[str | None] | Mapping[Hashable, str | None] | None

share("""
[variable_by_column]
variable : str, or a list or dict of them, optional
    What all the columns measure, or each: ``"flow"``, ``"rain"``, ``"level"``, ``"temperature"`` or
    ``"wind"``. It chooses the priors of the default margins. By default what a declared unit tells.
""")


def check_variables(_: str, variable: Variables) -> None:
    """Refuse a name that is no variable."""
    names = list(variable.values()) if isinstance(variable, Mapping) else variable
    for name in names if isinstance(names, list | tuple) else [names]:
        check_variable(name)


def variable_at(variable: Variables, table: Table, j: int) -> Variable:
    """That of column j."""
    if isinstance(variable, Mapping):
        placed = {position_of(key, table.names, "variable"): v for key, v in variable.items()}
        variable = placed.get(j)
    elif isinstance(variable, list | tuple):
        if len(variable) != table.dim:
            raise ValueError(f"`variable` needs one name, or one for each of {table.dim} columns.")
        variable = variable[j]
    return variable_of(variable, table.units.get(table.names[j]))
