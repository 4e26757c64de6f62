"""The asymmetric mixed copula."""

from collections.abc import Sequence

import attrs
import numpy as np

from tailmodels.copulas._extreme_value import ExtremeValueCopula, LogSlopes
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import TINY


@attrs.define
class AsymmetricMixedCopula(ExtremeValueCopula):
    """Extreme-value copula with a cubic Pickands function.

    A(t) = 1 - (theta + kappa) t + theta t^2 + kappa t^3. Its domain is the polygon theta >= 0,
    theta + kappa <= 1, theta + 2 kappa <= 1 and theta + 3 kappa >= 0. It is `MixedCopula` at
    ``kappa`` = 0, and its tail dependence is at most 1/2. R's evd mirrors it: its (alpha, beta) are
    (theta + 3 kappa, -kappa).

    Parameters
    ----------
    theta : float, optional
        In [0, 1.5], and within the polygon. Estimated if None.
    kappa : float, optional
        The asymmetry, in [-0.5, 0.5]. Estimated if None.
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    theta_, kappa_ : float
        The values after ``fit``, estimated or given.
    %(copula_results)s

    References
    ----------
    Tawn (1988).

    Examples
    --------
    >>> AsymmetricMixedCopula(0.5, 0.25).upper_tail_dependence()
    0.4375
    """

    theta: float | None = parameter(0, 1.5)
    kappa: float | None = parameter(-0.5, 0.5)

    traits = Traits(broadcasts=True)

    def _constraints(self, theta: Value, kappa: Value) -> Sequence[Value]:
        return 1 - theta - kappa, 1 - theta - 2 * kappa, theta + 3 * kappa

    def _pickands(self, t: Floats, theta: Value, kappa: Value) -> Floats:
        return 1 - (theta + kappa) * t + theta * t**2 + kappa * t**3

    def _tail_copula(self, x: Floats, y: Floats, theta: Value, kappa: Value) -> Floats:
        t = y / (x + y)
        return x * t * (theta + kappa + kappa * t)

    def _log_slopes(self, x: Floats, y: Floats, theta: Value, kappa: Value) -> LogSlopes:
        return cubic_slopes(x, y, theta, kappa)


def cubic_slopes(x: Floats, y: Floats, theta: Value, kappa: Value) -> LogSlopes:
    """Partial derivatives, arranged so that nothing cancels on the edge of the domain."""
    s, t = x / (x + y), y / (x + y)
    along_x = (1 - theta - 2 * kappa) + s * (theta * (1 + t) + 2 * kappa * (1 + t + t * t))
    along_y = (1 - theta - kappa) + t * ((theta + kappa) * (1 + s) - 2 * kappa * s * s)
    mixed = s * t * np.maximum(2 * theta + 6 * kappa * t, 0) / (x + y)
    return np.log(np.maximum(along_x, TINY)), np.log(np.maximum(along_y, TINY)), np.log(mixed)
