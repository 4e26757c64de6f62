"""The events that share a joint return period, and the most likely of them.

Each line logit u = s + w, for a fixed offset w, crosses the set of such events once. So the
offsets parametrise that set in any dimension.
"""

from collections.abc import Callable

import numpy as np
from scipy import interpolate, optimize, special

from tailmodels.copulas._base import Copula
from tailmodels.core._ranks import correlation, ranks
from tailmodels.core._types import Floats, Value
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import log_density_at_level
from tailmodels.numerics._logspace import inside
from tailmodels.numerics._roots import solve_increasing

_OFFSETS = np.sinh(np.linspace(-3.3, 3.3, 161))
_SLACK = np.array([[-0.5], [0.5]])


def moved_to(copula: Copula, u: Floats, chance: Value, kind: str) -> Floats:
    """The events that have the same offsets as the uniforms ``u``, with one chance or one each."""
    logits = special.logit(np.atleast_2d(u))
    return _crossing(copula, chance, kind)(logits[:, 1:] - logits[:, :1]).reshape(u.shape)


def curve(copula: Copula, chance: float, kind: str) -> Floats:
    """Uniform pairs along the curve of events with this chance."""
    return _crossing(copula, chance, kind)(_OFFSETS[:, None])


def most_likely(
    copula: Copula, margins: list[Margin], chance: float, kind: str, surface: Copula
) -> Floats:
    """The uniforms of highest density among the events that have this chance under ``surface``."""
    crossing = _crossing(surface, chance, kind)

    def log_density(offsets: Floats) -> Floats:
        u = crossing(offsets)
        with np.errstate(divide="ignore"):  # `logpdf` refuses what a formula cannot resolve
            dependence = np.log(copula.pdf(u))
        return dependence + sum(log_density_at_level(m, u[:, j]) for j, m in enumerate(margins))

    if copula.n_variables > 2:
        size = copula.n_variables - 1
        options = {"initial_simplex": np.eye(size + 1, size) / 2, "xatol": 1e-4, "fatol": 1e-8}
        result = optimize.minimize(
            lambda w: -log_density(w[None])[0],
            np.zeros(size),
            method="Nelder-Mead",
            options=options,
        )
        return crossing(result.x[None])[0]
    offsets = _OFFSETS
    for _ in range(4):
        best = int(np.argmax(log_density(offsets[:, None])))
        offsets = np.linspace(
            offsets[max(best - 1, 0)], offsets[min(best + 1, len(offsets) - 1)], 41
        )
    return crossing(offsets[[20], None])[0]


def _crossing(copula: Copula, chance: Value, kind: str) -> Callable[[Floats], Floats]:
    level = 1 - chance
    if kind == "kendall":  # whose events all have one chance
        chance = float(np.max(chance))
        level = 1 - chance
        # K(t) >= t, so the root lies below `level`. A user's formula may fail near 0.
        least = next(t for t in (level / 2, 1e-3, 1e-12, 0) if copula.kendall_cdf(t) <= level)
        level = optimize.brentq(
            lambda t: copula.kendall_cdf(t) - (1 - chance), least, level, xtol=1e-13
        )

    def point(s: Floats, *offsets: Floats) -> Floats:
        return inside(special.expit(np.column_stack([s, *(s + w for w in offsets)])))

    def gap(s: Floats, target: Floats, *offsets: Floats) -> Floats:
        u = point(s, *offsets)
        if kind == "and":
            return np.log(target / np.asarray(copula.survival(u)))
        return np.asarray(copula.cdf(u)) - target

    def crossing(offsets: Floats) -> Floats:
        # Frechet's bounds place the largest or the least uniform, and keep the search from the
        # corners, where a user's formula may fail.
        dim = offsets.shape[1] + 1
        if kind == "and":
            ends, shift = (level / dim, level), offsets.max(axis=1, initial=0)
        else:
            ends, shift = (level, 1 - (1 - level) / dim), offsets.min(axis=1, initial=0)
        low, high = np.clip(special.logit(ends).reshape(2, -1) + _SLACK, -50, 50) - shift
        targets = np.broadcast_to(chance if kind == "and" else level, len(offsets))
        with np.errstate(all="ignore"):
            found = solve_increasing(gap, low, high, targets, *offsets.T, tolerance=1e-11)
            return point(found, *offsets.T)

    return crossing


def region_outline(draws: Floats, level: float) -> Floats:
    """The closed outline that holds this share of a cloud of pairs.

    It is an ellipse in normal scores, so it follows each variable's skew.
    """
    scores = special.ndtri(ranks(draws) / (len(draws) + 1))
    with np.errstate(invalid="ignore"):
        rho = np.clip(np.nan_to_num(correlation(*scores.T)), -0.999, 0.999)
    factor = np.linalg.cholesky([[1, rho], [rho, 1]])
    radius = max(np.quantile(np.hypot(*np.linalg.solve(factor, scores.T)), level), 1e-9)
    # The correlation is itself an estimate, and one that is too high leaves a sliver. So take it
    # about one standard error nearer to 0.
    rho = np.sign(rho) * np.tanh(max(np.arctanh(abs(rho)) - 0.25, 0))
    factor = np.linalg.cholesky([[1, rho], [rho, 1]])
    angles, knots = np.linspace(0, 2 * np.pi, 73), radius * np.linspace(-1, 1, 5)
    ellipse = radius * factor @ [np.cos(angles), np.sin(angles)]
    levels = np.quantile(draws, special.ndtr(knots), axis=0)
    return np.column_stack(
        [interpolate.pchip_interpolate(knots, y, z) for y, z in zip(levels.T, ellipse, strict=True)]
    )
