"""A short record helped by longer ones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, gathered, report, warning
from tailmodels.core._component import Component
from tailmodels.core._errors import DataError
from tailmodels.core._merging import merged
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats
from tailmodels.inference._curves import FrequencyCurves, LevelResult
from tailmodels.inference._distributions import Tail
from tailmodels.inference._levels import Levels, require_upper
from tailmodels.models.threshold import _plots, _summary
from tailmodels.models.threshold._base import ThresholdModel
from tailmodels.models.threshold._corrected import CorrectedLevels
from tailmodels.models.threshold._levels import PosteriorLevels
from tailmodels.models.threshold._neighbours import PERIODS, Evidence, base_level, evidence_of
from tailmodels.models.threshold._peaks import PeaksOverThreshold
from tailmodels.models.threshold._score import level_score
from tailmodels.plotting._marks import finish, line
from tailmodels.plotting._panels import Plottable
from tailmodels.records._containers import as_pandas
from tailmodels.records._inputs import as_numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A neighbour's weight is this power of its correlation, so the best few decide.
_FAVOUR = 4
#: Five years of a real river seldom need a larger correction.
_LARGEST_FACTOR = 2.5
_COLUMNS = ["correlation", "shared_years", "years", "ratio", "weight", "left_out"]


@attrs.define
class ExtendedRecordModel(Component, Levels, Plottable):
    """The levels of a short record, corrected by longer records nearby.

    If the neighbours' floods were small in the years that the river was gauged, so probably were
    the river's. Its levels are scaled by each neighbour's ratio of its level from all years to that
    from the shared years, as far as their floods are correlated. The design level and the interval
    move closer to the best estimate by the share of its error that this explains.

    Parameters
    ----------
    model : ThresholdModel, optional
        The model of the river's own record. By default ``PeaksOverThreshold()``.

    Attributes
    ----------
    model_ : ThresholdModel
        The fit to the river's own record.
    neighbours_ : pandas.DataFrame
        For each neighbour: the ``correlation`` of its floods with the river's, its
        ``shared_years`` and ``years``, the ``ratio`` of its 50-year levels, its ``weight``, and
        the reason why it was ``left_out``, if it was.
    explained_ : float
        The share of the error variance that the neighbours are taken to remove.
    n_, n_dropped_ : int
        The river's observed and missing steps.

    References
    ----------
    Matalas and Jacobs (1964), for the idea of extending a record by a correlated one.

    Examples
    --------
    >>> from tailmodels.datasets import simulated_flow
    >>> long = simulated_flow(40)
    >>> model = ExtendedRecordModel().fit(2 * long["1990":"1997"], long)
    >>> model.neighbours_["weight"].tolist()
    [1.0]
    """

    model: ThresholdModel | None = None

    def fit(self, flow: Data, neighbours: Data) -> Self:
        """Fit the river, and compare it with each neighbour.

        Parameters
        ----------
        flow : Series
            The short record, with dates.
        neighbours : DataFrame, Series, or a list or dict of Series
            Longer records with dates, in any unit. One that cannot help is left out and named.

        %(fitted)s
        """
        with self.fitting():
            # Which of its caveats matter is known only once the neighbours are.
            self.model_ = gathered((self.model or PeaksOverThreshold()).clone().fit, flow)[0]
            if not (self.model_._has_record and self.model_._record.has_dates):
                raise DataError("To be compared with neighbours, `flow` must be a dated record.")
            self.n_, self.n_dropped_ = self.model_.n_, self.model_.n_dropped_
            found, heard, refused = {}, {}, {}
            for name, series in (named := _by_name(neighbours)).items():
                try:
                    found[name], heard[name] = gathered(evidence_of, series, self.model_)
                except DataError as error:
                    refused[name] = str(error).rstrip(".")
            self.neighbours_ = self._combine(found).reindex(pd.Index(list(named), name="neighbour"))
            self.neighbours_["left_out"] = [refused.get(name, "") for name in named]
            self.neighbours_["weight"] = self.neighbours_["weight"].fillna(0.0)
            report(self._own_caveats(), _left_out(refused), self._correction_caveats())
            report(merged(heard, len(named), "neighbours", "the neighbour {!r}".format))
        return self

    def score(self, X: Data, y: None = None) -> float:
        """How well the levels predict the yearly maxima of unseen data, as in ``ThresholdModel``.

        Parameters
        ----------
        X : Series
            Another stretch of the river's record.
        %(y)s

        Returns
        -------
        float
            The score. Higher is better.
        """
        self.require_fit()
        curve = self._frequency_curves("upper")
        return level_score(curve, self.model_._exceedances, self.model_._unseen(X))

    def summary(self, periods: Data = None, *, details: bool = False) -> Summary:
        """The best estimates and the levels to design for, what each neighbour adds, and caveats.

        Parameters
        ----------
        %(summary_periods)s
        %(details)s

        Returns
        -------
        Summary
            Its conclusion is about the longest period.
        """
        self.require_fit()
        model, used = self.model_, int((self.neighbours_["weight"] > 0).sum())
        periods = _summary.periods_above_threshold(periods, model._floods())
        alone = gathered(model.levels, periods)[0]
        summary = Summary(
            f"{model._title()}, extended by neighbours",
            facts=model._all_facts()
            | {"Neighbours used": used, "Variance explained": self.explained_},
            tables={"Neighbours": self.neighbours_, "Without the neighbours": alone}
            | model._tables(),
            main_tables=("Neighbours", "Without the neighbours"),
            caveats=[*self.caveats_, *model._notes()],
            details=details,
        )
        helpers = f", and on {used} longer record{'s' * (used > 1)} nearby" if used else ""
        return _summary.with_flood_levels(
            summary, self.levels, periods, model._exceedances, helpers
        )

    def _check_settings(self) -> None:
        if not (self.model is None or isinstance(self.model, ThresholdModel)):
            raise ValueError(
                f"`model` must be a model such as PeaksOverThreshold(), not {self.model!r}."
            )

    def _combine(self, found: dict[Any, Evidence]) -> pd.DataFrame:
        """Set the correction of each period's level, and return a row a neighbour."""
        rows = [
            (e.correlation, e.shared_years, e.years, np.exp(e.log_ratios[PERIODS == 50][0]))
            for e in found.values()
        ]
        table = pd.DataFrame(rows, list(found), _COLUMNS[:4], dtype=float)
        self._origin = base_level(self.model_._record)
        self._log_factors, self.explained_ = np.zeros(len(PERIODS)), 0.0
        # A neighbour says nothing of the river's years that it lacks.
        share = np.minimum(table["shared_years"] / self.model_.years_, 1)
        table["weight"] = (table["correlation"] ** 2 * share) ** (_FAVOUR / 2)
        table["weight"] /= table["weight"].sum()
        if found:
            ratios = np.array([e.log_ratios for e in found.values()]) * share.to_numpy()[:, None]
            best = table["weight"].to_numpy().argmax()
            correlation, shared, years = table.iloc[best, :3]
            self._log_factors = self._keep_rising(
                correlation * (table["weight"].to_numpy() @ ratios)
            )
            self.explained_ = float(correlation**2 * share.iloc[best] * (1 - shared / years))
        return table.reindex(columns=_COLUMNS)

    def _own_caveats(self) -> Caveats:
        """Those of the river's fit, less those of a margin on which no level rests."""
        if not (self.explained_ and (peaks := self._default_peaks)):
            return self.model_.caveats_
        return peaks._caveats_with_prior()

    def _correction_caveats(self) -> Caveats:
        if not self.neighbours_["weight"].any():
            yield warning(
                "No neighbour can help, so the levels are those of the river's own record. Give "
                "longer records of nearby rivers that cover its years.",
                "skipped",
            )
        log_factor = self._log_factors[PERIODS == 50][0]
        if abs(log_factor) > np.log(_LARGEST_FACTOR):
            pulls = self.neighbours_["weight"] * np.log(self.neighbours_["ratio"]) / log_factor
            yield warning(
                f"The neighbours multiply the 50-year level by {np.exp(log_factor):.2g}, most of "
                f"all {pulls.idxmax()!r}. Check its record for a change of unit, a dam or a wrong "
                "value, and leave it out if it has one.",
                "outliers",
            )

    def _keep_rising(self, log_factors: Floats) -> Floats:
        """The factors, cut where they would undo more than half of the levels' rise."""
        heights = self._corrigible().best_levels(1 / PERIODS) - self._origin
        rises = np.nan_to_num(np.diff(np.log(heights)), posinf=0)
        path = np.append(0, np.cumsum(np.maximum(np.diff(log_factors), -rises / 2)))
        return path + (log_factors - path)[PERIODS == 50]

    @property
    def _default_peaks(self) -> PeaksOverThreshold | None:
        """The river's fit, if it is of peaks with the default prior."""
        model = self.model_
        return model if isinstance(model, PeaksOverThreshold) and model.margin is None else None

    def _corrigible(self) -> PosteriorLevels:
        """The river's levels, as steady as the neighbours' unless its margin was named."""
        return peaks._with_prior() if (peaks := self._default_peaks) else self.model_._reading()

    def _corrected(self) -> CorrectedLevels:
        own = self.model_._with_choice(self._corrigible())
        return CorrectedLevels(own, self._origin, self._log_factors, self.explained_)

    def _frequency_curves(self, tail: Tail) -> FrequencyCurves:
        require_upper(tail, type(self).__name__)
        self.require_fit()
        return self._corrected() if self.explained_ else self.model_._frequency_curves(tail)

    def _level_caveats(self, result: LevelResult) -> Caveats:
        if self.explained_:
            return self._corrected().caveats(result)
        return self.model_._level_caveats(result)

    def _has_several_events_a_year(self) -> bool:
        return True

    def _can_plot(self, kind: str) -> bool:
        self.require_fit()
        return True

    def _plot_return_level(self, ax: Axes, periods: Data = None) -> None:
        periods = _plots.plotted_periods(self.model_._floods(), self.model_.years_, periods)
        _plots.draw_levels(ax, self.levels(periods), self.model_._exceedances)
        own = self.model_.return_level(periods)
        line(ax, periods, own, "Best estimate without neighbours", style=2, linewidth=1.1)
        finish(
            ax, "Return levels", "Return period (years)", self.model_._record.label, "upper left"
        )

    def _plot_series(self, ax: Axes) -> None:
        self.model_.plot("series", ax)


