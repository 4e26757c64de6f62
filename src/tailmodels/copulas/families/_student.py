"""The Student copula."""

import attrs
import numpy as np
from scipy import special, stats

from tailmodels.copulas._correlation import as_matrix, first
from tailmodels.copulas._elliptical import EllipticalCopula
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value


@attrs.define
class StudentCopula(EllipticalCopula):
    """The copula of a multivariate t law.

    C(u) is the t cdf with correlation ``rho`` at the t quantiles of u. Both tails are dependent,
    the more so the smaller ``df``. It is Gaussian as ``df`` grows.

    Parameters
    ----------
    %(rho)s
    df : float, optional
        Above 0; a fit searches from 0.5 to 200. Estimated if None.
    %(dim)s
    %(copula_method)s

    Attributes
    ----------
    %(rho_)s
    df_ : float
        The degrees of freedom after ``fit``.
    %(copula_results)s

    References
    ----------
    Demarta and McNeil (2005).

    Examples
    --------
    >>> round(StudentCopula(0.0, df=4).upper_tail_dependence(), 4)
    0.0756
    """

    df: float | None = parameter(0, np.inf, closed="neither", search=(0.5, 200))

    traits = Traits(broadcasts=True)

    def _scores(self, u: Floats, df: Value) -> Floats:
        nearer_end = np.minimum(u, 1 - u)
        if np.size(df) == 1:  # ranks repeat across columns and replicates, and quantiles are costly
            levels, where = np.unique(nearer_end, return_inverse=True)
            x = special.stdtrit(np.ravel(df), levels)[where.reshape(u.shape)]
        else:
            x = special.stdtrit(df, nearer_end)
        return np.copysign(np.fmin(abs(x), 1e140), u - 0.5)  # its square must not overflow

    def _levels(self, x: Floats, df: Value) -> Floats:
        return special.stdtr(df, x)

    def _given_distance(
        self, distance: Floats, dim: int, df: Value
    ) -> tuple[Value, dict[str, Value]]:
        return np.sqrt((df + distance) / (df + dim)), {"df": df + dim}

    def _log_radial(self, distance: Floats, dim: int, df: Value) -> Floats:
        constant = special.gammaln(dim / 2) - special.betaln(df / 2, dim / 2)
        return constant - dim / 2 * np.log(np.pi * df) - (df + dim) / 2 * np.log1p(distance / df)

    def _radial_weight(self, distance: Floats, dim: int, df: Value) -> Floats:
        return (df + dim) / (df + distance)

    def _radial_survival(self, distance: Floats, df: Value) -> Floats:
        return (1 + distance / df) ** (-df / 2)

    def _wedge(self, h: Floats, slope: Floats, df: Value) -> Value:
        if np.ndim(df) or df % 2 or df > 20:
            return np.nan
        # For even df, a sum of the integrals of (c + b t²)^-m from 0 to the slope.
        b, c = h * h / df, 1 + h * h / df
        term, total = np.arctan(slope * np.sqrt(b / c)) / np.sqrt(b) / np.sqrt(c), np.arctan(slope)
        for m in range(1, int(df) // 2 + 1):
            total = total - b * term
            term = (slope / (c + b * slope * slope) ** m + (2 * m - 1) * term) / (2 * m * c)
        return total / (2 * np.pi)

    def _orthant(self, x: Floats, matrix: Floats, df: Value) -> Floats:
        return stats.multivariate_t(shape=matrix, df=df, seed=0).cdf(x, maxpts=5000 * len(x))

    def _conditional_cdf(self, v: Floats, given: Floats, rho: Value, df: Value) -> Floats:
        centre, spread = self._conditional_law(given, first(rho), df)
        return special.stdtr(df + 1, (self._scores(v, df) - centre) / spread)

    def _conditional_ppf(self, q: Floats, given: Floats, rho: Value, df: Value) -> Floats:
        centre, spread = self._conditional_law(given, first(rho), df)
        return special.stdtr(df, centre + spread * self._scores(q, df + 1))

    def _conditional_law(self, given: Floats, rho: Value, df: Value) -> tuple[Floats, Floats]:
        x = self._scores(given, df)
        return rho * x, np.sqrt((df + x * x) * (1 - rho**2) / (df + 1))

    def _sample(self, n: int, rng: np.random.Generator, rho: Value, df: Value) -> Floats:
        normal = np.linalg.cholesky(as_matrix(rho, self.n_variables)) @ rng.standard_normal(
            (self.n_variables, n)
        )
        return special.stdtr(df, normal * np.sqrt(df / rng.chisquare(df, n))).T

    def _tail_dependence(self, u_high: bool, v_high: bool, rho: Value, df: Value) -> Value:
        rho = first(rho) if u_high == v_high else -first(rho)
        return 2 * special.stdtr(df + 1, -np.sqrt((df + 1) * (1 - rho) / (1 + rho)))
