"""Dependence beyond pairs: entropy on triples, and resampling by rank permutation."""

from typing import Any

import numpy as np
import pandas as pd

from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import allowing_for_ties
from tailmodels.copulas._names import as_copula
from tailmodels.core._docs import documented
from tailmodels.core._errors import DataError
from tailmodels.core._ranks import arranged_like
from tailmodels.core._types import Data, Floats, RandomState
from tailmodels.estimators._binary import BinaryEntropy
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
    (family,) = allowing_for_ties([as_copula(copula)], table.values)
    fitted = family.clone().fit(pseudo_observations(table.frame()))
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
