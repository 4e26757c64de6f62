"""The values at the sites of a network, and the pairs on which an estimator is run."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import listing
from tailmodels.core._settings import check_probability
from tailmodels.core._types import Bools, Floats, Ints
from tailmodels.estimators._base import TailEstimator
from tailmodels.models._geometry import Geometry
from tailmodels.models.spatial import _pairs

#: The share of the usual time steps below which a pair is too noisy to count in a curve.
_SHORTEST = 0.1


@attrs.frozen(eq=False, kw_only=True)
class Network:
    """What the curves, bands, tests and plots of a spatial analysis are computed from."""

    #: One row a site, and one column a time step.
    values: Floats
    unit: str | None
    #: In days, if the values have dates.
    step: float | None
    sites: pd.DataFrame
    #: Which sites have the same values as an earlier one.
    repeated: Bools
    geometry: Geometry
    #: The positions of the two sites of each pair, and the table of their estimates.
    first: Ints
    second: Ints
    pairs: pd.DataFrame
    estimator: TailEstimator
    quantile: float | None
    seed: int
    n_jobs: int | None
    progress: bool

    @property
    def n(self) -> int:
        """The number of time steps."""
        return self.values.shape[1]

    def rng(self) -> np.random.Generator:
        """A generator that starts from the same seed each time."""
        return np.random.default_rng(self.seed)

    def estimate(
        self, first: Ints, second: Ints, estimator: TailEstimator, quantile: float | None
    ) -> pd.DataFrame:
        """The table of these pairs, with their distances and estimates."""
        n, estimate = _pairs.estimate_pairs(
            estimator, self.values, first, second, quantile, self.n_jobs, self.progress
        )
        distance, bearing = np.empty((2, len(first)))
        for start in range(0, len(first), 2**15):
            part = slice(start, start + 2**15)
            distance[part] = self.geometry.distance(first[part], second[part])
            bearing[part] = self.geometry.bearing(first[part], second[part])
        sites = {"site_1": self.sites.index.take(first), "site_2": self.sites.index.take(second)}
        columns = {"distance_km": distance, "bearing": bearing, "n": n, "estimate": estimate}
        return pd.DataFrame(sites | columns, copy=False)

    def usual_resamples(self) -> int:
        """For the bands of the summary and the plot: none where they are slow or unreliable."""
        return 79 * (_pairs.has_fast_path(self.estimator, self.values) and self.n >= 20)

    def some(self, count: int | None) -> Ints:
        """The positions of all pairs, or of a fixed random sample of them."""
        total = len(self.first)
        if count is None or total <= count:
            return np.arange(total)
        return np.sort(self.rng().choice(total, count, replace=False))

    def for_curves(self, at: Ints) -> Ints:
        """Those of these pairs that hold no repeated site, and are not unusually short."""
        n = self.pairs["n"].to_numpy()
        if self.repeated.any():
            own = ~(self.repeated[self.first[at]] | self.repeated[self.second[at]])
            at = at[own] if own.any() else at
        if n.min() >= _SHORTEST * n.max():
            return at
        return at[n[at] >= _SHORTEST * np.quantile(n, 0.75)]

    def at_level(self, quantile: float | None) -> tuple[TailEstimator, float | None]:
        """The estimator and quantile that estimate at another level."""
        estimator = self.estimator
        if quantile is None:
            return estimator, self.quantile
        check_probability("quantile", quantile)
        if estimator.traits.has_k:
            return estimator.clone(k=None), quantile
        if "quantile" not in estimator.get_params():
            raise ValueError(
                f"{type(estimator).__name__} uses all the data, so it has no `quantile`."
            )
        return estimator.clone(quantile=quantile), None

    def central_site(self) -> int:
        """The position of the site nearest to the middle, of those whose values vary."""
        points, varies = self.geometry.points, _pairs.varies(self.values)
        return int(
            np.argmin(
                np.where(varies, np.linalg.norm(points - points.mean(axis=0), axis=1), np.inf)
            )
        )

    def named(self, at: Any) -> str:
        """The sites at these positions. The cells of a grid get their coordinates too."""
        sites = self.sites.iloc[at]
        if not isinstance(self.sites.index, pd.RangeIndex):
            return listing(sites.index)
        first, second = sites.columns
        return listing(f"{j} ({first} {a:.5g}, {second} {b:.5g})" for j, a, b in sites.itertuples())

    def most_often(self, *members: Ints) -> str:
        """A sentence on the sites that belong to the most of some pairs or triples."""
        counts = np.bincount(np.concatenate(members))
        order = np.argsort(-counts, kind="stable")[: np.count_nonzero(2 * counts > counts.max())]
        return f"Most concern {self.named(order)}."
