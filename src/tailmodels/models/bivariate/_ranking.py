"""The candidate copulas, fitted and ranked."""

from collections.abc import Sequence

import pandas as pd

from tailmodels.copulas import Copula
from tailmodels.core._caveats import caveat
from tailmodels.core._errors import ConvergenceWarning, DataError
from tailmodels.dependence_tests import CopulaFitTest
from tailmodels.dependence_tests._interface import tested
from tailmodels.models._tables import Work
from tailmodels.models.joint._candidates import FAILURES, candidates, fit_each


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
            except FAILURES as error:
                table.loc[i, "note"] = f"not tested: {error}"
    return table.set_index("copula"), list(fits.values())
