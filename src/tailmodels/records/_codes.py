"""Numbers that stand for missing values: those declared, those in common use, and suspects."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tailmodels.core._caveats import Caveat, listing, report, warning
from tailmodels.core._errors import DataError
from tailmodels.core._types import Bools, Floats, Ints

#: Numbers in common use for a missing value.
USUAL_CODES = [-999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999, -32768]
#: These can be real, so they count only when they lie far from all other values.
LONE_CODES = [-9.99, -9.999, -99, -99.9, -99.99, -99.999, -99.9999, -777, -7777, -888, -8888]
LONE_CODES += [999.9, 999.99, 9999, 9999.9, 99999, 999999]
#: Data that came through no reader may also hold these, and the fill values of binary formats.
_OTHER_CODES = [99.9, 99.99, 999, 7777, 8888, 9999.99, 99999.9, 9999999, 32767, 65535, -32767]
_CODES = np.array(sorted(USUAL_CODES + LONE_CODES + _OTHER_CODES), np.float32)
#: These are codes only where they recur, apart from values that are never negative.
_FLAGS = [-1, -2, -8, -9, -9.9]
_FILL = 1e19
_FEWEST = 5  # values, to judge another by


def _is_far(code: Any, least: Any, largest: Any) -> Any:
    """Whether a code is five times beyond all other values, and so hardly a real one."""
    return np.where(code < 0, code < 5 * least, code > 5 * largest)


def _could_be_codes(values: Floats) -> Bools:
    size = abs(values)
    single = np.where(size < _FILL, values, 0).astype(np.float32)  # as a grid may store them
    nearest = _CODES[np.searchsorted(_CODES[:-1], single)]
    return (single == nearest) | ((size >= _FILL) & (size < np.inf))


def far_codes(values: Floats) -> dict[int, Bools]:
    """By the number of its column, the rows in which a usual code lies far beyond all others.

    A code that recurs need not lie as far out, since an extreme is seldom repeated exactly.
    """
    if len(values) < _FEWEST:
        return {}
    ends = np.array([np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)])
    found = {}
    for j in np.flatnonzero(
        _could_be_codes(ends).any(axis=0) | (ends[0, :, None] == _FLAGS).any(axis=1)
    ).tolist():
        column = values[:, j]
        flagged = _flags(column)
        suspect = _could_be_codes(column)
        others = column[~suspect & ~flagged & np.isfinite(column)]
        if len(others) < 2 or abs(others).max() > _FILL / 1e4:
            continue
        least, largest = others.min(), others.max()
        codes, counts = np.unique(column[suspect], return_counts=True)
        gaps = np.where(codes < 0, least - codes, codes - largest)
        apart = gaps > np.where(counts > 1, 0.5, 4) * (largest - least)
        far = (gaps > 0) & (apart | _is_far(codes, least, largest))
        if (rows := flagged | np.isin(column, codes[far])).any():
            found[j] = rows
    return found


def _flags(column: Floats) -> Bools:
    """Where a small negative number recurs, well below values that are otherwise not negative."""
    flagged, others = np.isin(column, _FLAGS), np.unique(column[column >= 0])
    if flagged.sum() < 3 or len(others) < 4 * _FEWEST or (column[~flagged] < 0).any():
        return np.zeros(len(column), bool)
    return flagged & (others[0] - column[flagged].max() > 5 * np.median(np.diff(others[:11])))


def without_codes(names: Sequence[Any], values: Floats) -> Floats:
    """The columns with NaN for their ``far_codes``, each of which is reported."""
    if not (found := far_codes(values)):
        return values
    cleaned, rows_of = values.copy(order="K"), dict[float, dict[int, Bools]]()
    for j, rows in found.items():
        cleaned[rows, j] = np.nan
        for code in np.unique(values[rows, j]).tolist():
            rows_of.setdefault(code, {})[j] = values[:, j] == code
    for code, columns in sorted(rows_of.items()):
        which = listing(repr(names[j]) for j in columns)
        subject = f"Column {which} holds" if len(columns) == 1 else f"Columns {which} hold"
        count = int(np.any(list(columns.values()), axis=0).sum())
        text = (
            f"{subject} {code:.7g} in {count} row{'s' * (count != 1)}, far beyond the other "
            f"values, so it is taken as a code for a missing value. {_way_to_keep(code)}"
        )
        report([warning(text, "missing")])
    return cleaned


def refuse_codes(name_of: Callable[[int], str], values: Floats, cure: str) -> None:
    """Refuse ``far_codes`` where nothing can be left out. ``name_of`` words a column's number."""
    for j, rows in far_codes(values).items():
        code = float(values[rows, j][0])
        raise DataError(
            f"{name_of(j)} holds {code:.7g}, far beyond its other values, which is a code for a "
            f"missing value. {cure} {_way_to_keep(code)}"
        )


