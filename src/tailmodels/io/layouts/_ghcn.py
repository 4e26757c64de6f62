"""GHCN-Daily: the .dly file with a line a month and element, and the CSV with a line a value.

Values are whole numbers, most in tenths of their unit. One with a quality flag failed a check.
"""

import calendar
import re
from collections.abc import Iterator

from tailmodels.core._caveats import Caveat
from tailmodels.core._errors import DataError
from tailmodels.io._blocks import Block, Rank, Variable
from tailmodels.io._source import Source
from tailmodels.io._table import Cells, Row

_MONTH = re.compile(
    r"([A-Z]{2}[\w-]{9})(\d{4})(0[1-9]|1[0-2])([A-Z][\w*#]{3})[ \d-]{4}\d", re.ASCII
)
_DAY = re.compile(r"([A-Z]{2}[\w-]{9}),(\d{8}),([A-Z]\w{3}),(-?\d+),.?,(.?),.?,\d*\s*$", re.ASCII)
_UNITS = [
    ("PRCP|EVAP|MDEV|MDPR|THIC|WESD|WESF", "mm", 10),
    ("SNOW|SNWD", "mm", 1),
    (r"TMAX|TMIN|TAVG|TAXN|TOBS|MDTN|MDTX|MNPN|MXPN|ADPT|AWBT|S[NX]\d\d", "°C", 10),
    ("AWND|WSF.", "m/s", 10),
]
_FAILED = "failed check"

#: A station and element, a line, and the dates, values and quality flags on that line.
_Record = tuple[tuple[str, str], int, Row, Row, str]


def read(source: Source) -> list[Block] | None:
    """A block for each station and element."""
    first, second, *_ = [*source.head[:1000].lstrip().split("\n"), ""]
    titled = first.startswith("ID,DATE,ELEMENT,")
    if not (_MONTH.match(first) or _DAY.match(second if titled else first)):
        return None
    series: dict[tuple[str, str], tuple[list[int], Row, Row, Row]] = {}
    for key, line, dates, values, flags in _records(source.lines):
        own = series.setdefault(key, ([], [], [], []))
        own[0].extend([line] * len(dates))
        own[1].extend(dates)
        own[2].extend(values)
        own[3].extend("" if source.keeps_flagged else flags)
    return [_element(site, name, *own) for (site, name), own in series.items()]


def _records(lines: list[str]) -> Iterator[_Record]:
    days = [f"{day:02}" for day in range(1, 32)]
    for number, line in enumerate(lines, 1):
        if (month := _MONTH.match(line)) and 266 <= len(line.rstrip()) <= 269:
            count = calendar.monthrange(int(month[2]), int(month[3]))[1]
            dates = [f"{month[2]}-{month[3]}-{day}" for day in days[:count]]
            values = [line[at : at + 5].strip() for at in range(21, 21 + 8 * count, 8)]
            yield (month[1], month[4]), number, dates, values, line.ljust(269)[27::8][:count]
        elif day := _DAY.match(line):
            yield (day[1], day[3]), number, [day[2]], [day[4]], day[5] or " "
        elif line.strip() and not line.startswith("ID,"):
            raise DataError(
                f"Line {number} of this GHCN-Daily file is damaged or cut short. Download the "
                "file again."
            )


def _element(site: str, name: str, lines: list[int], dates: Row, values: Row, flags: Row) -> Block:
    known = ((unit, divisor) for names, unit, divisor in _UNITS if re.fullmatch(names, name))
    unit, divisor = next(known, (None, 1))
    failed = {i: values[i] for i, flag in enumerate(flags) if flag != " "}
    for i in failed:
        values[i] = _FAILED
    caveats = []
    if failed:
        worst = max(failed, key=lambda i: _number(failed[i]))
        if _number(failed[worst]) > max(map(_number, set(values))):
            text = (
                f"The largest {name} of {site}, {_number(failed[worst]) / divisor:g} on "
                f"{dates[worst]}, failed a quality check and was left out. True extremes can fail "
                "too: look it up, and put it back if it is real."
            )
            caveats.append(Caveat(text, "outliers", "warning"))
    rank = Rank.FIRST if name == "PRCP" else Rank.FAILING_OTHERS
    variable = Variable(
        unit, rank, codes=(-9999,), words=(_FAILED,), divisor=divisor, caveats=tuple(caveats)
    )
    return Block(Cells({name: values}, lines, dates, True), {name: variable}, site)


def _number(cell: str) -> int:
    return int(cell) if re.fullmatch(r"-?[0-9]+", cell) else -9999
