"""What the agencies' formats say about their columns, sites and units."""

import re

import attrs

from tailmodels.core._errors import DataError
from tailmodels.io._rows import is_comment
from tailmodels.io._table import Cells, Row, find_table

_SITE = re.compile(r"id|(site|station|gauge|gage)([ _.]?(no|nr|id|code|number))?", re.I)
_USGS_COLUMN = re.compile(r"(?:\d+_)?(\d{5})(?:_(\d{5}))?", re.ASCII)
_USGS_UNITS = {"00060": "ft3/s", "00065": "ft", "00010": "°C", "00045": "in", "30208": "m3/s"}


@attrs.frozen
class Block:
    """The rows of one site, with what the format states about them."""

    cells: Cells
    site: str | None = None
    units: dict[str, str] = attrs.field(factory=dict)
    #: The columns that hold discharge, if the format tells; else None.
    flows: list[str] | None = None


def is_site_column(name: str) -> bool:
    """Whether a column's name says that it identifies sites."""
    return bool(_SITE.fullmatch(name))


def find_blocks(rows: list[Row], delimiter: str, column: str | None) -> list[Block]:
    """One block for each site of a file."""
    headers = [i for i, row in enumerate(rows) if row and row[0].lower() == "agency_cd"]
    if headers:
        ends = [*headers[1:], len(rows)]
        blocks: list[Block] = []
        for start, end in zip(headers, ends, strict=True):
            if sum(any(row) and not is_comment(row[0]) for row in rows[start:end]) > 2:
                cells = find_table(rows[start:end], delimiter, start + 1, ragged=True)
                blocks += map(_usgs, _by_site(cells))
        if not blocks:
            raise DataError("The USGS file holds no data. Request another period or parameter.")
        return blocks
    cells = find_table(rows, delimiter)
    names = {name.lower(): name for name in cells.columns}
    if cells.dates and {"id", "param"} <= set(names):
        return [_canadian(block, names["param"], column) for block in _by_site(cells)]
    if (
        cells.dates
        and not cells.has_header
        and re.fullmatch(r"\d{8}", next(iter(cells.columns.values()), [""])[0])
    ):
        return [_camels(cells)]
    return _by_site(cells)


def _by_site(cells: Cells) -> list[Block]:
    """A dated table split by its site column, if that column repeats as sites do."""
    name = next(filter(is_site_column, cells.columns), None)
    sites = list(dict.fromkeys(cells.columns[name])) if name else []
    if not cells.dates or name is None or len(sites) > max(len(cells.lines) // 2, 1):
        return [Block(cells)]
    rest = attrs.evolve(cells, columns={k: v for k, v in cells.columns.items() if k != name})
    return [Block(part, site) for site, part in rest.grouped(cells.columns[name]).items()]


def _usgs(block: Block) -> Block:
    codes = {name: match for name in block.cells.columns if (match := _USGS_COLUMN.fullmatch(name))}
    flows = [name for name, code in codes.items() if code[1] in ("00060", "30208")]
    means = [name for name in flows if codes[name][2] == "00003"]
    columns = {name: block.cells.columns[name] for name in codes}
    units = {name: _USGS_UNITS[code[1]] for name, code in codes.items() if code[1] in _USGS_UNITS}
    if not codes:
        return block
    return Block(attrs.evolve(block.cells, columns=columns), block.site, units, means or flows)


def _canadian(block: Block, param: str, column: str | None) -> Block:
    """PARAM 1 is discharge and 2 is water level. They share one column, and must never mix."""
    wants_level = str(column).lower() == "level"
    code, name, unit = ("2", "level", "m") if wants_level else ("1", "flow", "m3/s")
    cells = block.cells.grouped(block.cells.columns[param]).get(code)
    if cells is None:
        return Block(attrs.evolve(block.cells, columns={}), block.site, flows=[])
    values = [key for key in cells.columns if key.lower() in ("value", "flow", "level", "valeur")]
    if len(values) != 1:
        raise DataError(
            "This Water Survey of Canada file has no single Value column. Export it in the "
            "Date-Data format."
        )
    name = column if column and column.lower() == values[0].lower() else name
    return Block(
        attrs.evolve(cells, columns={name: cells.columns[values[0]]}),
        block.site,
        {name: unit},
        [name],
    )


def _camels(cells: Cells) -> Block:
    """Gauge number, date, discharge and a flag, without a header."""
    site, *rest = cells.columns.values()
    if len(rest) not in (1, 2) or len(set(site)) > 1:
        return Block(cells)
    return Block(
        attrs.evolve(cells, columns={"flow": rest[0]}), site[0], {"flow": "ft3/s"}, ["flow"]
    )
