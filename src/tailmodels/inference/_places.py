"""The four questions about levels at many places at once: sites, rows of covariates, durations."""

import abc
from collections.abc import Iterable
from typing import Self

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


@attrs.frozen
class Question:
    """Some of ``LEVELS`` at periods, or ``return_period`` alone at levels."""

    columns: tuple[str, ...]
    tail: Tail = "upper"
    level: float = 0.95
    definition: Definition = "annual"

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
    def best(self) -> Family:
        """The laws at the estimates."""

    @abc.abstractmethod
    def weighted(self, question: Question) -> tuple[Floats, Family]:
        """The laws that the data allow, one a row, and their weights: shared, or by place."""

    def groups(self, question: Question) -> Iterable[Ints]:
        """The places whose weighted laws are made at once."""
        return np.array_split(np.arange(len(self)), len(self) // _AT_ONCE + 1)

    def answer(
        self, question: Question, points: Floats, n_jobs: int | None = 1, progress: bool = False
    ) -> dict[str, Floats]:
        """Each column in the shape (k, places), for k periods or levels: shared, or by place."""
        points = np.broadcast_to(points.reshape(len(points), -1), (len(points), len(self)))
        found = {name: np.full(points.shape, np.nan) for name in question.columns}
        best = Laws.of(np.ones(1), self.best(), question.tail)
        with np.errstate(all="ignore"):
            if "return_period" in found:
                periods = period_of_chance(
                    best.sf(signed(points, question.tail)), question.definition
                )
                return {"return_period": np.where(np.isnan(points), np.nan, periods)}
            levels = np.broadcast_to(signed(best.isf(1 / points), question.tail), points.shape)
        if question.needs_error:
            groups = list(self.groups(question))
            tasks = [(self.take(at), question, points[:, at]) for at in groups]
            for at, part in zip(
                groups, run_tasks(_with_error, tasks, n_jobs, progress), strict=True
            ):
                for name, values in part.items():
                    found[name][:, at] = values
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


def _with_error(places: Places, question: Question, periods: Floats) -> dict[str, Floats]:
    """The design levels and the limits that are asked for, at one group of places."""
    weights, family = places.weighted(question)
    laws = Laws.of(weights, family, question.tail)
    # Laws take one column a place, so a single place can take many periods at once.
    chances = 1 / periods
    rows = (
        chances if len(places) > 1 else np.array_split(chances[:, 0], len(chances) // _AT_ONCE + 1)
    )
    found = {}
    if "design_level" in question.columns:
        found["design_level"] = signed(np.hstack([laws.predictive(q) for q in rows]), question.tail)
    if "low" in question.columns:
        limits = np.hstack([laws.interval(q, question.level) for q in rows])
        found["low"], found["high"] = np.sort(signed(limits, question.tail), axis=0)
    found = {name: values.reshape(periods.shape) for name, values in found.items()}
    # A place whose posterior these laws cover poorly gets more of them alone, as a single fit does.
    if weights.ndim > 1 and len(places) > 1:
        for at in np.flatnonzero(~(effective_size(weights) >= len(weights) / 5))[:, None]:
            for name, values in _with_error(places.take(at), question, periods[:, at]).items():
                found[name][:, at] = values
    return found
