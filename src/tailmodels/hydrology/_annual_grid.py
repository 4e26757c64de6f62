"""Annual extremes of a grid. A lazy one is tallied chunk by chunk, however it is cut."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from tailmodels.core._caveats import report
from tailmodels.core._errors import DataError
from tailmodels.core._summary import show
from tailmodels.core._types import Floats, Ints
from tailmodels.hydrology._annual_plan import LARGEST, LEAST, NOTHING, Plan, merged
from tailmodels.records._codes import refuse_codes
from tailmodels.records._containers import time_dimension, times_of
from tailmodels.records._grids import mark_annual, unpacker

_SMALL_CHUNK = 2_000_000  # values; smaller chunks are joined, as each costs a task and its tallies


def extremes_of_grid(grid: Any, settings: tuple[Any, ...]) -> Any:
    """The grid by year, without the years that its time axis leaves incomplete."""
    time = time_dimension(grid)
    if time is None:
        raise DataError(f"None of the grid's dimensions {grid.dims} holds dates. Assign them.")
    grid = grid.transpose(time, ...)
    unpack, lazy = unpacker(grid), grid.chunks is not None
    values = grid.data if lazy else grid.to_numpy().reshape(len(grid), -1)
    observed = np.ones(len(grid), bool)
    if not lazy:  # which shows the season, as a table does
        parts = np.array_split(values, values.size // _SMALL_CHUNK + 1)
        observed = np.concatenate([~np.isnan(unpack(part)).all(axis=1) for part in parts])
    plan = Plan.of(times_of(grid, time), observed, *settings)
    usable = ~np.isnan(plan.extremes(plan.whole(np.zeros((len(grid), 1))))[:, 0])
    report(plan.dropped(usable))
    cells = {dim: grid[dim].to_numpy() for dim in grid.dims[1:]}
    if lazy:
        tallies = _lazy_tallies(values, plan, unpack)
        finish = partial(_finish_block, plan=plan, cells=cells)
        extremes = tallies.map_blocks(finish, drop_axis=grid.ndim, meta=np.empty((0,) * grid.ndim))
    else:
        extremes = _finish(plan.whole(values, unpack), plan, cells)
    coords = {name: c for name, c in grid.coords.items() if time not in c.dims}
    coords["year"] = plan.years.labels.to_numpy()[usable]
    attrs = {key: grid.attrs[key] for key in ("units", "unit", "long_name") if key in grid.attrs}
    annual = type(grid)(extremes[usable], coords, ("year", *cells), grid.name, attrs)
    return mark_annual(annual, "upper" if plan.sign > 0 else "lower")


def _lazy_tallies(values: Any, plan: Plan, unpack: Any) -> Any:
    """By year, cell and tally. Only chunks that are neighbours in time are ever held together."""
    import dask.array as da

    steps, lead = plan.steps, min(plan.window, len(values)) - 1
    if not (np.diff(plan.order) > 0).all():
        values = values[plan.order]
    least = max(lead, _SMALL_CHUNK // int(np.prod(values.chunksize[1:])), 1)
    edges = [0]
    for end in np.cumsum(values.chunks[0]).tolist():
        if end == len(values) or min(end - edges[-1], len(values) - end) >= least:
            edges.append(end)
    edges = sorted(set(edges))
    values = values.rechunk({0: tuple(np.diff(edges).tolist())})
    # Each chunk gets the few rows before it, where `overlap` would copy the whole chunk.
    tails = [values[max(a - lead, 0) : max(a, 1)] for a in edges[:-1]] if lead else []
    years = [plan.years_between(steps[a], steps[b - 1]) for a, b in pairwise(edges)]
    parts = da.map_blocks(
        partial(_tally_block, plan=plan, steps=steps, edges=edges, unpack=unpack),
        values,
        da.concatenate(tails) if lead else None,
        chunks=(tuple(map(len, years)), *values.chunks[1:], (len(NOTHING),)),
        new_axis=values.ndim,
        meta=np.empty((0,) * (values.ndim + 1)),
    )
    of_part, whole = np.concatenate(years), []
    for year in range(len(plan.years.labels)):
        own = parts[slice(*np.searchsorted(of_part, [year, year + 1]).tolist())]
        if len(own):
            whole.append(da.reduction(own, merged, merged, 0, True, float, meta=parts._meta))
        else:
            whole.append(da.zeros_like(parts[:1]) + np.array(NOTHING))
    return da.concatenate(whole).rechunk({0: -1} | dict.fromkeys(range(1, values.ndim), "auto"))


def _tally_block(
    block: Any,
    tail: Any,
    *,
    plan: Plan,
    steps: Ints,
    edges: list[int],
    unpack: Any,
    block_id: Any = None,
) -> Floats:
    first, stop = edges[block_id[0] : block_id[0] + 2]
    rows = block.reshape(len(block), -1)
    before = tail.reshape(len(tail), -1) if first and tail is not None else rows[:0]
    tallies = plan.tallies(rows, before, steps[first - len(before) : stop], unpack)
    return tallies.reshape(len(tallies), *block.shape[1:], -1)


def _finish_block(
    tallies: Floats, *, plan: Plan, cells: dict[Any, Any], block_info: Any = None
) -> Floats:
    spans = block_info[0]["array-location"][1:-1]
    own = {dim: cells[dim][slice(*span)] for dim, span in zip(cells, spans, strict=True)}
    return _finish(tallies.reshape(len(tallies), -1, len(NOTHING)), plan, own)


def _finish(tallies: Floats, plan: Plan, cells: dict[Any, Any]) -> Floats:
    """The extremes on their grid, after the checks that a table gets."""
    shape = [len(labels) for labels in cells.values()]

    def name(cell: int) -> str:
        place = zip(cells.items(), np.unravel_index(cell, shape), strict=True)
        return f"({', '.join(f'{dim}={show(labels[i])}' for (dim, labels), i in place)})"

    ends = plan.sign * np.concatenate([tallies[..., LARGEST], tallies[..., LEAST]])
    refuse_codes(
        lambda cell: f"The cell {name(cell)}",
        np.where(np.isfinite(ends), ends, np.nan),
        "Mask it with the grid's method `where`.",
    )
    report(plan.caveats(tallies, name, "cells"))
    return plan.extremes(tallies).reshape(-1, *shape)
