"""Estimators of Ledford and Tawn's (1996) coefficient eta, for which chi-bar = 2 eta - 1."""

from typing import Any, ClassVar

import attrs
import numpy as np

from tailmodels.core._errors import DataError
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.estimators._base import TailEstimator
from tailmodels.estimators._sample import TailSample


def hill_index(logs: Floats, k: Any) -> Floats:
    """The mean of the first k of these falling logarithms, less the next one."""
    return logs.cumsum(axis=-1)[..., k - 1] / k - logs[..., k]


@attrs.define
class EtaEstimator(TailEstimator):
    """An estimator of eta, which is 1 for dependent tails and 1/2 for independent variables.

    Estimates are not cut off at 1.
    """

    measure: ClassVar[str] = "eta"

    def _conclude(self, sample: TailSample) -> None:
        super()._conclude(sample)
        if sample.dim > 1:
            self.chi_bar_ = 2 * self.estimate_ - 1


@attrs.define
class TailIndexEstimator(EtaEstimator):
    """Eta is the tail index of the smaller of two variables on the unit Frechet scale."""

    _columns: ClassVar[tuple[int, int | None]] = (1, 2)

    @property
    def _quantity(self) -> str:
        return "tail_index" if self._data.shape[1] == 1 else self.measure

    def _largest_k(self, sample: TailSample) -> int:
        largest = int((sample.values > 0).sum()) - 1 if sample.dim == 1 else sample.n - 1
        if largest < (self.k if isinstance(self.k, int) and self.k < sample.n else 1):
            raise DataError(
                f"A tail index needs positive values, but only {largest + 1} in the {self.tail} "
                "tail are. Lower `k`, or shift the data."
            )
        return largest

    def _largest_logs(self, sample: TailSample, count: int) -> Floats:
        """The logarithms of the largest values, in falling order."""
        column = sample.values[..., 0] if sample.dim == 1 else sample.ranks.min(axis=-1)
        top = np.sort(column)[..., : -count - 1 : -1]
        return np.log(top) if sample.dim == 1 else -np.log(-np.log(top / (sample.n + 1)))


@attrs.define
class HillEstimator(TailIndexEstimator):
    """The mean log excess of the k largest values (Hill 1975). On one column, its tail index.

    Parameters
    ----------
    %(k)s
    %(which_tail)s
    %(ties)s
    %(bandwidth)s
    %(estimator_random_state)s

    Attributes
    ----------
    estimate_ : float
        The estimate of eta, or of the tail index. Noise can take an estimate of eta above 1.
    %(chi_bar_)s
    %(k_)s
    %(path_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Hill (1975); Ledford and Tawn (1996).

    Examples
    --------
    >>> round(HillEstimator(k=2).fit([1, 2, 4, 8, 16]).estimate_, 4)
    1.0397
    """

    traits = Traits(broadcasts=True)

    def _estimate(self, sample: TailSample, k: Any) -> Value:
        return hill_index(self._largest_logs(sample, np.max(k) + 1), k)


@attrs.define
class ZipfEstimator(TailIndexEstimator):
    """The slope of the Pareto Q-Q plot of the k largest values (Kratz and Resnick 1996).

    On one column, its tail index.

    Parameters
    ----------
    %(k)s
    %(which_tail)s
    %(ties)s
    %(bandwidth)s
    %(estimator_random_state)s

    Attributes
    ----------
    estimate_ : float
        The estimate of eta, or of the tail index. Noise can take an estimate of eta above 1.
    %(chi_bar_)s
    %(k_)s
    %(path_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Kratz and Resnick (1996).
    """

    traits = Traits(broadcasts=True)

    def _estimate(self, sample: TailSample, k: Any) -> Value:
        y = self._largest_logs(sample, np.max(k))
        x = -np.log(np.arange(1, np.max(k) + 1))

        def mean(terms: Floats) -> Floats:
            return terms.cumsum(axis=-1)[..., k - 1] / k

        return (mean(x * y) - mean(x) * mean(y)) / (mean(x * x) - mean(x) ** 2)


@attrs.define
class PengEstimator(EtaEstimator):
    """log 2 / log(S(2k) / S(k)), where S(k) counts the joint exceedances (Peng 1999).

    Parameters
    ----------
    %(k)s
    %(which_tail)s
    %(ties)s
    %(bandwidth)s
    %(estimator_random_state)s

    Attributes
    ----------
    estimate_ : float
        The estimate of eta. Noise can take an estimate of eta above 1.
    %(chi_bar_)s
    %(k_)s
    %(path_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Peng (1999).
    """

    traits = Traits(broadcasts=True)

    def _largest_k(self, sample: TailSample) -> int:
        return sample.n // 2

    def _estimate(self, sample: TailSample, k: Any) -> Value:
        joint = sample.joint_exceedances(k)
        return np.where(
            joint > 0, np.log(2) / np.log(sample.joint_exceedances(2 * k) / joint), np.nan
        )


@attrs.define
class DraismaEstimator(EtaEstimator):
    """The sum of S(1) to S(k), over k S(k) less that sum; S(k) counts the joint exceedances.

    Parameters
    ----------
    %(k)s
    %(which_tail)s
    %(ties)s
    %(bandwidth)s
    %(estimator_random_state)s

    Attributes
    ----------
    estimate_ : float
        The estimate of eta. Noise can take an estimate of eta above 1.
    %(chi_bar_)s
    %(k_)s
    %(path_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Draisma et al. (2004).
    """

    traits = Traits(broadcasts=True)

    def _estimate(self, sample: TailSample, k: Any) -> Value:
        total = sample.joint_exceedances(np.arange(np.max(k) + 1)).cumsum(axis=-1)[..., k]
        return total / (k * sample.joint_exceedances(k) - total)
