"""The mixed copula."""

import attrs

from tailmodels.copulas._extreme_value import ExtremeValueCopula, LogSlopes
from tailmodels.copulas.families._asymmetric_mixed import cubic_slopes
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value


@attrs.define
class MixedCopula(ExtremeValueCopula):
    """Extreme-value copula with the Pickands function A(t) = 1 - theta t + theta t^2.

    Independent at ``theta`` = 0. At ``theta`` = 1, its strongest, the tail dependence is 1/2.

    Parameters
    ----------
    theta : float, optional
        In [0, 1]. Estimated if None.
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    %(theta_)s
    %(copula_results)s

    References
    ----------
    Tawn (1988).

    Examples
    --------
    >>> MixedCopula(1.0).upper_tail_dependence()
    0.5
    """

    theta: float | None = parameter(0, 1)

    traits = Traits(broadcasts=True)

    def _pickands(self, t: Floats, theta: Value) -> Floats:
        return 1 - theta * t + theta * t**2

    def _tail_copula(self, x: Floats, y: Floats, theta: Value) -> Floats:
        return theta * x * (y / (x + y))

    def _log_slopes(self, x: Floats, y: Floats, theta: Value) -> LogSlopes:
        return cubic_slopes(x, y, theta, 0.0)
