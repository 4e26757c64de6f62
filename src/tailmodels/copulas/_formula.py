"""A user's formula, evaluated so that each result is right or NaN.

Every value comes with an estimate of its error. Where that is too large, the same code runs again
on those points with more digits. What remains unsettled is NaN: a search steers away from it, and
a public method raises ``FormulaError``.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np

from tailmodels.core._errors import DataError
from tailmodels.core._storable import CLASSES
from tailmodels.core._types import Bools, Floats, Value
from tailmodels.inference._likelihood import Likelihood, Optimum
from tailmodels.numerics._axes import trial_points
from tailmodels.numerics._derivatives import Expansion, expand
from tailmodels.numerics._precise import resolution, with_digits

if TYPE_CHECKING:
    from tailmodels.copulas._base import Copula

TOLERANCE = 1e-7
_NUDGE = 1e-7  # a parameter at which a formula is 0/0 is moved by this much
#: The digits of each further attempt, and the most points that it takes. None is the long double.
_ATTEMPTS = ((None, np.inf), (50, np.inf), (200, np.inf), (800, 500), (3200, 100))
_FAR = 4.0  # a coordinate beyond every starting point: about 50 on a half line
_PLATEAU = 1.92  # the fall of a log-likelihood that bounds a 95% interval
_SCOUTS = 4  # points that show whether the slow attempts are of any use

_LOST = (
    "gives NaN, overflows or loses its digits. Use np.log1p(x) for log(1 + x) and np.expm1(x) for "
    "exp(x) - 1, write it with NumPy's elementary functions (and scipy.special.ndtr for the "
    "normal cdf), or narrow the parameter's domain or its `search`"
)
INVALID = (
    "is not that of a copula: it gives a probability outside its bounds or a negative density. "
    "Compare it with its source, and check the parameter's domain and the number of variables"
)


class FormulaError(ValueError):
    """A family's formula cannot give this result. The message names its usual cure."""


class Precision(NamedTuple):
    """How far to go for a result."""

    #: Whether a result below 1 needs only a small absolute error, as in an integral or a draw.
    rough: bool = False
    #: How many of the further attempts are allowed.
    attempts: int = len(_ATTEMPTS)
    #: Where to describe each failure.
    faults: list[str] | None = None
    #: The most points that may take the slow attempts.
    most: float = np.inf


_PRECISION: ContextVar[Precision] = ContextVar("care", default=Precision())  # noqa: B039


@contextmanager
def precision(**changes: Any) -> Iterator[None]:
    """A block in which formulas are evaluated with another ``Precision``."""
    token = _PRECISION.set(_PRECISION.get()._replace(**changes))
    try:
        yield
    finally:
        _PRECISION.reset(token)


def loudly(copula: Copula, what: str, compute: Callable[[], Any], *, rough: bool = False) -> Any:
    """The result of ``compute``, unless it holds NaN."""
    faults: list[str] = []
    with precision(rough=rough, faults=faults), np.errstate(all="ignore"):
        values = compute()
    if np.isnan(values).any():
        cause = faults[-1] if faults else f"At {shown(copula.params)} its formula {_LOST}."
        raise FormulaError(f"{type(copula).__name__} cannot give its {what}. {cause}")
    return values


def failed(fault: str, shape: tuple[int, ...]) -> Floats:
    """NaN, with its cause recorded for the error that may follow."""
    if (faults := _PRECISION.get().faults) is not None:
        faults.append(fault)
    return np.full(shape, np.nan)


def maximise(problem: Likelihood, starts: Floats, attempts: int = 3) -> Optimum:
    """The optimum of a likelihood that holds a copula, unless its formula bars the way there."""
    faults: list[str] = []
    scouting = patience = 0
    stumbled = False

    def function(**values: Value) -> Value:
        # Most starting points are wild, and so are the first steps that overshoot. Neither is
        # worth much work.
        nonlocal scouting, patience, stumbled
        scouting, known = scouting - 1, len(faults)
        most = 20 if patience > 0 else np.inf
        token = _PRECISION.set(Precision(False, 0 if scouting >= 0 else 3, faults, most))
        try:
            return problem.function(**values)
        finally:
            _PRECISION.reset(token)
            if scouting < 0 and len(faults) > known:
                patience, stumbled = patience - 1, True

    search = attrs.evolve(problem, function=function)
    for stage in range(3):  # the given starts, then others, then the given ones with more digits
        points = _other_starts(problem, starts) if stage == 1 else starts
        thrifty = stage < 2 and len(points) > 1
        scouting, patience = (1 if problem.broadcasts else len(points), 9) if thrifty else (0, 0)
        try:
            optimum = search.maximise(points, attempts)
        except DataError:
            if not faults:
                raise
            continue
        scouting = patience = 0
        if not stumbled or _is_peak(search, optimum):
            return attrs.evolve(optimum, cut_short=optimum.cut_short + _adrift(search, optimum))
    raise FormulaError(f"The fit cannot reach its optimum. {faults[-1]}")


