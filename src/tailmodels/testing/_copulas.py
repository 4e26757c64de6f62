"""The checks of a copula."""

import itertools
from typing import Any

import numpy as np
from scipy import stats

from tailmodels.copulas import ArchimedeanCopula, Copula, ExtremeValueCopula
from tailmodels.copulas._inspection import (
    density_fault,
    formula_values,
    is_derived,
    is_invalid,
    is_singular,
    lacks_cdf,
    log_inverse_derivative,
    pair_logpdf,
    towards_edges,
)
from tailmodels.copulas._interface import (
    cdf_at,
    n_estimated,
    parameter_values,
    survival_at,
)
from tailmodels.copulas._measures import pair
from tailmodels.core._errors import NotApplicableError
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

_FITTED_ROWS = 300
_NAN = (
    "it gives NaN: look for the logarithm or a power of a negative number, or a missing max(..., 0)"
)


def check_copula(copula: Copula) -> None:
    """Check a copula whose parameters are all known.

    Its formula must be valid, at these parameters and towards the edges of their domains. Its cdf,
    survival function, density, conditional law, sampler and measures must describe one law. A fit
    must recover the parameters, and the object must clone and pickle. Of a family that has only
    a density of more than two variables, the mass and the fit are checked.

    Parameters
    ----------
    copula : Copula
        A typical member of the family.

    Raises
    ------
    AssertionError
        Naming the first check that fails, and its usual cure.

    Examples
    --------
    >>> from tailmodels import GumbelCopula
    >>> check_copula(GumbelCopula(2.0))
    """
    params, dim = parameter_values(copula), copula.n_variables
    with checking(copula):
        if lacks_cdf(copula):
            _check_density_alone(copula)
            return
        _check_formula(copula, params)
        try:
            copula.pdf(np.full(dim, 0.5))
            smooth = True
        except NotImplementedError:
            smooth = False
        singular = smooth and is_singular(copula, params)
        if smooth:
            _check_cdf(copula, params)
        if smooth and not singular:
            _check_density(copula, params)
        sample = copula.sample(DRAWS, random_state=0)
        _check_sampler(copula, sample, slack=0.0 if smooth else 0.02)
        family = unknown(copula)
        if smooth and is_derived(copula):
            _check_edges(copula, family.free_params, params)
        if singular:  # no likelihood can fit it
            family = copula.clone()
        elif smooth and family.free_params and not copula.is_fitted:
            _check_recovery(copula, family, sample[:_FITTED_ROWS])
        check_rules(family, sample[:_FITTED_ROWS])


def _check_density_alone(copula: Copula) -> None:
    """Beyond two variables nothing is derived from a density, but a fit weighs its mass."""
    try:
        sample = copula.sample(DRAWS, random_state=0)
    except NotApplicableError:  # weighted draws stand in for a sampler
        rng = np.random.default_rng(0)
        points = rng.random((20 * DRAWS, copula.n_variables))
        weights = np.asarray(copula.pdf(points))
        sample = rng.choice(points, _FITTED_ROWS, p=weights / weights.sum())
    else:
        require(
            agrees((sample[..., None] <= LEVELS).mean(axis=0), LEVELS, 0.0),
            "the sampler's margins are uniform",
        )
    copula.clone().fit(sample[:_FITTED_ROWS])
    if (family := unknown(copula)).free_params and not copula.is_fitted:
        _check_recovery(copula, family, sample[:_FITTED_ROWS])
    check_rules(family, sample[:_FITTED_ROWS])


def _check_formula(copula: Copula, params: dict[str, Any]) -> None:
    fault = density_fault(copula, params)
    require(not fault, f"the density integrates to 1 and has uniform margins ({fault[:-1]})")
    if isinstance(copula, ArchimedeanCopula):
        _check_generator(copula, params)
    if isinstance(copula, ExtremeValueCopula):
        _check_pickands(copula, params)


def _check_generator(copula: ArchimedeanCopula, params: dict[str, Any]) -> None:
    t = np.linspace(0.005, 0.995, 199)
    phi, end = np.split(formula_values(copula, "_generator", np.append(t, 1.0), params), [-1])
    require(not np.isnan(phi[20:-20]).any(), f"the generator is a number ({_NAN})")
    usable = np.isfinite(phi) & (phi > 1e-250)
    require(
        not np.any(phi < 0) and np.all(np.diff(phi[usable]) < 0),
        "the generator is positive and decreasing (check its sign, and that it is not the inverse "
        "that some books call the generator)",
    )
    require(
        not abs(end[0]) > 1e-9 * max(phi[usable][-1], 1),
        "the generator is 0 at 1 (subtract its value there)",
    )
    require(
        np.all(np.diff(phi[usable], 2) >= -1e-7 * phi[usable][:-2] - 1e-14),
        "the generator is convex (check the parameter's domain)",
    )
    require(
        close(copula.generator(t[usable]) / phi[usable], 1, 1e-6),
        "the closed forms match the generator",
    )
    require(
        close(copula.inverse_generator(phi[usable]), t[usable], 1e-6),
        "inverse_generator inverts the generator",
    )
    for order in range(3, copula.n_variables + 1):
        require(
            not np.isnan(log_inverse_derivative(copula, np.log(phi[usable]), order)).any(),
            f"the generator is valid in {order} dimensions (it must be {order}-monotone, which "
            "rules out most negative dependence)",
        )


