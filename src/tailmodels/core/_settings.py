"""Checks of settings and arguments, as functions and as attrs fields."""

import numbers
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np

Check = Callable[[str, Any], object]

#: The largest value of each count that drives resampling. A million replicates give a p-value to
#: three decimals, so a larger number is a slip that would run for days.
#: A sample of ``n`` rows must fit in memory.
LIMITS = {"n_resamples": 10**6, "n": 10**8}


def is_number(value: Any) -> bool:
    """Whether a value is one finite real number."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return real and bool(np.isfinite(float(value)))


def check_number(name: str, value: Any) -> None:
    """Require a finite number."""
    if not is_number(value):
        raise ValueError(f"`{name}` must be a finite number, not {value!r}.")


def check_positive(name: str, value: Any) -> None:
    """Require a number above 0."""
    if not (is_number(value) and value > 0):
        raise ValueError(f"`{name}` must be a positive number, not {value!r}.")


def check_probability(name: str, value: Any) -> None:
    """Require a number strictly between 0 and 1."""
    if not (is_number(value) and 0 < value < 1):
        raise ValueError(f"`{name}` must lie strictly between 0 and 1, not {value!r}.")


def check_count(name: str, value: Any, minimum: int = 1) -> None:
    """Require a whole number, within the limit for counts of this name."""
    if not isinstance(value, numbers.Integral) or isinstance(value, bool) or int(value) < minimum:
        raise ValueError(f"`{name}` must be a whole number of at least {minimum}, not {value!r}.")
    if int(value) > LIMITS.get(name, np.inf):
        raise ValueError(f"`{name}` is {value:,}, but the limit is {LIMITS[name]:,}. Lower it.")


def check_choice(name: str, value: Any, choices: Iterable[Any]) -> None:
    """Require one of a few values."""
    choices = list(choices)
    if np.ndim(value) or value not in choices:
        raise ValueError(f"`{name}` must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def checked(check: Check, *, optional: bool = False) -> Callable[[Any, Any, Any], None]:
    """An attrs validator from one of the checks above."""

    def validate(instance: Any, field: "attrs.Attribute[Any]", value: Any) -> None:
        if not (optional and value is None):
            check(field.name, value)

    return validate


def one_of(*choices: Any) -> Callable[[Any, Any, Any], None]:
    """An attrs validator that allows only these values."""
    return checked(lambda name, value: check_choice(name, value, choices))
