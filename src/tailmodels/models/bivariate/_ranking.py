"""The candidate copulas, with their goodness of fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailmodels.copulas import Copula
from tailmodels.core._caveats import caveat
from tailmodels.dependence_tests import CopulaFitTest
from tailmodels.dependence_tests._interface import tested
from tailmodels.models._tables import Work
from tailmodels.models.joint._candidates import FAILURES


def with_tests(
    ranking: pd.DataFrame, frame: pd.DataFrame, given: Sequence[Copula], work: Work
) -> pd.DataFrame:
    """A ranking, whose rows are numbered as the candidates were ``given``, with their p-values."""
    table, fits = ranking.copy(), ranking["aic"].dropna().index
    table.insert(5, "pvalue", np.nan)
    tests = [work.prepared(CopulaFitTest(candidate)) for candidate in given]
    if len(frame) > work.max_quadratic:
        text = "Left out, because its cost is quadratic: CopulaFitTest."
        caveat(f"{text} Raise `max_quadratic` to run it.", None, kind="skipped")
    else:
        for i in fits[: None if work.whole else 1]:
            try:
                table.loc[i, "pvalue"] = tested(tests[i], frame).pvalue_
            except FAILURES as error:
                table.loc[i, "note"] = f"not tested: {error}"
    return table.set_index("copula")