def _by_name(neighbours: Data) -> dict[Any, Data]:
    """Each neighbour under a name of its own."""
    if isinstance(neighbours, Mapping) and not all(map(_is_bare, neighbours.values())):
        pairs = list(neighbours.items())
    elif isinstance(neighbours, list | tuple):
        pairs = [(getattr(series, "name", None), series) for series in neighbours]
    elif isinstance(data := as_pandas(neighbours), pd.Series):
        pairs = [(data.name, data)]
    elif isinstance(data, pd.DataFrame) and data.empty:
        pairs = list(data.items())
    elif isinstance(data, pd.DataFrame):
        table = as_numbers(data)
        pairs = [(name, table.column(j)) for j, name in enumerate(table.names)]
    else:
        raise DataError("`neighbours` must be a DataFrame or a Series with dates.")
    names = [name for name, _ in pairs]
    return {
        name
        if name is not None and names.count(name) == 1
        else f"{name or 'neighbour'} {i}": series
        for i, (name, series) in enumerate(pairs, 1)
    }


def _is_bare(column: Data) -> bool:
    return isinstance(column, list | np.ndarray | pd.Index)


def _left_out(refused: dict[Any, str]) -> Caveats:
    for name, reason in refused.items():
        yield warning(f"The neighbour {name!r} is left out ({reason}).", "skipped")
