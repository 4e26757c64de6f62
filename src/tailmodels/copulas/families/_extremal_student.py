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
    """X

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
