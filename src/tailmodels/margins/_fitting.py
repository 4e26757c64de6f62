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
from tailmodels.inference._starts import axes_about, find_starts, heights_at, highest_peak
from tailmodels.margins._distributions import Distributions, Formulas
from tailmodels.margins._from_cdf import CdfDistributions
from tailmodels.margins._from_ppf import QuantileDistributions
from tailmodels.margins._observations import Observations
from tailmodels.margins._zeros import with_dry_years
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._quadrature import tanh_sinh_rule
from tailmodels.numerics._space import Space
from tailmodels.records._inputs import Table

#: The fewest values for which the likelihood of a well-behaved family has one peak.
ONE_PEAK = 30


def l_moments(x: Floats, count: int = 3) -> list[Value]:
    """The first sample L-moments along the last axis of sorted data (Hosking 1990)."""
    return [x @ weights for weights in _l_weights(x.shape[-1], count)]


def plain(values: dict[str, Value]) -> dict[str, float]:
    """NumPy numbers as Python's."""
    return {name: float(value) for name, value in values.items()}


def as_rows(axes: dict[str, Axis], points: list[dict[str, Value]]) -> Floats:
    """Points as the rows that a search starts from."""
    return np.array([[point[name] for name in axes] for point in points], dtype=float)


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
    #: The entries of the fixed parameters, and the space of the free ones.
    fixed: dict[str, Value]
    space: Space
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


def general_search(
    family: FreeFamily, x: Floats
) -> tuple[dict[str, tuple[Value, Value]], list[dict[str, Value]]]:
    """The units for ``axes_for`` and the starts of a family known only by its formula."""
    space, kind = family.space, family.formulas.kind
    if kind is QuantileDistributions:
        problem = _quantile_match(family, x)
    elif kind is CdfDistributions:
        problem = _binned_likelihood(family, x)
    else:
        problem = family.likelihood(Observations(x).condensed(), space.axes())
        problem = attrs.evolve(problem, log_prior=None, weight=1.0)
    starts = [dict(zip(problem.axes, row, strict=True)) for row in find_starts(problem, space, x)]
    if kind is QuantileDistributions:  # whose match is not on the scale of a likelihood
        problem = _binned_likelihood(family, x)
    units: dict[str, tuple[Value, Value]] = {}
    for name, axis in axes_about(problem, starts[0]).items():
        value, domain = starts[0][name], axis.domain
        distance = min(value - domain.low, domain.high - value)
        units[name] = (distance or 1.0, 0.0) if _is_half_line(domain) else (axis.unit, value)
    return units, starts


def _binned_likelihood(family: FreeFamily, x: Floats) -> Likelihood:
    """A stand-in for the likelihood that needs no density, and so is quick and has no spikes."""
    edges = np.unique(x[np.linspace(0, len(x) - 1, min(len(x), 30)).astype(int)])
    ranks = (np.searchsorted(x, edges, "left") + np.searchsorted(x, edges, "right")) / 2
    counts = np.diff(ranks, prepend=0, append=len(x))

    def loglik(**free: Value) -> Floats:
        chances = np.diff(family.at(free).typed_cdf(edges), prepend=0, append=1)
        return np.log(np.maximum(chances, 1e-300)) @ counts

    return _stand_in(family, loglik, len(x))


def _stand_in(family: FreeFamily, height: Callable[..., Floats], rows: int) -> Likelihood:
    return Likelihood(
        height,
        family.space.axes(),
        lambda **free: family.at(free).constraints(),
        broadcasts=True,
        rows=rows,
    )


def _quantile_match(family: FreeFamily, x: Floats) -> Likelihood:
    """A quick stand-in for the likelihood: how close the quantiles are to the data's."""
    ranks = np.linspace(0, len(x) - 1, min(len(x), 20)).astype(int)
    sample, levels = x[ranks], (ranks + 0.5) / len(x)
    error = np.gradient(sample, levels) * np.sqrt(levels * (1 - levels))
    error = np.maximum(error, np.ptp(x) / 100)

    def closeness(**free: Value) -> Floats:
        quantiles = family.at(free).ppf(np.concatenate([[1e-9], levels, [1 - 1e-9]]))
        gaps = (quantiles[..., 1:-1] - sample) / error
        # Both ends keep their distance from the data, which would else be impossible.
        lowest = np.fmax((quantiles[..., 0] - x[0]) / error[0] + 1 / len(x), 0)
        highest = np.fmax((x[-1] - quantiles[..., -1]) / error[-1] + 1 / len(x), 0)
        misfit = np.sum(gaps**2, axis=-1) + (10 * len(x)) ** 2 * (lowest**2 + highest**2)
        return -len(ranks) * np.log1p(misfit)

    return _stand_in(family, closeness, len(ranks))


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
    """The same for a family that has no search of its own, and so may have a faulty formula.

    Its likelihood may also have no bound, where the density becomes a spike on one value. A true
    maximum is then preferred, if it describes the data as well apart from that spike.
    """
    x = observed.stand_ins()
    try:
        best = most_likely(family, observed, axes, starts, 2 * len(axes))
    except DataError as error:
        first = family.at(dict(zip(axes, starts[0], strict=True)))
        first.require_sound()
        raise DataError(
            f"{error} They run from {x[0]:.6g} to {x[-1]:.6g}; if {first.name} cannot "
            'describe the lowest, set `censor_below`, or for dry years zeros="share". Also see '
            "that its formula is not 0/0 at a fixed parameter, and suggest starts in `_starts`."
        ) from None
    if is_clear(best):
        return best
    problem, binned = family.likelihood(observed, axes), _binned_likelihood(family, x).height
    local = highest_peak(problem, starts[np.isfinite(heights_at(problem, starts))], ranked=True)
    return local if is_clear(local) and binned(**local.values) > binned(**best.values) - 2 else best


def is_clear(optimum: Optimum) -> bool:
    """Whether a search ended at a true maximum."""
    return optimum.converged and not optimum.cut_short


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
