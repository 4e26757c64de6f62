"""The regression of conditional extremes, Y = alpha X + X^beta Z, on plain arrays.

For a fixed beta it is a linear regression of Y / X^beta on X^(1 - beta), and the constraints
leave an interval of alpha. So only beta needs a search, which runs for all replicates at once.
"""

import functools
from collections.abc import Callable, Iterator

import attrs
import numpy as np
from scipy import special

from tailmodels.core._ranks import has_heavy_ties, ranks
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Value
from tailmodels.models.joint._population import Population
from tailmodels.numerics._roots import solve_increasing

#: The theory asks only for beta < 1.
BETA_RANGE = (-3.0, 0.99)
_BETA_GRID = np.array([-1.5, -0.7, -0.3, 0.0, 0.2, 0.4, 0.6, 0.8])
_GOLDEN = (3 - np.sqrt(5)) / 2
_CONSTRAINED_FROM = 10.0  # on the Laplace scale, a chance of 1 in 44,000


@functools.cache
def _cells(count: int) -> tuple[Floats, Floats]:
    """X exceeds a high level by an exponential amount. Cells of that amount, and their chances."""
    edges = 25 * np.linspace(0, 1, count + 1) ** 2.5
    return (edges[1:] + edges[:-1]) / 2, -np.diff(np.exp(-edges))


def laplace_quantile(u: Value) -> Floats:
    """The quantiles of the standard Laplace law."""
    return np.where(u < 0.5, 1, -1) * np.log(2 * np.minimum(u, 1 - u))


def laplace_survival(y: Value) -> Floats:
    """The chance that a standard Laplace variable exceeds ``y``."""
    half = np.exp(-abs(y)) / 2
    return np.where(y > 0, half, 1 - half)


@storable
@attrs.frozen(eq=False)
class ConditionalFit:
    """Fits of shape (..., variables), with residuals of shape (..., variables, rows)."""

    alpha: Floats
    beta: Floats
    loglik: Floats
    residuals: Floats

    def exceeds(self, given: Value, levels: Floats, cells: int = 200) -> Floats:
        """P(every Y > its level | X > given), with a whole row of residuals at a time.

        ``given`` broadcasts to (...), and ``levels`` to (..., variables).
        """
        needed = self._needed(given, levels, cells)
        beyond = self.residuals[..., 0, None, :] > needed[..., 0, :, None]
        for j in range(1, self.alpha.shape[-1]):
            beyond &= self.residuals[..., j, None, :] > needed[..., j, :, None]
        share = beyond.sum(axis=-1, dtype=np.int32) @ _cells(cells)[1] / beyond.shape[-1]
        return np.where(np.isnan(needed).any(axis=(-1, -2)), np.nan, share)

    def counts(self, given: Value, levels: Floats, cells: int = 200) -> Floats:
        """The chances that 0, 1, ... of the Y exceed their levels, for one fit, as ``exceeds``."""
        needed, (size, rows) = self._needed(given, levels, cells), self.residuals.shape
        count = np.zeros((*needed.shape[:-2], cells, rows), np.min_scalar_type(size))
        for j, z in enumerate(self.residuals):
            count += z > needed[..., j, :, None]
        weights = _cells(cells)[1] / rows
        shares = [(count == k).sum(axis=-1, dtype=np.int32) @ weights for k in range(size + 1)]
        return np.where(
            np.expand_dims(np.isnan(needed).any(axis=(-1, -2)), -1), np.nan, np.stack(shares, -1)
        )

    def inside(self, given: float, share: float, low: Floats, high: Floats) -> Floats:
        """For each row of one fit's residuals, P(every Y is between its limits | X > given).

        Only the lowest ``share`` of those X counts.
        """
        excesses, weights = _cells(200)
        x = given - np.log(1 - share + share * np.exp(-excesses))
        rows, within = np.arange(self.residuals.shape[1]), np.ones((1, len(x)), bool)
        for j in np.flatnonzero(np.isfinite(low) | np.isfinite(high)):
            least, most = ((end[j] - self.alpha[j] * x) / x ** self.beta[j] for end in (low, high))
            z = self.residuals[j, rows, None]
            within = within & (z > least) & (z <= most)
            rows, within = rows[alive := within.any(axis=1)], within[alive]
        return np.bincount(rows, share * within @ weights, self.residuals.shape[1])

    def each(self) -> Iterator["ConditionalFit"]:
        """A stack's fits one by one, which bounds the memory that their predictions need."""
        return map(ConditionalFit, self.alpha, self.beta, self.loglik, self.residuals)

    def of_variable(self, j: int) -> "ConditionalFit":
        """One fit's part for one Y."""
        return ConditionalFit(
            *(a[[j]] for a in (self.alpha, self.beta, self.loglik, self.residuals))
        )

    def chi(self, u: Floats, v: Floats | None = None) -> Floats:
        """P(Y > its v quantile | X > its u quantile), of shape (..., variables, len(u)).

        ``v`` has a row for each ``u`` and a column for each Y. By default it is ``u``.
        """
        each = ConditionalFit(
            self.alpha[..., None],
            self.beta[..., None],
            self.loglik[..., None],
            self.residuals[..., None, :],
        )
        pairs = zip(laplace_quantile(u), laplace_quantile(u if v is None else v), strict=True)
        return np.stack([each.exceeds(x, y[..., None]) for x, y in pairs], axis=-1)

    def _needed(self, given: Value, levels: Floats, cells: int) -> Floats:
        """The residual that takes each Y to its level, at each cell of X."""
        x = np.asarray(given)[..., None, None] + _cells(cells)[0]
        return (levels[..., None] - self.alpha[..., None] * x) / x ** self.beta[..., None]


