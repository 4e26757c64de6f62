"""Family 14 of Nelsen's table of Archimedean copulas."""

import attrs
import numpy as np

from tailmodels.copulas.families._powered_clayton import PoweredClayton
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Value


@attrs.define
class Nelsen14Copula(PoweredClayton):
    """Copula with generator (t^(-1/theta) - 1)^theta (Nelsen 2006), for ``theta`` >= 1.

    Both tails are dependent for ``theta`` > 1. Kendall's tau is at least 1/3.

    Examples
    --------
    >>> Nelsen14Copula(2.0).lower_tail_dependence()
    0.5
    """

    theta: float | None = parameter(1, np.inf)

    traits = Traits(broadcasts=True, max_dim=2)

    def _exponents(self, theta: Value) -> tuple[Value, Value]:
        return 1 / theta, theta
