"""The Gumbel copula."""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import special

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._extreme_value import ExtremeValueCopula, LogSlopes
from tailmodels.copulas._measures import pair
from tailmodels.copulas.families._asymmetric_logistic import logistic_slopes
from tailmodels.copulas.families._polynomials import log_polynomial, power_coefficients
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Optimum
from tailmodels.numerics._logspace import log_expm1, power_sum, power_sum_deficit


@attrs.define
class GumbelCopula(ArchimedeanCopula, ExtremeValueCopula):
    """Logistic copula, with generator (-log t)^theta, in any dimension.

    It is also the extreme-value copula with A(t) = ((1 - t)^theta + t^theta)^(1/theta). Independent
    at ``theta`` = 1, comonotone as it grows. Kendall's tau is 1 - 1/theta, and the upper tail
    dependence 2 - 2^(1/theta).

    Parameters
    ----------
    %(theta_from_1)s
    %(dim)s
    %(copula_method)s

    Attributes
    ----------
    %(theta_)s
    %(copula_results)s

    References
    ----------
    Gumbel (1960).

    Examples
    --------
    >>> GumbelCopula(2.0).kendall_tau()
    0.5
    """

    theta: float | None = parameter(1, np.inf)

    traits = Traits(broadcasts=True)

    def _generator(self, t: Floats, theta: Value) -> Floats:
        return (-np.log(t)) ** theta

    def _pickands(self, t: Floats, theta: Value) -> Floats:
        return power_sum(1 - t, t, theta)

    def _tail_copula(self, x: Floats, y: Floats, theta: Value) -> Floats:
        return power_sum_deficit(x, y, theta)

    def _log_slopes(self, x: Floats, y: Floats, theta: Value) -> LogSlopes:
        return logistic_slopes(x, y, theta)

    def _log_generator(self, t: Floats, theta: Value) -> Floats:
        return theta * np.log(-np.log(t))

    def _log_slope(self, t: Floats, theta: Value) -> Floats:
        return np.log(theta) + (theta - 1) * np.log(-np.log(t)) - np.log(t)

    def _inverse(self, log_s: Floats, theta: Value) -> Floats:
        return np.exp(-np.exp(log_s / theta))

    def _log_inverse_derivative(self, log_s: Floats, order: int, theta: Value) -> Floats:
        log_z = log_s / theta
        return (
            log_polynomial(power_coefficients(order, theta), log_z) - np.exp(log_z) - order * log_s
        )

    def _likelihood(self, u: Floats) -> Callable[..., Floats]:
        if u.shape[-1] > 2:
            return lambda theta: ArchimedeanCopula._logpdf(self, u, theta=theta)
        x, y = -np.log(u[..., 0]), -np.log(u[..., 1])
        total, large = x + y, np.maximum(x, y)
        log_ratio = np.log(np.minimum(x, y) / large)

        def logpdf(theta: Value) -> Floats:
            # Only absolute errors matter here, and log takes half the time of log1p.
            excess = np.log(1 + np.exp(theta * log_ratio))
            norm = large * np.exp(excess / theta)
            powers = (theta - 1) * log_ratio + (2 / theta - 2) * excess
            return total - norm + powers + np.log(1 + (theta - 1) / norm)

        return logpdf

    def _logpdf(self, u: Floats, theta: Value) -> Floats:
        if u.shape[-1] > 2 or np.ndim(theta) or theta > 14:
            return self._likelihood(u)(theta=theta)
        # The ratio is at least 1e-19, so here its power cannot underflow, and logarithms are saved.
        x, y = -np.log(u[..., 0]), -np.log(u[..., 1])
        large = np.maximum(x, y)
        ratio = np.minimum(x, y) / large
        power = ratio**theta
        root = (1 + power) ** (1 / theta)
        norm = large * root
        density = power / ratio * (root / (1 + power)) ** 2 * (1 + (theta - 1) / norm)
        return x + y - norm + np.log(density)

    def _conditional_ppf(self, q: Floats, given: Floats, theta: Value) -> Floats:
        # With d = log(l(x, y) / x), -log q is convex in d, so Newton's steps fall to the root.
        x, target = -np.log(given), -np.log(q)
        d = np.minimum(np.log1p(target / x), target / (x + (theta - 1)))
        for _ in range(30):
            growth = x * np.expm1(d)
            step = (growth + (theta - 1) * d - target) / (growth + x + (theta - 1))
            d = d - step
            if np.all(step <= 1e-8 * d):
                break
        return np.exp(-x * np.exp(log_expm1(theta * d) / theta))

    def _pair_survival(self, u: Floats, v: Floats, theta: Value) -> Floats:
        return ExtremeValueCopula._survival(self, pair(u, v), theta=theta)

    def _sample(self, n: int, rng: np.random.Generator, theta: Value) -> Floats:
        # -log C(U) is a mixture of gamma laws, and a uniform point of the simplex splits it.
        if self.n_variables == 2:
            level = rng.standard_exponential(n)
            level += rng.standard_exponential(n) * (rng.random(n) < 1 / theta)
            share = rng.random(n)
            shares = np.array([share, 1 - share])
        else:
            orders = np.arange(1, self.n_variables + 1)
            weights = special.softmax(
                power_coefficients(self.n_variables, theta) + special.gammaln(orders)
            )
            level = rng.standard_gamma(rng.choice(orders, n, p=weights))
            shares = rng.dirichlet(np.ones(self.n_variables), n).T
        return np.exp(-level * shares ** (1 / theta)).T

    def _kendall_tau(self, theta: Value) -> Value:
        return 1 - 1 / theta

    def _invert_tau(self, tau: float, name: str) -> Optimum:
        return Optimum({name: 1 / (1 - tau)}) if 0 < tau < 0.999 else super()._invert_tau(tau, name)

    def _spearman_rho(self, theta: Value) -> Value:
        return ExtremeValueCopula._spearman_rho(self, theta=theta)

    def _tail_dependence(self, u_high: bool, v_high: bool, theta: Value) -> Value:
        return 2 - 2 ** (1 / theta) if u_high and v_high else 0.0
