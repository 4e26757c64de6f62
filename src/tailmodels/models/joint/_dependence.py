"""How the variables of a joint model go together, apart from their margins."""

from typing import Protocol

import attrs
import numpy as np
from scipy import interpolate, special

from tailmodels.copulas import Copula
from tailmodels.copulas._averaged import complete_given_each
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Ints
from tailmodels.numerics._logspace import inside


class Dependence(Protocol):
    """How the variables' chances of being exceeded go together."""

    def chance(self, chances: Floats, kind: str, /) -> Floats:
        """That of an event of this kind, from the variables' own (..., d)."""

    def given(self, leads: Ints, chance: Floats, uniforms: Floats, /) -> Floats:
        """The chances (n, d) where each row's lead has ``chance``, from uniforms (n, d - 1)."""


@storable
@attrs.frozen(eq=False)
class CopulaDependence:
    """The dependence of a copula."""

    copula: Copula
    #: Whether Kendall's function, which is smooth and costly, is interpolated from a few values.
    rough: bool = False

    def chance(self, chances: Floats, kind: str) -> Floats:
        if kind == "and":
            return np.asarray(self.copula.survival(1 - chances))
        levels = np.asarray(self.copula.cdf(1 - chances))
        if kind == "or":
            return 1 - levels
        if self.rough:
            return _rough_kendall_chance(self.copula, levels)
        return 1 - np.asarray(self.copula.kendall_cdf(levels))

    def given(self, leads: Ints, chance: Floats, uniforms: Floats) -> Floats:
        return 1 - complete_given_each(self.copula, leads, np.column_stack([1 - chance, uniforms]))


def _rough_kendall_chance(copula: Copula, levels: Floats) -> Floats:
    logits = np.clip(special.logit(levels), -20, 20)
    knots = np.unique(np.quantile(logits, np.linspace(0, 1, 5)).round(6))
    knots = np.union1d(knots, knots[:1] - 1) if len(knots) < 2 else knots
    beyond = special.logit(inside(1 - np.asarray(copula.kendall_cdf(special.expit(knots)))))
    chances = special.expit(interpolate.PchipInterpolator(knots, beyond)(logits))
    return np.where(levels < 1, chances, 0.0)
