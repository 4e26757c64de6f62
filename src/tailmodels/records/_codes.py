"""Numbers that stand for missing values: those declared, those in common use, and suspects."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tailmodels.core._caveats import Caveat, listing, warning
from tailmodels.core._types import Bools, Floats, Ints

#: Numbers in common use for a missing value.
USUAL_CODES = [-999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999, -32768]
#: These can be real, so they count only when they lie far from all other values.
LONE_CODES = [-9.99, -99, -99.9, -99.99, -99.999, -99.9999, -777, -7777, -888, -8888]
LONE_CODES += [999.9, 999.99, 9999, 9999.9, 99999, 999999]
_CODES = frozenset(USUAL_CODES + LONE_CODES)
_FEWEST = 5  # values, to judge another by


def _is_far(code: Any, least: Any, largest: Any) -> Any:
    """Whether a code is five times beyond all other values, and so hardly a real one."""
    return np.where(code < 0, code < 5 * least, code > 5 * largest)


def far_codes(values: Floats) -> Iterator[tuple[float, Ints]]:
    """Each known code that is the least or largest of some columns, and far beyond their others."""
    for extreme in (np.fmin, np.fmax) if len(values) >= _FEWEST else ():
        ends = extreme.reduce(values, axis=0)
        for code in sorted(_CODES.intersection(ends.tolist())):
            at = np.flatnonzero(ends == code)
            others = np.where(values[:, at] == code, np.nan, values[:, at])
            if (far := _is_far(code, np.fmin.reduce(others), np.fmax.reduce(others))).any():
                yield code, at[far]


def code_caveats(names: Sequence[Any], values: Floats) -> list[Caveat]:
    """A warning of each of the ``far_codes``."""
    found = []
    for code, at in far_codes(values):
        which = listing(repr(names[j]) for j in at)
        subject = f"Column {which} holds" if len(at) == 1 else f"Columns {which} hold"
        count = (values[:, at] == code).any(axis=1).sum()
        text = (
            f"{subject} {code:g} in {count} row{'s' * int(count != 1)}, far beyond the other "
            "values. If that is a code for a missing value, replace it by NaN."
        )
        found.append(warning(text, "missing"))
    return found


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
    real = distinct[~(masked | usual | lone)]
    far = _is_far(distinct, real.min(initial=0), real.max(initial=0))
    masked |= usual & far if declared is not None else usual | (lone & far & (len(real) > 0))
    kept, counts = distinct[~masked], counts[~masked]
    suspects = {*distinct[lone & far & ~masked & (len(real) >= _FEWEST)], *_suspects(kept, counts)}
    texts = (
        f"Column {name!r} holds {value:.10g} in {counts[kept == value].sum()} rows, unlike its "
        f"other values. If that is a code for a missing value, set missing=[{value:.10g}] "
        f"(--missing={value:.10g})."
        for value in sorted(suspects)
    )
    return np.isin(values, distinct[masked]), [warning(text, "missing") for text in texts]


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
