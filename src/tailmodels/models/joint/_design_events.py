"""The AND, OR and Kendall events of a copula with margins that have a given return period."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from scipy import interpolate, special

from tailmodels.copulas._base import Copula
from tailmodels.core._caveats import caveat
from tailmodels.core._docs import share
from tailmodels.core._resampling import percentile_interval
from tailmodels.core._settings import check_choice, check_probability
from tailmodels.core._types import Data, Floats, RandomState
from tailmodels.inference._level_summary import summary_periods
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import laws, longest_period
from tailmodels.models.joint import _design_plots as plots
from tailmodels.models.joint import _period_curves
from tailmodels.models.joint._copula_with_margins import CopulaWithMargins
from tailmodels.models.joint._dependence import CopulaDependence
from tailmodels.models.joint._period_curves import region_outline
from tailmodels.records._inputs import as_periods, period_index

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = ("and", "or", "kendall")
_KNOTS = 24

share("""
[one_period]
period : float
    The return period in years.
""")


def _allowance(margin: Margin, chances: Floats) -> Floats:
    """How far a margin's design levels lie above its best estimates. A curve is interpolated."""
    odds = special.logit(np.clip(chances, 1e-12, 1 - 1e-12))
    knots = np.unique(np.quantile(odds, np.linspace(0, 1, _KNOTS), method="nearest"))
    with np.errstate(all="ignore"):
        found = laws(margin).predictive(special.expit(knots)) - margin.isf(special.expit(knots))
    return interpolate.pchip_interpolate(knots, found, odds) if len(knots) > 1 else found


