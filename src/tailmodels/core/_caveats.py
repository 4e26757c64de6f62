"""Caveats: warnings that are also kept for the summary."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple, Self, TypeAlias, get_args

from tailmodels.core._errors import ConvergenceWarning, DataWarning
from tailmodels.core._settings import check_choice
from tailmodels.core._storable import storable

Kind: TypeAlias = Literal[
    "missing", "ties", "outliers", "data", "time", "rate", "units", "small_sample", "extrapolation",
    "serial", "trend", "misfit", "convergence", "edge", "formula", "skipped", "assumption", "other",
]  # fmt: skip
Severity: TypeAlias = Literal["warning", "note"]


@storable
class Caveat(str):
    """The text of a doubt about a result, with its kind and severity.

    Parameters
    ----------
    text : str
        What is doubtful, and what to do about it.
    kind : str
        What the doubt is about. The data: ``"missing"``, ``"ties"``, ``"outliers"``, ``"data"``,
        ``"time"``, ``"rate"``, ``"units"``, ``"small_sample"``. The model: ``"extrapolation"``,
        ``"serial"``, ``"trend"``, ``"misfit"``, ``"assumption"``. The computation:
        ``"convergence"``, ``"edge"``, ``"formula"``, ``"skipped"``. Else ``"other"``.
    severity : {"warning", "note"}
        A warning asks the user to act. A note only stands in the summary.

    Attributes
    ----------
    kind, severity : str
        As given.
    """

    kind: Kind
    severity: Severity

    def __new__(cls, text: str, kind: Kind = "other", severity: Severity = "note") -> Self:
        check_choice("kind", kind, get_args(Kind))
        check_choice("severity", severity, get_args(Severity))
        self = super().__new__(cls, text)
        self.kind, self.severity = kind, severity
        return self


def as_caveat(text: str) -> Caveat:
    """A caveat as it is, and plain text as a note."""
    return text if isinstance(text, Caveat) else Caveat(text)


def prefixed(prefix: str, text: str) -> Caveat:
    """The same caveat, said of a part."""
    found = as_caveat(text)
    return Caveat(prefix + found, found.kind, found.severity)


class _Listener(NamedTuple):
    heard: list[Caveat]
    prefix: str
    muffles: bool


_LISTENERS: ContextVar[tuple[_Listener, ...]] = ContextVar("caveat_listeners", default=())


def caveat(
    message: str, category: type[Warning] | None = DataWarning, *, kind: Kind | None = None
) -> None:
    """Record a doubt with every fit in progress, and warn if the user should act.

    Parameters
    ----------
    message : str
        What is doubtful, and what to do about it. A ``Caveat`` keeps its kind, and a note stays
        a note.
    category : type or None
        The class of the warning. None makes a note, which only the summary shows.
    kind : str, optional
        One of the kinds of ``Caveat``.
    """
    if isinstance(message, Caveat):
        kind, category = kind or message.kind, None if message.severity == "note" else category
    kind = kind or ("convergence" if category is ConvergenceWarning else "other")
    found = Caveat(message, kind, "note" if category is None else "warning")
    for listener in reversed(_LISTENERS.get()):
        # What a model has said of its input, a part that reads the same input does not repeat.
        if found in listener.heard or (kind == "missing" and message in listener.heard):
            return
        listener.heard.append(found)
        if listener.muffles:
            return
        found = prefixed(listener.prefix, found)
    if category is not None:
        warnings.warn(str(found), category, stacklevel=_depth_of_caller())


@contextmanager
def listening(*, prefix: str = "", muffle: bool = False) -> Iterator[list[Caveat]]:
    """Collect the caveats of a block. They pass on with ``prefix``, unless muffled."""
    listener = _Listener([], prefix, muffle)
    token = _LISTENERS.set((*_LISTENERS.get(), listener))
    try:
        yield listener.heard
    finally:
        _LISTENERS.reset(token)


def far_extrapolation(period: float, years: float) -> list[Caveat]:
    """A note if a return period is more than three times the record, and else none."""
    text = f"Periods beyond {3 * years:.0f} years, three times the record, are far extrapolations."
    return [Caveat(text, "extrapolation")] if period > 3 * years else []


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
