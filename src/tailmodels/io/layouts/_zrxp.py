"""Kisters' exchange format ZRXP: for each series, lines of keywords, then stamp and value."""

import re
from itertools import groupby

import attrs

from tailmodels.io._blocks import Block, measured_in
from tailmodels.io._date_columns import in_zones
from tailmodels.io._names import plain_unit
from tailmodels.io._refusals import unknown_layout
from tailmodels.io._source import Source
from tailmodels.io._table import Cells, declared_table
from tailmodels.records._date_text import positions

_SEPARATOR = re.compile(r"\|\*\||;\*;")
#: These tell apart the series of one station and parameter, such as means and maxima.
_DETAILS = ("RTYPE", "TSPATH", "REXCHANGE", "CUNIT", "RTIMELVL", "CMW", "CNR", "RORPR")
_KEYWORD = re.compile(rf"(SANR|SNAME|CNAME|RINVAL|TZ|LAYOUT|{'|'.join(_DETAILS)})(.*)")
_OPENING = re.compile(
    rf"^#.*?(?:ZRXP|SANR|REXCHANGE|TSPATH|RINVAL).*?(?:{_SEPARATOR.pattern})", re.M
)


def read(source: Source) -> list[Block] | None:
    """A block for each series."""
    if not _OPENING.search(source.head[:5000]):
        return None
    series = _series(source)
    alike = positions([_identity(facts) for facts, _ in series])
    blocks = []
    for facts, cells in series:
        twins = [series[i][0] for i in alike[_identity(facts)]]
        differing = [k for k in _DETAILS if len({other.get(k) for other in twins}) > 1]
        site, parameter = _identity(facts)
        name = " ".join([parameter, *(facts.get(key, "") for key in differing)])
        code = facts.get("RINVAL", "").replace(",", ".")
        codes = (float(code) if re.fullmatch(r"-?\d+(\.\d*)?", code) else -777,)
        variable = measured_in(plain_unit(facts.get("CUNIT")), codes, parameter)
        variable = attrs.evolve(variable, words=(code,))
        dates = cells.dates or []
        zone = re.sub(r"^UTC0$", "UTC", facts.get("TZ", ""))
        dates = (zone and in_zones(dates, [zone] * len(dates))) or dates
        table = attrs.evolve(cells, columns={name: cells.columns["value"]}, dates=dates)
        blocks.append(Block(table, {name: variable}, site))
    return blocks


def _identity(facts: dict[str, str]) -> tuple[str | None, str]:
    site = facts.get("SANR") or facts.get("SNAME") or facts.get("REXCHANGE") or facts.get("TSPATH")
    return site, facts.get("CNAME") or "value"


def _series(source: Source) -> list[tuple[dict[str, str], Cells]]:
    lines, series = source.lines, []
    facts: dict[str, str] = {}
    # A line that opens with two marks is a comment.
    marked = [line[:1] == "#" and line[:2] != "##" for line in lines]
    for is_header, run in groupby(range(len(lines)), marked.__getitem__):
        at = list(run)
        if is_header:
            entries = (entry for i in at for entry in _SEPARATOR.split(lines[i][1:]))
            for found in filter(None, (_KEYWORD.match(entry.strip()) for entry in entries)):
                if found[1] in ("SANR", "REXCHANGE") and facts.get(found[1], found[2]) != found[2]:
                    facts = {}  # the series before had no values
                facts[found[1]] = found[2].strip()
            continue
        header = re.findall(r"\w+", facts.get("LAYOUT", "timestamp value").lower())
        if {"forecast", "member"} & set(header) or not {"timestamp", "value"} <= set(header):
            raise unknown_layout(f"it is ZRXP with the columns {', '.join(header)}")
        rows = [lines[i].split() for i in at]
        if cells := declared_table(rows, at[0] + 1, header, header.index("timestamp"), True):
            series.append((facts, cells))
            facts = {}
    return series
