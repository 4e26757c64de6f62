"""The asymmetric logistic copula."""

import attrs
import numpy as np

from tailmodels.copulas._extreme_value import ExtremeValueCopula, LogSlopes
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import TINY, log_add, power_sum, power_sum_deficit


@attrs.define
class AsymmetricLogisticCopula(ExtremeValueCopula):
    """Gumbel's extreme-value copula with a weight on each variable.

    Its Pickands function is

      A(t) = (1 - psi1)(1 - t) + (1 - psi2) t + ((psi1 (1 - t))^theta + (psi2 t)^theta)^(1/theta).

    Gumbel's when both weights are 1; independent when either is 0 or ``theta`` is 1.

    Parameters
    ----------
    theta : float, optional
        At least 1; a fit searches up to 200. Estimated if None.
    %(weights_psi)s
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    theta_, psi1_, psi2_ : float
        The values after ``fit``, estimated or given.
    %(copula_results)s

    References
    ----------
    Tawn (1988).

    Examples
    --------
    >>> AsymmetricLogisticCopula(2.0, 0.0, 0.5).upper_tail_dependence() < 1e-12
    True
    """

    theta: float | None = parameter(1, np.inf, search=(1, 200))
    psi1: float | None = parameter(0, 1)
    psi2: float | None = parameter(0, 1)

    traits = Traits(broadcasts=True)

    def _pickands(self, t: Floats, theta: Value, psi1: Value, psi2: Value) -> Floats:
        return (1 - psi1) * (1 - t) + (1 - psi2) * t + power_sum(psi1 * (1 - t), psi2 * t, theta)

    def _tail_copula(self, x: Floats, y: Floats, theta: Value, psi1: Value, psi2: Value) -> Floats:
        return power_sum_deficit(psi1 * x, psi2 * y, theta)

    def _log_slopes(
        self, x: Floats, y: Floats, theta: Value, psi1: Value, psi2: Value
    ) -> LogSlopes:
        weighted = np.maximum(psi1 * x, TINY), np.maximum(psi2 * y, TINY)
        along_x, along_y, mixed = logistic_slopes(*weighted, theta)
        return (
            log_add(np.log1p(-psi1), np.log(psi1) + along_x),
            log_add(np.log1p(-psi2), np.log(psi2) + along_y),
            np.log(psi1 * psi2) + mixed,
        )


def logistic_slopes(x: Floats, y: Floats, theta: Value) -> LogSlopes:
    """The partial derivatives of (x^theta + y^theta)^(1 / theta)."""
    log_ratio = theta * (np.log(y) - np.log(x))
    excess = log_add(0.0, log_ratio)
    along_x, along_y = (1 / theta - 1) * excess, (1 / theta - 1) * log_add(0.0, -log_ratio)
    return along_x, along_y, np.log(theta - 1) + along_x + along_y - np.log(x) - excess / theta
