"""Resampling for tied data, in which each replicate has the data's ties (Kojadinovic 2017)."""

import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._counting import count_below
from tailmodels.copulas.families._gumbel import GumbelCopula
from tailmodels.core._ranks import arranged_like, correlation, tie_probability
from tailmodels.core._types import Floats, Ints


def ties_matter(u: Floats) -> bool:
    """Whether ties would move a rank statistic by more than about a tenth of its noise."""
    return bool(tie_probability(u).max() * np.sqrt(len(u)) > 0.02)


def whole_ranks(u: Floats) -> Ints:
    """Pseudo-observations as whole ranks, with tied values at the top of their range."""
    n, dim = u.shape[-2:]
    first = np.sort(u.reshape(-1, n, dim)[0], axis=0)  # a stack shares its ties
    if (np.rint(first * (n + 1)) == np.arange(1, n + 1)[:, None]).all():
        return np.rint(u * (n + 1)).astype(np.intp)
    return np.stack([np.searchsorted(first[:, j], u[..., j], "right") for j in range(dim)], axis=-1)


def empirical_copula(u: Floats) -> Floats:
    """The share of the sample at or below each of its points."""
    rank = whole_ranks(u)
    return count_below(rank, rank) / u.shape[-2]


def tied_samples(copula: Copula, u: Floats, count: int, rng: np.random.Generator) -> Floats:
    """A stack of the copula's samples, with the size and the ties of ``u``."""
    draws = copula.sample(count * len(u), rng).reshape(count, *u.shape)
    return arranged_like(draws, np.sort(u, axis=0))


def gumbel_like(u: Floats, rng: np.random.Generator) -> GumbelCopula:
    """The Gumbel copula whose samples, once tied like ``u``, have its rank correlation.

    It stands for all extreme-value copulas, which differ little at a given strength.
    """
    target, seed, low, high = correlation(*u.T), rng.integers(2**63), 0.0, 0.99
    for _ in range(9):
        tau = (low + high) / 2
        stack = tied_samples(
            GumbelCopula.from_tau(tau), u, 1 + 5000 // len(u), np.random.default_rng(seed)
        )
        too_weak = correlation(stack[..., 0], stack[..., 1]).mean() < target
        low, high = (tau, high) if too_weak else (low, tau)
    return GumbelCopula.from_tau((low + high) / 2)
