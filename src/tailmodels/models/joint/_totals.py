"""The yearly total of a function of several variables, such as a loss."""

import functools
from collections.abc import Callable

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, Caveats, gathering, note, warning
from tailmodels.core._docs import documented
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._storable import storable
from tailmodels.core._types import Data, Floats, RandomState
from tailmodels.inference._curves import LevelResult
from tailmodels.inference._periods import Definition
from tailmodels.models.joint._compounding import sum_levels
from tailmodels.models.joint._events import RAREST
from tailmodels.models.joint._response import JointResponse
from tailmodels.models.joint._serial import _FEWEST_STEPS, _effect_of_blocks
from tailmodels.models.joint._simulation import EventSource, log_knots

#: The share of a series' rows that the model describes. The others count as they were observed.
_TAIL = 0.05
_MOST_GROUPS = 256


@storable
@documented
class TotalResponse(JointResponse):
    """The levels of a function's yearly total, as ``response(per_year="sum")`` gives them.

    Events come at random, and a series has the same number of rows each year. Where its rows
    depend on each other, the total has fewer and larger terms, so as to vary like the record's.

    Parameters
    ----------
    model : Component
        A model that has ``response``.
    function : callable
        From a DataFrame of events to one number a row.
    %(random_state)s
    %(response_name)s

    Attributes
    ----------
    %(caveats_)s

    Examples
    --------
    >>> from tailmodels import GaussianCopula, JointDistribution, ScipyMargin
    >>> from scipy import stats
    >>> normal = ScipyMargin(stats.norm())
    >>> days = JointDistribution(GaussianCopula(0.5), normal, events_per_year=300)
    >>> round(days.response(lambda e: e.sum(axis=1), 0, per_year="sum").return_level(100), -1)
    70.0
    """

    def __init__(
        self,
        model: EventSource,
        function: Callable[[pd.DataFrame], Data],
        random_state: RandomState = None,
        *,
        name: str | None = None,
        unit: str | None = None,
    ) -> None:
        rng = np.random.default_rng(random_state)
        super().__init__(model, function, rng, name=name, unit=unit)
        simulation, self._name = self._simulation, f"the yearly total of {self._name}"
        seen, per_year = simulation.observed, simulation.distribution.per_year
        poisson = simulation.picked or (seen is None and per_year < _FEWEST_STEPS)
        count, series = self._rates.sum() if poisson else per_year, np.empty(0)
        with gathering(), np.errstate(all="ignore"):
            if seen is not None and not poisson:
                series = self._evaluate(function, seen.values)
            # Storms and wet spells make so many rows vary as one.
            effect = 1.0
            if simulation.storms is not None and np.ptp(series):
                effect = _effect_of_blocks(series, max(round(min(count, len(series) / 5)), 1))
                self.caveats_ = [*self.caveats_, _spells(effect)]
            self._index, knots, self._log_rates = None, self._log_rates, _finer(log_knots(1.0), 8)
            levels = functools.partial(_levels, series, np.exp(self._log_rates), poisson)
            self._totals = levels(self._responses[None], np.cumsum(self._rates), count, effect)[0]
            if self._uncertain is not None:
                self._uncertain = _drawn_levels(
                    levels, self._uncertain, knots, (count, effect), series, simulation.years, rng
                )
        starts = np.round(np.arange(int(len(series) / count + 1e-9) + 1) * count).astype(int)
        self._observed = np.diff(np.append(0, np.cumsum(series))[starts])

    def design_event(
        self, period: Data, *, definition: Definition = "annual"
    ) -> pd.Series | pd.DataFrame:
        """Refuse, since a total comes from many events.

        Parameters
        ----------
        %(level_period)s
        %(definition)s

        Returns
        -------
        None
            It always raises ``NotApplicableError``.
        """
        raise NotApplicableError(
            "A yearly total comes from many events, so it has no design event. For the year's "
            'largest, call `response` with per_year="max".'
        )

    def _design_tables(self, periods: list[float]) -> dict[str, pd.DataFrame]:
        return {}

    @property
    def _periods(self) -> list[int]:
        return [10, 20, 50, 100]

    @property
    def _observed_name(self) -> str:
        return "Observed totals"

    def _rates_of(self, chances: Floats) -> Floats:
        return chances

    def _chances_of(self, rates: Floats) -> Floats:
        return np.minimum(rates, 1)

    def _best_levels(self, chances: Floats) -> Floats:
        return self._weighted_distributions(self._totals[None]).isf(chances)[0]

    def _best_chances(self, x: Floats) -> Floats:
        return self._weighted_distributions(self._totals[None]).sf(np.nextafter(x, np.inf))[0]

    def _has_several_events_a_year(self) -> bool:
        return False

    def _level_caveats(self, result: LevelResult) -> Caveats:
        sizes = self._rates * abs(self._responses)
        if self._simulation.picked and sizes @ self._outside > sizes.sum() / 5:
            yield warning(
                f"Small events make up much of {self._name}, so those that were too small to be "
                "picked are missing from it. Pick more events, or fit the whole series.",
                "extrapolation",
            )
        if (result.chances < 100 * RAREST).any():
            yield warning(
                f"Few or none of the simulated events reach so high a level of {self._name}, so "
                "the result is rough. Ask about a shorter period or a lower level.",
                "extrapolation",
            )

    def _can_plot(self, kind: str) -> bool:
        return kind != "events"

    def _overview(self) -> list[str]:
        return ["return_level"]


