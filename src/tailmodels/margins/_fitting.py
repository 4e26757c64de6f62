"""Estimation of a margin's parameters, and their standard errors."""

import functools
from collections.abc import Callable
from math import comb, isfinite

import attrs
import numpy as np
from scipy import optimize

from tailmodels.core._errors import DataError
from tailmodels.core._resampling import replicate
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Likelihood, Optimum
from tailmodels.margins._distributions import Distributions, Formulas
from tailmodels.margins._from_ppf import QuantileDistributions
from tailmodels.margins._observations import Observations
from tailmodels.margins._zeros import with_dry_years
from tailmodels.numerics._axes import Axis, trial_points
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._quadrature import tanh_sinh_rule
from tailmodels.records._inputs import Table

#: The fewest values for which the likelihood of a well-behaved family has one peak.
ONE_PEAK = 30


def l_moments(x: Floats, count: int = 3) -> list[Value]:
    """The first sample L-moments along the last axis of sorted data (Hosking 1990)."""
    return [x @ weights for weights in _l_weights(x.shape[-1], count)]


def plain(values: dict[str, Value]) -> dict[str, float]:
    """NumPy numbers as Python's."""
    return {name: float(value) for name, value in values.items()}


def require_positive(table: Table, family: str) -> Table:
    """Refuse values outside the support of a family on the positive numbers."""
    count = int((table.values <= 0).sum())
    if count:
        raise DataError(
            f"Column {table.names[0]!r} has {count} values that are not positive, which "
            f"{family} cannot describe. For dry years set "
            'zeros="share", or for floods censor_below="auto"; else use GEVMargin.'
        )
    return table


def axes_for(domains: dict[str, Domain], /, **units: tuple[Value, Value]) -> dict[str, Axis]:
    """The axes of parameters. ``units`` gives (unit, centre) for those that have one."""
    return {
        name: Axis(domain, *units.get(name, (1.0, 0.0)), by_ratio=_is_half_line(domain))
        for name, domain in domains.items()
    }


@attrs.define(eq=False)
class FreeFamily:
    """A family with some parameters left free: the distributions among which a fit chooses."""

    formulas: Formulas
    fixed: dict[str, Value]
    #: The domain of each free parameter.
    domains: dict[str, Domain]
    zero_share: float = 0.0
    #: What each value is worth, if an independent one is worth 1.
    weight: float = 1.0

    def at(self, free: dict[str, Value]) -> Distributions:
        """The distributions at these values of the free parameters, without dry years."""
        return self.formulas.at(self.fixed | free)

    def likelihood(self, observed: Observations, axes: dict[str, Axis]) -> Likelihood:
        """The log-likelihood of one sample, or of each in a stack, with its priors and weight."""
        return Likelihood(
            lambda **free: observed.loglik(with_dry_years(self.at(free), self.zero_share)),
            axes,
            lambda **free: self.at(free).constraints(),
            broadcasts=True,
            log_prior=lambda **free: self.at(free).log_prior(),
            vague_prior=lambda **free: self.at(free).default_log_prior(),
            weight=self.weight,
            rows=observed.exact.shape[-1],
        )


