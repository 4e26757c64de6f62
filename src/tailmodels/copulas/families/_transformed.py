"""What the copulas that are made from another one share."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import attrs

from tailmodels.copulas._base import Copula
from tailmodels.copulas._names import as_copula
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Optimum
from tailmodels.numerics._domain import Domain


@attrs.define
class TransformedCopula(Copula):
    """A copula whose parameters are those of ``copula``, followed by any of its own."""

    copula: Copula | str = "gumbel"

    @property
    def params(self) -> dict[str, Any]:
        """The parameters of ``copula``, and those of the transformation."""
        return super().params | self._inner.params

    @property
    def _inner(self) -> Copula:
        return vars(self).get("copula_") or as_copula(self.copula, Copula)

    def _inherited(self, params: dict[str, Any]) -> dict[str, Any]:
        own = super()._domains()
        return {name: value for name, value in params.items() if name not in own}

    def _check_settings(self) -> None:
        if self._inner.n_variables != 2:
            raise ValueError(f"{type(self).__name__} needs a copula in two dimensions.")
        for name in super()._domains().keys() & self._inner._domains().keys():
            raise ValueError(f"`copula` has a parameter `{name}` already. Use one without it.")
        super()._check_settings()

    def _is_derived(self) -> bool:
        return self._inner._is_derived()

    def _domains(self) -> dict[str, Domain]:
        return self._inner._domains() | super()._domains()

    def _given(self) -> dict[str, Any]:
        return self._inner._given() | {name: getattr(self, name) for name in super()._domains()}

    def _n_estimated(self) -> int:
        return self._inner._n_estimated() + len(self.free_params) - len(self._inner.free_params)

    def _constraints(self, **params: Any) -> Sequence[Value]:
        return self._inner._constraints(**self._inherited(params))

    def _with_values(self, values: dict[str, Any]) -> Self:
        inherited = self._inherited(values)
        own = {name: value for name, value in values.items() if name not in inherited}
        return self.clone(copula=self._inner._with_values(inherited), **own)

    def _learn(self, u: Floats, level: float) -> None:
        self.copula_ = copy.copy(self._inner).set_params()
        self.copula_._learn(u, 0.0)

    def _adopt(self, optimum: Optimum) -> None:
        super()._adopt(optimum)
        self.copula_._adopt(attrs.evolve(optimum, values=self._inherited(optimum.values)))
