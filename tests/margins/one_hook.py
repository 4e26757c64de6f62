"""Families that give only their quantiles, or only their density, as a user would type them."""

import attrs
import numpy as np
from scipy import special, stats

import tailmodels as tm
from tests.margins.printed import positive


@attrs.define
class Wakeby(tm.Margin):
    xi: float | None = tm.parameter()
    alpha: float | None = positive()
    beta: float | None = positive()
    gamma: float | None = positive()
    delta: float | None = tm.parameter(0, 1, closed="neither")

    def _ppf(self, q, xi, alpha, beta, gamma, delta):
        return xi + alpha / beta * (1 - (1 - q) ** beta) - gamma / delta * (1 - (1 - q) ** -delta)


@attrs.define
class GEVQuantiles(tm.Margin):
    loc: float | None = tm.parameter()
    scale: float | None = positive()
    shape: float | None = tm.parameter()

    def _ppf(self, q, loc, scale, shape):
        return loc + scale / shape * ((-np.log(q)) ** -shape - 1)


@attrs.define
class LogNormalQuantiles(tm.Margin):
    mu: float | None = tm.parameter()
    sigma: float | None = positive()

    def _ppf(self, q, mu, sigma):
        return np.exp(stats.norm.ppf(q, mu, sigma))


@attrs.define
class GammaDensity(tm.Margin):
    order: float | None = positive()
    scale: float | None = positive()

    def _logpdf(self, x, order, scale):
        return (order - 1) * np.log(x / scale) - x / scale - special.gammaln(order) - np.log(scale)


@attrs.define
class LaplaceDensity(tm.Margin):
    loc: float | None = tm.parameter()
    scale: float | None = positive()

    def _logpdf(self, x, loc, scale):
        return -abs(x - loc) / scale - np.log(2 * scale)


@attrs.define
class GEVDensity(tm.Margin):
    loc: float | None = tm.parameter()
    scale: float | None = positive()
    shape: float | None = tm.parameter()

    def _logpdf(self, x, loc, scale, shape):
        t = 1 + shape * (x - loc) / scale
        return -np.log(scale) - (1 + 1 / shape) * np.log(t) - t ** (-1 / shape)


@attrs.define
class GPDDensity(tm.Margin):
    scale: float | None = positive()
    shape: float | None = tm.parameter()

    def _logpdf(self, x, scale, shape):
        return -np.log(scale) - (1 + 1 / shape) * np.log1p(shape * x / scale)


@attrs.define
class ExponentialDensity(tm.Margin):
    rate: float | None = positive()

    def _logpdf(self, x, rate):
        return np.log(rate) - rate * x


@attrs.define
class BetaDensity(tm.Margin):
    a: float | None = positive()
    b: float | None = positive()

    def _logpdf(self, x, a, b):
        return (a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - special.betaln(a, b)


@attrs.define
class LogNormalDensity(tm.Margin):
    mu: float | None = tm.parameter()
    sigma: float | None = positive()

    def _logpdf(self, x, mu, sigma):
        return stats.norm.logpdf(np.log(x), mu, sigma) - np.log(x)


PEERS = [
    (GEVQuantiles(100, 30, 0.2), stats.genextreme(-0.2, 100, 30)),
    (GEVQuantiles(30, 2, -0.3), stats.genextreme(0.3, 30, 2)),
    (LogNormalQuantiles(6, 0.5), stats.lognorm(0.5, scale=np.exp(6))),
    (GammaDensity(3, 2e4), stats.gamma(3, scale=2e4)),
    (GammaDensity(0.4, 1e-3), stats.gamma(0.4, scale=1e-3)),
    (LaplaceDensity(5e5, 3), stats.laplace(5e5, 3)),
    (GEVDensity(100, 30, 0.2), stats.genextreme(-0.2, 100, 30)),
    (GEVDensity(30, 2, -0.3), stats.genextreme(0.3, 30, 2)),
    (GPDDensity(10, 0.2), stats.genpareto(0.2, 0, 10)),
    (GPDDensity(10, -0.2), stats.genpareto(-0.2, 0, 10)),
    (ExponentialDensity(0.02), stats.expon(0, 50)),
    (BetaDensity(2, 0.8), stats.beta(2, 0.8)),
    (LogNormalDensity(10, 0.001), stats.lognorm(0.001, scale=np.exp(10))),
]
