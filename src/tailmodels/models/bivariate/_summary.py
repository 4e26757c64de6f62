"""The sentences and tables in the summary of a bivariate analysis."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.copulas._diagrams import lambda_tau_curves
from tailmodels.core._caveats import (
    Caveat,
)
from tailmodels.core._types import Data
from tailmodels.dependence_tests import TailClassTest
from tailmodels.dependence_tests._tail_class import evidence
from tailmodels.models.joint._design_events import KINDS
from tailmodels.models.joint._distribution import JointDistribution
from tailmodels.models.joint._draws import JointDraws

BOTH_ABOVE = "Years between events with both above their own level, with 95% intervals"
#: The columns beside a variable's own, whose names it must not share.
_RESULTS = ("years", "low", "high")
TWO_TABLES = Caveat(
    "The joint return periods and design events are those of `distribution_`. The intervals of "
    "those periods include the margins' error and the choice of copula. The years with both above "
    "their own level follow from the joint exceedance instead, for whatever the true levels are. "
    "The column both_top_1% is each copula's own joint exceedance.",
    "assumption",
)


def verdict_text(names: list[Any], n: int, test: TailClassTest, tau: float, picked: bool) -> str:
    """The verdict on the class of the tails, as a sentence."""
    pair = "{} and {}".format(*names)
    if picked:
        return f"These {n:,} events were picked for their size, so they give no verdict."
    if test.verdict_ == "inconclusive":
        return (
            f"The verdict is inconclusive: {n:,} observations cannot decide whether the "
            f"extremes of {pair} occur together (p = {test.pvalue_:.2g} for independent tails, "
            f"{test.pvalue_dependent_:.2g} for dependent ones)."
        )
    found, extremes = f"There is {evidence(test)}", f"the most extreme values of {pair}"
    if test.verdict_ == "independent":
        return f"{found}: {extremes} seem to drift apart."
    if tau < 0:
        return f"{found}, though on the whole {pair} move in opposite directions."
    return f"{found}: {extremes} seem to occur together."


def exceedance_text(found: pd.Series, by_tail: bool, copulas: pd.Index) -> str:
    """The joint exceedance at 0.99 as a sentence, with the model or the copulas behind it."""
    estimate, low, high = found
    if by_tail:
        method = "by a model of the tail"
    elif len(copulas) > 1:
        method = f"averaged over {len(copulas)} copulas"
    else:
        method = f"if the copula is a {copulas[0]}"
    return (
        f"When one is in its top 1% the other is too {estimate:.0%} of the time (95% interval "
        f"{low:.0%} to {high:.0%}), {method}."
    )


def place_on_diagram(tau: float, chi: float) -> str:
    """The data on the lambda-tau diagram, beside the usual families."""
    text = f"tau = {tau:.2f}, lambda = {chi:.2f}"
    if tau <= 0:
        return text
    at_tau = [
        f"{name} {np.interp(tau, *curve):.2f}"
        for name, curve in list(lambda_tau_curves().items())[:3]
    ]
    return f"{text}; lambda at this tau is: {'; '.join(at_tau)}"


def with_verdict(decision_path: pd.DataFrame, verdict: str) -> pd.DataFrame:
    """Lekina's steps, and below them the calibrated verdict."""
    step = pd.Index(["Calibrated verdict"], name="step")
    calibrated = pd.DataFrame({"evidence": "TailClassTest", "finding": verdict}, step)
    return pd.concat([decision_path, calibrated])


def own_levels(joint: JointDistribution, labels: list[Any], periods: Data) -> pd.DataFrame:
    """Each variable's level of each return period, by default the usual ones."""
    periods = joint._usual_periods(periods)
    levels = joint._joint_margins().isf(np.array([joint._own_chances(t) for t in periods]))
    labels = [f"{name} level" if name in _RESULTS else name for name in labels]
    return pd.DataFrame(levels, pd.Index(periods, name="single_period"), labels)


def both_above(
    joint: JointDistribution, levels: pd.DataFrame, exceedance: Callable[[float], pd.Series]
) -> pd.DataFrame:
    """``own_levels`` with the years between events above both, from the joint ``exceedance``."""
    own = np.array([joint._own_chances(period) for period in levels.index])
    chances = [q * exceedance(1 - q).to_numpy()[[0, 2, 1]] for q in np.sqrt(own.prod(axis=1))]
    years = joint._in_years(np.transpose(chances), own, "and").T
    return pd.concat([levels, pd.DataFrame(years, levels.index, _RESULTS)], axis=1)


def return_periods(
    joint: JointDistribution, levels: pd.DataFrame, draws: JointDraws
) -> pd.DataFrame:
    """``own_levels`` with their joint return periods."""
    x, columns = levels.to_numpy(), {}
    for kind in KINDS:
        columns[kind] = joint.return_period(x, kind)
        if kind != "kendall":  # whose function is too costly to resample
            with np.errstate(all="ignore"):
                limits = joint._period_limits(x, kind, 0.95, draws)
            columns[f"{kind}_low"], columns[f"{kind}_high"] = limits
    return pd.concat([levels, pd.DataFrame(columns, levels.index)], axis=1)
