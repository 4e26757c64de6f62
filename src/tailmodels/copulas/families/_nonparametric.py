"""An extreme-value copula whose Pickands function is a convex spline."""

from typing import Any

import attrs
import numpy as np
from scipy import interpolate, optimize

from tailmodels.copulas._extreme_value import ExtremeValueCopula, LogSlopes
from tailmodels.copulas._rank_pickands import TAIL_GRID, cfg_function, tail_pickands_function
from tailmodels.core._errors import NotFittedError
from tailmodels.core._settings import check_count, checked
from tailmodels.core._types import Floats, Value

_INDEPENDENT_SHARE = 1e-3  # keeps the density positive everywhere


@attrs.define
class NonparametricExtremeValueCopula(ExtremeValueCopula):
    """The valid, twice differentiable Pickands function closest to the CFG estimate.

    A'' is piecewise linear and not negative, and the slopes at the ends lie within [-1, 1]. AIC
    counts the knots at which A'' is positive.

    Parameters
    ----------
    n_knots : int, optional
        The number of inner knots. By default the cube root of n, plus 2.
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    knots_, curvature_ : ndarray
        The knots of the spline, and A'' at each.
    %(loglik_)s
    %(n_and_dim_)s
    %(names_)s
    %(caveats_)s

    References
    ----------
    Caperaa, Fougeres and Genest (1997), whose estimate CFG is.

    Examples
    --------
    >>> from tailmodels import GumbelCopula
    >>> data = GumbelCopula(2.0).sample(2000, random_state=0)
    >>> round(NonparametricExtremeValueCopula().fit(data).pickands(0.5), 1)
    0.7
    """

    n_knots: int | None = attrs.field(default=None, validator=checked(check_count, optional=True))

    def _learn(self, u: Floats, level: float) -> None:
        # With a level, only the tail counts, as in a threshold model.
        tail = u[u.max(axis=1) > level]
        angles = np.log(tail[:, 1]) / np.log(tail).sum(axis=1)
        count = self.n_knots or round(len(tail) ** (1 / 3)) + 2
        inner = np.quantile(angles, (np.arange(count) + 0.5) / count).round(3).clip(0.001, 0.999)
        self.knots_ = np.unique([0.0, *inner, 1.0])
        target = tail_pickands_function(u, 1 - level) if level else cfg_function(u, TAIL_GRID)
        self.curvature_ = (1 - _INDEPENDENT_SHARE) * _closest_curvature(self.knots_, target)
        self._coefficients = _deficit(self.knots_, self.curvature_).c

    def _values(self) -> dict[str, Value]:
        if "knots_" not in vars(self):
            raise NotFittedError(f"This {type(self).__name__} is not fitted. Call `fit` first.")
        return {}

    def _n_estimated(self) -> int:
        return max(int(np.count_nonzero(self.curvature_)), 1)

    def _spline(self) -> Any:
        return interpolate.PPoly.construct_fast(self._coefficients, self.knots_)

    def _pickands(self, t: Floats) -> Floats:
        return 1 + self._spline()(t)

    def _tail_copula(self, x: Floats, y: Floats) -> Floats:
        return np.clip(-(x + y) * self._spline()(y / (x + y)), 0, np.minimum(x, y))

    def _log_slopes(self, x: Floats, y: Floats) -> LogSlopes:
        t, spline = y / (x + y), self._spline()
        a, slope, bend = 1 + spline(t), spline(t, 1), np.maximum(spline(t, 2), 0)
        mixed = t * (x / (x + y)) * bend / (x + y)
        return np.log(a - t * slope), np.log(a + (1 - t) * slope), np.log(mixed)


def _deficit(knots: Floats, curvature: Floats) -> Any:
    """A - 1: the cubic spline that is 0 at both ends and has this second derivative."""
    pieces = np.array([np.diff(curvature) / np.diff(knots), curvature[:-1]])
    spline = interpolate.PPoly(pieces, knots).antiderivative(2)
    end = spline(1.0)
    spline.c[2] -= end
    spline.c[3] -= end * knots[:-1]
    return spline


def _closest_curvature(knots: Floats, target: Floats) -> Floats:
    """Least squares over curvatures >= 0. Two slack variables bound the slopes at the ends."""
    basis = [_deficit(knots, unit) for unit in np.eye(len(knots))]
    values = np.column_stack([spline(TAIL_GRID) for spline in basis])
    slopes = np.array([[-spline(0.0, 1), spline(1.0, 1)] for spline in basis]).T
    system = np.block([[values, np.zeros((len(TAIL_GRID), 2))], [1e3 * slopes, 1e3 * np.eye(2)]])
    curvature = optimize.nnls(system, np.append(target - 1, [1e3, 1e3]), maxiter=10_000)[0][:-2]
    return curvature / max((slopes @ curvature).max(), 1.0)
