"""Uncertainty of spatial curves, from resampling whole blocks of time at all sites together."""

import functools
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from tailmodels.core._caveats import Caveats, note, report
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._resampling import bootstrap_rows, percentile_interval, replicate
from tailmodels.core._settings import check_probability
from tailmodels.core._types import Duration, Floats, Ints
from tailmodels.estimators._base import TailEstimator
from tailmodels.inference import _serial
from tailmodels.models.spatial import _curves, _pairs
from tailmodels.models.spatial._measures import measured
from tailmodels.models.spatial._network import Network
from tailmodels.records._timestep import as_steps

_MOST_VALUES = 1_000_000  # in one replicate; a larger network is represented by some of its sites


class Bands:
    """Replicates of the estimates of a sample of pairs."""

    def __init__(
        self,
        network: Network,
        quantile: float | None,
        n_resamples: int,
        block_length: Duration | None,
        level: float,
    ) -> None:
        check_probability("level", level)
        self.network, self.level = network, level
        estimator, quantile = network.at_level(quantile)
        at = _sample_of_pairs(
            network, 3000 if _pairs.has_fast_path(estimator, network.values) else 150
        )
        at = network.for_curves(at)
        self.pairs = network.pairs.iloc[at]
        sites, ends = np.unique([network.first[at], network.second[at]], return_inverse=True)
        values = network.values[sites]
        length = _block(
            values if estimator.tail == "upper" else -values, network.step, block_length
        )
        self._draw = functools.partial(
            _draw, estimator, quantile, values, ends.reshape(2, -1), length
        )
        self._count, self._size = n_resamples, len(sites) * network.n

    @functools.cached_property
    def replicates(self) -> Floats:
        """One row for each resample, drawn on first use."""
        network = self.network
        return replicate(
            self._draw, self._count, self._size, network.rng(), network.n_jobs, network.progress
        )

    def of_curve(self, estimate: pd.Series, edges: Floats, sectors: int) -> Floats:
        """The limits of each cell's mean, around ``estimate``."""
        means = (
            pd.DataFrame(self.replicates.T)
            .groupby(_curves.cell_of(self.pairs, edges, sectors))
            .mean()
            .reindex(estimate.index)
        )
        changes = means.sub(means.mean(axis=1), axis=0).to_numpy().T
        return (estimate.to_numpy() + percentile_interval(changes, self.level)).T

    def of_range(self, decay: pd.Series) -> Floats:
        """The limits of the decay range."""
        distance = self.pairs["distance_km"].to_numpy()
        logs = np.log(
            [
                _curves.fit_decay(distance, row, decay["near"], decay["far"])[0]
                for row in self.replicates
            ]
        )
        return decay["range_km"] * np.exp(percentile_interval(logs - np.median(logs), self.level))

    def of_anisotropy(self, decay: pd.Series) -> pd.DataFrame:
        """The limits of the anisotropy and the direction, and the p-value of isotropy.

        Least squares is linear in the estimates near its optimum, so no replicate is fitted.
        """
        edge = np.linspace(0, 2 * np.pi, 360)
        if np.isnan(decay["direction"]):
            raise NotApplicableError(
                "The sites are too few, or lie on a line, to show a direction."
            )
        count = len(self.replicates)
        if count < 10:
            raise ValueError("An interval of the anisotropy needs `n_resamples` of at least 10.")
        hotelling = stats.f(2, count - 2, scale=2 * (count - 1) / (count - 2))
        # The test takes one step from the isotropic fit, as a score test does.
        step, spread = self._linearised(
            decay, np.array([np.log(decay["range_km"]), decay["power"], 0, 0])
        )
        score = step @ np.linalg.pinv(spread) @ step
        pairs = self.network.pairs.iloc[
            self.network.for_curves(self.network.some(_curves.DECAY_PAIRS))
        ]
        z = _curves.fit_ellipse(pairs, *decay[["range_km", "power", "near", "far"]])
        sizes, axes = np.linalg.eigh(self._linearised(decay, z)[1] * hotelling.ppf(self.level))
        reach = np.sqrt(np.clip(sizes, 1e-12, 100))
        rim = z[2:, None] + (axes * reach) @ [np.cos(edge), np.sin(edge)]
        directions, ratios = _curves.direction_and_ratio(*rim)
        turns = (directions - decay["direction"] + 90) % 180 - 90
        # Wald's test must agree, or the interval could hold every direction.
        wald = np.sum((z[2:] @ axes / reach) ** 2) * hotelling.ppf(self.level)
        pvalue = hotelling.sf(min(score, wald))
        shown = pvalue < 1 - self.level
        limits = [
            [ratios.min() if shown else 1.0, ratios.max()],
            decay["direction"] + np.array([turns.min(), turns.max()] if shown else [np.nan] * 2),
        ]
        table = pd.DataFrame(limits, ["anisotropy", "direction"], ["low", "high"])
        table.attrs["pvalue"] = float(pvalue)
        return table

    def _linearised(self, decay: pd.Series, z: Floats) -> tuple[Floats, Floats]:
        """The ellipse's step from z towards the estimates, and its covariance."""
        near, far = decay[["near", "far"]]
        curve = functools.partial(_curves.ellipse_decay, pairs=self.pairs, near=near, far=far)
        weights = np.linalg.pinv(optimize.approx_fprime(z, curve, 1e-6))[2:]
        changes = np.nan_to_num(self.replicates - pd.DataFrame(self.replicates).mean().to_numpy())
        return weights @ (self.pairs["estimate"].to_numpy() - curve(z)), np.cov(weights @ changes.T)


def curve_of(
    network: Network,
    measure: str = "estimate",
    *,
    bins: Any = 12,
    sectors: int = 1,
    quantile: float | None = None,
    n_resamples: int = 0,
    block_length: Duration | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """The dependence in bins of distance, with a band if there are resamples."""
    pairs = measured(network, measure, quantile)
    if not n_resamples:
        return _curves.curve(pairs, bins, sectors)
    if measure != "estimate":
        raise ValueError('Bands exist only for measure="estimate".')
    bands = Bands(network, quantile, n_resamples, block_length, level)
    curve = _curves.curve(pairs, bins, sectors, bands)
    report(band_caveats(curve))
    return curve


def band_caveats(curve: pd.DataFrame) -> Caveats:
    """A note if a curve's band has holes."""
    if "low" in curve and curve["low"].isna().any():
        text = "Some bins hold none of the pairs that were resampled, so they have no band."
        yield note(f"{text} Use fewer `bins`.", "skipped")


def _block(values: Floats, step_days: float | None, given: Duration | None) -> int:
    """The steps in a block. By default it follows the memory of how many sites are high."""
    if given is None:
        high = values > np.nanquantile(values, 0.9, axis=1, keepdims=True)
        return _serial.block_length(high.mean(axis=0)[:, None])
    if step_days is None and not isinstance(given, int | np.integer):
        raise ValueError("`block_length` as a duration needs values that are indexed by date.")
    return as_steps("block_length", given, step_days or 1.0)


def _sample_of_pairs(network: Network, count: int) -> Ints:
    rng, sites = network.rng(), max(_MOST_VALUES // network.n, 30)
    chosen = rng.permutation(len(network.sites)) < sites
    defined = network.pairs["estimate"].notna().to_numpy()
    at = np.flatnonzero(chosen[network.first] & chosen[network.second] & defined)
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
