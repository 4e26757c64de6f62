"""The summary of a bivariate analysis."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailmodels.copulas._diagrams import lambda_tau_curves
from tailmodels.core._caveats import (
    Caveat,
    as_notes,
    far_extrapolation,
    gathered,
)
from tailmodels.core._summary import Summary
from tailmodels.core._types import Floats
from tailmodels.dependence_tests._tail_class import evidence, findings
from tailmodels.estimators._base import CHI_CAVEAT
from tailmodels.models.bivariate._exceedance import for_bootstrap
from tailmodels.models.joint._distribution import KINDS, NO_DESIGN, pooled_interval

if TYPE_CHECKING:
    from tailmodels.models.bivariate._analysis import BivariateAnalysis

BOTH_ABOVE = "Years between events with both above their own level, with 95% intervals"
#: The columns beside a variable's own, whose names it must not share.
_RESULTS = ("years", "low", "high")
_TWO_TABLES = Caveat(
    "The joint return periods and design events are those of the best copula. The intervals of "
    "those periods include the margins' error and the choice of copula; the design events take the "
    "model as exact. The years with both above their own level follow from the joint exceedance "
    "instead, for whatever the true levels are. The column both_top_1% is each copula's own joint "
    "exceedance.",
    "assumption",
)


def summarise_answer(analysis: BivariateAnalysis) -> Summary:
    """The conclusion, the periods that follow from it, and the caveats of the fit."""
    periods, rate = analysis.distribution_._usual_periods(), analysis.events_per_year_
    return Summary(
        "Tail dependence of {} and {}".format(*analysis.names_),
        conclusion=f"{_verdict(analysis)} {_exceedance(analysis)}",
        facts={"Events a year": rate, "Return periods": "the mean wait"},
        tables={BOTH_ABOVE: _both_above(analysis)},
        caveats=analysis.caveats_ + far_extrapolation(max(periods), analysis.n_ / rate),
    )


def summarise(analysis: BivariateAnalysis) -> Summary:
    """The answer, with every table and caveat."""
    answer = summarise_answer(analysis)
    joint = analysis.distribution_
    facts = {
        "Variables": ", ".join(analysis._table.labels),
        "Observations used": analysis.n_,
        "Observations dropped": analysis.n_dropped_,
        "Pearson's r": analysis.correlations_["Pearson"],
        "Kendall's tau": analysis.correlations_["Kendall"],
        "Spearman's rho": analysis.correlations_["Spearman"],
        **findings(analysis.tail_class_),
        "On the lambda-tau diagram": _place_on_diagram(analysis),
        **answer.facts,
        **joint._shape_facts(),
    }
    calibrated = pd.DataFrame(
        {"evidence": "TailClassTest", "finding": analysis.verdict_},
        pd.Index(["Calibrated verdict"], name="step"),
    )
    tables = {
        "Tail measures, with 95% intervals": analysis.estimates_,
        "Tests": analysis.tests_,
        "Lekina's decision path": pd.concat([analysis.decision_path_, calibrated]),
    }
    caveats = [*answer.caveats, CHI_CAVEAT, NO_DESIGN]
    if analysis._picked:  # no copula describes such rows, so the tail's periods are the only ones
        tables |= answer.tables
    else:
        parameters, edges = joint._parameters()
        periods, of_periods = gathered(_return_periods, analysis)
        events, of_events = gathered(joint._design_table)
        tables |= {
            "Copulas by AIC": analysis.ranking_,
            "Fitted model": parameters,
            **answer.tables,
            "Joint return periods (years)": periods,
            "Most likely design events": events,
        }
        # Nobody has asked for a design event yet; `design_event` warns whoever does.
        caveats += [*of_periods, *edges, *as_notes(of_events), _TWO_TABLES]
    return Summary(
        answer.title, conclusion=answer.conclusion, facts=facts, tables=tables, caveats=caveats
    )


def _verdict(analysis: BivariateAnalysis) -> str:
    pair, test = "{} and {}".format(*analysis.names_), analysis.tail_class_
    if analysis._picked:
        return f"These {analysis.n_:,} events were picked for their size, so they give no verdict."
    if analysis.verdict_ == "inconclusive":
        return (
            f"The verdict is inconclusive: {analysis.n_:,} observations cannot decide whether the "
            f"extremes of {pair} occur together (p = {test.pvalue_:.2g} for independent tails, "
            f"{test.pvalue_dependent_:.2g} for dependent ones)."
        )
    found, extremes = f"There is {evidence(test)}", f"the most extreme values of {pair}"
    if analysis.verdict_ == "independent":
        return f"{found}: {extremes} seem to drift apart."
    if analysis.correlations_["Kendall"] < 0:
        return f"{found}, though on the whole {pair} move in opposite directions."
    if analysis._over_threshold:  # the p-value is then too small, so it cannot be called strong
        return (
            f"{found.replace('strong ', '')}, but peaks over a threshold lean to that verdict, so "
            f"it only suggests that {extremes} occur together."
        )
    return f"{found}: {extremes} seem to occur together."


def _exceedance(analysis: BivariateAnalysis) -> str:
    estimate, low, high = analysis.joint_exceedance(0.99)
    count = len(analysis._fits_)
    if analysis._tail_quantile is not None:
        method = "by a model of the tail"
    elif count > 1:
        method = f"averaged over {count} copulas"
    else:
        method = f"if the copula is a {analysis.ranking_.index[0]}"
    return (
        f"When one is in its top 1% the other is too {estimate:.0%} of the time (95% interval "
        f"{low:.0%} to {high:.0%}), {method}."
    )


def _place_on_diagram(analysis: BivariateAnalysis) -> str:
    tau, chi = analysis.correlations_["Kendall"], analysis._counted_chi()
    text = f"tau = {tau:.2f}, lambda = {chi:.2f}"
    if tau <= 0:
        return text
    at_tau = [
        f"{name} {np.interp(tau, *curve):.2f}"
        for name, curve in list(lambda_tau_curves().items())[:3]
    ]
    return f"{text}; lambda at this tau is: {'; '.join(at_tau)}"


def _levels(analysis: BivariateAnalysis) -> tuple[Floats, pd.DataFrame]:
    """The chance a row of each usual period, and each variable's level with that chance."""
    periods = pd.Index(analysis.distribution_._usual_periods(), name="single_period")
    chances = 1 / (analysis.events_per_year_ * periods.to_numpy())
    levels = np.column_stack([margin.isf(chances) for margin in analysis.margins_])
    labels = [f"{name} level" if name in _RESULTS else name for name in analysis._table.labels]
    return chances, pd.DataFrame(levels, periods, labels)


