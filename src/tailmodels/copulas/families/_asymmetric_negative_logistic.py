"""The asymmetric negative logistic copula."""

import attrs
import numpy as np

from tailmodels.copulas._extreme_value import ExtremeValueCopula, LogSlopes
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import log1m_exp_neg_exp, log_add, power_sum


@attrs.define
class AsymmetricNegativeLogisticCopula(ExtremeValueCopula):
    """Galambos's extreme-value copula with a weight on each variable.

    Its Pickands function is A(t) = 1 - ((psi1 (1 - t))^-theta + (psi2 t)^-theta)^(-1/theta).
    Galambos's when both weights are 1; independent as either weight or ``theta`` goes to 0.

    Parameters
    ----------
    theta : float, optional
        Above 0; a fit searches up to 200. Estimated if None.
    psi1 : float, optional
        The weight of the first variable, in (0, 1]. Estimated if None.
    psi2 : float, optional
        The weight of the second variable, in (0, 1]. Estimated if None.
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    theta_, psi1_, psi2_ : float
        The values after ``fit``, estimated or given.
    %(copula_results)s

    References
    ----------
    Joe (1990).

    Examples
    --------
    >>> AsymmetricNegativeLogisticCopula(1.0, 0.5, 0.5).upper_tail_dependence()
    0.25
    """

    theta: float | None = parameter(0, np.inf, closed="neither", search=(1e-7, 200))
    psi1: float | None = parameter(0, 1, closed="right")
    psi2: float | None = parameter(0, 1, closed="right")

    traits = Traits(broadcasts=True)

    def _pickands(self, t: Floats, theta: Value, psi1: Value, psi2: Value) -> Floats:
        return 1 - self._tail_copula(1 - t, t, theta, psi1, psi2)

    def _tail_copula(self, x: Floats, y: Floats, theta: Value, psi1: Value, psi2: Value) -> Floats:
        return power_sum(psi1 * x, psi2 * y, -theta)

    def _log_slopes(
        self, x: Floats, y: Floats, theta: Value, psi1: Value, psi2: Value
    ) -> LogSlopes:
        return negative_logistic_slopes(x, y, theta, psi1, psi2)


def negative_logistic_slopes(
    x: Floats, y: Floats, theta: Value, psi1: Value = 1.0, psi2: Value = 1.0
) -> LogSlopes:
    """The partial derivatives of x + y - ((psi1 x)^-theta + (psi2 y)^-theta)^(-1 / theta)."""
    log_ratio = theta * (np.log(psi1 * x) - np.log(psi2 * y))
    first, second = log_add(0.0, log_ratio), log_add(0.0, -log_ratio)

    def slope(excess: Floats, log_ratio: Floats, psi: Value) -> Floats:
        # log(1 - psi exp(-(1 + 1 / theta) excess)), where the excess may underflow.
        log_excess = np.where(log_ratio < -40, log_ratio, np.log(excess))
        return log1m_exp_neg_exp(
            log_add(np.log(abs(np.log(psi))), np.log1p(1 / theta) + log_excess)
        )

    mixed = np.log((theta + 1) * psi2 / x) - first - (1 + 1 / theta) * second
    return slope(first, log_ratio, psi1), slope(second, -log_ratio, psi2), mixed
