"""The abstract margin: public methods check their input once, then call a hook."""

import abc
from collections.abc import Callable
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from tailmodels.core._inputs import (
    Table,
    as_periods,
    as_points,
    as_probabilities,
    as_table,
    by_period,
    like,
)
from tailmodels.core._likelihood import Optimum, report_optimum
from tailmodels.core._parametric import Parametric
from tailmodels.core._settings import check_choice, check_count
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, RandomState, Value
from tailmodels.margins import _fitting, _numerics
from tailmodels.margins._plots import MarginPlots
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._logspace import inside


@attrs.define
class Margin(Parametric, MarginPlots, abc.ABC):
    """The distribution of one variable.

    A subclass declares its parameters and writes ``_cdf(self, x, **params)``. Every other hook
    has a default, which a closed form may override.

    Parameters
    ----------
    method
        ``"ml"`` (maximum likelihood) or ``"lmoments"``.
    """

    method: str = attrs.field(default="ml", kw_only=True)

    _methods: ClassVar[tuple[str, ...]] = ("ml", "lmoments")

    def fit(self, X: Data, y: None = None) -> Self:
        """Estimate the parameters that were not given, from one column of data."""
        with self.fitting():
            table = self._usable(
                as_table(X, columns=(1, 1), min_rows=max(len(self.free_params) + 2, 3))
            )
            self._x = x = np.sort(table.values[:, 0])
            self.name_, self._label = table.names[0], table.labels[0]
            self._learn(x)
            optimum = self._estimate(x) if self.free_params else Optimum({})
            self._adopt(optimum)
            self._record_likelihood(self.logpdf(x).sum(), table.n, table.n_dropped)
            report_optimum(optimum, type(self).__name__)
            self._diagnose(x)
        return self

    def score(self, X: Data, y: None = None) -> float:
        """The mean log-likelihood of data."""
        table = as_table(X, columns=(1, 1), min_rows=1, allow_constant=True)
        return float(np.mean(self.logpdf(table.values)))

    def cdf(self, x: Data) -> Any:
        """P(X <= x)."""
        return self._evaluate(self._bounded_cdf, as_points(x, "x"), x, limits=(0, 1))

    def sf(self, x: Data) -> Any:
        """P(X > x)."""
        return self._evaluate(self._sf, as_points(x, "x"), x, limits=(1, 0))

    def logpdf(self, x: Data) -> Any:
        """The logarithm of the density."""
        return self._evaluate(self._logpdf, as_points(x, "x"), x, limits=(-np.inf, -np.inf))

    def pdf(self, x: Data) -> Any:
        """The density."""
        return np.exp(self.logpdf(x))

    def ppf(self, q: Data) -> Any:
        """The value that is not exceeded with probability ``q``."""
        return self._evaluate(self._ppf, as_probabilities(q, "q"), q)

    def isf(self, q: Data) -> Any:
        """The value that is exceeded with probability ``q``."""
        return self._evaluate(self._isf, as_probabilities(q, "q"), q)

    def sample(self, n: int, random_state: RandomState = None) -> Floats:
        """An array of ``n`` draws."""
        check_count("n", n, minimum=0)
        return self._evaluate(self._sample, np.empty(n), None, np.random.default_rng(random_state))

    def return_level(self, period: Data) -> Any:
        """The value exceeded once in ``period`` draws: in years, if the data are annual maxima."""
        return by_period(self.isf(1 / as_periods(period)), period)

    def summary(self) -> Summary:
        """The parameters with standard errors, and every caveat."""
        fitted = {"Variable": self._label, "Method": self.method} if self.is_fitted else {}
        return self._summarise(fitted | self._facts())

    # Hooks. They receive arrays, and the parameters by name.

    @abc.abstractmethod
    def _cdf(self, x: Floats, *args: Any, **params: Any) -> Floats:
        """The distribution function. Below the support it may be negative or NaN."""

    def _sf(self, x: Floats, *args: Any, **params: Any) -> Floats:
        return 1 - self._bounded_cdf(x, **params)

    def _logpdf(self, x: Floats, *args: Any, **params: Any) -> Floats:
        return _numerics.log_density(lambda points: self._cdf(points, **params), x)

    def _ppf(self, q: Floats, *args: Any, **params: Any) -> Floats:
        return _numerics.quantile(lambda points: self._cdf(points, **params), q)

    def _isf(self, q: Floats, *args: Any, **params: Any) -> Floats:
        return self._ppf(1 - q, **params)

    def _sample(self, out: Floats, rng: np.random.Generator, *args: Any, **params: Any) -> Floats:
        """Draws in the shape of ``out``."""
        return self._ppf(inside(rng.random(out.shape)), **params)

    def _log_density_at_level(self, q: Floats) -> Floats:
        """The log density at quantiles, smooth enough to search for a mode."""
        return self.logpdf(self.ppf(q))

    def _usable(self, table: Table) -> Table:
        """The data to fit; raises ``DataError`` for values outside every member's support."""
        return table

    def _learn(self, x: Floats) -> None:
        """Learn what is not a parameter."""

    def _search(self, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
        """Axes on the scale of the data, and points from which to start."""
        return _fitting.guess_search(self, x)

    def _log_prior(self, *args: Any, **params: Any) -> Value:
        return 0.0

    def _estimate(self, x: Floats) -> Optimum:
        """The estimates from sorted data."""
        if self.method == "ml":
            return _fitting.most_likely(self, x)
        direct = self._from_moments(x)
        return (
            _fitting.match_l_moments(self, x) if direct is None else Optimum(_fitting.plain(direct))
        )

    def _from_moments(self, x: Floats) -> dict[str, Value] | None:
        """Moment estimates along the last axis of sorted data, where a closed form exists."""
        return None

    def _for_dependent_data(self, design_effect: float) -> Self:
        """An unfitted copy for data of which ``design_effect`` are worth one independent value."""
        return self.clone()

    def _diagnose(self, x: Floats) -> None:
        _fitting.warn_of_impossible_data(self, x)

    def _facts(self) -> dict[str, Any]:
        return {}

    # Shared machinery.

    def _check_settings(self) -> None:
        check_choice("method", self.method, self._methods)
        super()._check_settings()

    def _standard_errors(self, names: list[str]) -> dict[str, Any]:
        return _fitting.standard_errors(self, names)

    def _bounded_cdf(self, x: Floats, **params: Any) -> Floats:
        values = self._cdf(x, **params)
        if type(self)._ppf is Margin._ppf or np.isnan(values).any():
            return _numerics.within_support(lambda points: self._cdf(points, **params), x, values)
        return np.clip(values, 0, 1)

    def _evaluate(
        self,
        hook: Callable[..., Floats],
        points: Floats,
        template: Data,
        *arguments: Any,
        limits: tuple[float, float] | None = None,
    ) -> Any:
        with np.errstate(all="ignore"):
            values = hook(points.ravel(), *arguments, **self._values()).reshape(points.shape)
        if limits is not None and np.isinf(points).any():
            values = np.select([points == -np.inf, points == np.inf], limits, values)
        return like(values, template)
