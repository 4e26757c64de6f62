"""The four questions about levels at many places at once: sites, rows of covariates, durations."""

import abc
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, Self

import attrs
import numpy as np
from scipy import optimize

from tailmodels.core._resampling import run_tasks
from tailmodels.core._types import Floats, Ints, Value
from tailmodels.inference._laws import Family, Laws, Tail, signed
from tailmodels.inference._levels import Definition, period_of_chance
from tailmodels.numerics._importance import effective_size

LEVELS = ("return_level", "design_level", "low", "high")
INTERVAL = ("return_level", "low", "high")
#: Places or periods in one call, each of which meets some thousand laws.
_AT_ONCE = 128
#: Beyond this many places, each first gets fewer laws than a single fit has.
MANY = 1000
#: The largest ``_uncertainty`` that a rough design level may have. Quasi-random laws do better than
#: independent ones: within this, the error stayed under 2% in simulations.
_ROUGHEST = 0.05


@attrs.frozen
class Question:
    """Some of ``LEVELS`` at periods, or ``return_period`` alone at levels."""

    columns: tuple[str, ...]
    tail: Tail = "upper"
    level: float = 0.95
    definition: Definition = "annual"
    #: Whether few laws may do, since a place that they cover poorly is asked again.
    rough: bool = False

    @property
    def needs_error(self) -> bool:
        """Whether the estimates alone cannot answer."""
        return bool({"design_level", "low"} & set(self.columns))


class Places(abc.ABC):
    """The laws of a year's extreme at each of many places.

    A subclass says what its laws are. Their families take and give one column a place.
    """

    @abc.abstractmethod
    def __len__(self) -> int: ...

    @abc.abstractmethod
    def take(self, at: Ints) -> Self:
        """Only these places. It may be sent to a worker, so it holds no others' data."""

    @abc.abstractmethod
    def best(self) -> Any:
        """The laws at the estimates."""

    @abc.abstractmethod
    def weighted(self, question: Question) -> tuple[Floats, Any]:
        """The laws that the data allow, one a row, and their weights: shared, or by place."""

    def at_points(self, laws: Any, points: Ints) -> Family:
        """What ``best`` or ``weighted`` gave, if it changes with the number of the point asked."""
        return laws

    def groups(self, question: Question) -> Iterable[Ints]:
        """The places whose weighted laws are made at once."""
        return np.array_split(np.arange(len(self)), len(self) // _AT_ONCE + 1)

    def answer(
        self, question: Question, points: Floats, n_jobs: int | None = 1, progress: bool = False
    ) -> dict[str, Floats]:
        """Each column in the shape (k, places), for k periods or levels: shared, or by place."""
        points = np.broadcast_to(points.reshape(len(points), -1), (len(points), len(self)))
        found = {name: np.full(points.shape, np.nan) for name in question.columns}
        best = Laws.of(
            np.ones(1), self.at_points(self.best(), np.arange(len(points))[:, None]), question.tail
        )
        with np.errstate(all="ignore"):
            if "return_period" in found:
                periods = period_of_chance(
                    best.sf(signed(points, question.tail)), question.definition
                )
                return {"return_period": np.where(np.isnan(points), np.nan, periods)}
            levels = np.broadcast_to(signed(best.isf(1 / points), question.tail), points.shape)
        if question.needs_error:
            question = attrs.evolve(question, rough=len(self) > MANY)
            found |= _in_groups(self, question, points, n_jobs, progress)
        if "low" in found:
            found |= {
                "low": np.minimum(found["low"], levels),
                "high": np.maximum(found["high"], levels),
            }
        return found | {"return_level": levels.copy()} if "return_level" in found else found

    def exceeded_once(self, risk: float, tail: Tail, with_error: bool) -> float:
        """The level that some place passes with chance ``risk``. They share their parameters."""
        question = Question(("design_level",), tail)
        places = [self.take(at) for at in self.groups(question)]
        pairs = (p.weighted(question) if with_error else (np.ones(1), p.best()) for p in places)
        parts = [Laws.of(weights, family, tail) for weights, family in pairs]

        def gap(level: Value) -> float:
            # The product over the places comes before the mean over the parameters.
            spared = sum(
                np.log1p(-laws.sf(np.full(len(some), level))).sum(axis=1)
                for laws, some in zip(parts, places, strict=True)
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
    places: Places, question: Question, periods: Floats, n_jobs: int | None = 1, bar: bool = False
) -> dict[str, Floats]:
    """The design levels and the limits that are asked for."""
    groups = list(places.groups(question))
    tasks = [(places.take(at), question, periods[:, at]) for at in groups]
    found: dict[str, Floats] = defaultdict(lambda: np.full(periods.shape, np.nan))
    for at, part in zip(groups, run_tasks(_in_one_group, tasks, n_jobs, bar), strict=True):
        for name, values in part.items():
            found[name][:, at] = values
    return found


def _in_one_group(places: Places, question: Question, periods: Floats) -> dict[str, Floats]:
    (weights, family), tail = places.weighted(question), question.tail
    worth, parts = effective_size(weights) / len(weights), defaultdict(list)
    # Laws take one column a place, so a single place can take many periods at once.
    count = len(periods) if len(places) > 1 else len(periods) // _AT_ONCE + 1
    for points in np.array_split(np.arange(len(periods)), count):
        laws = Laws.of(weights, places.at_points(family, points), tail)
        chances = 1 / periods[points].ravel()
        if "design_level" in question.columns:
            parts["design_level"].append(signed(levels := laws.predictive(chances), tail))
            if question.rough and weights.ndim > 1:
                worth = np.where(_uncertainty(laws, levels) < _ROUGHEST, worth, 0)
        if "low" in question.columns:
            low, high = np.sort(signed(laws.interval(chances, question.level), tail), axis=0)
            parts["low"].append(low)
            parts["high"].append(high)
    found = {name: np.hstack(part).reshape(periods.shape) for name, part in parts.items()}
    # A place that these laws cover poorly gets a single fit's, and at last more, as that does.
    if weights.ndim > 1 and (question.rough or len(places) > 1):
        poor, exact = np.flatnonzero(~(worth >= 1 / 5)), attrs.evolve(question, rough=False)
        for at in [poor] if question.rough and len(poor) else poor[:, None]:
            for name, values in _in_groups(places.take(at), exact, periods[:, at]).items():
                found[name][:, at] = values
    return found


def _uncertainty(laws: Laws, levels: Floats) -> Floats:
    """The relative error of design levels, if their laws were drawn independently."""
    shares = np.nan_to_num(laws.weights * laws.sf(levels))
    slope = 0.01 / np.log(shares.sum(axis=0) / laws.chance(levels + 0.01 * abs(levels)))
    return slope / np.sqrt(effective_size(shares))
