"""What a spatial analysis computes beside its estimates: checks, tests and comparisons."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, listing, note, report, warning
from tailmodels.core._errors import DataError, DataWarning
from tailmodels.core._ranks import has_heavy_ties, kendall_matrix, tie_at_threshold
from tailmodels.core._types import Floats, Ints
from tailmodels.dependence_tests._base import DependenceTest
from tailmodels.estimators._base import TailEstimator
from tailmodels.estimators._binary import count_beyond
from tailmodels.models.spatial import _curves, _pairs
from tailmodels.models.spatial._network import Network
from tailmodels.records._inputs import as_table

_CURVE_PAIRS = 2_000_000


def defects(network: Network) -> Caveats:
    """One warning for each kind of defect, naming the sites."""
    values, usable = network.values, _pairs.varies(network.values)
    if not usable.all():
        yield warning(
            f"{(~usable).sum()} sites are always dry, constant or missing, so their pairs "
            f"are NaN: {network.named(np.flatnonzero(~usable))}.",
            "data",
        )
    undefined = network.pairs["estimate"].isna().to_numpy()
    if undefined.all():
        raise DataError(
            "No pair of sites has an estimate. Check the values, and `k` or `quantile` "
            "against their length."
        )
    if (lost := undefined & usable[network.first] & usable[network.second]).any():
        yield warning(
            f"{lost.sum():,} pairs are NaN: they share too few time steps, or the estimate is "
            f"undefined. {network.most_often(network.first[lost], network.second[lost])}",
            "missing",
        )
    if (gaps := np.isnan(values).mean(axis=1) * usable).any():
        yield note(
            f"{gaps[usable].mean():.1%} of the values are missing, and {gaps.max():.1%} at "
            f"{network.named([gaps.argmax()])}; each pair uses the `n` time steps that it shares.",
            "missing",
        )
    if left := len(network.pairs) - len(network.for_curves(np.arange(len(network.pairs)))):
        reason = "share far fewer time steps than the others"
        if len(copies := np.flatnonzero(network.repeated)):
            reason = f"hold a site that repeats another ({network.named(copies)}), or {reason}"
        yield note(f"The curves and the decay leave out {left:,} pairs that {reason}.", "skipped")
    estimator = network.estimator
    tied = [
        j for j in np.flatnonzero(usable) if _ties_decide(estimator, network.quantile, values[j])
    ]
    if tied:
        cause = (
            "the threshold falls among tied values, such as zeros"
            if _level(estimator, network.quantile, network.n)
            else "many values are tied, such as zeros, and this estimator uses all ranks"
        )
        yield warning(
            f"At {len(tied)} sites {cause}, so their estimates are distorted: "
            f"{network.named(tied)}. Use a counting estimator at a higher level.",
            "ties",
        )


def _level(estimator: TailEstimator, quantile: float | None, n: int) -> int | None:
    """How many values count as extreme, or None if all count."""
    quantile = quantile or getattr(estimator, "quantile", None)
    if quantile is not None:
        return max(int(count_beyond(quantile, n)), 1)
    return (
        (estimator.k if isinstance(estimator.k, int) else int(np.sqrt(n)))
        if estimator.traits.has_k
        else None
    )


def _ties_decide(estimator: TailEstimator, quantile: float | None, site: Floats) -> bool:
    site = site[~np.isnan(site)] * (1 if estimator.tail == "upper" else -1)
    k = _level(estimator, quantile, len(site))
    if k is None:
        return has_heavy_ties(site[:, None])
    return tie_at_threshold(site, min(k, len(site))) is not None


def limits(network: Network) -> tuple[float, float]:
    """The estimate for a site with itself, and with a shuffled copy of itself."""
    rng = network.rng()
    sites = network.values[rng.permutation(np.flatnonzero(_pairs.varies(network.values)))[:20]]
    copies = max(100 // len(sites), 1) if _pairs.has_fast_path(network.estimator, sites) else 1
    shuffled = [rng.permuted(sites, axis=1) for _ in range(copies)]
    values = np.concatenate([sites, sites, *shuffled])
    first = np.repeat(np.arange(len(sites)), copies + 1)
    second = first + len(sites) * np.tile(np.arange(1, copies + 2), len(sites))
    _, estimates = _pairs.estimate_pairs(network.estimator, values, first, second, network.quantile)
    table = pd.DataFrame(estimates.reshape(len(sites), -1))
    return float(table[0].mean()), float(table.iloc[:, 1:].mean(axis=None))


def decay_of(network: Network) -> pd.Series:
    """The curve of the estimates against distance, and its ellipse."""
    pairs = network.pairs.iloc[network.for_curves(network.some(_curves.DECAY_PAIRS))]
    near, far = limits(network)
    fit = _curves.fit_decay(
        pairs["distance_km"].to_numpy(), pairs["estimate"].to_numpy(), near, far
    )
    shape = _curves.direction_and_ratio(*_curves.fit_ellipse(pairs, *fit, near, far)[2:])
    return pd.Series(
        [*fit, *shape, near, far],
        ["range_km", "power", "direction", "anisotropy", "near", "far"],
    )


def measured(network: Network, measure: str, quantile: float | None = None) -> pd.DataFrame:
    """The pairs of a curve, with the measure as ``estimate``."""
    if measure == "tau":
        return kendall_pairs(network)
    if measure != "estimate":
        raise ValueError(f'`measure` must be "estimate" or "tau", not {measure!r}.')
    if quantile is None:
        return network.pairs.iloc[network.for_curves(network.some(_CURVE_PAIRS))]
    at = network.some(
        _CURVE_PAIRS
        if _pairs.has_fast_path(network.at_level(quantile)[0], network.values)
        else 3000
    )
    at = network.for_curves(at)
    return network.estimate(network.first[at], network.second[at], *network.at_level(quantile))


def reference_map(network: Network, site: Any) -> pd.DataFrame:
    """Every other site's dependence on one, by default the most central."""
    if site is not None and site not in network.sites.index:
        raise ValueError(f"There is no site {site!r}. Choose from: {listing(network.sites.index)}.")
    at = network.central_site() if site is None else network.sites.index.get_loc(site)
    others = np.delete(np.arange(len(network.sites)), at)
    pairs = network.estimate(np.full(len(others), at), others, network.estimator, network.quantile)
    table = network.sites.join(pairs.drop(columns="site_1").set_index("site_2"), how="inner")
    table.attrs["reference"] = network.sites.index[at]
    return table


