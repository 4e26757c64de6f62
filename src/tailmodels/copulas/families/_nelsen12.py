"""Family 12 of Nelsen's table of Archimedean copulas."""

import attrs
import numpy as np

from tailmodels.copulas.families._powered_clayton import PoweredClayton
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Value


@attrs.define
class Nelsen12Copula(PoweredClayton):
    """Copula with generator (1/t - 1)^theta.

    Clayton's with parameter 1 at ``theta`` = 1, comonotone as it grows. Both tails are dependent
    for ``theta`` > 1. Kendall's tau is at least 1/3.

    Parameters
    ----------
    theta : float, optional
        At least 1. Estimated if None.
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
    Nelsen (2006), family 12 of Table 4.1.

    Examples
    --------
    >>> round(Nelsen12Copula(2.0).kendall_tau(), 3)
    0.667
    """

    theta: float | None = parameter(1, np.inf)

    traits = Traits(broadcasts=True, max_dim=2)

    def _exponents(self, theta: Value) -> tuple[Value, Value]:
        return 1.0, theta