def _both_above(analysis: BivariateAnalysis) -> pd.DataFrame:
    chances, levels = _levels(analysis)
    shares = np.array([analysis.joint_exceedance(1 - chance) for chance in chances])
    with np.errstate(divide="ignore"):
        years = levels.index.to_numpy()[:, None] / shares[:, [0, 2, 1]]
    return pd.concat([levels, pd.DataFrame(years, levels.index, ["years", "low", "high"])], axis=1)


def _return_periods(analysis: BivariateAnalysis) -> pd.DataFrame:
    """The joint return periods of the event in which each variable is at its own return level."""
    levels, joint = _levels(analysis)[1], analysis.distribution_
    x, (fits, shares) = levels.to_numpy(), for_bootstrap(analysis._candidates_)
    table = pd.DataFrame({kind: joint.return_period(x, kind) for kind in KINDS}, levels.index)
    kinds = ["and", "or"]  # Kendall's function is too costly to resample
    limits = pooled_interval(joint, x, kinds, 0.95, analysis._seed, copulas=fits, weights=shares)
    for kind, (low, high) in zip(kinds, limits, strict=True):
        after = list(table).index(kind) + 1
        table.insert(after, f"{kind}_high", np.fmax(high, table[kind]))
        table.insert(after, f"{kind}_low", np.fmin(low, table[kind]))
    return pd.concat([levels, table], axis=1)
