"""Many alike caveats as one."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar

from tailmodels.core._caveats import Caveat, Caveats, about, listing

Place = TypeVar("Place", bound=Hashable)


def merged(
    heard: Mapping[Place, Caveats],
    total: int,
    noun: str = "sites",
    name: Callable[[Place], str] = str,
) -> list[Caveat]:
    """One caveat for each kind and severity: the first place's, with the names of the others."""
    alike: dict[tuple[str, str], dict[Place, Caveat]] = defaultdict(dict)
    for place, caveats in heard.items():
        for found in caveats:
            alike[found.kind, found.severity].setdefault(place, found)
    joined = []
    for first, *others in (list(places.items()) for places in alike.values()):
        found = first[1]
        if others:
            names = listing([name(place) for place, _ in others[:3]] + others[3:], 3)
            text = f"{len(others) + 1:,} of {total:,} {noun} have such a doubt, also {names}."
            found = Caveat(f"{found} {text}", found.kind, found.severity, subject=found.subject)
            found._category = first[1]._category
        joined += about(f"At {name(first[0])}", [found])
    return joined
