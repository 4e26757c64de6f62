"""A researcher's own model, from its likelihood alone."""

from __future__ import annotations

import abc
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from tailmodels.core._caveats import Caveats, far_extrapolation, gathered, listing, report, warning
from tailmodels.core._component import on_demand
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._parametric import Parametric
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, Value
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._hooks import (
    AnnualLaws,
    axes_about,
    guesses,
    guesses_apart,
    over_sets,
    summit,
)
from tailmodels.inference._laws import Laws
from tailmodels.inference._levels import DEFINITIONS, Answer, Levels, headline
from tailmodels.inference._likelihood import Likelihood, Optimum, Posterior, optimum_caveats
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.inference._trend import trend_caveats
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain
from tailmodels.plotting._frequency import return_level_diagram
from tailmodels.records._containers import as_pandas
from tailmodels.records._dates import names_years
from tailmodels.records._inputs import Table, as_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.define(slots=False)
class LikelihoodModel(Parametric, Levels, LikelihoodFit, abc.ABC):
    """A model of your own, from its parameters and one log-likelihood.

    Declare the parameters with `parameter`, and write ``_loglik(self, data, **params)``, which
    gives one value a row. ``data`` is an array of the complete rows: a vector if a vector or a
    Series was fitted, and else a matrix. The model then has a fit, a summary, errors, profiles and
    storage. With ``_annual_cdf(self, x, **params)``, the law of a year's maximum, it has the
    methods on levels too.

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
            One independent observation a row. Rows with a missing value are dropped.
        %(y)s

        %(fitted)s
        """
        with self.fitting():
            X = as_pandas(X)
            self._table = table = as_table(
                X,
                columns=(1, None),
                min_rows=len(self.free_params) + 1,
                allow_constant=np.ndim(X) > 1,
            )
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
        table = as_table(X, columns=(self._table.dim,) * 2, min_rows=1, allow_constant=True)
        if table.names != self.names_ and set(table.names) == set(self.names_):
            table = table.select(*map(table.names.index, self.names_))
        with np.errstate(all="ignore"):
            terms = self._terms(table, **self._values())
        return float(np.where(np.isnan(terms), -np.inf, terms).mean())

    def summary(self, periods: Sequence[float] = (2, 10, 20, 50, 100)) -> Summary:
        """The estimates with their errors, the levels if the model has a law, and every caveat.

        Parameters
        ----------
        periods : sequence of float
            The return periods of the table of levels.

        Returns
        -------
        %(summary)s
        """
        summary = self._summarise({})
        if not (self.is_fitted and self._has_law):
            return summary
        levels, warned = gathered(self.levels, periods)
        name, unit = self._variable
        return attrs.evolve(
            summary,
            conclusion=headline(levels, name, unit),
            facts=summary.facts | {"Return periods": DEFINITIONS["annual"]},
            tables=summary.tables | {"Levels, with 95% intervals": levels},
            caveats=[*summary.caveats, *warned, *far_extrapolation(max(periods), self.n_)],
        )

    # Hooks.

    @abc.abstractmethod
    def _loglik(self, data: Floats, /, *args: Any, **params: Any) -> Floats:
        """The log-likelihood of each row. It may be NaN or -inf where the row is impossible."""

    def _annual_cdf(self, x: Floats, /, *args: Any, **params: Any) -> Floats:
        """The chance that a year's maximum is at most x. It may be NaN outside the support."""
        raise NotImplementedError

    def _starts(self, data: Floats) -> Mapping[str, float] | Sequence[Mapping[str, float]]:
        """Starting values. By default they are sought among numbers on the scale of the data."""
        return []

    def _log_prior(self, /, *args: Any, **params: Any) -> Value:
        """What is added to the log-likelihood."""
        return 0.0

    # The fit.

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

    def _problem(self, probe: dict[str, Value], axes: dict[str, Axis]) -> Likelihood:
        fixed = self.fixed_params
        terms = over_sets(lambda **free: self._terms(self._table, **fixed, **free), probe)
        prior = over_sets(lambda **free: np.atleast_1d(self._log_prior(**fixed, **free)), probe)
        return Likelihood(
            lambda **free: terms(**free).sum(axis=-1),
            axes,
            lambda **free: self._constraints(**fixed, **free),
            broadcasts=True,
            log_prior=prior if self._overrides("_log_prior") else None,
            rows=self._table.n,
        )

    def _maximise(self) -> Optimum:
        domains = {name: self._domains()[name] for name in self.free_params}
        axes, starts = {name: Axis(d) for name, d in domains.items()}, self._given_starts(domains)
        first = starts[0] if len(starts) else [axis.trial_values()[2] for axis in axes.values()]
        problem = self._problem(dict(zip(axes, first, strict=True)), axes)
        if guessed := not len(starts):
            starts = guesses(problem.height, domains, self._rows(self._table))
        heights = problem.height(**dict(zip(axes, starts.T[..., None], strict=True)))
        if not np.isfinite(heights).any():
            raise self._no_start(dict(zip(axes, starts[0], strict=True)))
        found = [summit(problem, start) for start in starts[np.isfinite(heights)]]

        def merit(optimum: Optimum) -> tuple[bool, Value]:
            # A likelihood of extremes may grow without bound at an edge. Prefer a true peak.
            return optimum.converged and not optimum.cut_short, problem.height(**optimum.values)

        best = max(found, key=merit)
        near = attrs.evolve(problem, axes=axes_about(problem, best.values))
        if guessed and (best.on_edge or LikelihoodSurface(near, best.values).undetermined()):
            # So it looks when the parts of a mixture have merged, or one has vanished.
            starts = guesses_apart(problem.height, domains, self._rows(self._table))
            best = max([best, *(summit(problem, start) for start in starts)], key=merit)
        return best

    def _given_starts(self, domains: dict[str, Domain]) -> Floats:
        given = self._starts(self._rows(self._table))
        given = [given] if isinstance(given, Mapping) else list(given)
        for name, domain in domains.items():
            if any(start.get(name, np.nan) not in domain for start in given):
                owner = type(self).__name__
                raise DataError(f"`_starts` of {owner} must give `{name}` a value in {domain}.")
        return np.array([[start[name] for name in domains] for start in given], float)

    def _no_start(self, start: dict[str, Value]) -> DataError:
        terms = self._terms(self._table, **self.fixed_params, **start)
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
        if optimum.values and (flat := self._surface().undetermined()):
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

    def _unused_columns(self) -> list[Any]:
        def terms(change: Value) -> Floats:
            table = attrs.evolve(self._table, values=self._table.values + change)
            with np.errstate(all="ignore"):
                return self._terms(table, **self._values())

        changes = zip(self.names_, np.eye(self._table.dim), strict=True)
        return [name for name, change in changes if np.array_equal(terms(change), terms(0))]

    def _surface(self) -> LikelihoodSurface:
        values = {name: self._values()[name] for name in self.free_params}
        with np.errstate(all="ignore"):
            problem = self._problem(values, {n: Axis(self._domains()[n]) for n in values})
            return LikelihoodSurface(
                attrs.evolve(problem, axes=axes_about(problem, values)), values, self._on_edge
            )

    def _fitted_rows(self) -> Floats:
        return np.tile(self._table.values, 2 if self._table.dim == 1 else 1)

    def _standard_errors(self, names: list[str]) -> dict[str, Any]:
        return self._surface().errors()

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
        return self._table.values[:, data].max(axis=1)

    @property
    def _variable(self) -> tuple[Any, str | None]:
        """The name and the unit of a year's maximum."""
        units = {self._table.units.get(name) for name in self.names_}
        name = self.names_[0] if self._table.dim == 1 else "a year's maximum"
        return name, units.pop() if len(units) == 1 else None

    @on_demand
    def _posterior_(self) -> Posterior:
        return self._surface().posterior()

    def _members(self, sets: dict[str, Floats]) -> AnnualLaws:
        if not self._has_law:
            raise NotApplicableError(
                f"{type(self).__name__} has no levels, because it does not state the law of a "
                "year's maximum. Write `_annual_cdf(self, x, **params)`."
            )
        largest = self._largest if self.is_fitted else np.array([-1.0, 1.0])
        spread = float(largest.std()) or 1.0
        return AnnualLaws(
            self._annual_cdf, self._values() | sets, float(np.median(largest)), spread
        )

    def _laws(self) -> Laws:
        self._members({})
        found = self._posterior_ if self.free_params else Posterior.certain()
        return Laws.of(found.weights, self._members(found.columns()))

    def _best_levels(self, chances: Floats) -> Floats:
        return self._members({}).isf(chances)

    def _best_chances(self, x: Floats) -> Floats:
        return self._members({}).sf(x)

    def _level_caveats(self, answer: Answer) -> Caveats:
        if np.isnan(answer.levels).any():
            raise DataError(
                f"`_annual_cdf` of {type(self).__name__} does not rise from 0 to 1, so it has no "
                "such level. Run `tailmodels.testing.check_likelihood` on the model."
            )
        if self.free_params and answer.method in ("design_level", "confidence_interval"):
            yield from self._posterior_.caveats()

    # Plots.

    def _can_plot(self, kind: str) -> bool:
        self.require_fit()
        return kind != "return_level" or self._has_law

    def _plot_return_level(self, ax: Axes) -> None:
        periods = np.geomspace(1.1, 500, 25)
        best, design, *interval = self.levels(periods).to_numpy().T
        name, unit = self._variable
        label = f"{name} ({unit})" if unit else str(name)
        return_level_diagram(ax, periods, best, label, np.array(interval), design=design)
