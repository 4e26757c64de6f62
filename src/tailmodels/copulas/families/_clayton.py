"""The Clayton copula."""

from collections.abc import Callable

import attrs
import numpy as np

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._measures import pair
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Optimum
from tailmodels.numerics._logspace import log_add, log_expm1, nonzero


@attrs.define
class ClaytonCopula(ArchimedeanCopula):
    """Copula with generator (t^-theta - 1) / theta, in any dimension.

    Independent at ``theta`` = 0, comonotone as it grows. Only its lower tail is dependent, by
    2^(-1/theta). Kendall's tau is theta / (theta + 2).

    Parameters
    ----------
    theta : float, optional
        At least 0. Estimated if None.
    %(dim)s
    %(copula_method)s

    Attributes
    ----------
    %(theta_)s
    %(copula_results)s

    References
    ----------
    Clayton (1978).

    Examples
    --------
    >>> ClaytonCopula(1.0).lower_tail_dependence()
    0.5
    """

    theta: float | None = parameter(0, np.inf)

    traits = Traits(broadcasts=True)

    def _generator(self, t: Floats, theta: Value) -> Floats:
        return np.expm1(-nonzero(theta) * np.log(t)) / nonzero(theta)

    def _log_generator(self, t: Floats, theta: Value) -> Floats:
        return log_expm1(-nonzero(theta) * np.log(t)) - np.log(nonzero(theta))

    def _log_slope(self, t: Floats, theta: Value) -> Floats:
        return -(theta + 1) * np.log(t)

    def _inverse(self, log_s: Floats, theta: Value) -> Floats:
        return np.exp(self._log_inverse_derivative(log_s, 0, theta))

    def _log_inverse_derivative(self, log_s: Floats, order: int, theta: Value) -> Floats:
        theta = nonzero(theta)
        factors = sum(np.log1p(k * theta) for k in range(order))
        return factors - (1 / theta + order) * log_add(0.0, np.log(theta) + log_s)

    def _likelihood(self, u: Floats) -> Callable[..., Floats]:
        if u.shape[-1] > 2:
            return lambda theta: ArchimedeanCopula._logpdf(self, u, theta=theta)
        small, gap = _ordered_logs(u[..., 0], u[..., 1])

        def logpdf(theta: Value) -> Floats:
            theta = nonzero(theta)
            excess = _excess(small, gap, theta)
            return np.log1p(theta) + small - theta * gap - (2 + 1 / theta) * excess

        return logpdf

    def _logpdf(self, u: Floats, theta: Value) -> Floats:
        return self._likelihood(u)(theta=theta)

    def _conditional_ppf(self, q: Floats, given: Floats, theta: Value) -> Floats:
        theta = nonzero(theta)
        log_growth = log_expm1(np.log(q) * (-theta / (1 + theta))) - theta * np.log(given)
        return np.exp(log_add(0.0, log_growth) / -theta)

    def _pair_survival(self, u: Floats, v: Floats, theta: Value) -> Floats:
        return clayton_survival(u, v, nonzero(theta))

    def _sample(self, n: int, rng: np.random.Generator, theta: Value) -> Floats:
        if not 1e-6 < theta < 15:  # there the powers below would overflow or underflow
            return super()._sample(n, rng, theta=theta)
        if self.n_variables == 2:  # the inverse of the conditional cdf
            u, q = 1 - rng.random((2, n))
            growth = np.expm1(np.log(q) * (-theta / (1 + theta))) * np.exp(np.log(u) * -theta)
            return pair(u, np.exp(np.log1p(growth) / -theta))
        ratios = rng.standard_exponential((self.n_variables, n)) / rng.standard_gamma(1 / theta, n)
        return np.exp(np.log1p(ratios) / -theta).T

    def _kendall_tau(self, theta: Value) -> Value:
        return theta / (theta + 2)

    def _invert_tau(self, tau: float, name: str) -> Optimum:
        if 0 < tau < 0.999:
            return Optimum({name: 2 * tau / (1 - tau)})
        return super()._invert_tau(tau, name)

    def _tail_dependence(self, u_high: bool, v_high: bool, theta: Value) -> Value:
        return 0.0 if u_high or v_high else 2 ** (-1 / nonzero(theta))


def clayton_survival(u: Floats, v: Floats, theta: Value) -> Floats:
    """(1 - u)(1 - v) + (C - uv), in which both terms are positive."""
    small, gap = _ordered_logs(u, v)
    product = np.expm1(-theta * small) * np.expm1(-theta * (small + gap))
    log_ratio = np.where(
        product < 0.5, -np.log1p(-product) / theta, small - _excess(small, gap, theta) / theta
    )
    return (1 - u) * (1 - v) - np.exp(log_ratio - 2 * small - gap) * np.expm1(-log_ratio)


def _ordered_logs(u: Floats, v: Floats) -> tuple[Floats, Floats]:
    """The smaller of -log u and -log v, and its distance to the larger."""
    x, y = -np.log(u), -np.log(v)
    return np.minimum(x, y), abs(x - y)


def _excess(small: Floats, gap: Floats, theta: Value) -> Floats:
    """log(u^-theta + v^-theta - 1), less the logarithm of its largest term."""
    return np.log1p(-np.exp(-theta * gap) * np.expm1(-theta * small))
