"""Estimation of a margin's parameters, and their standard errors."""

from __future__ import annotations

import copy
import functools
from math import comb, isfinite
from typing import TYPE_CHECKING

import attrs
import numpy as np
from scipy import optimize

from tailmodels.core._errors import DataError
from tailmodels.core._resampling import replicate
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Likelihood, Optimum
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._distributions import Distributions
from tailmodels.margins._from_ppf import QuantileDistributions
from tailmodels.margins._observations import Observations
from tailmodels.numerics._axes import Axis, trial_points
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._quadrature import tanh_sinh_rule
from tailmodels.records._inputs import Table

if TYPE_CHECKING:
    from tailmodels.margins._base import Margin

#: The fewest values for which the likelihood of a well-behaved family has one peak.
ONE_PEAK = 30


def l_moments(x: Floats, count: int = 3) -> list[Value]:
    """The first sample L-moments along the last axis of sorted data (Hosking 1990)."""
    return [x @ weights for weights in _l_weights(x.shape[-1], count)]


def plain(values: dict[str, Value]) -> dict[str, float]:
    """NumPy numbers as Python's."""
    return {name: float(value) for name, value in values.items()}


def require_positive(margin: Margin, table: Table) -> Table:
    """Refuse values outside the support of a family on the positive numbers."""
    count = int((table.values <= 0).sum())
    if count:
        raise DataError(
            f"Column {table.names[0]!r} has {count} values that are not positive, which "
            f"{type(margin).__name__} cannot describe. For dry years set "
            'zeros="share", or for floods censor_below="auto"; else use GEVMargin.'
        )
    return table


def axes_for(margin: Margin, **units: tuple[Value, Value]) -> dict[str, Axis]:
    """The axes of the free parameters. ``units`` gives (unit, centre) for those that have one."""
    domains = margin._domains()
    return {
        name: Axis(
            domains[name], *units.get(name, (1.0, 0.0)), by_ratio=_is_half_line(domains[name])
        )
        for name in margin.free_params
    }


