"""Python's caveats, with their remedies as options of ``frequency``."""

from collections.abc import Callable
from typing import TypeVar

from tailmodels.core._caveats import Caveat, caveat, listening

T = TypeVar("T")

#: Python's remedies, as this command spells them.
_OPTIONS = {
    "with CovariateModel": "with --trend",
    ' with method="ml"': "",
    "`shape_prior`": "--shape-prior",
    "`max_missing`": "--max-missing",
    "`year_start`": "--year-start",
    "`window`": "--window",
    'censor_below="auto"': "--censor-below auto",
    "Give the scale a formula too": "Add --formula scale~year",
}


def relayed(work: Callable[[], T], without: list[str] | None = None) -> T:
    """The result, with its caveats passed on in this command's words, but for some warnings."""
    with listening(muffle=True) as heard:
        result = work()
    for found in heard:
        if found.severity == "note" or found.kind not in (without or ()):
            caveat(in_options(found))
    return result


def in_options(found: Caveat) -> Caveat:
    """A caveat whose remedies are options."""
    text = str(found)
    for python, option in _OPTIONS.items():
        text = text.replace(python, option)
    return Caveat(text, found.kind, found.severity)
