"""Checks for new subclasses. Each raises ``AssertionError`` naming the property that fails."""

import copy
import itertools
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import stats

from tailmodels.copulas import ArchimedeanCopula, Copula, ExtremeValueCopula, GumbelCopula
from tailmodels.copulas._measures import pair
from tailmodels.core._caveats import listening
from tailmodels.core._errors import DataError
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats
from tailmodels.dependence_tests import DependenceTest
from tailmodels.estimators import TailEstimator
from tailmodels.margins import Margin

__all__ = ["check_copula", "check_estimator", "check_margin", "check_test"]

_DRAWS = 20_000
_LEVELS = np.array([0.02, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.95, 0.98])


def check_copula(copula: Copula) -> None:
    """Check a copula whose parameters are all known.

    Its formula must be valid; its cdf, survival function, density, conditional law, sampler and
    measures must describe one law; and it must fit, clone and pickle.

    Examples
    --------
    >>> check_copula(GumbelCopula(2.0))
    """
    params, dim = copula._values(), copula._dim
    with _checking(copula):
        if isinstance(copula, ArchimedeanCopula):
            _check_generator(copula, params)
        if isinstance(copula, ExtremeValueCopula):
            _check_pickands(copula, params)
        try:
            copula.logpdf(np.full(dim, 0.5))
            smooth = True
        except NotImplementedError:
            smooth = False
        if smooth:
            _check_cdf(copula, params)
            _check_density(copula, params)
        sample = copula.sample(_DRAWS, random_state=0)
        _check_sampler(copula, sample, slack=0.0 if smooth else 0.02)
        _check_rules(_unknown(copula), sample[:300])


def check_margin(margin: Margin) -> None:
    """Check a margin whose parameters are all known.

    Its cdf, survival function, quantiles, density and sampler must describe one law, and it must
    fit, clone and pickle.
    """
    margin._values()
    with _checking(margin):
        x = margin.ppf(_LEVELS)
        _require(
            np.all(np.diff(x) > 0) and _close(margin.cdf(x), _LEVELS, 1e-7),
            "the cdf rises from 0 to 1, and ppf inverts it",
        )
        levels = margin.cdf(np.linspace(2 * x[0] - x[-1], 2 * x[-1] - x[0], 500))
        _require(np.diff(levels).min() > -1e-12, "the cdf never falls")
        _require(_close(margin.sf(x), 1 - _LEVELS, 1e-7), "sf is 1 - cdf")
        _require(_close(margin.cdf(margin.isf(1 - _LEVELS)), _LEVELS, 1e-7), "isf inverts sf")
        points = margin.ppf(_LEVELS[:-1] + 0.00123)
        step = 1e-6 * np.diff(x)
        slope = (margin.cdf(points + step) - margin.cdf(points - step)) / (2 * step)
        _require(_close(margin.pdf(points) / slope, 1, 1e-3), "the density matches the cdf")
        sample = margin.sample(_DRAWS, random_state=0)
        _require(
            np.array_equal(sample, margin.sample(_DRAWS, random_state=0)),
            "a seed repeats the sample",
        )
        _require(
            _agrees((sample[:, None] <= x).mean(axis=0), _LEVELS),
            "the sampler draws the law of the cdf",
        )
        _check_rules(_unknown(margin), sample[:300])


def check_estimator(estimator: TailEstimator, X: Data = None) -> None:
    """Check an estimator on data, by default a sample of a Gumbel copula.

    Its estimate must be finite, lie on its path, mirror in the lower tail, and, for chi, chi-bar
    and eta, depend on ranks alone and tell dependence from independence.
    """
    rng = np.random.default_rng(0)
    on_series = estimator.measure == "extremal_index"
    data = (
        -np.log1p(-GumbelCopula(3.0).sample(600, rng)) if X is None else np.asarray(X, dtype=float)
    )
    data = data[:, 0] if on_series and X is None else data
    with _checking(estimator):
        upper = estimator._clone(tail="upper", random_state=0)
        fit = upper._clone().fit(data)
        _require(np.isfinite(fit.estimate_), "the estimate is finite")
        if fit._has_k and fit.k != "plateau":
            _require(
                _close(fit.path_[fit.k_], fit.estimate_, 1e-9),
                "the path passes through the estimate",
            )
        low, high = fit.confidence_interval(n_resamples=39)
        _require(low <= high, "the bootstrap gives an interval")
        if estimator.measure in ("chi", "chi_bar", "eta") and X is None:
            _require(
                _close(upper._clone().fit(data**3 + 5).estimate_, fit.estimate_, 1e-6),
                "the estimate depends on ranks alone",
            )
            shuffled = upper._clone().fit(rng.permutation(data))
            _require(
                _close(shuffled.estimate_, fit.estimate_, 1e-6) or hasattr(fit, "block_size"),
                "the order of the rows does not matter",
            )
            _require(
                estimator.measure != "chi" or -0.2 <= fit.estimate_ <= 1.2,
                "an estimate of chi lies near [0, 1]",
            )
            _require(
                _tells_dependence(upper, rng),
                "the estimate is higher for dependent tails than for independent ones",
            )
        if not on_series and not hasattr(estimator, "copula"):
            mirrored = upper._clone(tail="lower").fit(-data)
            _require(
                _close(mirrored.estimate_, fit.estimate_, 1e-9), "the lower tail mirrors the upper"
            )
        _check_rules(upper, data)


