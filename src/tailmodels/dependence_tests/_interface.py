"""What models may ask of a test, beyond its public methods."""

from tailmodels.core._types import Data
from tailmodels.dependence_tests._base import DependenceTest


def tested(test: DependenceTest, X: Data) -> DependenceTest:
    """A copy with ``statistic_`` and ``pvalue_``, for a model that checks the rows itself."""
    other = test.clone()
    with other.fitting():
        other._set_statistic(X)
    return other


def takes(test: DependenceTest, columns: int) -> bool:
    """Whether the test can be run on so many columns at once."""
    return columns <= (test._columns[1] or columns)
