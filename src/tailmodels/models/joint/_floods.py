"""The annual maximum of a function of whole floods.

A year's flood is a pair of independent variables: its peak, and which of many shapes it has. So
the events, the draws and the levels are those of any joint model.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.copulas.families._independence import IndependenceCopula
from tailmodels.core._caveats import Caveat, Caveats, gathering, report, warning
from tailmodels.core._docs import documented
from tailmodels.core._storable import storable
from tailmodels.core._summary import show
from tailmodels.core._types import Data, Floats, RandomState
from tailmodels.inference._curves import FrequencyCurves, LevelResult
from tailmodels.inference._periods import Definition, chance_of_period
from tailmodels.models.joint._dependence import CopulaDependence
from tailmodels.models.joint._draws import JointDraws
from tailmodels.models.joint._events import EventDistribution
from tailmodels.models.joint._response import VALUES_AT_ONCE, JointResponse
from tailmodels.models.joint._simulation import EventSource, Simulation, evaluate, repeats
from tailmodels.numerics._roots import solve_increasing
from tailmodels.plotting._marks import finish, line
from tailmodels.records._inputs import period_index

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The log odds of a year's exceeding each level of a table.
_ODDS = 3 * np.sinh(np.linspace(-2.6, 2.6, 201))
_DRAWS = 500
_MOST_SHOWN = 41


@storable
@attrs.frozen(eq=False)
class FloodShapes:
    """Simulated floods, one a row by falling volume, that can be stretched to any peak."""

    simulated: Floats
    #: Only what lies above this level is stretched, so that the base flow stays as it is.
    base: float
    #: The least peak that the model describes.
    threshold: float
    step_days: float
    label: str

    @property
    def steps(self) -> pd.Index:
        """The steps from the peak."""
        reach = self.simulated.shape[1] // 2
        return pd.RangeIndex(-reach, reach + 1, name="steps_from_peak")

    def floods(self, events: Floats) -> Floats:
        """The floods of events: a peak, and the log odds of a shape of greater volume."""
        rows = (special.expit(events[:, 1]) * len(self.simulated)).astype(int)
        floods = self.simulated.take(rows, axis=0, mode="clip")
        heights = np.maximum(floods - self.base, 0)
        factors = (events[:, 0] - self.base) / heights[:, floods.shape[1] // 2]
        return np.minimum(floods, self.base) + factors[:, None] * heights


@storable
@attrs.frozen(eq=False)
class PeakAndShape:
    """The margins of a flood: the peak's levels at ``_ODDS``, for one curve or a stack of them."""

    peaks: Floats

    def isf(self, chances: Floats) -> Floats:
        odds = special.logit(chances)
        peaks = np.apply_along_axis(lambda at: np.interp(odds[:, 0], _ODDS, at), -1, self.peaks)
        return np.stack(np.broadcast_arrays(peaks, odds[:, 1]), axis=-1)


@attrs.frozen(eq=False)
class AnnualFloods(EventSource):
    """Peaks from a model's frequency curves, each with any of some shapes."""

    curves: FrequencyCurves
    shapes: FloodShapes
    #: The annual floods of the record, one a row.
    observed: Floats
    facts: dict[str, Any]
    caveats: Sequence[Caveat]

    def _simulation(self) -> Simulation:
        margins: Any = PeakAndShape(self.curves.best_levels(special.expit(_ODDS)))
        independent = CopulaDependence(IndependenceCopula())
        events = EventDistribution(1.0, np.array([1.0, 0.0]), independent, margins)
        years = max(len(self.observed), 1)
        return Simulation(
            events, ["peak", "shape"], True, self.facts, caveats=self.caveats, years=years
        )

    def _draws(self, rng: np.random.Generator, kind: str | None) -> JointDraws:
        found = self.curves.distributions()
        peaks = found.isf(special.expit(_ODDS))
        # Even steps through the curves in the order of a rare level keep the design levels.
        order = np.argsort(peaks[:, np.searchsorted(_ODDS, -6)])
        order = order[np.isfinite(peaks[order]).all(axis=1)]
        ends = np.cumsum(found.weights[order])
        picks = order[np.searchsorted(ends, ends[-1] * (np.arange(_DRAWS) + 0.5) / _DRAWS)]
        margins: Any = PeakAndShape(peaks[picks, None])
        return JointDraws([CopulaDependence(IndependenceCopula())] * _DRAWS, margins)


