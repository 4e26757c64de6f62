"""What models and studies may ask of an estimator, beyond its public methods."""

from collections.abc import Sequence

import numpy as np

from tailmodels.core._resampling import percentile_interval
from tailmodels.core._types import Data, Floats, Ints, Value
from tailmodels.estimators._base import Interval, TailEstimator, bootstrap, interval_caveats
from tailmodels.estimators._sample import TailSample


def estimated(estimator: TailEstimator, X: Data) -> TailEstimator:
    """A copy with ``estimate_``, ``k_`` and ``path_``, for which no check has run."""
    other = estimator.clone()
    with other.fitting():
        other._set_estimate(X)
        other._require_defined()
    return other


def exceedance_count(estimator: TailEstimator, n: Value) -> Value:
    """The k for samples of each size in ``n``, or None unless counts alone fix the estimate."""
    return estimator._exceedance_count(n)


def uses_counts(estimator: TailEstimator) -> bool:
    """Whether ``from_counts`` gives the estimate."""
    return exceedance_count(estimator, np.array([100])) is not None


def from_counts(
    estimator: TailEstimator, joint: Value, first: Value, second: Value, k: Value, n: Value
) -> Value:
    """The estimate from the numbers of joint exceedances and of each column's own."""
    return estimator._from_counts(joint, first, second, k, n)


def distance_scores(estimator: TailEstimator, u: Floats) -> Floats | None:
    """Scores whose mean absolute difference between two columns fixes the estimate, or None."""
    return estimator._distance_scores(u)


def uses_distances(estimator: TailEstimator) -> bool:
    """Whether ``from_distance`` gives the estimate."""
    return distance_scores(estimator, np.array([0.5])) is not None


def from_distance(estimator: TailEstimator, mean_distance: Floats) -> Floats:
    """The estimate from the mean absolute difference of the ``distance_scores``."""
    return estimator._from_distance(mean_distance)


def estimates_at(estimator: TailEstimator, sample: TailSample, ks: Ints) -> Floats:
    """The estimate at each k. The estimator need not be fitted."""
    return estimator._estimates(sample, ks)


def estimates_of_stack(fitted: TailEstimator, stack: TailSample) -> Value:
    """The estimate of each sample in a stack, at the k of a fitted estimator that broadcasts."""
    return fitted._point_estimate(stack)


def range_note(fitted: TailEstimator) -> str:
    """A few words if the estimate lies outside its measure's range, and else none."""
    return fitted._range_note()


def shared_intervals(
    fitted: Sequence[TailEstimator],
    n_resamples: int,
    block_length: int,
    rng: np.random.Generator,
    n_jobs: int | None = None,
    progress: bool = False,
) -> list[tuple[Interval, bool]]:
    """95% intervals from one bootstrap of the rows that all were fitted to, and which are rough."""
    replicates = bootstrap(fitted, n_resamples, block_length, rng, n_jobs, progress)
    limits = percentile_interval(replicates, 0.95).T.tolist()
    return [
        (Interval(*ends), any(interval_caveats(fit, column, 0.95)))
        for fit, column, ends in zip(fitted, replicates.T, limits, strict=True)
    ]


def require_few_ties(estimator: TailEstimator, values: Floats) -> None:
    """Refuse a variable that is mostly one value, for an estimator of distances between ranks."""
    if uses_distances(estimator):
        estimator._require_few_ties(values[~np.isnan(values), None])
