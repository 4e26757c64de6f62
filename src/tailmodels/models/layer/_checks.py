"""Checks of the assumptions behind a critical-layer quantile."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, Caveats, doubt, listing, note
from tailmodels.core._ranks import kendall_matrix
from tailmodels.core._types import Floats
from tailmodels.dependence_tests._exchangeability import ExchangeabilityTest
from tailmodels.dependence_tests._goodness_of_fit import CopulaFitTest
from tailmodels.dependence_tests._interface import tested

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


def check_assumptions(model: CriticalLayerQuantile) -> tuple[pd.DataFrame, list[Caveat]]:
    """One row for each check; and what was left out, and a warning for each kind that fails."""
    values, names, notes = model._table.values, model.names_, []
    pairs = {f"{names[i]}, {names[j]}": (i, j) for i, j in combinations(range(len(names)), 2)}
    tau, k = kendall_matrix(values), model.k1_[-1]
    rows = [
        ("Positive association", pair, "Kendall's tau", tau[at], tau[at] > 0)
        for pair, at in pairs.items()
    ]
    for name, column, hill in zip(names, model._statistics.falling, model.gamma_, strict=True):
        index = _moment_estimate(column[: k + 1])
        heavy = index > max(0, hill - 2.5 * np.sqrt((1 + hill**2) / k))
        rows.append(("Heavy tail", str(name), "moment estimate of gamma", index, heavy))
    rows.append(("Points beyond k_U", "all", "mean k_U", model.k_u_, model.k_u_ >= _FEWEST_BEYOND))
    if model.check_assumptions:
        rng, chosen = np.random.default_rng(model._seed), list(pairs)
        if len(values) > _MOST_ROWS:
            values = values[rng.choice(len(values), _MOST_ROWS, replace=False)]
            notes.append(f"The tests of the assumptions use {_MOST_ROWS} rows, drawn at random.")
        if len(pairs) > _MOST_PAIRS:
            chosen = [chosen[i] for i in sorted(rng.choice(len(pairs), _MOST_PAIRS, replace=False))]
            notes.append(f"Exchangeability is tested on {_MOST_PAIRS} random pairs.")
        test = ExchangeabilityTest(n_resamples=max(199, 40 * len(chosen)), random_state=rng)
        for pair in chosen:
            pvalue = tested(test, values[:, pairs[pair]]).pvalue_
            rows.append(("Exchangeability", pair, "p-value", pvalue, pvalue > 0.05 / len(chosen)))
        fit = tested(CopulaFitTest(model.copula_, n_resamples=99, random_state=rng), values)
        rows.append(("Fit of the generator", "all", "p-value", fit.pvalue_, fit.pvalue_ > 0.02))
    table = pd.DataFrame(rows, columns=["assumption", "variables", "measure", "value", "result"])
    table = table.assign(result=np.where(table["result"], "holds", "fails")).set_index("assumption")
    return table, [*(note(text, "skipped") for text in notes), *_failures(table)]


def _failures(checks: pd.DataFrame) -> Caveats:
    for assumption, failed in checks[checks["result"] == "fails"].groupby(level=0, sort=False):
        where = listing(f"({item})" for item in failed["variables"] if item != "all")
        text = f"The check {assumption!r} fails{f' for {where}' if where else ''}."
        yield doubt(f"{text} {_ADVICE[assumption]}", "misfit")


def _moment_estimate(falling: Floats) -> float:
    """Dekkers, Einmahl and de Haan's (1989) tail index, which unlike Hill's can be negative."""
    logs = np.log(falling[:-1] / falling[-1])
    return float(logs.mean() + 1 - 0.5 / (1 - logs.mean() ** 2 / np.mean(logs**2)))
