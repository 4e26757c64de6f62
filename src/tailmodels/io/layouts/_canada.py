"""The Water Survey of Canada's two exports, in which flows and levels share one column.

The archive's has a column PARAM, and the web service's a bilingual Parameter/Paramètre.
"""

import re

import attrs

from tailmodels.core._errors import DataError
from tailmodels.io._blocks import Block, Rank, Variable
from tailmodels.io._general import by_site, dated
from tailmodels.io._source import Source
from tailmodels.io._table import find_table

_PARAMETER = r"param|parameter ?/ ?param.{1,2}tre"
_HEADER = re.compile(rf'^(?=.*\bID\b).*?\b(?:{_PARAMETER})"?(?: *([\t,;|])| (?!=)|$)', re.I | re.M)
_FLOW = Variable("m3/s", Rank.FIRST, "flow", ("flow", "discharge"), codes=())
_LEVEL = Variable("m", Rank.NEVER, "level", ("level", "stage"), codes=())
_ARCHIVE = {"1": ("flow", _FLOW), "2": ("level", _LEVEL)}
_SERVICE = {
    "discharge": ("flow", _FLOW),
    "water level": ("level", _LEVEL),
    "47": ("flow", _FLOW),
    "46": ("level", _LEVEL),
    "8": ("sensor flow", attrs.evolve(_FLOW, rank=Rank.FAILING_OTHERS)),
    "6": ("daily flow", _FLOW),
    "3": ("daily level", _LEVEL),
}


def read(source: Source) -> list[Block] | None:
    """A block for each site and parameter."""
    found = _HEADER.search(source.head[:5000])
    if not found:
        return None
    cells = dated(find_table(source.rows(found[1]), source.delimiter), source)
    parameter, ids = cells.named(_PARAMETER), cells.named("id")
    if not (cells.dates and parameter and ids):
        return None
    archive = parameter[0].lower() == "param"
    if archive and not set(map(_key, set(cells.columns[parameter[0]]))) & set(_ARCHIVE):
        return None  # another's table with the same names
    values = cells.named(
        rf"(value|flow|level|valeur|value ?/ ?valeur{'|max' * cells.by_year})( \(.*)?"
    )
    if len(values) != 1:
        raise DataError(
            "This Water Survey of Canada file has no single Value column. Export it in the "
            "Date-Data format."
        )
    blocks = []
    for site, rows in by_site(cells, ids[0]).items():
        for code, part in rows.grouped(rows.columns[parameter[0]]).items():
            other = (f"parameter {code}", Variable(rank=Rank.NEVER))
            known = _ARCHIVE if archive else _SERVICE
            name, variable = known.get(_key(code), other)
            variable = attrs.evolve(variable, aliases=(*variable.aliases, code, values[0]))
            columns = {name: part.columns[values[0]]}
            columns |= {"year": part.columns["year"]} if part.by_year else {}
            variables = {name: variable}
            if part.by_year and name == "flow" and (lows := part.named("min")):
                columns["min"], variables["min"] = (
                    part.columns[lows[0]],
                    Variable("m3/s", Rank.NEVER),
                )
            blocks.append(Block(part.holding(columns), variables, site))
    return blocks


def _key(code: str) -> str:
    return code.split("/")[0].strip().lower().removesuffix(".0")
