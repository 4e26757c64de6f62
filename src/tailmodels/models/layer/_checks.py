"""Checks of the assumptions behind a critical-layer quantile."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailmodels.core._caveats import caveat, listening, listing
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._ranks import kendall_matrix
from tailmodels.core._types import Floats
from tailmodels.dependence_tests._exchangeability import ExchangeabilityTest
from tailmodels.dependence_tests._goodness_of_fit import CopulaFitTest

if TYPE_CHECKING:
    from tailmodels.models.layer._model import CriticalLayerQuantile
_MOST_ROWS = 400  # the resampling tests use at most this many, which keeps a fit interactive
_MOST_PAIRS = 66  # of 12 variables
_FEWEST_BEYOND = 5
_ADVICE = {
    "Positive association": "The method is meant for variables that are large together.",
    "Heavy tail": "Extrapolation by a power law then overstates the levels.",
    "Points beyond k_U": "The levels rest on very few values. Lower `alpha`, or raise `k`.",
    "Exchangeability": "No Archimedean copula fits such a pair.",
    "Fit of the generator": "Try another `copula`.",
}


def check_assumptions(model: CriticalLayerQuantile) -> pd.DataFrame:
    """One row for each check. Warns once for each kind that fails."""
    values, names = model._table.values, model.names_
    pairs, tau = list(itertools.combinations(range(len(names)), 2)), kendall_matrix(values)
    rows = [
        (
            "Positive association",
            f"{names[i]}, {names[j]}",
            "Kendall's tau",
            tau[i, j],
            tau[i, j] > 0,
        )
        for i, j in pairs
    ]
    k = model.k1_[-1]
    for name, column, hill in zip(names, model._statistics.falling, model.gamma_, strict=True):
        index = _moment_estimate(column[: k + 1])
        heavy = index > max(0, hill - 2.5 * np.sqrt((1 + hill**2) / k))
        rows.append(("Heavy tail", str(name), "moment estimate of gamma", index, heavy))
    rows.append(("Points beyond k_U", "all", "mean k_U", model.k_u_, model.k_u_ >= _FEWEST_BEYOND))
    if model.check_assumptions:
        rng = np.random.default_rng(model._seed)
        if len(values) > _MOST_ROWS:
            values = values[rng.choice(len(values), _MOST_ROWS, replace=False)]
            caveat(
                f"The tests of the assumptions use {_MOST_ROWS} rows, drawn at random.",
                None,
                kind="skipped",
            )
        if len(pairs) > _MOST_PAIRS:
            pairs = [pairs[at] for at in sorted(rng.choice(len(pairs), _MOST_PAIRS, replace=False))]
            caveat(
                f"Exchangeability is tested on {_MOST_PAIRS} random pairs.", None, kind="skipped"
            )
        with listening(muffle=True):
            for i, j in pairs:
                test = ExchangeabilityTest(
                    n_resamples=max(199, 40 * len(pairs)), random_state=rng
                ).fit(values[:, [i, j]])
                rows.append(
                    (
                        "Exchangeability",
                        f"{names[i]}, {names[j]}",
                        "p-value",
                        test.pvalue_,
                        test.pvalue_ > 0.05 / len(pairs),
                    )
                )
            pvalue = (
                CopulaFitTest(model.copula_, n_resamples=99, random_state=rng).fit(values).pvalue_
            )
        rows.append(("Fit of the generator", "all", "p-value", pvalue, pvalue > 0.02))
    table = pd.DataFrame(rows, columns=["assumption", "variables", "measure", "value", "result"])
    for assumption, failed in table[~table["result"].astype(bool)].groupby(
        "assumption", sort=False
    ):
        where = listing(f"({item})" for item in failed["variables"] if item != "all")
        caveat(
            f"The check {assumption!r} fails{f' for {where}' if where else ''}. "
            f"{_ADVICE[assumption]}",
            AssumptionWarning,
            kind="misfit",
        )
    return table.assign(result=np.where(table["result"], "holds", "fails")).set_index("assumption")


def _moment_estimate(falling: Floats) -> float:
    """Dekkers, Einmahl and de Haan's (1989) tail index, which unlike Hill's can be negative."""
    logs = np.log(falling[:-1] / falling[-1])
    return float(logs.mean() + 1 - 0.5 / (1 - logs.mean() ** 2 / np.mean(logs**2)))
