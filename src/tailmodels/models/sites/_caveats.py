"""One warning for all sites."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from scipy import special

from tailmodels.core._caveats import Caveat, Caveats, Kind, doubt, listing, note
from tailmodels.core._errors import DataWarning
from tailmodels.models.sites._sites import Sites

#: Kinds that come from a test, which also fires at some sites where nothing is wrong.
_TESTED = ("trend", "serial", "outliers")
_BY_CHANCE = 0.02


def site_caveats(
    sites: Sites,
    failures: Mapping[int, str],
    heard: Mapping[int, Sequence[Caveat]],
    certain: Sequence[Kind] = (),
    fitting: bool = False,
) -> Caveats:
    """Join the failures and the sites' warnings into one warning, and note what is rare.

    A kind that is ``certain`` is too clear at some site to be chance, however many there are.
    """
    by_kind: dict[Kind, dict[int, Caveat]] = defaultdict(dict)
    for site, caveats in sorted(heard.items()):
        for found in caveats:
            if found.severity == "warning":
                by_kind[found.kind].setdefault(site, found)
    total = len(sites.names)
    loud = [Caveat(_failed(sites, failures), "skipped")] if failures else []
    for kind, found_at in by_kind.items():
        count, fitted, first = len(found_at), total - len(failures), next(iter(found_at))
        text = f"At {sites.describe(first)}: {found_at[first]}"
        if count > 1:
            others = listing(map(sites.describe, list(found_at)[1:]), 3)
            text += f" {count:,} of {total:,} sites have such a doubt, also {others}."
        if kind in _TESTED:
            common = special.bdtrc(count - 1, fitted, _BY_CHANCE) < 0.03
        else:
            common = kind == "convergence" or count > _BY_CHANCE * fitted
        if common or kind in certain:
            loud.append(Caveat(text, kind))
        else:
            yield note(text + " Chance can explain so few." * (kind in _TESTED), kind)
    if loud:
        text = " ".join([*loud, "`site_caveats_` lists the sites." * fitting]).strip()
        yield doubt(text, loud[0].kind, DataWarning)


def _failed(sites: Sites, failures: Mapping[int, str]) -> str:
    first = min(failures)
    return (
        f"{len(failures):,} of {len(sites.names):,} sites could not be fitted, and give NaN: "
        f"{listing(map(sites.describe, sorted(failures)), 4)}. At the first: {failures[first]}"
    )
