"""A family of margins at many sets of parameters at once, whatever its hooks can do."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._space import Space
from tailmodels.numerics._types import Ints

Hook = TypeVar("Hook", bound=Callable[..., Any])

#: The hooks from which all others can follow, the most direct first.
SOURCES = ("_cdf", "_ppf", "_logpdf")
#: Whether a family's hook gave the same values for arrays of parameters as for each set alone.
_BROADCASTS: dict[tuple[type, str], bool] = {}


def derived(hook: Hook) -> Hook:
    """Mark a default hook, so that a family's own can be told from it."""
    hook.is_derived = True  # type: ignore[attr-defined]
    return hook


def everywhere(cdf: Hook) -> Hook:
    """Mark a family's ``_cdf``: it and the other hooks are right outside the support too."""
    cdf.holds_everywhere = True  # type: ignore[attr-defined]
    return cdf


@attrs.define(eq=False)
class Formulas:
    """The functions that define a family. Each takes the entries of the parameters by label.

    So a vector is several numbers here, and only the family's own hooks see it whole.
    """

    #: The family's class, which names it in messages and identifies it in caches.
    family: type
    #: The hooks of the distribution that the family writes itself, by name.
    hooks: dict[str, Callable[..., Any]]
    #: The class that derives the other hooks.
    kind: Callable[[Formulas, dict[str, Value]], Distributions]
    #: Whether the hooks are known to take arrays of parameters.
    broadcasts: bool
    constraints: Callable[..., Sequence[Value]]
    log_prior: Callable[..., Value]
    #: None where the user has stated a prior.
    default_log_prior: Callable[..., Value] | None
    #: Numbers near which a narrow distribution may lie, such as a threshold.
    landmarks: Sequence[float] = ()

    def on_entries(self, space: Space) -> Formulas:
        """The same, from functions that take the vectors of this space whole."""

        def wrapped(hook: Callable[..., Any]) -> Callable[..., Any]:
            return lambda *points, **entries: hook(*points, **space.params(entries))

        return attrs.evolve(
            self,
            hooks={name: wrapped(hook) for name, hook in self.hooks.items()},
            constraints=space.constrained(self.constraints),
            log_prior=wrapped(self.log_prior),
            default_log_prior=self.default_log_prior and wrapped(self.default_log_prior),
        )

    def at(self, params: dict[str, Value]) -> Distributions:
        """The distributions with these entries."""
        return self.kind(self, params)


