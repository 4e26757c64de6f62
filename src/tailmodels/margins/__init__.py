"""Distributions of one variable, one family a file."""

from tailmodels.margins._base import Margin
from tailmodels.margins._fit_test import MarginFitTest
from tailmodels.margins.families._empirical import EmpiricalMargin
from tailmodels.margins.families._frechet import FrechetMargin
from tailmodels.margins.families._generalised_logistic import GeneralisedLogisticMargin
from tailmodels.margins.families._gev import GEVMargin
from tailmodels.margins.families._gpd import GPDMargin
from tailmodels.margins.families._gumbel import GumbelMargin
from tailmodels.margins.families._log_pearson3 import LogPearson3Margin
from tailmodels.margins.families._mixture import MixtureMargin
from tailmodels.margins.families._pareto import ParetoMargin
from tailmodels.margins.families._scipy import ScipyMargin
from tailmodels.margins.families._semiparametric import SemiParametricMargin

__all__ = [
    "EmpiricalMargin",
    "FrechetMargin",
    "GEVMargin",
    "GPDMargin",
    "GeneralisedLogisticMargin",
    "GumbelMargin",
    "LogPearson3Margin",
    "Margin",
    "MarginFitTest",
    "MixtureMargin",
    "ParetoMargin",
    "ScipyMargin",
    "SemiParametricMargin",
]
