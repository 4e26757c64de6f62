"""Compound events that have lost what their table carried, as they do in a CSV file.

No such event has all its values low. That leaves a sharp empty corner among the ranks, whose sides
are the levels that picked them.
"""

import attrs
import numpy as np

from tailmodels.core._caveats import note
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Floats
from tailmodels.records._inputs import Table
from tailmodels.records._sampling import Sampling

#: The rows that independent variables would put into a corner, if it is to count as empty.
_SURPRISE = 12
#: Its least share of all the empty area around it. Negative dependence leaves a half or less.
_SHARPNESS = 0.62

_RECOGNISED = note(
    "No row has all its values low, so the rows are taken for compound events with the default "
    "window. To keep the true window and the observed years, store such events as Parquet.",
    "assumption",
)


def with_picking(table: Table, sampling: Sampling) -> Sampling:
    """The sampling with the levels that picked the rows, if they show some that it lacks."""
    if sampling.source == "table" or sampling.any_above or sampling.kind in ("maxima", "series"):
        return sampling
    u = (ranks(table.values, "min") - 1) / table.n
    if (sides := _empty_corner(u)) is None:
        return sampling
    above = u >= sides - 1e-12
    least, most = table.values.min(axis=0), table.values.max(axis=0)
    picked = np.where(above, table.values, most).min(axis=0)
    levels = (picked + np.where(above, least, table.values).max(axis=0)) / 2
    return attrs.evolve(
        sampling,
        kind="peaks",
        any_above=tuple(levels.tolist()),
        caveats=(*sampling.caveats, _RECOGNISED),
    )


def _empty_corner(u: Floats) -> Floats | None:
    """The sides of the largest box at the origin that holds no row, if it is large and sharp."""
    (n, dim), clear = u.shape, False
    if (least := u.max(axis=1).min()) == 0 or n * least < _SURPRISE / dim:
        return None
    sides = np.full(dim, least)
    for j in range(dim):  # each column in turn, against the highest of the others
        others = np.delete(u / sides, j, axis=1).max(axis=1)
        own, lowest = _staircase(u[:, j], others)
        best = np.argmax(own * lowest ** (dim - 1))
        if own[best] * lowest[best] == 0:
            return None
        sides = np.where(np.arange(dim) == j, own[best], sides * lowest[best])
        clear = clear or _is_sharp(np.column_stack([u[:, j], others]))
    return sides if clear else None


def _is_sharp(pair: Floats) -> bool:
    """Whether two columns lack a large corner of low values, as negative dependence would not."""
    low, high = (_staircase(*(ranks(x, "min").T - 1) / len(pair)) for x in (pair, -pair))
    area, opposite = np.prod(low, axis=0).max(), np.prod(high, axis=0).max()
    around = np.diff(low[0], prepend=0) @ low[1]
    return bool(area > max(_SURPRISE / len(pair), _SHARPNESS * around, 2.5 * opposite))


def _staircase(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The widths and heights of the rectangles at the origin that hold no point."""
    order = np.argsort(x, kind="stable")
    return x[order[1:]], np.minimum.accumulate(y[order])[:-1]
