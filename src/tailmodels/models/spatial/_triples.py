"""Dependence beyond pairs: entropy on triples, and resampling by rank permutation."""

from typing import Any

import numpy as np
import pandas as pd

from tailmodels.copulas._base import Copula
from tailmodels.copulas._names import as_copula
from tailmodels.core._caveats import report, warning
from tailmodels.core._docs import documented
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._ranks import arranged_like
from tailmodels.core._resampling import run_tasks
from tailmodels.core._settings import check_count, check_probability
from tailmodels.core._types import Data, Floats, RandomState
from tailmodels.estimators._binary import BinaryEntropy
from tailmodels.models.spatial._network import Network
from tailmodels.records._inputs import as_table, pseudo_observations


@documented
def rank_permutation(
    X: Data, copula: Copula | str = "gaussian", random_state: RandomState = None
) -> pd.DataFrame | Floats:
    """The data's own values, rearranged to have the ranks of a sample of the fitted copula.

    The margins stay exactly as they are, and only the dependence changes (Serinaldi et al. 2015).
    Rows with missing values are dropped. With heavy ties, such as zeros, the fit is ``"censored"``.

    Parameters
    ----------
    X : DataFrame or array_like
        Two or more columns.
    copula : Copula or str
        The family to fit and draw from.
    %(random_state)s

    Returns
    -------
    pandas.DataFrame or numpy.ndarray
        The rearranged values, with the labels of ``X``.

    Examples
    --------
    >>> data = np.random.default_rng(0).gamma(2, size=(50, 3))
    >>> resampled = rank_permutation(data, "gaussian", random_state=0)
    >>> np.array_equal(np.sort(resampled, axis=0), np.sort(data, axis=0))
    True
    """
    table = as_table(X, columns=(2, None))
    fitted = as_copula(copula).clone().fit(pseudo_observations(table.frame()))
    values = arranged_like(fitted.sample(table.n, random_state), np.sort(table.values, axis=0))
    return pd.DataFrame(values, table.index, table.names) if isinstance(X, pd.DataFrame) else values


def describe_triples(stack: Floats, quantile: float, tail: str, copula: Any, seed: int) -> Floats:
    """For each triple of shape (3, time): n, then entropy and sums, observed and resampled."""
    results, rng = np.full((len(stack), 7), np.nan), np.random.default_rng(seed)
    for row, triple in zip(results, stack, strict=True):
        values = triple.T[~np.isnan(triple).any(axis=0)]
        row[0] = len(values)
        try:
            row[1:4] = _measures(values, quantile, tail)
            if copula is not None:
                row[4:] = _measures(rank_permutation(values, copula, rng), quantile, tail)
        except DataError:
            continue
    return results


def _measures(values: Floats, quantile: float, tail: str) -> tuple[float, float, float]:
    entropy = BinaryEntropy(quantile, tail=tail).fit(values).estimate_
    totals = np.sort(values.sum(axis=1))[:: -1 if tail == "upper" else 1]
    extreme = totals[: max(round((1 - quantile) * len(totals)), 1)]
    return entropy, extreme.mean(), extreme.std()


def triples_of(
    network: Network,
    quantile: float,
    copula: Copula | str | None,
    tolerance: float,
    max_triples: int,
) -> pd.DataFrame:
    """The entropy and the sums of a sample of nearly equilateral triangles."""
    check_probability("quantile", quantile)
    check_probability("tolerance", tolerance)
    check_count("max_triples", max_triples)
    corners = network.geometry.triples(tolerance, max_triples, network.rng())
    if not len(corners):
        raise NotApplicableError(
            "No three sites form a nearly equilateral triangle. Raise `tolerance`."
        )
    copula = None if copula is None else as_copula(copula)
    tasks = [
        (
            network.values[corners[start : start + 10]],
            quantile,
            network.estimator.tail,
            copula,
            network.seed + start,
        )
        for start in range(0, len(corners), 10)
    ]
    results = np.concatenate(run_tasks(describe_triples, tasks, network.n_jobs, network.progress))
    table = pd.DataFrame({f"site_{i + 1}": network.sites.index[corners[:, i]] for i in range(3)})
    table["area_km2"], table["n"] = network.geometry.area(corners), results[:, 0].astype(int)
    names = ["entropy", "sum_mean", "sum_sd"]
    names += [f"{name}_resampled" for name in names if copula is not None]
    table[names] = results[:, 1 : len(names) + 1]
    if (lost := table[names].isna().any(axis=1).to_numpy()).any():
        text = (
            f"{lost.sum()} of {len(table)} triples have NaN: a site is constant, or the copula "
            f"does not fit three columns. {network.most_often(*corners[lost].T)}"
        )
        report([warning(text, "skipped")])
    return table
