"""The law of one variable on a critical layer of an Archimedean copula."""

import numpy as np

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.core._types import Floats


def level_on_layer(copula: ArchimedeanCopula, alpha: float, p: Floats) -> Floats:
    """The level that U_i exceeds with chance p, given C(U) = alpha.

    On the layer, phi(U_i) / phi(alpha) follows a beta law with parameters 1 and d - 1.
    """
    with np.errstate(all="ignore"):
        share = -np.expm1(np.log1p(-p) / (copula.n_variables - 1))
    return levels_from_shares(copula, alpha, share)


def chance_on_layer(copula: ArchimedeanCopula, alpha: float, levels: Floats) -> Floats:
    """The inverse of ``level_on_layer``, for levels above ``alpha``."""
    with np.errstate(all="ignore"):
        logs = copula._log_generator(np.append(alpha, levels), **copula._values())
        return -np.expm1((copula.n_variables - 1) * np.log1p(-np.exp(logs[1:] - logs[0])))


def levels_from_shares(copula: ArchimedeanCopula, alpha: float, shares: Floats) -> Floats:
    """The levels whose generator is these shares of phi(alpha)."""
    params = copula._values()
    with np.errstate(all="ignore"):
        log_s = copula._log_generator(np.array([alpha]), **params) + np.log(shares)
        return copula._inverse(log_s, **params)