def _levels(
    series: Floats,
    chances: Floats,
    poisson: bool,
    values: Floats,
    beyond: Floats,
    counts: Floats | float,
    effects: Floats | float,
    total: float | None = None,
) -> Floats:
    """The levels of totals, from rows of falling values and the rates up to and with each.

    The rates add up to ``total``, if not to ``counts``.
    """
    ends = np.minimum(beyond / (total or counts), _TAIL if len(series) else 1)
    shares = np.diff(ends[:-1], prepend=0, append=_TAIL if len(series) else 1)
    if len(series):
        body = _body(series)
        groups = np.array_split(np.sort(body)[::-1], min(len(body), _MOST_GROUPS))
        means, sizes = np.transpose([(group.mean(), len(group)) for group in groups])
        values = np.hstack([values[:, shares > 0], np.tile(means, (len(values), 1))])
        shares = np.append(shares[shares > 0], (1 - _TAIL) * sizes / len(body))
        # Where the two parts overlap, their order does not matter; the ends must be the extremes.
        values[:, 0], values[:, -1] = values.max(axis=1), values.min(axis=1)
    counts, effects = (np.broadcast_to(x, len(values)) for x in (counts, effects))
    effects = np.minimum(effects, np.maximum(counts, 1))
    return sum_levels(values * effects[:, None], shares, counts / effects, chances, poisson=poisson)


def _drawn_levels(
    levels: Callable[..., Floats],
    tables: Floats,
    knots: Floats,
    fitted: tuple[float, float],
    series: Floats,
    years: float,
    rng: np.random.Generator,
) -> Floats:
    """The same for each draw's table of a row's levels, with the errors that those leave out."""
    (count, effect), size = fitted, len(tables)
    edges = _finer(knots, 4)
    values = np.array([np.interp((edges[1:] + edges[:-1]) / 2, knots, table) for table in tables])
    counts, effects, shifts = np.full(size, count), np.full(size, effect), np.zeros(size)
    if effect > 1:
        effects = np.maximum(effect * max(years, 5) / rng.chisquare(max(years, 5), size), 1)
    if len(series):  # the mean of the rows that count as they were observed
        spread = np.minimum(series, _body(series).max()).std() * np.sqrt(count * effect / years)
        shifts = spread * rng.standard_normal(size)
    elif np.isfinite(years):  # the rate of events
        counts = rng.gamma(count * years, size=size) / years
    found = levels(values, np.exp(edges[1:]), counts, effects, count) + shifts[:, None]
    return np.maximum(found, 0) if min(values.min(), series.min(initial=0)) >= 0 else found


def _finer(knots: Floats, parts: int) -> Floats:
    steps = np.arange(len(knots))
    return np.interp(np.linspace(0, steps[-1], parts * steps[-1] + 1), steps, knots)


def _body(series: Floats) -> Floats:
    return np.sort(series)[: round((1 - _TAIL) * len(series))]


def _spells(effect: float) -> Caveat:
    text = f"High rows come in spells, so the total takes {effect:.3g} rows to vary as one."
    return note(text, "serial")
