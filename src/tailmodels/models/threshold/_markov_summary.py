"""What a Markov exceedance model adds to the summary."""

from collections.abc import Iterable

import pandas as pd

from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import on_edge
from tailmodels.core._caveats import Caveat
from tailmodels.margins._base import Margin

INDEX_SOURCES = {
    "extrapolated": "the runs estimate, carried up to each level; shown at the 100-year level",
    "empirical": "the runs estimate from the highest quarter of the exceedances",
    "level": "that of the fitted chain at each level; shown at the 100-year level",
    "finite": "that of the fitted chain at the highest quarter of the exceedances",
    "limit": "that of the fitted chain at infinitely high levels",
    "simulation": "the mean Ferro-Segers estimate of 100 fitted chains",
}


def parameter_table(margin: Margin, copula: Copula, stderr: Iterable[float]) -> pd.DataFrame:
    """The margin's parameters and the copula's, with standard errors."""
    errors = iter(stderr)
    rows = [
        (kind, name, value, next(errors), "estimated")
        if name in part.free_params
        else (kind, name, value, None, "fixed")
        for kind, part in (("margin", margin), ("copula", copula))
        for name, value in part.params.items()
    ]
    table = pd.DataFrame(rows, columns=["part", "parameter", "estimate", "stderr", "status"])
    return table.astype({"stderr": float}).set_index(["part", "parameter"])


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
