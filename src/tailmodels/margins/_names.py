"""Margins by name, and by the kind of sample."""

import re
from typing import Any

import numpy as np

from tailmodels.core._types import Floats
from tailmodels.margins._base import Margin
from tailmodels.margins.families._empirical import EmpiricalMargin
from tailmodels.margins.families._frechet import FrechetMargin
from tailmodels.margins.families._generalised_logistic import GeneralisedLogisticMargin
from tailmodels.margins.families._gev import GEVMargin
from tailmodels.margins.families._gpd import GPDMargin
from tailmodels.margins.families._gumbel import GumbelMargin
from tailmodels.margins.families._log_pearson3 import LogPearson3Margin
from tailmodels.margins.families._pareto import ParetoMargin
from tailmodels.margins.families._semiparametric import SemiParametricMargin

_BY_NAME = {
    "gev": GEVMargin,
    "gpd": GPDMargin,
    "generalisedlogistic": GeneralisedLogisticMargin,
    "glo": GeneralisedLogisticMargin,
    "gumbel": GumbelMargin,
    "frechet": FrechetMargin,
    "pareto": ParetoMargin,
    "logpearson3": LogPearson3Margin,
    "empirical": EmpiricalMargin,
    "semiparametric": SemiParametricMargin,
}


def as_margin(margin: Any) -> Margin:
    """A margin, from a margin or its name."""
    if isinstance(margin, Margin):
        return margin
    family = (
        _BY_NAME.get(re.sub(r"[\s_-]", "", margin.lower())) if isinstance(margin, str) else None
    )
    if family is None:
        raise ValueError(f"Expected a Margin, or one of {', '.join(_BY_NAME)}; got {margin!r}.")
    return family()


def suitable_margin(
    values: Floats, kind: str | None = None, threshold: float | None = None
) -> Margin:
    """The unfitted margin for one column of a sample of this kind, as ``sampling_of`` tells it.

    Maxima get a GEV, a raw series a semiparametric margin, and values cut off at a threshold a
    GPD. Without a threshold, the values show whether they are cut off: a flood's peak is, but
    its volume is not.
    """
    x = np.sort(np.asarray(values, dtype=float).ravel())
    x = x[~np.isnan(x)]
    if threshold is not None and threshold <= x[0]:
        # An event that just reached the threshold belongs to the sample.
        return GPDMargin(threshold=float(min(threshold, np.nextafter(x[0], -np.inf))))
    if kind == "maxima" or len(x) < 20:
        return GEVMargin()
    if (
        kind != "series"
        and len(x) >= (20 if kind == "peaks" else 60)
        and _is_cut_off(x, 0.15 if kind == "peaks" else 0.1)
    ):
        # The threshold lies about one spacing below the smallest value.
        return GPDMargin(threshold=float(x[0] - (x[len(x) // 4] - x[0]) / (len(x) // 4)))
    if kind in ("series", "peaks"):
        # A GEV would take its tail from the many small events.
        quantile = min(1 - 30 / len(x), 0.9)
        if quantile >= 0.25 and len(np.unique(x[x > np.quantile(x, quantile)])) >= 10:
            return SemiParametricMargin(quantile)
    return GEVMargin()


def _is_cut_off(x: Floats, crowding: float) -> bool:
    """Whether the density of sorted values is highest at a minimum that is well above zero."""
    # An exponential's ratio is 0.08, with a standard error of 0.26 / sqrt(n).
    crowding = min(crowding, 0.08 + 0.6 / np.sqrt(len(x)))
    least, tenth, median, upper, top = np.quantile(x, [0, 0.1, 0.5, 0.75, 0.95])
    skewed = top - median > 1.5 * (median - least)
    return bool(
        skewed and least > 0.3 * median and least < tenth < least + crowding * (upper - least)
    )
