"""Khoudraji's device, which makes any copula asymmetric."""

from typing import Any

import attrs
import numpy as np

from tailmodels.copulas import _measures
from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas._measures import pair
from tailmodels.copulas.families._transformed import TransformedCopula
from tailmodels.core._parameters import parameter
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import inside, log_add


@attrs.define
class KhoudrajiCopula(TransformedCopula):
    """Any copula C, made asymmetric: u^(1 - psi1) v^(1 - psi2) C(u^psi1, v^psi2).

    It is C when both weights are 1, and independent when either is 0. With Gumbel's C it equals
    `AsymmetricLogisticCopula`, which is the one to use where an extreme-value copula is required.

    Parameters
    ----------
    %(inner_copula)s
    %(weights_psi)s
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    copula_ : Copula
        C, with its estimates.
    psi1_, psi2_ : float
        The weights after ``fit``.
    %(copula_results)s

    References
    ----------
    Khoudraji (1995).

    Examples
    --------
    >>> from tailmodels import GalambosCopula
    >>> KhoudrajiCopula(GalambosCopula(1.0), 0.5, 0.5).upper_tail_dependence()
    0.25
    """

    psi1: float | None = parameter(0, 1)
    psi2: float | None = parameter(0, 1)

    def _cdf(self, u: Floats, /, psi1: Value, psi2: Value, **own: Any) -> Floats:
        a, b = inside(u[..., 0] ** psi1), inside(u[..., 1] ** psi2)
        return u[..., 0] / a * (u[..., 1] / b) * self._inner._bounded_cdf(pair(a, b), **own)

    def _survival(self, u: Floats, /, psi1: Value, psi2: Value, **own: Any) -> Floats:
        # (1 - u)(1 - v) + (C - uv), with the inner copula's excess from its nearer corner.
        w = inside(pair(u[..., 0] ** psi1, u[..., 1] ** psi2))
        above = self._inner._bounded_survival(w, **own) - (1 - w).prod(axis=-1)
        below = self._inner._bounded_cdf(w, **own) - w.prod(axis=-1)
        excess = np.where(w.sum(axis=-1) > 1, above, below)
        return (1 - u).prod(axis=-1) + (u / w).prod(axis=-1) * excess

    def _logpdf(self, u: Floats, /, psi1: Value, psi2: Value, **own: Any) -> Floats:
        a, b, inner = inside(u[..., 0] ** psi1), inside(u[..., 1] ** psi2), self._inner
        rest = (1 - psi1) * (1 - psi2) * inner._bounded_cdf(pair(a, b), **own) / a / b
        rest += psi1 * (1 - psi2) * inner._conditional_cdf(b, a, **own) / b
        rest += (1 - psi1) * psi2 * inner._reverse_conditional_cdf(a, b, **own) / a
        return log_add(np.log(rest), np.log(psi1 * psi2) + inner._logpdf(pair(a, b), **own))

    def _conditional_cdf(
        self, v: Floats, given: Floats, /, psi1: Value, psi2: Value, **own: Any
    ) -> Floats:
        a, b, inner = inside(given**psi1), inside(v**psi2), self._inner
        whole = inner._bounded_cdf(pair(a, b), **own) / a
        return v / b * ((1 - psi1) * whole + psi1 * inner._conditional_cdf(b, a, **own))

    def _reverse_conditional_cdf(
        self, u: Floats, given: Floats, /, psi1: Value, psi2: Value, **own: Any
    ) -> Floats:
        a, b, inner = inside(u**psi1), inside(given**psi2), self._inner
        whole = inner._bounded_cdf(pair(a, b), **own) / b
        return u / a * ((1 - psi2) * whole + psi2 * inner._reverse_conditional_cdf(a, b, **own))

    def _square_rule(self, psi1: Value, psi2: Value, **own: Any) -> tuple[Floats, Floats]:
        return _measures.ridge_rule((psi1 + 1e-9) / (psi2 + 1e-9))

    def _tail_dependence(
        self, u_high: bool, v_high: bool, /, psi1: Value, psi2: Value, **own: Any
    ) -> Value:
        if psi1 == psi2 == 1:
            return self._inner._tail_dependence(u_high, v_high, **own)
        if not (u_high and v_high):  # a variable with a weight below 1 has no low extremes to share
            shared = u_high != v_high and (psi2 if u_high else psi1) == 1
            return (
                super()._tail_dependence(u_high, v_high, psi1=psi1, psi2=psi2, **own)
                if shared
                else 0.0
            )
        if isinstance(self._inner, ExtremeValueCopula):
            return self._inner._bounded_tail(np.full(1, psi1), np.full(1, psi2), **own)[0]
        if self._inner._tail_dependence(True, True, **own) == 0:
            return 0.0
        return super()._tail_dependence(True, True, psi1=psi1, psi2=psi2, **own)
