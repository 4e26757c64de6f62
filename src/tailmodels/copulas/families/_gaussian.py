"""The Gaussian copula."""

import attrs
import numpy as np
from scipy import special, stats

from tailmodels.copulas._correlation import as_matrix, first
from tailmodels.copulas._elliptical import EllipticalCopula
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value


@attrs.define
class GaussianCopula(EllipticalCopula):
    """The copula of a multivariate normal law. Both tails are independent, whatever ``rho``.

    C(u) is the normal cdf with correlation ``rho`` at the normal quantiles of u. Independent at
    ``rho`` = 0, and Kendall's tau is 2 arcsin(rho) / pi. Beyond two dimensions ``fit`` estimates a
    matrix, and the measures of dependence are then matrices too.

    Parameters
    ----------
    %(rho)s
    %(dim)s
    %(copula_method)s

    Attributes
    ----------
    %(rho_)s
    %(loglik_)s
    %(stderr_)s
    %(n_and_dim_)s
    %(names_)s
    %(caveats_)s

    References
    ----------
    Joe (1997).

    Examples
    --------
    >>> round(GaussianCopula(0.5).kendall_tau(), 4)
    0.3333
    """

    traits = Traits(broadcasts=True)

    def _scores(self, u: Floats) -> Floats:
        return special.ndtri(u)

    def _levels(self, x: Floats) -> Floats:
        return special.ndtr(x)

    def _given_distance(self, distance: Floats, dim: int) -> tuple[Value, dict[str, Value]]:
        return 1.0, {}

    def _log_radial(self, distance: Floats, dim: int) -> Floats:
        return -0.5 * (distance + dim * np.log(2 * np.pi))

    def _radial_weight(self, distance: Floats, dim: int) -> Floats:
        return np.ones_like(distance)

    def _radial_survival(self, distance: Floats) -> Floats:
        return np.exp(-0.5 * distance)

    def _orthant(self, x: Floats, matrix: Floats) -> Floats:
        return stats.multivariate_normal(cov=matrix, seed=0).cdf(x)

    def _conditional_cdf(self, v: Floats, given: Floats, rho: Value) -> Floats:
        rho = first(rho)
        return special.ndtr((special.ndtri(v) - rho * special.ndtri(given)) / np.sqrt(1 - rho**2))

    def _conditional_ppf(self, q: Floats, given: Floats, rho: Value) -> Floats:
        rho = first(rho)
        return special.ndtr(rho * special.ndtri(given) + np.sqrt(1 - rho**2) * special.ndtri(q))

    def _sample(self, n: int, rng: np.random.Generator, rho: Value) -> Floats:
        if self.n_variables == 2:
            # Box and Muller's pair, by the tangent of the half angle, which NumPy vectorises.
            rho, t = first(rho), np.tan(np.pi * rng.random(n))
            radius = np.sqrt(-2 * np.log(1 - rng.random(n))) / (1 + t * t)
            x = radius * (1 - t * t)
            return special.ndtr(np.array([x, rho * x + 2 * np.sqrt(1 - rho**2) * radius * t])).T
        factor = np.linalg.cholesky(as_matrix(rho, self.n_variables))
        return special.ndtr(factor @ rng.standard_normal((self.n_variables, n))).T

    def _spearman_rho(self, rho: Value) -> Value:
        return 6 / np.pi * np.arcsin(first(rho) / 2)

    def _tail_dependence(self, u_high: bool, v_high: bool, rho: Value) -> Value:
        return 0.0