def check_test(test: DependenceTest, null: Copula | None = None) -> None:
    """Check a test, and that it keeps its level on samples of the copula ``null``.

    By default the samples are independent, or come from the test's own ``copula``.
    """
    rng = np.random.default_rng(0)
    data = GumbelCopula(2.0).sample(300, rng)
    with _checking(test):
        quick = test._clone(random_state=0, n_resamples=min(test.n_resamples, 99))
        fit = quick._clone().fit(data)
        _require(
            np.isfinite(fit.statistic_) and 0 <= fit.pvalue_ <= 1,
            "the statistic is finite and the p-value lies in [0, 1]",
        )
        _require(
            _close(quick._clone().fit(np.exp(3 * data)).pvalue_, fit.pvalue_, 1e-9),
            "the result depends on ranks and the seed alone",
        )
        _require(
            test.null_hypothesis in " ".join(str(fit.summary()).split()),
            "the summary states the null hypothesis",
        )
        null, pvalues = null or getattr(fit, "copula_", GumbelCopula(1.0)), []
        for _ in range(40):
            try:
                pvalues.append(
                    quick._clone(random_state=rng.integers(2**31), n_resamples=39)
                    .fit(null.sample(150, rng))
                    .pvalue_
                )
            except DataError:
                continue
        _require(
            np.sum(np.array(pvalues) <= 0.05) <= 9,
            "the test keeps its level under the null hypothesis",
        )
        _check_rules(quick, data)


@contextmanager
def _checking(subject: object) -> Iterator[None]:
    try:
        with listening(muffle=True), np.errstate(all="ignore"):
            yield
    except AssertionError as error:
        raise AssertionError(f"{subject!r} fails the check that {error}.") from None
    except Exception as error:
        raise AssertionError(
            f"{subject!r} fails the check that its methods run: {error!r}"
        ) from error


def _require(holds: Any, claim: str) -> None:
    if not holds:
        raise AssertionError(claim)


def _close(found: Any, expected: Any, tolerance: float) -> bool:
    return bool(np.all(abs(np.asarray(found) - expected) <= tolerance))


def _agrees(share: Floats, chance: Floats, slack: float = 0.0) -> bool:
    """Whether shares of the draws are within five standard errors of their chances."""
    return bool(
        np.all(
            abs(share - chance) <= 5 * np.sqrt(chance * (1 - chance) / _DRAWS) + 2 / _DRAWS + slack
        )
    )


def _check_generator(copula: ArchimedeanCopula, params: dict[str, Any]) -> None:
    t = np.linspace(0.005, 0.995, 199)
    phi = copula._generator(t, **params)
    usable = np.isfinite(phi) & (phi > 1e-250)
    _require(
        np.all(phi >= 0) and np.all(np.diff(phi[usable]) < 0),
        "the generator is positive and decreasing",
    )
    _require(abs(copula._generator(np.ones(1), **params)[0]) < 1e-9, "the generator is 0 at 1")
    _require(
        np.all(np.diff(phi[usable], 2) >= -1e-9 * phi[usable][:-2] - 1e-14),
        "the generator is convex",
    )
    _require(
        _close(copula.generator(t[usable]) / phi[usable], 1, 1e-6),
        "the closed forms match the generator",
    )
    _require(
        _close(copula.inverse_generator(phi[usable]), t[usable], 1e-7),
        "inverse_generator inverts the generator",
    )
    for order in range(3, copula._dim + 1):
        heights = copula._log_inverse_derivative(np.log(phi[usable]), order, **params)
        _require(
            np.isfinite(heights).all(),
            f"the generator is valid in {order} dimensions ({order}-monotone)",
        )


def _check_pickands(copula: ExtremeValueCopula, params: dict[str, Any]) -> None:
    t = np.concatenate([[1e-7, 1e-3], np.linspace(0.005, 0.995, 199), [1 - 1e-3, 1 - 1e-7]])
    a = copula._pickands(t, **params)
    _require(
        np.all((a <= 1 + 1e-9) & (a >= np.maximum(t, 1 - t) - 1e-9)),
        "the Pickands function stays within its bounds, max(t, 1 - t) and 1",
    )
    _require(np.diff(a[2:-2], 2).min() > -1e-10, "the Pickands function is convex")
    _require(_close(copula.pickands(t), a, 1e-8), "the closed forms match the Pickands function")


