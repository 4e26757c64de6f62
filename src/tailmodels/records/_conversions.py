"""Converting between the units of depths, volumes and their rates."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tailmodels.core._types import Floats

#: The spellings of each unit of time, and its length in hours.
HOURS = {
    r"s|secs?|seconds?": 1 / 3600,
    r"mn|mins?|minut(?:e|es|en|os?)": 1 / 60,
    r"h|hrs?|hours?|std|stunden?|heures?|horas?|uur": 1.0,
    r"d|days?|tage?|j|jours?|d[ií]as?": 24.0,
    r"w|wks?|weeks?|wochen?|semaines?|semanas?": 168.0,
    r"mos?|mon|months?|monate?|mois|mes(?:es)?": 365.25 * 2,
}
_FOOT = 0.3048
#: The spellings of each other unit, its size in metres, and the power of those. A kg is of water.
_METRES = {
    r"mm|millimet(?:er|re)s?": (1e-3, 1),
    r"cm|centimet(?:er|re)s?": (1e-2, 1),
    r"m|met(?:er|re)s?": (1.0, 1),
    r"km": (1e3, 1),
    r"in|inch(?:es)?": (_FOOT / 12, 1),
    r"ft|f(?:ee|oo)t": (_FOOT, 1),
    r"mi|miles?": (5280 * _FOOT, 1),
    r"ha": (1e4, 2),
    r"l|lit(?:er|re)s?|kg": (1e-3, 3),
    r"ml": (1e3, 3),  # megalitres, which is all that it means for rivers
}
_SPELLED_OUT = {"cfs": "ft3/s", "cms": "m3/s", "cumec": "m3/s", "cumecs": "m3/s"}
_SUPERSCRIPTS = str.maketrans("¹²³⁻", "123-")
_FACTOR = re.compile(r"(\d*) ?([^\W\d]+)(-?\d)?")


class Size(NamedTuple):
    """A unit as a multiple of metres and hours, each to a power."""

    factor: float
    length: int
    time: int


def size_of(unit: str | None) -> Size | None:
    """The size of a unit such as ``mm/h``, ``ft³/s`` or ``kg m-2 s-1``, or None if unknown."""
    text = re.sub(r"\^|\*\*", "", str(unit).lower().translate(_SUPERSCRIPTS)).strip()
    text = _SPELLED_OUT.get(text, text).replace(" per ", "/")
    factor, length, time = 1.0, 0, 0
    for position, part in enumerate(text.split("/")):
        if not part or re.search(r"[^ .·*()]", _FACTOR.sub("", part)):
            return None
        for count, word, exponent in _FACTOR.findall(part):
            power = int(exponent or 1) * (-1 if position else 1)
            if (size := _size_of_word(word)) is None:
                return None
            factor *= (int(count or 1) * size.factor) ** power
            length, time = length + power * size.length, time + power * size.time
    return Size(factor, length, time)


def hours_in(word: str) -> float:
    """The length of a unit of time, and NaN for any other word."""
    return next((h for forms, h in HOURS.items() if re.fullmatch(forms, word, re.I)), np.nan)


def conversion(unit: str | None, to: str | None) -> float:
    """The factor from one unit to another. It is 1 if either is unstated, and NaN if none does."""
    if not unit or not to or unit.casefold() == to.casefold():
        return 1.0
    own, other = size_of(unit), size_of(to)
    return own.factor / other.factor if own and other and own[1:] == other[1:] else np.nan


def in_common(units: Sequence[str | None]) -> tuple[Floats, str | None]:
    """The factors from these units to the commonest, and that unit.

    Beside units that differ, one that is not stated has the factor NaN.
    """
    stated = Counter(filter(None, units))
    common = max(stated, key=stated.__getitem__, default=None)
    factors: dict[str | None, float] = {unit: conversion(unit, common) for unit in stated}
    factors[None] = 1.0 if np.allclose(list(factors.values()), 1) else np.nan
    return np.array([factors[unit or None] for unit in units]), common


def over_an_hour(unit: str | None) -> tuple[float, str] | None:
    """For a rate, the total that 1 gives in an hour, and its unit. For any other unit, None."""
    if (size := size_of(unit)) is None or size.time != -1 or size.length not in (1, 3):
        return None
    first = re.split(r"[/ .·]", _SPELLED_OUT.get(str(unit).lower(), str(unit)))[0]
    if not (total := size_of(first)) or total[1:] != (size.length, 0):
        first, total = ("mm", Size(1e-3, 1, 0)) if size.length == 1 else ("m3", Size(1.0, 3, 0))
    return size.factor / total.factor, first


def _size_of_word(word: str) -> Size | None:
    if (hours := hours_in(word)) > 0:
        return Size(hours, 0, 1)
    sizes = (Size(*size, 0) for forms, size in _METRES.items() if re.fullmatch(forms, word))
    return next(sizes, None)
