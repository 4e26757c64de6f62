"""The Galambos copula."""

import attrs
import numpy as np

from tailmodels.copulas._extreme_value import ExtremeValueCopula, LogSlopes
from tailmodels.copulas.families._asymmetric_negative_logistic import negative_logistic_slopes
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import power_sum


@attrs.define
class GalambosCopula(ExtremeValueCopula):
    """Negative logistic extreme-value copula.

    Its Pickands function is A(t) = 1 - ((1 - t)^-theta + t^-theta)^(-1/theta). Independent as
    ``theta`` goes to 0, comonotone as it grows. Its upper tail dependence is 2^(-1/theta).

    Parameters
    ----------
    %(theta_above_0)s
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    %(theta_)s
    %(loglik_)s
    %(stderr_)s
    %(n_and_dim_)s
    %(names_)s
    %(caveats_)s

    References
    ----------
    Galambos (1975).

    Examples
    --------
    >>> GalambosCopula(1.0).upper_tail_dependence()
    0.5
    """

    theta: float | None = parameter(0, np.inf, closed="neither")

    traits = Traits(broadcasts=True)

    def _pickands(self, t: Floats, theta: Value) -> Floats:
        return 1 - self._tail_copula(1 - t, t, theta)

    def _tail_copula(self, x: Floats, y: Floats, theta: Value) -> Floats:
        return power_sum(x, y, -theta)

    def _log_slopes(self, x: Floats, y: Floats, theta: Value) -> LogSlopes:
        return negative_logistic_slopes(x, y, theta)
