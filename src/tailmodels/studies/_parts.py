"""The copulas, estimators, tests or models that a study compares."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TypeAlias, TypeVar

from tailmodels.copulas._names import label

T = TypeVar("T")
Parts: TypeAlias = Mapping[str, T] | Iterable[T] | T


def labelled(parts: Parts[T]) -> dict[str, T]:
    """Parts by name. Those of a list, or a single one, are named as they are written."""
    if isinstance(parts, Mapping):
        found = dict(parts)
    else:
        several = isinstance(parts, Iterable) and not isinstance(parts, str)
        found, seen = {}, Counter[str]()
        for part in parts if several else [parts]:  # type: ignore[union-attr]
            name = part if isinstance(part, str) else label(part)
            seen[name] += 1
            found[name if seen[name] == 1 else f"{name} ({seen[name]})"] = part
    if not found:
        raise ValueError("The study has nothing to compare. Give at least one part of each kind.")
    return found
