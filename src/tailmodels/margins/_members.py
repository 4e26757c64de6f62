"""A family of margins at many sets of parameters at once, whatever its hooks can do."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from tailmodels.core._errors import DataError
from tailmodels.core._settings import is_number
from tailmodels.core._types import Floats, Value
from tailmodels.margins._formula import Fault, Ladder, find_body, follow_body, log_density
from tailmodels.numerics._types import Ints

if TYPE_CHECKING:
    from tailmodels.margins._base import Margin

Hook = TypeVar("Hook", bound=Callable[..., Any])

#: Whether a family's hook gave the same values for arrays of parameters as for each set alone.
_BROADCASTS: dict[tuple[type, str], bool] = {}
#: The ladders of the latest single sets. One is used again only if the formula reproduces it.
_LADDERS: dict[tuple[Any, ...], Ladder] = {}


def derived(hook: Hook) -> Hook:
    """Mark a default hook, so that ``Members.has`` can tell a family's own from it."""
    hook.is_derived = True  # type: ignore[attr-defined]
    return hook


def is_own(margin: Margin) -> bool:
    """Whether the margin's cdf is one of this package's."""
    return getattr(type(margin)._cdf, "__module__", "").startswith("tailmodels.")


class Members:
    """The members of a family at parameters that broadcast against each other and the points.

    The package's own formulas are right everywhere. Any other is kept to its support, and where
    it fails the result is NaN, so that a search can steer away.
    """

    def __init__(self, margin: Margin, params: dict[str, Value]) -> None:
        self.margin, self.params = margin, params
        self._own = is_own(margin)

    def cdf(self, x: Floats) -> Floats:
        """P(X <= x)."""
        return self._call("_cdf", x) if self._own else self._cdf(np.asarray(x), self._sets)

    def sf(self, x: Floats) -> Floats:
        """P(X > x)."""
        if self._own and self.has("_sf"):
            return self._call("_sf", x)
        return self._sf(np.asarray(x), self._sets)

    def logpdf(self, x: Floats) -> Floats:
        """The log density, fast enough for a search: a false branch is not ruled out."""
        if not self.has("_logpdf"):
            return self.derived_logpdf(x)
        values = self._call("_logpdf", x)
        if self._own:
            return values
        levels = self.formula(x, self._sets)
        return np.where((levels >= 0) & (levels <= 1) & self._within_ends(x), values, -np.inf)

    def strict_logpdf(self, x: Floats) -> Floats:
        """The log density, -inf everywhere outside the support."""
        values = self.logpdf(x) if self.has("_logpdf") else self.derived_logpdf(x, "slope")
        if self._own:
            return values
        levels = self.formula(x, self._sets)
        side = self._ladder.side(self.formula, x, self._sets, levels)
        at_an_end = np.isnan(values) & ((levels == 0) | (levels == 1))
        return np.where((side != 0) | at_an_end, -np.inf, values)

    def ppf(self, q: Floats) -> Floats:
        """The value that is not exceeded with probability ``q``."""
        return self._call("_ppf", q) if self.has("_ppf") else self.derived_ppf(q)

    def isf(self, q: Floats) -> Floats:
        """The value that is exceeded with probability ``q``."""
        return self._call("_isf", q) if self.has("_isf") else self.derived_isf(q)

    def log_prior(self) -> Value:
        """The penalty of the fit: the margin's ``shape_prior``, if it has one."""
        return self.margin._log_prior(**self.params)

    def vague_log_prior(self) -> Value:
        """The prior of design levels and intervals: the same, or else the family's weak default."""
        if self.margin.shape_prior is not None:
            return self.log_prior()
        return self.log_prior() + self.margin._default_log_prior(**self.params)

    def constraints(self) -> Sequence[Value]:
        """Numbers that are all at least 0 inside the domain."""
        return self.margin._constraints(**self.params)

    def has(self, hook: str) -> bool:
        """Whether the family writes this hook itself."""
        return not hasattr(getattr(type(self.margin), hook), "is_derived")

    def require_sound(self) -> None:
        """Raise ``DataError`` unless the formula of this single set describes a distribution."""
        if not self._own and isinstance(found := self._single_ladder, Fault):
            raise self.error(f"`_cdf` {found}")

    def error(self, fault: str) -> DataError:
        """The error for a fault of the family's formula at this single set."""
        at = ", ".join(f"{name} = {value:.6g}" for name, value in self.params.items())
        return DataError(f"In {type(self.margin).__name__}{f' with {at}' * bool(at)}, {fault}.")

    # What the default hooks give.

    def derived_logpdf(self, x: Floats, how: str = "confirmed slope") -> Floats:
        """The log of the slope of the cdf."""
        return np.where(self._within_ends(x), self._call(how, x), -np.inf)

    def derived_ppf(self, q: Floats) -> Floats:
        """The inverse of the cdf."""
        return self._quantile(q, self._cdf, np.maximum(q, 5e-324))

    def derived_isf(self, q: Floats) -> Floats:
        """The inverse of the survival function."""
        if self.has("_ppf") or not self.has("_sf"):
            return self.ppf(1 - q)
        targets = -np.minimum(q, 1 - 2e-16)
        return self._quantile(1 - q, lambda x, sets: -self._sf(x, sets), targets, top=q == 0)

    def formula(self, x: Floats, sets: Ints) -> Floats:
        """The cdf as it was typed, but 0 and 1 beyond the ends that the family states."""
        levels = self._call("_cdf", x, sets)
        if self._ends is None:
            return levels
        low, high = (end[sets] for end in self._ends)
        return np.select([x < low, x >= high], [0.0, 1.0], levels)

    def typed_cdf(self, x: Floats) -> Floats:
        """``formula`` at every set."""
        return self.formula(x, self._sets)

    def _cdf(self, x: Floats, sets: Ints) -> Floats:
        if self._own:
            return self._call("_cdf", x, sets)
        return self._ladder.bounded(self.formula, x, sets)

    def _sf(self, x: Floats, sets: Ints) -> Floats:
        if not self.has("_sf"):
            return 1 - self._cdf(x, sets)
        side = self._ladder.side(self.formula, x, sets, self.formula(x, sets))
        return np.where(side == 0, np.clip(self._call("_sf", x, sets), 0, 1), (1 - side) / 2)

    def _quantile(
        self, q: Floats, function: Callable[..., Floats], targets: Floats, top: Any = None
    ) -> Floats:
        x = self._ladder.solve(function, np.asarray(targets), self._sets)
        if self._ends is None:
            return x
        low, high = (end[self._sets] for end in self._ends)
        return np.select(
            [q == 0, q == 1 if top is None else top], [low, high], np.clip(x, low, high)
        )

    def _within_ends(self, x: Floats) -> Any:
        if self._ends is None:
            return True
        return (x >= self._ends[0][self._sets]) & (x <= self._ends[1][self._sets])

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

    @functools.cached_property
    def _single_ladder(self) -> Ladder | Fault:
        def cdf(x: Floats) -> Floats:
            return self.formula(x, np.zeros((), int))

        key = (type(self.margin), *(float(v[0]) for v in self._flat.values()))
        known = _LADDERS.get(key)
        if known and np.array_equal(cdf(known.points), known.levels, equal_nan=True):
            return known
        try:
            body, width = find_body(cdf, self._landmarks())
        except Fault as fault:
            return fault
        if len(_LADDERS) > 64:
            _LADDERS.clear()
        ladder = _LADDERS[key] = Ladder.around(self.formula, np.array([body]), np.array([width]))
        return ladder

    def _landmarks(self) -> list[float]:
        """Numbers near which a narrow law may lie."""
        marks = [v[0] for v in self._flat.values()]
        marks += filter(is_number, self.margin.get_params(deep=False).values())
        marks += [end[0] for end in self._ends or ()] + list(vars(self.margin).get("_x", ())[:1])
        if self.has("_ppf"):
            marks += list(self._call("_ppf", np.array([0.5])).ravel())
        return [float(mark) for mark in set(marks) if np.isfinite(mark)]

    @functools.cached_property
    def _ladder(self) -> Ladder:
        count = self._sets.size
        if count == 1 and isinstance(self._single_ladder, Ladder):
            return self._single_ladder
        bodies, widths = np.full((2, count), np.nan)
        left = np.arange(count if count > 1 else 0)
        # One law is inspected in full, and shows the way to those that resemble it.
        for _ in range(50):
            if not len(left):
                break
            lead, left = left[0], left[1:]
            ladder = Members(self.margin, self._at(lead))._single_ladder
            if isinstance(ladder, Ladder):
                bodies[lead], widths[lead] = np.median(ladder.points), ladder.width[0]
                bodies[left], widths[left] = follow_body(
                    lambda x, rows, left=left: self.formula(x, left[rows]),  # type: ignore[misc]
                    len(left),
                    bodies[lead],
                    widths[lead],
                )
                left = left[np.isnan(bodies[left])]
        return Ladder.around(self.formula, bodies, widths)

    def _hook(self, name: str) -> Callable[..., Floats]:
        margin = self.margin
        if name.endswith("slope"):
            confirm = name != "slope"
            return lambda x, /, **at: log_density(lambda z: margin._cdf(z, **at), x, confirm)
        if name in ("low", "high"):
            return lambda x, /, **params: x + margin._support(**params)[name == "high"]
        return getattr(margin, name)

    def _call(self, name: str, x: Floats, sets: Ints | None = None) -> Floats:
        """A hook at the points, in one call if it allows that, and else set by set."""
        hook = self._hook(name)
        if sets is None and self._own and self.margin.traits.broadcasts:
            return hook(x, **self.params)
        sets = self._sets if sets is None else sets
        x = np.broadcast_to(x, np.broadcast_shapes(np.shape(x), sets.shape))

        def alone(points: Floats, number: int) -> Floats:
            return np.asarray(hook(points.flatten(), **self._at(number)), float).reshape(
                points.shape
            )

        if self._sets.size == 1 or not x.size:
            return alone(x, 0)
        key, owners = (type(self.margin), name), np.broadcast_to(sets, x.shape)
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
