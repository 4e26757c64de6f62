"""Estimators that read the diagonal of the empirical copula."""

from typing import Any, ClassVar

import attrs
import numpy as np

from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_count, checked
from tailmodels.core._traits import Traits
from tailmodels.core._types import Data, Floats, Value
from tailmodels.estimators._base import TailEstimator
from tailmodels.estimators._counts import CountingEstimator
from tailmodels.estimators._sample import TailSample
from tailmodels.records._inputs import Table


@attrs.define
class LogEstimator(CountingEstimator):
    """2 - log C(u, u) / log u at u = 1 - k/n, from the empirical copula C.

    Parameters
    ----------
    %(k)s
    %(which_tail)s
    %(ties)s
    %(bandwidth)s
    %(estimator_random_state)s
    block_size : int
        Above 1, the maxima of blocks of this many rows are used, and k counts blocks. Rows after
        the last whole block are left out.

    Attributes
    ----------
    %(chi_estimate_)s
    %(k_)s
    %(path_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Coles, Heffernan and Tawn (1999).
    """

    block_size: int = attrs.field(default=1, kw_only=True, validator=checked(check_count))

    traits = Traits(broadcasts=True)

    def _table(self, X: Data) -> Table:
        table = super()._table(X)
        if table.n < 5 * self.block_size:
            raise DataError(f"{table.n} rows give fewer than 5 blocks. Lower `block_size`.")
        return table

    def _sample(self, values: Floats, rng: np.random.Generator | None) -> TailSample:
        if self.block_size > 1:
            blocks = values.shape[-2] // self.block_size
            whole = values[..., : blocks * self.block_size, :]
            values = whole.reshape(*values.shape[:-2], blocks, self.block_size, 2).max(axis=-2)
        return super()._sample(values, rng)

    def _exceedance_count(self, n: Value) -> Value:
        return super()._exceedance_count(n) if self.block_size == 1 else None

    def _from_counts(self, joint: Value, first: Value, second: Value, k: Value, n: Value) -> Floats:
        return 2 - np.log1p((joint - first - second) / n) / np.log1p(-(first + second) / (2 * n))


@attrs.define
class ColesEstimator(CountingEstimator):
    """Chi-bar as 2 log(1 - u) / log P(U > u, V > u) - 1 at u = 1 - k/n (Coles et al. 1999).

    It is -1 when no point is jointly extreme.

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
        The estimate of chi-bar.
    %(k_)s
    %(path_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Coles, Heffernan and Tawn (1999).
    """

    measure: ClassVar[str] = "chi_bar"
    traits = Traits(broadcasts=True)

    def _from_counts(self, joint: Value, first: Value, second: Value, k: Value, n: Value) -> Floats:
        return 2 * np.log((first + second) / (2 * n)) / np.log(joint / n) - 1


@attrs.define
class LeastSquaresEstimator(TailEstimator):
    """The chi in [0, 1] for which u^(2 - chi) best fits C(u, u) at the k highest levels.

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
    Dobric and Schmid (2005).
    """

    traits = Traits(broadcasts=True)

    def _estimate(self, sample: TailSample, k: Any) -> Value:
        # The slope of the sum of squares is a cumulative sum over levels. On a grid of chi it
        # gives every k at once; the root between two grid points is then found by a cubic.
        levels = np.arange(1, np.max(k) + 1)
        single = (sample.any_exceedances(levels) + sample.joint_exceedances(levels)) / 2
        log_u, diagonal = (
            np.log1p(-np.minimum(single, sample.n - 0.5) / sample.n),
            sample.diagonal(levels),
        )
        estimate = np.zeros(np.shape(diagonal[..., k - 1]))
        below = None
        for chi in np.linspace(0, 1, _STEPS + 1):
            curve = np.exp((2 - chi) * log_u)
            slope = np.cumsum((diagonal - curve) * curve * -log_u, axis=-1)[..., k - 1]
            bend = (
                np.cumsum((diagonal - 2 * curve) * curve * log_u**2, axis=-1)[..., k - 1] / _STEPS
            )
            if below is not None:
                crossed = (below[0] > 0) & (slope <= 0)
                ends = (value[crossed] for value in (*below, slope, bend))
                estimate[crossed] = chi - (1 - _cubic_root(*ends)) / _STEPS
            below = slope, bend
        return np.where(slope > 0, 1.0, estimate)


_STEPS = 16


def _cubic_root(start: Floats, start_slope: Floats, end: Floats, end_slope: Floats) -> Floats:
    """Where the cubic with these values and slopes at 0 and 1 crosses 0."""
    square = 3 * (end - start) - 2 * start_slope - end_slope
    cube = 2 * (start - end) + start_slope + end_slope
    s = start / (start - end)
    for _ in range(2):
        value = start + s * (start_slope + s * (square + s * cube))
        s = s - value / (start_slope + s * (2 * square + 3 * s * cube))
    return np.clip(s, 0, 1)
