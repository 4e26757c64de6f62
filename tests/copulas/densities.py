"""Families that a user knows only by their densities."""

import attrs
import numpy as np
from scipy import special

import tailmodels as tm


@attrs.define
class FGM(tm.Copula):
    theta: float | None = tm.parameter(-1, 1)

    def _logpdf(self, u, theta):
        return np.log1p(theta * (1 - 2 * u[..., 0]) * (1 - 2 * u[..., 1]))


@attrs.define
class Plackett(tm.Copula):
    theta: float | None = tm.parameter(0, np.inf, closed="neither")

    def _logpdf(self, u, theta):
        total, product = u.sum(axis=-1), u.prod(axis=-1)
        below = (1 + (theta - 1) * total) ** 2 - 4 * theta * (theta - 1) * product
        return np.log(theta * (1 + (theta - 1) * (total - 2 * product)) / below**1.5)


@attrs.define
class Clayton(tm.Copula):
    theta: float | None = tm.parameter(0.01, 20)

    def _logpdf(self, u, theta):
        power = ((u**-theta).sum(axis=-1) - 1) ** (-2 - 1 / theta)
        return np.log((1 + theta) * u.prod(axis=-1) ** (-1 - theta) * power)


@attrs.define
class Gaussian(tm.Copula):
    rho: float | None = tm.parameter(-1, 1, closed="neither")

    def _logpdf(self, u, rho):
        x, y = special.ndtri(u[..., 0]), special.ndtri(u[..., 1])
        return (2 * rho * x * y - rho**2 * (x * x + y * y)) / (2 - 2 * rho**2) - np.log1p(
            -(rho**2)
        ) / 2


@attrs.define
class Borrowed(tm.Copula):
    """Only the density of another copula."""

    source: tm.Copula = attrs.field(factory=tm.IndependenceCopula)

    def _logpdf(self, u):
        return self.source.logpdf(u)
