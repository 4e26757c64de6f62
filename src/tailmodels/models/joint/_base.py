"""The base of the joint models: from their parts to return periods, intervals and events."""

from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

from tailmodels.copulas._boxes import Box
from tailmodels.core._caveats import (
    Caveat,
    Caveats,
    gathered,
    gathering,
    note,
    report,
    warning,
)
from tailmodels.core._component import Component, on_demand
from tailmodels.core._docs import share
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._settings import check_choice, check_probability
from tailmodels.core._types import Data, Floats, Labelled, RandomState
from tailmodels.inference._periods import DEFINITIONS, Definition, period_of_rate
from tailmodels.inference._serial import block_length
from tailmodels.models.joint._dependence import Dependence
from tailmodels.models.joint._draws import JointDraws, width_caveats
from tailmodels.models.joint._events import EventDistribution
from tailmodels.models.joint._limits import check_limit
from tailmodels.models.joint._margins import JointMargins, Margins
from tailmodels.models.joint._picking import with_picking
from tailmodels.models.joint._points import as_intervals, as_rows, by_point, one_a_row, per_point
from tailmodels.models.joint._population import ALL_ROWS
from tailmodels.models.joint._responding import Responding
from tailmodels.models.joint._serial import by_rate, cluster_caveats, design_effects
from tailmodels.models.joint._simulation import Simulation
from tailmodels.models.joint._storms import Storms, row_chances, storm_chances
from tailmodels.numerics._normal_box import Chance
from tailmodels.plotting._panels import Plottable
from tailmodels.records._inputs import Table, as_sample
from tailmodels.records._sampling import sampling_of

share("""
[events_per_year]
events_per_year : float, optional
    The mean number of rows a year. By default from the table or its dates.

[events_per_year_]
events_per_year_ : float
    The rate that return periods use.

[joint_points]
x : array-like of shape (..., variables), or dict
    Points in the units of the data. Labels, where given, decide the order. ``-numpy.inf`` leaves
    a variable out of an AND event, and ``numpy.inf`` out of an OR event. A model of the tail needs
    values at or above its thresholds; for AND, ``ConditionalExtremes`` needs only the given one.

[joint_kind]
kind : {"and", "or", "kendall"}
    Whether every variable exceeds its value, or any does, or the joint cdf exceeds its own.
    Only ``JointDistribution`` has the last.
""")

_STORMS = note(
    "Successive rows are dependent, so return periods count storms, and not rows. Beyond the "
    "record, storms are taken to shorten as the level rises.",
    "serial",
)


