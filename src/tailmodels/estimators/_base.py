"""The abstract tail estimator."""

from __future__ import annotations

import abc
import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, Caveats, gathering, note, report, warning
from tailmodels.core._component import Component, on_demand
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._ranks import TIES, has_heavy_ties, tie_at_threshold, tie_probability
from tailmodels.core._resampling import (
    bootstrap_rows,
    own_generator,
    percentile_interval,
    replicate,
)
from tailmodels.core._settings import check_count, check_probability, checked, one_of
from tailmodels.core._summary import Summary
from tailmodels.core._traits import Traits
from tailmodels.core._types import Data, Duration, Floats, Ints, RandomState, Value
from tailmodels.estimators._sample import TailSample
from tailmodels.estimators._threshold import find_plateau
from tailmodels.inference._serial import block_length, rows_in
from tailmodels.plotting._marks import COLOURS, finish, guide, line, log_axis, points
from tailmodels.plotting._panels import Plottable
from tailmodels.records._inputs import Table, as_sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SYMBOLS = {"chi": "χ", "chi_bar": "χ̄", "eta": "η"}
#: The chance that two rows are tied, where half of a column is one value.
_MOST_TIED = 0.25
_RANGES = {"chi": (0, 1), "chi_bar": (-1, 1), "eta": (0, 1)}


class Interval(NamedTuple):
    """The ends of a confidence interval."""

    low: float
    high: float


def _check_k(name: str, k: Any) -> None:
    if k != "plateau":
        check_count(name, k)


