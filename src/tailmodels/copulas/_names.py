"""Copulas by name."""

import re
from typing import Any

from tailmodels.copulas._base import Copula
from tailmodels.core._storable import CLASSES

_CLASSES = (
    "Independence", "Gaussian", "Student", "Gumbel", "Clayton", "Frank", "Joe", "Nelsen12",
    "Nelsen14", "Galambos", "HuslerReiss", "Mixed", "AsymmetricLogistic",
    "AsymmetricNegativeLogistic", "AsymmetricMixed", "ExtremeValueMixture",
    "NonparametricExtremeValue", "Empirical", "BB1", "BB7", "Plackett", "ExtremalStudent",
    "Khoudraji", "Vine", "Kernel",
)  # fmt: skip
_ALIASES = {
    "log": "Gumbel",
    "nlog": "Galambos",
    "mix": "Mixed",
    "alog": "AsymmetricLogistic",
    "anlog": "AsymmetricNegativeLogistic",
    "amix": "AsymmetricMixed",
    "mixture": "ExtremeValueMixture",
    "nonparametric": "NonparametricExtremeValue",
    "normal": "Gaussian",
    "t": "Student",
    "tev": "ExtremalStudent",
    "extremalt": "ExtremalStudent",
}
_BY_NAME = {name.lower(): name for name in _CLASSES} | _ALIASES


def as_copula(copula: Any, kind: type = Copula) -> Any:
    """A copula of the required kind, from a copula or its name."""
    if isinstance(copula, str):
        name = _BY_NAME.get(re.sub(r"[\s_-]|copula$", "", copula.lower().replace("ü", "u")))
        if name is None:
            raise ValueError(f"There is no copula {copula!r}. Choose from: {', '.join(_BY_NAME)}.")
        copula = CLASSES[f"{name}Copula"]()
    if isinstance(copula, Copula) and not isinstance(copula, kind):
        hook = "`, `".join(getattr(kind, "__abstractmethods__", ()))
        raise ValueError(
            f"This needs an instance of {kind.__name__}, such as 'gumbel', but got {copula!r}. If "
            f"your family is one, subclass {kind.__name__} and write `{hook}`."
        )
    if not isinstance(copula, kind):
        raise ValueError(
            f"This needs an instance of {kind.__name__}, or the name of one such as 'gumbel', "
            f"but got {copula!r}."
        )
    return copula


def label(part: Any) -> str:
    """A short name for a table or legend: the class, and the settings that were given."""
    return repr(part).replace("()", "")
