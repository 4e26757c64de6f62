"""Estimators of chi that count exceedances.

Without ties all four give the same number. They differ in the function of (x, y) that they offer.
"""

from typing import Any, ClassVar

import attrs
import numpy as np

from tailmodels.core._errors import DataError
from tailmodels.core._traits import Traits
from tailmodels.core._types import Data, Floats, Labelled, Value
from tailmodels.estimators._base import TailEstimator
from tailmodels.estimators._sample import TailSample, counts_above
from tailmodels.records._inputs import as_points, like


@attrs.define
class CountingEstimator(TailEstimator):
    """An estimator that needs only the numbers of single and of joint exceedances."""

    def _exceedance_count(self, n: Value) -> Value:
        if self.k == "plateau" or not self.traits.broadcasts:
            return None
        return np.sqrt(n).astype(int) if self.k is None else np.full_like(n, self.k)

    def _estimate(self, sample: TailSample, k: Any) -> Value:
        if np.size(k) > 2**15:  # a long path goes in blocks that fit the cache
            blocks = np.array_split(k, -(-len(k) // 2**15))
            return np.concatenate(
                [CountingEstimator._estimate(self, sample, b) for b in blocks], -1
            )
        # Only the sum of the two single counts matters to these estimators.
        joint = sample.joint_exceedances(k)
        single = (sample.any_exceedances(k) + joint) / 2
        return self._from_counts(joint, single, single, k, sample.n)

    def _tail_function(self, x: Data, y: Data, combine: np.ufunc, offset: float = 0.0) -> Labelled:
        """The count of rows whose ranks exceed n - kx + offset and/or n - ky + offset, over k."""
        self.require_fit()
        a, b = np.broadcast_arrays(as_points(x, "x"), as_points(y, "y"))
        if self._data.shape[1] != 2 or not np.all((a >= 0) & (b >= 0)):
            raise DataError(
                "This needs a fit to two columns, and `x` and `y` that are not negative."
            )
        sample = self._sample_
        first, second = (np.ceil(sample.ranks) - sample.n - offset).T
        counts = [
            combine(first > -self.k_ * p + 1e-9, second > -self.k_ * q + 1e-9).sum()
            for p, q in zip(a.ravel(), b.ravel(), strict=True)
        ]
        return like(np.reshape(counts, a.shape) / self.k_, x)


@attrs.define
class SchmidtStadtmullerEstimator(CountingEstimator):
    """The share of one variable's k extremes that are extreme in the other too.

    With more columns, it is the share of the rows extreme in all the others that are extreme in the
    first as well.

    Parameters
    ----------
    %(k)s
    %(which_tail)s
    %(ties)s
    %(bandwidth)s
    %(estimator_random_state)s

    Attributes
    ----------
    %(chi_estimate_)s
    %(k_)s
    %(path_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Schmidt and Stadtmuller (2006); AghaKouchak et al. (2013).

    Examples
    --------
    >>> data = [[1, 1], [2, 2], [3, 5], [4, 3], [5, 4]]
    >>> SchmidtStadtmullerEstimator(k=2).fit(data).estimate_
    0.5
    """

    traits = Traits(broadcasts=True)
    _columns: ClassVar[tuple[int, int | None]] = (2, None)

    def tail_copula(self, x: Data, y: Data) -> Labelled:
        """The empirical tail copula.

        Parameters
        ----------
        %(tail_points)s

        Returns
        -------
        %(at_tail_points)s
        """
        return self._tail_function(x, y, np.logical_and)

    def _estimate(self, sample: TailSample, k: Any) -> Value:
        if sample.dim == 2:
            return super()._estimate(sample, k)
        return (
            sample.joint_exceedances(k) / counts_above(sample.ranks[..., 1:].min(axis=-1))[..., k]
        )

    def _from_counts(self, joint: Value, first: Value, second: Value, k: Value, n: Value) -> Floats:
        return np.minimum(joint / k, 1)


@attrs.define
class SecantEstimator(CountingEstimator):
    """2 - (1 - C(u, u)) / (1 - u) at u = 1 - k/n, from the empirical copula (Joe et al. 1992).

    Parameters
    ----------
    %(k)s
    %(which_tail)s
    %(ties)s
    %(bandwidth)s
    %(estimator_random_state)s

    Attributes
    ----------
    %(chi_estimate_)s
    %(k_)s
    %(path_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Joe, Smith and Weissman (1992).
    """

    traits = Traits(broadcasts=True)

    def _from_counts(self, joint: Value, first: Value, second: Value, k: Value, n: Value) -> Floats:
        # Ties can leave a column with more or fewer than k exceedances. With k in place of their
        # actual number, a column without any would seem perfectly dependent.
        return 2 * joint / (first + second)


@attrs.define
class HuangEstimator(SecantEstimator):
    """2 - l(1, 1), from the empirical stable tail dependence function (Huang 1992).

    Parameters
    ----------
    %(k)s
    %(which_tail)s
    %(ties)s
    %(bandwidth)s
    %(estimator_random_state)s

    Attributes
    ----------
    %(chi_estimate_)s
    %(k_)s
    %(path_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Huang (1992).
    """

    traits = Traits(broadcasts=True)

    def stable_tail_dependence(self, x: Data, y: Data) -> Labelled:
        """The number of rows among the kx largest or the ky largest, over k.

        Parameters
        ----------
        %(tail_points)s

        Returns
        -------
        %(at_tail_points)s
        """
        return self._tail_function(x, y, np.logical_or, offset=1 - 1e-6)


@attrs.define
class EKSEstimator(SecantEstimator):
    """Huang's estimator with thresholds moved by half a rank (Einmahl, Krajina and Segers 2008).

    Parameters
    ----------
    %(k)s
    %(which_tail)s
    %(ties)s
    %(bandwidth)s
    %(estimator_random_state)s

    Attributes
    ----------
    %(chi_estimate_)s
    %(k_)s
    %(path_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Einmahl, Krajina and Segers (2008).
    """

    traits = Traits(broadcasts=True)

    def stable_tail_dependence(self, x: Data, y: Data) -> Labelled:
        """The number of rows with a rank above n - kx + 1/2 or n - ky + 1/2, over k.

        Parameters
        ----------
        %(tail_points)s

        Returns
        -------
        %(at_tail_points)s
        """
        return self._tail_function(x, y, np.logical_or, offset=0.5)
