"""The summary of a Markov exceedance model."""

from typing import Any

import pandas as pd

from tailmodels.core._summary import Summary

_SOURCES = {
    "empirical": "empirical: the runs estimate from the highest quarter of the exceedances",
    "simulation": "simulation: the mean Ferro-Segers estimate of 100 fitted chains",
    "limit": "limit: that of the fitted chain at infinitely high levels",
    "finite": "finite: that of the fitted chain at the highest quarter of the exceedances",
}


def summarise(model: Any, periods: list[float] | None = None) -> Summary:
    """The summary of a fitted ``MarkovExceedanceModel``."""
    levels, caveats = model._levels_and_caveats(periods)
    margin, copula = model.margin_, model.copula_
    facts = model._record_facts() | {
        "Clusters": model.n_clusters_,
        "Fit": f"{model.method}, lag {model.lag}",
        "Margin": f"{type(margin).__name__} by {margin.method}",
        "Copula": f"{type(copula).__name__}, chi = {copula.upper_tail_dependence():.2f}",
        "Log-likelihood": model.loglik_,
        "AIC": model.aic_,
        "Extremal index": model.extremal_index_,
        "Source of the index": _SOURCES[model._index_source],
    }
    facts |= {name: text for name, text in margin._facts().items() if "shape" in name.lower()}
    errors = iter(model.stderr_.values())
    rows = {
        (kind, name): (value, next(errors), "estimated")
        if name in part.free_params
        else (value, None, "fixed")
        for kind, part in (("margin", margin), ("copula", copula))
        for name, value in part.params.items()
    }
    index = pd.MultiIndex.from_arrays(
        list(zip(*rows, strict=True)) or [[], []], names=["part", "parameter"]
    )
    table = pd.DataFrame(list(rows.values()), index, ["estimate", "stderr", "status"]).astype(
        {"stderr": float}
    )
    if not model._copula_affects_levels:
        caveats.append(
            "The copula does not affect the return levels: it serves simulation and flood shape."
        )
    elif model.method == "joint":
        caveats.append(
            "In the joint fit a copula that does not suit the river distorts the shape, and the "
            'intervals trust the copula. On real rivers method="two_step" is far more accurate.'
        )
    if copula._on_edge:
        caveats.append(
            "On an edge of the copula's domain, and so without a standard error: "
            f"{', '.join(copula._on_edge)}."
        )
    return Summary(
        "Markov model of all exceedances",
        conclusion=model._headline(levels),
        facts=facts,
        tables={"Return levels, with 95% intervals": levels, "Parameters": table},
        caveats=caveats,
    )
