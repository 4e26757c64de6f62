"""The checks of an estimator."""

import numpy as np

from tailmodels.copulas import GumbelCopula
from tailmodels.core._errors import DataError
from tailmodels.core._types import Data
from tailmodels.estimators import TailEstimator
from tailmodels.testing._common import check_rules, checking, close, require


def check_estimator(estimator: TailEstimator, X: Data = None) -> None:
    """Check an estimator on data, by default a sample of a Gumbel copula.

    Its estimate must be finite, lie on its path, mirror in the lower tail, and, for chi, chi-bar
    and eta, depend on ranks alone and tell dependence from independence.

    Parameters
    ----------
    estimator : TailEstimator
        The estimator, unfitted.
    X : array_like, optional
        Data that suit it.
    """
    rng = np.random.default_rng(0)
    on_series = estimator.measure == "extremal_index"
    data = (
        -np.log1p(-GumbelCopula(3.0).sample(600, rng)) if X is None else np.asarray(X, dtype=float)
    )
    data = data[:, 0] if on_series and X is None else data
    with checking(estimator):
        upper = estimator.clone(tail="upper", random_state=0)
        fit = upper.clone().fit(data)
        require(np.isfinite(fit.estimate_), "the estimate is finite")
        if fit.traits.has_k and fit.k != "plateau":
            require(
                close(fit.path_[fit.k_], fit.estimate_, 1e-9),
                "the path passes through the estimate",
            )
        low, high = fit.confidence_interval(n_resamples=39)
        require(low <= high, "the bootstrap gives an interval")
        if estimator.measure in ("chi", "chi_bar", "eta") and X is None:
            require(
                close(upper.clone().fit(data**3 + 5).estimate_, fit.estimate_, 1e-6),
                "the estimate depends on ranks alone",
            )
            shuffled = upper.clone().fit(rng.permutation(data))
            require(
                close(shuffled.estimate_, fit.estimate_, 1e-6) or hasattr(fit, "block_size"),
                "the order of the rows does not matter",
            )
            require(
                estimator.measure != "chi" or -0.2 <= fit.estimate_ <= 1.2,
                "an estimate of chi lies near [0, 1]",
            )
            require(
                _tells_dependence(upper, rng),
                "the estimate is higher for dependent tails than for independent ones",
            )
        if not on_series and not hasattr(estimator, "copula"):
            mirrored = upper.clone(tail="lower").fit(-data)
            require(
                close(mirrored.estimate_, fit.estimate_, 1e-9), "the lower tail mirrors the upper"
            )
        check_rules(upper, data)


def _tells_dependence(estimator: TailEstimator, rng: np.random.Generator) -> bool:
    means = []
    for theta in (4.0, 1.0):
        estimates = []
        for _ in range(7):
            try:
                estimates.append(
                    estimator.clone().fit(GumbelCopula(theta).sample(1000, rng)).estimate_
                )
            except DataError:
                continue
        means.append(np.median(estimates) if estimates else -np.inf)
    return bool(means[0] >= means[1] if hasattr(estimator, "copula") else means[0] > means[1])
