"""Seeded work in batches: bounded in memory, and the same for any number of workers."""

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from tailmodels.core._caveats import gathered
from tailmodels.core._settings import check_count, check_probability
from tailmodels.core._types import Floats, Ints, RandomState

T = TypeVar("T")

#: Numbers in one batch: enough to hide Python's overhead, and few enough to stay in the cache.
BATCH_VALUES = 2**15


def own_generator(random_state: RandomState) -> np.random.Generator:
    """A generator from a constructor's ``random_state``, which must itself stay as it is."""
    return np.random.default_rng(copy.deepcopy(random_state))


def new_seed(rng: np.random.Generator) -> int:
    """A seed for a part of a larger piece of work."""
    return int(rng.integers(2**63))


def run_tasks(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None = None,
    progress: bool = False,
) -> list[T]:
    """``function(*task)`` for every task, in order, on joblib's active backend."""
    results: Iterable[T]
    if n_jobs == 1 or len(tasks) < 2:
        results = (_quietly(function, *task) for task in tasks)
    else:
        import joblib

        streams = joblib.parallel.get_active_backend()[0].supports_return_generator
        parallel = joblib.Parallel(n_jobs=n_jobs, return_as="generator" if streams else "list")
        results = parallel(joblib.delayed(_quietly)(function, *task) for task in tasks)
    if progress:
        from tqdm.auto import tqdm

        results = tqdm(results, total=len(tasks), leave=False, unit="batch")
    return list(results)


def replicate(
    draw: Callable[[int, np.random.Generator], Floats],
    n_resamples: int,
    size: int,
    rng: np.random.Generator,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Floats:
    """Stack ``draw(count, rng)`` over batches, where one replicate holds ``size`` numbers."""
    check_count("n_resamples", n_resamples)
    batch = max(1, BATCH_VALUES // size)
    counts = [min(batch, n_resamples - start) for start in range(0, n_resamples, batch)]
    seed = new_seed(rng)
    # Neighbouring batches share a task, so that workers spend their time on arithmetic.
    groups = np.array_split(np.arange(len(counts)), min(len(counts), 32))
    tasks = [(draw, seed, [(int(i), counts[i]) for i in group]) for group in groups]
    return np.concatenate(run_tasks(_draw_batches, tasks, n_jobs, progress))


def bootstrap_rows(n: int, count: int, block_length: int, rng: np.random.Generator) -> Ints:
    """Row numbers of ``count`` resamples, made of blocks that wrap around the record's end."""
    check_count("block_length", block_length)
    if block_length > max(n // 2, 1):
        raise ValueError(f"`block_length` must be at most half of the {n} rows.")
    starts = rng.integers(n, size=(count, -(-n // block_length), 1))
    return ((starts + np.arange(block_length)) % n).reshape(count, -1)[:, :n]


def percentile_interval(replicates: Floats, level: float) -> Floats:
    """The lower and upper percentiles along the first axis, ignoring undefined replicates."""
    check_probability("level", level)
    ordered = np.sort(replicates, axis=0)
    defined = (~np.isnan(ordered)).sum(axis=0, keepdims=True)
    lower = np.maximum(np.floor((defined + 1) * (1 - level) / 2 + 1e-9).astype(int) - 1, 0)
    positions = np.concatenate([lower, np.maximum(defined - 1 - lower, 0)])
    return np.take_along_axis(ordered, positions, axis=0)


def upper_pvalue(statistic: float, replicates: Floats) -> float:
    """The share of replicates at least as large, counting the data as one of them."""
    at_least = ~(replicates < statistic - 1e-12 * abs(statistic))  # undefined ones count too
    return float((at_least.sum() + 1) / (len(replicates) + 1))


def verdict(pvalue: float) -> str:
    """What a p-value says, as a sentence."""
    if pvalue <= 0.05:
        return f"The null hypothesis is rejected at the 5% level (p = {pvalue:.3g})."
    return (
        f"The null hypothesis is not rejected at the 5% level (p = {pvalue:.3g}), "
        "which does not show that it holds."
    )


def _draw_batches(
    draw: Callable[[int, np.random.Generator], Floats], seed: int, batches: list[tuple[int, int]]
) -> Floats:
    return np.concatenate([draw(count, np.random.default_rng([seed, i])) for i, count in batches])


def _quietly(function: Callable[..., T], *arguments: Any) -> T:
    """Caveats about a replicate say nothing about the user's data."""
    # Freeing one large block makes glibc keep its heap. A new worker would otherwise hand every
    # temporary back to the system, and spend half of its time on page faults.
    np.empty(2**21)
    with np.errstate(all="ignore"):
        return gathered(function, *arguments)[0]
