"""The summary of a ``CovariateModel``."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, listing
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import distributions, facts, prior_text
from tailmodels.models.covariates._penalised import PenalisedFit
from tailmodels.models.covariates._regression import Regression

LAST_LEVELS = "Levels in the last year, with 95% intervals"
_PRIOR = "Prior of design levels and intervals"
AS_FORMULATED = Caveat(
    "The levels hold for the covariates of their year, and assume that the formulas are right. A "
    "trend in the record need not go on.",
    "assumption",
)


def first_and_last(n: int, time: pd.Series | None) -> list[tuple[str, int]]:
    """The name and the position of the earliest of n rows, and of the latest."""
    if time is None:
        return [("the first row", 0), ("the last row", n - 1)]
    ends = np.argsort(time.to_numpy(), kind="stable")[[0, -1]]
    return [(f"{np.floor(time.iloc[at]):.0f}", int(at)) for at in ends]


def verdict(covariates: Iterable[str], df: float, pvalue: float) -> str:
    """The test of the covariates, in words."""
    if not df or np.isnan(pvalue):
        return "No covariate is tested."
    size = f"= {pvalue:.2g}" if pvalue >= 1e-4 else "< 0.0001"
    strength = "clear" if pvalue < 0.01 else "some" if pvalue < 0.05 else "no"
    return f"The data give {strength} evidence of a change with {listing(covariates)} (p {size})."


def margin_facts(margin: Margin) -> dict[str, Any]:
    """The settings of the margin, and the prior that it gives the coefficients."""
    fitted = distributions(margin)
    has_prior = np.any(fitted.log_prior() + fitted.default_log_prior())
    prior = prior_text(margin) if has_prior else "flat in each coefficient"
    own = {name: fact for name, fact in facts(margin).items() if "prior" not in name.lower()}
    return own | {_PRIOR: prior}


def excess_facts(margin: Margin, is_default: bool) -> dict[str, Any]:
    """Likewise for the margin of the excesses, whose own threshold is 0."""
    found = {"Margin of the excesses": type(margin).__name__} | margin_facts(margin)
    if is_default:
        found[_PRIOR] = found[_PRIOR].replace("as given", "chosen from the record")
    return {name: fact for name, fact in found.items() if name != "Threshold"}


def coefficient_table(
    table: pd.DataFrame, regressions: Iterable[Regression], fits: Iterable[PenalisedFit]
) -> pd.DataFrame:
    """The rows of the coefficients that have no penalty, each with its link."""
    links = {name: each.link(name).name for each in regressions for name in each.domains}
    plain = np.concatenate([fit.penalties == 0 for fit in fits] or [np.ones(len(table), bool)])
    return table.assign(link=[links[name] for name, _ in table.index])[plain]