def _check_cdf(copula: Copula, params: dict[str, Any]) -> None:
    grid = np.linspace(0.02, 0.98, 25)
    for u in (pair(grid, 1 - 1e-10), pair(1 - 1e-10, grid)):
        _require(_close(copula._cdf(u, **params), grid, 1e-6), "the margins of the cdf are uniform")
    u = pair(grid[:, None], grid).reshape(-1, 2)
    cdf = copula._cdf(u, **params)
    _require(
        _close(cdf, copula._bounded_cdf(u, **params), 1e-8),
        "the cdf stays within the Frechet bounds",
    )
    _require(
        np.diff(np.diff(cdf.reshape(25, 25), axis=0), axis=1).min() > -1e-8,
        "the cdf gives no rectangle a negative probability",
    )
    _require(
        _close(copula._bounded_survival(u, **params), 1 - u.sum(axis=1) + cdf, 1e-8),
        "the survival function matches the cdf",
    )


def _check_density(copula: Copula, params: dict[str, Any]) -> None:
    # Points are taken where the mass is, so that strong dependence is checked too.
    u, q = pair(_LEVELS[:, None], _LEVELS[1:-1]).reshape(-1, 2).T
    v = copula.conditional_ppf(q, u)
    _require(
        _close(copula.conditional_cdf(v, u), q, 1e-5), "conditional_ppf inverts conditional_cdf"
    )
    step = 1e-3 * np.minimum(abs(copula.conditional_ppf(q + 0.05, u) - v), np.minimum(v, 1 - v))
    step = np.minimum(step, 1e-4)
    right, left = (copula._cdf(pair(u + s, v), **params) for s in (step, -step))
    _require(_close((right - left) / (2 * step), q, 1e-3), "the conditional cdf matches the cdf")
    slope = (copula.conditional_cdf(v + step, u) - copula.conditional_cdf(v - step, u)) / (2 * step)
    _require(
        _close(np.exp(copula._logpdf(pair(u, v), **params)) / slope, 1, 2e-3),
        "the density matches the cdf",
    )
    if copula._dim > 2 and isinstance(copula, ArchimedeanCopula):
        point, dim = np.linspace(0.45, 0.55, copula._dim), copula._dim
        signs = np.array(list(itertools.product([1, -1], repeat=dim)))
        mass = signs.prod(axis=1) @ copula.cdf(point + 0.005 * signs)
        _require(
            dim > 5 or _close(mass / 0.01**dim / copula.pdf(point), 1, 0.05),
            f"the density matches the cdf in {dim} dimensions",
        )


def _check_sampler(copula: Copula, sample: Floats, slack: float) -> None:
    _require(sample.shape == (_DRAWS, copula._dim), "a sample has shape (n, dim)")
    _require(
        np.array_equal(sample, copula.sample(_DRAWS, random_state=0)), "a seed repeats the sample"
    )
    _require(
        _agrees((sample[..., None] <= _LEVELS).mean(axis=0), _LEVELS, slack),
        "the sampler's margins are uniform",
    )
    corners = pair(_LEVELS[:, None], _LEVELS).reshape(-1, 2)
    corners = (
        corners
        if copula._dim == 2
        else np.random.default_rng(0).choice(_LEVELS[2:], (12, copula._dim))
    )
    below, above = (
        [side(sample, corner).all(axis=1).mean() for corner in corners]
        for side in (np.less_equal, np.greater)
    )
    same_law = _agrees(np.array(below), copula.cdf(corners), slack) and _agrees(
        np.array(above), copula.survival(corners), slack
    )
    _require(same_law, "the sampler draws the law of the cdf")
    for name, measure in (("kendall_tau", stats.kendalltau), ("spearman_rho", stats.spearmanr)):
        value = np.asarray(getattr(copula, name)())
        _require(
            _close(value[0, 1] if value.ndim else value, measure(*sample.T[:2]).statistic, 0.03),
            f"{name} matches the sample",
        )


def _tells_dependence(estimator: TailEstimator, rng: np.random.Generator) -> bool:
    means = []
    for theta in (4.0, 1.0):
        estimates = []
        for _ in range(7):
            try:
                estimates.append(
                    estimator._clone().fit(GumbelCopula(theta).sample(1000, rng)).estimate_
                )
            except DataError:
                continue
        means.append(np.median(estimates) if estimates else -np.inf)
    return bool(means[0] >= means[1] if hasattr(estimator, "copula") else means[0] > means[1])


def _unknown(family: Any) -> Any:
    """The family with its own declared parameters left to be estimated."""
    return family._clone(
        **{name: None for name in family.params if name in family.get_params(deep=False)}
    )


def _check_rules(subject: Any, data: Floats) -> None:
    """The rules that every object follows."""
    settings, before = copy.deepcopy(subject), data.copy()
    _require(subject.fit(data) is subject, "fit returns self")
    _require(np.array_equal(data, before), "fit leaves its input unchanged")
    _require(subject._clone() == settings, "fit leaves the settings unchanged")
    _require(copy.deepcopy(subject) == subject, "a deep copy equals the original")
    if (
        "<locals>" not in type(subject).__qualname__
    ):  # pickle cannot name a class made in a function
        _require(
            pickle.loads(pickle.dumps(subject)) == subject, "a pickled copy equals the original"
        )
    _require(isinstance(subject.summary(), Summary), "summary returns a Summary")
    try:
        subject._clone().fit(np.full_like(data, np.inf))
    except DataError:
        return
    raise AssertionError("bad data raise DataError")
