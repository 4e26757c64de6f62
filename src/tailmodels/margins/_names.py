"""Margins by name."""

import re
from typing import Any

from tailmodels.margins._base import Margin
from tailmodels.margins.families._empirical import EmpiricalMargin
from tailmodels.margins.families._frechet import FrechetMargin
from tailmodels.margins.families._gev import GEVMargin
from tailmodels.margins.families._gpd import GPDMargin
from tailmodels.margins.families._gumbel import GumbelMargin
from tailmodels.margins.families._log_pearson3 import LogPearson3Margin
from tailmodels.margins.families._pareto import ParetoMargin
from tailmodels.margins.families._semiparametric import SemiParametricMargin

_BY_NAME = {
    "gev": GEVMargin,
    "gpd": GPDMargin,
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
