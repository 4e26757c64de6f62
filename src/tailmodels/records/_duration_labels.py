"""Durations and units as agencies and users write them at the head of a column."""

import functools
import re
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats
from tailmodels.records._conversions import hours_in, size_of
from tailmodels.records._timestep import _in_days, is_count, with_points

MONTH = hours_in("month")
_BRACKETS = re.compile(r"\s*[(\[](.*)[)\]]\s*$")
_SUFFIX = re.compile(r"(?<=[^\W\d])[ _]((?:mm|cm|in|inch|inches)(?:/\w+)?)$", re.IGNORECASE)
_TERM = re.compile(r"(\d*\.?\d+)[ _-]?([^\W\d_]+)")


def hours_of(labels: pd.Index) -> Floats:
    """The lengths of durations that state their unit."""
    hours = np.array([_hours(label) for label in labels])
    if len(unknown := labels[~(hours > 0)]) or not len(labels):
        raise DataError(
            'Durations need their unit, as in "5min", "6h", "1D" or "2 months". Rename these, or '
            f"leave them out: {listing(map(repr, unknown)) or 'none are given'}."
        )
    if len(twice := labels[pd.Index(hours.round(9)).duplicated(keep=False)]):
        raise DataError(f"The durations {listing(twice)} repeat. Keep each once.")
    return hours


def unit_in(label: Any) -> str | None:
    """The unit that follows a name, as in ``1h (mm)`` or ``5min_mm/h``."""
    found = _BRACKETS.search(str(label)) or _SUFFIX.search(str(label))
    return found[1] if found and (size := size_of(found[1])) and size.length > 0 else None


def units_in(labels: pd.Index) -> dict[Any, str | None]:
    """The units that follow the names of sites, if all do. One alone may be part of a name."""
    return {label: unit_in(label) for label in labels} if all(map(unit_in, labels)) else {}


@functools.lru_cache(maxsize=256, typed=True)
def _hours(label: Any) -> float:
    if not isinstance(label, str):
        return np.nan if is_count(label) else 24 * _in_days(label)
    text = with_points(_SUFFIX.sub("", _BRACKETS.sub("", label.strip())))
    if iso := re.fullmatch(r"(P[\d.MWD]*)T([\d.HMS]+)", text):  # where an M after the T is minutes
        text = iso[1] + iso[2].replace("M", "min")
    terms = _TERM.findall(text)
    if not terms or re.search(r"\d", _TERM.sub("", text)) or re.match(r"-\d", text):
        return 24 * _in_days(text) if re.fullmatch(r"[a-zA-Z]+|.*\d:\d\d:\d\d.*", text) else np.nan
    return sum(float(count) * _unit_hours(word, float(count)) for count, word in terms)


def _unit_hours(word: str, count: float) -> float:
    """As in pandas, m is a minute and M a month."""
    if word in ("M", "MS", "ME"):
        return MONTH if count <= 12 else np.nan
    return hours_in("min" if word == "m" else word)
