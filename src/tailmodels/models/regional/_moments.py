"""L-moment ratios of samples and of laws, and the laws that have given ones."""

import functools

import numpy as np
from scipy import special, stats

from tailmodels.core._types import Floats, Value
from tailmodels.margins._batch import by_size, in_order
from tailmodels.margins._fitting import l_moments
from tailmodels.numerics._quadrature import tanh_sinh_rule
from tailmodels.numerics._roots import solve_increasing

#: The quantile functions of Hosking and Wallis's five laws, with the range of each one's shape.
_LAWS = {
    "glo": (lambda q, k: _kappa(q, k, -1.0), 0.8),
    "gev": (lambda q, k: _kappa(q, k, 0.0), 0.8),
    "gno": (lambda q, k: -special.boxcox(np.exp(-special.ndtri(q)), k), 2.0),
    "pe3": (lambda q, k: stats.pearson3.ppf(q, -k), 5.0),
    "gpa": (lambda q, k: _kappa(q, k, 1.0), 0.8),
}


def sample_ratios(values: Floats) -> Floats:
    """The mean, L-CV, L-skewness and L-kurtosis of each row, as columns. NaN marks a gap."""
    found = np.full((len(values), 4), np.nan)
    for rows in by_size(values, 2**17):
        x = in_order(values[rows])
        found[rows] = _ratios(np.stack(l_moments(x, 4), axis=-1))
        found[rows, x.shape[1] :] = np.nan
    return found


def above_own_datums(values: Floats) -> Floats:
    """Each row's heights over its least value, whose ratios are finite wherever the datum lay."""
    return values - np.fmin.reduce(values, axis=1, keepdims=True)


@functools.cache
def rule(size: int) -> tuple[Floats, Floats]:
    """Chances, and the weights by which the quantiles at those give the first four L-moments."""
    q, weights = (part[size // 8 :] for part in tanh_sinh_rule(size))
    polynomials = np.array([special.eval_sh_legendre(r, q) for r in range(4)]) * weights
    polynomials[0] /= polynomials[0].sum()
    # So that a shift of the law moves its mean alone.
    polynomials[1:] -= polynomials[1:].sum(axis=1, keepdims=True) * polynomials[0]
    return q, polynomials.T


def law_ratios(quantiles: Floats, size: int) -> Floats:
    """The same four numbers of laws, from their quantiles at the chances of ``rule(size)``."""
    return _ratios(quantiles @ rule(size)[1])


@functools.cache
def curves() -> dict[str, Floats]:
    """For each of the five laws, its L-kurtosis against its rising L-skewness, as two rows."""
    found = {}
    for name, (ppf, reach) in _LAWS.items():
        shapes = np.sinh(np.linspace(np.arcsinh(4 * reach), -np.arcsinh(reach), 200))
        shapes = shapes[(shapes < reach) | (name in ("gev", "gpa"))]
        found[name] = law_ratios(ppf(rule(81)[0], shapes[:, None]), 81)[:, 2:].T
    return found


def kappa_sample(ratios: Floats, q: Floats) -> Floats:
    """Quantiles of the kappa law with this mean and these ratios (Hosking 1994).

    Above the generalised logistic's L-kurtosis there is none, and that law stands in.
    """

    def gap(k: Value, h: Value, order: int) -> Floats:
        return ratios[order] - law_ratios(_kappa(rule(81)[0], k, h), 81)[..., order]

    def matching(h: Value) -> float:
        return float(solve_increasing(lambda k: gap(k[:, None], h, 2), -0.95, 3.0, tolerance=1e-8))

    kurtosis_gap = np.vectorize(lambda h: gap(matching(h), h, 3))
    h = float(solve_increasing(kurtosis_gap, -1.0, 2.0, tolerance=1e-6))
    k = matching(h)
    mean, cv = law_ratios(_kappa(rule(81)[0], k, h), 81)[:2]
    return ratios[0] * (1 + ratios[1] * (_kappa(q, k, h) - mean) / (mean * cv))


def _kappa(q: Floats, k: Value, h: Value) -> Floats:
    return -special.boxcox(-special.boxcox(q, h), k)


def _ratios(moments: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return moments / np.concatenate(
            [np.ones_like(moments[..., :1]), moments[..., [0, 1, 1]]], -1
        )
