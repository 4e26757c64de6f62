"""Tests of whether the copula belongs to a family."""

import abc
from typing import Any, ClassVar

import attrs
import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._counting import count_below
from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas._interface import cdf_at, on_average_ranks, parameter_values, pickands_at
from tailmodels.copulas._names import as_copula, label
from tailmodels.copulas._rank_pickands import cfg_function
from tailmodels.copulas._replicates import refit_each
from tailmodels.core._caveats import Caveats, gathered
from tailmodels.core._component import on_demand
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.dependence_tests._base import DependenceTest
from tailmodels.dependence_tests._ties import tied_samples, whole_ranks

_GRID = np.arange(1, 1000) / 1000  # at t = 0 both Pickands functions are 1


@attrs.define
class FamilyTest(DependenceTest):
    """A distance to the fitted ``copula_``, with a parametric bootstrap that refits each sample."""

    copula: Copula | str = "gumbel"

    null_hypothesis: ClassVar[str] = "The copula is of this family."
    _kind: ClassVar[type] = Copula
    traits = Traits(quadratic=True)

    @abc.abstractmethod
    def _distance(self, u: Floats, copula: Any, params: dict[str, Value]) -> Value:
        """The statistic of one sample, or of a stack with a column of each parameter."""

    def _check_settings(self) -> None:
        as_copula(self.copula, self._kind)

    def _run(self, u: Floats, rng: np.random.Generator) -> tuple[Value, Value]:
        self.copula_, _ = gathered(as_copula(self.copula).clone().fit, u)
        return super()._run(u, rng)

    def _fit_caveats(self) -> Caveats:
        return self.copula_.caveats_

    @on_demand
    def _quick_fit_(self) -> Copula:
        """The fit that every replicate repeats. They are drawn from ``copula_`` all the same."""
        return self.copula_ if self.copula_.method != "mpl" else on_average_ranks(self.copula_)

    def _statistic(self, u: Floats) -> Value:
        return self._distance(u, self._quick_fit_, parameter_values(self._quick_fit_))

    def _replicates(self, u: Floats, count: int, rng: np.random.Generator) -> Floats:
        fits = refit_each(self._quick_fit_, tied_samples(self.copula_, u, count, rng))
        return np.concatenate([self._distance(*fit) for fit in fits])

    def _facts(self) -> dict[str, Any]:
        estimates = {name: v for name, v in self.copula_.params.items() if np.ndim(v) == 0}
        return {"Family": label(self.copula_)} | estimates


@attrs.define
class CopulaFitTest(FamilyTest):
    """The sum over the sample of the squared gap between the empirical and the fitted copula.

    The p-value comes from a parametric bootstrap that refits each sample.

    Parameters
    ----------
    copula : Copula or str
        The family.
    %(test_n_resamples)s
    %(random_state)s
    %(n_jobs)s
    %(progress)s

    Attributes
    ----------
    %(statistic_)s
    copula_ : Copula
        The fitted member of the family.
    %(replicates_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Genest, Remillard and Beaudoin (2009).

    Examples
    --------
    >>> from tailmodels import ClaytonCopula
    >>> data = ClaytonCopula(3).sample(100, random_state=0)
    >>> CopulaFitTest("gumbel", n_resamples=199, random_state=0).fit(data).pvalue_
    0.005
    """

    _columns: ClassVar[tuple[int, int | None]] = (2, None)

    def _distance(self, u: Floats, copula: Any, params: dict[str, Value]) -> Value:
        n, rank = u.shape[-2], whole_ranks(u)
        fitted = cdf_at(copula, rank / (n + 1), params)
        return ((count_below(rank, rank) / n - fitted) ** 2).sum(axis=-1)


@attrs.define
class ExtremeValueFitTest(FamilyTest):
    """n times the integrated squared gap between the CFG and the fitted Pickands function.

    It takes extreme-value dependence for granted. The p-value comes from a parametric bootstrap.

    Parameters
    ----------
    copula : ExtremeValueCopula or str
        The family.
    %(test_n_resamples)s
    %(random_state)s
    %(n_jobs)s
    %(progress)s

    Attributes
    ----------
    %(statistic_)s
    copula_ : Copula
        The fitted member of the family.
    %(replicates_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Genest, Kojadinovic, Neslehova and Yan (2011).
    """

    null_hypothesis: ClassVar[str] = "The extreme-value copula is of this family."
    _kind: ClassVar[type] = ExtremeValueCopula

    def _distance(self, u: Floats, copula: Any, params: dict[str, Value]) -> Value:
        fitted = pickands_at(copula, _GRID, params)
        return u.shape[-2] * ((cfg_function(u, _GRID) - fitted) ** 2).sum(axis=-1) / 1000
