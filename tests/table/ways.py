"""Each way to write a part, as a researcher would, beside the built-in part that it equals."""

from typing import NamedTuple

import attrs
import numpy as np
from scipy import special

import tailmodels as tm


@attrs.define
class ByGenerator(tm.ArchimedeanCopula):
    theta: float | None = tm.parameter(1, np.inf)

    def _generator(self, t, theta):
        return (-np.log(t)) ** theta


@attrs.define
class ByPickands(tm.ExtremeValueCopula):
    theta: float | None = tm.parameter(1, np.inf)

    def _pickands(self, t, theta):
        return ((1 - t) ** theta + t**theta) ** (1 / theta)


@attrs.define
class ByPickandsWithVector(tm.ExtremeValueCopula):
    theta: float | None = tm.parameter(1, np.inf)
    psi: np.ndarray | None = tm.parameter(0, 1, size=2)

    def _pickands(self, t, theta, psi):
        shared = ((psi[0] * (1 - t)) ** theta + (psi[1] * t) ** theta) ** (1 / theta)
        return (1 - psi[0]) * (1 - t) + (1 - psi[1]) * t + shared


@attrs.define
class ByCdf(tm.Copula):
    theta: float | None = tm.parameter(1, np.inf)

    def _cdf(self, u, theta):
        return np.exp(-(((-np.log(u)) ** theta).sum(axis=-1) ** (1 / theta)))


@attrs.define
class ByDensity(tm.Copula):
    theta: float | None = tm.parameter(0, np.inf, closed="neither")

    def _logpdf(self, u, theta):
        linear = 1 + (theta - 1) * u.sum(axis=-1)
        product = u.prod(axis=-1)
        above = theta * (linear - 2 * (theta - 1) * product)
        return np.log(above) - 1.5 * np.log(linear**2 - 4 * theta * (theta - 1) * product)


@attrs.define
class ByDensityWithMatrix(tm.Copula):
    traits = tm.Traits(max_dim=None)
    rho: np.ndarray | None = tm.parameter(-1, 1, kind="correlation")

    def _logpdf(self, u, rho):
        z = special.ndtri(u)
        excess = np.linalg.inv(rho) - np.eye(len(rho))
        return -0.5 * (np.log(np.linalg.det(rho)) + ((z @ excess) * z).sum(axis=-1))


@attrs.define
class LocationAndScale(tm.Margin):
    loc: float | None = tm.parameter()
    scale: float | None = tm.parameter(0, np.inf, closed="neither")


@attrs.define
class MarginByCdf(LocationAndScale):
    def _cdf(self, x, loc, scale):
        return np.exp(-np.exp(-(x - loc) / scale))


@attrs.define
class MarginByQuantiles(LocationAndScale):
    def _ppf(self, q, loc, scale):
        return loc - scale * np.log(-np.log(q))


@attrs.define
class MarginByDensity(LocationAndScale):
    def _logpdf(self, x, loc, scale):
        z = (x - loc) / scale
        return -z - np.exp(-z) - np.log(scale)


@attrs.define
class MarginWithVector(tm.Margin):
    """Gumbel's law, whose location and log scale form one vector."""

    beta: np.ndarray | None = tm.parameter(size=2)

    def _cdf(self, x, beta):
        return np.exp(-np.exp(-(x - beta[0]) / np.exp(beta[1])))


@attrs.define
class Excess(tm.Margin):
    _describes_maxima = False
    scale: float | None = tm.parameter(0, np.inf, closed="neither")


@attrs.define
class ExcessByCdf(Excess):
    def _cdf(self, x, scale):
        return 1 - np.exp(-x / scale)


@attrs.define
class ExcessByQuantiles(Excess):
    def _ppf(self, q, scale):
        return -scale * np.log1p(-q)


@attrs.define
class ExcessByDensity(Excess):
    def _logpdf(self, x, scale):
        return np.where(x >= 0, -x / scale - np.log(scale), np.nan)


@attrs.define
class ExcessWithVector(tm.Margin):
    """The exponential law, whose log scale is a vector of one entry."""

    _describes_maxima = False
    beta: np.ndarray | None = tm.parameter(size=1)

    def _cdf(self, x, beta):
        return 1 - np.exp(-x / np.exp(beta[0]))


