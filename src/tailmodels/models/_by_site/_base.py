"""What the models of many sites share: levels by site, score, summary, plots and caveats."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, Caveats, Kind, report
from tailmodels.core._docs import documented
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_choice
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data, Floats
from tailmodels.inference._curves import (
    LEVELS,
    Columns,
    LevelQuery,
)
from tailmodels.inference._distributions import Tail
from tailmodels.inference._level_summary import level_word, summary_periods, with_levels
from tailmodels.inference._levels import Levels
from tailmodels.models._by_site import _plots as plots
from tailmodels.models._by_site._caveats import site_caveats
from tailmodels.models._by_site._layouts import SITE, as_wide
from tailmodels.models._by_site._sites import BySite, Sites
from tailmodels.plotting._panels import Plottable
from tailmodels.records._inputs import with_unit
from tailmodels.records._labels import are_times, paired_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LISTED = 50  # sites in a summary
_SCORED = np.array([[2.0], [10.0], [50.0]])

#: Answers a query at points (k, sites). Where there are cases, it also gets each point's number.
Ask: TypeAlias = Callable[..., Columns]


@documented
class SiteModel(Levels, Plottable):
    """A model of many sites.

    Its fit sets ``_sites`` and ``coordinates_``, and it writes ``_at_sites``.
    """

    require_fit: Callable[[], None]
    _sites: Sites
    caveats_: list[Caveat]
    coordinates_: pd.DataFrame | None

    def score(self, data: Data, y: None = None) -> float:
        """How well the design levels predict other years. Higher is better.

        Parameters
        ----------
        data : pandas.DataFrame, dict of Series, xarray.DataArray or array
            Other years of the same sites, which are paired by label.
        %(y)s

        Returns
        -------
        float
            Minus the quantile loss of the 2-, 10- and 50-year levels, over each site's fitted mean
            absolute value, averaged over all values.
        """
        self.require_fit()
        sites, sign = self._sites, -1 if self._usual_tail() == "lower" else 1
        values = sites.find_all(self._samples(data))
        levels = self.design_level(_SCORED.ravel())
        over = sign * (values.T[:, None] - sites.spread(levels)[0])
        size = pd.DataFrame(abs(sites.values)).mean(axis=1).to_numpy()
        loss = np.maximum((1 - 1 / _SCORED) * over, -over / _SCORED) / size
        if np.isnan(loss).all():
            raise DataError("The data have no value at any fitted site.")
        return -float(np.nanmean(loss))

    def _at_sites(self, query: LevelQuery, points: Floats) -> Columns:
        """The checked results at periods or levels, all in the shape (k, sites)."""
        raise NotImplementedError

    def _where(self) -> tuple[Sites, Ask, pd.Index | None]:
        """The sites, who answers, and the labels of several cases. An override takes keywords."""
        return self._sites, self._at_sites, None

    def _levels_at(self, query: LevelQuery, period: Data, /, **where: Any) -> Data:
        self.require_fit()
        sites, ask, cases = self._where(**where)
        periods = self._as_periods(period, query.definition)
        found = _at_each_case(ask, cases, query, np.repeat(periods[:, None], len(sites.names), 1))
        levels = {name: sites.levels(found[name], name, period, cases) for name in query.columns}
        return sites.table(levels) if len(levels) > 1 else levels[query.columns[0]]

    def _periods_at(self, query: LevelQuery, x: Data, /, **where: Any) -> Data:
        self.require_fit()
        sites, ask, cases = self._where(**where)
        levels, by = sites.spread(x)
        if (
            cases is None
            or by is None
            or not (by.name == cases.name or (are_times(by) and are_times(cases)))
        ):
            periods = _at_each_case(ask, cases, query, levels)["return_period"]
            return sites.label(periods, "return_period", cases, by)
        at = paired_rows(cases, by, "the table of covariates")
        at = np.arange(len(cases)) if at is None else at
        if len(at) != len(by) or (at < 0).any():
            raise DataError(f"The covariates need a row for each {cases.name} of `x`.")
        return sites.label(ask(query, levels, at)["return_period"], "return_period", by)

    def _samples(self, data: Data) -> Sites:
        return as_wide(data, SITE)

    def _fields(self) -> dict[str, BySite]:
        """The results of the fit that are one number a site, for the summary and the map."""
        return {}

    def _one_case(self, **where: Any) -> tuple[str, dict[str, Any]]:
        """For a summary or a plot: words such as " in 2020", and what gives one level a site."""
        return "", where

    def _report_sites(
        self,
        failures: Mapping[int, str],
        heard: Mapping[int, Sequence[Caveat]],
        certain: Sequence[Kind] = (),
    ) -> None:
        """Report the sites' caveats as one, and list them in ``site_caveats_``."""
        news = {site: self._news(site, heard[site]) for site in sorted(heard) if heard[site]}
        report(site_caveats(self._sites, failures, news, certain, fitting=True))
        rows = [(site, "skipped", text) for site, text in failures.items()]
        rows += [(s, c.kind, str(c)) for s in heard for c in heard[s] if c.severity == "warning"]
        table = pd.DataFrame(sorted(rows), columns=["site", "kind", "text"])
        self.site_caveats_ = table[["kind", "text"]].set_axis(self._sites.index_of(table["site"]))

    def _news(self, site: int, caveats: Caveats) -> list[Caveat]:
        """A site's caveats, less those that were already said of the whole input."""
        return [c for c in caveats if c not in self.caveats_]

    def _listed(self, period: float, tail: Tail | None, where: dict[str, Any]) -> pd.DataFrame:
        """The levels by the number of the site. Only a few sites get those that take time."""
        if len(self._sites.names) > _MOST_LISTED:
            levels = self.return_level(float(period), tail=tail, **where)
            return pd.DataFrame({"return_level": np.ravel(levels)})
        table = self.levels(float(period), tail=tail, **where)
        return pd.DataFrame({name: np.ravel(table[name]) for name in LEVELS})

    def _with_levels(
        self, summary: Summary, periods: Data, tail: Tail | None, years: float = np.inf
    ) -> Summary:
        """A summary with the levels and the fields at each site, or their range over many sites."""
        (when, where), fields = self._one_case(), self._fields()
        kind = level_word(self._tail_of(tail))

        def describe(periods: list[float]) -> tuple[str, dict[str, pd.DataFrame]]:
            listed = {period: self._listed(period, tail, where) for period in periods}
            span = _span(*self._sites.in_common(listed[periods[-1]]["return_level"]))
            tables = {
                f"{period:g}-year levels{when} and parameters": _by_site(self._sites, table, fields)
                for period, table in reversed(listed.items())
            }
            return f"The best estimate of the {periods[-1]:g}-year {kind}{when} {span}.", tables

        summary = attrs.evolve(summary, caveats=[*self.caveats_, *summary.caveats])
        return with_levels(summary, describe, summary_periods(periods, [100]), years)

    def _overview(self) -> list[str]:
        return ["map"] if self._can_plot("map") else ["levels"]

    def _can_plot(self, kind: str) -> bool:
        self.require_fit()
        return kind != "map" or plots.has_map(self._sites, self.coordinates_)

    def _plot_map(
        self,
        ax: Axes,
        period: float = 100,
        of: str = "return_level",
        tail: Tail | None = None,
        **where: Any,
    ) -> None:
        check_choice("of", of, [*LEVELS, *self._fields()])
        values, title, unit = self._fields().get(of), of, None
        if of in LEVELS:
            when, where = self._one_case(**where)
            if of in ("low", "high"):
                values = self.confidence_interval(float(period), tail=tail, **where)[of]
            else:
                values = getattr(self, of)(float(period), tail=tail, **where)
            title = plots.title(of, period, self._tail_of(tail)) + when
            values, unit = self._sites.in_common(values)
        plots.draw_map(ax, values, self.coordinates_, title, unit)

    def _plot_levels(
        self, ax: Axes, period: float = 100, tail: Tail | None = None, **where: Any
    ) -> None:
        when, where = self._one_case(**where)
        factors, unit = self._sites.in_common(1.0)
        listed = self._listed(period, tail, where)
        found = {name: levels.to_numpy() * factors for name, levels in listed.items()}
        title = with_unit(plots.title("return_level", period, self._tail_of(tail)) + when, unit)
        plots.draw_levels(ax, self._sites, found, title)


def _at_each_case(ask: Ask, cases: pd.Index | None, query: LevelQuery, points: Floats) -> Columns:
    if cases is None:
        return ask(query, points)
    return ask(query, np.tile(points, (len(cases), 1)), np.arange(len(cases)).repeat(len(points)))


def _by_site(sites: Sites, levels: pd.DataFrame, fields: dict[str, BySite]) -> pd.DataFrame:
    """The levels and the fields of a few sites, or their quantiles over many."""
    table = levels.assign(**{name: np.ravel(values) for name, values in fields.items()})
    if "low" in table:
        return table.set_axis(pd.Index(map(sites.describe, table.index), name="site"))
    table = table[table["return_level"].notna()].quantile([0, 0.05, 0.5, 0.95, 1])
    return table.set_axis(pd.Index(["least", "5%", "median", "95%", "greatest"], name="over sites"))


def _span(levels: pd.Series, unit: str | None) -> str:
    highest = f"{show(levels.max())} {unit or ''}".strip()
    if levels.count() < 2:
        return f"is {highest}"
    return (
        f"runs from {show(levels.min())} to {highest} over {levels.count():,} sites, with a median "
        f"of {show(levels.median())}"
    )
