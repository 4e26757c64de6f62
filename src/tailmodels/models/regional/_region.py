"""What Hosking and Wallis (1997) ask of one region."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, note, warning
from tailmodels.core._component import Component, on_demand
from tailmodels.core._docs import documented, share
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._types import ByPeriod, Data, Floats
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import distributions
from tailmodels.models.regional._curves import growth_curves
from tailmodels.models.regional._moments import curves
from tailmodels.models.regional._statistics import against_one_law, discordancy
from tailmodels.plotting._frequency import longest_period
from tailmodels.plotting._marks import finish, line, log_axis, points
from tailmodels.plotting._panels import Plottable
from tailmodels.records._inputs import as_periods, by_period

if TYPE_CHECKING:
    from matplotlib.axes import Axes

share("""
[region_]
ratios_ : pandas.DataFrame
    Each site's ``count``, ``mean``, ``l_cv``, ``l_skewness`` and ``l_kurtosis``.
discordancy_ : pandas.Series
    By site, how far its ratios lie from the others'. Above 3 it is discordant.
heterogeneity_ : pandas.Series
    ``H1`` to ``H3``. Below 1 the region is homogeneous, and above 2 clearly not.
goodness_of_fit_ : pandas.Series
    A normal score for each of five laws. One within 1.64 of 0 fits.
""")

RATIOS = ["l_cv", "l_skewness", "l_kurtosis"]


@documented
class OneRegion(Component, Plottable):
    """The statistics, growth curve and plots of the sites in ``ratios_``, taken as one region."""

    ratios_: pd.DataFrame
    _of_minima: bool

    @property
    def _margin(self) -> Margin:
        raise NotImplementedError

    def _growths(self, chances: Floats) -> Floats:
        """The sites' own fitted levels over their means, one row a chance."""
        raise NotImplementedError

    @on_demand
    def discordancy_(self) -> pd.Series:
        """By site, how far its ratios lie from the others'."""
        known = self._known()
        found = pd.Series(discordancy(known[RATIOS].to_numpy()), known.index, name="discordancy")
        return found.reindex(self.ratios_.index)

    @on_demand
    def heterogeneity_(self) -> pd.Series:
        """How much more the sites differ than those of simulated homogeneous regions."""
        return self._simulated_[0]

    @on_demand
    def goodness_of_fit_(self) -> pd.Series:
        """How far each law's L-kurtosis lies from the region's, in standard errors."""
        return self._simulated_[1]

    @np.errstate(all="ignore")
    def growth_curve(self, period: Data) -> ByPeriod:
        """The level over a site's mean, from the region's L-moment ratios, weighted by length.

        Parameters
        ----------
        %(period)s

        Returns
        -------
        float or pandas.Series
            The factor, or the factors by period.
        """
        curve = growth_curves(self._margin, np.append(1, self._mean_ratios())[None])
        factors = by_period(distributions(self._margin, **curve).isf(self._chances(period)), period)
        return factors if isinstance(factors, float) else factors.rename("growth")

    @on_demand
    def _simulated_(self) -> tuple[pd.Series, pd.Series]:
        known = self._known()
        return against_one_law(known[RATIOS].to_numpy(), known["count"].to_numpy())

    def _chances(self, period: Data) -> Floats:
        """The chance that a year is above the level of a period, which for minima is a low."""
        chances = 1 / as_periods(period)
        return 1 - chances if self._of_minima else chances

    def _counted(self) -> pd.DataFrame:
        """The ratios of the sites that form the region."""
        return self.ratios_.dropna()

    def _known(self) -> pd.DataFrame:
        known = self._counted()
        if len(known) < 2:
            raise NotApplicableError(
                "This needs at least 2 sites with 4 values each and none negative, since ratios "
                "to the mean need a true zero."
            )
        return known

    def _mean_ratios(self) -> Floats:
        known = self._known()
        return np.average(known[RATIOS], axis=0, weights=known["count"])

    def _site_table(self) -> pd.DataFrame:
        enough = len(self._counted()) >= 5
        return self.ratios_.assign(discordancy=self.discordancy_) if enough else self.ratios_

    def _region_report(self, shares_curve: bool) -> tuple[dict[str, pd.DataFrame], Caveats]:
        """The tables of a summary, and what they say of a model that gives all one curve."""
        if len(self._counted()) < 2:
            return {}, []
        tables = {"Heterogeneity": self.heterogeneity_, "Goodness of fit": self.goodness_of_fit_}
        text = f"The sites differ more than chance explains (H1 = {self.heterogeneity_['H1']:.1f})"
        found = (
            warning(f'{text}, yet share one growth curve. Use method="hierarchical".', "misfit")
            if shares_curve
            else note(f"{text}, so each keeps more of its own curve.", "assumption")
        )
        return tables, [found] * bool(self.heterogeneity_["H1"] > 2)

    def _plot_ratios(self, ax: Axes) -> None:
        skewness, kurtosis = self.ratios_[RATIOS[1:]].dropna().to_numpy().T
        points(ax, skewness, kurtosis, "Sites")
        low, high = np.min(skewness, initial=0.0) - 0.05, np.max(skewness, initial=0.4) + 0.05
        for style, (name, curve) in enumerate(curves().items()):
            x, y = curve[:, (curve[0] > low) & (curve[0] < high)]
            line(ax, x, y, name.upper(), style)
        if len(skewness) > 1:
            x, y = self._mean_ratios()[1:, None]
            points(ax, x, y, "Region", marker="P", s=110, color="k", zorder=3)
        finish(ax, "L-moment ratios", "L-skewness", "L-kurtosis", "upper left")

    def _plot_growth(self, ax: Axes, periods: Data = None) -> None:
        periods = np.geomspace(1.2, longest_period(periods, 200), 40)
        own = self._growths(self._chances(periods))
        for i, curve in enumerate(own.T[:: own.shape[1] // 100 + 1]):
            line(ax, periods, curve, None if i else "Sites", color="0.7", linewidth=0.7)
        if len(self._counted()) > 1:
            line(ax, periods, self.growth_curve(periods), "Region", linewidth=2.2)
        log_axis(ax)
        corner = "upper right" if self._of_minima else "upper left"
        finish(ax, "Growth curves", "Return period (years)", "Level over the mean", corner)
