"""The test of exchangeability."""

import functools
from typing import ClassVar

import attrs
import numpy as np
from attrs import validators

from tailmodels.copulas._counting import count_below
from tailmodels.core._ranks import arranged_like, ranks, tie_probability
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Ints, Value
from tailmodels.dependence_tests._base import DependenceTest
from tailmodels.dependence_tests._multiplier import Multiplier, copula_slopes
from tailmodels.dependence_tests._ties import ties_matter, whole_ranks


@attrs.define
class ExchangeabilityTest(DependenceTest):
    """The sum over the sample of (C_n(u, v) - C_n(v, u))² (Genest, Neslehova and Quessy 2012).

    The p-value comes from multipliers. With ties, both columns are given the ties of the coarser
    one, and the p-value comes from swapping the two values of random rows.

    Parameters
    ----------
    pooling : float
        How far the estimated slopes of the copula are drawn towards their mirror images, which they
        equal under the null hypothesis. At 0, the published test, their noise makes it reject too
        seldom.
    %(test_n_resamples)s
    %(random_state)s
    %(n_jobs)s
    %(progress)s

    Attributes
    ----------
    %(statistic_)s
    %(replicates_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Genest, Neslehova and Quessy (2012).

    Examples
    --------
    >>> from tailmodels import AsymmetricLogisticCopula
    >>> data = AsymmetricLogisticCopula(5, 0.4, 1).sample(300, random_state=0)
    >>> ExchangeabilityTest(random_state=0).fit(data).pvalue_
    0.001
    """

    pooling: float = attrs.field(default=0.25, validator=[validators.ge(0), validators.le(1)])

    null_hypothesis: ClassVar[str] = "The variables are exchangeable: C(u, v) = C(v, u)."
    traits = Traits(quadratic=True)

    def _statistic(self, u: Floats) -> Value:
        return _asymmetry(whole_ranks(u))

    def _run(self, u: Floats, rng: np.random.Generator) -> tuple[Value, Value]:
        if ties_matter(u):
            coarser = np.sort(u[:, [np.argmax(tie_probability(u))] * 2], axis=0)
            return super()._run(arranged_like(ranks(u, "random", rng), coarser), rng)
        rank = whole_ranks(u)
        direct, mirrored = copula_slopes(rank, rank), copula_slopes(rank, rank[:, ::-1])
        shift = self.pooling / 2 * (mirrored[::-1] - direct)
        slopes = direct + shift, mirrored - shift[::-1]
        multiplier = Multiplier(
            functools.partial(_influence, rank.T.astype(np.int32), *slopes), len(u)
        )
        return self._resample(self._statistic(u), multiplier, multiplier.size, rng)

    def _replicates(self, u: Floats, count: int, rng: np.random.Generator) -> Floats:
        n, rank = len(u), whole_ranks(u).T
        untied = _placed(np.arange(1, n + 1), rank + rng.random((count, 2, n)))
        swapped = np.where(rng.random((count, 1, n)) < 0.5, untied, untied[:, ::-1])
        jittered = swapped + rng.random((count, n, 2)).swapaxes(1, 2)
        return _asymmetry(_placed(np.sort(rank[0]), jittered).swapaxes(1, 2))


def _asymmetry(rank: Ints) -> Value:
    n, counts = rank.shape[-2], count_below(rank, np.concatenate([rank, rank[..., ::-1]], axis=-2))
    return (((counts[..., :n] - counts[..., n:]) / n) ** 2).sum(axis=-1)


def _placed(ordered: Ints, draws: Floats) -> Ints:
    """``ordered``, arranged as positive draws are along their last axis.

    A draw's last bits give way to its position, because a sort is far quicker than an argsort.
    """
    n, result = len(ordered), np.empty(draws.shape, np.intp)
    mask = (1 << n.bit_length()) - 1
    keys = np.sort(draws.view(np.int64) & ~mask | np.arange(n)).reshape(-1, n) & mask
    result.reshape(-1)[keys + n * np.arange(len(keys))[:, None]] = ordered
    return result


def _influence(rank: Ints, direct: Floats, mirrored: Floats, rows: slice) -> Floats:
    """The empirical copula process at (u, v), less the same at (v, u)."""

    def process(first: Ints, second: Ints, slopes: Floats) -> Floats:
        left, below = rank[0] <= first[rows, None], rank[1] <= second[rows, None]
        return (left & below) - slopes[0, rows] * left - slopes[1, rows] * below

    return process(rank[0], rank[1], direct) - process(rank[1], rank[0], mirrored)
