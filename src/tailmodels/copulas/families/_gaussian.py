"""The Gaussian copula."""

from typing import Any

import attrs
import numpy as np
from scipy import special, stats

from tailmodels.copulas._correlation import as_matrix, first
from tailmodels.copulas._elliptical import EllipticalCopula
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value

_FINE = 2**12  # entries of a table to the unit
_X = np.fft.ifftshift(np.arange(-9 * _FINE, 9 * _FINE)) / _FINE  # no draw lies beyond 9
_CDF, _RISE = special.ndtr(_X), np.exp(-_X * _X / 2) / np.sqrt(2 * np.pi) / _FINE
_TURNS = np.exp(2j * np.pi / _FINE * np.arange(_FINE + 1))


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
    %(copula_results)s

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

    def _wedge(self, h: Floats, slope: Floats) -> Value:
        return special.owens_t(h, slope)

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
            # Box and Muller's pair. Tables give its functions in half of the time.
            point, rho, draws = _on_circle(rng.random(n)), first(rho), np.empty((2, n))
            radius = np.sqrt(-2.0 * _FINE**2 * np.log(1 - rng.random(n)))
            _ndtr(radius * point.real, draws[0])
            _ndtr(radius * (point * complex(rho, -np.sqrt(1 - rho**2))).real, draws[1])
            return draws.T
        factor = np.linalg.cholesky(as_matrix(rho, self.n_variables))
        return special.ndtr(factor @ rng.standard_normal((self.n_variables, n))).T

    def _spearman_rho(self, rho: Value) -> Value:
        return 6 / np.pi * np.arcsin(first(rho) / 2)

    def _tail_dependence(self, u_high: bool, v_high: bool, rho: Value) -> Value:
        return 0.0


def _ndtr(d: Floats, out: Floats) -> None:
    """The normal cdf of d / _FINE, by Taylor's series: to nine digits even in the farthest tail."""
    steps = np.rint(d)
    at = steps.astype(np.intp)
    d -= steps
    steps *= d
    steps *= -0.5 / _FINE**2
    steps += 1
    d *= steps
    d *= _RISE[at]
    np.add(d, _CDF[at], out=out)


def _on_circle(turn: Floats) -> Any:
    """exp(2 pi i turn), likewise."""
    turn *= _FINE
    steps = np.rint(turn)
    d = (turn - steps) * (2 * np.pi / _FINE)
    point, fall = np.empty(len(d), complex), d * d * -0.5
    point.real, point.imag = 1 + fall, d * (1 + fall * (1 / 3))
    point *= _TURNS[steps.astype(np.intp)]
    return point