class JointModel(Component, Plottable, Responding):
    """A model of several variables, with one event or one time step a row.

    A subclass gives ``_joint_margins`` and ``_dependence`` as estimated, and ``_draws`` of both.
    Their chances are those of being exceeded in a window of the record, which is a row unless the
    rows were picked. ``kind`` is the event asked about, or None for whole simulated events.
    """

    n_: int
    n_dropped_: int
    names_: list[Any]
    events_per_year_: float
    _block: int
    _kinds: ClassVar[tuple[str, ...]] = ("and", "or")
    _population = ALL_ROWS
    #: Whether the results allow for storms of several rows. Fits of format 3 did not.
    _by_storms = False

    def return_period(
        self, x: Data, kind: str = "and", *, definition: Definition = "mean_wait"
    ) -> Labelled:
        """The mean number of years between events beyond ``x``.

        In a series, a storm counts once, however many rows it fills.

        Parameters
        ----------
        %(joint_points)s
        %(joint_kind)s
        %(definition)s

        Returns
        -------
        numpy.float64, numpy.ndarray or pandas.Series
            One period a point.
        """
        points = self._points(x, kind, definition)
        own = self._joint_margins().sf(points.reshape(-1, points.shape[-1]))
        chances = self._event_chances(own, kind)
        if not chances.all():
            text = (
                "Some points lie beyond the range of the model, so their return period is infinite."
            )
            report([warning(text, "extrapolation")])
        periods = self._in_years(chances, own, kind, definition).reshape(points.shape[:-1])
        return per_point(periods, x) if points.ndim > 1 else np.float64(periods)

    def confidence_interval(
        self,
        x: Data,
        kind: str = "and",
        level: float = 0.95,
        random_state: RandomState = None,
        *,
        definition: Definition = "mean_wait",
    ) -> pd.Series | pd.DataFrame:
        """The range of the return period of ``x``, from the error of margins and dependence.

        It allows for dependence between successive rows. A family that was named is taken as known.

        Parameters
        ----------
        %(joint_points)s
        %(joint_kind)s
        %(level)s
        random_state : int or numpy.random.Generator, optional
            The seed. By default the model's own, if it has one.
        %(definition)s

        Returns
        -------
        pandas.Series or pandas.DataFrame
            ``low`` and ``high`` in years; for several points, a row each. ``high`` is infinite
            where the data allow a margin to end below ``x``.
        """
        self.require_fit()
        check_probability("level", level)
        points = self._points(x, kind, definition)
        rows, rng = one_a_row(points), self._generator(random_state)
        with np.errstate(all="ignore"):
            low, high = self._period_limits(rows, kind, level, self._draws(rng, kind), definition)
        report(width_caveats(low, high))
        return by_point({"low": low, "high": high}, x, points)

    def probability(self, above: Data = None, below: Data = None) -> float:
        """The chance that a row is above some values, and at or below others.

        It is integrated, so it may be far smaller than a simulation could show. A chance that
        cannot be resolved is an error, and never 0.

        Parameters
        ----------
        above, below : list or dict, optional
            Values in the units of the data: a list for all columns, or a dict for some. Together
            they may name up to 100 variables.

        Returns
        -------
        float
            The chance in one row, at the estimates. A storm counts as often as it fills a row.
        """
        margins = self._joint_margins()
        ends = as_intervals(above, below, self._names)
        check_limit(int(np.isfinite(ends).any(axis=0).sum()), "probability")
        with gathering(), np.errstate(all="ignore"):
            box = Box(*np.where(np.isinf(ends), ends < 0, margins.sf(ends)))
            for j in np.flatnonzero(box.low <= box.high):
                raise NotApplicableError(
                    f"The margin of {self._names[j]!r} gives no chance that can be resolved to "
                    f"values from {ends[0, j]:g} to {ends[1, j]:g}. Ask about values nearer to the "
                    "data, or use a margin with a longer tail."
                )
            found = self._of_box(box)
            if not (found.value > 1e-300 and found.error < found.value / 2):
                raise NotApplicableError(
                    "The chance is too small to be resolved, or is ruled out by the model. Ask "
                    "about fewer variables, or about values nearer to the data."
                )
            if found.error > found.value / 10:
                text = f"The chance is computed only to about {found.error / found.value:.0%}."
                report([warning(text, "extrapolation")])
        return float(min(found.value, self._row_chances(box).min()))

    def _row_chances(self, box: Box) -> Floats:
        """The chance that a row has each variable in its own interval."""
        return np.subtract(*self._population.of_rows(np.array(box)))

    def _of_box(self, box: Box) -> Chance:
        """The chance that a row lies in a box."""
        return Chance(self._row_chances(box).min()) if len(box.bounded) < 2 else self._of_all(box)

    def _of_all(self, box: Box) -> Chance:
        """The same for a box that bounds several variables."""
        raise NotImplementedError

    def _joint_margins(self) -> JointMargins:
        """The margins at the estimates."""
        raise NotImplementedError

    def _dependence(self, kind: str | None) -> Dependence:
        """The dependence at the estimates."""
        raise NotImplementedError

    def _event_chances(self, own: Floats, kind: str) -> Floats:
        """The chances of events whose variables have their ``own`` chances (m, variables)."""
        return self._dependence(kind).chance(own, kind)

    def _point_caveats(self, points: Floats, kind: str) -> Caveats:
        """Refuse points (m, variables) that the model does not describe, or warn of them."""
        return []

    def _reach(self) -> tuple[Floats, Floats | None]:
        """The chances below which the model holds, and the observed rows that pass none of them."""
        return np.ones(len(self._names)), None

    def _generator(self, random_state: RandomState) -> np.random.Generator:
        return np.random.default_rng(random_state)

    @property
    def _names(self) -> list[Any]:
        return self.names_

    @property
    def _rows_per_year(self) -> float:
        return self.events_per_year_

    @property
    def _is_estimated(self) -> bool:
        return True

    def _points(self, x: Data, kind: str, definition: Definition) -> Floats:
        """The points of a question, once it is checked."""
        points = as_rows(x, self._names)
        check_choice("kind", kind, self._kinds)
        check_choice("definition", definition, DEFINITIONS)
        report(
            self._point_caveats(points.reshape(-1, points.shape[-1]), kind), self._unsaid_caveats()
        )
        return points

    def _period_limits(
        self,
        points: Floats,
        kind: str,
        level: float,
        draws: JointDraws,
        definition: Definition = "mean_wait",
    ) -> Floats:
        """The lower and upper limits (2, m) of the periods of points (m, variables)."""
        own = self._joint_margins().sf(points)
        estimate = self._event_chances(own, kind)
        if self._by_storms:
            in_tail = self.n_ * min(self._reach()[0].min() / self._population.share, 0.1)
            draws = attrs.evolve(draws, storms=in_tail * self._weights().min())
        limits = draws.chance_limits(points, kind, level, own, estimate)[::-1]
        return self._in_years(limits, own, kind, definition)

    def _in_years(
        self, chances: Floats, own: Floats, kind: str, definition: Definition = "mean_wait"
    ) -> Floats:
        """The periods of events (..., m) whose variables have their ``own`` chances (m, d).

        With one row a year, the two definitions agree.
        """
        if self._storms is not None and len(own):
            pairs = zip(self._storms.of_events(own, kind), chances.T, strict=True)
            chances = np.transpose([storm_chances(*pair) for pair in pairs])
        rates = self._rows_per_year * chances / self._population.share
        with np.errstate(divide="ignore"):
            return period_of_rate(rates, "mean_wait" if self._rows_per_year == 1 else definition)

    def _per_row(self, periods: Floats, own: Floats, kind: str) -> Floats:
        """The inverse of ``_in_years`` for mean waits (m,), on rows that were not picked."""
        chances = 1 / (self._rows_per_year * periods)
        if self._storms is None:
            return chances
        pairs = zip(self._storms.of_events(own, kind), chances, strict=True)
        return np.array([row_chances(*pair) for pair in pairs])

    @property
    def _storms(self) -> Storms | None:
        """The rows, if they are the steps of a series and depend on each other."""
        return self._storms_ if self._by_storms else None

    @on_demand
    def _storms_(self) -> Storms | None:
        is_series = self._sampling.kind == "series" and self._rows_per_year > 1
        return Storms(self._table.values, self._rows_per_year) if is_series else None

    def _simulation(self) -> Simulation:
        (reach, ordinary), rate = self._reach(), self._rows_per_year
        parts = self._dependence(None), self._joint_margins()
        events = EventDistribution(rate / self._population.share, reach, *parts, ordinary)
        simulation = Simulation(
            events, self._names, rate == 1, {"Model": repr(self)}, self._is_estimated
        )
        if not self.is_fitted:
            return simulation
        report(self._unsaid_caveats())
        return attrs.evolve(
            simulation,
            facts=simulation.facts | self._facts(),
            caveats=self.caveats_,
            observed=self._table,
            years=self._sampling.years,
            picked=self._sampling.kind == "peaks",
            storms=self._storms,
        )

    def _read(
        self, X: Data, margins: Margins, events_per_year: float | None, most: int | None = None
    ) -> Table:
        count = len(margins) if isinstance(margins, list | tuple) else None
        if getattr(X, "ndim", None) == 2:  # before the columns are read one by one
            check_limit(X.shape[1], "a joint model")
        self._table = table = as_sample(X, columns=(count or 2, count or most))
        check_limit(table.dim, "a joint model")
        self.n_, self.n_dropped_, self.names_ = table.n, table.n_dropped, table.names
        self._block = block_length(table.values)
        self._by_storms = self._block > 1
        self._sampling = by_rate(
            with_picking(table, sampling_of(table, events_per_year)), self._by_storms
        )
        self.events_per_year_ = self._sampling.per_year
        return table

    def _weights(self) -> Floats:
        """What a row tells of each column's tail, if an independent row tells 1."""
        values = self._table.values
        return 1 / design_effects(values) if self._block > 1 else np.ones(values.shape[1])

    @on_demand
    def _year_caveats_(self) -> list[Caveat]:
        """The caveats of any result in years."""
        clusters = cluster_caveats(self._table.values) if self._storms is None else [_STORMS]
        return [*gathered(self._sampling.report)[1], *clusters]

    def _unsaid_caveats(self) -> Caveats:
        """Those of them that ``fit`` has not given."""
        return [c for c in self._year_caveats_ if c not in self.caveats_] if self.is_fitted else []

    def _facts(self) -> dict[str, Any]:
        return {
            "Observations used": self.n_,
            "Observations dropped": self.n_dropped_,
            "Events a year": self.events_per_year_,
            "Return periods": DEFINITIONS["mean_wait"],
        }
