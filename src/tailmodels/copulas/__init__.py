"""Copulas, one family a file."""

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._base import Copula
from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas.families._asymmetric_logistic import AsymmetricLogisticCopula
from tailmodels.copulas.families._asymmetric_mixed import AsymmetricMixedCopula
from tailmodels.copulas.families._asymmetric_negative_logistic import (
    AsymmetricNegativeLogisticCopula,
)
from tailmodels.copulas.families._bb1 import BB1Copula
from tailmodels.copulas.families._bb7 import BB7Copula
from tailmodels.copulas.families._clayton import ClaytonCopula
from tailmodels.copulas.families._empirical import EmpiricalCopula
from tailmodels.copulas.families._extremal_student import ExtremalStudentCopula
from tailmodels.copulas.families._frank import FrankCopula
from tailmodels.copulas.families._galambos import GalambosCopula
from tailmodels.copulas.families._gaussian import GaussianCopula
from tailmodels.copulas.families._gumbel import GumbelCopula
from tailmodels.copulas.families._husler_reiss import HuslerReissCopula
from tailmodels.copulas.families._independence import IndependenceCopula
from tailmodels.copulas.families._joe import JoeCopula
from tailmodels.copulas.families._kernel import KernelCopula
from tailmodels.copulas.families._khoudraji import KhoudrajiCopula
from tailmodels.copulas.families._mixed import MixedCopula
from tailmodels.copulas.families._mixture import ExtremeValueMixtureCopula
from tailmodels.copulas.families._nelsen12 import Nelsen12Copula
from tailmodels.copulas.families._nelsen14 import Nelsen14Copula
from tailmodels.copulas.families._nonparametric import NonparametricExtremeValueCopula
from tailmodels.copulas.families._plackett import PlackettCopula
from tailmodels.copulas.families._rotated import RotatedCopula
from tailmodels.copulas.families._student import StudentCopula
from tailmodels.copulas.families._vine import VineCopula

__all__ = [
    "ArchimedeanCopula",
    "AsymmetricLogisticCopula",
    "AsymmetricMixedCopula",
    "AsymmetricNegativeLogisticCopula",
    "BB1Copula",
    "BB7Copula",
    "ClaytonCopula",
    "Copula",
    "EmpiricalCopula",
    "ExtremalStudentCopula",
    "ExtremeValueCopula",
    "ExtremeValueMixtureCopula",
    "FrankCopula",
    "GalambosCopula",
    "GaussianCopula",
    "GumbelCopula",
    "HuslerReissCopula",
    "IndependenceCopula",
    "JoeCopula",
    "KernelCopula",
    "KhoudrajiCopula",
    "MixedCopula",
    "Nelsen12Copula",
    "Nelsen14Copula",
    "NonparametricExtremeValueCopula",
    "PlackettCopula",
    "RotatedCopula",
    "StudentCopula",
    "VineCopula",
]