@storable
@documented
class FloodResponse(JointResponse):
    """The levels of a function of whole floods, as ``MarkovExceedanceModel.response`` gives them.

    ``design_level`` and the interval allow for the error of the peaks' levels. They take the
    shapes of the simulated floods as right.

    Parameters
    ----------
    model : object
        The floods of a chain. Call its ``response``, which supplies them.
    function : callable
        From a DataFrame of floods to one number a row.
    %(random_state)s
    %(response_name)s

    Attributes
    ----------
    %(caveats_)s

    Examples
    --------
    >>> from tailmodels import MarkovExceedanceModel, datasets
    >>> chain = MarkovExceedanceModel().fit(datasets.simulated_flow(30))
    >>> weekly = chain.response(lambda floods: floods.loc[:, -3:3].mean(axis=1), 0)
    >>> int(weekly.design_event(50).idxmax())
    0
    """

    def __init__(
        self,
        model: AnnualFloods,
        function: Callable[[pd.DataFrame], Data],
        random_state: RandomState = None,
        *,
        name: str | None = None,
        unit: str | None = None,
    ) -> None:
        self._shapes = model.shapes
        super().__init__(model, function, random_state, name=name, unit=unit)
        if len(model.observed):
            with np.errstate(all="ignore"):
                self._observed = evaluate(function, self._shapes.steps, model.observed, _in_words)

    def design_event(
        self, period: Data, *, definition: Definition = "annual"
    ) -> pd.Series | pd.DataFrame:
        """A typical flood among those whose response is ``return_level(period)``.

        Parameters
        ----------
        %(level_period)s
        %(definition)s

        Returns
        -------
        pandas.Series or pandas.DataFrame
            The hydrograph, by steps from its peak; for several periods, a row each.
        """
        with gathering(), np.errstate(all="ignore"):
            levels = np.atleast_1d(self.return_level(period, definition=definition))
            chances = chance_of_period(self._as_periods(period, definition), definition)
            events = np.array([self._typical(chance) for chance in chances])
            floods = self._shapes.floods(self._at_levels(events, levels))
        table = pd.DataFrame(floods, period_index(period), self._shapes.steps)
        return table if np.ndim(period) else table.iloc[0]

    def _typical(self, chance: Floats) -> Floats:
        """Of the events near a level, the one whose flood is nearest to their mean."""
        near = self._near(chance)
        floods, rates = self._shapes.floods(self._values[near]), self._rates[near]
        distances = ((floods - rates @ floods / rates.sum()) ** 2).sum(axis=1)
        return self._values[near[np.argmin(distances)]]

    def _at_levels(self, events: Floats, levels: Floats) -> Floats:
        """The events, with peaks that give these responses wherever a small change can."""
        function, base = self._function, self._shapes.base
        if function is None or not repeats(
            lambda values: self._evaluate(function, values), self._values, self._responses
        ):
            text = (
                "The function has changed, or could not be stored, so the design flood is one of "
                "those simulated, and only near the level. Call `response` again."
            )
            report([warning(text, "formula")])
            return events

        def scaled(factors: Floats, rows: Floats) -> Floats:
            peaks, shapes = events[rows.astype(int)].T
            return np.column_stack([base + factors * (peaks - base), shapes])

        def gap(factors: Floats, rows: Floats) -> Floats:
            found = self._evaluate(function, scaled(factors, rows)) if len(rows) else factors
            return found - levels[rows.astype(int)]

        rows = np.arange(len(events))
        factors = solve_increasing(gap, 0.7, 1.4, rows, tolerance=1e-9)
        closer = abs(gap(factors, rows)) < abs(gap(np.ones(len(rows)), rows))
        return scaled(np.where(closer, factors, 1), rows)

    def _evaluate(self, function: Callable[[pd.DataFrame], Data], values: Floats) -> Floats:
        shapes = self._shapes
        blocks = np.array_split(values, 1 + len(values) * len(shapes.steps) // VALUES_AT_ONCE)
        return np.concatenate(
            [evaluate(function, shapes.steps, shapes.floods(each), _in_words) for each in blocks]
        )

    def _design_tables(self, periods: list[float]) -> dict[str, pd.DataFrame]:
        return {
            "Typical floods at the best estimate, by return period": self.design_event(periods).T
        }

    def _level_caveats(self, result: LevelResult) -> Caveats:
        rates, ranks = self._rates, self._rank_of(result.chances)
        above = self._values[:, 0] > self._shapes.threshold
        low = np.cumsum(rates * ~above)[ranks]
        undescribed = (low > np.cumsum(rates)[ranks] / 5) | (result.chances > rates[above].sum())
        if undescribed.any():
            yield warning(
                f"The {show(result.periods[undescribed].max())}-year level of {self._name} is set "
                "by years without a flood over the threshold, which are given a flood that just "
                "reaches it. Lower `quantile`.",
                "extrapolation",
            )
        else:
            yield from super()._level_caveats(result)

    def _plot_events(self, ax: Axes, period: float | None = None) -> None:  # type: ignore[override]
        period, shapes = period or self._periods[-1], self._shapes
        days, near = shapes.steps * shapes.step_days, self._near(np.array(1 / period))
        for i, flood in enumerate(shapes.floods(self._values[near[:20]])):
            label = None if i else f"Floods at the {period:g}-year level"
            line(ax, days, flood, label, alpha=0.3, linewidth=0.8)
        line(ax, days, self.design_event(period), "Typical", color="black")
        title = f"What brings {self._name} to its level"
        finish(ax, title, "Days from the peak", shapes.label, "upper left")


def _in_words(flood: Floats) -> str:
    middle, reach = len(flood) // 2, min(len(flood), _MOST_SHOWN) // 2
    values = "; ".join(map(show, flood[middle - reach : middle + reach + 1]))
    return f"[{values}] (a flood from step {-reach} to step {reach})"
