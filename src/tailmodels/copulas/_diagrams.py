"""The families' theoretical curves in Serinaldi's diagrams."""

import functools
from collections.abc import Callable

import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas.families._frank import FrankCopula
from tailmodels.copulas.families._gaussian import GaussianCopula
from tailmodels.copulas.families._gumbel import GumbelCopula
from tailmodels.copulas.families._nelsen12 import Nelsen12Copula
from tailmodels.copulas.families._nelsen14 import Nelsen14Copula
from tailmodels.copulas.families._student import StudentCopula
from tailmodels.core._types import Floats

_TAUS = np.linspace(0.001, 0.99, 50)
_FAMILIES: dict[str, Callable[[float], Copula]] = {
    "Gumbel": GumbelCopula.from_tau,
    "Student, 4 df": functools.partial(StudentCopula.from_tau, df=4),
    "Gaussian": GaussianCopula.from_tau,
    "Frank": FrankCopula.from_tau,
}


@functools.cache
def lambda_tau_curves() -> dict[str, tuple[Floats, Floats]]:
    """Upper tail dependence against Kendall's tau."""
    strong = _TAUS[_TAUS > 1 / 3]
    families = {
        "Gumbel": (_FAMILIES["Gumbel"], _TAUS),
        "Student, 4 df": (_FAMILIES["Student, 4 df"], _TAUS),
        "Gaussian, Frank": (GaussianCopula.from_tau, _TAUS),
        "Nelsen 12": (Nelsen12Copula.from_tau, strong),
        "Nelsen 14": (Nelsen14Copula.from_tau, strong),
    }
    return {
        name: (taus, np.array([member(tau).upper_tail_dependence() for tau in taus]))
        for name, (member, taus) in families.items()
    }


def exceedance_correlation(copula: Copula, levels: Floats) -> Floats:
    """The correlation of the indicators of exceeding each level."""
    joint = copula.survival(np.column_stack([levels, levels]))
    return (joint - (1 - levels) ** 2) / (levels * (1 - levels))


def binary_correlation_curves(low: float, high: float) -> dict[str, tuple[Floats, Floats]]:
    """The binary correlation at the level ``high`` against that at ``low``."""
    curves = {}
    for name, member in _FAMILIES.items():
        x, y = np.array(
            [exceedance_correlation(member(tau), np.array([low, high])) for tau in _TAUS]
        ).T
        curves[name] = x, y
    return curves
