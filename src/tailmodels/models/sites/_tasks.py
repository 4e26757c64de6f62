"""The work on some sites that one task of joblib does."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, gathered, warning
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats
from tailmodels.inference._places import Question

#: What one site's data can cause. Any other error is a fault of the model, and stops the work.
_SITE_ERRORS = (DataError, ArithmeticError, np.linalg.LinAlgError)


def fit_each(model: Any, records: Sequence[tuple[Any, ...]]) -> list[Any]:
    """A fitted copy for each record, which keeps its caveats, or the reason why there is none."""
    fits = []
    for record in records:
        try:
            fits.append(gathered(model.clone().fit, *record)[0])
        except _SITE_ERRORS as error:
            fits.append(str(error))
    return fits


def ask_each(
    fits: Sequence[Any], question: Question, points: Floats, rows: pd.DataFrame | None
) -> tuple[dict[str, Floats], list[list[Caveat]]]:
    """The answers in the shape (points, sites), and each site's caveats.

    ``rows`` holds the covariates of each point, if the fits take any.
    """
    answers, caveats = {name: np.full(points.shape, np.nan) for name in question.columns}, []
    for j, fit in enumerate(fits):
        known = ~np.isnan(points[:, j])
        asked = (fit, question, points[known, j], None if rows is None else rows[known])
        try:
            found, heard = gathered(_ask, *asked) if known.any() else ({}, [])
        except _SITE_ERRORS as error:
            found, heard = {}, [warning(f"The result is NaN. {error}", "convergence")]
        for name, values in found.items():
            answers[name][known, j] = values
        caveats.append(heard)
    return answers, caveats


def _ask(fit: Any, question: Question, points: Floats, rows: pd.DataFrame | None) -> dict[str, Any]:
    if rows is not None:
        return {n: v[0] for n, v in fit._ask(fit._at(rows), question, points[None]).items()}
    options: dict[str, str] = {} if question.tail == "upper" else {"tail": question.tail}
    found = {}
    if question.definition != "annual":
        options["definition"] = question.definition
    if "low" in question.columns:
        found = dict(fit.confidence_interval(points, question.level, **options))
    return found | {
        n: getattr(fit, n)(points, **options) for n in question.columns if n not in found
    }
