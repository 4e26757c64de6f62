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
    %(theta_above_0)s
    delta : float, optional
        At least 1. Estimated if None.
    %(dim)s
    %(copula_method)s

    Attributes
    ----------
    theta_, delta_ : float
        The values after ``fit``, estimated or given.
    %(copula_results)s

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
