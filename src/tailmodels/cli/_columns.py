"""Choosing the columns of a table."""

import re

import pandas as pd

from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError


def chosen_columns(table: pd.DataFrame, columns: tuple[str, ...]) -> pd.DataFrame:
    """The named columns, or else all numeric ones that do not merely label the rows."""
    if not columns:
        numbers = table.select_dtypes("number")
        return numbers[
            [
                name
                for name in numbers
                if not re.fullmatch(r"(water.)?year|index|row|no\.?", name, re.I)
            ]
        ]
    known = {name.casefold(): name for name in table} | {name: name for name in table}
    wanted = [
        name.strip() for item in columns for name in ([item] if item in known else item.split(","))
    ]
    for name in wanted:
        if name not in known and name.casefold() not in known:
            raise DataError(
                f"There is no column {name!r}. Choose --columns from: {listing(table)}."
            )
    return table[list(dict.fromkeys(known.get(name) or known[name.casefold()] for name in wanted))]
