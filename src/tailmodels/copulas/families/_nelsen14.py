"""Family 14 of Nelsen's table of Archimedean copulas."""

import attrs
import numpy as np

from tailmodels.copulas.families._powered_clayton import PoweredClayton
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Value


@attrs.define
class Nelsen14Copula(PoweredClayton):
    """Copula with generator (t^(-1/theta) - 1)^theta.

    Clayton's with parameter 1 at ``theta`` = 1, comonotone as it grows. Both tails are dependent
    for ``theta`` > 1, the lower by 1/2. Kendall's tau is at least 1/3.

    Parameters
    ----------
    %(theta_from_1)s
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    %(theta_)s
    %(copula_results)s

    References
    ----------
    Nelsen (2006), family 14 of Table 4.1.

    Examples
    --------
    >>> Nelsen14Copula(2.0).lower_tail_dependence()
    0.5
    """

    theta: float | None = parameter(1, np.inf)

    traits = Traits(broadcasts=True, max_dim=2)

    def _exponents(self, theta: Value) -> tuple[Value, Value]:
        return 1 / theta, theta
