"""The empirical copula."""

from typing import Any, NoReturn

import attrs
import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._counting import count_below
from tailmodels.core._errors import NotFittedError
from tailmodels.core._ranks import correlation, kendall_matrix
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Ints, Value


@attrs.define
class EmpiricalCopula(Copula):
    """The share of pseudo-observations below a point, in any dimension.

    It is a step function, so it has no density or conditional law. Its measures of dependence are
    those of the sample's first two columns, and its tail dependence is Schmidt and Stadtmuller's
    estimate at k = sqrt(n).

    Parameters
    ----------
    %(dim)s
    method : {"mpl", "ml", "itau", "irho", "censored", "midranks"}
        ``"ml"`` takes the data as uniforms; the others rank them.

    Attributes
    ----------
    pseudo_observations_ : ndarray
        The ranks, divided by n + 1.
    %(n_and_dim_)s
    %(names_)s
    %(caveats_)s

    References
    ----------
    Deheuvels (1979). Schmidt and Stadtmuller (2006).

    Examples
    --------
    >>> data = [[1, 1], [2, 3], [3, 2], [4, 5], [5, 4]]
    >>> EmpiricalCopula().fit(data).cdf([0.5, 0.5])
    0.6
    """

    traits = Traits(max_dim=None)

    def _learn(self, u: Floats, level: float) -> None:
        self.pseudo_observations_ = u

    def _record_fit(self, u: Floats, n_dropped: int) -> None:
        self.n_, self.n_dropped_ = len(u), n_dropped

    def _values(self) -> dict[str, Value]:
        if "pseudo_observations_" not in vars(self):
            raise NotFittedError("This EmpiricalCopula is not fitted. Call `fit` first.")
        return {}

    def _can_plot(self, kind: str) -> bool:
        return kind != "density"

    def _share(self, sign: int, side: Any, u: Floats) -> Floats:
        sample, points = sign * self.pseudo_observations_, sign * u.reshape(-1, u.shape[-1])
        ordered = np.sort(sample, axis=0).T[: u.shape[-1]]

        def positions(values: Floats, side: Any) -> Ints:
            columns = zip(ordered, values.T, strict=False)
            return np.column_stack([np.searchsorted(o, column, side) for o, column in columns])

        counts = count_below(positions(sample, "right"), positions(points, side))
        return counts.reshape(u.shape[:-1]) / len(sample)

    def _cdf(self, u: Floats) -> Floats:
        return self._share(1, "right", u)

    def _survival(self, u: Floats) -> Floats:
        return self._share(-1, "left", u)

    # The margins are steps, so the bounds that hold for a true copula must not be imposed.
    def _bounded_cdf(self, u: Floats, /, **params: Any) -> Floats:
        return self._cdf(u)

    def _bounded_survival(self, u: Floats, /, **params: Any) -> Floats:
        return self._survival(u)

    def _logpdf(self, *args: Any, **params: Any) -> NoReturn:
        raise NotImplementedError(
            "EmpiricalCopula is a step function, without a density or conditional law. "
            "Use a parametric family or NonparametricExtremeValueCopula."
        )

    _conditional_cdf = _conditional_ppf = _reverse_conditional_cdf = _logpdf
    _next_cdf = _next_ppf = _logpdf

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.choice(self.pseudo_observations_, n)

    def _kendall_tau(self) -> Value:
        return kendall_matrix(self.pseudo_observations_[:, :2])[0, 1]

    def _spearman_rho(self) -> Value:
        return correlation(*self.pseudo_observations_.T[:2])

    def _tail_dependence(self, u_high: bool, v_high: bool) -> Value:
        u = self.pseudo_observations_[:, :2]
        k = int(np.sqrt(len(u)))
        distance = np.where([u_high, v_high], 1 - u, u).max(axis=1)
        return (distance * (len(u) + 1) < k + 0.75).sum() / k

    def _pair_measures(self, columns: tuple[int, int]) -> list[float]:
        two = EmpiricalCopula()._refitted(self.pseudo_observations_[:, columns])
        return [two._kendall_tau(), *(two._tail_dependence(high, high) for high in (True, False))]

    def _kendall_cdf(self, t: Floats) -> Floats:
        levels = np.sort(self._cdf(self.pseudo_observations_))
        return np.searchsorted(levels, t, "right") / len(levels)