def tail_rows(
    values: Floats,
    given: int,
    count: int,
    atoms: bool,
    population: Population | None = None,
    ranked: Floats | None = None,
) -> tuple[Floats, Floats]:
    """X (..., 1, count) and the others (..., variables, count), where the given column is largest.

    The samples (..., n, columns) are ranked and put on the Laplace scale, and the rows keep their
    order. With ``atoms``, tied values of the others are spread over the ranks that they share.
    Picked events take their ranks in their ``population``. ``ranked`` are the ranks, if known.
    """
    n, average = values.shape[-2], ranks(values) if ranked is None else ranked
    # Of tied rows the later ones count as larger. NumPy's choice would depend on the processor.
    untied = average[..., given] + np.arange(n) / (4 * n)
    rows = np.sort(np.argpartition(untied, -count)[..., None, -count:])

    def on_laplace_scale(rank: Floats) -> Floats:
        u = np.take_along_axis(np.swapaxes(rank, -1, -2), rows, -1) / (n + 1)
        if population and population.knots:
            u = 1 - population.of_windows(1 - u.swapaxes(-1, -2)).swapaxes(-1, -2)
        return laplace_quantile(u)

    top = on_laplace_scale(average)
    x, y = top[..., [given], :], np.delete(top, given, axis=-2)
    if not atoms:
        return x, y
    low, high = (np.delete(on_laplace_scale(ranks(values, t)), given, -2) for t in ("min", "max"))
    return x, _spread(x, y, low, high)


def fit_regression(
    x: Floats,
    y: Floats,
    *,
    beta_range: tuple[float, float] = BETA_RANGE,
    constrained: bool = True,
    steps: int = 22,
) -> ConditionalFit:
    """Fit along the last axis as if Z were normal. Each step narrows beta's bracket by 38%."""
    shape = np.broadcast_shapes(x.shape, y.shape)
    x, y = (np.broadcast_to(a, shape).reshape(-1, shape[-1]) for a in (x, y))
    with np.errstate(all="ignore"):
        profile = _profile(x, y, constrained)
        beta = _maximise(lambda *at: profile(*at)[1], len(x), beta_range, steps)
        alpha, loglik = profile(beta, np.full(len(x), -np.inf))
        alpha = np.where(np.isfinite(loglik), alpha, np.nan)
        residuals = (y - alpha[:, None] * x) / x ** beta[:, None]
    each = shape[:-1]
    return ConditionalFit(
        alpha.reshape(each), beta.reshape(each), loglik.reshape(each), residuals.reshape(shape)
    )


def conditional_chi(
    values: Floats,
    u: Floats,
    *,
    quantile: float = 0.8,
    beta_range: tuple[float, float] = (0.0, 0.8),
    constrained: bool = False,
    population: Population | None = None,
) -> Floats:
    """For samples (..., n, 2), chi(u) given each column in turn, of shape (..., 2, len(u))."""
    n = values.shape[-2]
    count = n - int(quantile * (n + 1) + 1e-9)
    atoms = n > 100 and has_heavy_ties(values.reshape(-1, n, 2)[0])
    x, y = np.concatenate([tail_rows(values, j, count, atoms, population) for j in (0, 1)], axis=-2)
    fit = fit_regression(x, y, beta_range=beta_range, constrained=constrained, steps=6)
    return fit.chi(np.asarray(u, dtype=float))


def _spread(x: Floats, y: Floats, low: Floats, high: Floats) -> Floats:
    """Each Y between its limits, where the regression expects it, by turns with the fit.

    At their average rank, dry days would lie far below the smallest rain, and drag the fit down.
    """
    # Evenly scattered quantiles stand in for random ones, so that the fit needs no seed.
    turns = np.sqrt(2 + np.arange(y.shape[-2]) * np.pi)[:, None]
    shares = 0.001 + 0.998 * (np.argsort(np.argsort(x, kind="stable")) * turns % 1)
    with np.errstate(all="ignore"):
        for _ in range(10):
            fit = fit_regression(x, y, beta_range=(0.0, 0.8), constrained=False, steps=2)
            scale = x ** fit.beta[..., None]
            mean = fit.alpha[..., None] * x + scale * fit.residuals.mean(axis=-1, keepdims=True)
            deviation = scale * fit.residuals.std(axis=-1, keepdims=True)
            least, most = (special.ndtr((end - mean) / deviation) for end in (low, high))
            drawn = mean + deviation * special.ndtri(least + shares * (most - least))
            y = np.fmin(np.fmax(drawn, low), high)
    return y


