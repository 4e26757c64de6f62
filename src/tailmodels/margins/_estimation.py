"""The fit of a margin, its checks, and the error of its estimates."""

import copy
from collections.abc import Collection
from typing import Any, ClassVar, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import (
    Caveat,
    Caveats,
    gathered,
    report,
)
from tailmodels.core._component import on_demand
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_choice, is_number
from tailmodels.core._types import Data, Floats, Value
from tailmodels.inference._distributions import Tail
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._level_checks import end_caveats
from tailmodels.inference._likelihood import Optimum, Posterior, optimum_caveats
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins import (
    _checks,
    _fitting,
    _priors,
    _sample,
)
from tailmodels.margins._distributions import Distributions, derived
from tailmodels.margins._fiducial import fiducial_posterior
from tailmodels.margins._hooks import MarginHooks
from tailmodels.margins._observations import Observations
from tailmodels.margins._sample import Sample
from tailmodels.margins._variables import Variable, variable_of
from tailmodels.margins._zeros import (
    uncertain_share,
    zero_caveats,
)
from tailmodels.numerics._axes import Axis
from tailmodels.records._inputs import Table
from tailmodels.records._sampling import Sampling, sampling_of


@attrs.define
class MarginEstimation(MarginHooks, LikelihoodFit):
    """Everything between the data and the weighted sets of parameters."""

    #: What each fitted value is worth, if an independent one is worth 1.
    _weight = 1.0
    #: Whether it can describe a river that was dry in every year.
    _may_be_constant: ClassVar[bool] = False
    _optimum_caveats = tuple[Caveat, ...]()

    # Hooks of the fit.

    def _usable(self, table: Table) -> Table:
        """The data to fit; raises ``DataError`` for values that no parameters make possible."""
        return table

    @derived
    def _learn(self, x: Floats) -> None:
        """Learn what is not a parameter."""

    @derived
    def _search(self, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
        """Axes on the scale of the data, and points from which to start, both by entry."""
        own = "_observations" in vars(self) and np.array_equal(x, self._observations.stand_ins())
        units, starts = self._guesses_ if own else _fitting.general_search(self._free_family(), x)
        return self._axes(**units), starts

    def _starts(self, x: Floats) -> list[dict[str, Value]]:
        """Good guesses of the parameters from sorted data, which join those of the search."""
        return []

    def _prior_for(self, variable: Variable, x: Floats) -> tuple[Value, Value]:
        """The mean and sd of this variable's shape, along the last axis of sorted data."""
        if x.ndim > 1:
            return tuple(np.transpose([self._prior_for(variable, row) for row in x]))
        plain = self.clone(shape_prior=None)
        observed = vars(self).get("_observations") or Observations(x)
        direct = None if observed.n_censored else plain._from_moments(observed.exact)
        estimate = plain._free_family().at(
            self._entries(direct) if direct else plain._most_likely(observed).values
        )
        axis = plain._search(observed.stand_ins())[0][self._shape]
        return _priors.matching_prior(estimate, self._shape, axis, variable.maxima)

    def _estimate(self, x: Floats) -> Optimum:
        """The estimates from sorted data that are not censored."""
        if self.method == "ml":
            return self._most_likely(Observations(x))
        if (direct := self._from_moments(x)) is not None:
            return Optimum(_fitting.plain(self._entries(direct)))
        near = self._most_likely(Observations(x)).values
        return _fitting.match_l_moments(self._free_family(), x, self._search(x)[0], near)

    def _estimate_censored(self, observed: Observations) -> Optimum:
        """The estimates from data of which some are known only to lie in a range."""
        return self._most_likely(observed)

    def _from_moments(self, x: Floats) -> dict[str, Value] | None:
        """Moment estimates along the last axis of sorted data, where a closed form exists."""
        return None

    def _learned_caveats(self) -> Caveats:
        """The caveats of what ``_learn`` found."""
        return ()

    def _check_estimates(self, /, *args: Any, **params: Any) -> None:
        """Warn of estimates that are suspect in themselves."""

    # The fit.

    def _check_settings(self) -> None:
        check_choice("method", self.method, self._methods)
        super()._check_settings()
        check_choice("zeros", self.zeros, ["auto", "share", "values"])
        if self.shape_prior is not None:
            _priors.check_prior(self.shape_prior, self.method, self._censoring_methods)
            if not self._has_shape():
                raise ValueError(
                    f"{type(self).__name__} has no parameter `{self._shape}` for `shape_prior`. "
                    "In a family of your own, set `_shape` to that parameter's name."
                )
        if (limit := self.censor_below) is not None:
            if not (is_number(limit) or (isinstance(limit, str) and limit == "auto")):
                raise ValueError(f'`censor_below` must be a number or "auto", not {limit!r}.')
            self._require_likelihood()

    def _require_likelihood(self) -> None:
        if self.method not in self._censoring_methods:
            raise DataError('Censored values enter through the likelihood, so use method="ml".')

    def _has_shape(self) -> bool:
        return self._shape in self._domains() and self._domains()[self._shape].is_scalar

    def _fit(
        self,
        X: Data,
        weight: float = 1.0,
        checks: Collection[str] | None = None,
        alone: bool = False,
    ) -> Self:
        """``fit`` with these checks of the data; with None, not even those of the estimates."""
        with self.fitting():
            self._take_sample(X)
            # A model looks after the time of its parts, so their periods are not taken as years.
            self._table, self._weight = self._data if alone else None, weight
            self.shape_prior_ = self._choose_prior()
            self._learn(self._x)
            self._conclude(self._optimise())
            if checks is not None:
                report(self._estimate_caveats(), self._sample_caveats(checks))
        return self

    def _take_sample(self, X: Data) -> None:
        def usable(table: Table, censored: bool) -> Table:
            if censored:
                self._require_likelihood()
            return self._usable(table)

        n_free = len(self.free_params) if self._is_plain() else self._space().size
        may_be_dry = n_free and self.censor_below is None and self.method in ("ml", "lmoments")
        zeros = "values" if self.zeros == "auto" and not may_be_dry else self.zeros
        sample, exact = _sample.read_sample(
            X,
            max(n_free + 2, 3),
            self.censor_below,
            zeros,
            self._is_positive,
            usable,
            self._may_be_constant,
        )
        self._data, self._observations = sample.data, sample.observations
        self._perception = sample.perception
        self.censor_below_, self.zero_share_ = sample.censor_below, sample.zero_share
        self._x, self.n_censored_ = sample.observations.exact, sample.observations.n_censored
        self.name_, self._label = exact.names[0], exact.labels[0]
        self.n_, self.n_dropped_ = sample.n, exact.n_dropped

    def _fitted_sample(self) -> Sample:
        return Sample(self._data, self._observations, self.censor_below_, self.zero_share_)

    def _choose_prior(self) -> tuple[Value, Value] | None:
        if not isinstance(self.shape_prior, str):
            return self.shape_prior
        if self._shape not in self.free_params:
            return None
        variable = variable_of(self.shape_prior, self._unit())
        mean, sd = self._prior_for(variable, self._fitted_sample().typical_values())
        return float(mean), float(sd)

    def _for_units(self, *units: str | None) -> Self:
        automatic = isinstance(self.shape_prior, str) and self.shape_prior == "auto"
        name = variable_of(None, *units).name if automatic else None
        return self.clone(shape_prior=name) if name else self.clone()

    def _unit(self) -> str | None:
        return self._data.units.get(self._data.names[0])

    def _optimise(self) -> Optimum:
        if not self.free_params:
            return Optimum({})
        if self.n_censored_:
            return self._estimate_censored(self._observations)
        return self._estimate(self._x)

    def _most_likely(self, observed: Observations) -> Optimum:
        """The maximum-likelihood estimates."""
        x, family = observed.stand_ins(), self._free_family()
        (axes, guesses), good = self._search(x), list(map(self._entries, self._starts(x)))
        problem, starts = family.likelihood(observed, axes), _fitting.as_rows(axes, good + guesses)
        one_start = self._has_one_peak and len(observed.exact) >= _fitting.ONE_PEAK
        if one_start and (found := problem.ascend(starts[: len(good) or None])):
            return found
        may_jump = not self._has_default_prior()
        if may_jump and (found := _fitting.at_least_value(family, problem, starts, x)):
            return found
        if hasattr(self._search, "is_derived"):
            return _fitting.most_likely_from_guesses(family, observed, axes, starts)
        return _fitting.most_likely(family, observed, axes, starts, attempts=3)

    def _conclude(self, optimum: Optimum) -> None:
        """Take these estimates."""
        self._adopt(optimum)
        self._record_likelihood(self._loglik(self._observations), self.n_, self.n_dropped_)
        self._optimum_caveats = tuple(optimum_caveats(optimum, type(self).__name__))

    def _loglik(self, observed: Observations) -> float:
        distributions = self._distributions()
        with np.errstate(all="ignore"):
            total = observed.loglik(distributions) if self._is_trusted else np.nan
            if np.isnan(total):  # the public method keeps to the support, and names a fault
                total = np.sum(self.logpdf(observed.exact)) + observed.censored_loglik(
                    distributions
                )
        return float(total + (observed.zeros and observed.zeros * np.log(self.zero_share_)))

    def _free_family(self) -> _fitting.FreeFamily:
        share, fixed = vars(self).get("zero_share_", 0.0), self._entries(self.fixed_params)
        return _fitting.FreeFamily(self._formulas(), fixed, self._space(), share, self._weight)

    def _axes(self, /, **units: tuple[Value, Value]) -> dict[str, Axis]:
        """The axes of the free parameters. ``units`` gives (unit, centre) where there is one."""
        return _fitting.axes_for(self._space().domains, **units)

    @on_demand
    def _guesses_(self) -> tuple[dict[str, tuple[Value, Value]], list[dict[str, Value]]]:
        return _fitting.general_search(self._free_family(), self._observations.stand_ins())

    # Its checks.

    @np.errstate(all="ignore")
    def _estimate_caveats(self) -> list[Caveat]:
        """The caveats of the estimates."""
        found = [*self._optimum_caveats, *self._learned_caveats()]
        if self.zeros == "auto":
            found += zero_caveats(self._data, self._observations.zeros, self.n_)
        if self.loglik_ == -np.inf:
            logpdf, name = np.asarray(self.logpdf(self._x)), type(self).__name__
            found += _checks.impossible_value_caveats(logpdf, self.n_, name, self.method)
        return found + self._parameter_caveats(self._values())

    def _parameter_caveats(self, values: dict[str, Value]) -> list[Caveat]:
        """What the family says of estimates that are suspect in themselves."""
        whole = values if self._is_plain() else self._space(self._domains()).params(values)
        return gathered(self._check_estimates, **whole)[1]

    @np.errstate(all="ignore")
    def _sample_caveats(self, checks: Collection[str] = _checks.CHECKS) -> list[Caveat]:
        """Where the data disagree with the fit."""
        return [
            *(self._low_outlier_caveats() if "low outliers" in checks else ()),
            *(self._extreme_value_caveats() if "largest" in checks else ()),
            *(_checks.sample_trend_caveats(self._data) if "trend" in checks else ()),
        ]

    def _low_outlier_caveats(self) -> Caveats:
        def refit(x: Floats, limit: float) -> Distributions:
            return self.clone(censor_below=limit, method="ml")._fit(x)._distributions()

        exposed = self.method in ("ml", "lmoments") and self.censor_below != "auto"
        if not (exposed and self._describes_maxima and self.free_params):
            return ()
        count = _checks.count_low_outliers(sample := self._fitted_sample())
        if not count or self._usual_tail() == "lower":  # the smallest of minima are what matters
            return ()
        return _checks.low_outlier_caveats(self._distributions(), sample, count, refit)

    def _extreme_value_caveats(self) -> Caveats:
        # Values whose ranges reach among the largest leave their ranks unknown.
        x = self._x[self._x >= self._observations.high.max()] if self.n_censored_ else self._x
        if not len(x) or self.loglik_ == -np.inf or not self._domains() or self._optimum_caveats:
            return ()
        fitted = self._distributions()
        of_maxima = self._describes_maxima and self._default_shape_prior
        if of_maxima and (found := _checks.cut_off_caveats(self._data, fitted.name)):
            return found
        if self._usual_tail() == "lower":
            return _checks.smallest_value_caveats(fitted, self._fitted_sample())
        found = _checks.largest_value_caveats(fitted, x, self.n_, self._table)
        if found or not self.free_params:
            return found
        if len(x) == self.n_ and _checks.goes_far_beyond(fitted, x):
            return ()
        ends = end_caveats(fitted.isf(np.zeros(1)), fitted.isf, x[-1:], x[-1])
        return () if not ends or self._parameter_caveats(self._values()) else ends

    def _usual_tail(self) -> Tail:
        """The tail of a question that names none: the lower for minima of ``annual_extremes``."""
        marked = self.is_fitted and self._table is not None and self._table.carried is not None
        return (
            "lower" if marked and self._sampling_ and self._sampling_.tail == "lower" else "upper"
        )

    @on_demand
    def _sampling_(self) -> Sampling | None:
        return None if self._table is None else sampling_of(self._table)

    # Its error.

    def _surface(self) -> LikelihoodSurface:
        """The likelihood at its maximum, whichever method gave the estimates."""
        self.require_fit()
        with np.errstate(all="ignore"):
            axes = self._search(self._observations.stand_ins())[0] if self.free_params else {}
            return self._surface_on(axes)

    def _surface_on(self, axes: dict[str, Axis]) -> LikelihoodSurface:
        problem = self._free_family().likelihood(self._observations, axes)
        if self.method == "ml" or not axes:
            return LikelihoodSurface(problem, self._entries(self._values()), self._on_edge)
        # An estimate by moments may be one under which the data are impossible.
        optimum = self._most_likely(self._observations)
        return LikelihoodSurface(problem, optimum.values, optimum.on_edge)

    def _is_by_likelihood(self) -> bool:
        return self.method == "ml"

    def _fitted_rows(self) -> Floats:
        return self._observations.rows()

    def _standard_errors(self, names: list[str]) -> dict[str, Any]:
        if self.method == "ml":
            return self._space().errors(self._surface().covariance)
        wet = copy.copy(self)
        wet.zero_share_ = 0.0
        count = 499 if self.traits.broadcasts and self.n_ < 20_000 else 79
        estimates = _fitting.parametric_bootstrap(
            wet.sample, self._refit_each, len(self._x), count, self.n_
        )
        return self._space().errors(pd.DataFrame(estimates).cov(ddof=0).to_numpy())

    def _refit_each(self, stack: Floats) -> dict[str, Floats]:
        """The estimates from each row of a stack of samples like the one that was fitted."""
        if self.n_censored_:
            raise DataError("Censored values cannot be resampled. Use an interval by likelihood.")
        stack, free = np.sort(stack), self._space().entries(self.params)
        if self.traits.broadcasts and self.method == "ml":
            starts = np.tile(list(free.values()), (len(stack), 1))
            problem = self._free_family().likelihood(Observations(stack), self._search(self._x)[0])
            return problem.maximise_each(starts)
        direct = self._from_moments(stack) if self.traits.broadcasts else None
        if direct is not None:
            return self._entries(direct)
        fits = [self._estimate(x).values for x in stack]
        return {name: np.array([fit[name] for fit in fits]) for name in free}

    @on_demand
    def _posterior_(self) -> Posterior:
        return self._weigh_parameters()

    def _weigh_parameters(self) -> Posterior:
        observed, family = self._observations, self._free_family()
        axes, starts = self._search(observed.stand_ins())
        centre = self._surface_on(axes).values
        if self.shape_prior is not None or self._has_default_prior():
            return family.likelihood(observed.condensed(), axes).posterior(centre)
        return fiducial_posterior(family, observed, axes, _fitting.as_rows(axes, [centre, *starts]))

    def _weighted_sets(self) -> Posterior:
        return self._posterior_ if self.free_params else Posterior.without_parameters(256)

    def _move_to(self, entries: dict[str, Value], uniforms: Floats) -> None:
        super()._move_to(entries, uniforms)
        if self.zero_share_:
            dry = self._weight * self._observations.zeros
            self.zero_share_ = float(uncertain_share(self.zero_share_, dry, uniforms[1:])[0])
