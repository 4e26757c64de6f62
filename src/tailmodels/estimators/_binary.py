"""Measures of joint exceedance at a finite level (Serinaldi et al. 2015)."""

from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from tailmodels.core._caveats import report
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._settings import check_probability, checked
from tailmodels.core._traits import Traits
from tailmodels.core._types import Bools, Floats, Value
from tailmodels.estimators._base import WholeSampleEstimator
from tailmodels.estimators._sample import TailSample


def count_beyond(quantile: float, n: Value) -> Value:
    """How many of n pseudo-observations exceed a level."""
    return n - np.floor(quantile * (n + 1) + 1e-9).astype(int)


def binary_correlation(joint: Value, first: Value, second: Value, n: Value) -> Floats:
    """The correlation of two indicators, from their counts."""
    return (n * joint - first * second) / np.sqrt(first * (n - first) * second * (n - second))


def binary_entropy(exceeds: Bools, observed: Bools | None = None) -> Floats:
    """The entropy of the rows' patterns of exceedance, over its greatest possible value."""
    dim = exceeds.shape[-1]
    states = sum(exceeds[..., j].astype(np.int16) << j for j in range(dim))
    states = states if observed is None else np.where(observed, states, -1)
    counts = np.stack([np.count_nonzero(states == s, axis=-1) for s in range(2**dim)], axis=-1)
    return special.entr(counts / counts.sum(axis=-1, keepdims=True)).sum(axis=-1) / np.log(2**dim)


@attrs.define
class FiniteLevelEstimator(WholeSampleEstimator):
    """A function of which values exceed their ``quantile``. It takes no limit, so has no bias."""

    quantile: float = attrs.field(default=0.95, validator=checked(check_probability))

    def _exceeds(self, sample: TailSample) -> Bools:
        return sample.ranks > sample.n - count_beyond(self.quantile, sample.n)

    def _conclude(self, sample: TailSample) -> None:
        counts = self._exceeds(sample).sum(axis=0)
        if not np.all((counts > 0) & (counts < sample.n)):
            raise NotApplicableError(
                f"In some column, none or all of the {sample.n} values exceed the quantile "
                f"{self.quantile:g}. Change `quantile`."
            )
        report(self._tie_caveats(sample, max(int(count_beyond(self.quantile, sample.n)), 1)))


@attrs.define
class BinaryCorrelation(FiniteLevelEstimator):
    """The correlation of two variables' indicators of exceeding their ``quantile``.

    Parameters
    ----------
    quantile : float
        The level that a value must exceed.
    %(no_k)s
    %(which_tail)s
    %(ties)s
    %(estimator_random_state)s

    Attributes
    ----------
    estimate_ : float
        The estimate of the correlation.
    %(n_)s
    %(names_)s

    References
    ----------
    Serinaldi, Bardossy and Kilsby (2015).
    """

    measure: ClassVar[str] = "binary_correlation"
    traits = Traits(broadcasts=True)

    def _exceedance_count(self, n: Value) -> Value:
        return count_beyond(self.quantile, n) if self.traits.broadcasts else None

    def _from_counts(self, joint: Value, first: Value, second: Value, k: Value, n: Value) -> Floats:
        return binary_correlation(joint, first, second, n)

    def _estimate(self, sample: TailSample, k: None) -> Value:
        exceeds = self._exceeds(sample)
        first, second = np.moveaxis(exceeds.sum(axis=-2, dtype=float), -1, 0)
        return binary_correlation(exceeds.all(axis=-1).sum(axis=-1), first, second, sample.n)


@attrs.define
class BinaryEntropy(FiniteLevelEstimator):
    """The normalised entropy of the pattern of exceedances (Bardossy and Pegram 2009).

    It is usually taken on three columns, and falls as they become more dependent.

    Parameters
    ----------
    quantile : float
        The level that a value must exceed.
    %(no_k)s
    %(which_tail)s
    %(ties)s
    %(estimator_random_state)s

    Attributes
    ----------
    estimate_ : float
        The estimate of the entropy, from 0 to 1.
    %(n_)s
    %(names_)s

    References
    ----------
    Bardossy and Pegram (2009); Serinaldi, Bardossy and Kilsby (2015).
    """

    measure: ClassVar[str] = "binary_entropy"
    traits = Traits(broadcasts=True)
    _columns: ClassVar[tuple[int, int | None]] = (2, 10)

    def _estimate(self, sample: TailSample, k: None) -> Value:
        return binary_entropy(self._exceeds(sample))
