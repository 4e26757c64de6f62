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