def guess_search(family: FreeFamily, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
    """For a user's family: try each parameter as a pure number, a location, a scale and a rate."""
    centre, spread = float(np.median(x)), float(np.std(x))
    size, free, domains = max(abs(centre), spread), list(family.domains), family.domains
    ratios = [spread, size, 1 / size, 1 / spread, spread**2, (size / spread) ** 2, np.log(size)]
    options = [-0.1, 0.1, 0.5, 1, 2, *ratios, centre, x[0] - spread / 10, x[-1] + spread / 10]
    choices = [
        np.array([*Axis(domains[name]).trial_values(), *(v for v in options if v in domains[name])])
        for name in free
    ]
    ranks = np.linspace(0, len(x) - 1, min(len(x), 20)).astype(int)

    def at(points: Floats) -> Distributions:
        values = {name: points[:, [i]] for i, name in enumerate(free)}
        return family.at(values)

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
    axes = axes_for(domains, **units)
    if isinstance(at(points), QuantileDistributions):
        points = np.vstack([_through_quantiles(family, axes, points, x[ranks], levels), points])
    return axes, [dict(zip(free, point, strict=True)) for point in points]


def _through_quantiles(
    family: FreeFamily, axes: dict[str, Axis], points: Floats, x: Floats, levels: Floats
) -> Floats:
    """The points moved to where the quantiles match the data's. Those are quick to compute."""
    error = np.maximum(np.gradient(x, levels) * np.sqrt(levels * (1 - levels)), np.ptp(x) / 100)

    def closeness(**free: Value) -> Floats:
        quantiles = family.at(free).ppf(levels)
        return -np.log(0.01 + np.sum(((quantiles - x) / error) ** 2, axis=-1))

    search = Likelihood(closeness, axes, broadcasts=True)
    return np.column_stack(list(search.maximise_each(points[:10]).values()))


def most_likely(
    family: FreeFamily, observed: Observations, axes: dict[str, Axis], starts: Floats, attempts: int
) -> Optimum:
    """The maximum-likelihood estimates, from the likeliest few rows of ``starts``."""
    if len(observed.exact) > 600:  # search widely on a digest of a long sample
        rough = family.likelihood(observed.condensed(), axes).maximise(starts, attempts)
        starts, attempts = np.vstack([list(rough.values.values()), starts]), 1
    return family.likelihood(observed, axes).maximise(starts, attempts)


def most_likely_from_guesses(
    family: FreeFamily, observed: Observations, axes: dict[str, Axis], starts: Floats
) -> Optimum:
    """The same for a family that has no search of its own, and so may have a faulty formula."""
    try:
        return most_likely(family, observed, axes, starts, 2 * len(axes))
    except DataError as error:
        x, first = observed.stand_ins(), family.at(dict(zip(axes, starts[0], strict=True)))
        first.require_sound()
        raise DataError(
            f"{error} They run from {x[0]:.6g} to {x[-1]:.6g}; if {first.name} cannot "
            'describe the lowest, set `censor_below`, or for dry years zeros="share". Also see '
            "that its formula is not 0/0 at a fixed parameter, and suggest starts in `_starts`."
        ) from None


def at_least_value(
    family: FreeFamily, problem: Likelihood, starts: Floats, x: Floats
) -> Optimum | None:
    """The optimum of a density that jumps at its lower end, which then lies on the least value.

    The likelihood has a cliff there, so one parameter holds that end while the others are sought.
    """
    edge, axes, law = x[0] - 1e-9 * np.ptp(x), problem.axes, family.at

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


def match_l_moments(
    family: FreeFamily, x: Floats, axes: dict[str, Axis], near: dict[str, Value]
) -> Optimum:
    """Match as many L-moments as there are free parameters, by integrating the quantiles."""
    q, weights = tanh_sinh_rule(121)
    rules = [weights * np.polynomial.polynomial.polyval(q, _legendre(r)) for r in range(len(axes))]
    observed = np.array(l_moments(x, len(axes)))

    def values(z: Floats) -> dict[str, Value]:
        return {name: axis.value(c) for (name, axis), c in zip(axes.items(), z, strict=True)}

    def misfit(z: Floats) -> Floats:
        quantiles = family.at(values(z)).ppf(q)
        gaps = (np.array(rules) @ quantiles - observed) / np.std(x)
        return np.nan_to_num(np.arcsinh(gaps), nan=1e3, posinf=1e3, neginf=-1e3)

    low, high = np.array([axis.limits() for axis in axes.values()]).T
    start = [axes[name].coordinate(value) for name, value in near.items()]
    result = optimize.least_squares(
        misfit, np.clip(start, low + 1e-6, high - 1e-6), bounds=(low, high), xtol=1e-12, gtol=1e-12
    )
    return Optimum(plain(values(result.x)), converged=bool(abs(result.fun).max() < 1e-5))


def parametric_bootstrap(
    sample: Callable[[int, np.random.Generator], Floats],
    refit: Callable[[Floats], dict[str, Floats]],
    n: int,
    n_resamples: int,
    n_used: int,
) -> Floats:
    """Estimates from a fixed set of samples of ``n`` values, one row a sample."""

    def draw(count: int, rng: np.random.Generator) -> Floats:
        return np.column_stack(list(refit(sample(count * n, rng).reshape(count, -1)).values()))

    return replicate(draw, n_resamples, n_used, np.random.default_rng(0), n_jobs=1)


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