@attrs.define
class ByCounts(tm.TailEstimator):
    def _estimate(self, sample, k):
        return (sample.ranks.min(axis=1) > sample.n - k).sum() / k


@attrs.define
class ByWholeSample(tm.WholeSampleEstimator):
    def _estimate(self, sample, k):
        logs = -np.log(sample.pseudo_observations)
        ratio = np.sqrt(logs.prod(axis=1)) / (2 * logs.min(axis=1))
        return 2 - 2 * np.exp(np.log(ratio).mean())


@attrs.define
class ByIndex(tm.ExtremalIndexEstimator):
    def _index(self, values, threshold):
        times = np.flatnonzero(values > threshold)
        return (1 + (np.diff(times) > 5).sum()) / len(times)


@attrs.define
class ByStatistic(tm.DependenceTest):
    def _statistic(self, u):
        return np.corrcoef(u.T)[0, 1]


@attrs.define
class ByNullSample(tm.DependenceTest):
    null_hypothesis = "The copula is exchangeable."

    def _statistic(self, u):
        return abs(np.mean((u[:, 0] - u[:, 1]) ** 3))

    def _sample_null(self, u, rng):
        return rng.permuted(u, axis=1) + rng.random(u.shape) / len(u)


@attrs.define
class ByAsymptoticLaw(ByStatistic):
    def _run(self, u, rng):
        return self._statistic(u), special.ndtr(-self._statistic(u) * (len(u) - 1) ** 0.5)


@attrs.define
class ByPeaks(tm.ThresholdModel):
    def _estimate(self, series):
        self.margin_ = tm.GPDMargin().fit(self.peaks_.to_numpy() - self.threshold_)


class Way(NamedTuple):
    part: object
    builtin: object
    #: Whether the two are one formula, so that their answers must agree.
    same: bool = True
    #: For a margin: the same way to write a law of excesses, and its built-in equal.
    of_excesses: "Way | None" = None


FEW = {"n_resamples": 19, "random_state": 0}
GUMBEL, EXPONENTIAL = tm.GumbelMargin(), tm.GPDMargin(shape=0)

WAYS = {
    "generator": Way(ByGenerator(), tm.GumbelCopula()),
    "Pickands function": Way(ByPickands(), tm.GumbelCopula()),
    "Pickands function with a vector": Way(ByPickandsWithVector(), tm.AsymmetricLogisticCopula()),
    "copula's cdf": Way(ByCdf(), tm.GumbelCopula()),
    "copula's density": Way(ByDensity(), tm.PlackettCopula()),
    "density with a matrix": Way(ByDensityWithMatrix(), tm.GaussianCopula()),
    "margin's cdf": Way(MarginByCdf(), GUMBEL, True, Way(ExcessByCdf(), EXPONENTIAL)),
    "quantiles": Way(MarginByQuantiles(), GUMBEL, True, Way(ExcessByQuantiles(), EXPONENTIAL)),
    "margin's density": Way(MarginByDensity(), GUMBEL, True, Way(ExcessByDensity(), EXPONENTIAL)),
    "cdf with a vector": Way(
        MarginWithVector(), GUMBEL, True, Way(ExcessWithVector(), EXPONENTIAL)
    ),
    "SciPy's law": Way(
        tm.ScipyMargin("gumbel_r"),
        GUMBEL,
        True,
        Way(tm.ScipyMargin("expon", fixed={"loc": 0}), EXPONENTIAL),
    ),
    "counts": Way(ByCounts(20), tm.SchmidtStadtmullerEstimator(20)),
    "whole sample": Way(ByWholeSample(), tm.FrahmEstimator()),
    "extremal index": Way(ByIndex(), tm.RunsEstimator()),
    "statistic": Way(ByStatistic(**FEW), tm.ExchangeabilityTest(**FEW), same=False),
    "null sample": Way(ByNullSample(**FEW), tm.ExchangeabilityTest(**FEW), same=False),
    "asymptotic law": Way(ByAsymptoticLaw(), tm.ExchangeabilityTest(**FEW), same=False),
    "threshold model": Way(ByPeaks(), tm.PeaksOverThreshold(tm.GPDMargin())),
}