def _check_pickands(copula: ExtremeValueCopula, params: dict[str, Any]) -> None:
    t = np.concatenate([[1e-7, 1e-3], np.linspace(0.005, 0.995, 199), [1 - 1e-3, 1 - 1e-7]])
    a = formula_values(copula, "_pickands", t, params)
    require(not np.isnan(a[22:-22]).any(), f"the Pickands function is a number ({_NAN})")
    require(
        not np.any((a > 1 + 1e-9) | (a < np.maximum(t, 1 - t) - 1e-9)),
        "the Pickands function stays within its bounds, max(t, 1 - t) and 1 (check the "
        "parameters' domains; one that is no box needs `_constraints`)",
    )
    require(
        not np.any(np.diff(a[2:-2], 2) < -1e-9),
        "the Pickands function is convex (check the parameters' domains)",
    )
    t, a = t[~np.isnan(a)], a[~np.isnan(a)]
    require(close(copula.pickands(t), a, 1e-8), "the closed forms match the Pickands function")


def _check_cdf(copula: Copula, params: dict[str, Any]) -> None:
    grid = np.linspace(0.02, 0.98, 25)

    def raw(u: Floats) -> Floats:
        return formula_values(copula, "_cdf", u, params)

    u = pair(grid[:, None], grid).reshape(-1, 2)
    cdf = raw(u)
    require(not np.isnan(cdf).any(), f"the cdf is a number ({_NAN})")
    for edge in (pair(grid, 1 - 1e-8), pair(1 - 1e-8, grid)):
        require(
            close(raw(edge), grid, 1e-6),
            "the margins of the cdf are uniform (C(u, 1) must be u: look for a misprint)",
        )
    require(
        np.all((cdf < u.min(axis=1) + 1e-7) & (cdf > np.maximum(u.sum(axis=1) - 1, 0) - 1e-7)),
        "the cdf stays within the Frechet bounds (check the domain, and any max(..., 0))",
    )
    require(
        np.diff(np.diff(cdf.reshape(25, 25), axis=0), axis=1).min() > -1e-7,
        "the cdf gives no rectangle a negative probability (check the parameters' domains)",
    )
    require(
        close(survival_at(copula, u[::7], params), (1 - u.sum(axis=1) + cdf)[::7], 1e-7),
        "the survival function matches the cdf",
    )


def _check_edges(copula: Copula, names: list[str], params: dict[str, Any]) -> None:
    """The formula must be a copula's wherever a fit may take it, unless it says that it fails."""
    u = pair(LEVELS[::2, None], LEVELS[::2]).reshape(-1, 2)
    for label, value, moved in towards_edges(copula, names, params):
        require(
            not is_invalid(copula, u, moved),
            f"the formula gives a copula at {label} = {value:.6g}, where it has a negative density "
            "or a probability outside its bounds (narrow the domain of the parameter, or write "
            "`_constraints`)",
        )


def _check_recovery(copula: Copula, family: Copula, sample: Floats) -> None:
    """By likelihood ratio, which also suits parameters that the data can hardly tell apart."""
    fit = family.clone(method="ml").fit(sample)
    gain = fit.loglik_ - np.sum(copula.logpdf(sample))
    found = ", ".join(f"{k} = {v:.4g}" for k, v in fit.params.items() if np.ndim(v) == 0)
    claim = f"a fit recovers the truth, for it gives {found or 'another matrix'}"
    require(
        gain < stats.chi2.isf(1e-6, n_estimated(fit)) / 2,
        f"{claim} (the density is too high there: a closed form may hold on only part of the "
        "domain, or lose its digits, which np.log1p and np.expm1 cure)",
    )
    require(
        gain > -0.5,
        f"{claim} (the search missed the peak: give the parameter a `search` range that holds it)",
    )


def _check_density(copula: Copula, params: dict[str, Any]) -> None:
    # Points are taken where the mass is, so that strong dependence is checked too.
    u, q = pair(LEVELS[:, None], LEVELS[1:-1]).reshape(-1, 2).T
    v = np.asarray(copula.conditional_ppf(q, u))
    require(close(copula.conditional_cdf(v, u), q, 1e-5), "conditional_ppf inverts conditional_cdf")
    step = 1e-2 * np.minimum(np.abs(copula.conditional_ppf(q + 0.02, u) - v), np.minimum(v, 1 - v))
    step = np.minimum(step, 3e-4)
    right, left = (cdf_at(copula, pair(u + s, v), params) for s in (step, -step))
    noise = 3e-8 / step if is_derived(copula) else 0.0
    require(
        close((right - left) / (2 * step), q, 1e-3 + noise), "the conditional cdf matches the cdf"
    )
    slope = (copula.conditional_cdf(v + step, u) - copula.conditional_cdf(v - step, u)) / (2 * step)
    require(
        close(np.exp(pair_logpdf(copula, pair(u, v), params)) / slope, 1, 2e-3),
        "the density matches the cdf (compare `_logpdf`, if you wrote one, with the formula)",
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
    same_law = agrees(np.array(below), np.asarray(copula.cdf(corners)), slack) and agrees(
        np.array(above), np.asarray(copula.survival(corners)), slack
    )
    require(same_law, "the sampler draws the law of the cdf")
    for name, measure in (("kendall_tau", stats.kendalltau), ("spearman_rho", stats.spearmanr)):
        value = np.asarray(getattr(copula, name)())
        require(
            close(value[0, 1] if value.ndim else value, measure(*sample.T[:2]).statistic, 0.03),
            f"{name} matches the sample",
        )