def _profile(x: Floats, y: Floats, constrained: bool) -> Callable[..., tuple[Floats, Floats]]:
    """The best alpha and its log-likelihood, as a function of one beta a row.

    The constraints are costly, and can only lower it. So they are left out for the rows that stay
    below the height ``to_beat`` even without them.
    """
    count, log_x = x.shape[1], np.log(x)
    total = log_x.sum(axis=1)
    start = np.maximum(_CONSTRAINED_FROM, x.max(axis=1) + 0.5)
    ceiling, floor = _extremes(y - x), _extremes(-y - x)

    def profile(beta: Floats, to_beat: Floats) -> tuple[Floats, Floats]:
        shrink = np.exp(-beta[:, None] * log_x)
        s, t = x * shrink, y * shrink
        s_centred, t_centred = (a - a.mean(axis=1, keepdims=True) for a in (s, t))
        ss, st = np.vecdot(s_centred, s_centred), np.vecdot(s_centred, t_centred)
        alpha, tt = np.clip(st / ss, -1, 1), np.vecdot(t_centred, t_centred)

        def height() -> Floats:
            variance = np.maximum((tt - alpha * (2 * st - alpha * ss)) / count, 1e-12)
            loglik = -count / 2 * (1 + np.log(2 * np.pi * variance)) - beta * total
            return np.where(np.isnan(loglik), -np.inf, loglik)

        if constrained and len(rows := np.flatnonzero(height() >= to_beat)):
            alpha[rows] = _allowed(*(a[rows] for a in (alpha, beta, s, t, ceiling, floor, start)))
        return alpha, height()

    return profile


def _allowed(
    alpha: Floats, beta: Floats, s: Floats, t: Floats, ceiling: Floats, floor: Floats, start: Floats
) -> Floats:
    """The value nearest to alpha that both constraints allow, or NaN if there is none."""
    # The lower bound is the upper one of -Y. Raising alpha to it may break the upper.
    capped = _capped(alpha, beta, s, t, ceiling, start)
    raised = -_capped(-capped, beta, s, -t, floor, start)
    alpha = np.where((capped < alpha) & (raised > capped), np.nan, raised)
    if len(moved := np.flatnonzero(alpha > capped)):
        excess = _excess(*(a[moved] for a in (alpha, beta, s, t, ceiling, start)))
        alpha[moved[excess > 1e-7]] = np.nan
    return alpha


def _extremes(z: Floats) -> Floats:
    return np.column_stack([z.min(axis=1), z.max(axis=1)])


def _excess(
    alpha: Floats, beta: Floats, s: Floats, t: Floats, ceiling: Floats, start: Floats
) -> Floats:
    """How far alpha is above what Keef, Papastathopoulos and Tawn (2013) allow.

    They ask for alpha x + x^beta z <= x + ceiling for all x >= start, at the smallest and the
    largest residual z. That bounds alpha by a function of x with one stationary point.
    """
    z, beta, start = _extremes(t - alpha[:, None] * s), beta[:, None], start[:, None]
    stationary = np.fmax((ceiling / (z * (1 - beta))) ** (1 / beta), start)
    bounds = [(ceiling - z * x**beta) / x for x in (start, stationary)]
    return alpha - 1 - np.minimum(np.fmin(*bounds).min(axis=1), 0)


def _capped(alpha: Floats, *rest: Floats) -> Floats:
    """The largest value up to alpha that ``_excess`` allows, or NaN if there is none."""

    def gap(trial: Floats, row: Floats) -> Floats:
        return _excess(trial, *(a[row.astype(int)] for a in rest)) - 1e-9

    rows = np.flatnonzero(_excess(alpha, *rest) > 1e-7)
    if not len(rows):
        return alpha
    roots = solve_increasing(gap, -1.0, alpha[rows], rows, tolerance=1e-8)
    capped = alpha.copy()
    capped[rows] = np.where(roots > -1, roots, np.nan)
    return capped


def _maximise(
    height: Callable[[Floats, Floats], Floats], size: int, limits: tuple[float, float], steps: int
) -> Floats:
    """A grid, then golden sections: the constraints put kinks and cliffs in the profile."""
    grid = np.unique(np.clip([*limits, *_BETA_GRID], *limits))
    heights = np.full((len(grid), size), -np.inf)
    for k in np.argsort(abs(grid - 0.25)):  # the likeliest first
        heights[k] = height(np.full(size, grid[k]), heights.max(axis=0))
    at, top = heights.argmax(axis=0), heights.max(axis=0)
    low, best, high = (grid[np.clip(at + step, 0, len(grid) - 1)] for step in (-1, 0, 1))
    for _ in range(steps):
        upward = high - best > best - low
        trial = best + _GOLDEN * (np.where(upward, high, low) - best)
        found = height(trial, top)
        better = found > top
        end = np.where(better, best, trial)
        low, high = np.where(upward == better, end, low), np.where(upward == better, high, end)
        best, top = np.where(better, trial, best), np.where(better, found, top)
    return best


#: Pickles of format 2 hold a ``ConditionalFit`` under this name, in this module.
Regression = ConditionalFit