@attrs.define
class TailEstimator(Component, Plottable, abc.ABC):
    """An estimate of how variables behave in their joint tail.

    A subclass writes ``_estimate(self, sample, k)`` for a ``TailSample``, and may set ``measure``.

    Parameters
    ----------
    %(k)s
    %(which_tail)s
    %(ties)s
    %(bandwidth)s
    %(estimator_random_state)s

    Attributes
    ----------
    estimate_ : float
        The estimate of ``measure``.
    %(k_)s
    %(path_)s
    %(n_)s
    %(names_)s
    """

    k: int | str | None = attrs.field(default=None, validator=checked(_check_k, optional=True))
    tail: str = attrs.field(default="upper", validator=one_of("upper", "lower"))
    ties: str = attrs.field(default="average", validator=one_of(*TIES))
    bandwidth: float = attrs.field(default=0.005, kw_only=True)
    random_state: RandomState = attrs.field(default=None, kw_only=True)

    #: What is estimated: "chi", "chi_bar", "eta", or a name of the subclass's own.
    measure: ClassVar[str] = "chi"
    _columns: ClassVar[tuple[int, int | None]] = (2, 2)

    def fit(self, X: Data, y: None = None) -> Self:
        """Estimate from data with one column a variable.

        Parameters
        ----------
        %(rows)s
        %(y)s

        %(fitted)s
        """
        with self.fitting():
            self._conclude(self._set_estimate(X))
            if outside := self._range_note():
                text = f"The estimate of {self._quantity}, {self.estimate_:.3g}, is {outside}"
                report([note(f"{text}, which noise or bias can cause.", "edge")])
        return self

    @on_demand
    def path_(self) -> pd.Series:
        """The estimate at every k, and NaN where it is undefined."""
        if not self.traits.has_k:
            raise AttributeError(f"{type(self).__name__} has no k, and so no path.")
        sample = self._sample_
        largest = self._largest_k(sample)
        values = np.array(
            self._estimates(sample, np.arange(1, largest + 1)), dtype=float, copy=None
        )
        values[np.isinf(values)] = np.nan
        return pd.Series(
            values, pd.RangeIndex(1, largest + 1, name="k"), name=self.measure, copy=False
        )

    def confidence_interval(
        self,
        level: float = 0.95,
        *,
        n_resamples: int = 999,
        block_length: Duration | None = None,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> Interval:
        """A percentile bootstrap interval at the chosen k. It shows noise, not bias.

        Parameters
        ----------
        level : float
            The confidence level.
        n_resamples : int
            The number of replicates.
        block_length : int, str or timedelta, optional
            The length of the blocks that are resampled: rows, or a duration such as ``"10D"``. By
            default single rows, or for serial data blocks that span their dependence.
        random_state : int or numpy.random.Generator, optional
            The seed. By default the estimator's own.
        %(n_jobs)s
        %(progress)s

        Returns
        -------
        Interval
            A named tuple of ``low`` and ``high``.
        """
        self.require_fit()
        check_probability("level", level)
        rng = own_generator(self.random_state if random_state is None else random_state)
        if block_length is None:
            rows = self._default_block_length()
        else:
            rows = rows_in(block_length, self._labels)
        replicates = bootstrap([self], n_resamples, rows, rng, n_jobs, progress)
        report(interval_caveats(self, replicates[:, 0], level))
        return Interval(*percentile_interval(replicates[:, 0], level).tolist())

    def summary(self, *, details: bool = False) -> Summary:
        """The estimate with a 95% bootstrap interval, and every caveat.

        Parameters
        ----------
        %(details)s

        Returns
        -------
        %(summary)s
        """
        self.require_fit()
        seed = 0 if self.random_state is None else None
        count = 999 if self.traits.broadcasts and self.n_ <= 10_000 else 199
        with gathering() as caveats:
            low, high = self.confidence_interval(n_resamples=count, random_state=seed)
        row = {"estimate": self.estimate_, "low": low, "high": high}
        facts = {
            "Variables": ", ".join(map(str, self.names_)),
            "Tail": self.tail,
            "Observations used": self.n_,
            "Observations dropped": self.n_dropped_,
        }
        return Summary(
            type(self).__name__,
            facts=facts | ({"k": self.k_} if self.traits.has_k else {}),
            tables={
                "Estimate and 95% interval": pd.DataFrame(
                    row, pd.Index([self._quantity], name="measure")
                )
            },
            caveats=self.caveats_ + caveats + ([CHI_CAVEAT] if self.measure == "chi" else []),
            details=details,
        )

    @abc.abstractmethod
    def _estimate(self, sample: TailSample, k: Any) -> Value:
        """The estimate from the k most extreme values."""

    # What built-in estimators may override.

    @property
    def _quantity(self) -> str:
        return self.measure

    def _table(self, X: Data) -> Table:
        return as_sample(X, columns=self._columns)

    def _sample(self, values: Floats, rng: np.random.Generator | None) -> TailSample:
        return TailSample(values, self.ties, rng)

    def _largest_k(self, sample: TailSample) -> int:
        return sample.n - 1

    def _default_block_length(self) -> int:
        rows = block_length(self._data)
        if rows > 1:
            text = f"The rows are serially correlated, so the interval resamples blocks of {rows}."
            report([note(text, "serial")])
        return rows

    def _exceedance_count(self, n: Value) -> Value:
        """The k for which the estimate is a function of counts alone, or None."""
        return None

    def _from_counts(self, joint: Value, first: Value, second: Value, k: Value, n: Value) -> Value:
        """The estimate from the numbers of joint and of single exceedances."""
        raise NotImplementedError

    def _distance_scores(self, u: Floats) -> Floats | None:
        """Scores whose mean absolute difference fixes the estimate, if there are any."""
        return None

    def _from_distance(self, mean_distance: Floats) -> Floats:
        """The estimate from that mean."""
        raise NotImplementedError

    def _conclude(self, sample: TailSample) -> None:
        """Set further results, and warn of what makes the estimate doubtful."""
        self._require_defined()
        if self.traits.has_k:
            report(self._tie_caveats(sample, self.k_))
        else:
            self._require_few_ties(sample.values)
            if has_heavy_ties(sample.values):
                text = "Many values are tied. This estimate uses all ranks, so ties can inflate it."
                report([warning(text, "ties")])

    def _require_few_ties(self, values: Floats) -> None:
        if self.ties == "average" and tie_probability(values).max() > _MOST_TIED:
            raise NotApplicableError(
                f"{type(self).__name__} uses all ranks, but one value fills much of a column, as "
                "zeros do, and would pass for dependence. Use SecantEstimator, which looks only "
                "at the extremes, or ParametricEstimator."
            )

    # Shared machinery.

    def _set_estimate(self, X: Data) -> TailSample:
        """Set the estimate, and check nothing."""
        table = self._table(X)
        self._data = table.values if self.tail == "upper" else -table.values
        self.n_, self.n_dropped_, self.names_ = table.n, table.n_dropped, table.names
        self._labels = table.index
        self._ks = self._choose_ks(self._sample_)
        self.estimate_ = float(self._point_estimate(self._sample_))
        return self._sample_

    def _require_defined(self) -> None:
        if not np.isfinite(self.estimate_):
            raise NotApplicableError(
                f"{type(self).__name__} is undefined for these data"
                + (
                    f" at k = {self.k_}: too few points are jointly extreme. Raise `k`."
                    if self.traits.has_k
                    else "."
                )
            )

    def _tie_caveats(self, sample: TailSample, k: int) -> Caveats:
        for name, column in zip(self.names_, sample.values.T, strict=True):
            if tie := tie_at_threshold(column, k):
                above, tied = tie
                yield warning(
                    f"The threshold of {name!r} falls among {tied} tied values, so which values "
                    f"are its {k} most extreme is arbitrary. Only {above} lie beyond the tie.",
                    "ties",
                )

    def _from_format_1(self) -> None:
        super()._from_format_1()
        if self.is_fitted:
            self._labels = pd.RangeIndex(len(self._data))

    def _range_note(self) -> str:
        low, high = _RANGES.get(self._quantity, (-np.inf, np.inf))
        inside = low - 1e-9 <= self.estimate_ <= high + 1e-9
        return "" if inside else f"outside its range of {low} to {high}"

    @on_demand
    def _sample_(self) -> TailSample:
        rng = own_generator(self.random_state) if self.ties == "random" else None
        return self._sample(self._data, rng)

    def _choose_ks(self, sample: TailSample) -> tuple[Any, Any]:
        """The values of k whose estimates are averaged, and their weights."""
        if not self.traits.has_k:
            return None, None
        if self.k == "plateau":
            plateau = find_plateau(self.path_, self.bandwidth).index
            self.k_range_, self.k_ = (
                range(plateau[0], plateau[-1] + 1),
                int(plateau[len(plateau) // 2]),
            )
            half = int(self.bandwidth * (len(self.path_) + 1))
            weights = np.convolve(np.ones(len(plateau)), np.ones(2 * half + 1))
            return np.arange(plateau[0] - half, plateau[-1] + half + 1), weights / weights.sum()
        self.k_ = int(np.sqrt(sample.n) if self.k is None else self.k)
        if self.k_ > self._largest_k(sample):
            raise DataError(
                f"k = {self.k_} is too large for {sample.n} observations. "
                f"Choose `k` from 1 to {self._largest_k(sample)}."
            )
        return np.array([self.k_]), np.ones(1)

    def _estimates(self, sample: TailSample, ks: Ints) -> Floats:
        if self.traits.broadcasts:
            return self._estimate(sample, ks)
        return np.array([self._estimate(sample, int(k)) for k in ks], dtype=float)

    def _point_estimate(self, sample: TailSample) -> Value:
        ks, weights = self._ks
        return self._estimate(sample, None) if ks is None else self._estimates(sample, ks) @ weights

    def _overview(self) -> list[str]:
        return [kind for kind in ("path", "pickands") if kind in self.plot_kinds] or ["tail"]

    def _can_plot(self, kind: str) -> bool:
        return self.traits.has_k or kind != "path"

    def _plot_path(self, ax: Axes) -> None:
        line(ax, self.path_.index, self.path_, type(self).__name__)
        guide(ax, [1, len(self.path_)], [self.estimate_] * 2, f"Estimate, {self.estimate_:.3g}")
        if "k_range_" in vars(self):
            ax.axvspan(
                self.k_range_[0], self.k_range_[-1], color=COLOURS[1], alpha=0.2, label="Plateau"
            )
        else:
            points(ax, [self.k_], [self.estimate_], f"k = {self.k_}", style=1, s=50, zorder=3)
        log_axis(ax)
        symbol = SYMBOLS.get(self._quantity, self._quantity.replace("_", " "))
        finish(ax, "Estimate against k", "k, the number of extreme values", symbol)

    def _plot_tail(self, ax: Axes) -> None:
        self.require_fit()
        u = self._sample_.pseudo_observations
        scores = -np.log1p(-u)
        labels = [f"{name}, exponential score" for name in self.names_]
        x, x_label = (scores[:, 0], labels[0]) if len(labels) > 1 else (np.arange(len(u)), "Row")
        points(ax, x, scores[:, min(1, len(labels) - 1)], "Observations", style=0)
        title = f"{self._quantity.replace('_', ' ')} = {self.estimate_:.3g} ({self.tail} tail)"
        finish(ax, title, x_label, labels[min(1, len(labels) - 1)])


CHI_CAVEAT = Caveat(
    "Estimates of chi stay well above 0 for strongly correlated data even when the tails are "
    "independent (Serinaldi et al. 2015). TailClassTest decides between the two.",
    "assumption",
)


@attrs.define
class WholeSampleEstimator(TailEstimator):
    """The base of an estimator that uses all rows, and so has neither ``k_`` nor ``path_``.

    A subclass writes ``_estimate(self, sample, k)``, which receives a ``TailSample`` and None, and
    may set ``measure``. It gets ``fit``, the bootstrap interval, the summary and a plot.

    Parameters
    ----------
    %(no_k)s
    %(which_tail)s
    %(ties)s
    %(estimator_random_state)s

    Attributes
    ----------
    estimate_ : float
        The estimate of ``measure``.
    %(n_)s
    %(names_)s
    """

    k: None = attrs.field(default=None, kw_only=True, validator=one_of(None))
    tail: str = attrs.field(default="upper", kw_only=True, validator=one_of("upper", "lower"))
    ties: str = attrs.field(default="average", kw_only=True, validator=one_of(*TIES))
    bandwidth: float = attrs.field(default=0.0, init=False)

    traits = Traits(has_k=False)


def interval_caveats(estimator: TailEstimator, replicates: Floats, level: float) -> Caveats:
    """A warning if the replicates cannot give a good interval."""
    name, undefined = type(estimator).__name__, np.isnan(replicates).mean()
    if undefined > 0.1:
        text = f"{name} is undefined in {undefined:.0%} of resamples, so its interval is rough."
        yield warning(text, "small_sample")
    elif np.ptp(percentile_interval(replicates, level)) == 0:
        text = f"{name} does not vary between resamples, so its interval says nothing. Raise `k`."
        yield warning(text, "small_sample")


def bootstrap(
    estimators: Sequence[TailEstimator],
    n_resamples: int,
    block_length: int,
    rng: np.random.Generator,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Floats:
    """Replicates of estimators that were fitted to the same rows, one column each."""
    draw = functools.partial(_bootstrap_batch, estimators, block_length)
    return replicate(draw, n_resamples, estimators[0]._data.size, rng, n_jobs, progress)


def _bootstrap_batch(
    estimators: Sequence[TailEstimator], length: int, count: int, rng: np.random.Generator
) -> Floats:
    rows = bootstrap_rows(len(estimators[0]._data), count, length, rng)
    stacks: dict[Any, TailSample] = {}  # estimators that rank alike share the ranking
    results = np.empty((count, len(estimators)))
    for j, estimator in enumerate(estimators):
        if estimator.traits.broadcasts:
            key = (estimator.tail, estimator.ties, getattr(estimator, "block_size", 1))
            if key not in stacks:
                stacks[key] = estimator._sample(estimator._data[rows], rng)
            results[:, j] = estimator._point_estimate(stacks[key])
        else:
            results[:, j] = [_one_replicate(estimator, estimator._data[r], rng) for r in rows]
    return results


def _one_replicate(estimator: TailEstimator, values: Floats, rng: np.random.Generator) -> float:
    try:
        return float(estimator._point_estimate(estimator._sample(values, rng)))
    except DataError:
        return np.nan
