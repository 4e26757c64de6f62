"""What a regional model hands out: one site with its region, and sites without a record."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, Caveats, far_extrapolation, gathered, report
from tailmodels.core._component import Component
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, Ints
from tailmodels.inference._laws import Laws, Tail
from tailmodels.inference._levels import DEFINITIONS, Answer, Levels, headline, tail_caveats
from tailmodels.inference._places import Question
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import range_caveats, ruled_out_caveats
from tailmodels.margins._place_checks import place_caveats
from tailmodels.models.regional._laws import Indexed, Pooled, rounded_to_zero
from tailmodels.models.regional._region import OneRegion
from tailmodels.models.sites._base import SiteModel
from tailmodels.models.sites._caveats import level_caveats
from tailmodels.models.sites._sites import Sites
from tailmodels.plotting._frequency import return_level_diagram
from tailmodels.records._inputs import with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tailmodels.models.regional._model import RegionalModel


def checked_answer(
    sites: Sites, places: Pooled | Indexed, at: Ints, question: Question, points: Floats, *work: Any
) -> dict[str, Floats]:
    """The answer of the sites ``at``, with NaN at the others. It reports what is doubtful."""
    found = places.answer(question, points[:, at], *work)
    if "design_level" in found:
        found["design_level"] = rounded_to_zero(found["design_level"], places.index)
    span = tuple(end.reduce(sites.values[at], axis=1) for end in (np.fmin, np.fmax))
    warned = place_caveats(places, question, points[:, at], found, sites.variable, span)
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

    def summary(self, period: float = 100, *, tail: Tail = "upper") -> Summary:
        """The levels at each site, and every caveat."""
        facts = {"Factorial error of the median": self.factorial_error_}
        verdict = " It rests on descriptors alone, with no record at the site."
        return self._summarise("Sites without a record", period, tail, facts, verdict=verdict)

    def __repr__(self) -> str:
        return f"UngaugedSites({list(self._sites.names)})"

    def _fields(self) -> dict[str, Any]:
        return {"median": self._sites.label(self._sites.values[:, 0], "median")}

    def _ask(self, question: Question, points: Floats) -> dict[str, Floats]:
        report(tail_caveats(question.tail, self._of_minima))
        return checked_answer(self._sites, self._laws, np.arange(len(self._laws)), question, points)


@attrs.define(slots=False, repr=False)
class RegionalSite(Levels, OneRegion):
    """One site's levels, with the statistics and plots of its region, from `RegionalModel.at`."""

    _model: RegionalModel
    #: The number of the site, and then those of its neighbours.
    _region: Ints
    ratios_: pd.DataFrame
    caveats_: list[Caveat]

    def summary(self, periods: Data = (2, 10, 20, 50, 100), *, tail: Tail = "upper") -> Summary:
        """The site's levels, its region, and every caveat."""
        levels, heard = gathered(self.levels, periods, tail=tail)
        tables, warned = self._region_report(self._model.method == "index_flood")
        record, counts = self._record, self.ratios_["count"]
        return Summary(
            f"{record.name} and its region",
            conclusion=headline(levels, record.name, record.attrs["unit"], tail),
            facts={
                "Years at the site": len(record),
                "Years at its neighbours": counts.iloc[1:].sum(),
                "Return periods": DEFINITIONS["annual"],
            },
            tables={"Levels, with 95% intervals": levels, "Sites": self._site_table()} | tables,
            caveats=[
                *self.caveats_,
                *warned,
                *heard,
                *far_extrapolation(levels.index.max(), counts.sum() / 3),
            ],
        )

    def __repr__(self) -> str:
        return f"RegionalSite({self._record.name!r})"

    @property
    def _record(self) -> pd.Series:
        return self._model._sites.series(int(self._region[0]))

    @property
    def _margin(self) -> Margin:
        return self._model._margin

    def _growths(self, chances: Floats) -> Floats:
        return self._model._growths(chances)[:, self._region]

    def _side(self, tail: Tail) -> Levels:
        report(tail_caveats(tail, self._model._of_minima))
        return _Side(self._model._places(self._region[:1]), tail)

    def _level_caveats(self, answer: Answer) -> Caveats:
        if answer.method != "return_period":
            return range_caveats(answer.levels, self._record.name, self._record.min() >= 0)
        sign, laws = 1 if answer.tail == "upper" else -1, self._side(answer.tail)._laws
        return ruled_out_caveats(answer, lambda x: laws().chance(sign * x))

    def _plot_return_level(self, ax: Axes) -> None:
        periods, record = np.geomspace(1.05, 200, 40), self._record
        best, design, *interval = self.levels(periods).to_numpy().T
        label = with_unit(record.name, record.attrs["unit"])
        return_level_diagram(
            ax, periods, best, label, np.array(interval), record.to_numpy(), design=design
        )


@attrs.frozen
class _Side(Levels):
    """One tail of one place."""

    place: Pooled | Indexed
    tail: Tail

    def _laws(self) -> Laws:
        return Laws.of(*self.place.weighted(Question(("low",), self.tail)), self.tail)

    def _best_levels(self, chances: Floats) -> Floats:
        return Laws.of(np.ones(1), self.place.best(), self.tail).isf(chances)[0]

    def _best_chances(self, x: Floats) -> Floats:
        return Laws.of(np.ones(1), self.place.best(), self.tail).sf(x)[0]

    def _design_levels(self, chances: Floats) -> Floats:
        return rounded_to_zero(super()._design_levels(chances), self.place.index)

    def _level_limits(self, chances: Floats, level: float) -> Floats:
        (low, high), best = self._laws().interval(chances, level), self._best_levels(chances)
        return np.array([np.minimum(low, best), np.maximum(high, best)])
