"""The parameter space: numbers, vectors, weights and correlation matrices, entry by entry.

A search knows only named numbers. Here those are the *entries* of the parameters, on the user's
scale and under the user's labels: ``theta``, ``psi[0]``, ``rho[0, 1]``. So covariances, profiles
and posteriors need no translation. The last of a vector of weights is what the others leave, and
a matrix has the entries above its diagonal.

Where each entry is an array, as for many sets of parameters at once, a parameter's own axes come
first: ``psi[0]`` is then that array.
"""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._types import Floats, Value


class Space:
    """The entries of some parameters, for data of ``dim`` variables."""

    def __init__(self, parameters: Mapping[str, Domain], dim: int = 1) -> None:
        self.parameters, self.dim = dict(parameters), dim
        self._arrays = {name: d for name, d in parameters.items() if not d.is_scalar}

    @property
    def is_plain(self) -> bool:
        """Whether every parameter is one number, and so is its own entry."""
        return not self._arrays

    @property
    def size(self) -> int:
        """The number of entries that a search moves."""
        total = len(self.parameters) - len(self._arrays)
        for domain in self._arrays.values():
            shape = domain.shape(self.dim)
            total += math.comb(shape[0], len(shape)) - (domain.kind == "weights")
        return total

    def places(self, name: str) -> Mapping[str, tuple[int, ...]]:
        """By label, where each entry of a parameter stands in it. The last weight is included."""
        return _places(name, self.parameters[name].shape(self.dim))

    def free(self, name: str) -> list[str]:
        """The labels of a parameter's entries that a search moves."""
        return list(self.places(name))[: -1 if self.parameters[name].kind == "weights" else None]

    @property
    def labels(self) -> list[str]:
        """The labels of all entries, as a table shows them."""
        return [label for name in self.parameters for label in self.places(name)]

    @property
    def domains(self) -> dict[str, Domain]:
        """The domain of each entry that a search moves."""
        if self.is_plain:
            return self.parameters
        own = {n: attrs.evolve(d, size=None, kind=None) for n, d in self.parameters.items()}
        return {label: domain for name, domain in own.items() for label in self.free(name)}

    @property
    def last_weights(self) -> dict[str, list[str]]:
        """The label of each weight that no search moves, and those of the others in its vector."""
        names = [name for name, d in self._arrays.items() if d.kind == "weights"]
        return {list(self.places(name))[-1]: self.free(name) for name in names}

    def axes(self) -> dict[str, Axis]:
        """Their axes, if they are pure numbers."""
        return {label: Axis(domain) for label, domain in self.domains.items()}

    def labelled(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """All entries of those of these parameters that the space has."""
        return {
            label: np.asarray(params[name], float)[at]
            for name in self.parameters
            if name in params
            for label, at in self.places(name).items()
        }

    def entries(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """The entries that a search moves, in order, from parameters or entries or a mix."""
        if self.is_plain:
            return {name: params[name] for name in self.parameters}
        known = self.labelled(params) | dict(params)
        return {label: known[label] for name in self.parameters for label in self.free(name)}

    def params(self, entries: Mapping[str, Any]) -> dict[str, Any]:
        """The inverse: vectors and matrices in place of their entries. The rest stays as it is."""
        found = dict(entries)
        for name, domain in self._arrays.items():
            if name not in found and (labels := self.free(name))[0] in found:
                values = np.array(np.broadcast_arrays(*map(found.pop, labels)), float)
                found[name] = _assembled(values, domain, self.dim)
        if self._arrays:
            found = {name: found[name] for name in self.parameters if name in found} | found
        return found

    def on_entries(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """A function of the parameters as one of their entries."""
        return function if self.is_plain else lambda **entries: function(**self.params(entries))

    def guarded(self, loglik: Callable[..., Any]) -> Callable[..., Any]:
        """As ``on_entries``, and -inf where the entries form no correlation matrix.

        The function never sees such a matrix. Its result may have an axis of rows, or not.
        """
        matrices = [name for name, d in self._arrays.items() if d.kind == "correlation"]

        def function(**entries: Value) -> Value:
            params, penalty = self.params(entries), np.zeros(())
            for name in matrices:
                stack = np.moveaxis(np.nan_to_num(params[name], nan=1.0), (0, 1), (-2, -1))
                valid = np.linalg.eigvalsh(stack)[..., 0] > 1e-12
                stack = np.where(valid[..., None, None], stack, np.eye(stack.shape[-1]))
                params[name] = np.moveaxis(stack, (-2, -1), (0, 1))
                penalty = penalty + np.where(valid, 0.0, -np.inf)
            result = loglik(**params)
            return result + (penalty[..., 0] if np.ndim(result) < penalty.ndim else penalty)

        return function if matrices else self.on_entries(loglik)

    def slack(self, entries: Mapping[str, Value]) -> list[Value]:
        """Numbers that must be at least 0 beyond the box: the last of three or more weights."""
        groups = self.last_weights.values()
        return [1 - sum(entries[label] for label in group) for group in groups if len(group) > 1]

    def constrained(
        self, constraints: Callable[..., Sequence[Value]]
    ) -> Callable[..., Sequence[Value]]:
        """Constraints on the parameters as those on their entries, joined by ``slack``."""
        if self.is_plain:
            return constraints
        return lambda **entries: [*constraints(**self.params(entries)), *self.slack(entries)]

    def covariance(self, covariance: Floats) -> Floats:
        """That of all ``labels``, from that of the entries that a search moves."""
        moved, rows = list(self.domains), []
        for name in self.parameters:
            own = np.array([[label == other for other in moved] for label in self.free(name)])
            rows += list(own * 1.0)
            if self.parameters[name].kind == "weights":
                rows.append(-own.sum(axis=0))
        linear = np.reshape(rows, (len(rows), len(moved)))
        full = linear @ np.nan_to_num(covariance) @ linear.T
        # An entry without an error is held, so a last weight has one if any other does.
        known = (linear != 0) @ ~np.isnan(np.diag(covariance))
        return np.where(np.outer(known, known), full, np.nan)

    def errors(self, covariance: Floats | None = None) -> dict[str, Any]:
        """Standard errors in the shape of each parameter. All NaN without a covariance."""
        found = {n: np.full(d.shape(self.dim), np.nan) for n, d in self.parameters.items()}
        if covariance is not None:
            errors = iter(np.sqrt(np.maximum(np.diag(self.covariance(covariance)), 0)))
            for name, array in found.items():
                for at in self.places(name).values():
                    array[at] = array[at[::-1]] = next(errors)
                if array.ndim == 2:
                    np.fill_diagonal(array, 0.0)
        return {name: array if array.ndim else float(array) for name, array in found.items()}


class Nested(Space):
    """The spaces of a model's parts as one.

    A prefix for each part keeps their names apart, or a pattern such as ``"{}_1"``.
    """

    def __init__(self, parts: Mapping[str, Space]) -> None:
        self.parts = dict(parts)
        # Sizes are set by each part's own dimension. Only a copula has a matrix.
        domains = [
            {
                name: d if d.size is None else attrs.evolve(d, size=d.shape(part.dim)[0])
                for name, d in part.parameters.items()
            }
            for part in parts.values()
        ]
        super().__init__(self.joined(domains), max(part.dim for part in parts.values()))

    def joined(self, by_part: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        """One mapping from one for each part, whether of parameters, entries or axes."""
        pairs = zip(self.parts, by_part, strict=True)
        return {_named(key, name): value for key, part in pairs for name, value in part.items()}

    def split(self, values: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The inverse of ``joined``."""
        return [
            {name: values[key] for name, key in keys.items() if key in values}
            for keys in self._keys
        ]

    @functools.cached_property
    def _keys(self) -> list[dict[str, str]]:
        return [
            {name: _named(key, name) for name in (*part.parameters, *part.labels)}
            for key, part in self.parts.items()
        ]


def _named(key: str, label: str) -> str:
    name, bracket, place = label.partition("[")
    return key.replace("{}", name) + bracket + place if key.startswith("{}") else key + label


@functools.lru_cache(maxsize=32)
def _places(name: str, shape: tuple[int, ...]) -> dict[str, tuple[int, ...]]:
    places = itertools.combinations(range(shape[0] if shape else 0), len(shape))
    return {f"{name}{list(at) or ''}": at for at in places}


def _assembled(values: Floats, domain: Domain, dim: int) -> Floats:
    """A parameter from its free entries, which lie along the first axis."""
    if domain.kind == "weights":
        whole = np.concatenate([values, np.maximum(1 - values.sum(axis=0, keepdims=True), 0)])
        return whole / np.maximum(values.sum(axis=0), 1)
    if domain.kind == "correlation":
        matrix, above = np.ones((dim, dim, *values.shape[1:])), np.triu_indices(dim, 1)
        matrix[above] = matrix[above[::-1]] = values
        return matrix
    return values
