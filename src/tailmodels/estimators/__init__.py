"""Estimators of tail dependence, and the choice of their threshold."""

from tailmodels.estimators._base import TailEstimator, WholeSampleEstimator
from tailmodels.estimators._binary import BinaryCorrelation, BinaryEntropy
from tailmodels.estimators._counts import (
    EKSEstimator,
    HuangEstimator,
    SchmidtStadtmullerEstimator,
    SecantEstimator,
)
from tailmodels.estimators._diagonal import ColesEstimator, LeastSquaresEstimator, LogEstimator
from tailmodels.estimators._eta import DraismaEstimator, HillEstimator, PengEstimator, ZipfEstimator
from tailmodels.estimators._extremal_index import (
    ExtremalIndexEstimator,
    FerroSegersEstimator,
    RunsEstimator,
)
from tailmodels.estimators._parametric import ParametricEstimator
from tailmodels.estimators._pickands import CFGEstimator, FrahmEstimator, PickandsEstimator
from tailmodels.estimators._sample import TailSample
from tailmodels.estimators._threshold import find_plateau, stable_range

__all__ = [
    "BinaryCorrelation",
    "BinaryEntropy",
    "CFGEstimator",
    "ColesEstimator",
    "DraismaEstimator",
    "EKSEstimator",
    "ExtremalIndexEstimator",
    "FerroSegersEstimator",
    "FrahmEstimator",
    "HillEstimator",
    "HuangEstimator",
    "LeastSquaresEstimator",
    "LogEstimator",
    "ParametricEstimator",
    "PengEstimator",
    "PickandsEstimator",
    "RunsEstimator",
    "SchmidtStadtmullerEstimator",
    "SecantEstimator",
    "TailEstimator",
    "TailSample",
    "WholeSampleEstimator",
    "ZipfEstimator",
    "find_plateau",
    "stable_range",
]