def _way_to_keep(code: float) -> str:
    if abs(code) >= _FILL:
        return "If it is real, use a larger unit."
    return f"If it is real, keep it by changing it slightly, as to {code * 1.0001:.7g}."


def find_codes(
    name: str, values: Floats, declared: Sequence[float] | None, given: Sequence[float]
) -> tuple[Bools, list[Caveat]]:
    """Where a file's column holds codes, and a warning of each value that only looks like one.

    A file that has ``declared`` its codes is believed: only a usual code far from all other
    values is masked too. Those ``given`` by the user always are.
    """
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    masked = np.isin(distinct, [*(declared or ()), *given]) | (abs(distinct) >= 1e20)
    usual, lone = np.isin(distinct, USUAL_CODES), np.isin(distinct, LONE_CODES)
    ends = [0, -1] if len(distinct) else []
    lone[ends] |= np.array([_is_nines(value) for value in distinct[ends]], bool)
    lone |= len(distinct) == 1 and _looks_like_a_code(distinct[0])
    real = distinct[~(masked | usual | lone)]
    far = _is_far(distinct, real.min(initial=0), real.max(initial=0))
    judged = len(real) > 0 or counts.sum() >= _FEWEST
    masked |= usual & far if declared is not None else usual | (lone & far & judged)
    kept, counts = distinct[~masked], counts[~masked]
    suspects = {*distinct[lone & far & ~masked & (len(real) >= _FEWEST)], *_suspects(kept, counts)}
    texts = (
        f"Column {name!r} holds {value:.10g} in {counts[kept == value].sum()} rows, unlike its "
        f"other values. If that is a code for a missing value, set missing=[{value:.10g}] "
        f"(--missing={value:.10g})."
        for value in sorted(suspects)
    )
    return np.isin(values, distinct[masked]), [warning(text, "missing") for text in texts]


def _is_nines(value: float) -> bool:
    return bool(re.fullmatch(r"-?9{3,}\.9+|-?9{4,}", f"{value:.12g}"))


def _suspects(distinct: Floats, counts: Ints) -> list[float]:
    """Values that repeat far outside the rest, and nines that repeat far more than others."""
    if len(distinct) <= _FEWEST:
        return []
    found = []
    for sign in (1, -1):
        ordered, repeats = (sign * distinct)[::sign], counts[::sign]
        # There may be a few codes at one end, as -1 and -2.
        for k in range(1, min(3, len(distinct) - _FEWEST) + 1):
            outer, rest = ordered[:k], ordered[k:]
            if repeats[:k].min() < 2:
                break
            gap = rest[0] - outer[-1]
            apart = gap > 5 * np.median(np.diff(rest[:11]))
            dry = rest[0] == 0 and repeats[k] == repeats.max()
            negative = (
                sign == 1 and outer[-1] < 0 <= rest[0] and (apart or dry or gap > rest[0] > 0)
            )
            nines = apart and repeats[:k].min() > 2 and all(map(_looks_like_a_code, outer))
            if gap > 3 * (rest[-1] - rest[0]) or negative or nines:
                found += list(sign * outer)
                break
    for i in np.flatnonzero(np.isin(distinct, [999, *LONE_CODES]) & (counts >= 5)).tolist():
        neighbours = np.delete(counts[max(i - 10, 0) : i + 11], min(i, 10))
        if counts[i] > 5 * neighbours.max():
            found.append(distinct[i])
    return found


def _looks_like_a_code(value: float) -> bool:
    return bool(
        re.fullmatch(
            r"9{2,}[89]?|8{3,}|7{3,}|3276[78]|65535", f"{abs(value):.10g}".replace(".", "")
        )
    )
