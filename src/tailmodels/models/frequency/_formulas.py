"""The changes with time that an analysis may fit, from text that is never run as code."""

import re
from collections.abc import Sequence

_TERM = re.compile(r"1|year|year(?:\^|\*\*)(?P<power>[23])|year>=(?P<first>[0-9]{1,4})")


def formulas_of(trend: bool, formula: str | Sequence[str] | None) -> dict[str, str]:
    """The formula of each parameter that changes. Terms given for the same one add up."""
    texts = [formula] if isinstance(formula, str) else formula or ()
    if isinstance(texts, dict):
        texts = [f"{name}~{terms}" for name, terms in texts.items()]
    terms: dict[str, list[str]] = {"loc": ["year"]} if trend else {}
    for text in texts:
        parameter, *right = re.split("[~=]", "".join(str(text).split()), maxsplit=1)
        matches = [_TERM.fullmatch(term) for term in "".join(right).split("+")]
        if not all(matches):
            raise ValueError(
                f"The formula {text!r} is not understood. Write a parameter, ~, and a sum of the "
                "terms year, year^2, year^3 and year>=1980, as in 'scale~year'."
            )
        terms.setdefault(parameter, []).extend(map(_written, filter(None, matches)))
    return {parameter: " + ".join(dict.fromkeys(each)) for parameter, each in terms.items()}


def _written(term: re.Match[str]) -> str:
    if term["power"]:
        return f"I(year ** {int(term['power'])})"
    if term["first"]:
        return f"I(year >= {int(term['first'])})"
    return "year" if term[0] == "year" else "1"
