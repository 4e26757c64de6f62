"""The law of each variable on a critical layer: exact if Archimedean, else from points."""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import interpolate

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._base import Copula
from tailmodels.copulas._counting import count_below
from tailmodels.copulas._interface import complete_given
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._ranks import ranks
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats
from tailmodels.inference._distributions import Tail
from tailmodels.numerics._logspace import inside

#: The draws of a copula at a time, and those whose empirical cdf stands for its own.
_BATCH, _COUNTED = 2**16, 2**14
#: The points near the layer that are enough, the most numbers to draw for them, and the factor
#: within which log C counts as near log alpha. A user's formula or a vine is slow to draw from.
_QUICK, _SLOW = (300_000, 3 * 2**22, 1.25), (50_000, 2**20, 1.5)
_FEWEST, _EXACT = 500, 100_000
#: The most points from which a power law is estimated, and the weight of the variables' mean power.
_MOST_IN_TAIL, _POOLED = 300, 11


@storable
@attrs.frozen(eq=False)
class LayerLaw:
    """For each variable, the chance q = 1 - U below which a share p of the layer lies.

    Straight lines join the logarithms of ``p`` and of ``q``, which has the shape (replicates,
    knots, variables).
    """

    log_p: Floats
    log_q: Floats

    @classmethod
    def of(cls, points: Floats, alpha: float) -> "LayerLaw":
        """That of points on the layer, or of each of a stack. A power law continues the largest."""
        logs = np.log1p(-inside(points.reshape(-1, *points.shape[-2:])))
        logs.sort(axis=1)
        count = logs.shape[1]
        k = min(count // 5, _MOST_IN_TAIL)
        power = logs[:, k : k + 1] - logs[:, :k].mean(axis=1, keepdims=True)
        power = (k * power + _POOLED * power.mean(axis=2, keepdims=True)) / (k + _POOLED)
        far = -np.geomspace(600, 0.5, 20)
        # Above 1, the layers together would make large values likelier than a margin says.
        beyond = logs[:, k : k + 1] + power.clip(0.02, 1) * far[:, None]
        rows = np.unique(np.geomspace(k + 1, count, 100).round().astype(int))
        log_p, end = np.log(rows / (count + 1)), np.full_like(power, np.log1p(-alpha))
        log_q = np.concatenate([beyond, logs[:, rows - 1], end], axis=1)
        return cls(np.concatenate([log_p[0] + far, log_p, [0]]), log_q)

    def chances(self, p: Floats) -> Floats:
        """q at each p, with the shape (replicates, p, variables)."""
        line = interpolate.make_interp_spline(self.log_p, self.log_q, k=1, axis=1)
        return np.exp(line(np.log(p)))

    def shares(self, column: int) -> Callable[[Floats], Floats]:
        """One variable's p as a function of q, on average over the replicates."""
        curves = self.log_q[..., column]
        knots = np.unique(curves[:8])
        each = [np.exp(np.interp(knots, curve, self.log_p)) for curve in curves]
        log_p = np.log(np.mean(each, axis=0))
        return lambda q: np.exp(np.interp(np.log(np.maximum(q, 1e-300)), knots, log_p))


def moved_onto_layer(u: Floats, levels: Floats, alpha: float) -> Floats:
    """Points at which the copula has these levels, raised to the power that makes those ``alpha``.

    An extreme-value copula has C(u^t) = C(u)^t, and the moved points then follow the layer's law.
    For any other copula this holds the better, the shorter the move.
    """
    return u ** (np.log(alpha) / np.log(levels))[:, None]


def points_on_layer(
    copula: Copula, alpha: float, rng: np.random.Generator, tail: Tail = "upper"
) -> Floats:
    """Many draws of U given C(U) = ``alpha``; for the lower tail, those of 1 - U and its copula.

    This needs only the copula's draws. Those near the layer, on either side, are moved onto it.
    """
    dim, found = copula.n_variables, []
    if isinstance(copula, ArchimedeanCopula) and tail == "upper":
        return exact_points(copula, alpha, min(_EXACT, 2**22 // dim), rng)
    enough, most, factor = _QUICK if copula.traits.broadcasts else _SLOW
    low, high = alpha**factor, alpha ** (1 / factor)
    rows = min(_BATCH, max(most // dim, _COUNTED))
    for _ in range(max(most // (dim * rows), 1)):
        counted = _seen_from(tail, copula.sample(_COUNTED, rng))
        u = _high_draws(copula, rows, low, rng, tail)
        points = u[(least := u.min(axis=1)) > low]  # C is at most the least coordinate
        if len(points):
            levels = np.minimum(_empirical_cdf(counted, points, low), least[least > low])
            near = (low < levels) & (levels < high)
            found.append(moved_onto_layer(points[near], levels[near], alpha))
        if sum(map(len, found)) >= enough:
            break
    if (count := sum(map(len, found))) < _FEWEST:
        raise DataError(
            f"Only {count} draws of the copula lie near the layer alpha = {alpha:g}; at least "
            f"{_FEWEST} are needed. Lower `alpha`, or use fewer variables."
        )
    return np.concatenate(found)


def _seen_from(tail: Tail, u: Floats) -> Floats:
    return u if tail == "upper" else 1 - u


def _high_draws(copula: Copula, n: int, low: float, rng: np.random.Generator, tail: Tail) -> Floats:
    """Draws whose first variable exceeds ``low``, or any draws if there is no conditional law."""
    w = rng.random((n, copula.n_variables))
    w[:, 0] = _seen_from(tail, low + (1 - low) * w[:, 0])
    try:
        return _seen_from(tail, complete_given(copula, [0], inside(w)))
    except (NotApplicableError, NotImplementedError):
        return _seen_from(tail, copula.sample(n, rng))


def _empirical_cdf(sample: Floats, points: Floats, low: float) -> Floats:
    """The sample's empirical copula at points whose coordinates all exceed ``low``."""
    n, skipped = len(sample), int(low * len(sample))
    rank = np.maximum(ranks(sample, "max").astype(np.intp) - skipped, 0)
    rest = rank[rank.any(axis=1)]  # the other rows lie below every point
    limits = np.rint(points * n).astype(np.intp) - skipped
    return (n - len(rest) + count_below(rest, limits)) / n


def exact_points(
    copula: ArchimedeanCopula, alpha: float, n: int, rng: np.random.Generator
) -> Floats:
    """Draws on the layer, where the shares of the generator are uniform on the simplex."""
    return inside(levels_from_shares(copula, alpha, rng.dirichlet(np.ones(copula.n_variables), n)))


def level_on_layer(copula: ArchimedeanCopula, alpha: float, p: Floats) -> Floats:
    """The level that U_i exceeds with chance p, given C(U) = alpha.

    On the layer, phi(U_i) / phi(alpha) follows a beta law with parameters 1 and d - 1.
    """
    with np.errstate(all="ignore"):
        share = -np.expm1(np.log1p(-p) / (copula.n_variables - 1))
    return levels_from_shares(copula, alpha, share)


def chance_on_layer(copula: ArchimedeanCopula, alpha: float, levels: Floats) -> Floats:
    """The inverse of ``level_on_layer``, for levels above ``alpha``."""
    with np.errstate(all="ignore"):
        logs = copula._log_generator(np.append(alpha, levels), **copula._values())
        return -np.expm1((copula.n_variables - 1) * np.log1p(-np.exp(logs[1:] - logs[0])))


def levels_from_shares(copula: ArchimedeanCopula, alpha: float, shares: Floats) -> Floats:
    """The levels whose generator is these shares of phi(alpha)."""
    params = copula._values()
    with np.errstate(all="ignore"):
        log_s = copula._log_generator(np.array([alpha]), **params) + np.log(shares)
        return copula._inverse(log_s, **params)