class Distributions:
    """A family at parameters that broadcast against each other and the points.

    This class takes the hooks at their word. Its subclasses derive what a family leaves out, and
    give NaN where its formula fails, so that a search can steer away.
    """

    def __init__(self, formulas: Formulas, params: dict[str, Value]) -> None:
        self.formulas, self.params = formulas, params

    @property
    def name(self) -> str:
        """The family's name."""
        return self.formulas.family.__name__

    def at(self, /, **changes: Value) -> Distributions:
        """The same family with some parameters changed, and without dry years."""
        return self.formulas.at(self.params | changes)

    def cdf(self, x: Floats) -> Floats:
        """P(X <= x)."""
        return self._call("_cdf", x)

    def sf(self, x: Floats) -> Floats:
        """P(X > x)."""
        return self._call("_sf", x) if self.has("_sf") else 1 - self.cdf(x)

    def logpdf(self, x: Floats) -> Floats:
        """The log density, fast enough for a search: a false branch need not be ruled out."""
        return self._call("_logpdf", x)

    def strict_logpdf(self, x: Floats) -> Floats:
        """The log density, -inf everywhere outside the support."""
        return self.logpdf(x)

    def ppf(self, q: Floats) -> Floats:
        """The value that is not exceeded with probability ``q``."""
        return self._call("_ppf", q) if self.has("_ppf") else self.derived_ppf(q)

    def isf(self, q: Floats) -> Floats:
        """The value that is exceeded with probability ``q``."""
        return self._call("_isf", q) if self.has("_isf") else self.derived_isf(q)

    def typed_cdf(self, x: Floats) -> Floats:
        """The cdf as fast as it can be had, which outside the support may be anything."""
        return self.cdf(x)

    def derived_logpdf(self, x: Floats) -> Floats:
        """What the default ``_logpdf`` gives."""
        raise NotImplementedError

    def derived_ppf(self, q: Floats) -> Floats:
        """What the default ``_ppf`` gives."""
        raise NotImplementedError

    def derived_isf(self, q: Floats) -> Floats:
        """What the default ``_isf`` gives."""
        return self.ppf(1 - q)

    def require_sound(self) -> None:
        """Raise ``DataError`` unless the formula of this single set describes a distribution."""

    def log_prior(self) -> Value:
        """The penalty of the fit: the margin's ``shape_prior``, if it has one."""
        return self.formulas.log_prior(**self.params)

    def default_log_prior(self) -> Value:
        """What design levels and intervals add to it: a weak prior, unless one was stated."""
        prior = self.formulas.default_log_prior
        return 0.0 if prior is None else prior(**self.params)

    def constraints(self) -> Sequence[Value]:
        """Numbers that are all at least 0 inside the domain."""
        return self.formulas.constraints(**self.params)

    def has(self, hook: str) -> bool:
        """Whether the family writes this hook itself."""
        return hook in self.formulas.hooks

    def error(self, fault: str) -> DataError:
        """The error for a fault of the family's formula at this single set."""
        at = ", ".join(f"{name} = {value:.6g}" for name, value in self.params.items())
        return DataError(f"In {self.name}{f' with {at}' * bool(at)}, {fault}.")

    def nan_error(self, hook: str, where: str = "") -> DataError:
        """The error for NaN from a hook, which names the family's own hook behind it."""
        culprit = next(filter(self.has, [hook, "_ppf" if hook == "_isf" else hook, *SOURCES]))
        return self.error(f"`{culprit}` gives NaN{where}. Write its limits with np.where")

    @functools.cached_property
    def _sets(self) -> Ints:
        """The number of each set, in the shape of the parameters."""
        shape = np.broadcast_shapes(*map(np.shape, self.params.values()))
        return np.arange(int(np.prod(shape))).reshape(shape)

    @functools.cached_property
    def _flat(self) -> dict[str, Floats]:
        shape = self._sets.shape
        return {
            n: np.broadcast_to(np.asarray(v, float), shape).ravel() for n, v in self.params.items()
        }

    def _at(self, sets: Any) -> dict[str, Value]:
        """The parameters of these sets. One that all share stays a number."""
        return {n: self._flat[n][sets if np.ndim(v) else 0] for n, v in self.params.items()}

    @functools.cached_property
    def _ends(self) -> tuple[Floats, Floats] | None:
        if not self.has("_support"):
            return None
        low, high = (self._call(end, np.zeros(())).ravel() for end in ("low", "high"))
        return low, high

    def _hook(self, name: str) -> Callable[..., Floats]:
        if name in ("low", "high"):
            support = self.formulas.hooks["_support"]
            return lambda x, /, **params: x + support(**params)[name == "high"]
        return self.formulas.hooks[name]

    def _call(self, name: str, x: Floats, sets: Ints | None = None) -> Floats:
        """A hook at the points, in one call if it allows that, and else set by set."""
        hook = self._hook(name)
        if sets is None and type(self) is Distributions and self.formulas.broadcasts:
            return hook(x, **self.params)
        sets = self._sets if sets is None else sets
        x = np.broadcast_to(x, np.broadcast_shapes(np.shape(x), sets.shape))

        def alone(points: Floats, number: int) -> Floats:
            return np.asarray(hook(points.flatten(), **self._at(number)), float).reshape(
                points.shape
            )

        if self._sets.size == 1 or not x.size:
            return alone(x, 0)
        key, owners = (self.formulas.family, name), np.broadcast_to(sets, x.shape)
        if _BROADCASTS.get(key, True):
            try:
                values = np.asarray(hook(x, **self._at(sets)), float)
            except Exception:  # a true fault of the formula shows again below
                values = np.empty(0)
            if values.shape == x.shape and key not in _BROADCASTS:
                _test_broadcasting(key, alone, x, owners, values)
            if values.shape == x.shape and _BROADCASTS.get(key, True):
                return values
        order = np.argsort(owners, axis=None, kind="stable")
        numbers, starts = np.unique(owners.ravel()[order], return_index=True)
        values = np.empty(x.size)
        parts = np.split(x.ravel()[order], starts[1:])
        values[order] = np.concatenate(list(map(alone, parts, numbers)))
        return values.reshape(x.shape)


def _test_broadcasting(
    key: tuple[type, str], alone: Callable[..., Floats], x: Floats, owners: Ints, values: Floats
) -> None:
    """Compare a few sets with their values alone. Only a telling comparison is remembered."""
    numbers = np.unique(owners)
    numbers = np.unique(numbers[np.linspace(0, len(numbers) - 1, 5).astype(int)])
    expected = np.concatenate([alone(x[owners == number], number) for number in numbers])
    found = np.concatenate([values[owners == number] for number in numbers])
    # Whole powers are taken differently one at a time, which shows at a pole, so allow a few.
    differing = np.mean(~np.isclose(found, expected, rtol=1e-6, atol=1e-12, equal_nan=True))
    if differing > 0.05:
        _BROADCASTS[key] = False
    elif not differing and len(numbers) > 2 and len(set(expected[np.isfinite(expected)])) > 2:
        _BROADCASTS[key] = True
