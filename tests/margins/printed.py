"""Margins of the flood literature, typed as they are printed, with no care for rounding."""

import math

import attrs
import numpy as np
from scipy import special, stats

import tailmodels as tm


def positive():
    return tm.parameter(0, np.inf, closed="neither")


@attrs.define
class GeneralisedLogistic(tm.Margin):
    loc: float | None = tm.parameter()
    scale: float | None = positive()
    shape: float | None = tm.parameter()

    def _cdf(self, x, loc, scale, shape):
        return 1 / (1 + (1 + shape * (x - loc) / scale) ** (-1 / shape))


@attrs.define
class GEV(tm.Margin):
    mu: float | None = tm.parameter()
    sigma: float | None = positive()
    xi: float | None = tm.parameter()

    _shape = "xi"

    def _cdf(self, x, mu, sigma, xi):
        return np.exp(-((1 + xi * (x - mu) / sigma) ** (-1 / xi)))


@attrs.define
class BranchingGEV(tm.Margin):
    """Takes one set of parameters at a time."""

    mu: float | None = tm.parameter()
    sigma: float | None = positive()
    xi: float | None = tm.parameter()

    def _cdf(self, x, mu, sigma, xi):
        if math.isclose(xi, 0, abs_tol=1e-8):
            return np.exp(-np.exp(-(x - mu) / sigma))
        return np.exp(-((1 + xi * (x - mu) / sigma) ** (-1 / xi)))


@attrs.define
class ExtendedGPD(tm.Margin):
    sigma: float | None = positive()
    xi: float | None = tm.parameter()
    kappa: float | None = positive()

    def _cdf(self, x, sigma, xi, kappa):
        return (1 - (1 + xi * x / sigma) ** (-1 / xi)) ** kappa


@attrs.define
class ShiftedWeibull(tm.Margin):
    loc: float | None = tm.parameter()
    scale: float | None = positive()
    power: float | None = positive()

    def _cdf(self, x, loc, scale, power):
        return 1 - np.exp(-(((x - loc) / scale) ** power))


@attrs.define
class Kappa(tm.Margin):
    loc: float | None = tm.parameter()
    scale: float | None = positive()
    k: float | None = tm.parameter()
    h: float | None = tm.parameter()

    def _cdf(self, x, loc, scale, k, h):
        return (1 - h * (1 - k * (x - loc) / scale) ** (1 / k)) ** (1 / h)


@attrs.define
class Burr(tm.Margin):
    scale: float | None = positive()
    c: float | None = positive()
    k: float | None = positive()

    def _cdf(self, x, scale, c, k):
        return 1 - (1 + (x / scale) ** c) ** -k


@attrs.define
class Dagum(tm.Margin):
    """Its parameters bear the names of a probability and of a sample's size."""

    scale: float | None = positive()
    n: float | None = positive()
    q: float | None = positive()

    def _cdf(self, x, scale, n, q):
        return (1 + (x / scale) ** -n) ** -q


@attrs.define
class LogLogistic(tm.Margin):
    alpha: float | None = positive()
    beta: float | None = positive()

    def _cdf(self, x, alpha, beta):
        return 1 / (1 + (x / alpha) ** -beta)


@attrs.define
class Pearson3(tm.Margin):
    loc: float | None = tm.parameter()
    scale: float | None = positive()
    order: float | None = positive()

    def _cdf(self, x, loc, scale, order):
        return special.gammainc(order, (x - loc) / scale)


@attrs.define
class LogNormal3(tm.Margin):
    loc: float | None = tm.parameter()
    mu: float | None = tm.parameter()
    sigma: float | None = positive()

    def _cdf(self, x, loc, mu, sigma):
        return special.ndtr((np.log(x - loc) - mu) / sigma)


@attrs.define
class TCEV(tm.Margin):
    rate1: float | None = positive()
    scale1: float | None = positive()
    rate2: float | None = positive()
    scale2: float | None = positive()

    def _cdf(self, x, rate1, scale1, rate2, scale2):
        return np.exp(-rate1 * np.exp(-x / scale1) - rate2 * np.exp(-x / scale2))


@attrs.define
class Kumaraswamy(tm.Margin):
    a: float | None = positive()
    b: float | None = positive()

    def _cdf(self, x, a, b):
        return 1 - (1 - x**a) ** b


class LargerOfTwoGumbels(stats.rv_continuous):
    """The TCEV with (20, 30, 0.3, 120), from SciPy's Gumbel law."""

    parts = stats.gumbel_r(30 * np.log(20), 30), stats.gumbel_r(120 * np.log(0.3), 120)

    def _cdf(self, x):
        return self.parts[0].cdf(x) * self.parts[1].cdf(x)

    def _pdf(self, x):
        first, second = self.parts
        return first.pdf(x) * second.cdf(x) + first.cdf(x) * second.pdf(x)

    def _rvs(self, size, random_state):
        return np.maximum(*(part.rvs(size, random_state) for part in self.parts))


#: Whole powers hide the ends of the support, so they are chosen on purpose.
PEERS = [
    (GEV(100, 30, 0.1), stats.genextreme(-0.1, 100, 30)),
    (GEV(-15, 2, -0.25), stats.genextreme(0.25, -15, 2)),
    (GeneralisedLogistic(100, 20, 0.25), stats.fisk(4, 20, 80)),
    (ExtendedGPD(5, -0.25, 1), stats.genpareto(-0.25, 0, 5)),
    (ShiftedWeibull(1000, 30, 2), stats.weibull_min(2, 1000, 30)),
    (ShiftedWeibull(1e6, 1, 4), stats.weibull_min(4, 1e6, 1)),
    (Kappa(100, 40, -0.1, 0.25), stats.kappa4(0.25, -0.1, 100, 40)),
    (Kappa(100, 40, 0.25, -0.5), stats.kappa4(-0.5, 0.25, 100, 40)),
    (Burr(300, 2, 3), stats.burr12(2, 3, scale=300)),
    (Dagum(2e4, 4, 0.5), stats.burr(4, 0.5, scale=2e4)),
    (LogLogistic(0.02, 4), stats.fisk(4, scale=0.02)),
    (Pearson3(200, 50, 4), stats.gamma(4, 200, 50)),
    (LogNormal3(500, 6, 0.5), stats.lognorm(0.5, 500, np.exp(6))),
    (TCEV(20, 30, 0.3, 120), LargerOfTwoGumbels()),
    (Kumaraswamy(2, 1), stats.beta(2, 1)),
]
