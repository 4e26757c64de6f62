"""The work on some sites that one task of joblib does."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, listening
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats
from tailmodels.inference._levels import Tail
from tailmodels.margins._base import Margin
from tailmodels.margins._batch import stack_laws
from tailmodels.numerics._importance import effective_size

#: What one site's data can cause. Any other error is a fault of the model, and stops the work.
_SITE_ERRORS = (DataError, ArithmeticError, np.linalg.LinAlgError)


@attrs.frozen
class Question:
    """Which of return_level, design_level, low, high and return_period are wanted."""

    columns: tuple[str, ...]
    tail: Tail = "upper"
    level: float = 0.95


def fit_each(model: Any, records: Sequence[pd.Series]) -> list[Any]:
    """A fitted copy for each record, or the reason why there is none."""
    fits = []
    for record in records:
        try:
            with listening(muffle=True):
                fits.append(model.clone().fit(record))
        except _SITE_ERRORS as error:
            fits.append(str(error))
    return fits


def ask_each(
    fits: Sequence[Any], question: Question, points: Floats
) -> tuple[Floats, list[list[Caveat]]]:
    """The answers in the shape (columns, points, sites), and each site's caveats."""
    answers, caveats = np.full((len(question.columns), *points.shape), np.nan), []
    options = {} if question.tail == "upper" else {"tail": question.tail}
    for j, fit in enumerate(fits):
        known, found = ~np.isnan(points[:, j]), {}
        with listening(muffle=True) as heard:
            try:
                for i, name in enumerate(question.columns if known.any() else ()):
                    if name == "low":
                        found = fit.confidence_interval(points[known, j], question.level, **options)
                    answer = (
                        found[name]
                        if name in found
                        else getattr(fit, name)(points[known, j], **options)
                    )
                    answers[i, known, j] = answer
            except _SITE_ERRORS as error:
                heard.append(Caveat(f"The result is NaN. {error}", "convergence", "warning"))
        caveats.append(heard)
    return answers, caveats


def ask_stack(
    margin: Margin,
    x: Floats,
    estimates: dict[str, Floats],
    question: Question,
    periods: Floats,
    count: int | None,
) -> tuple[Floats, list[list[Caveat]]]:
    """``ask_each`` for sorted samples, of the columns that need the error of the fit."""
    laws = stack_laws(margin, x, estimates, question.tail, count)
    sign = 1 if question.tail == "upper" else -1
    answers = np.full((len(question.columns), *periods.shape), np.nan)
    for k, chances in enumerate(1 / periods):
        found = {}
        if "design_level" in question.columns:
            found["design_level"] = sign * laws.predictive(chances)
        if "low" in question.columns:
            found["low"], found["high"] = np.sort(sign * laws.interval(chances, question.level), 0)
        for name, values in found.items():
            answers[question.columns.index(name), k] = values
    # A sample whose posterior these laws cover poorly gets more of them, as a single fit does.
    poor = ~(effective_size(laws.weights) >= len(laws.weights) / 5) & (len(x) > 1)
    for j in np.flatnonzero(poor)[:, None]:
        own = {name: values[j] for name, values in estimates.items()}
        answers[..., j] = ask_stack(margin, x[j], own, question, periods[:, j], None)[0]
    return answers, []
