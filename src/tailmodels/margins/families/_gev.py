"""The generalised extreme-value distribution."""

import math

import attrs
import numpy as np
from scipy import special
from scipy.linalg import lapack

from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Optimum
from tailmodels.margins._distributions import everywhere
from tailmodels.margins._fitting import ONE_PEAK, l_moments
from tailmodels.margins._variables import Variable
from tailmodels.margins.families._shaped import SHAPE_SEARCH, ShapedMargin, expanded, reduced
from tailmodels.numerics._axes import Axis

#: The standard quartiles at the shapes from which a search starts.
_QUARTILES = {
    shape: expanded(-np.log(-np.log([0.25, 0.5, 0.75])), shape).tolist()
    for shape in (-0.3, 0.0, 0.25, 0.8)
}


@attrs.define
class GEVMargin(ShapedMargin):
    """The law of block maxima, exp(-(1 + shape z)^(-1 / shape)) with z = (x - loc) / scale.

    Parameters
    ----------
    loc : float, optional
        The location.
    %(margin_scale)s
    shape : float, optional
        Positive for a heavy tail, the opposite of ``scipy.stats.genextreme``.
    %(margin_method)s
    %(shape_prior)s
    %(censor_below)s
    %(zeros)s

    Attributes
    ----------
    loc_, scale_, shape_ : float
        The fitted parameters. ``Margin`` lists the other results.

    References
    ----------
    Jenkinson (1955); Hosking, Wallis and Wood (1985).

    Examples
    --------
    >>> round(GEVMargin(100, 30, 0.1).return_level(100))
    275
    """

    loc: float | None = parameter()
    scale: float | None = parameter(0, np.inf, closed="neither")
    shape: float | None = parameter(search=SHAPE_SEARCH)

    traits = Traits(broadcasts=True)

    @everywhere
    def _cdf(self, x: Floats, loc: Value, scale: Value, shape: Value) -> Floats:
        return np.exp(-np.exp(-reduced((x - loc) / scale, shape)))

    def _sf(self, x: Floats, loc: Value, scale: Value, shape: Value) -> Floats:
        return -np.expm1(-np.exp(-reduced((x - loc) / scale, shape)))

    def _logpdf(self, x: Floats, loc: Value, scale: Value, shape: Value) -> Floats:
        y = reduced((x - loc) / scale, shape)
        return np.where(np.isfinite(y), -np.log(scale) - (1 + shape) * y - np.exp(-y), -np.inf)

    def _ppf(self, q: Floats, loc: Value, scale: Value, shape: Value) -> Floats:
        return loc + scale * expanded(-np.log(-np.log(q)), shape)

    def _isf(self, q: Floats, loc: Value, scale: Value, shape: Value) -> Floats:
        return loc + scale * expanded(-np.log(-np.log1p(-q)), shape)

    def _from_moments(self, x: Floats) -> dict[str, Value] | None:
        if self.loc is not None or self.scale is not None:
            return None
        values = _matching(x, self.shape, refinements=4)
        return {name: values[name] for name in self.free_params}

    def _estimate(self, x: Floats) -> Optimum:
        plain = type(self) is GEVMargin and self.method == "ml" and len(x) >= ONE_PEAK
        if (
            plain
            and not self.fixed_params
            and (found := _newton(x, self._weight, self.shape_prior_))
        ):
            return self._or_edge(x, Optimum(found))
        return super()._estimate(x)

    def _prior_for(self, variable: Variable, x: Floats) -> tuple[Value, Value]:
        return variable.maxima

    def _starts(self, x: Floats) -> list[dict[str, Value]]:
        return [] if self.fixed_params else [_matching(x, None, refinements=0)]

    def _search(self, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
        # Quartiles give a location and scale for any shape, however heavy the tail.
        low, middle, high = x[len(x) // 4], x[len(x) // 2], x[-1 - len(x) // 4]
        spread = high - low or np.std(x)
        starts = [
            {"loc": middle - spread / (c - a) * b, "scale": spread / (c - a), "shape": shape}
            for shape, (a, b, c) in _QUARTILES.items()
        ]
        # This one has every value in its support, whichever parameters are fixed.
        loc = self.loc or middle
        wide = (max(x[-1], loc) - min(x[0], loc)) * (1 + abs(self.shape or 0))
        starts.append({"loc": middle, "scale": wide, "shape": 0.0})
        return self._axes(loc=(spread, middle), scale=(spread, 0.0)), starts

    def _at_lowest_shape(self, x: Floats) -> dict[str, Value]:
        return {"loc": x.mean(), "scale": (x[-1] - x.mean()) * (1 + 1e-9), "shape": -1.0}


def _newton(x: Floats, weight: float, prior: tuple[float, float] | None) -> dict[str, Value] | None:
    """The likelihood's peak by exact derivatives, in a fifth of the general search's time.

    None unless every step from the moment estimates is a plain one. The coordinates are the
    location in scales, the log scale and the shape.
    """
    loc, scale, shape = map(float, _matching(x, None, refinements=0).values())
    mean, precision = (prior[0], prior[1] ** -2 / weight) if prior else (0.0, 0.0)
    for _ in range(12):
        shape = shape if abs(shape) > 1e-6 else 1e-6  # where the derivatives would cancel
        z = (x - loc) / scale
        y, r = np.log1p(shape * z) / shape, 1 / (1 + shape * z)
        e, w = np.exp(-y), z * r
        # The log density is -log(scale) - (1 + shape) y - e. These are the slopes of y.
        slopes, pull = np.array([-r, -w, (w - y) / shape]), e - (1 + shape)
        gradient, totals = slopes @ pull, slopes.sum(axis=1)
        (rr, rw), (_, ww) = ((slopes[:2] * pull) @ slopes[:2].T).tolist()
        last = (ww + 2 * gradient[2]) / shape + 2 * totals[2] + precision
        bends = [[shape * rr, -rr, totals[0] - rw], [0, -rw, totals[1] - ww], [0, 0, last]]
        gradient -= (0, len(x), y.sum() + precision * (shape - mean))
        *_, step, indefinite = lapack.dposv((slopes * e) @ slopes.T + bends, gradient)
        if indefinite or not (gain := step @ gradient) < 20:
            return None
        across, wider, heavier = step.tolist()
        loc, scale, shape = loc + scale * across, scale * math.exp(min(wider, 1)), shape + heavier
        if gain < 1e-5:  # the step just taken leaves about the square of that
            return {"loc": loc, "scale": scale, "shape": shape} if -0.5 < shape < 2 else None
    return None


def _matching(x: Floats, shape: Value | None, refinements: int) -> dict[str, Value]:
    """The parameters with the L-moments of sorted data."""
    mean, spread, third = l_moments(x)
    shape = _shape_from_skewness(third / spread, refinements) if shape is None else shape
    gamma = special.gamma(1 - shape)
    scale = spread / (gamma * expanded(np.log(2), shape))
    growth = np.where(abs(shape) < 1e-8, np.euler_gamma, (gamma - 1) / np.asarray(shape, float))
    return {"loc": mean - scale * growth, "scale": scale, "shape": shape}


def _shape_from_skewness(skewness: Value, refinements: int) -> Value:
    """The approximation of Hosking, Wallis and Wood (1985), refined by Newton's method."""

    def gap(shape: Value) -> Value:
        return 2 * expanded(np.log(3), shape) / expanded(np.log(2), shape) - 3 - skewness

    c = 2 / (3 + skewness) - np.log(2) / np.log(3)
    shape = -7.859 * c - 2.9554 * c**2
    for _ in range(refinements):
        shape = shape - gap(shape) * 1e-6 / (gap(shape + 1e-6) - gap(shape))
    return shape
