"""USGS daily and instantaneous values in RDB: comments, a header and a row of formats.

A column of values is named for its series, parameter and statistic: 109701_00060_00003.
"""

import re

import attrs

from tailmodels.io._blocks import Block
from tailmodels.io._date_columns import in_zones
from tailmodels.io._general import blocks_of, by_site, dated
from tailmodels.io._source import Source
from tailmodels.io._table import Cells, declared_table, find_table
from tailmodels.io.layouts._usgs import described, sections

_COLUMN = re.compile(r"(?:(?:\d+|X)_)?(?!0000[1-3]$)(\d{5})(?:_(\d{5}))?", re.ASCII)


def read(source: Source) -> list[Block] | None:
    """A block for each site."""
    tables = list(sections(source))
    # Another table that merely names an agency needs no layout of its own.
    if not any(formats or any(map(_COLUMN.fullmatch, header)) for header, formats, *_ in tables):
        return None
    blocks = []
    for header, formats, rows, line in tables:
        kinds = [j for j, kind in enumerate(formats) if kind.endswith("d") and j < len(header)]
        kinds += [j for j, name in enumerate(header) if name in ("datetime", "date")]
        if kinds and any(map(_COLUMN.fullmatch, header)):
            cells = declared_table(rows, line, header, kinds[0], ragged=source.delimiter == "\t")
            blocks += _sites(cells) if cells else []
        elif any(any(row) and not row[0].startswith("#") for row in rows):
            # Lists of sites, statistics and measurements are plain tables.
            cells = find_table([header, *rows], source.delimiter, line - 1, ragged=True)
            blocks += blocks_of(dated(cells, source), source)
    return blocks


def _sites(cells: Cells) -> list[Block]:
    if cells.dates and "tz_cd" in cells.columns:
        cells = attrs.evolve(
            cells, dates=in_zones(cells.dates, cells.columns["tz_cd"]) or cells.dates
        )
    blocks = []
    for site, rows in by_site(cells, next(iter(cells.named("site_no")), None)).items():
        columns, variables = {}, {}
        for name, column in rows.columns.items():
            if code := _COLUMN.fullmatch(name):
                flags = rows.columns.get(f"{name}_cd", [])
                columns[name], variables[name] = described(
                    name, column, flags, code[1], code[2] or "", site
                )
        blocks.append(Block(rows.holding(columns), variables, site))
    return blocks
