"""What a Markov exceedance model adds to the summary."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from tailmodels.copulas._interface import on_edge
from tailmodels.core._caveats import Caveat

if TYPE_CHECKING:
    from tailmodels.models.threshold._markov import MarkovExceedanceModel

INDEX_SOURCES = {
    "extrapolated": "the runs estimate, carried up to each level; shown at the 100-year level",
    "empirical": "the runs estimate from the highest quarter of the exceedances",
    "level": "that of the fitted chain at each level; shown at the 100-year level",
    "finite": "that of the fitted chain at the highest quarter of the exceedances",
    "limit": "that of the fitted chain at infinitely high levels",
    "simulation": "the mean Ferro-Segers estimate of 100 fitted chains",
}


def facts(model: MarkovExceedanceModel) -> dict[str, Any]:
    """The facts of the chain."""
    copula, source = model.copula_, model._index_source
    return {
        "Clusters": model.n_clusters_,
        "Fit": f"{model.method}, lag {model.lag}",
        "Copula": f"{type(copula).__name__}, chi = {copula.upper_tail_dependence():.2f}",
        "Log-likelihood": model.loglik_,
        "AIC": model.aic_,
        "Extremal index": model.extremal_index_,
        "Source of the index": f"{source}: {INDEX_SOURCES.get(source, 'the same at all levels')}",
    }


def tables(model: MarkovExceedanceModel) -> dict[str, pd.DataFrame]:
    """The parameters, and the results of any estimators and tests."""
    found = {"Parameters": _parameters(model)}
    if model.estimators:
        found["Successive steps: tail measures, with 95% intervals"] = model.estimates_
    return found | ({"Successive steps: tests": model.tests_} if model.tests else {})


def _parameters(model: MarkovExceedanceModel) -> pd.DataFrame:
    """The margin's parameters and the copula's, with standard errors."""
    errors = iter(model.stderr_.values())
    rows = [
        (kind, name, value, next(errors), "estimated")
        if name in part.free_params
        else (kind, name, value, None, "fixed")
        for kind, part in (("margin", model.margin_), ("copula", model.copula_))
        for name, value in part.params.items()
    ]
    table = pd.DataFrame(rows, columns=["part", "parameter", "estimate", "stderr", "status"])
    return table.astype({"stderr": float}).set_index(["part", "parameter"])


def notes(model: MarkovExceedanceModel) -> list[str]:
    """What the copula does to the levels, and which of its parameters are on an edge."""
    found: list[str] = []
    if not model._copula_affects_levels:
        text = "The copula does not affect the return levels: it serves simulation and flood shape."
        found.append(Caveat(text, "assumption"))
    elif model.method == "joint":
        text = (
            "In the joint fit a copula that does not suit the river distorts the shape, and the "
            'intervals trust the copula. On real rivers method="two_step" is far more accurate.'
        )
        found.append(Caveat(text, "assumption"))
    if edges := ", ".join(on_edge(model.copula_)):
        text = f"On an edge of the copula's domain, and so without a standard error: {edges}."
        found.append(Caveat(text, "edge"))
    return found
