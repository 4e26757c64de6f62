"""The extremal Student copula."""

import attrs
import numpy as np
from scipy import special

from tailmodels.copulas._extreme_value import ExtremeValueCopula, LogSlopes
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value


@attrs.define
class ExtremalStudentCopula(ExtremeValueCopula):
    """The extreme-value copula of the maxima of Student pairs, also called t-EV.

    With T the Student cdf with df + 1 degrees of freedom, its Pickands function is

      A(t) = t T(z(t / (1 - t))) + (1 - t) T(z((1 - t) / t)),
      z(r) = sqrt((df + 1) / (1 - rho^2)) (r^(1/df) - rho).

    It has the upper tail of `StudentCopula`. Independent as ``rho`` goes to -1 or ``df`` grows,
    comonotone as ``rho`` goes to 1, and Husler and Reiss's when ``df`` and ``rho`` rise together.
    Data tell the two parameters apart poorly, so fix ``df`` in a short record.

    Parameters
    ----------
    rho : float, optional
        Between -1 and 1. Estimated if None.
    df : float, optional
        Above 0; a fit searches from 0.1 to 200. Estimated if None.
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    rho_, df_ : float
        The values after ``fit``, estimated or given.
    %(copula_results)s

    References
    ----------
    Demarta and McNeil (2005).

    Examples
    --------
    >>> round(ExtremalStudentCopula(0.0, 4).upper_tail_dependence(), 4)
    0.0756
    """

    rho: float | None = parameter(-1, 1, closed="neither")
    df: float | None = parameter(0, np.inf, closed="neither", search=(0.1, 200))

    traits = Traits(broadcasts=True, exchangeable=True)

    def _pickands(self, t: Floats, rho: Value, df: Value) -> Floats:
        return 1 - self._tail_copula(1 - t, t, rho, df)

    def _tail_copula(self, x: Floats, y: Floats, rho: Value, df: Value) -> Floats:
        _, first, second = _scores(x, y, rho, df)
        return x * special.stdtr(df + 1, -first) + y * special.stdtr(df + 1, -second)

    def _log_slopes(self, x: Floats, y: Floats, rho: Value, df: Value) -> LogSlopes:
        log_power, first, second = _scores(x, y, rho, df)
        constant = special.betaln(0.5, (df + 1) / 2) + np.log(df * np.sqrt((1 - rho) * (1 + rho)))
        mixed = log_power - np.log(y) - (df + 2) / 2 * np.log1p(first**2 / (df + 1)) - constant
        return np.log(special.stdtr(df + 1, first)), np.log(special.stdtr(df + 1, second)), mixed


def _scores(x: Floats, y: Floats, rho: Value, df: Value) -> tuple[Floats, Floats, Floats]:
    """log (x / y)^(1 / df), and z at x / y and at y / x."""
    log_power = np.clip((np.log(x) - np.log(y)) / df, -300, 300)
    scale = np.sqrt((df + 1) / ((1 - rho) * (1 + rho)))
    return log_power, scale * (np.exp(log_power) - rho), scale * (np.exp(-log_power) - rho)
