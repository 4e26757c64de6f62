"""A user's formula, evaluated so that each result is right or NaN.

Every value comes with an estimate of its error. Where that is too large, the same code runs again
on those points with more digits. What remains unsettled is NaN: a search steers away from it, and
a public method raises ``FormulaError``.
"""

import functools
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from tailmodels.core._storable import CLASSES
from tailmodels.core._types import Bools, Floats, Value
from tailmodels.numerics._derivatives import Expansion, expand
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._precise import resolution, with_digits

Params = dict[str, Any]

TOLERANCE = 1e-7
_NUDGE = 1e-7  # a parameter at which a formula is 0/0 is moved by this much
#: The digits of each further attempt, and the most points that it takes. None is the long double.
_ATTEMPTS = ((None, np.inf), (50, np.inf), (200, np.inf), (800, 500), (3200, 100))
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


def loudly(
    family: type,
    params: Callable[[], Params],
    what: str,
    compute: Callable[[], Any],
    *,
    rough: bool = False,
) -> Any:
    """The result of ``compute``, unless it holds NaN."""
    faults: list[str] = []
    with precision(rough=rough, faults=faults), np.errstate(all="ignore"):
        values = compute()
    if np.isnan(values).any():
        cause = faults[-1] if faults else f"At {shown(params())} its formula {_LOST}."
        raise FormulaError(f"{family.__name__} cannot give its {what}. {cause}")
    return values


def failed(fault: str, shape: tuple[int, ...]) -> Floats:
    """NaN, with its cause recorded for the error that may follow."""
    if (faults := _PRECISION.get().faults) is not None:
        faults.append(fault)
    return np.full(shape, np.nan)


@functools.lru_cache(maxsize=1024)
def defined_by(family: type, hook: str) -> type:
    """The class whose version of a hook the family uses.

    A hook that is only another name for a method of a base class counts as that class's.
    """
    method = next(vars(base)[hook] for base in family.__mro__ if hook in vars(base))
    return next(b for b in family.__mro__[::-1] if any(m is method for m in vars(b).values()))


def is_users(family: type, hook: str) -> bool:
    """Whether a hook comes from a class that is not one of the package's own."""
    owner = defined_by(family, hook)
    return CLASSES.get(owner.__name__) is not owner


class Written(NamedTuple):
    """A function as a family wrote it, with one set of parameters."""

    function: Callable[..., Any]
    params: Params
    family: type
    hook: str
    dim: int
    #: These two are needed only where a formula is in trouble, so they are computed on demand.
    domains: Callable[[], dict[str, Domain]]
    settings: Callable[[], str]

    def key(self) -> Hashable:
        """Equal for the same function of the same values, so that costly work can be kept."""
        values = tuple(np.asarray(value, float).tobytes() for value in self.params.values())
        return self.family, self.hook, self.settings(), values

    def subject(self) -> str:
        """The beginning of a sentence about what is wrong with it."""
        return f"At {shown(self.params)}, `{self.hook}` of {self.family.__name__}"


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
    written: Written,
    derivation: Derivation,
    x: Floats,
    shortcut: Shortcut | None = None,
) -> list[Floats]:
    """The results of a derivation from a formula, each right or NaN."""
    method, params = written.function, written.params
    rough, attempts, faults, _ = _PRECISION.get()
    formula = Formula(lambda points: method(points, **params), 2.0**-52, float(rough))
    results, settled = derivation(formula, x)
    if settled.all():
        pass
    elif not attempts:
        results = [np.where(settled, result, np.nan) for result in results]
    else:
        results = [np.array(np.broadcast_to(result, settled.shape), float) for result in results]
        point = x.shape[-1:] if written.hook == "_cdf" else ()
        points = np.broadcast_to(x, settled.shape + point)[~settled]
        # A vector or a matrix is the same for all points, but a number may have a value for each.
        domains = written.domains()
        whole = {name: value for name, value in params.items() if not domains[name].is_scalar}
        own = {
            name: np.broadcast_to(value, settled.shape)[~settled] if np.ndim(value) else value
            for name, value in params.items()
            if name not in whole
        }
        own, defined = _off_singularity(functools.partial(method, **whole), points, own, domains)
        allowed = _ATTEMPTS[: attempts if defined else min(attempts, 2)]
        again, done = _retry(
            method, derivation, points, own, whole, len(results), allowed, shortcut
        )
        for result, values in zip(results, again, strict=True):
            result[~settled] = values
        settled[~settled] = done
    if faults is not None and np.isnan(functools.reduce(np.add, results)).any():
        invalid = np.any(settled & np.isnan(functools.reduce(np.add, results)))
        fault = INVALID if invalid else _LOST
        faults.append(f"{written.subject()} {fault}.")
    return results


def _retry(
    method: Callable[..., Any],
    derivation: Derivation,
    x: Floats,
    params: Params,
    whole: Params,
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
        own |= {name: _widened(value, digits) for name, value in whole.items()}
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
    method: Callable[..., Any], x: Floats, params: Params, domains: dict[str, Domain]
) -> tuple[Params, bool]:
    """Parameters at which the formula is 0/0, as Clayton's is at 0, moved to give its limit.

    Also whether it then gives anything but NaN in the middle of its range.
    """
    middle = np.full(x.shape if any(map(np.ndim, params.values())) else x[:1].shape, 0.6)

    def defined(values: Params) -> Bools:
        result = method(middle, **values)
        return np.isfinite(result) & (result > 0)

    singular = ~defined(params)
    if not singular.any():
        return params, True
    moved = {}
    for k, (name, value) in enumerate(params.items()):
        step = _NUDGE * (1 + k / 3)
        moved[name] = value + np.where(value + step < domains[name].high, step, -step)
    singular = np.squeeze(singular & defined(moved))
    params = {name: np.where(singular, moved[name], value)[()] for name, value in params.items()}
    return params, not np.isnan(method(middle, **params)).all()


def shown(params: Params) -> str:
    """The parameters in a message, apart from large arrays."""
    texts = [
        f"{name} = {value:.6g}" if np.ndim(value) == 0 else f"{name} = {value.round(6).tolist()}"
        for name, value in params.items()
        if np.ndim(value) < 2 and np.size(value) < 10
    ]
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
