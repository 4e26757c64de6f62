"""Uncertainty of spatial curves, from resampling whole blocks of time at all sites together."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import caveat
from tailmodels.core._resampling import bootstrap_rows, percentile_interval, replicate
from tailmodels.core._settings import check_probability
from tailmodels.core._types import Floats, Ints
from tailmodels.estimators._base import TailEstimator
from tailmodels.models.spatial import _curves, _pairs

_MOST_VALUES = 1_000_000  # in one replicate; a larger network is represented by some of its sites


class Bands:
    """Replicates of the estimates of a sample of pairs."""

    def __init__(
        self,
        model: Any,
        quantile: float | None,
        n_resamples: int,
        block_length: int | None,
        level: float,
    ) -> None:
        model.require_fit()
        check_probability("level", level)
        self.model, self.level = model, level
        estimator, quantile = model._at_level(quantile)
        at = _sample_of_pairs(
            model, 3000 if _pairs.has_fast_path(estimator, model._values) else 150
        )
        self.pairs = model.pairs_.iloc[at]
        sites, ends = np.unique([model._first[at], model._second[at]], return_inverse=True)
        length = max(round(model.n_ ** (1 / 3)), 1) if block_length is None else block_length
        self._draw = functools.partial(
            _draw, estimator, quantile, model._values[sites], ends.reshape(2, -1), length
        )
        self._count, self._size = n_resamples, len(sites) * model.n_

    @functools.cached_property
    def replicates(self) -> Floats:
        """One row for each resample, drawn on first use."""
        model = self.model
        return replicate(
            self._draw, self._count, self._size, model._rng(), model.n_jobs, model.progress
        )

    def of_curve(self, estimate: pd.Series, edges: Floats, sectors: int) -> Floats:
        """The limits of each cell's mean, around ``estimate``."""
        means = (
            pd.DataFrame(self.replicates.T)
            .groupby(_curves.cell_of(self.pairs, edges, sectors))
            .mean()
            .reindex(estimate.index)
        )
        if means.isna().all(axis=1).any():
            caveat(
                "Some bins hold none of the pairs that were resampled, so they have no "
                "band. Use fewer `bins`."
            )
        changes = means.sub(means.mean(axis=1), axis=0).to_numpy().T
        return (estimate.to_numpy() + percentile_interval(changes, self.level)).T

    def of_range(self) -> Floats:
        """The limits of the decay range."""
        decay, distance = self.model.decay_, self.pairs["distance_km"].to_numpy()
        logs = np.log(
            [
                _curves.fit_decay(distance, row, decay["near"], decay["far"])[0]
                for row in self.replicates
            ]
        )
        return decay["range_km"] * np.exp(percentile_interval(logs - np.median(logs), self.level))


def _sample_of_pairs(model: Any, count: int) -> Ints:
    rng, sites = model._rng(), max(_MOST_VALUES // model.n_, 30)
    chosen = rng.permutation(len(model.sites_)) < sites
    defined = model.pairs_["estimate"].notna().to_numpy()
    at = np.flatnonzero(chosen[model._first] & chosen[model._second] & defined)
    if len(at) < sites / 2:  # pairs so sparse that few sites share any
        at, count = np.flatnonzero(defined), min(count, sites)
    return np.sort(rng.choice(at, min(count, len(at)), replace=False))


def _draw(
    estimator: TailEstimator,
    quantile: float | None,
    values: Floats,
    ends: Ints,
    length: int,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    resamples = bootstrap_rows(values.shape[1], count, length, rng)
    return np.array(
        [
            _pairs.estimate_pairs(
                estimator, values.take(rows, axis=1), ends[0], ends[1], quantile, n_jobs=1
            )[1]
            for rows in resamples
        ]
    )
