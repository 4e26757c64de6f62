"""The law of the tail-class statistic under a reference family, given Spearman's rho.

Families are simulated at fixed values of tau with fixed seeds, so a calibration is a constant of
the method. It is computed where it is needed, and reused for samples with the same size and ties.
"""

import bisect
import functools
import hashlib
from typing import Any

import attrs
import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import nearest_member, sample_given, with_tau
from tailmodels.core._ranks import arranged_like, correlation
from tailmodels.core._resampling import replicate
from tailmodels.core._types import Floats
from tailmodels.dependence_tests._ties import tied_samples

_TAUS = np.tanh(np.arange(-60, 93) * 0.025 + 0.0125)  # -0.90 to 0.98
_NEIGHBOURS = 5


def features(u: Floats, share: float, root: int = 2) -> Floats:
    """Spearman's rho, on Fisher's scale, and how closely the extremes agree."""
    z = -np.log1p(-u)
    count = max(int(share * u.shape[-2]), 3)
    largest = z.max(axis=-1)
    cut = np.partition(largest, -count, axis=-1)[..., -count, None]
    gap = np.mean(_gaps(z, root), axis=-1, where=largest >= cut)
    rho = np.clip(correlation(u[..., 0], u[..., 1]), -1 + 1e-12, 1 - 1e-12)
    return np.stack([np.arctanh(rho), -np.log(gap + 1e-3)], axis=-1)


def influence(u: Floats, share: float, root: int) -> Floats:
    """Each row's part in the statistic of ``features``, less its part in rho; up to a factor."""
    n, z = len(u), -np.log1p(-u)
    largest, gaps = z.max(axis=1), _gaps(z, root)
    cut = np.sort(largest)[-max(int(share * n), 3)]
    # A row that joins the extremes pushes out one on their boundary.
    displaced = gaps[np.argsort(abs(largest - cut), kind="stable")[: max(n // 10, 5)]].mean()

    def term(scores: Floats) -> Floats:
        return (_gaps(scores, root) - displaced) * (scores.max(axis=1) >= cut)

    step = 0.5 * gaps[largest >= cut].mean() ** root + 1e-9
    parts = np.column_stack([term(z), (u - 0.5).prod(axis=1)])
    for j, shift in enumerate(step * np.eye(2)):  # a row also moves the ranks of those above it
        slope = (term(z + shift) - term(z - shift)) / (2 * step * (1 - u[:, j]))
        order = np.argsort(-u[:, j])
        totals = np.cumsum(np.column_stack([slope, u[:, 1 - j] - 0.5])[order], axis=0)
        parts += totals[np.searchsorted(-u[order, j], -u[:, j], "right") - 1] / n
    own, through_rho = (parts - parts.mean(axis=0)).T
    return own - own @ through_rho / (through_rho @ through_rho) * through_rho


def _gaps(z: Floats, root: int) -> Floats:
    return abs(z[..., 0] - z[..., 1]) ** (1 / root)


@attrs.frozen
class Calibration:
    """One family's simulations for one sample size and pattern of ties."""

    key: tuple[Any, ...]
    share: float
    root: int
    #: The share of the family's draws that is kept: those whose first variable is largest.
    kept: float
    family: Copula = attrs.field(eq=False)
    ordered: Floats = attrs.field(eq=False)
    n_jobs: int | None = attrs.field(eq=False)
    progress: bool = attrs.field(eq=False)

    @classmethod
    def of(
        cls,
        family: Copula,
        ordered: Floats,
        share: float,
        root: int,
        kept: float,
        n_jobs: int | None,
        progress: bool,
    ) -> "Calibration":
        """The calibration for samples whose sorted pseudo-observations are ``ordered``."""
        key = type(family), repr(family), hashlib.sha256(ordered.tobytes()).digest()
        return cls(key, share, root, kept, family, ordered, n_jobs, progress)

    def statistics_at(self, rho: float, n_resamples: int) -> Floats | None:
        """Draws of the statistic given this rho, or None if the family cannot produce it."""
        nodes, pilot = _reachable(self), 1 + 4000 // len(self.ordered)
        at = bisect.bisect(nodes, rho, key=lambda node: _simulate(self, node, pilot)[:, 0].mean())
        first = max(min(at - _NEIGHBOURS // 2, len(nodes) - _NEIGHBOURS), 0)
        each = -(-n_resamples // _NEIGHBOURS)
        draws = [_simulate(self, node, each) for node in nodes[first : first + _NEIGHBOURS]]
        rhos, statistics = np.concatenate(draws).T
        if not rhos.min() <= rho <= rhos.max() or np.ptp(rhos) == 0:
            return None
        slope = np.cov(rhos, statistics)[0, 1] / rhos.var(ddof=1)
        return statistics + slope * (rho - rhos)


@functools.lru_cache(maxsize=64)
def _reachable(calibration: Calibration) -> range:
    """The nodes whose tau the family can have."""
    low, high = (nearest_member(calibration.family, tau).kendall_tau() for tau in _TAUS[[0, -1]])
    return range(int(np.searchsorted(_TAUS, low - 1e-9)), int(np.searchsorted(_TAUS, high + 1e-9)))


@functools.lru_cache(maxsize=4096)
def _simulate(calibration: Calibration, node: int, count: int) -> Floats:
    member = with_tau(calibration.family, float(_TAUS[node]))
    draw = functools.partial(_draw, member, calibration)
    rng, size = np.random.default_rng([node, count]), calibration.ordered.size
    return replicate(draw, count, size, rng, calibration.n_jobs, calibration.progress)


def _draw(member: Copula, of: Calibration, count: int, rng: np.random.Generator) -> Floats:
    if of.kept == 1:
        return features(tied_samples(member, of.ordered, count, rng), of.share, of.root)
    n = count * len(of.ordered)
    draws = sample_given(member, {0: 1 - of.kept * (1 - rng.random(n))}, n, rng)
    return features(arranged_like(draws.reshape(count, -1, 2), of.ordered), of.share, of.root)