class _Kendall:
    width = 1

    def __call__(self, rows: Floats, seed: int) -> float:
        return kendall_matrix(as_table(rows).values)[0, 1]


def kendall_pairs(network: Network) -> pd.DataFrame:
    """A sample of the pairs with Kendall's tau-b as ``estimate``, and their own as ``tail``."""
    at = network.some(int(np.clip(4e6 // network.n, 200, 2000)))
    taus = _pairs.for_each_pair(
        _Kendall(),
        network.values,
        network.first[at],
        network.second[at],
        network.n_jobs,
        network.progress,
    )
    return network.pairs.iloc[at].rename(columns={"estimate": "tail"}).assign(estimate=taus[:, 0])


class _Test:
    width = 3
    verdicts = ("inconclusive", "dependent", "independent")

    def __init__(self, test: DependenceTest, seed: int) -> None:
        self.test, self.seed = test, seed

    def __call__(self, rows: Floats, seed: int) -> tuple[float, float, float]:
        rng = np.random.default_rng([self.seed, seed])
        fit = self.test.clone(random_state=rng, n_jobs=1, progress=False).fit(rows)
        return (
            fit.statistic_,
            fit.pvalue_,
            self.verdicts.index(fit.verdict_) if hasattr(fit, "verdict_") else np.nan,
        )


def test_pairs(network: Network, test: DependenceTest, level: float, at: Ints) -> pd.DataFrame:
    """A test on the pairs at these positions, with adjusted p-values."""
    from statsmodels.stats.multitest import multipletests

    if not isinstance(test, DependenceTest):
        raise ValueError(f"`test` must be a DependenceTest, not {test!r}.")
    seed = test.random_state if isinstance(test.random_state, int) else network.seed
    values = network.values if network.estimator.tail == "upper" else -network.values
    results = _pairs.for_each_pair(
        _Test(test, seed),
        values,
        network.first[at],
        network.second[at],
        network.n_jobs,
        network.progress,
    )
    table = network.pairs.iloc[at].assign(
        statistic=results[:, 0], pvalue=results[:, 1], qvalue=np.nan
    )
    tested = table["pvalue"].notna()
    if tested.any():
        table.loc[tested, "qvalue"] = multipletests(table.loc[tested, "pvalue"], method="fdr_bh")[1]
    if not tested.all():
        text = f"{type(test).__name__} does not apply to {(~tested).sum():,} of {len(table):,}"
        sites = network.most_often(network.first[at][~tested], network.second[at][~tested])
        report([warning(f"{text} pairs, which have NaN. {sites}", "skipped")])
    table["rejected"] = table["qvalue"] <= level
    if not np.isnan(results[:, 2]).all():
        table["verdict"] = pd.Series(results[:, 2], table.index).map(
            dict(enumerate(_Test.verdicts))
        )
    return table


def comparison_caveats(network: Network, other: Network) -> Caveats:
    """A warning if two fields were not measured alike."""
    if (repr(network.estimator), network.quantile) != (repr(other.estimator), other.quantile):
        text = "The two fields use different estimators or levels, so their difference is not only"
        yield warning(f"{text} the fields'.", "assumption", DataWarning)
    elif network.n != other.n and isinstance(getattr(network.estimator, "k", None), int):
        text = "The records differ in length, so one k means two levels. Set `quantile` in both."
        yield warning(text, "assumption", DataWarning)


def _at_level_of(network: Network, other: Network) -> Network:
    """The other field at the level of the first, where each chose its own by its length."""
    estimator = network.estimator
    by_length = estimator.traits.has_k and estimator.k is None and network.quantile is None
    if not by_length or (repr(estimator), None) != (repr(other.estimator), other.quantile):
        return other
    own, theirs = (float(side.pairs["n"].median()) for side in (network, other))
    if np.isclose(own, theirs, rtol=0.02):
        return other
    quantile = 1 - int(np.sqrt(own)) / own
    return attrs.evolve(other, pairs=other.estimate(other.first, other.second, estimator, quantile))


def compare(network: Network, other: Network, bins: Any) -> pd.DataFrame:
    """Two fields' mean estimates in common bins of distance."""
    other = _at_level_of(network, other)
    ours, theirs = measured(network, "estimate"), measured(other, "estimate")
    shared = network.sites.index.intersection(other.sites.index)
    if len(shared) == min(len(network.sites), len(other.sites)) and network.sites.loc[
        shared
    ].equals(other.sites.loc[shared]):
        mirrored = theirs.rename(columns={"site_1": "site_2", "site_2": "site_1"})
        both = ours.merge(
            pd.concat([theirs, mirrored])[["site_1", "site_2", "estimate"]],
            on=["site_1", "site_2"],
            suffixes=("", "_other"),
        )
        both = both.dropna(subset=["estimate", "estimate_other"])
        if (
            len(both) >= min(len(ours), len(theirs)) / 2
        ):  # else they drew different samples of pairs
            ours, theirs = both, both.assign(estimate=both["estimate_other"])
    low = max(ours["distance_km"].min(), theirs["distance_km"].min())
    distance = ours["distance_km"][ours["distance_km"].between(low, theirs["distance_km"].max())]
    if not len(distance):
        raise DataError("The two fields have no range of distances in common.")
    edges = _curves.distance_edges(distance.to_numpy(), bins)
    table, second = (_curves.binned(pairs, edges, 1) for pairs in (ours, theirs))
    table = table[["distance_km", "pairs", "estimate"]].join(
        second[["pairs", "estimate"]].set_axis(["other_pairs", "other"], axis=1), how="inner"
    )
    return table.assign(difference=table["other"] - table["estimate"]).reset_index(drop=True)
