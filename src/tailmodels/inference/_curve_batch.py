"""The frequency curves of many sites, rows of covariates or durations, computed in groups."""

import abc
import functools
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, Self

import attrs
import numpy as np
from scipy import optimize

from tailmodels.core._resampling import run_tasks
from tailmodels.core._types import Floats, Ints, Value
from tailmodels.inference._curves import (
    DESIGN,
    PERIOD,
    Columns,
    FittedCurves,
    LevelQuery,
    LevelResult,
)
from tailmodels.inference._distributions import Family, Tail, WeightedDistributions, signed
from tailmodels.numerics._importance import effective_size

#: Sites or periods in one call, each of which meets some thousand sets of parameters.
_AT_ONCE = 128
#: Beyond this many sites, each first gets fewer sets of parameters than a single fit has.
MANY = 1000
#: The largest ``_uncertainty`` that a rough design level may have. Quasi-random sets do better than
#: independent ones: within this, the error stayed under 2% in simulations.
_ROUGHEST = 0.05


class CurveBatch(abc.ABC):
    """The distributions of a year's extreme at each of many sites, rows or durations.

    A subclass says what its distributions are. They take and give one column a site.
    """

    @abc.abstractmethod
    def __len__(self) -> int: ...

    @abc.abstractmethod
    def take(self, at: Ints) -> Self:
        """Only these sites. It may be sent to a worker, so it holds no others' data."""

    @abc.abstractmethod
    def best(self) -> Any:
        """The distributions at the estimates."""

    @abc.abstractmethod
    def weighted(self, query: LevelQuery) -> tuple[Floats, Any]:
        """Weights, shared or by site, and the distributions that the data allow, one a row."""

    def at_points(self, family: Any, points: Ints) -> Family:
        """What ``best`` or ``weighted`` gave, if it changes with the number of the point asked."""
        return family

    def groups(self, query: LevelQuery) -> Iterable[Ints]:
        """The sites whose weighted distributions are made at once."""
        return np.array_split(np.arange(len(self)), len(self) // _AT_ONCE + 1)

    def resolution(self) -> Value:
        """As for ``FittedCurves``."""
        return 0.0

    def curve_at(self, site: int, tail: Tail, count: int = 1) -> FittedCurves:
        """One site's curve, which will be asked at ``count`` points."""
        one, points = self.take(np.array([site])), np.arange(count)

        @functools.cache
        def weigh() -> WeightedDistributions:
            weights, family = one.weighted(LevelQuery(PERIOD, tail))
            return WeightedDistributions.of(weights, one.at_points(family, points), tail)

        return FittedCurves.of(one.at_points(one.best(), points), weigh, tail, one.resolution())

    def answer(
        self, query: LevelQuery, points: Floats, n_jobs: int | None = 1, progress: bool = False
    ) -> LevelResult:
        """Arrays of the shape (k, sites), for k periods or levels: shared, or by site."""
        points = np.broadcast_to(points.reshape(len(points), -1), (len(points), len(self)))
        best = self.at_points(self.best(), np.arange(len(points))[:, None])
        return FittedCurves.of(best, None, query.tail).answer(
            attrs.evolve(query, rough=len(self) > MANY and not query.asks_period),
            points,
            functools.partial(_in_groups, self, n_jobs=n_jobs, progress=progress),
        )

    def exceeded_once(self, risk: float, tail: Tail, with_error: bool) -> float:
        """The level that some row passes with chance ``risk``. They share their parameters."""
        query = LevelQuery(DESIGN, tail)
        groups = [self.take(at) for at in self.groups(query)]
        pairs = (p.weighted(query) if with_error else (np.ones(1), p.best()) for p in groups)
        parts = [WeightedDistributions.of(weights, family, tail) for weights, family in pairs]

        def gap(level: Value) -> float:
            # The product over the rows comes before the mean over the parameters.
            spared = sum(
                np.log1p(-laws.sf(np.full(len(some), level))).sum(axis=1)
                for laws, some in zip(parts, groups, strict=True)
            )
            known = ~np.isnan(spared)
            return risk - np.average(-np.expm1(spared)[known], weights=parts[0].weights[known])

        with np.errstate(all="ignore"):
            low, high = (
                max(laws.quantiles(np.array([chance]), [0.5]).max() for laws in parts)
                for chance in ((1 + risk) / 2, -np.expm1(np.log1p(-risk) / len(self)) / 2)
            )
            for _ in range(200):
                short, beyond = gap(high) < 0, gap(low) > 0
                if not (short or beyond):
                    root = optimize.brentq(gap, low, high, xtol=1e-12 * (high - low))
                    return float(signed(root, tail))
                low, high = low - beyond * (high - low), high + short * (high - low)
        return np.inf if tail == "upper" else -np.inf


def _in_groups(
    batch: CurveBatch, query: LevelQuery, at: Floats, n_jobs: int | None = 1, progress: bool = False
) -> Columns:
    """``FrequencyCurves.with_error`` at every site."""
    groups = list(batch.groups(query))
    tasks = [(batch.take(sites), query, at[:, sites]) for sites in groups]
    found: Columns = defaultdict(lambda: np.full(at.shape, np.nan))
    for sites, part in zip(groups, run_tasks(_in_one_group, tasks, n_jobs, progress), strict=True):
        for name, values in part.items():
            found[name][:, sites] = values
    return found


@np.errstate(all="ignore")
def _in_one_group(batch: CurveBatch, query: LevelQuery, at: Floats) -> Columns:
    (weights, family), best, tail = batch.weighted(query), batch.best(), query.tail
    worth, parts = effective_size(weights) / len(weights), []
    # Distributions take one column a site, so a single site can take many points at once.
    count = len(at) if len(batch) > 1 else len(at) // _AT_ONCE + 1
    for points in np.array_split(np.arange(len(at)), count):
        weigh = functools.partial(
            WeightedDistributions.of, weights, batch.at_points(family, points), tail
        )
        curves = FittedCurves.of(batch.at_points(best, points), weigh, tail, batch.resolution())
        parts.append(part := curves.with_error(query, at[points].ravel()))
        if query.rough and weights.ndim > 1 and "design_level" in part:
            worth = np.where(_uncertainty(weigh(), part["design_level"]) < _ROUGHEST, worth, 0)
    found = {name: np.hstack([part[name] for part in parts]).reshape(at.shape) for name in parts[0]}
    # A site that these sets cover poorly gets a single fit's, and at last more, as that does.
    if weights.ndim > 1 and (query.rough or len(batch) > 1):
        poor, exact = np.flatnonzero(~(worth >= 1 / 5)), attrs.evolve(query, rough=False)
        for sites in [poor] if query.rough and len(poor) else poor[:, None]:
            for name, values in _in_groups(batch.take(sites), exact, at[:, sites]).items():
                found[name][:, sites] = values
    return found


def _uncertainty(laws: WeightedDistributions, levels: Floats) -> Floats:
    """The relative error of design levels, if their sets of parameters were drawn independently."""
    shares = np.nan_to_num(laws.weights * laws.sf(levels))
    slope = 0.01 / np.log(shares.sum(axis=0) / laws.chance(levels + 0.01 * abs(levels)))
    return slope / np.sqrt(effective_size(shares))
