"""Rotated copulas."""

from typing import Any

import attrs
import numpy as np

from tailmodels.copulas._measures import pair
from tailmodels.copulas.families._transformed import TransformedCopula
from tailmodels.core._settings import one_of
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import inside


@attrs.define
class RotatedCopula(TransformedCopula):
    """The law of (1 - U, V) at 90 degrees, (1 - U, 1 - V) at 180, and (U, 1 - V) at 270.

    Its parameters are those of ``copula``. A half turn swaps the tails, and a quarter turn makes
    the dependence negative.

    Parameters
    ----------
    %(inner_copula)s
    angle : {90, 180, 270}
        The rotation, in degrees.
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    copula_ : Copula
        The unrotated copula, with its estimates.
    %(copula_results)s

    References
    ----------
    Nelsen (2006).

    Examples
    --------
    >>> from tailmodels import ClaytonCopula
    >>> RotatedCopula(ClaytonCopula(1.0), 180).upper_tail_dependence()
    0.5
    """

    angle: int = attrs.field(default=180, validator=one_of(90, 180, 270))

    @property
    def _flips(self) -> tuple[bool, bool]:
        return self.angle in (90, 180), self.angle in (180, 270)

    def _flipped(self, u: Floats) -> Floats:
        return inside(np.where(self._flips, 1 - u, u))

    def _learn(self, u: Floats, level: float) -> None:
        super()._learn(self._flipped(u), 0.0)

    def _cdf(self, u: Floats, /, **params: Any) -> Floats:
        if self.angle == 180:
            return self._inner._bounded_survival(1 - u, **params)
        kept = u[..., 1] if self.angle == 90 else u[..., 0]
        return kept - self._inner._bounded_cdf(self._flipped(u), **params)

    def _survival(self, u: Floats, /, **params: Any) -> Floats:
        if self.angle == 180:
            return self._inner._bounded_cdf(1 - u, **params)
        flipped = 1 - (u[..., 0] if self.angle == 90 else u[..., 1])
        return flipped - self._inner._bounded_cdf(self._flipped(u), **params)

    def _logpdf(self, u: Floats, /, **params: Any) -> Floats:
        return self._inner._logpdf(self._flipped(u), **params)

    def _conditional_cdf(self, v: Floats, given: Floats, /, **params: Any) -> Floats:
        given, v = np.moveaxis(self._flipped(pair(given, v)), -1, 0)
        level = self._inner._conditional_cdf(v, given, **params)
        return 1 - level if self._flips[1] else level

    def _reverse_conditional_cdf(self, u: Floats, given: Floats, /, **params: Any) -> Floats:
        u, given = np.moveaxis(self._flipped(pair(u, given)), -1, 0)
        level = self._inner._reverse_conditional_cdf(u, given, **params)
        return 1 - level if self._flips[0] else level

    def _conditional_ppf(self, q: Floats, given: Floats, /, **params: Any) -> Floats:
        given, q = self._flipped(pair(given, q)).T
        v = self._inner._conditional_ppf(q, given, **params)
        return 1 - v if self._flips[1] else v

    def _sample(self, n: int, rng: np.random.Generator, /, **params: Any) -> Floats:
        return self._flipped(self._inner._sample(n, rng, **params))

    def _kendall_tau(self, **params: Any) -> Value:
        return self._inner._kendall_tau(**params) * (1 if self.angle == 180 else -1)

    def _spearman_rho(self, **params: Any) -> Value:
        return self._inner._spearman_rho(**params) * (1 if self.angle == 180 else -1)

    def _tail_dependence(self, u_high: bool, v_high: bool, /, **params: Any) -> Value:
        flip_u, flip_v = self._flips
        return self._inner._tail_dependence(u_high != flip_u, v_high != flip_v, **params)
