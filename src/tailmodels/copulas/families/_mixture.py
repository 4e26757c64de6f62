"""Mixtures of extreme-value copulas."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from tailmodels.copulas._extreme_value import ExtremeValueCopula, LogSlopes
from tailmodels.copulas._names import as_copula
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Optimum
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._logspace import log_add
from tailmodels.numerics._space import Nested, Space


@attrs.define
class ExtremeValueMixtureCopula(ExtremeValueCopula):
    """The copula whose Pickands function is a weighted mean of others.

    ``params`` numbers the components from 1: ``theta_1``, ``theta_2``, ``weight_1`` and so on. The
    last weight is what the others leave.

    Parameters
    ----------
    components : sequence of ExtremeValueCopula or str
        Two or more extreme-value copulas, or their names.
    weights : sequence of float, optional
        Their weights, which sum to 1. Estimated if None.
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    components_ : list of ExtremeValueCopula
        The components, with their estimates.
    weights_ : ndarray
        All the weights after ``fit``.
    %(copula_results)s

    References
    ----------
    Ribatet et al. (2009).

    Examples
    --------
    >>> from tailmodels import GalambosCopula, MixedCopula
    >>> parts = [GalambosCopula(1.0), MixedCopula(0.5)]
    >>> ExtremeValueMixtureCopula(parts, [0.5, 0.5]).upper_tail_dependence()
    0.375
    """

    components: Sequence[ExtremeValueCopula | str] = ("alog", "anlog")
    weights: Sequence[float] | None = None

    @property
    def params(self) -> dict[str, Any]:
        """The parameters of all components, and all weights but the last."""
        inherited = self._nested().joined([part.params for part in self._parts()])
        return {k: inherited.get(k) if v is None else v for k, v in super().params.items()}

    def _check_settings(self) -> None:
        if isinstance(self.components, str) or len(self.components) < 2:
            raise ValueError("`components` must be a list of at least two extreme-value copulas.")
        if self.weights is not None:
            weights = np.asarray(self.weights, dtype=float)
            fits = weights.shape == (len(self.components),) and weights.min() >= 0
            if not (fits and abs(weights.sum() - 1) < 1e-9):
                raise ValueError("`weights` needs one number >= 0 a component, with a sum of 1.")
        super()._check_settings()

    def _parts(self) -> list[ExtremeValueCopula]:
        learned = vars(self).get("components_")
        return learned or [as_copula(part, ExtremeValueCopula) for part in self.components]

    def _is_derived(self) -> bool:
        return any(part._is_derived() for part in self._parts())

    def _nested(self) -> Nested:
        return _numbered(*(tuple(part._domains().items()) for part in self._parts()))

    def _weight_names(self) -> list[str]:
        return [f"weight_{i}" for i in range(1, len(self.components))]

    def _domains(self) -> dict[str, Domain]:
        weights = dict.fromkeys(self._weight_names(), Domain(0, 1))
        return self._nested().parameters | weights

    def _given(self) -> dict[str, Any]:
        given = [None] * len(self.components) if self.weights is None else self.weights
        weights = dict(zip(self._weight_names(), given, strict=False))
        return self._nested().joined([part._given() for part in self._parts()]) | weights

    def _split(
        self, params: dict[str, Any]
    ) -> Iterator[tuple[Value, ExtremeValueCopula, dict[str, Any]]]:
        """The weight, the copula and the parameters of each component."""
        weights = [params[name] for name in self._weight_names()]
        weights.append(np.maximum(1 - sum(weights), 0))
        return zip(weights, self._parts(), self._nested().split(params), strict=True)

    def _constraints(self, **params: Any) -> Sequence[Value]:
        slack = [s for _, part, own in self._split(params) for s in part._constraints(**own)]
        if len(self.components) > 2:
            slack.append(1 - sum(params[name] for name in self._weight_names()))
        return slack

    def _learn(self, u: Floats, level: float) -> None:
        self.components_ = [part.clone() for part in self._parts()]
        for part in self.components_:
            part._learn(u, level)

    def _adopt(self, optimum: Optimum) -> None:
        super()._adopt(optimum)
        split = list(self._split(self._values()))
        self.weights_ = np.array([weight for weight, _, _ in split])
        for _, part, own in split:
            part._adopt(Optimum({name: v if v.ndim else float(v) for name, v in own.items()}))

    def _with_values(self, values: dict[str, Any]) -> Any:
        params, names = self._given() | values, self._weight_names()
        for name in params.keys() - self._domains().keys():
            raise ValueError(
                f"There is no parameter {name!r}. Choose from: {', '.join(self.params)}."
            )
        pairs = zip(self._parts(), self._nested().split(params), strict=True)
        parts = [part._with_values(own) for part, own in pairs]
        known = [params[name] is not None for name in names]
        if any(known) and not all(known):
            raise ValueError(f"Fix all of {', '.join(names)}, or none of them.")
        weights = [float(weight) for weight, _, _ in self._split(params)] if any(known) else None
        return self.clone(components=parts, weights=weights)

    def _pickands(self, t: Floats, /, **params: Any) -> Floats:
        return 1 - self._tail_copula(1 - t, t, **params)

    def _tail_copula(self, x: Floats, y: Floats, /, **params: Any) -> Floats:
        terms = [w * part._tail_copula(x, y, **own) for w, part, own in self._split(params)]
        return functools.reduce(np.add, terms)

    def _log_slopes(self, x: Floats, y: Floats, /, **params: Any) -> LogSlopes:
        terms = [
            np.log(weight) + np.array(np.broadcast_arrays(*part._log_slopes(x, y, **own)))
            for weight, part, own in self._split(params)
        ]
        along_x, along_y, mixed = functools.reduce(log_add, terms)
        return along_x, along_y, mixed


@functools.lru_cache(maxsize=64)
def _numbered(*parts: tuple[tuple[str, Domain], ...]) -> Nested:
    """One space from the names and domains of each component's parameters."""
    return Nested({f"{{}}_{i}": Space(dict(part), 2) for i, part in enumerate(parts, 1)})
