"""The work on some sites that one task of joblib does."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, gathered, warning
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats
from tailmodels.inference._curves import (
    LevelQuery,
)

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
    fits: Sequence[Any], query: LevelQuery, points: Floats, rows: pd.DataFrame | None
) -> tuple[dict[str, Floats], list[list[Caveat]]]:
    """The answers in the shape (points, sites), and each site's caveats.

    ``rows`` holds the covariates of each point, if the fits take any.
    """
    answers, caveats = {name: np.full(points.shape, np.nan) for name in query.columns}, []
    for j, fit in enumerate(fits):
        known = ~np.isnan(points[:, j])
        asked = (fit, query, points[known, j], None if rows is None else rows[known])
        try:
            found, heard = gathered(_ask, *asked) if known.any() else ({}, [])
        except _SITE_ERRORS as error:
            found, heard = {}, [warning(f"The result is NaN. {error}", "convergence")]
        for name, values in found.items():
            answers[name][known, j] = values
        caveats.append(heard)
    return answers, caveats


def _ask(fit: Any, query: LevelQuery, points: Floats, rows: pd.DataFrame | None) -> dict[str, Any]:
    if rows is not None:
        return {n: v[0] for n, v in fit._at_rows(fit._at(rows), query, points[None]).items()}
    options = {"tail": query.tail, "definition": query.definition}
    if query.asks_period:
        return {"return_period": fit.return_period(points, predictive=query.predictive, **options)}
    if len(query.columns) == 1:
        return {name: getattr(fit, name)(points, **options) for name in query.columns}
    if "return_level" not in query.columns:
        return dict(fit.confidence_interval(points, query.coverage, **options))
    return dict(
        fit.levels(points, query.coverage, design="design_level" in query.columns, **options)
    )
