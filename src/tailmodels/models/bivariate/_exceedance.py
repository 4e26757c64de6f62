"""How often one variable is extreme when the other is, whichever class the tail is in.

Errors are taken as normal on the scale arcsin(sqrt(chance)), where their size hardly varies.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import bootstrap_rows, replicate
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Value
from tailmodels.models.joint._candidates import Candidate, both_above
from tailmodels.models.joint._population import Population
from tailmodels.models.joint._regression import conditional_chi

#: The tail model's own bias, for each factor of e by which the level is rarer than its threshold.
#: It is largest for weak tail dependence and for Frank's copula, and no bootstrap shows it.
_BIAS = 0.02
_NORMAL_95 = 1.96


@storable
class Exceedance(NamedTuple):
    """A chance with its 95% interval."""

    estimate: float
    low: float
    high: float


def tail_quantile(values: Floats, picked: bool) -> float | None:
    """The quantile above which the tail is modelled, or None if too few rows lie above it.

    Rows ``picked`` because either value is extreme are all tail, and no copula can stand in.
    """
    n = len(values)
    share, fewest, distinct = (0.3, 9, 5) if picked else (0.2, 40, 10)
    count = int(min(share * n, 6.4 * np.sqrt(n)))  # a longer record affords a higher threshold
    for column in values.T:
        count = min(count, int((column > column.min()).sum()))  # dry days are not extreme
    tops = np.sort(values, axis=0)[-count:].T
    if count < fewest or min(len(np.unique(top)) for top in tops) < distinct:
        return None
    return 1 - count / n


def from_tail(
    values: Floats,
    u: float,
    quantile: float,
    block_length: int,
    population: Population,
    rng: np.random.Generator,
) -> Exceedance:
    """By conditional extremes above ``quantile`` in both directions; below it, by counting."""
    n, level = len(values), 1 - population.of_windows(np.full(2, 1 - u)).mean(keepdims=True)

    def chance(samples: Floats) -> Floats:
        if u >= quantile:
            both = conditional_chi(samples, level, quantile=quantile, population=population)
            return both.mean(axis=(-2, -1))
        above = ranks(samples, "random", np.random.default_rng(0)) > u * (n + 1)
        return above.all(axis=-1).sum(axis=-1) / above[..., 0].sum(axis=-1)

    def draw(count: int, rng: np.random.Generator) -> Floats:
        return chance(values[bootstrap_rows(n, count, block_length, rng)])

    estimate = float(np.clip(chance(values), 0, 1))
    replicates = replicate(draw, int(np.clip(2e6 // n, 50, 200)), values.size, rng, n_jobs=1)
    bias = _BIAS * max(np.log((1 - quantile) / (1 - u)), 0)
    reach = _NORMAL_95 * np.nanstd(_angle(replicates)) + bias
    return Exceedance(estimate, *_chance(_angle(estimate) + np.array([-reach, reach])).tolist())


def from_candidates(candidates: Sequence[Candidate], u: float) -> Exceedance:
    """The weighted mean over fitted copulas. The interval mixes the errors of their parameters."""
    shares = np.array([candidate.weight for candidate in candidates])
    chances = np.array([both_above(candidate.fit, u) for candidate in candidates])
    errors = [_standard_error(candidate, u) for candidate in candidates]
    normal = special.ndtri((np.arange(400) + 0.5) / 400)
    angles = _angle(chances)[:, None] + np.outer(errors, normal)
    mass = np.broadcast_to(shares[:, None], angles.shape)
    low, high = _chance(np.quantile(angles, [0.025, 0.975], weights=mass, method="inverted_cdf"))
    estimate = float(shares @ chances)
    return Exceedance(estimate, min(float(low), estimate), max(float(high), estimate))


def _standard_error(candidate: Candidate, u: float) -> float:
    """That of the angle, from a step of one standard error in each parameter.

    The steps are added, not their squares, which bounds the error at any correlation of theirs.
    """
    centre = _angle(both_above(candidate.fit, u))
    return sum(
        max(float(abs(_angle(both_above(candidate.moved(name, z), u)) - centre)) for z in (-1, 1))
        for name in candidate.errors
    )


def _angle(chance: Value) -> Floats:
    return np.arcsin(np.sqrt(np.clip(chance, 0, 1)))


def _chance(angle: Floats) -> Floats:
    return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2
