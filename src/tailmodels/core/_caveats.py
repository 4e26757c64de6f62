"""Caveats: warnings that are also kept for the summary."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from tailmodels.core._errors import DataWarning


class _Listener(NamedTuple):
    messages: list[str]
    prefix: str
    muffles: bool


_LISTENERS: ContextVar[tuple[_Listener, ...]] = ContextVar("caveat_listeners", default=())


def caveat(message: str, category: type[Warning] | None = DataWarning) -> None:
    """Record a caveat with every fit in progress, and warn unless ``category`` is None."""
    for listener in reversed(_LISTENERS.get()):
        if message in listener.messages:
            return
        listener.messages.append(message)
        if listener.muffles:
            return
        message = listener.prefix + message
    if category is not None:
        warnings.warn(message, category, stacklevel=_depth_of_caller())


@contextmanager
def listening(*, prefix: str = "", muffle: bool = False) -> Iterator[list[str]]:
    """Collect the caveats of a block. They pass on with ``prefix``, unless muffled."""
    listener = _Listener([], prefix, muffle)
    token = _LISTENERS.set((*_LISTENERS.get(), listener))
    try:
        yield listener.messages
    finally:
        _LISTENERS.reset(token)


def far_extrapolation(period: float, years: float) -> list[str]:
    """A caveat if a return period is more than three times the record, and else none."""
    text = f"Periods beyond {3 * years:.0f} years, three times the record, are far extrapolations."
    return [text] if period > 3 * years else []


def listing(items: Iterable[object], limit: int = 8) -> str:
    """Join items for a message, cutting a long list short."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def _depth_of_caller() -> int:
    """The stack level of the user's code, so that a warning points at their line."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("tailmodels."):
        frame, depth = frame.f_back, depth + 1
    return depth
