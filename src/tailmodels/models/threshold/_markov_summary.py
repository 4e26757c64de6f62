"""What a Markov exceedance model adds to the summary."""

from typing import Any

import pandas as pd

from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import on_edge
from tailmodels.core._caveats import Caveat
from tailmodels.core._parametric import parameter_table
from tailmodels.margins._base import Margin
from tailmodels.models.threshold._chain_likelihood import ChainLikelihood

INDEX_SOURCES = {
    "extrapolated": "the runs estimate, carried up to each level; shown at the 100-year level",
    "empirical": "the runs estimate from the highest quarter of the exceedances",
    "level": "that of the fitted chain at each level; shown at the 100-year level",
    "finite": "that of the fitted chain at the highest quarter of the exceedances",
    "limit": "that of the fitted chain at infinitely high levels",
    "simulation": "the mean Ferro-Segers estimate of 100 fitted chains",
}


def parameters(chain: ChainLikelihood, margin: Margin, stderr: dict[str, Any]) -> pd.DataFrame:
    """The parameters of the margin behind the levels and of the copulas, with standard errors."""
    errors = chain.space.split(chain.space.labelled(stderr))
    rows = zip(["margin", "copula", "second copula"], [margin, *chain.members[1:]], errors)  # noqa: B905
    tables = {kind: parameter_table(part, own) for kind, part, own in rows if part.params}
    return pd.concat(tables, names=["part", "parameter"]) if tables else parameter_table(margin, {})


def notes(copula: Copula, method: str, affects_levels: bool) -> list[str]:
    """What the copula does to the levels, and which of its parameters are on an edge."""
    found: list[str] = []
    if not affects_levels:
        text = "The copula does not affect the return levels: it serves simulation and flood shape."
        found.append(Caveat(text, "assumption"))
    elif method == "joint":
        text = (
            "In the joint fit a copula that does not suit the river distorts the shape, and the "
            'intervals trust the copula. On real rivers method="two_step" is far more accurate.'
        )
        found.append(Caveat(text, "assumption"))
    if edges := ", ".join(on_edge(copula)):
        text = f"On an edge of the copula's domain, and so without a standard error: {edges}."
        found.append(Caveat(text, "edge"))
    return found
