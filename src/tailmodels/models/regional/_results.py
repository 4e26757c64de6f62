"""What a regional model hands out: one site with its region, and sites without a record."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, Caveats, report
from tailmodels.core._component import Component
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, Ints
from tailmodels.inference._curves import (
    FrequencyCurves,
    LevelQuery,
    LevelResult,
)
from tailmodels.inference._distributions import Tail
from tailmodels.inference._level_checks import (
    Observed,
    batch_caveats,
    curve_caveats,
)
from tailmodels.inference._level_summary import one_site, summary_periods, with_levels
from tailmodels.inference._levels import Levels
from tailmodels.margins._base import Margin
from tailmodels.models._by_site._base import SiteModel
from tailmodels.models._by_site._caveats import level_caveats, observed_at
from tailmodels.models._by_site._sites import Sites
from tailmodels.models.regional._curves import Indexed, Pooled
from tailmodels.models.regional._region import OneRegion
from tailmodels.plotting._frequency import longest_period, return_level_diagram
from tailmodels.records._inputs import with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def checked_answer(
    sites: Sites, batch: Pooled | Indexed, at: Ints, query: LevelQuery, points: Floats, *work: Any
) -> dict[str, Floats]:
    """The answer of the sites ``at``, with NaN at the others. It reports what is doubtful."""
    result = batch.answer(query, points[:, at], *work)
    found, warned = result.columns, batch_caveats(batch, result, observed_at(sites, at))
    answers = {name: np.full(points.shape, np.nan) for name in found}
    for name, values in found.items():
        answers[name][:, at] = values
    report(level_caveats(sites, answers, {int(at[j]): caveats for j, caveats in warned.items()}))
    return answers


@attrs.define(slots=False, repr=False)
class UngaugedSites(Component, SiteModel):
    """The levels of sites without a record, from `RegionalModel.ungauged`."""

    _sites: Sites
    _laws: Indexed
    _of_minima: bool
    coordinates_: pd.DataFrame | None
    factorial_error_: float
    caveats_: list[Caveat]

    def summary(
        self, periods: Data = None, *, tail: Tail | None = None, details: bool = False
    ) -> Summary:
        """The levels at each site, and every caveat."""
        facts = {"Factorial error of the median": self.factorial_error_}
        verdict = "It rests on descriptors alone, with no record at the site."
        summary = Summary(
            "Sites without a record", conclusion=verdict, facts=facts, details=details
        )
        return self._with_levels(summary, periods, tail)

    def __repr__(self) -> str:
        return f"UngaugedSites({list(self._sites.names)})"

    def _fields(self) -> dict[str, Any]:
        return {"median": self._sites.label(self._sites.values[:, 0], "median")}

    def _at_sites(self, query: LevelQuery, points: Floats) -> dict[str, Floats]:
        return checked_answer(self._sites, self._laws, np.arange(len(self._laws)), query, points)


@attrs.define(slots=False, repr=False)
class RegionalSite(Levels, OneRegion):
    """One site's levels, with the statistics and plots of its region, from `RegionalModel.at`."""

    _record: pd.Series
    _of_minima: bool
    #: A batch of this site alone.
    _curve: Pooled | Indexed
    #: The own fits of the site, and then of its neighbours.
    _fits: Pooled
    ratios_: pd.DataFrame
    caveats_: list[Caveat]

    def summary(
        self, periods: Data = None, *, tail: Tail | None = None, details: bool = False
    ) -> Summary:
        """The site's levels, its region, and every caveat."""
        tables, warned = self._region_report(isinstance(self._curve, Indexed))
        record, counts = self._record, self.ratios_["count"]
        summary = Summary(
            f"{record.name} and its region",
            facts={
                "Years at the site": len(record),
                "Years at its neighbours": counts.iloc[1:].sum(),
            },
            tables={"Sites": self._site_table()} | tables,
            main_tables=("Sites", *tables),
            caveats=[*self.caveats_, *warned],
            details=details,
        )
        describe = one_site(self.levels, record.name, record.attrs["unit"], self._tail_of(tail))
        return with_levels(summary, describe, summary_periods(periods), counts.sum() / 3)

    def __repr__(self) -> str:
        return f"RegionalSite({self._record.name!r})"

    @property
    def _margin(self) -> Margin:
        return self._fits.margin

    def _growths(self, chances: Floats) -> Floats:
        return self._fits.growths(chances)

    def _frequency_curves(self, tail: Tail) -> FrequencyCurves:
        return self._curve.curve_at(0, tail)

    def _level_caveats(self, result: LevelResult) -> Caveats:
        record = self._record
        yield from curve_caveats(result, Observed(record.name, record.min(), record.max()))

    def _from_format_3(self) -> None:
        """It held its whole model, and the numbers of the site and its neighbours."""
        super()._from_format_3()
        model, region = (vars(self).pop(name) for name in ("_model", "_region"))
        vars(self).update(vars(model._site(region, self.caveats_)))

    def _overview(self) -> list[str]:
        return ["return_level", "growth", "ratios"]

    def _plot_return_level(self, ax: Axes, periods: Data = None) -> None:
        periods, record = np.geomspace(1.05, longest_period(periods, 200), 40), self._record
        best, design, *interval = self.levels(periods).to_numpy().T
        label = with_unit(record.name, record.attrs["unit"])
        return_level_diagram(
            ax, periods, best, label, np.array(interval), record.to_numpy(), design=design
        )
