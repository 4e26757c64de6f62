"""The Husler-Reiss copula."""

import attrs
import numpy as np
from scipy import special

from tailmodels.copulas._extreme_value import ExtremeValueCopula, LogSlopes
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value


@attrs.define
class HuslerReissCopula(ExtremeValueCopula):
    """The limit of maxima of ever more correlated normal pairs.

    With Phi the normal cdf and z = (theta / 2) log(t / (1 - t)), its Pickands function is A(t) = t
    Phi(1/theta + z) + (1 - t) Phi(1/theta - z). Independent as ``theta`` goes to 0, comonotone as
    it grows.

    Parameters
    ----------
    %(theta_above_0)s
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    %(theta_)s
    %(copula_results)s

    References
    ----------
    Husler and Reiss (1989).

    Examples
    --------
    >>> round(HuslerReissCopula(1.0).upper_tail_dependence(), 4)
    0.3173
    """

    theta: float | None = parameter(0, np.inf, closed="neither")

    traits = Traits(broadcasts=True)

    def _pickands(self, t: Floats, theta: Value) -> Floats:
        z = theta / 2 * np.log(t / (1 - t))
        return t * special.ndtr(1 / theta + z) + (1 - t) * special.ndtr(1 / theta - z)

    def _tail_copula(self, x: Floats, y: Floats, theta: Value) -> Floats:
        z = theta / 2 * np.log(y / x)
        return x * special.ndtr(z - 1 / theta) + y * special.ndtr(-z - 1 / theta)

    def _log_slopes(self, x: Floats, y: Floats, theta: Value) -> LogSlopes:
        z = theta / 2 * np.log(y / x)
        mixed = np.log(theta / (2 * np.sqrt(2 * np.pi) * y)) - (1 / theta - z) ** 2 / 2
        return special.log_ndtr(1 / theta - z), special.log_ndtr(1 / theta + z), mixed
