"""The summary of a ``CovariateModel``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, far_extrapolation, gathering, listing
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data
from tailmodels.inference._levels import DEFINITIONS, Tail, headline
from tailmodels.margins._interface import distributions, facts, prior_text
from tailmodels.records._inputs import period_index

if TYPE_CHECKING:
    from tailmodels.models.covariates._model import CovariateModel

LAST_LEVELS = "Levels in the last year, with 95% intervals"
AS_FORMULATED = Caveat(
    "The levels hold for the covariates of their year, and assume that the formulas are right. A "
    "trend in the record need not go on.",
    "assumption",
)


def summarise(model: CovariateModel, links: dict[str, str], period: Data, tail: Tail) -> Summary:
    """The test, the last year's levels, the coefficients and the checks of the residuals."""
    periods, (name, row) = (
        np.sort(np.atleast_1d(period)),
        first_and_last(model.covariates_, model.time_)[-1],
    )
    with gathering() as heard:
        levels = model.levels(periods, row, tail=tail).set_axis(period_index(periods))
    coefficients = pd.concat([model.coefficients_, model.stderr_], axis=1)
    coefficients["link"] = [links[parameter] for parameter, _ in coefficients.index]
    variable = model.observed_.attrs
    notes = [AS_FORMULATED, *far_extrapolation(periods[-1], model.n_)]
    return Summary(
        f"{type(model.stationary_).__name__} with covariates",
        conclusion=f"{_verdict(model)} "
        + headline(levels, f"{variable['name']} in {name}", variable["unit"], tail),
        facts=_facts(model),
        tables={"Coefficients": coefficients, LAST_LEVELS: levels, "Residuals": model.checks_},
        caveats=model.caveats_ + heard + notes,
    )


def first_and_last(rows: pd.DataFrame, time: pd.Series | None) -> list[tuple[str, pd.DataFrame]]:
    """The name and the covariates of the earliest row and of the latest."""
    if time is None:
        return [("the first row", rows.iloc[[0]]), ("the last row", rows.iloc[[-1]])]
    ends = np.argsort(time.to_numpy(), kind="stable")[[0, -1]]
    return [(f"{np.floor(time.iloc[at]):.0f}", rows.iloc[[at]]) for at in ends]


def _verdict(model: CovariateModel) -> str:
    if not model.df_ or np.isnan(model.pvalue_):
        return "No covariate is tested."
    names, p = listing(model.covariates_), model.pvalue_
    size = f"= {p:.2g}" if p >= 1e-4 else "< 0.0001"
    strength = "clear evidence" if p < 0.01 else "some evidence" if p < 0.05 else "no evidence"
    return f"The data give {strength} of a change with {names} (p {size})."


def _facts(model: CovariateModel) -> dict[str, Any]:
    censored = int((model.observed_["low"] < model.observed_["high"]).sum())
    laws = distributions(model.stationary_)
    own = {k: v for k, v in facts(model.stationary_).items() if "prior" not in k.lower()}
    return {
        "Variable": model.label,
        "Observations used": model.n_,
        "Observations dropped": model.n_dropped_,
        **({"Observations censored": censored} if censored else {}),
        **{f"Formula of {name}": formula for name, formula in (model.formulas or {}).items()},
        **own,
        "Prior of design levels and intervals": prior_text(model.stationary_)
        if np.any(laws.log_prior() + laws.default_log_prior())
        else "flat in each coefficient",
        "Return periods": DEFINITIONS["annual"],
        "Log-likelihood": model.loglik_,
        "AIC": model.aic_,
        "AIC without covariates": model.stationary_.aic_,
        "Likelihood ratio": f"{show(model.statistic_)} on {model.df_} degrees of freedom",
        "p-value": model.pvalue_,
    }
