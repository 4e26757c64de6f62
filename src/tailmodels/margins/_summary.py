"""The summary of a fitted margin."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import attrs

from tailmodels.core._caveats import as_notes, far_extrapolation, gathered, note
from tailmodels.core._summary import Summary, show
from tailmodels.inference._levels import DEFINITIONS, headline
from tailmodels.margins._level_checks import counts_values, rate_caveats

if TYPE_CHECKING:
    from tailmodels.margins._base import Margin

_USUAL_PERIODS = (2, 10, 20, 50, 100)


def summarise(margin: Margin) -> Summary:
    """The parameters, and the levels where a period is a year or at least a known thing."""
    facts: dict[str, Any] = {"Variable": margin._label, "Method": margin.method}
    if margin.n_censored_:
        facts["Values censored"] = margin.n_censored_
    if margin.censor_below_ is not None:
        facts["Censored below"] = margin.censor_below_
    if margin.zero_share_:
        facts["Share of zeros"] = margin.zero_share_
    summary = margin._summarise(facts | margin._facts())
    if margin._table is None:
        return summary
    rates = rate_caveats(margin)
    if any(found.severity == "warning" for found in rates):
        return attrs.evolve(summary, caveats=[*summary.caveats, *as_notes(rates)])
    periods = [p for p in _USUAL_PERIODS if p <= margin._longest_period()]
    tail = margin._usual_tail()
    levels, heard = gathered(margin.levels, periods, tail=tail)
    facts = {"Prior of design levels": margin._prior_text()}
    if counts_values(margin):
        best, design, low, high = map(show, levels.iloc[-1])
        conclusion = (
            f"The best estimate of the level that one value of {margin.name_} in {periods[-1]} "
            f"exceeds is {best}, with a 95% interval from {low} to {high}. Allowing for the error "
            f"of the fit, it is {design}."
        )
    else:
        conclusion = headline(levels, margin.name_, margin._table.units.get(margin.name_), tail)
        facts["Return periods"] = DEFINITIONS["annual"]
        heard += far_extrapolation(periods[-1], margin.n_)
        if margin._sampling_ is None or margin._sampling_.source == "assumed":
            heard.append(note("Return periods assume one value a year.", "rate"))
    return attrs.evolve(
        summary,
        conclusion=conclusion,
        facts=summary.facts | facts,
        tables=summary.tables | {"Levels, with 95% intervals": levels},
        caveats=list(dict.fromkeys([*summary.caveats, *heard])),
    )
