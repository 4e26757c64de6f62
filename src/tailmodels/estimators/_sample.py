"""The data as an estimator sees them."""

import functools

import numpy as np

from tailmodels.core._docs import documented, share
from tailmodels.core._ranks import ranks
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Value

share("""
[any_k]
k : int or ndarray of int
    From 0 to n.

[at_tail_points]
float, ndarray or Series
    The value at each (x, y).

[chi_bar_]
chi_bar_ : float
    2 eta - 1, for two columns.

[for_each_k]
float or ndarray
    One value for each sample and k.

[rows]
X : DataFrame or array-like
    One row an observation. Incomplete rows are dropped.

[tail_points]
x, y : float or array-like
    Multiples of k for the first and the second column, not negative.
""")


@documented
@storable
class TailSample:
    """Complete rows, turned so that the tail of interest is the upper one.

    Parameters
    ----------
    values : ndarray
        The data, of shape (n, dim), or a stack of shape (..., n, dim).
    %(ties)s
    rng : numpy.random.Generator, optional
        For random ties.

    Attributes
    ----------
    values : ndarray
        The data, negated for the lower tail.
    ranks : ndarray
        Their ranks within each column, from 1 to n.
    pseudo_observations : ndarray
        The ranks over n + 1.
    n, dim : int
        The numbers of rows and of columns.
    """

    def __init__(
        self, values: Floats, ties: str = "average", rng: np.random.Generator | None = None
    ) -> None:
        self.values = values
        self.n, self.dim = values.shape[-2:]
        self.ranks = ranks(values, ties, rng)

    @functools.cached_property
    def pseudo_observations(self) -> Floats:
        """The ranks over n + 1."""
        return self.ranks / (self.n + 1)

    def joint_exceedances(self, k: Value) -> Floats:
        """The number of rows with every rank above n - k.

        Parameters
        ----------
        %(any_k)s

        Returns
        -------
        %(for_each_k)s
        """
        return self._all_above[..., k]

    def any_exceedances(self, k: Value) -> Floats:
        """The number of rows with some rank above n - k.

        Parameters
        ----------
        %(any_k)s

        Returns
        -------
        %(for_each_k)s
        """
        return self._some_above[..., k]

    def diagonal(self, k: Value) -> Floats:
        """The empirical copula at (1 - k/n, 1 - k/n).

        Parameters
        ----------
        %(any_k)s

        Returns
        -------
        %(for_each_k)s
        """
        return 1 - self.any_exceedances(k) / self.n

    @functools.cached_property
    def _all_above(self) -> Floats:
        return counts_above(self.ranks.min(axis=-1))

    @functools.cached_property
    def _some_above(self) -> Floats:
        return counts_above(self.ranks.max(axis=-1))


def counts_above(rank: Floats) -> Floats:
    """For k from 0 to n, how many ranks along the last axis exceed n - k."""
    n = rank.shape[-1]
    first_k = np.empty(rank.shape, np.intp)
    np.subtract(n + 1, rank, out=first_k, casting="unsafe")  # rounds down, as a half rank needs
    rows = first_k.reshape(-1, n)
    rows[1:] += (n + 1) * np.arange(1, len(rows))[:, None]
    counts = np.bincount(rows.ravel(), minlength=len(rows) * (n + 1))
    return counts.reshape(*rank.shape[:-1], n + 1).cumsum(axis=-1, dtype=float)