def _adrift(search: Likelihood, optimum: Optimum) -> tuple[str, ...]:
    """The estimates that lie far out on a plateau, where the data cannot tell their size."""

    def is_flat(name: str) -> bool:
        """Whether the profile likelihood is as high at about a fifth of the estimate."""
        z = search.axes[name].coordinate(optimum.values[name])
        held = {name: search.axes[name].value(z - 1.5 * np.sign(z))}
        rest = search.holding(held)
        others = rest.mode(np.array([[optimum.values[k] for k in rest.axes]])) if rest.axes else {}
        best = {key: np.float64(value) for key, value in optimum.values.items()}
        with np.errstate(all="ignore"):
            return bool(search.function(**best) - rest.function(**others) < _PLATEAU)

    return tuple(
        name
        for name, axis in search.axes.items()
        if not (axis.domain.search or axis.by_ratio or name in optimum.on_edge)
        and math.isinf(axis.domain.high - axis.domain.low)
        and abs(axis.coordinate(optimum.values[name])) > _FAR
        and is_flat(name)
    )


def _other_starts(problem: Likelihood, starts: Floats) -> Floats:
    """Points that crowd towards the ends and the middle of each axis."""
    near = np.array([0.003, 0.01, 0.03, 0.1])
    shares = np.concatenate([near, [0.45, 0.49, 0.51, 0.55], 1 - near])
    low, high = problem.box()
    z = low + trial_points([shares] * len(low), limit=150) * (high - low)
    others = np.column_stack(list(problem.values(z).values()))
    if len(low) == 1:
        return others
    one_moved = np.eye(len(low), dtype=bool)[np.arange(len(others)) % len(low)]
    return np.vstack([others, np.where(one_moved, others, starts[0])])


def _is_peak(search: Likelihood, optimum: Optimum) -> bool:
    """Whether the likelihood falls along each axis before its formula fails."""
    z = search.coordinates(np.array(list(optimum.values.values())))

    def height(point: Floats) -> float:
        values = search.values(np.clip(point, *search.box()))
        feasible = min(search.constraints(**values), default=0) >= -1e-9
        return float(search.function(**values)) if feasible else -np.inf

    with np.errstate(all="ignore"):
        top = height(z)
        for direction in np.concatenate([np.eye(len(z)), -np.eye(len(z))]):
            for step in (0.001, 0.004, 0.016, 0.064):
                change = height(z + step * direction) - top
                if not change < 0.01:
                    return False
                if change < -0.01:
                    break
    return True


def defined_by(copula: Copula, hook: str) -> type:
    """The class whose version of a hook the copula uses."""
    return _owner(type(copula), hook)


def is_users(copula: Copula, hook: str) -> bool:
    """Whether a hook comes from a class that is not one of the package's own."""
    owner = defined_by(copula, hook)
    return CLASSES.get(owner.__name__) is not owner


def log_density(copula: Copula, u: Floats) -> Callable[..., Floats]:
    """The log density of fixed points, by a subclass's own ``_logpdf`` if it has written one."""
    prepared, plain = (defined_by(copula, hook) for hook in ("_likelihood", "_logpdf"))
    if not issubclass(prepared, plain):
        return lambda **params: copula._logpdf(u, **params)
    return copula._likelihood(u)


@functools.lru_cache(maxsize=1024)
def _owner(cls: type, hook: str) -> type:
    """A hook that is only another name for a method of a base class counts as that class's."""
    method = next(vars(base)[hook] for base in cls.__mro__ if hook in vars(base))
    return next(b for b in cls.__mro__[::-1] if any(m is method for m in vars(b).values()))


class Formula(NamedTuple):
    """A formula with its parameters, in one arithmetic."""

    function: Callable[[Any], Any]
    eps: Any
    #: The size below which a result needs only a small absolute error.
    floor: float

    def expand(self, x: Floats, width: Floats, order: int) -> Expansion:
        """The Taylor terms along ``width``, and their errors."""
        return expand(self.function, x, width, order, self.eps)

    def accepts(self, value: Floats, error: Floats, floor: Value = 0.0) -> Bools:
        """Whether the error is small against the value."""
        return error / TOLERANCE < abs(value) + (self.floor + floor)


#: From a formula and points: results, and at which points they are settled. It must run in any
#: arithmetic. A settled NaN says that the formula is no copula's.
Derivation = Callable[[Formula, Floats], tuple[list[Floats], Bools]]


#: From many doubtful points: results, and at which points they are known, at little cost.
Shortcut = Callable[[Floats], tuple[Floats, Bools]]


