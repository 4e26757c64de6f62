"""The checks of a copula."""

import itertools
from typing import Any

import numpy as np
from scipy import stats

from tailmodels.copulas import ArchimedeanCopula, Copula, ExtremeValueCopula
from tailmodels.copulas._measures import pair
from tailmodels.core._types import Floats
from tailmodels.testing._common import (
    DRAWS,
    LEVELS,
    agrees,
    check_rules,
    checking,
    close,
    require,
    unknown,
)


def check_copula(copula: Copula) -> None:
    """Check a copula whose parameters are all known.

    Its formula must be valid; its cdf, survival function, density, conditional law, sampler and
    measures must describe one law; and it must fit, clone and pickle.

    Examples
    --------
    >>> from tailmodels import GumbelCopula
    >>> check_copula(GumbelCopula(2.0))
    """
    params, dim = copula._values(), copula.n_variables
    with checking(copula):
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
        sample = copula.sample(DRAWS, random_state=0)
        _check_sampler(copula, sample, slack=0.0 if smooth else 0.02)
        check_rules(unknown(copula), sample[:300])


def _check_generator(copula: ArchimedeanCopula, params: dict[str, Any]) -> None:
    t = np.linspace(0.005, 0.995, 199)
    phi = copula._generator(t, **params)
    usable = np.isfinite(phi) & (phi > 1e-250)
    require(
        np.all(phi >= 0) and np.all(np.diff(phi[usable]) < 0),
        "the generator is positive and decreasing",
    )
    require(abs(copula._generator(np.ones(1), **params)[0]) < 1e-9, "the generator is 0 at 1")
    require(
        np.all(np.diff(phi[usable], 2) >= -1e-9 * phi[usable][:-2] - 1e-14),
        "the generator is convex",
    )
    require(
        close(copula.generator(t[usable]) / phi[usable], 1, 1e-6),
        "the closed forms match the generator",
    )
    require(
        close(copula.inverse_generator(phi[usable]), t[usable], 1e-7),
        "inverse_generator inverts the generator",
    )
    for order in range(3, copula.n_variables + 1):
        heights = copula._log_inverse_derivative(np.log(phi[usable]), order, **params)
        require(
            np.isfinite(heights).all(),
            f"the generator is valid in {order} dimensions ({order}-monotone)",
        )


def _check_pickands(copula: ExtremeValueCopula, params: dict[str, Any]) -> None:
    t = np.concatenate([[1e-7, 1e-3], np.linspace(0.005, 0.995, 199), [1 - 1e-3, 1 - 1e-7]])
    a = copula._pickands(t, **params)
    require(
        np.all((a <= 1 + 1e-9) & (a >= np.maximum(t, 1 - t) - 1e-9)),
        "the Pickands function stays within its bounds, max(t, 1 - t) and 1",
    )
    require(np.diff(a[2:-2], 2).min() > -1e-10, "the Pickands function is convex")
    require(close(copula.pickands(t), a, 1e-8), "the closed forms match the Pickands function")


def _check_cdf(copula: Copula, params: dict[str, Any]) -> None:
    grid = np.linspace(0.02, 0.98, 25)
    for u in (pair(grid, 1 - 1e-10), pair(1 - 1e-10, grid)):
        require(close(copula._cdf(u, **params), grid, 1e-6), "the margins of the cdf are uniform")
    u = pair(grid[:, None], grid).reshape(-1, 2)
    cdf = copula._cdf(u, **params)
    require(
        close(cdf, copula._bounded_cdf(u, **params), 1e-8),
        "the cdf stays within the Frechet bounds",
    )
    require(
        np.diff(np.diff(cdf.reshape(25, 25), axis=0), axis=1).min() > -1e-8,
        "the cdf gives no rectangle a negative probability",
    )
    require(
        close(copula._bounded_survival(u, **params), 1 - u.sum(axis=1) + cdf, 1e-8),
        "the survival function matches the cdf",
    )


def _check_density(copula: Copula, params: dict[str, Any]) -> None:
    # Points are taken where the mass is, so that strong dependence is checked too.
    u, q = pair(LEVELS[:, None], LEVELS[1:-1]).reshape(-1, 2).T
    v = copula.conditional_ppf(q, u)
    require(close(copula.conditional_cdf(v, u), q, 1e-5), "conditional_ppf inverts conditional_cdf")
    step = 1e-3 * np.minimum(abs(copula.conditional_ppf(q + 0.05, u) - v), np.minimum(v, 1 - v))
    step = np.minimum(step, 1e-4)
    right, left = (copula._cdf(pair(u + s, v), **params) for s in (step, -step))
    require(close((right - left) / (2 * step), q, 1e-3), "the conditional cdf matches the cdf")
    slope = (copula.conditional_cdf(v + step, u) - copula.conditional_cdf(v - step, u)) / (2 * step)
    require(
        close(np.exp(copula._logpdf(pair(u, v), **params)) / slope, 1, 2e-3),
        "the density matches the cdf",
    )
    if copula.n_variables > 2 and isinstance(copula, ArchimedeanCopula):
        point, dim = np.linspace(0.45, 0.55, copula.n_variables), copula.n_variables
        signs = np.array(list(itertools.product([1, -1], repeat=dim)))
        mass = signs.prod(axis=1) @ copula.cdf(point + 0.005 * signs)
        require(
            dim > 5 or close(mass / 0.01**dim / copula.pdf(point), 1, 0.05),
            f"the density matches the cdf in {dim} dimensions",
        )


def _check_sampler(copula: Copula, sample: Floats, slack: float) -> None:
    require(sample.shape == (DRAWS, copula.n_variables), "a sample has shape (n, dim)")
    require(
        np.array_equal(sample, copula.sample(DRAWS, random_state=0)), "a seed repeats the sample"
    )
    require(
        agrees((sample[..., None] <= LEVELS).mean(axis=0), LEVELS, slack),
        "the sampler's margins are uniform",
    )
    corners = pair(LEVELS[:, None], LEVELS).reshape(-1, 2)
    corners = (
        corners
        if copula.n_variables == 2
        else np.random.default_rng(0).choice(LEVELS[2:], (12, copula.n_variables))
    )
    below, above = (
        [side(sample, corner).all(axis=1).mean() for corner in corners]
        for side in (np.less_equal, np.greater)
    )
    same_law = agrees(np.array(below), copula.cdf(corners), slack) and agrees(
        np.array(above), copula.survival(corners), slack
    )
    require(same_law, "the sampler draws the law of the cdf")
    for name, measure in (("kendall_tau", stats.kendalltau), ("spearman_rho", stats.spearmanr)):
        value = np.asarray(getattr(copula, name)())
        require(
            close(value[0, 1] if value.ndim else value, measure(*sample.T[:2]).statistic, 0.03),
            f"{name} matches the sample",
        )
