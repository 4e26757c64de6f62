"""Empirical chi(u) and chi-bar(u) with bootstrap bands."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.core._resampling import bootstrap_rows, percentile_interval, replicate
from tailmodels.core._types import Floats
from tailmodels.estimators._diagonal import ColesEstimator, LogEstimator
from tailmodels.estimators._interface import estimates_at
from tailmodels.estimators._sample import TailSample
from tailmodels.plotting._dependence import chi_diagram

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_chi(
    ax: Axes,
    measure: str,
    pairs: Floats,
    model: Copula,
    lowest: float = 0.05,
    block_length: int = 1,
) -> None:
    """The data's curve and band from the level ``lowest`` up, with the model's curve."""
    n, estimator = len(pairs), LogEstimator() if measure == "chi" else ColesEstimator()
    fewest = max(2, int(0.01 * (1 - lowest) * n))
    ks = np.unique(np.linspace(fewest, (1 - lowest) * n, 90).astype(int))[::-1]

    def curve(values: Floats) -> Floats:
        return np.clip(estimates_at(estimator, TailSample(values), ks), -2, 1)

    def draw(count: int, rng: np.random.Generator) -> Floats:
        return curve(pairs[bootstrap_rows(n, count, block_length, rng)])

    replicates = replicate(
        draw, 399 if n < 5000 else 99, pairs.size, np.random.default_rng(0), n_jobs=1
    )
    u, name = 1 - ks / n, "95% block-bootstrap band" if block_length > 1 else "95% bootstrap band"
    curves = {"Data": curve(pairs), type(model).__name__: getattr(model, measure)(u)}
    chi_diagram(ax, measure, u, curves, percentile_interval(replicates, 0.95), name)
