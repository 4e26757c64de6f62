"""What models may ask of a test, beyond its public methods."""

from tailmodels.core._types import Data
from tailmodels.dependence_tests._base import DependenceTest


def tested(test: DependenceTest, X: Data, enough: int | None = None) -> DependenceTest:  # noqa: PT028
    """A copy with ``statistic_`` and ``pvalue_``, for a model that checks the rows itself.

    It stops resampling once ``enough`` replicates exceed the statistic.
    """
    other = test.clone(n_jobs=1) if enough else test.clone()
    vars(other).update({"_enough": enough} if enough else {})
    with other.fitting():
        other._set_statistic(X)
    return other


def takes(test: DependenceTest, columns: int) -> bool:
    """Whether the test can be run on so many columns at once."""
    return columns <= (test._columns[1] or columns)
