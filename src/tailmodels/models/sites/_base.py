"""What the models of many sites share beyond their levels: score, summary, plots and caveats."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, Caveats, Kind, gathering, report
from tailmodels.core._docs import documented
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_choice
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data
from tailmodels.inference._levels import DEFINITIONS, Tail
from tailmodels.inference._places import INTERVAL, LEVELS, Question
from tailmodels.models.sites import _plots as plots
from tailmodels.models.sites._caveats import site_caveats
from tailmodels.models.sites._levels import LevelsBySite
from tailmodels.models.sites._sites import BySite, Sites, as_sites
from tailmodels.plotting._panels import Plottable
from tailmodels.records._codes import code_caveats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LISTED = 50  # sites in a summary
_SCORED = np.array([[2.0], [10.0], [50.0]])


@documented
class SiteModel(LevelsBySite, Plottable):
    """A model of many sites. Its fit sets ``_sites``, ``_of_minima`` and ``coordinates_``."""

    caveats_: list[Caveat]
    coordinates_: pd.DataFrame | None
    _of_minima: bool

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
        sites, sign = self._sites, -1 if self._of_minima else 1
        values = sites.find_all(self._samples(data))
        question = Question(("design_level",), "lower" if self._of_minima else "upper")
        levels = self._levels(_SCORED.ravel(), question)["design_level"]
        over = sign * (values.T[:, None] - sites.spread(levels)[0])
        size = pd.DataFrame(abs(sites.values)).mean(axis=1).to_numpy()
        loss = np.maximum((1 - 1 / _SCORED) * over, -over / _SCORED) / size
        if np.isnan(loss).all():
            raise DataError("The data have no value at any fitted site.")
        return -float(np.nanmean(loss))

    def _samples(self, data: Data) -> Sites:
        return as_sites(data)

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
        said = list(self.caveats_)
        if any(c.kind == "missing" and c.severity == "warning" for c in said):
            record = self._sites.series(site)
            said += code_caveats([record.name], record.to_numpy()[:, None])
        return [c for c in caveats if c not in said]

    def _listed(self, period: float, tail: Tail, where: dict[str, Any]) -> pd.DataFrame:
        """The levels by the number of the site. Only a few sites get those that take time."""
        columns = LEVELS if len(self._sites.names) <= _MOST_LISTED else LEVELS[:1]
        found = self._levels(float(period), Question(columns, tail), **where)
        return pd.DataFrame({name: np.ravel(values) for name, values in found.items()})

    def _summarise(
        self,
        title: str,
        period: float,
        tail: Tail,
        facts: dict[str, Any],
        notes: Caveats = (),
        tables: dict[str, pd.DataFrame] | None = None,
        verdict: str = "",
    ) -> Summary:
        """The levels and the fields at each site, or their range over many sites."""
        sites, (when, where) = self._sites, self._one_case()
        with gathering() as heard:
            table = self._listed(period, tail, where)
        table = table.assign(**{name: np.ravel(v) for name, v in self._fields().items()})
        levels, unit = table["return_level"], f" {sites.unit}" if sites.unit else ""
        if "low" in table:
            table.index = pd.Index(map(sites.describe, table.index), name="site")
        else:
            table = table[levels.notna()].quantile([0, 0.05, 0.5, 0.95, 1])
            table.index = pd.Index(["least", "5%", "median", "95%", "greatest"], name="over sites")
        span = (
            f"runs from {show(levels.min())} to {show(levels.max())}{unit} over "
            f"{levels.count():,} sites, with a median of {show(levels.median())}"
            if levels.count() > 1
            else f"is {show(levels.max())}{unit}"
        )
        return Summary(
            title,
            conclusion=f"The best estimate of the {period:g}-year level{when} {span}.{verdict}",
            facts=facts | {"Return periods": DEFINITIONS["annual"]},
            tables={f"{period:g}-year levels{when} and parameters": table} | (tables or {}),
            caveats=[*self.caveats_, *heard, *notes],
        )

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
        tail: Tail = "upper",
        **where: Any,
    ) -> None:
        check_choice("of", of, [*LEVELS, *self._fields()])
        values, title, unit = self._fields().get(of), of, None
        if of in LEVELS:
            question = Question(INTERVAL if of in ("low", "high") else (of,), tail)
            when, where = self._one_case(**where)
            values = self._levels(float(period), question, **where)[of]
            title, unit = plots.TITLES[of].format(period) + when, self._sites.unit
        plots.draw_map(ax, values, self.coordinates_, title, unit)

    def _plot_levels(
        self, ax: Axes, period: float = 100, tail: Tail = "upper", **where: Any
    ) -> None:
        when, where = self._one_case(**where)
        found = {name: v.to_numpy() for name, v in self._listed(period, tail, where).items()}
        plots.draw_levels(
            ax, self._sites, found, plots.TITLES["return_level"].format(period) + when
        )
