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
    theta : float, optional
        Above 0. Estimated if None.
    dim : int, optional
        The number of variables, which must be 2.
    method : {"mpl", "ml", "itau", "irho", "censored"}
        How ``fit`` estimates; see `Copula`. By default maximum pseudo-likelihood, on ranks.

    Attributes
    ----------
    theta_ : float
        The values after ``fit``, estimated or given.
    loglik_, aic_, bic_ : float
        The log-likelihood of the fit, and its information criteria.
    stderr_ : dict
        The standard error of each estimate; NaN on an edge of its domain.
    n_, n_dropped_, dim_ : int
        The numbers of rows used, of incomplete rows dropped, and of variables.
    names_ : list
        The names of the variables.
    caveats_ : list of Caveat
        Every warning and note of the fit.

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
