"""The summary of a bivariate analysis."""

from typing import Any

import numpy as np
import pandas as pd

from tailmodels.copulas._diagrams import lambda_tau_curves
from tailmodels.core._caveats import far_extrapolation
from tailmodels.core._summary import Summary
from tailmodels.estimators._base import CHI_CAVEAT
from tailmodels.models.joint._distribution import KINDS


def summarise(analysis: Any) -> Summary:
    """The conclusion, the tables and the caveats of a fitted ``BivariateAnalysis``."""
    joint, verdict = analysis.distribution_.summary(), analysis.tail_class_._facts()
    facts = {
        "Variables": ", ".join(analysis._table.labels),
        "Observations used": analysis.n_,
        "Observations dropped": analysis.n_dropped_,
        "Pearson's r": analysis.correlations_["Pearson"],
        "Kendall's tau": analysis.correlations_["Kendall"],
        "Spearman's rho": analysis.correlations_["Spearman"],
    }
    facts |= verdict | {"On the lambda-tau diagram": _place_on_diagram(analysis)}
    facts |= {name: text for name, text in joint.facts.items() if "shape" in name or "year" in name}
    calibrated = pd.DataFrame(
        {"evidence": "TailClassTest", "finding": analysis.verdict_},
        pd.Index(["Calibrated verdict"], name="step"),
    )
    tables = {
        "Tail measures, with 95% intervals": analysis.estimates_,
        "Tests": analysis.tests_,
        "Lekina's decision path": pd.concat([analysis.decision_path_, calibrated]),
        "Copulas by AIC": analysis.ranking_,
        "Fitted model": joint.to_frame(),
        "Joint return periods (years)": _return_periods(analysis.distribution_),
        "Most likely design events": joint.to_frame("Most likely design events"),
    }
    caveats = [
        *analysis.caveats_,
        *joint.caveats,
        CHI_CAVEAT,
        "Return periods and design events take the fitted model as exact. The column both_top_1% "
        "shows how much the copulas disagree: it is the chance that one variable is in its top "
        "1% when the other is.",
    ]
    years = analysis.n_ / analysis.distribution_.events_per_year
    caveats += far_extrapolation(max(analysis.distribution_._usual_periods()), years)
    title = "Tail dependence of {} and {}".format(*analysis.names_)
    return Summary(
        title,
        conclusion=_conclusion(analysis),
        facts=facts,
        tables=tables,
        caveats=list(dict.fromkeys(caveats)),
    )


def _conclusion(analysis: Any) -> str:
    pair = "{} and {}".format(*analysis.names_)
    first = {
        "dependent": f"The extremes of {pair} occur together: their upper tails are dependent.",
        "independent": f"The most extreme values of {pair} drift apart: "
        "their upper tails are independent.",
        "inconclusive": f"The verdict is inconclusive: {analysis.n_:,} observations cannot decide "
        f"whether the extremes of {pair} occur together.",
    }[analysis.verdict_]
    ranking = analysis.ranking_
    chances = ranking["both_top_1%"]
    close = chances[ranking["aic"] <= ranking["aic"].iloc[0] + 4]
    spread = f" ({close.min():.0%} to {close.max():.0%} among copulas that fit nearly as well)"
    doubt = ""
    if analysis._contradicts_verdict():
        doubt = ", but that copula contradicts the verdict"
    elif ranking["pvalue"].iloc[0] <= 0.05:
        doubt = ", but that copula fails its test of fit"
    second = (
        f"Under the best-fitting copula, {ranking.index[0]}, when one is in its top 1% the other "
        f"is too {chances.iloc[0]:.0%} of the time{spread if np.ptp(close) > 0.01 else ''}{doubt}."
    )
    return f"{first} {second}"


def _place_on_diagram(analysis: Any) -> str:
    tau, chi = analysis.correlations_["Kendall"], analysis._counted_chi()
    text = f"tau = {tau:.2f}, lambda = {chi:.2f}"
    if tau <= 0:
        return text
    at_tau = [
        f"{name} {np.interp(tau, *curve):.2f}"
        for name, curve in list(lambda_tau_curves().items())[:3]
    ]
    return f"{text}; lambda at this tau is: {'; '.join(at_tau)}"


def _return_periods(distribution: Any) -> pd.DataFrame:
    """The joint return periods of the event in which each variable is at its own return level."""
    periods = distribution._usual_periods()
    chances = distribution._chances(periods, "and")
    levels = distribution._from_uniforms(np.column_stack([1 - chances] * 2))
    table = pd.DataFrame(
        levels, pd.Index(periods, name="single_period"), distribution._table.labels
    )
    joint = pd.DataFrame(
        {kind: distribution.return_period(levels, kind) for kind in KINDS}, table.index
    )
    return pd.concat([table, joint], axis=1)
