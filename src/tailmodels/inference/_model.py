"""A researcher's own model, from its likelihood alone."""

from __future__ import annotations

import abc
import itertools
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from tailmodels.core._caveats import Caveats, listing, report, warning
from tailmodels.core._component import on_demand
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._parameters import check_shape, check_value
from tailmodels.core._parametric import Parametric
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, Value
from tailmodels.inference._curves import FittedCurves, FrequencyCurves, LevelResult
from tailmodels.inference._distributions import Tail, WeightedDistributions
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._hooks import AnnualDistributions, over_sets
from tailmodels.inference._level_summary import one_site, summary_periods, with_levels
from tailmodels.inference._levels import Levels, require_upper
from tailmodels.inference._likelihood import Likelihood, Optimum, Posterior, optimum_caveats
from tailmodels.inference._starts import axes_about, find_starts, heights_at, highest_peak
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.inference._trend import trend_caveats
from tailmodels.numerics._space import Space
from tailmodels.plotting._frequency import longest_period, return_level_diagram
from tailmodels.records._containers import as_pandas
from tailmodels.records._dates import names_years
from tailmodels.records._inputs import Table, as_numbers, as_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The standard deviation of a weight that is uniform between 0 and 1.
_SPREAD_OF_ANY_WEIGHT = 12**-0.5