class DesignEvents(CopulaWithMargins):
    """The design events of ``JointDistribution``, with their errors and plots."""

    _kinds = KINDS
    #: For each margin, whether design events allow for its error. None does unless it is a default.
    _allows_for_error: Sequence[bool] = ()

    def design_event(self, period: Data, kind: str = "and") -> pd.Series | pd.DataFrame:
        """The most likely of the events with this return period.

        Each variable with a default margin takes that margin's design level, which allows for the
        error of the fit. A margin that was named gives its best estimate.

        Parameters
        ----------
        period : float or array-like
            The return period in years.
        %(kind)s

        Returns
        -------
        pandas.Series or pandas.DataFrame
            The value of each variable; for several periods, a row each.
        """
        events = np.array(
            [self._most_likely(each, kind)[0] for each in self._periods(period, kind)]
        )
        table = pd.DataFrame(self._design_values(events), period_index(period), self._names)
        # An atom, such as that of dry days, or a very heavy tail draws the mode to the curve's end.
        ordinary = table.to_numpy() <= self._from_uniforms(np.full(len(self._names), 0.5))
        if (ordinary.any(axis=1) & (np.max(events, axis=1) > 0.9)).any():
            caveat(
                f"In the most likely {kind.upper()} event, one variable is not above its median, "
                "so it is no joint extreme. Choose a point of `return_period_curve` instead.",
                kind="misfit",
            )
        return table if np.ndim(period) else table.iloc[0]

    def design_interval(
        self,
        period: float,
        kind: str = "and",
        level: float = 0.95,
        random_state: RandomState = None,
    ) -> pd.DataFrame:
        """The range of each variable in the design event, from the error of margins and copula.

        Parameters
        ----------
        %(one_period)s
        %(kind)s
        %(level)s
        %(random_state)s

        Returns
        -------
        pandas.DataFrame
            ``low`` and ``high``, by variable.
        """
        limits = percentile_interval(*self._design_draws(period, kind, level, random_state))
        return pd.DataFrame(limits.T, self.names_, ["low", "high"])

    def design_region(
        self,
        period: float,
        kind: str = "and",
        level: float = 0.95,
        random_state: RandomState = None,
    ) -> pd.DataFrame:
        """The region in which the true design event of two variables lies.

        Parameters
        ----------
        %(one_period)s
        %(kind)s
        %(level)s
        %(random_state)s

        Returns
        -------
        pandas.DataFrame
            Points along its outline, the last equal to the first.
        """
        if len(self.names_) != 2:
            raise ValueError("A region has an outline only in two dimensions. Use design_interval.")
        outline = region_outline(*self._design_draws(period, kind, level, random_state))
        return pd.DataFrame(outline, columns=self.names_)

    def return_period_curve(self, period: float, kind: str = "and") -> pd.DataFrame:
        """The curve of all pairs of values that have this return period.

        It allows for the error of the fit as ``design_event`` does.

        Parameters
        ----------
        %(one_period)s
        %(kind)s

        Returns
        -------
        pandas.DataFrame
            Points along it.
        """
        if self._copula.n_variables != 2:
            raise ValueError("A return period has a curve only in two dimensions.")
        period = self._periods(period, kind)[0]
        u = _period_curves.curve(self._copula, self._chances(period, kind)[0], kind)
        if self._storms is not None:
            u = _period_curves.moved_to(self._copula, u, self._chances(period, kind, u), kind)
        return pd.DataFrame(self._design_values(u), columns=self._names)

    def _most_likely(self, period: float, kind: str) -> tuple[Floats, float]:
        """The uniforms of the most likely event of a period, and its chance in a row."""
        chance = self._chances(period, kind)[0]
        surface = self._surface_copula()
        u = _period_curves.most_likely(self._copula, self._margins, chance, kind, surface)
        if self._storms is None and (surface is self._copula or self._average is None):
            return u, chance
        chance = self._chances(period, kind, u[None])[0]
        return _period_curves.moved_to(self._copula, u, chance, kind), chance

    def _design_values(self, u: Floats) -> Floats:
        """The values of events (m, variables)."""
        values = self._from_uniforms(u)
        for j in np.flatnonzero(self._allows_for_error):
            values[:, j] += _allowance(self._margins[j], 1 - u[:, j])
        return values

    def _design_facts(self) -> dict[str, str]:
        names = [str(self._names[j]) for j in np.flatnonzero(self._allows_for_error)]
        text = f"allow for the error of the fit of {' and '.join(names)}"
        return {"Design events": text if names else "best estimates"}

    def _surface_copula(self) -> Copula:
        """The copula along whose events of one period the most likely direction is sought."""
        return self._copula

    def _design_draws(
        self, period: float, kind: str, level: float, random_state: RandomState
    ) -> tuple[Floats, float]:
        """Equally likely design events, and the share of them that covers with chance ``level``.

        Each keeps the estimate's place along its curve.
        """
        self.require_fit()
        check_probability("level", level)
        if np.ndim(period):
            raise ValueError("Give one `period` at a time.")
        u, chance = self._most_likely(self._periods(period, kind)[0], kind)
        rng = np.random.default_rng(random_state)
        with np.errstate(all="ignore"):
            draws = self._draws(rng, kind)
            copulas = [cast(CopulaDependence, each).copula for each in draws.dependences]
            moved = np.array([_period_curves.moved_to(c, u, chance, kind) for c in copulas])
            own = np.arange(len(copulas))
            events = draws.margins.isf(1 - moved)[own, :, own]
        return events.reshape(-1, len(u)), draws.share(level)

    def _chances(self, period: float, kind: str, u: Floats | None = None) -> Floats:
        """A row's chances of events of this period, in the directions of ``u`` or the diagonal."""
        own = np.full((1, len(self._names)), 0.5) if u is None else 1 - u
        chances = self._per_row(np.full(len(own), period), own, kind)
        if chances.max() >= 1:
            shortest = self._in_years(np.ones(len(own)), own, kind).max()
            raise ValueError(
                f"A return period must exceed {shortest:g} years, the time between events."
            )
        return chances

    def _periods(self, period: Data, kind: str) -> Floats:
        """The periods of a question, once it is checked."""
        check_choice("kind", kind, KINDS)
        periods = as_periods(period)
        chances = self._chances(periods.max(), kind)
        if any(chances.min() * longest_period(margin) < 1 for margin in self._margins):
            caveat(
                "An empirical margin cannot reach this return period, so its values are too low.",
                kind="extrapolation",
            )
        return periods

    def _own_periods(self, chances: Floats) -> Floats:
        """The period of each variable on its own, from its chances (m, variables)."""
        return self._in_years(chances, 1 - np.eye(len(self._names)), "and")

    def _own_chances(self, period: float) -> Floats:
        """Each variable's chance of passing its own level of this period in a row."""
        dim = len(self._names)
        return self._per_row(np.full(dim, period), 1 - np.eye(dim), "and")

    def _usual_periods(self, periods: Data = None) -> list[float]:
        """The periods that were asked for, or else the usual ones."""
        usual = [period for period in (10, 100) if period * self._rows_per_year > 1]
        return summary_periods(periods, usual or [round(10 / self._rows_per_year)])

    def _design_table(self, periods: Data = None) -> pd.DataFrame:
        events = {kind: self.design_event(self._usual_periods(periods), kind) for kind in KINDS}
        return pd.concat(events, names=["kind"]).set_axis(self._labels, axis=1)

    @property
    def _labels(self) -> list[Any]:
        return self._table.labels if self.is_fitted else self._names

    def _overview(self) -> list[str]:
        return list(KINDS)

    def _can_plot(self, kind: str) -> bool:
        return kind != "region" or (self.is_fitted and len(self.names_) == 2)

    def _plot_and(self, ax: Axes, periods: Sequence[float] | None = None) -> None:
        self._draw_events(ax, "and", periods)

    def _plot_or(self, ax: Axes, periods: Sequence[float] | None = None) -> None:
        self._draw_events(ax, "or", periods)

    def _plot_kendall(self, ax: Axes, periods: Sequence[float] | None = None) -> None:
        self._draw_events(ax, "kendall", periods)

    def _plot_region(
        self, ax: Axes, period: float | None = None, event: str = "and", level: float = 0.95
    ) -> None:
        period = period or self._usual_periods()[-1]
        outline = self.design_region(period, event, level, random_state=0).to_numpy()
        self._draw_events(ax, event, [period], (outline, level))

    def _draw_events(
        self,
        ax: Axes,
        kind: str,
        periods: Sequence[float] | None,
        region: tuple[Floats, float] | None = None,
    ) -> None:
        periods = self._usual_periods() if periods is None else list(periods)
        events = self.design_event(periods, kind).set_axis(self._labels, axis=1)
        rows = self._table.values if self.is_fitted else np.asarray(self.sample(500, 0))
        source = "Observations" if self.is_fitted else "500 draws"
        if len(self._names) > 2:
            chances = (self._joint_margins().sf(x) for x in (events.to_numpy(), rows))
            own, seen = map(self._own_periods, chances)
            plots.profiles(ax, kind, events, own, seen, source)
        else:
            curves = [self.return_period_curve(period, kind).to_numpy() for period in periods]
            corner = self._from_uniforms(np.full(2, 1 - self._chances(max(periods), kind)[0] / 4))
            plots.curves(ax, kind, events, curves, rows, source, corner, region)
