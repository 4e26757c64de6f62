"""The BB1 copula."""

import attrs
import numpy as np

from tailmodels.copulas.families._powered_clayton import PoweredClayton
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Value


@attrs.define
class BB1Copula(PoweredClayton):
    """X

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
