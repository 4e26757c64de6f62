"""A copula with margins, fitted to a sample."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.copulas._averaged import averaged, is_integrated
from tailmodels.copulas._base import Copula
from tailmodels.copulas._names import as_copula, label
from tailmodels.core._caveats import (
    Caveat,
    Caveats,
    about,
    gathered,
    gathering,
    note,
    report,
    warning,
)
from tailmodels.core._component import on_demand
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._settings import check_positive, checked, one_of
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, Value
from tailmodels.estimators._selection import picked_by_either
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._likelihood import Posterior, optimum_caveats
from tailmodels.inference._periods import DEFINITIONS
from tailmodels.inference._serial import block_length, tail_influence
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import (
    facts,
    fit_part,
    reweighted,
    sample_caveats,
)
from tailmodels.models.joint import _candidates
from tailmodels.models.joint._column_variables import Variables, check_variables, variable_at
from tailmodels.models.joint._dependence import CopulaDependence
from tailmodels.models.joint._design_events import DesignEvents
from tailmodels.models.joint._draws import JointDraws
from tailmodels.models.joint._full_likelihood import FullLikelihood
from tailmodels.models.joint._margins import Margins, default_margin, each_margin, tail_quantile
from tailmodels.models.joint._serial import excess_weight
from tailmodels.models.joint._uncertainty import (
    Candidates,
    MarginDraws,
    grouped,
    refits_at_once,
    resampled_parts,
)
from tailmodels.numerics._logspace import inside
from tailmodels.numerics._space import Space
from tailmodels.records._containers import as_pandas
from tailmodels.records._inputs import Table
from tailmodels.records._sampling import sampling_of

#: Refits of the copula. Few are enough, since the margins bring most of the error.
_RESAMPLES = 50
#: The points behind a resample's probability, where that must be integrated.
_EFFORT = 128
NO_DESIGN = note(
    "An AND, OR or Kendall period is not how often a structure fails: what a 100-year AND event "
    "brings about, such as a reservoir's level, usually returns far sooner. For the period of "
    "that, and the level to design for, use `response`.",
    "assumption",
)


def _check_rate(instance: object, field: object, value: float | None) -> None:
    if value is not None:
        check_positive("events_per_year", value)


@attrs.define
class JointDistribution(DesignEvents, LikelihoodFit):
    """F(x) = C(F_1(x_1), ..., F_d(x_d)). It works without ``fit`` if every parameter is known.

    Return periods come in three kinds: ``"and"``, when every variable exceeds its value;
    ``"or"``, when any does; and ``"kendall"``, when F exceeds F(x) (Salvadori et al. 2011).

    Parameters
    ----------
    copula : Copula, str or list of them, optional
        A copula or its name. For a list, every answer is an average over those candidates, weighted
        by their fit. By default they are Gumbel, Galambos (for two variables), Joe, Student 4,
        Gaussian, Frank and Clayton.
    margins : Margin, str, or list or dict of them, optional
        One margin for each variable, or one for all. By default what suits the sample: a GEV for
        maxima, a GPD for peaks over a threshold, and a semiparametric margin for a raw series, each
        with a prior on its shape. A margin that is named gets only the prior that it is given.
    %(variable_by_column)s
    events_per_year : float, optional
        The mean number of rows a year, which turns probabilities into years. By default from the
        table or its dates, and without data 1.
    method : {"two_step", "joint"}
        The margins one by one and the copula from the ranks, or all by one likelihood. The second
        is more precise if every family is right, and lets a wrong one spoil the others. Of several
        candidates it takes the best alone.

    Attributes
    ----------
    copula_ : Copula
        The fitted copula, or the candidate of lowest AIC.
    ranking_ : pandas.DataFrame
        Unless one copula was named, the candidates by AIC, with their weights.
    margins_ : list of Margin
        The fitted margins.
    loglik_, aic_ : float
        With ``method="joint"``, the log-likelihood and Akaike's criterion.
    covariance_ : pandas.DataFrame
        Of all estimates, with ``method="joint"``.
    %(events_per_year_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Sklar (1959); Salvadori, De Michele and Durante (2011).

    Examples
    --------
    >>> from tailmodels import GumbelMargin, IndependenceCopula
    >>> joint = JointDistribution(IndependenceCopula(), GumbelMargin(0, 1))
    >>> level = GumbelMargin(0, 1).return_level(10)
    >>> round(joint.return_period([level, level], "and"))
    100
    """

    copula: Copula | str | Sequence[Copula | str] | None = None
    margins: Margins = None
    variable: Variables = attrs.field(
        default=None, kw_only=True, validator=checked(check_variables)
    )
    _events_per_year: float | None = attrs.field(default=None, kw_only=True, validator=_check_rate)
    method: str = attrs.field(
        default="two_step", kw_only=True, validator=one_of("two_step", "joint")
    )

    @property
    def events_per_year(self) -> float:
        """The rate in use: the setting, else that of the data, else 1."""
        return self._events_per_year or vars(self).get("events_per_year_", 1.0)

    @events_per_year.setter
    def events_per_year(self, value: float | None) -> None:
        self._events_per_year = value

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments, with ``events_per_year`` as it was given.

        Parameters
        ----------
        deep : bool
            Whether to add the settings of parts, as ``part__name``.

        Returns
        -------
        dict
            The settings by name.
        """
        return super().get_params(deep) | {"events_per_year": self._events_per_year}

    def fit(self, X: Data, y: None = None) -> Self:
        """Fit each margin to its column, and the copula to the ranks; or from there, all together.

        Parameters
        ----------
        X : array-like of shape (rows, variables)
            One variable a column.
        %(y)s

        %(fitted)s
        """
        return self._fit(X, refuse_picked=True)

    def _fit(
        self,
        X: Data,
        shape_prior: tuple[float, float] | None = None,
        *,
        refuse_picked: bool = False,
    ) -> Self:
        """``shape_prior`` replaces that of the default margins."""
        with self.fitting():
            X = as_pandas(X)
            self._read(X, self.margins, self._events_per_year)
            if refuse_picked and self._sampling.any_above is not None:
                raise NotApplicableError(
                    "The rows are compound events, picked because any variable is extreme, which a "
                    "copula of all of them takes for negative dependence. Fit ConditionalExtremes "
                    "or JointThresholdModel to them, or this model to the whole series."
                )
            self._named = isinstance(X, pd.DataFrame | Table)
            self._allows_for_error = [m is None for m in each_margin(self.margins, self.names_)]
            (self.margins_, self.copula_), found = gathered(self._fit_apart, shape_prior)
            if self.method == "joint":
                found = self._fit_together()
            report(found, self._year_caveats_, self._sample_caveats())
        return self

    @property
    def ranking_(self) -> pd.DataFrame:
        """The candidates by AIC, with their weights."""
        self.require_fit()
        if not self._has_candidates:
            raise AttributeError("Only a fit without one named copula has a `ranking_`.")
        return self._ranking.set_index("copula")

    def summary(self, periods: Data = None, *, details: bool = False) -> Summary:
        """The parameters of all parts, and in two dimensions the design events.

        Parameters
        ----------
        periods : float or sequence of float, optional
            Return periods in years for the design events. By default 10 and 100.
        %(details)s

        Returns
        -------
        Summary
            With every caveat of the fit.
        """
        table, edges = self._parameters()
        shown = {"Copula": label(self._best_copula), "Events a year": self.events_per_year}
        if self._average is not None and len(self._fits) > 1:
            shown["Copula"] = f"an average of {len(self._fits)}, led by {self.ranking_.index[0]}"
        shown["Return periods"] = DEFINITIONS["mean_wait"]
        if self.is_fitted:
            shown = self._facts() | shown | {"Method": self.method}
        if "aic_" in vars(self):
            shown |= {"Log-likelihood": self.loglik_, "AIC": self.aic_}
        tables = {"Parameters": table}
        if self._has_candidates:
            tables["Copulas by AIC"] = self.ranking_
        with gathering() as more:
            if self._copula.n_variables == 2:
                tables["Most likely design events"] = self._design_table(periods)
                shown |= self._design_facts()
        return Summary(
            type(self).__name__,
            facts=shown | self._shape_facts(),
            tables=tables,
            main_tables=("Most likely design events", "Parameters"),
            caveats=[*(self.caveats_ if self.is_fitted else []), *edges, *more, NO_DESIGN],
            details=details,
        )

    @property
    def _best_copula(self) -> Copula:
        return self.copula_ if self.is_fitted else self._copula

    def _parameters(self) -> tuple[pd.DataFrame, list[Caveat]]:
        """The table of all parts, and the notes that explain its missing errors."""
        tables, edges = [], []
        parts = [
            ("copula", self._best_copula),
            *zip(map(str, self._names), self._margins, strict=True),
        ]
        for name, part in parts:
            summary, of_fit = part.summary(), part.caveats_ if part.is_fitted else []
            tables.append(summary.to_frame())
            edges += about(
                name, (c for c in summary.caveats if c.kind == "edge" and c not in of_fit)
            )
        keys = [f"{name}: {type(part).__name__}" for name, part in parts]
        table = pd.concat(tables, keys=keys, names=["part", "parameter"])
        if self.is_fitted and self.method == "joint":
            errors = pd.Series(np.sqrt(np.diag(self.covariance_)), self.covariance_.index)
            labels = [f"{part.rpartition(': ')[0]} {name}" for part, name in table.index]
            table["stderr"] = errors.reindex(labels).to_numpy()
        return table, edges

    def _shape_facts(self) -> dict[str, Any]:
        return {
            f"{key} of {name}" if "prior" in key else key: text
            for name, margin in zip(self._names, self._margins, strict=True)
            for key, text in facts(margin).items()
            if "shape" in key.lower()
        }

    def _check_settings(self) -> None:
        given: Any = self.copula if self._has_candidates else [self.copula]
        methods = {copula.method for copula in _candidates.candidates(given)}
        if not methods:
            raise ValueError("`copula` needs at least one candidate.")
        if self.method == "joint" and not methods <= {"mpl", "ml", "midranks"}:
            raise ValueError(
                'method="joint" fits the copula by likelihood. Leave its `method` out.'
            )
        each_margin(self.margins, 1)

    def _from_format_1(self) -> None:
        super()._from_format_1()
        if self.is_fitted:
            self.events_per_year_ = self.events_per_year
            self._sampling = sampling_of(self._table.values, self.events_per_year)

    def _from_format_2(self) -> None:
        super()._from_format_2()
        if self.is_fitted:
            self._block = block_length(self._table.values)
            self.margins_ = list(map(reweighted, self.margins_, self._weights()))

    def _sample_caveats(self) -> Caveats:
        """Where a copula of the whole sample is not that of its tail."""
        table = self._table
        if self._sampling.any_above is not None or (table.dim == 2 and picked_by_either(table)):
            yield warning(
                "Every row was picked for one extreme value, so the table looks negatively "
                "dependent, and a copula of all of it makes joint extremes far too rare. Use "
                "ConditionalExtremes or JointThresholdModel.",
                "misfit",
            )
        elif self._has_candidates and self.method == "joint":
            yield note(
                f'method="joint" takes the best candidate, {self.ranking_.index[0]}, as known. For '
                "intervals that include that choice, leave `method` out.",
                "assumption",
            )
        elif self._sampling.kind == "series":
            yield note(
                "A copula fitted to a whole series describes its middle. For joint extremes, "
                "JointThresholdModel and ConditionalExtremes fit the tail alone.",
                "assumption",
            )

    def _fit_apart(self, prior: tuple[float, float] | None) -> tuple[list[Margin], Copula]:
        table, sampling, margins = self._table, self._sampling, []
        if self.method == "joint":  # only the dates may rule out a parametric margin
            sampling = sampling_of(table, self._events_per_year)
        averages = self._has_candidates and self.method != "joint"
        given, frame = each_margin(self.margins, table.names), table.frame()
        for j, weight in enumerate(self._weights()):
            variable = variable_at(self.variable, table, j)
            margin = given[j] or default_margin(table.values[:, j], sampling, j, averages, variable)
            margin = margin if prior is None else margin.clone(shape_prior=prior)
            if self._block > 1 and (quantile := tail_quantile(margin, table.values[:, j])):
                weight = excess_weight(table.values[:, j], quantile, sampling.per_year)
            with gathering(f"Margin of {table.names[j]}"):
                largest = sampling.kind != "series"
                margins.append(fit_part(margin, table.column(j), weight=weight, largest=largest))
        if self._has_candidates:
            parts: Any = self.copula
            self._inflation = float(1 / self._weights().min())
            self._ranking, self._fits = _candidates.ranked(parts, frame, self._inflation)
            self._average = _candidates.average(self._fits, self._inflation) if averages else None
            report(self._fits[0].caveats_)
            return margins, self._fits[0]
        copula = as_copula(self.copula).clone()
        if copula.method == "ml":
            frame[:] = inside(
                np.transpose([m.cdf(x) for m, x in zip(margins, table.values.T, strict=True)])
            )
        frame.attrs.pop("sampling", None)  # how the rows were picked is the model's concern
        return margins, copula.fit(frame)

    def _fit_together(self) -> list[Caveat]:
        """Move the parts to the top of their one likelihood, and give the caveats of that."""
        self.margins_, self.copula_, optimum = self._likelihood().maximised()
        self.loglik_ = float(np.sum(self.logpdf(self._table.values)))
        self.aic_ = 2 * len(optimum.values) - 2 * self.loglik_
        found = [*self.copula_.caveats_, *optimum_caveats(optimum, type(self).__name__)]
        for name, margin in zip(self.names_, self.margins_, strict=True):
            found += about(
                f"Margin of {name}", margin.caveats_ + sample_caveats(margin, ["largest"])
            )
        return found

    def _likelihood(self) -> FullLikelihood:
        return FullLikelihood(self._table, self.margins_, self.copula_, self._block)

    def _surface(self) -> LikelihoodSurface:
        return self._likelihood().surface()

    def _move_to(self, entries: dict[str, Value], uniforms: Floats) -> None:
        self._likelihood().parts.move(entries)

    def _space_of_estimates(self) -> Space:
        return self._likelihood().parts.space

    def _fitted_rows(self) -> Floats:
        return self._table.values

    def _is_by_likelihood(self) -> bool:
        return self.method == "joint"

    def _require_likelihood_fit(self) -> None:
        self.require_fit()
        if self.method != "joint":
            raise NotApplicableError(
                'The parts were fitted apart, so they share no likelihood. Set method="joint", '
                "or ask `copula_` and each of `margins_`."
            )

    @property
    def _rows_per_year(self) -> float:
        return self.events_per_year

    @property
    def _is_estimated(self) -> bool:
        return any(margin.is_fitted for margin in self._margins)

    @on_demand
    def _posterior_(self) -> Posterior:
        return self._surface().posterior()

    @on_demand
    def _to_refit_(self) -> Candidates:
        return _candidates.to_refit(self._fits, self._inflation)

    def _surface_copula(self) -> Copula:
        if self._average is None or len(self.names_) == 2:
            return self._copula
        return next((fit for fit in self._fits if not is_integrated(fit)), self._copula)

    def _draws(
        self, rng: np.random.Generator, kind: str | None, candidates: Candidates | None = None
    ) -> JointDraws:
        """Simulating a copula is the costly part, so there resamples with like ones share one."""
        many = kind is None and refits_at_once(self._best_copula) and vars(self).get("n_", 0) < 500
        count = 5 * _RESAMPLES if many else _RESAMPLES
        if not self.is_fitted:  # margins that were fitted apart err together as the copula says
            rows = self._copula.sample(30 * count, rng)
            heaviness = tail_influence(rows).reshape(count, 30, -1).mean(axis=1)
            copulas, margins = [self._copula] * count, MarginDraws.of(self._margins, heaviness, rng)
        elif self.method == "joint":
            copulas, margins = self._likelihood().drawn(self._posterior_, count, rng)
        else:
            named = candidates or [(self.copula_, 1.0)]
            candidates = named if self._average is None else self._to_refit_
            copulas, margins = resampled_parts(
                self._table.values, self.margins_, candidates, count, rng
            )
        if kind is None:
            copulas, margins = grouped(copulas, margins, _RESAMPLES // 2, rng)
        elif self._average is not None:
            copulas = [averaged([copula], np.ones(1), _EFFORT) for copula in copulas]
        dependences = [CopulaDependence(copula, rough=True) for copula in copulas]
        return JointDraws(dependences, margins, rows=vars(self).get("n_"))
