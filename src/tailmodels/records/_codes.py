"""Numbers that stand for missing values: those declared, those in common use, and suspects."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tailmodels.core._caveats import caveat
from tailmodels.core._types import Floats, Ints
from tailmodels.records._inputs import LONE_CODES, USUAL_CODES

_FEWEST = 5  # distinct values, to judge another by


def is_code(
    name: str, values: Floats, declared: Sequence[float] | None, given: Sequence[float]
) -> NDArray[np.bool_]:
    """Where a column holds codes. Warns of a value that looks like one, but is kept.

    A file that has ``declared`` its codes is believed: only a usual code far from all other
    values is masked too. Those ``given`` by the user always are.
    """
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    masked = np.isin(distinct, [*(declared or ()), *given]) | (abs(distinct) >= 1e20)
    usual, lone = np.isin(distinct, USUAL_CODES), np.isin(distinct, LONE_CODES)
    real = distinct[~(masked | usual | lone)]
    far = (distinct < 5 * real.min(initial=0)) | (distinct > 5 * real.max(initial=0))
    masked |= usual & far if declared is not None else usual | (lone & far & (len(real) > 0))
    kept, counts = distinct[~masked], counts[~masked]
    suspects = {*distinct[lone & far & ~masked & (len(real) >= _FEWEST)], *_suspects(kept, counts)}
    for value in sorted(suspects):
        caveat(
            f"Column {name!r} holds {value:.10g} in {counts[kept == value].sum()} rows, unlike its "
            f"other values. If that is a code for a missing value, set missing=[{value:.10g}] "
            f"(--missing={value:.10g}).",
            kind="missing",
        )
    return np.isin(values, distinct[masked])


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
