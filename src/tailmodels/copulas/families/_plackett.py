"""The Plackett copula."""

import attrs
import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value


@attrs.define
class PlackettCopula(Copula):
    """The copula whose odds ratio is ``theta`` wherever the square is cut in four.

    With S = 1 + (theta - 1)(u + v),

      C(u, v) = (S - sqrt(S^2 - 4 theta (theta - 1) u v)) / (2 (theta - 1)).

    Independent at ``theta`` = 1, and in both tails for any ``theta``. Countermonotone as it goes to
    0, comonotone as it grows.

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
    Plackett (1965).

    Examples
    --------
    >>> PlackettCopula(9.0).cdf([0.5, 0.5])
    0.375
    """

    theta: float | None = parameter(0, np.inf, closed="neither")

    traits = Traits(broadcasts=True, exchangeable=True)

    def _cdf(self, u: Floats, theta: Value) -> Floats:
        return _cdf(u[..., 0], u[..., 1], theta)

    def _survival(self, u: Floats, theta: Value) -> Floats:
        return self._cdf(1 - u, theta)  # by radial symmetry

    def _logpdf(self, u: Floats, theta: Value) -> Floats:
        u, v = u[..., 0], u[..., 1]
        top = u * v + (1 - u) * (1 - v) + theta * (u * (1 - v) + v * (1 - u))
        return np.log(theta * top / _root(u, v, theta) ** 3)

    def _conditional_cdf(self, v: Floats, given: Floats, theta: Value) -> Floats:
        beside = _cdf(1 - given, v, 1 / theta)  # v - C
        return (_cdf(given, v, theta) + theta * beside) / _root(given, v, theta)

    def _spearman_rho(self, theta: Value) -> Value:
        x = np.log(theta)
        return x / 3 - x**3 / 90 if abs(x) < 0.01 else (np.sinh(x) - x) / (2 * np.sinh(x / 2) ** 2)

    def _tail_dependence(self, u_high: bool, v_high: bool, theta: Value) -> Value:
        return 0.0


def _cdf(u: Floats, v: Floats, theta: Value) -> Floats:
    """The root of the odds ratio's quadratic, in whichever form does not cancel."""
    s, root = (1 - u - v) + theta * (u + v), _root(u, v, theta)
    return np.where(s > 0, 2 * theta * u * v / (s + root), (s - root) / (2 * (theta - 1)))


def _root(u: Floats, v: Floats, theta: Value) -> Floats:
    """The root of the discriminant, from positive terms on either side of independence."""
    above = 1 + 2 * (theta - 1) * (u * (1 - v) + v * (1 - u)) + ((theta - 1) * (u - v)) ** 2
    below = ((1 - u - v) + theta * (u + v)) ** 2 + 4 * theta * (1 - theta) * u * v
    return np.sqrt(np.where(theta > 1, above, below))
