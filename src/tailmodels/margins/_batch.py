"""Many samples of one family at once: their estimates, and the laws that they allow.

A stack has one sample a row, with NaN for a missing value.
"""

from collections.abc import Iterable, Iterator
from typing import Self

import attrs
import numpy as np

from tailmodels.core._types import Bools, Floats, Ints, Value
from tailmodels.inference._places import Places, Question
from tailmodels.margins._base import Margin
from tailmodels.margins._fitting import axes_for, likelihood
from tailmodels.margins._interface import Members, contradicts_largest, has_low_outliers, members
from tailmodels.margins._observations import Observations
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._newton import climb

#: A shorter sample may have several optima, among which only a search of its own can choose.
_FEWEST = 15
#: A longer one gains nothing from company.
_MOST = 400
_VALUES_AT_ONCE = 2**15
_VALUES_A_POSTERIOR = 500  # each is met by some thousand sets of parameters
#: Beyond this many samples, fewer sets of parameters than a single fit's halve the wait.
_MANY, _FEWER_SETS = 2000, 1024


@attrs.frozen(eq=False)
class Stack(Places):
    """The laws that each sample allows. They are those of a single fit, unless there are many."""

    margin: Margin
    values: Floats
    estimates: dict[str, Floats]
    #: The number of samples in the whole work, of which these may be a part.
    total: int

    def __len__(self) -> int:
        return len(self.values)

    def take(self, at: Ints) -> Self:
        estimates = {name: values[at] for name, values in self.estimates.items()}
        return attrs.evolve(self, values=self.values[at], estimates=estimates)

    def best(self) -> Members:
        return members(self.margin, **self.estimates)

    def groups(self, question: Question) -> Iterable[Ints]:
        return (rows for rows, _ in by_size(self.values, _VALUES_A_POSTERIOR))

    def weighted(self, question: Question) -> tuple[Floats, Members]:
        ((_, x),) = by_size(self.values, self.values.size)
        count = _FEWER_SETS if self.total > _MANY and len(x) > 1 else None
        problem = likelihood(self.margin, Observations(x), _searches(self.margin, x)[0])
        posterior = problem.posterior(self.estimates, count)
        return posterior.weights, members(self.margin, **posterior.values)


def can_batch(margin: Margin) -> bool:
    """Whether ``fit_stack`` can stand in for this margin's ``fit``."""
    built_in = margin._is_trusted and margin.traits.broadcasts
    return built_in and bool(margin.free_params) and margin.censor_below is None


def takes_arrays(margin: Margin) -> bool:
    """Whether a fitted margin's formula runs with arrays of parameters, as ``if`` does not."""
    arrays = {name: np.full(2, margin.params[name]) for name in margin.free_params}
    try:
        margin._cdf(margin._x[:2], **margin.fixed_params, **arrays)
    except (ValueError, TypeError):
        return False
    return True


def by_size(stack: Floats, values: int) -> Iterator[tuple[Ints, Floats]]:
    """Row numbers and their sorted samples, all of one size, about ``values`` values at a time."""
    sizes = (~np.isnan(stack)).sum(axis=1)
    for size in np.unique(sizes[sizes > 0]):
        rows, step = np.flatnonzero(sizes == size), max(values // size, 1)
        for start in range(0, len(rows), step):
            some = rows[start : start + step]
            yield some, np.sort(stack[some], axis=1)[:, :size]


def fit_stack(margin: Margin, stack: Floats) -> tuple[dict[str, Floats], Floats]:
    """The estimates and the log-likelihood of each row.

    The log-likelihood is NaN for a row that needs a fit of its own, because that might fail, warn
    or find another optimum.
    """
    estimates = np.full((len(stack), len(margin.free_params)), np.nan)
    loglik = np.full(len(stack), np.nan)
    with np.errstate(all="ignore"):
        for rows, x in by_size(stack, _VALUES_AT_ONCE):
            if not _FEWEST <= x.shape[1] <= _MOST:
                continue
            plain = np.isfinite(x).all(axis=1) & ((np.diff(x) > 0).mean(axis=1) > 0.2)
            plain &= ~has_low_outliers(x)
            if plain.any():
                estimates[rows[plain]], loglik[rows[plain]] = _fit_sorted(margin, x[plain])
    return dict(zip(margin.free_params, estimates.T, strict=True)), loglik


def _fit_sorted(margin: Margin, x: Floats) -> tuple[Floats, Floats]:
    direct = margin._from_moments(x)
    start = np.full((len(x), len(margin.free_params)), np.nan)
    if direct is not None:
        start = np.column_stack([direct[name] for name in margin.free_params])
    found, sound = start, np.full(len(x), direct is not None)
    if margin.method == "ml":
        found, sound = _most_likely(margin, x, start)
    laws = _at(margin, found)
    loglik = laws.logpdf(x).sum(axis=1)
    sound &= np.isfinite(loglik) & ~contradicts_largest(laws, x)
    if "shape" in margin.free_params:  # beyond this a fit warns
        sound &= abs(found[:, margin.free_params.index("shape")]) < 0.5
    return found, np.where(sound, loglik, np.nan)


def _most_likely(margin: Margin, x: Floats, start: Floats) -> tuple[Floats, Bools]:
    """Newton's method from the moment estimates, or from the family's own starts."""
    free = margin.free_params
    lost = np.flatnonzero(~np.isfinite(_at(margin, start).logpdf(x).sum(axis=1)))
    if len(lost):
        starts = _searches(margin, x[lost])[1]
        heights = _at(margin, starts).logpdf(x[lost]).sum(axis=-1)
        start[lost] = starts[np.nan_to_num(heights, nan=-np.inf).argmax(axis=0), range(len(lost))]
    found, sound = start.copy(), np.zeros(len(x), bool)
    rows = np.flatnonzero(np.isfinite(start).all(axis=1))
    # Most rows need four steps. The others go on without them.
    for steps in (4, 4, 30):
        if not len(rows):
            break
        params = margin.fixed_params | {n: found[rows, j] for j, n in enumerate(free)}
        units = {"loc": (params["scale"], params.get("loc")), "scale": (params["scale"], 0.0)}
        problem = likelihood(margin, Observations(x[rows]), axes_for(margin, **units))
        (low, high), z = problem.box(), problem.coordinates(found[rows])
        z, converged = climb(problem.heights, z, low, high, steps=steps)
        found[rows] = np.column_stack(list(problem.values(z).values()))
        sound[rows] = converged & ((z > low + 1e-3) & (z < high - 1e-3)).all(axis=1)
        rows = rows[~converged]
    return found, sound


def _searches(margin: Margin, x: Floats) -> tuple[dict[str, Axis], Floats]:
    """Each row's own axes, joined, and its starts in the shape (starts, rows, parameters)."""
    searches = [margin._search(row) for row in x]
    axes = {
        name: attrs.evolve(
            axis,
            unit=_shared([own[name].unit for own, _ in searches]),
            centre=_shared([own[name].centre for own, _ in searches]),
        )
        for name, axis in searches[0][0].items()
    }
    starts = [[[start[name] for name in axes] for start in starts] for _, starts in searches]
    return axes, np.array(starts, dtype=float).transpose(1, 0, 2)


def _shared(values: list[float]) -> Value:
    return values[0] if len(set(values)) == 1 else np.array(values)


def _at(margin: Margin, values: Floats) -> Members:
    return members(margin, **{n: values[..., j, None] for j, n in enumerate(margin.free_params)})