@attrs.define(slots=False)
class LikelihoodModel(Parametric, Levels, LikelihoodFit, abc.ABC):
    """A model of your own, from its parameters and one log-likelihood.

    Declare the parameters with `parameter`, and write ``_loglik(self, data, **params)``, which
    gives one value a row. ``data`` is an array of the complete rows: a vector if a vector or a
    Series was fitted, and else a matrix. The model then has a fit, a summary, errors, profiles and
    storage. With ``_annual_cdf(self, x, **params)``, the law of a year's maximum, it has the
    methods on levels too. With ``traits = Traits(missing_values=True)``, ``data`` also holds the
    rows in which some values are NaN.

    The other hooks are optional: ``_starts(data)`` gives a dict of starting values, or a list of
    them; ``_log_prior(**params)`` penalises the likelihood; and ``_constraints(**params)`` gives
    numbers that must all be at least 0. Design levels and intervals take the rows as independent,
    with a prior that is otherwise flat in each parameter, or in its logarithm on a half line.

    Attributes
    ----------
    %(loglik_)s
    %(stderr_)s
    %(covariance_)s
    %(n_)s
    %(names_)s
    %(caveats_)s
    """

    def fit(self, X: Data, y: None = None) -> Self:
        """Estimate the parameters that were not given.

        Parameters
        ----------
        X : array-like, Series or DataFrame
            One independent observation a row. Rows with a missing value are dropped, unless the
            model's traits ask for them.
        %(y)s

        %(fitted)s
        """
        with self.fitting():
            X = as_pandas(X)
            self._table = table = as_numbers(X)
            self._check_sizes(table.dim)
            self._table = table = self._read(table, self._n_estimated() + 1, np.ndim(X) > 1)
            self._is_vector, self.names_ = np.ndim(X) == 1, table.names
            optimum = self._maximise() if self.free_params else Optimum({})
            self._adopt(optimum)
            loglik = self._terms(table, **self._values()).sum()
            self._record_likelihood(loglik, table.n, table.n_dropped)
            report(self._fit_caveats(optimum))
        return self

    def score(self, X: Data, y: None = None) -> float:
        """The mean log-likelihood of other rows; higher is better.

        Parameters
        ----------
        X : array-like, Series or DataFrame
            Rows like those of the fit. Labelled columns are taken by name.
        %(y)s

        Returns
        -------
        float
            Minus infinity if the model rules out a row.
        """
        self.require_fit()
        table = self._read(X, 1, allow_constant=True)
        if table.names != self.names_ and set(table.names) == set(self.names_):
            table = table.select(*map(table.names.index, self.names_))
        with np.errstate(all="ignore"):
            terms = self._terms(table, **self._values())
        return float(np.where(np.isnan(terms), -np.inf, terms).mean())

    def summary(self, periods: Data = None, *, details: bool = False) -> Summary:
        """The estimates with their errors, the levels if the model has a law, and every caveat.

        Parameters
        ----------
        %(summary_periods)s
        %(details)s

        Returns
        -------
        %(summary)s
        """
        summary = self._summarise({}, details)
        if not (self.is_fitted and self._has_law):
            return summary
        describe = one_site(self.levels, *self._variable)
        return with_levels(summary, describe, summary_periods(periods), self.n_, main=False)

    # Hooks.

    @abc.abstractmethod
    def _loglik(self, data: Floats, /, *args: Any, **params: Any) -> Floats:
        """The log-likelihood of each row. It may be NaN or -inf where the row is impossible."""

    def _annual_cdf(self, x: Floats, /, *args: Any, **params: Any) -> Floats:
        """The chance that a year's maximum is at most x. It may be NaN outside the support."""
        raise NotImplementedError

    def _starts(self, data: Floats) -> Mapping[str, Any] | Sequence[Mapping[str, Any]]:
        """Starting values. By default they are sought among numbers on the scale of the data."""
        return []

    def _log_prior(self, /, *args: Any, **params: Any) -> Value:
        """What is added to the log-likelihood."""
        return 0.0

    # The fit.

    def _read(self, X: Data | Table, min_rows: int, allow_constant: bool) -> Table:
        return as_table(
            X,
            columns=(self._table.dim or 1,) * 2,
            min_rows=min_rows,
            allow_constant=allow_constant,
            partial_rows=self.traits.missing_values,
        )

    def _dimension(self) -> int:
        return self._implied_dimension() or (self._table.dim if "_table" in vars(self) else 2)

    def _terms(self, table: Table, /, **params: Value) -> Floats:
        terms = np.asarray(self._loglik(self._rows(table), **params), float)
        if terms.shape == (table.n, 1):
            return terms[:, 0]
        if terms.shape[-1:] != (table.n,) or (
            terms.ndim > 1 and not any(map(np.ndim, params.values()))
        ):
            raise DataError(
                f"`_loglik` of {type(self).__name__} must give one value for each of the {table.n} "
                f"rows, but gives the shape {terms.shape}. Sum over columns, and not over rows."
            )
        return terms

    def _rows(self, table: Table) -> Floats:
        rows = table.values[:, 0] if self._is_vector else table.values[:]
        rows.flags.writeable = False
        return rows

    def _problem(self, probe: Iterable[Value]) -> Likelihood:
        """The likelihood of the free entries. The hooks are tried on arrays near ``probe``."""
        space, fixed = self._space(), self.fixed_params
        near = dict(zip(space.domains, probe, strict=True))
        terms = over_sets(space.guarded(partial(self._terms, self._table, **fixed)), near)
        prior = space.guarded(lambda **free: np.atleast_1d(self._log_prior(**fixed, **free)))
        return Likelihood(
            lambda **free: terms(**free).sum(axis=-1),
            space.axes(),
            space.constrained(partial(self._constraints, **fixed)),
            broadcasts=True,
            log_prior=over_sets(prior, near) if self._overrides("_log_prior") else None,
            rows=self._table.n,
        )

    def _maximise(self) -> Optimum:
        space = self._space()
        if guessed := not len(starts := self._given_starts(space)):
            probe = [axis.trial_values()[2] for axis in space.axes().values()]
            starts = find_starts(self._problem(probe), space, self._rows(self._table))[:6]
        problem = self._problem(starts[0])
        if not (possible := np.isfinite(heights_at(problem, starts))).any():
            raise self._no_start(dict(zip(problem.axes, starts[0], strict=True)))
        return highest_peak(problem, starts[possible], ranked=guessed)

    def _given_starts(self, space: Space) -> Floats:
        given = self._starts(self._rows(self._table))
        given = [given] if isinstance(given, Mapping) else list(given)
        for start, (name, domain) in itertools.product(given, space.parameters.items()):
            try:
                check_value("It", start.get(name), domain)
                if not domain.is_scalar:
                    check_shape("It", start[name], domain, space.dim)
            except ValueError as error:
                raise DataError(
                    f"`_starts` of {type(self).__name__} must give `{name}` a value in {domain}."
                    + ("" if domain.is_scalar else f" {error}")
                ) from None
        return np.array([list(space.entries(self._for_hooks(s)).values()) for s in given], float)

    def _no_start(self, start: dict[str, Value]) -> DataError:
        terms = self._terms(self._table, **self.fixed_params, **self._space().params(start))
        row = int(np.argmax(~np.isfinite(terms)))
        at = ", ".join(f"{name} = {value:.4g}" for name, value in start.items())
        return DataError(
            f"`_loglik` of {type(self).__name__} is not finite at any start: with {at} it is "
            f"{'NaN' if np.isnan(terms[row]) else terms[row]} in row {self._table.index[row]}. "
            "Check its formula and that row, or give values that suit every row in `_starts`."
        )

    def _fit_caveats(self, optimum: Optimum) -> Caveats:
        owner = type(self).__name__
        if not np.isfinite(self.loglik_):
            raise self._no_start({})
        if optimum.values and (flat := self._undetermined()):
            yield warning(
                f"The data cannot identify {listing(f'`{name}`' for name in flat)} of {owner}: the "
                f"likelihood is flat along {'it' if len(flat) == 1 else 'a combination of them'}, "
                "so the estimates are arbitrary. Fix one, or change `_loglik`.",
                "convergence",
            )
        else:
            yield from optimum_caveats(optimum, owner)
        years = list(filter(names_years, self.names_))
        unused = self._unused_columns() if years and self._table.dim > 1 else []
        if set(years) - set(unused) and (lost := [n for n in unused if n not in years]):
            yield warning(
                f"`_loglik` of {owner} reads {years[0]!r} as data, and never "
                f"{listing(map(repr, lost))}. If years only label the rows, make them the index.",
                "data",
            )
        if self._has_law and set(years) <= set(unused):  # so the law does not change with time
            yield from trend_caveats(self._largest, self._table.index)

    def _undetermined(self) -> list[str]:
        """The entries along which the likelihood is flat, or weights that could be anything."""
        surface = self._surface()
        weights = [label for own in self._space().last_weights.values() for label in own]
        return surface.undetermined() or [
            label for label in weights if surface.errors()[label] > _SPREAD_OF_ANY_WEIGHT
        ]

    def _unused_columns(self) -> list[Any]:
        def terms(change: Value) -> Floats:
            table = attrs.evolve(self._table, values=self._table.values + change)
            with np.errstate(all="ignore"):
                return self._terms(table, **self._values())

        changes = zip(self.names_, np.eye(self._table.dim), strict=True)
        return [name for name, change in changes if np.array_equal(terms(change), terms(0))]

    def _surface(self) -> LikelihoodSurface:
        values = self._space().entries(self._values())
        with np.errstate(all="ignore"):
            problem = self._problem(values.values())
            return LikelihoodSurface(
                attrs.evolve(problem, axes=axes_about(problem, values)), values, self._on_edge
            )

    def _fitted_rows(self) -> Floats:
        return np.tile(self._table.values, 2 if self._table.dim == 1 else 1)

    def _standard_errors(self, names: list[str]) -> dict[str, Any]:
        return self._space().errors(self._surface().covariance)

    def _overrides(self, hook: str) -> bool:
        return getattr(type(self), hook) is not getattr(LikelihoodModel, hook)

    # Levels.

    @property
    def _has_law(self) -> bool:
        return self._overrides("_annual_cdf")

    @property
    def _largest(self) -> Floats:
        """Each row's largest value, but for its year."""
        data = [self._table.dim == 1 or not names_years(name) for name in self.names_]
        return np.fmax.reduce(self._table.values[:, data], axis=1)

    @property
    def _variable(self) -> tuple[Any, str | None]:
        """The name and the unit of a year's maximum."""
        units = {self._table.units.get(name) for name in self.names_}
        name = self.names_[0] if self._table.dim == 1 else "a year's maximum"
        return name, units.pop() if len(units) == 1 else None

    @on_demand
    def _posterior_(self) -> Posterior:
        return self._surface().posterior()

    def _members(self, sets: dict[str, Floats]) -> AnnualDistributions:
        if not self._has_law:
            raise NotApplicableError(
                f"{type(self).__name__} has no levels, because it does not state the law of a "
                "year's maximum. Write `_annual_cdf(self, x, **params)`."
            )
        largest = self._largest if self.is_fitted else np.array([-1.0, 1.0])
        spread = float(largest.std()) or 1.0
        space, fixed = self._space(), self.fixed_params
        return AnnualDistributions(
            lambda x, /, **free: self._annual_cdf(x, **fixed, **space.params(free)),
            space.entries(self._values() | sets),
            float(np.median(largest)),
            spread,
            has_vectors=not self._space(self.params).is_plain,
        )

    def _weighted_distributions(self) -> WeightedDistributions:
        found = self._posterior_ if self.free_params else Posterior.certain()
        return WeightedDistributions.of(found.weights, self._members(found.columns()))

    def _frequency_curves(self, tail: Tail) -> FrequencyCurves:
        require_upper(tail, type(self).__name__)
        fitted = self._members({})
        return FittedCurves(fitted.isf, fitted.sf, self._weighted_distributions)

    def _level_caveats(self, result: LevelResult) -> Caveats:
        if np.isnan(list(result.columns.values())).any():
            raise DataError(
                f"`_annual_cdf` of {type(self).__name__} does not rise from 0 to 1, so it has no "
                "such level. Run `tailmodels.testing.check_likelihood` on the model."
            )
        if self.free_params and result.query.needs_error:
            yield from self._posterior_.caveats()

    # Plots.

    def _can_plot(self, kind: str) -> bool:
        self.require_fit()
        return kind != "return_level" or self._has_law

    def _plot_return_level(self, ax: Axes, periods: Data = None) -> None:
        periods = np.geomspace(1.1, longest_period(periods, 500), 25)
        best, design, *interval = self.levels(periods).to_numpy().T
        name, unit = self._variable
        label = f"{name} ({unit})" if unit else str(name)
        return_level_diagram(ax, periods, best, label, np.array(interval), design=design)
