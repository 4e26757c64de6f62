"""Users' mixtures of two Gumbel distributions, with numbers and with vectors as parameters."""

import attrs
import numpy as np
from scipy import stats

import tailmodels as tm
from tests.margins.printed import positive


def gumbel(x, loc, scale):
    return np.exp(-np.exp(-(x - loc) / scale))


@attrs.define
class TwoGumbels(tm.Margin):
    p: float | None = tm.parameter(0, 1)
    loc1: float | None = tm.parameter()
    scale1: float | None = positive()
    loc2: float | None = tm.parameter()
    scale2: float | None = positive()

    def _cdf(self, x, p, loc1, scale1, loc2, scale2):
        return p * gumbel(x, loc1, scale1) + (1 - p) * gumbel(x, loc2, scale2)


@attrs.define
class GumbelVectors(tm.Margin):
    weights: list | None = tm.parameter(size=2, kind="weights")
    loc: list | None = tm.parameter(size=2)
    scale: list | None = tm.parameter(0, np.inf, closed="neither", size=2)

    def _cdf(self, x, weights, loc, scale):
        return sum(w * gumbel(x, m, s) for w, m, s in zip(weights, loc, scale, strict=True))


@attrs.define
class VectorGEV(tm.Margin):
    theta: list | None = tm.parameter(0, np.inf, closed="neither", size=2)
    shape: float | None = tm.parameter()

    def _cdf(self, x, theta, shape):
        return np.exp(-((1 + shape * (x - theta[0]) / theta[1]) ** (-1 / shape)))


def draw(n, seed, p=0.7, loc=(100, 250), scale=(20, 50)):
    """A sample from NumPy's own generator, and its true log-likelihood from SciPy."""
    rng = np.random.default_rng(seed)
    first = rng.random(n) < p
    x = np.where(first, *(rng.gumbel(m, s, n) for m, s in zip(loc, scale, strict=True)))
    low, high = (stats.gumbel_r(m, s).pdf(x) for m, s in zip(loc, scale, strict=True))
    return x, np.log(p * low + (1 - p) * high).sum()
