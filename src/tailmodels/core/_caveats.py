"""Caveats: doubts about a result, as values.

A check returns them, made by ``warning`` or ``note``. A fit or a question hands them to ``report``.
They pass outward through each enclosing ``gathering``, which may label them, and become Python
warnings only when the outermost call ends.
"""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal, Self, TypeAlias, TypeVar, get_args

from tailmodels.core._errors import AssumptionWarning, ConvergenceWarning, DataWarning
from tailmodels.core._settings import check_choice
from tailmodels.core._storable import storable

Kind: TypeAlias = Literal[
    "missing", "ties", "outliers", "data", "time", "rate", "units", "small_sample", "extrapolation",
    "serial", "trend", "misfit", "convergence", "edge", "formula", "skipped", "assumption", "other",
]  # fmt: skip
Severity: TypeAlias = Literal["warning", "note"]
T = TypeVar("T")

#: The class of a warning whose maker names none. Any other kind gives a ``DataWarning``.
_CATEGORIES: dict[str, type[Warning]] = {
    "convergence": ConvergenceWarning,
    **dict.fromkeys(("assumption", "misfit", "serial", "trend"), AssumptionWarning),
}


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
    subject : str
        The part or site that it concerns, with which the text begins. Empty for the whole result.

    Attributes
    ----------
    kind, severity, subject : str
        As given.
    """

    # The class of the warning may be a user's own, so it is kept out of what is stored.
    __slots__ = ("__dict__", "_category")
    _category: type[Warning] | None

    kind: Kind
    severity: Severity
    subject: str = ""

    def __new__(
        cls, text: str, kind: Kind = "other", severity: Severity = "note", *, subject: str = ""
    ) -> Self:
        check_choice("kind", kind, get_args(Kind))
        check_choice("severity", severity, get_args(Severity))
        self = super().__new__(cls, text)
        self.kind, self.severity, self._category = kind, severity, None
        if subject:
            self.subject = subject
        return self

    @property
    def finding(self) -> str:
        """The text without its subject."""
        return self.removeprefix(f"{self.subject}: ") if self.subject else str(self)


#: What a check gives: a list, or a generator.
Caveats: TypeAlias = Iterable[Caveat]


def warning(text: str, kind: Kind, category: type[Warning] | None = None) -> Caveat:
    """A caveat on which the user should act. By default its kind decides the warning's class."""
    found = Caveat(text, kind, "warning")
    found._category = category
    return found


def note(text: str, kind: Kind) -> Caveat:
    """A caveat that only the summary shows."""
    return Caveat(text, kind)


def as_caveat(text: str) -> Caveat:
    """A caveat as it is, and plain text as a note."""
    return text if isinstance(text, Caveat) else Caveat(text)


def as_notes(caveats: Caveats) -> list[Caveat]:
    """The same caveats, where no result rests on what they doubt."""
    return [Caveat(found, found.kind, subject=found.subject) for found in caveats]


def about(subject: str, caveats: Iterable[str]) -> list[Caveat]:
    """The same caveats, said of a part or a site."""
    labelled = []
    for found in map(as_caveat, caveats):
        whole = f"{subject}: {found.subject}" if found.subject else subject
        labelled.append(Caveat(f"{subject}: {found}", found.kind, found.severity, subject=whole))
        labelled[-1]._category = found._category
    return labelled


_GATHERING: ContextVar[list[Caveat] | None] = ContextVar("gathered_caveats", default=None)


def report(*checks: Caveats) -> None:
    """Hand the caveats of checks to the call in progress. With none in progress, warn."""
    heard = _GATHERING.get()
    for found in [found for check in checks for found in check]:
        if heard is None:
            if found.severity == "warning":
                category = found._category or _CATEGORIES.get(found.kind, DataWarning)
                warnings.warn(str(found), category, stacklevel=_depth_of_caller())
        # What a model has said of its input, a part that reads the same input does not repeat.
        elif found not in heard and not (found.kind == "missing" and found.finding in heard):
            heard.append(found)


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
    report([note(message, kind) if category is None else warning(message, kind, category)])


@contextmanager
def gathering(subject: str = "") -> Iterator[list[Caveat]]:
    """Gather the caveats of a block, each once, and report them at its end, about ``subject``."""
    heard: list[Caveat] = []
    token = _GATHERING.set(heard)
    try:
        yield heard
    finally:
        _GATHERING.reset(token)
        report(about(subject, heard) if subject else heard)


def gathered(function: Callable[..., T], /, *args: Any, **kwargs: Any) -> tuple[T, list[Caveat]]:
    """A call's result and its caveats, for a caller that puts those in a summary or a table."""
    heard: list[Caveat] = []
    token = _GATHERING.set(heard)
    try:
        return function(*args, **kwargs), heard
    finally:
        _GATHERING.reset(token)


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
    inner = ("tailmodels.", "contextlib")
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(inner):
        frame, depth = frame.f_back, depth + 1
    return depth
