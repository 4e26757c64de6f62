"""The candidate copulas, fitted and ranked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.copulas import Copula, StudentCopula
from tailmodels.copulas._names import as_copula, label
from tailmodels.core._caveats import Caveat, caveat, gathered
from tailmodels.core._errors import ConvergenceWarning, DataError
from tailmodels.core._parametric import labelled
from tailmodels.dependence_tests import CopulaFitTest
from tailmodels.dependence_tests._interface import tested
from tailmodels.models._tables import Work
from tailmodels.models.bivariate._exceedance import both_above
from tailmodels.records._inputs import pseudo_observations

_COLUMNS = ["copula", "parameters", "loglik", "aic", "pvalue", "upper_tail", "both_top_1%", "note"]
#: What a formula or a fit raises when the family does not suit the data.
_FAILURES = (ValueError, ArithmeticError, RuntimeError)


def candidates(parts: Sequence[Copula | str] | None) -> list[Copula]:
    """By default, families with one parameter: four with dependent upper tails, three without."""
    usual = ["gumbel", "galambos", "joe", StudentCopula(df=4), "gaussian", "frank", "clayton"]
    return [as_copula(part) for part in (usual if parts is None else parts)]


def fit_each(given: list[Copula], frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[int, Copula]]:
    """A row for each candidate, by AIC and numbered as given; and those that could be fitted."""
    rows, fits, uniforms = [], {}, pseudo_observations(frame)
    for i, candidate in enumerate(given):
        row: dict[str, Any] = {"copula": label(candidate), "parameters": ""}
        try:
            fit, heard = gathered(candidate.clone().fit, uniforms)
            row |= _describe(fit, heard)
            fits[i] = fit
        except _FAILURES as error:
            row["note"] = f"not fitted: {str(error) or type(error).__name__}"
        rows.append(row)
    table = pd.DataFrame(rows, columns=_COLUMNS).sort_values("aic", kind="stable")
    return table, {i: fits[i] for i in table.index if i in fits}


def rank(
    frame: pd.DataFrame, parts: Sequence[Copula | str] | None, work: Work
) -> tuple[pd.DataFrame, list[Copula]]:
    """The candidates by AIC with their goodness of fit, and the fitted ones in that order."""
    given = candidates(parts)
    table, fits = fit_each(given, frame)
    failures = [f"{row.copula} was {row.note}" for row in table.drop(list(fits)).itertuples()]
    if not fits:
        raise DataError(f"No candidate can be fitted; try other `copulas`. {' '.join(failures)}")
    for text in failures:
        caveat(text, None if parts is None else ConvergenceWarning, kind="skipped")
    tests = [work.prepared(CopulaFitTest(candidate)) for candidate in given]
    if len(frame) > work.max_quadratic:
        text = "Left out, because its cost is quadratic: CopulaFitTest."
        caveat(f"{text} Raise `max_quadratic` to run it.", None, kind="skipped")
    else:
        for i in list(fits)[: None if work.whole else 1]:
            try:
                table.loc[i, "pvalue"] = tested(tests[i], frame).pvalue_
            except _FAILURES as error:
                table.loc[i, "note"] = f"not tested: {error}"
    return table.set_index("copula"), list(fits.values())


def _describe(fit: Copula, heard: list[Caveat]) -> dict[str, Any]:
    if not np.isfinite(vars(fit).get("aic_", np.nan)):
        raise ValueError("It has no likelihood, so it cannot be ranked by AIC.")
    doubtful = any(text.severity == "warning" and text.kind != "ties" for text in heard)
    estimates = labelled(fit, {name: fit.params[name] for name in fit.free_params})
    return {
        "parameters": ", ".join(f"{name}={value:.3g}" for name, value in estimates.items()),
        "loglik": fit.loglik_,
        "aic": fit.aic_,
        "upper_tail": fit.upper_tail_dependence(),
        "both_top_1%": both_above(fit, 0.99),
        "note": "doubtful fit" if doubtful else "",
    }
