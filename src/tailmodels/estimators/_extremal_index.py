"""Estimators of the extremal index, the reciprocal of the mean size of a cluster."""

from __future__ import annotations

import abc
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

from tailmodels.core._caveats import note, report
from tailmodels.core._docs import share
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._settings import check_number, checked
from tailmodels.core._types import Data, Duration, Floats, Value
from tailmodels.estimators._base import WholeSampleEstimator
from tailmodels.estimators._sample import TailSample
from tailmodels.plotting._marks import finish, guide, line
from tailmodels.records._inputs import Table
from tailmodels.records._record import Record, as_record, cluster_starts
from tailmodels.records._timestep import check_duration, is_count

if TYPE_CHECKING:
    from matplotlib.axes import Axes

share("""
[index_settings]
tail : {"upper", "lower"}
    Whether clusters are of high or of low values.
k : None
    Not used: the threshold takes its place.
ties : str
    Not used, as the estimate needs no ranks.
random_state : int or Generator, optional
    The default seed of the bootstrap.

[index_results_]
estimate_ : float
    The extremal index, from 0 to 1. Its reciprocal is the mean size of a cluster, in steps.
threshold_ : float
    The threshold that was used.
n_exceedances_ : int
    The values beyond it.
n_, n_dropped_ : int
    The steps that were observed, and those that are missing.
""")


def intervals_index(values: Floats, threshold: float) -> float:
    """Ferro and Segers's estimate. Intervals count observed steps only."""
    intervals = np.diff(np.flatnonzero(values[~np.isnan(values)] > threshold)).astype(float)
    if not len(intervals):
        return np.nan
    if intervals.max() <= 2:
        return min(1.0, 2 * intervals.mean() ** 2 / np.mean(intervals**2))
    return min(1.0, 2 * np.mean(intervals - 1) ** 2 / np.mean((intervals - 1) * (intervals - 2)))


def runs_index(values: Floats, threshold: float, run_length: int) -> float:
    """Clusters over exceedances."""
    times = np.flatnonzero(values > threshold)
    return len(cluster_starts(times, run_length)) / len(times) if len(times) else np.nan


@attrs.define
class ExtremalIndexEstimator(WholeSampleEstimator):
    """The base of an estimator of the extremal index, from one series in time order.

    A subclass writes ``_index(self, values, threshold)``, where gaps are NaN and extremes are
    high. It gets a block bootstrap, a summary and a plot, and serves as the ``extremal_index`` of
    ``MarkovExceedanceModel``.

    Parameters
    ----------
    threshold : float, optional
        In the unit of the data. By default their 0.98 quantile.
    %(index_settings)s

    Attributes
    ----------
    %(index_results_)s

    Examples
    --------
    >>> class Upcrossings(ExtremalIndexEstimator):
    ...     def _index(self, values, threshold):
    ...         high = values > threshold
    ...         return np.sum(high[1:] & ~high[:-1]) / high.sum()
    >>> Upcrossings(threshold=1).fit([0, 2, 3, 0, 0, 4, 5, 0]).estimate_
    0.5
    """

    threshold: float | None = attrs.field(
        default=None, validator=checked(check_number, optional=True)
    )

    measure: ClassVar[str] = "extremal_index"

    @abc.abstractmethod
    def _index(self, values: Floats, threshold: float) -> float:
        """The estimate, from values that may hold NaN."""

    def _read(self, X: Data) -> Record:
        return as_record(X, needs_step=False)

    def _table(self, X: Data) -> Table:
        self._record = record = self._read(X)
        sign = 1 if self.tail == "upper" else -1
        default = sign * np.nanquantile(sign * record.values, 0.98)
        self.threshold_ = float(default if self.threshold is None else self.threshold)
        # Gaps stay in place, so that their neighbours are not taken for consecutive.
        return Table(record.values[:, None], [record.name], record.index, record.n_missing)

    def _estimate(self, sample: TailSample, k: Any) -> Value:
        return self._index(sample.values[:, 0], self._signed_threshold)

    @property
    def _signed_threshold(self) -> float:
        return self.threshold_ if self.tail == "upper" else -self.threshold_

    def _default_block_length(self) -> int:
        # Long enough to hold several exceedances, and short enough to leave many blocks.
        return int(min(20 * len(self._data) / self.n_exceedances_, max(len(self._data) // 10, 1)))

    def _conclude(self, sample: TailSample) -> None:
        self.n_ -= self.n_dropped_
        self.n_exceedances_ = int((sample.values > self._signed_threshold).sum())
        if self.n_exceedances_ < 2:
            raise NotApplicableError(
                f"Only {self.n_exceedances_} values pass the threshold {self.threshold_:g}; at "
                "least 2 are needed. Choose a less extreme `threshold`."
            )
        report(self._record.season_caveats())
        if self._record.n_gaps:
            text = f"{self._record.n_gaps} time steps are missing and are left out."
            report([note(text, "missing")])

    def _plot_tail(self, ax: Axes) -> None:
        self.require_fit()
        record = self._record
        line(ax, record.axis, record.values, "Record", linewidth=0.5)
        guide(ax, record.axis[[0, -1]], [self.threshold_] * 2, "Threshold")
        title = f"Extremal index = {self.estimate_:.3g} ({self.tail} tail)"
        finish(
            ax,
            title,
            "Date" if record.has_dates else "Day" if record.has_time else "Step",
            record.label,
        )


@attrs.define
class FerroSegersEstimator(ExtremalIndexEstimator):
    """The extremal index from the times between exceedances.

    Parameters
    ----------
    threshold : float, optional
        In the unit of the data. By default their 0.98 quantile.
    %(index_settings)s

    Attributes
    ----------
    %(index_results_)s

    References
    ----------
    Ferro and Segers (2003).
    """

    def _index(self, values: Floats, threshold: float) -> float:
        return intervals_index(values, threshold)


@attrs.define
class RunsEstimator(ExtremalIndexEstimator):
    """The extremal index as the number of clusters over that of exceedances.

    Parameters
    ----------
    threshold : float, optional
        In the unit of the data. By default their 0.98 quantile.
    run_length : int or duration
        This long without an exceedance ends a cluster: steps, or a duration such as ``"5D"``.
    %(index_settings)s

    Attributes
    ----------
    %(index_results_)s

    References
    ----------
    Smith and Weissman (1994).

    Examples
    --------
    >>> RunsEstimator(threshold=1, run_length=2).fit([2, 3, 0, 2, 0, 0, 4, 0]).estimate_
    0.5
    """

    run_length: Duration = attrs.field(default="5D", validator=checked(check_duration))

    def _read(self, X: Data) -> Record:
        record = as_record(X, needs_step=not is_count(self.run_length))
        report(record.run_caveats(self.run_length))
        return record

    def _index(self, values: Floats, threshold: float) -> float:
        return runs_index(values, threshold, self._record.steps(self.run_length, "run_length"))
