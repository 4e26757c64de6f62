"""What a spatial analysis computes beside its estimates: checks, tests and comparisons."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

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
from tailmodels.records._inputs import as_table

if TYPE_CHECKING:
    from tailmodels.models.spatial._model import SpatialDependence


def defects(model: SpatialDependence) -> Caveats:
    """One warning for each kind of defect, naming the sites."""
    values, usable = model._values, _pairs.varies(model._values)
    if not usable.all():
        yield warning(
            f"{(~usable).sum()} sites are always dry, constant or missing, so their pairs "
            f"are NaN: {named(model, np.flatnonzero(~usable))}.",
            "data",
        )
    undefined = model.pairs_["estimate"].isna().to_numpy()
    if undefined.all():
        raise DataError(
            "No pair of sites has an estimate. Check the values, and `k` or `quantile` "
            "against their length."
        )
    if (lost := undefined & usable[model._first] & usable[model._second]).any():
        yield warning(
            f"{lost.sum():,} pairs are NaN: they share too few time steps, or the estimate is "
            f"undefined. {most_often(model, model._first[lost], model._second[lost])}",
            "missing",
        )
    if (gaps := np.isnan(values).mean(axis=1) * usable).any():
        yield note(
            f"{gaps[usable].mean():.1%} of the values are missing, and {gaps.max():.1%} at "
            f"{named(model, [gaps.argmax()])}; each pair uses the `n` time steps that it shares.",
            "missing",
        )
    estimator = model._estimator
    tied = [j for j in np.flatnonzero(usable) if _ties_decide(estimator, model.quantile, values[j])]
    if tied:
        cause = (
            "the threshold falls among tied values, such as zeros"
            if _level(estimator, model.quantile, model.n_)
            else "many values are tied, such as zeros, and this estimator uses all ranks"
        )
        yield warning(
            f"At {len(tied)} sites {cause}, so their estimates are distorted: "
            f"{named(model, tied)}. Use a counting estimator at a higher level.",
            "ties",
        )


def named(model: SpatialDependence, at: Any) -> str:
    """The sites at these positions. A grid's cells have only numbers, so they get coordinates."""
    sites = model.sites_.iloc[at]
    if not isinstance(model.sites_.index, pd.RangeIndex):
        return listing(sites.index)
    first, second = sites.columns
    return listing(f"{j} ({first} {a:.5g}, {second} {b:.5g})" for j, a, b in sites.itertuples())


def most_often(model: SpatialDependence, *members: Ints) -> str:
    """A sentence on the sites that belong to the most of some pairs or triples."""
    counts = np.bincount(np.concatenate(members))
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(2 * counts > counts.max())]
    return f"Most concern {named(model, order)}."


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


def limits(model: SpatialDependence) -> tuple[float, float]:
    """The estimate for a site with itself, and with a shuffled copy of itself."""
    rng = model._rng()
    sites = model._values[rng.permutation(np.flatnonzero(_pairs.varies(model._values)))[:20]]
    copies = max(100 // len(sites), 1) if _pairs.has_fast_path(model._estimator, sites) else 1
    shuffled = [rng.permuted(sites, axis=1) for _ in range(copies)]
    values = np.concatenate([sites, sites, *shuffled])
    first = np.repeat(np.arange(len(sites)), copies + 1)
    second = first + len(sites) * np.tile(np.arange(1, copies + 2), len(sites))
    _, estimates = _pairs.estimate_pairs(model._estimator, values, first, second, model.quantile)
    table = pd.DataFrame(estimates.reshape(len(sites), -1))
    return float(table[0].mean()), float(table.iloc[:, 1:].mean(axis=None))


class _Kendall:
    width = 1

    def __call__(self, rows: Floats, seed: int) -> float:
        return kendall_matrix(as_table(rows).values)[0, 1]


def kendall_pairs(model: SpatialDependence) -> pd.DataFrame:
    """A sample of the pairs with Kendall's tau-b as ``estimate``, and their own as ``tail``."""
    at = model._some(int(np.clip(4e6 // model.n_, 200, 2000)))
    taus = _pairs.for_each_pair(
        _Kendall(), model._values, model._first[at], model._second[at], model.n_jobs, model.progress
    )
    return model.pairs_.iloc[at].rename(columns={"estimate": "tail"}).assign(estimate=taus[:, 0])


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


def test_pairs(
    model: SpatialDependence, test: DependenceTest, level: float, at: Ints
) -> pd.DataFrame:
    """A test on the pairs at these positions, with adjusted p-values."""
    from statsmodels.stats.multitest import multipletests

    if not isinstance(test, DependenceTest):
        raise ValueError(f"`test` must be a DependenceTest, not {test!r}.")
    seed = test.random_state if isinstance(test.random_state, int) else model._seed
    values = model._values if model._estimator.tail == "upper" else -model._values
    results = _pairs.for_each_pair(
        _Test(test, seed), values, model._first[at], model._second[at], model.n_jobs, model.progress
    )
    table = model.pairs_.iloc[at].assign(
        statistic=results[:, 0], pvalue=results[:, 1], qvalue=np.nan
    )
    tested = table["pvalue"].notna()
    if tested.any():
        table.loc[tested, "qvalue"] = multipletests(table.loc[tested, "pvalue"], method="fdr_bh")[1]
    if not tested.all():
        text = f"{type(test).__name__} does not apply to {(~tested).sum():,} of {len(table):,}"
        sites = most_often(model, model._first[at][~tested], model._second[at][~tested])
        report([warning(f"{text} pairs, which have NaN. {sites}", "skipped")])
    table["rejected"] = table["qvalue"] <= level
    if not np.isnan(results[:, 2]).all():
        table["verdict"] = pd.Series(results[:, 2], table.index).map(
            dict(enumerate(_Test.verdicts))
        )
    return table


def comparison_caveats(model: SpatialDependence, other: SpatialDependence) -> Caveats:
    """A warning if two fields were not measured alike."""
    if (repr(model._estimator), model.quantile) != (repr(other._estimator), other.quantile):
        text = "The two fields use different estimators or levels, so their difference is not only"
        yield warning(f"{text} the fields'.", "assumption", DataWarning)
    elif model.n_ != other.n_ and model.quantile is None and model._estimator.traits.has_k:
        text = "The records differ in length, so one k means two levels. Set `quantile` in both."
        yield warning(text, "assumption", DataWarning)


def compare(model: SpatialDependence, other: SpatialDependence, bins: Any) -> pd.DataFrame:
    """Two fields' mean estimates in common bins of distance."""
    ours, theirs = model._measured("estimate"), other._measured("estimate")
    shared = model.sites_.index.intersection(other.sites_.index)
    if len(shared) == min(len(model.sites_), len(other.sites_)) and model.sites_.loc[shared].equals(
        other.sites_.loc[shared]
    ):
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
