"""Families as a user would write them, each from one formula."""

import attrs
import numpy as np
from scipy import special

import tailmodels as tm


@attrs.define
class Joe(tm.ArchimedeanCopula):
    theta: float | None = tm.parameter(1, np.inf)

    def _generator(self, t, theta):
        return -np.log(1 - (1 - t) ** theta)


@attrs.define
class Morgenstern(tm.Copula):
    theta: float | None = tm.parameter(-1, 1)

    def _logpdf(self, u, theta):
        return np.log1p(theta * (1 - 2 * u).prod(axis=-1))


@attrs.define
class Tawn(tm.ExtremeValueCopula):
    """The asymmetric logistic family, from its Pickands function."""

    theta: float | None = tm.parameter(1, np.inf)
    psi: list[float] | None = tm.parameter(0, 1, size=2)

    def _pickands(self, t, theta, psi):
        x, y = psi[0] * (1 - t), psi[1] * t
        return 1 - x - y + (x**theta + y**theta) ** (1 / theta)


@attrs.define
class Logistic(tm.Copula):
    """The same in any dimension, from its cdf."""

    theta: float | None = tm.parameter(1, np.inf)
    psi: list[float] | None = tm.parameter(0, 1, size="dim")

    def _cdf(self, u, theta, psi):
        x = -np.log(u)
        shared = ((psi * x) ** theta).sum(axis=-1) ** (1 / theta)
        return np.exp(-((1 - psi) * x).sum(axis=-1) - shared)


@attrs.define
class Normal(tm.Copula):
    rho: np.ndarray | None = tm.parameter(kind="correlation")

    def _logpdf(self, u, rho):
        z = special.ndtri(u)
        excess = (z @ np.linalg.inv(rho) * z - z * z).sum(axis=-1)
        return -(excess + np.linalg.slogdet(rho)[1]) / 2


@attrs.define
class Blend(tm.Copula):
    """A mixture of independence and two copulas of Clayton."""

    weights: list[float] | None = tm.parameter(size=3, kind="weights")

    def _cdf(self, u, weights):
        clayton = [((u**-theta).sum(axis=-1) - 1) ** (-1 / theta) for theta in (2.0, 12.0)]
        return weights[0] * u.prod(axis=-1) + weights[1] * clayton[0] + weights[2] * clayton[1]
