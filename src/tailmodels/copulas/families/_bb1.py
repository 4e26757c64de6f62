"""The BB1 copula."""

import attrs
import numpy as np

from tailmodels.copulas.families._powered_clayton import PoweredClayton
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Value


@attrs.define
class BB1Copula(PoweredClayton):
    """Clayton-Gumbel copula, with generator (t^-theta - 1)^delta, in any dimension.

    Clayton's at ``delta`` = 1, and Gumbel's as ``theta`` goes to 0. Both tails are dependent: the
    upper by 2 - 2^(1/delta) and the lower by 2^(-1/(theta delta)).

    Parameters
    ----------
    theta : float, optional
        Above 0. Estimated if None.
    delta : float, optional
        At least 1. Estimated if None.
    dim : int, optional
        The number of variables. By default that of the data, or 2 before ``fit``.
    method : {"mpl", "ml", "itau", "irho", "censored"}
        How ``fit`` estimates; see `Copula`. By default maximum pseudo-likelihood, on ranks.

    Attributes
    ----------
    theta_, delta_ : float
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
    Joe and Hu (1996).

    Examples
    --------
    >>> BB1Copula(0.5, 2.0).lower_tail_dependence()
    0.5
    """

    theta: float | None = parameter(0, np.inf, closed="neither")
    delta: float | None = parameter(1, np.inf)

    traits = Traits(broadcasts=True)

    def _exponents(self, theta: Value, delta: Value) -> tuple[Value, Value]:
        return theta, delta
