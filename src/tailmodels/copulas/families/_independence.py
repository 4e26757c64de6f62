"""The independence copula."""

import attrs
import numpy as np

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats


@attrs.define
class IndependenceCopula(ArchimedeanCopula, ExtremeValueCopula):
    """The product of the margins, in any dimension.

    It is both Archimedean, with generator -log t, and extreme-value, with A(t) = 1.

    Parameters
    ----------
    %(dim)s
    %(copula_method)s

    Attributes
    ----------
    %(loglik_)s
    %(n_and_dim_)s
    %(names_)s
    %(caveats_)s

    References
    ----------
    Nelsen (2006).

    Examples
    --------
    >>> IndependenceCopula().cdf([0.5, 0.5])
    0.25
    """

    traits = Traits(broadcasts=True)

    def _generator(self, t: Floats) -> Floats:
        return -np.log(t)

    def _pickands(self, t: Floats) -> Floats:
        return 1 + 0 * t

    def _log_generator(self, t: Floats) -> Floats:
        return np.log(-np.log(t))

    def _log_slope(self, t: Floats) -> Floats:
        return -np.log(t)

    def _inverse(self, log_s: Floats) -> Floats:
        return np.exp(-np.exp(log_s))

    def _log_inverse_derivative(self, log_s: Floats, order: int) -> Floats:
        return -np.exp(log_s)

    def _cdf(self, u: Floats) -> Floats:
        return u.prod(axis=-1)

    def _survival(self, u: Floats) -> Floats:
        return (1 - u).prod(axis=-1)

    def _logpdf(self, u: Floats) -> Floats:
        return np.zeros(u.shape[:-1])

    def _conditional_cdf(self, v: Floats, given: Floats) -> Floats:
        return v

    def _conditional_ppf(self, q: Floats, given: Floats) -> Floats:
        return q

    def _next_ppf(self, q: Floats, given: Floats, columns: tuple[int, ...]) -> Floats:
        return q

    def _reverse_conditional_cdf(self, u: Floats, given: Floats) -> Floats:
        return u

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.random((n, self.n_variables))

    def _kendall_tau(self) -> float:
        return 0.0

    def _spearman_rho(self) -> float:
        return 0.0

    def _tail_dependence(self, u_high: bool, v_high: bool) -> float:
        return 0.0