def derive(
    copula: Copula,
    hook: str,
    derivation: Derivation,
    x: Floats,
    params: dict[str, Any],
    shortcut: Shortcut | None = None,
) -> list[Floats]:
    """The results of a derivation from the formula ``hook``, each right or NaN."""
    method, (rough, attempts, faults, _) = getattr(copula, hook), _PRECISION.get()
    formula = Formula(lambda points: method(points, **params), 2.0**-52, float(rough))
    results, settled = derivation(formula, x)
    if settled.all():
        pass
    elif not attempts:
        results = [np.where(settled, result, np.nan) for result in results]
    else:
        results = [np.array(np.broadcast_to(result, settled.shape), float) for result in results]
        point = x.shape[-1:] if hook == "_cdf" else ()
        points = np.broadcast_to(x, settled.shape + point)[~settled]
        own = {
            name: np.broadcast_to(value, settled.shape)[~settled] if np.ndim(value) else value
            for name, value in params.items()
        }
        own, defined = _off_singularity(copula, method, points, own)
        allowed = _ATTEMPTS[: attempts if defined else min(attempts, 2)]
        again, done = _retry(method, derivation, points, own, len(results), allowed, shortcut)
        for result, values in zip(results, again, strict=True):
            result[~settled] = values
        settled[~settled] = done
    if faults is not None and np.isnan(functools.reduce(np.add, results)).any():
        invalid = np.any(settled & np.isnan(functools.reduce(np.add, results)))
        fault = INVALID if invalid else _LOST
        faults.append(f"At {shown(params)}, `{hook}` of {type(copula).__name__} {fault}.")
    return results


def _retry(
    method: Callable[..., Any],
    derivation: Derivation,
    x: Floats,
    params: dict[str, Any],
    size: int,
    attempts: tuple[tuple[int | None, float], ...],
    shortcut: Shortcut | None,
) -> tuple[Floats, Bools]:
    results, settled = np.full((size, len(x)), np.nan), np.zeros(len(x), bool)
    floor = float(_PRECISION.get().rough)

    def attempt(at: Floats, digits: int | None, most: float) -> None:
        at = at[~settled[at]]
        if not 0 < len(at) <= most:
            return
        eps = resolution(digits) if digits else np.finfo(np.longdouble).eps
        own = {name: _widened(v[at] if np.ndim(v) else v, digits) for name, v in params.items()}
        formula = Formula(lambda points: method(points, **own), eps, floor)
        try:
            found, good = derivation(formula, _widened(x[at], digits))
            results[:, at[good]] = np.array(np.broadcast_arrays(*found))[:, good].astype(float)
        except Exception:  # the formula uses a function that takes floats only
            return
        settled[at[good]] = True

    everything = np.arange(len(x))
    attempt(everything, *attempts[0])
    rest = everything[~settled]
    if len(rest) > _PRECISION.get().most:
        return results, settled
    if shortcut and len(attempts) > 2 and len(rest) and not any(map(np.ndim, params.values())):
        results[:, rest], settled[rest] = shortcut(x[rest])
        rest = everything[~settled]
    scouts = rest[:: -(-len(rest) // _SCOUTS)] if len(rest) > 4 * _SCOUTS else rest
    for at in (scouts, rest):
        for further in attempts[1:]:
            attempt(at, *further)
        if len(scouts) == len(rest) or not settled[scouts].any():
            break
    return results, settled


def _widened(x: Value, digits: int | None) -> Value:
    return with_digits(x, digits) if digits else np.asarray(x, np.longdouble)[()]


def _off_singularity(
    copula: Copula, method: Callable[..., Any], x: Floats, params: dict[str, Any]
) -> tuple[dict[str, Any], bool]:
    """Parameters at which the formula is 0/0, as Clayton's is at 0, moved to give its limit.

    Also whether it then gives anything but NaN in the middle of its range.
    """
    middle = np.full(x.shape if any(map(np.ndim, params.values())) else x[:1].shape, 0.6)

    def defined(values: dict[str, Any]) -> Bools:
        result = method(middle, **values)
        return np.isfinite(result) & (result > 0)

    singular = ~defined(params)
    if not singular.any():
        return params, True
    moved = {}
    for k, (name, value) in enumerate(params.items()):
        step = _NUDGE * (1 + k / 3)
        moved[name] = value + np.where(value + step < copula._domains()[name].high, step, -step)
    singular = np.squeeze(singular & defined(moved))
    params = {name: np.where(singular, moved[name], value)[()] for name, value in params.items()}
    return params, not np.isnan(method(middle, **params)).all()


def shown(params: dict[str, Any]) -> str:
    texts = [f"{name} = {value:.6g}" for name, value in params.items() if np.ndim(value) == 0]
    return ", ".join(texts) or "these points"


def room(u: Floats) -> Floats:
    """The distance to the nearer of 0 and 1."""
    return np.minimum(u, 1 - u)


def log_of(value: Floats, error: Floats) -> Floats:
    """The logarithm of what cannot be negative: NaN if it is so by more than rounding explains."""
    if np.greater(value, 0).all():
        return np.log(value)
    size = np.log(abs(value))
    return np.where(value > 0, size, np.where(value < -1e4 * error, np.nan, -np.inf))


def integral(values: Floats, weights: Floats) -> Value:
    """A rule's sum over the last axis of a bounded function. Only idle nodes may be NaN."""
    lost = np.isnan(values)
    return np.where(lost @ weights < TOLERANCE, np.where(lost, 0, values) @ weights, np.nan)[()]