def guess_search(margin: Margin, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
    """For a user's family: try each parameter as a pure number, a location, a scale and a rate."""
    centre, spread = float(np.median(x)), float(np.std(x))
    size, free, domains = max(abs(centre), spread), margin.free_params, margin._domains()
    ratios = [spread, size, 1 / size, 1 / spread, spread**2, (size / spread) ** 2, np.log(size)]
    options = [-0.1, 0.1, 0.5, 1, 2, *ratios, centre, x[0] - spread / 10, x[-1] + spread / 10]
    choices = [
        np.array([*Axis(domains[name]).trial_values(), *(v for v in options if v in domains[name])])
        for name in free
    ]
    ranks = np.linspace(0, len(x) - 1, min(len(x), 20)).astype(int)

    def at(points: Floats) -> Distributions:
        values = {name: points[:, [i]] for i, name in enumerate(free)}
        return margin._distributions_at(margin.fixed_params | values)

    points, levels = trial_points(choices, limit=4000), (ranks + 0.5) / len(x)
    points = points[np.argsort(np.nan_to_num(at(points).misfit(x[ranks], levels), nan=np.inf))[:30]]
    units = {}
    for i, (name, value) in enumerate(zip(free, points[0], strict=True)):
        if _is_half_line(domains[name]):
            distance = min(value - domains[name].low, domains[name].high - value)
            units[name] = (distance or 1.0, 0.0)
            continue
        # The unit is the smallest step that moves the cdf markedly, whichever way it is taken.
        steps = np.sort(np.outer([1, spread, 1 / spread], 3.0 ** np.arange(-6, 4)).ravel())
        moved = points[0] + np.concatenate([steps, -steps])[:, None] * np.eye(len(free))[i]
        change = abs(at(moved).gauge(x[ranks]) - at(points[:1]).gauge(x[ranks]))
        change = change.max(axis=1).reshape(2, -1)
        units[name] = (steps[np.argmax(~(change < 0.1).any(axis=0))], value)
    axes = axes_for(margin, **units)
    if isinstance(at(points), QuantileDistributions):
        points = np.vstack([_through_quantiles(margin, axes, points, x[ranks], levels), points])
    return axes, [dict(zip(free, point, strict=True)) for point in points]


def _through_quantiles(
    margin: Margin, axes: dict[str, Axis], points: Floats, x: Floats, levels: Floats
) -> Floats:
    """The points moved to where the quantiles match the data's. Those are quick to compute."""
    error = np.maximum(np.gradient(x, levels) * np.sqrt(levels * (1 - levels)), np.ptp(x) / 100)

    def closeness(**free: Value) -> Floats:
        quantiles = margin._distributions_at(margin.fixed_params | free).ppf(levels)
        return -np.log(0.01 + np.sum(((quantiles - x) / error) ** 2, axis=-1))

    search = Likelihood(closeness, axes, broadcasts=True)
    return np.column_stack(list(search.maximise_each(points[:10]).values()))


def likelihood(margin: Margin, observed: Observations, axes: dict[str, Axis]) -> Likelihood:
    """The log-likelihood of one sample, or of each in a stack, with its priors and weight."""
    fixed = margin.fixed_params
    return Likelihood(
        lambda **free: observed.loglik(margin._distributions(fixed | free)),
        axes,
        lambda **free: margin._constraints(**fixed, **free),
        broadcasts=True,
        log_prior=lambda **free: margin._log_prior(**fixed, **free),
        vague_prior=lambda **free: margin._distributions_at(fixed | free).default_log_prior(),
        weight=margin._weight,
        rows=observed.exact.shape[-1],
    )


def surface(margin: Margin, axes: dict[str, Axis]) -> LikelihoodSurface:
    """A fitted margin's likelihood at its maximum."""
    problem = likelihood(margin, margin._observations, axes)
    if margin.method == "ml" or not axes:
        return LikelihoodSurface(problem, margin._values(), margin._on_edge)
    # An estimate by moments may be one under which the data are impossible.
    optimum = most_likely(margin, margin._observations)
    return LikelihoodSurface(problem, optimum.values, optimum.on_edge)


def most_likely(margin: Margin, observed: Observations) -> Optimum:
    """The maximum-likelihood estimates."""
    x = observed.stand_ins()
    axes, guesses = margin._search(x)
    problem, good = likelihood(margin, observed, axes), margin._starts(x)
    starts = np.array([[guess[name] for name in axes] for guess in good + guesses], dtype=float)
    if margin._has_one_peak and len(observed.exact) >= ONE_PEAK:
        found = problem.ascend(starts[: len(good) or None])
        if found:
            return found
    if not margin._has_default_prior() and (found := _at_least_value(margin, problem, starts, x)):
        return found
    guessed = hasattr(margin._search, "is_derived")
    attempts = 2 * len(axes) if guessed else 3
    try:
        if len(observed.exact) > 600:  # search widely on a digest of a long sample
            rough = likelihood(margin, observed.condensed(), axes).maximise(starts, attempts)
            starts, attempts = np.vstack([list(rough.values.values()), starts]), 1
        return problem.maximise(starts, attempts)
    except DataError as error:
        if not guessed:
            raise
        margin._distributions_at(margin.fixed_params | (good + guesses)[0]).require_sound()
        raise DataError(
            f"{error} They run from {x[0]:.6g} to {x[-1]:.6g}; if {type(margin).__name__} cannot "
            'describe the lowest, set `censor_below`, or for dry years zeros="share". Also see '
            "that its formula is not 0/0 at a fixed parameter, and suggest starts in `_starts`."
        ) from None


def _at_least_value(
    margin: Margin, problem: Likelihood, starts: Floats, x: Floats
) -> Optimum | None:
    """The optimum of a density that jumps at its lower end, which then lies on the least value.

    The likelihood has a cliff there, so one parameter holds that end while the others are sought.
    """
    edge, axes = x[0] - 1e-9 * np.ptp(x), problem.axes

    def law(values: dict[str, Value]) -> Distributions:
        return margin._distributions_at(margin.fixed_params | values)

    def jumps(values: dict[str, Value]) -> bool:
        return bool(np.ptp(law(values).logpdf(law(values).ppf(np.array([1e-9, 1e-6])))) < 1e-3)

    def end(values: dict[str, Value], name: str, step: Value) -> Value:
        return law(values | {name: values[name] + step}).ppf(np.zeros(1))

    first = dict(zip(axes, starts[0], strict=True))
    if not law(first).has("_ppf") or len(axes) < 2 or not jumps(first):
        return None
    steps = {n: axis.value(axis.coordinate(first[n]) + 0.01) - first[n] for n, axis in axes.items()}
    moves = {n: abs(end(first, n, step) - end(first, n, 0))[0] for n, step in steps.items()}
    if not moves[name := max(moves, key=moves.__getitem__)] > 1e-9 * np.ptp(x):
        return None

    def whole(others: dict[str, Value]) -> dict[str, Value]:
        values = others | {name: first[name]}
        for _ in range(3):
            here, there = (end(values, name, step) for step in (0, steps[name]))
            values[name] = values[name] + (edge - here) * steps[name] / (there - here)
        return values

    held = Likelihood(
        lambda **others: problem.height(**whole(others)),
        {other: axis for other, axis in axes.items() if other != name},
        lambda **others: problem.constraints(
            **{n: np.ravel(v)[0] for n, v in whole(others).items()}
        ),
        broadcasts=True,
        rows=problem.rows,
    )
    try:
        optimum = held.maximise(np.delete(starts, list(axes).index(name), axis=1))
    except DataError:
        return None
    best = whole({n: np.float64(v) for n, v in optimum.values.items()})
    best = {n: np.ravel(best[n])[0] for n in axes}
    around = [problem.height(**best | {name: best[name] + s * steps[name]}) for s in (-0.01, 0.01)]
    if not jumps(best) or np.nanmax(around) > problem.height(**best):
        return None
    return attrs.evolve(optimum, values=plain(best), on_edge=(*optimum.on_edge, name))


def match_l_moments(margin: Margin, x: Floats) -> Optimum:
    """Match as many L-moments as there are free parameters, by integrating the quantiles."""
    axes, _ = margin._search(x)
    q, weights = tanh_sinh_rule(121)
    rules = [weights * np.polynomial.polynomial.polyval(q, _legendre(r)) for r in range(len(axes))]
    observed, fixed = np.array(l_moments(x, len(axes))), margin.fixed_params

    def values(z: Floats) -> dict[str, Value]:
        return {name: axis.value(c) for (name, axis), c in zip(axes.items(), z, strict=True)}

    def misfit(z: Floats) -> Floats:
        quantiles = margin._distributions_at(fixed | values(z)).ppf(q)
        gaps = (np.array(rules) @ quantiles - observed) / np.std(x)
        return np.nan_to_num(np.arcsinh(gaps), nan=1e3, posinf=1e3, neginf=-1e3)

    low, high = np.array([axis.limits() for axis in axes.values()]).T
    likeliest = most_likely(margin, Observations(x)).values
    start = [axes[name].coordinate(value) for name, value in likeliest.items()]
    result = optimize.least_squares(
        misfit, np.clip(start, low + 1e-6, high - 1e-6), bounds=(low, high), xtol=1e-12, gtol=1e-12
    )
    return Optimum(plain(values(result.x)), converged=bool(abs(result.fun).max() < 1e-5))


def refit_each(margin: Margin, stack: Floats) -> dict[str, Floats]:
    """The estimates from each row of a stack of samples like the one that was fitted."""
    if margin.n_censored_:
        raise DataError("Censored values cannot be resampled. Use an interval by likelihood.")
    stack, free = np.sort(stack), margin.free_params
    if margin.traits.broadcasts and margin.method == "ml":
        starts = np.tile([margin.params[name] for name in free], (len(stack), 1))
        axes = margin._search(margin._x)[0]
        return likelihood(margin, Observations(stack), axes).maximise_each(starts)
    direct = margin._from_moments(stack) if margin.traits.broadcasts else None
    if direct is not None:
        return direct
    fits = [margin._estimate(x).values for x in stack]
    return {name: np.array([fit[name] for fit in fits]) for name in free}


def parametric_bootstrap(margin: Margin) -> dict[str, Floats]:
    """Estimates from a fixed set of samples of the fitted margin."""

    wet = copy.copy(margin)
    wet.zero_share_ = 0.0

    def draw(count: int, rng: np.random.Generator) -> Floats:
        stack = wet.sample(count * len(margin._x), rng).reshape(count, -1)
        return np.column_stack(list(refit_each(margin, stack).values()))

    n_resamples = 499 if margin.traits.broadcasts and margin.n_ < 20_000 else 79
    estimates = replicate(draw, n_resamples, margin.n_, np.random.default_rng(0), n_jobs=1)
    return dict(zip(margin.free_params, estimates.T, strict=True))


def _is_half_line(domain: Domain) -> bool:
    return bool(isfinite(domain.low) != isfinite(domain.high))


@functools.lru_cache(maxsize=4)
def _l_weights(n: int, count: int) -> Floats:
    """The weight of each of n sorted values in each L-moment, one row a moment."""
    weights = [np.full(n, 1 / n)]
    for r in range(count - 1):
        weights.append(weights[-1] * (np.arange(n) - r) / max(n - 1 - r, 1))
    return np.array([_legendre(r) @ weights[: r + 1] for r in range(count)])


def _legendre(degree: int) -> Floats:
    """The coefficients of the Legendre polynomial on (0, 1), lowest first."""
    return np.array(
        [(-1.0) ** (degree - k) * comb(degree, k) * comb(degree + k, k) for k in range(degree + 1)]
    )
