"""From the steps of a year, each with its own threshold, rate and excess, to the year's maximum."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._types import Floats, Ints, Value
from tailmodels.inference._curve_batch import CurveBatch
from tailmodels.inference._curves import LevelQuery, LevelResult
from tailmodels.inference._distributions import Tail, WeightedDistributions
from tailmodels.inference._levels import require_upper
from tailmodels.inference._likelihood import Posterior
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import distributions
from tailmodels.models.covariates._regression import parameters
from tailmodels.numerics._roots import solve_increasing

#: The most kinds of step that make a year: for the best estimates, and for each set of parameters.
_MOST_NODES, _FEW_NODES = 512, 48
#: The most rows that one question adds to a design matrix, if its years can do with fewer nodes.
_MOST_ROWS = 200_000


@attrs.frozen(eq=False)
class Maxima:
    """The distributions of the largest peak among kinds of step, which lie along the last axis."""

    margin: Margin
    thresholds: Value
    #: The mean number of peaks in the steps of each kind.
    counts: Floats
    excess: dict[str, Value]
    #: Whether the kinds are those of a single step, so that their counts are chances.
    is_one_step: bool = False

    def counts_above(self, x: Value) -> Floats:
        """The mean number of peaks above levels, for each kind of step."""
        over = np.maximum(np.asarray(x)[..., None] - self.thresholds, 0)
        return self.counts * distributions(self.margin, **self.excess).sf(over)

    def sf(self, x: Floats) -> Floats:
        count = self.counts_above(x).sum(axis=-1)
        return count if self.is_one_step else -np.expm1(-count)

    def isf(self, q: Floats) -> Floats:
        target = q if self.is_one_step else -np.log1p(-q)
        # If every kind of step passed with the same chance, each would have a level of its own.
        share = np.minimum(target / self.counts.sum(axis=-1), 1)
        own = self.thresholds + distributions(self.margin, **self.excess).isf(share[..., None])
        low, high, cases = own.min(axis=-1), own.max(axis=-1), self.counts.shape[:-1]
        if own.shape[-1] == 1 or not np.any(target):
            return high
        flat = self._each(
            lambda v: np.broadcast_to(v, self.counts.shape).reshape(-1, own.shape[-1])
        )

        def gap(t: Floats, case: Floats, low: Floats, high: Floats, target: Floats) -> Floats:
            some = flat._each(lambda v: v[case.astype(int)])
            count = some.counts_above(low + t * (high - low)).sum(axis=-1)
            return np.log(target / np.maximum(count, 1e-300))

        numbers = np.arange(len(flat.counts)).reshape(cases)
        t = solve_increasing(gap, 0.0, 1.0, numbers, low, high, target, tolerance=1e-10)
        return np.where(np.isfinite(high), low + t * (high - low), high)

    def _each(self, change: Callable[[Any], Floats]) -> Self:
        """With a change to every array."""
        thresholds, counts, *excess = (
            change(v) if np.ndim(v) else v
            for v in (self.thresholds, self.counts, *self.excess.values())
        )
        params = dict(zip(self.excess, excess, strict=True))
        return attrs.evolve(self, thresholds=thresholds, counts=counts, excess=params)


@attrs.frozen(eq=False)
class Nodes:
    """Kinds of step that stand for those of a year, in an order in which neighbours are alike."""

    #: Their positions among the steps or nodes from which they were chosen.
    at: Ints
    #: Each one's share of the year, and of the peaks above a high level.
    shares: Floats
    risks: Floats

    @classmethod
    def single(cls) -> "Nodes":
        """Those of a year whose steps are all alike."""
        return cls(np.zeros(1, int), np.ones(1), np.ones(1))

    @classmethod
    def of(cls, covariates: pd.DataFrame, risks: Floats, years: int) -> "Nodes":
        """From the covariates that a question of so many years leaves out, in every step."""
        if not covariates.shape[1]:
            return cls.single()
        by = list(covariates)
        kinds = covariates.reset_index(drop=True).groupby(by, observed=True).ngroup().to_numpy()
        at, shares = np.unique(kinds, return_index=True)[1], np.bincount(kinds) / len(kinds)
        risks = np.bincount(kinds, risks) / risks.sum()
        order = np.argsort(risks / shares) if len(by) > 1 else np.arange(len(at))
        count = int(np.clip(_MOST_ROWS // years, _FEW_NODES, _MOST_NODES))
        few = cls(at[order], shares[order], risks[order]).thinned(count)
        return attrs.evolve(few, at=at[order][few.at])

    def thinned(self, count: int) -> "Nodes":
        """One from each of at most ``count`` strata, which are narrow where the risk is high."""
        if len(self.at) <= count:
            return attrs.evolve(self, at=np.arange(len(self.at)))
        sizes = (self.shares + self.risks) / 2
        ends = np.cumsum(sizes)
        starts = np.unique(((ends - sizes / 2) * count).astype(int), return_index=True)[1]
        strata = np.add.reduceat(sizes, starts)
        at = np.searchsorted(ends, np.cumsum(strata) - strata / 2)
        shares, risks = (each[at] * strata / sizes[at] for each in (self.shares, self.risks))
        return Nodes(at, shares / shares.sum(), risks / risks.sum())


@attrs.frozen(eq=False)
class Years(CurveBatch):
    """Years that are each made of the same kinds of step, or single steps of those kinds."""

    #: Those of the threshold if it moves, of the rate, and of the excesses.
    regressions: tuple[Any, ...]
    #: The threshold, if it does not move.
    threshold: Value
    estimates: Mapping[str, Value]
    posterior: Callable[[], Posterior]
    #: Of the shape (years, nodes), and then that of a row.
    columns: dict[str, Floats]
    nodes: Nodes
    index: pd.Index
    is_one_step: bool = False

    def __len__(self) -> int:
        return len(self.index)

    def take(self, at: Ints) -> Self:
        columns = {name: matrix[at] for name, matrix in self.columns.items()}
        return attrs.evolve(self, columns=columns, index=self.index[at])

    def groups(self, query: LevelQuery) -> Iterable[Ints]:
        size = max(_FEW_NODES // len(self.nodes.at), 1)
        return np.array_split(np.arange(len(self)), -(-len(self) // size))

    def best(self) -> Maxima:
        return self._maxima(self.estimates, self.columns, self.nodes.shares)

    def weighted(self, query: LevelQuery) -> tuple[Floats, Maxima]:
        found, few = self.posterior(), self.nodes.thinned(_FEW_NODES)
        columns = {name: matrix[:, few.at] for name, matrix in self.columns.items()}
        return found.weights, self._maxima(found.values, columns, few.shares)

    def exceeded_once(self, risk: float, tail: Tail, with_error: bool) -> float:
        require_upper(tail, "A threshold model")
        # A life is one long year, with the steps of all.
        weights, years = self.weighted(LevelQuery(())) if with_error else (None, self.best())
        shape = years.counts.shape
        life: Any = years._each(lambda v: np.broadcast_to(v, shape).reshape(*shape[:-2], 1, -1))
        with np.errstate(all="ignore"):
            if weights is None:
                return life.isf(np.array([risk])).item()
            return WeightedDistributions.of(weights, life).predictive(np.array([risk])).item()

    def risks(self) -> Floats:
        """Where each year is one step of a record: its peaks above the record's 10-year level."""
        record = self.best()._each(lambda v: v[:, 0])
        record = attrs.evolve(record, counts=record.counts / len(self))
        return record.counts_above(record.isf(np.array([0.1]))[0])

    def answer(self, query: LevelQuery, *arguments: Any, **options: Any) -> LevelResult:
        require_upper(query.tail, "A threshold model")
        return super().answer(query, *arguments, **options)

    def caveats(self, result: LevelResult) -> Caveats:
        """A warning if a level owes much of its chance to steps whose threshold is above it."""
        best, levels = self.best(), result.levels
        counts = best.counts_above(levels)
        below = levels[..., None] <= best.thresholds + 1e-9 * abs(best.thresholds)
        if (doubtful := (counts * below).sum(axis=-1) > 0.2 * counts.sum(axis=-1)).any():
            yield warning(
                f"The level {levels[doubtful].max():g} is not above the threshold throughout, and "
                "the model says nothing below the threshold. Ask for a rarer level, or lower the "
                "threshold model's `quantile`.",
                "extrapolation",
            )

    def _maxima(
        self, unknowns: Mapping[str, Value], columns: dict[str, Floats], shares: Floats
    ) -> Maxima:
        params = parameters(self.regressions, unknowns, columns)
        # A constant has an axis for the sets of parameters, and needs one for the years too.
        params = {
            n: v[:, None] if np.ndim(v) and n not in columns else v for n, v in params.items()
        }
        *_, rate, excess = self.regressions
        counts = params.pop("rate") * shares / (rate.per_year if self.is_one_step else 1)
        sets = np.shape(next(iter(unknowns.values())))
        counts = np.broadcast_to(counts, (*sets, len(self), len(shares)))
        thresholds = params.pop("threshold", self.threshold)
        return Maxima(excess.margin, thresholds, counts, params, self.is_one_step)


def block_score(steps: Years, values: Floats) -> float:
    """Minus the quantile loss of each month's largest value, from years of one step each."""
    each, per_year = steps.best(), steps.regressions[-2].per_year
    length = min(max(round(per_year / 12), 1), len(values))
    # The last month is filled up with steps that cannot have a peak.
    at = np.arange(-(-len(values) // length) * length).reshape(-1, length)
    at, real = np.minimum(at, len(values) - 1), at < len(values)
    months = each._each(lambda v: v[at, 0])
    months = attrs.evolve(months, counts=months.counts * real / per_year)
    chances = length / per_year / np.array([[2], [10], [20], [50], [100]])
    over = values[at].max(axis=1) - months.isf(chances)
    return -float(np.maximum((1 - chances) * over, -chances * over).mean())
