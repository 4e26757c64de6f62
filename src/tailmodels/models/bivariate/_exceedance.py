"""How often one variable is extreme when the other is, whichever class the tail is in.

Errors are taken as normal on the scale arcsin(sqrt(chance)), where their size hardly varies.
"""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import fitted_uniforms
from tailmodels.core._caveats import listening
from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import bootstrap_rows, replicate
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Value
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
    values: Floats, u: float, quantile: float, block_length: int, rng: np.random.Generator
) -> Exceedance:
    """By conditional extremes above ``quantile`` in both directions; below it, by counting."""
    n = len(values)

    def chance(samples: Floats) -> Floats:
        if u >= quantile:
            return conditional_chi(samples, np.array([u]), quantile=quantile).mean(axis=(-2, -1))
        above = ranks(samples, "random", np.random.default_rng(0)) > u * (n + 1)
        return above.all(axis=-1).sum(axis=-1) / above[..., 0].sum(axis=-1)

    def draw(count: int, rng: np.random.Generator) -> Floats:
        return chance(values[bootstrap_rows(n, count, block_length, rng)])

    estimate = float(np.clip(chance(values), 0, 1))
    replicates = replicate(draw, int(np.clip(2e6 // n, 50, 200)), values.size, rng, n_jobs=1)
    bias = _BIAS * max(np.log((1 - quantile) / (1 - u)), 0)
    reach = _NORMAL_95 * np.nanstd(_angle(replicates)) + bias
    return Exceedance(estimate, *_chance(_angle(estimate) + np.array([-reach, reach])).tolist())


def weights(candidates: Sequence[Copula], inflation: float = 1.0) -> Floats:
    """The square roots of Akaike's weights, as shares. ``inflation`` is the cost of serial rows.

    The likelihood judges the middle of the sample, so it gets only half its say about the tail.
    """
    return special.softmax(-np.array([fit.aic_ for fit in candidates]) / (4 * inflation))


def from_candidates(candidates: Sequence[Copula], u: float, inflation: float = 1.0) -> Exceedance:
    """The weighted mean over fitted copulas. The interval mixes the errors of their parameters."""
    shares = weights(candidates, inflation)
    chances = np.array([both_above(fit, u) for fit in candidates])
    errors = [
        _standard_error(fit, u) * np.sqrt(inflation) if share > 0.002 else 0.0
        for fit, share in zip(candidates, shares, strict=True)
    ]
    normal = special.ndtri((np.arange(400) + 0.5) / 400)
    angles = _angle(chances)[:, None] + np.outer(errors, normal)
    mass = np.broadcast_to(shares[:, None], angles.shape)
    low, high = _chance(np.quantile(angles, [0.025, 0.975], weights=mass, method="inverted_cdf"))
    estimate = float(shares @ chances)
    return Exceedance(estimate, min(float(low), estimate), max(float(high), estimate))


def both_above(copula: Copula, u: float) -> float:
    """P(V > u | U > u)."""
    return float(copula.survival([u, u])) / (1 - u)


def _parameter_errors(fit: Copula) -> dict[str, float]:
    """The standard errors of a fit's parameters, where it has any."""
    with listening(muffle=True):
        if fit.method == "censored":  # its jackknife is slow, and ties hardly change the result
            fit = fit.clone(method="mpl").fit(fitted_uniforms(fit))
        return {name: error for name, error in fit.stderr_.items() if np.isfinite(error).all()}


def _standard_error(fit: Copula, u: float) -> float:
    """That of the angle, from a step of one standard error in each parameter.

    The steps are added, not their squares, which bounds the error at any correlation of theirs.
    """
    centre, total = _angle(both_above(fit, u)), 0.0
    for name, error in _parameter_errors(fit).items():
        moved = [0.0]
        for step in (-error, error):
            with contextlib.suppress(ValueError):  # a step beyond the parameter's domain
                member = fit.with_params(**fit.params | {name: fit.params[name] + step})
                moved.append(abs(_angle(both_above(member, u)) - centre))
        total += max(moved)
    return float(total)


def _angle(chance: Value) -> Floats:
    return np.arcsin(np.sqrt(np.clip(chance, 0, 1)))


def _chance(angle: Floats) -> Floats:
    return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2
