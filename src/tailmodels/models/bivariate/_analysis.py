"""Do two variables become extreme together?"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.copulas._base import Copula
from tailmodels.core._caveats import as_notes, far_extrapolation, gathered, report
from tailmodels.core._component import Component, on_demand
from tailmodels.core._ranks import correlation, kendall_matrix, ranks
from tailmodels.core._resampling import new_seed, own_generator
from tailmodels.core._settings import check_count, check_positive, check_probability, checked
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Duration, RandomState
from tailmodels.dependence_tests._base import DependenceTest
from tailmodels.dependence_tests._tail_class import findings
from tailmodels.estimators._base import CHI_CAVEAT, TailEstimator
from tailmodels.estimators._selection import picked_by_either
from tailmodels.inference._serial import block_length, rows_in
from tailmodels.margins._base import Margin
from tailmodels.models import _tables
from tailmodels.models.bivariate import _checks, _exceedance, _ranking, _summary
from tailmodels.models.bivariate._decision_path import decision_path
from tailmodels.models.bivariate._plots import BivariatePlots
from tailmodels.models.joint import _candidates
from tailmodels.models.joint._column_variables import Variables, check_variables
from tailmodels.models.joint._conditional import ConditionalExtremes
from tailmodels.models.joint._distribution import NO_DESIGN, JointDistribution
from tailmodels.models.joint._draws import JointDraws
from tailmodels.models.joint._picking import with_picking
from tailmodels.models.joint._population import Population
from tailmodels.models.joint._responding import Responding
from tailmodels.models.joint._simulation import Simulation
from tailmodels.records._inputs import Table, as_sample
from tailmodels.records._sampling import sampling_of
from tailmodels.records._timestep import check_duration


@attrs.define
class BivariateAnalysis(Component, BivariatePlots, Responding):
    """The tail dependence of two variables, from estimates and tests to joint return periods.

    It sets the calibrated verdict of ``TailClassTest`` beside the decision path of Lekina et al.
    ``joint_exceedance`` gives a number to design with, whatever the verdict.

    Parameters
    ----------
    copulas : list of Copula or str, optional
        The candidates. By default Gumbel, Galambos, Joe, Student 4, Gaussian, Frank and Clayton.
    margins : Margin, str or list of them, optional
        One for each variable, or one for both. By default they suit the sample: a GEV for annual
        maxima, a GPD for peaks over a threshold, and a semiparametric one for a raw series.
    estimators : list of TailEstimator, optional
        By default every estimator of chi, chi-bar and eta.
    tests : list of DependenceTest, optional
        By default every test. The verdict comes from the first ``TailClassTest``.
    n_resamples : int
        Replicates for the estimators' intervals and for p-values, unless a part sets its own.
    random_state : int or numpy.random.Generator, optional
        The seed, unless a part sets its own.
    copula : Copula or str, optional
        One family, in place of ``copulas``.
    events_per_year : float, optional
        Rows per observed year. By default from the event table or the dates, or else 1.
    %(variable_by_column)s
    shape_prior : (float, float), optional
        The mean and standard deviation of a normal prior on the shapes of the default margins. By
        default the one that suits them, as in ``JointDistribution``.
    block_length : int, str or timedelta
        The blocks of the bootstrap, for serial data: rows, or a duration such as ``"30D"``.
    max_quadratic : int
        With more rows than this, default tests whose cost grows as n² are left out, and named.
    %(n_jobs)s
    %(progress)s

    Attributes
    ----------
    verdict_ : str
        ``"dependent"``, ``"independent"`` or ``"inconclusive"``.
    tail_class_ : TailClassTest
        The fitted test behind the verdict.
    correlations_ : pandas.Series
        Pearson's, Kendall's and Spearman's.
    estimates_, tests_, decision_path_ : pandas.DataFrame
        A row for each estimator, for each test, and for each step of the decision path.
    ranking_ : pandas.DataFrame
        The candidates by AIC, with their weights. One that cannot be fitted comes last, with the
        reason as its note.
    distribution_ : JointDistribution
        The average of the candidates with the margins, which gives periods and design events.
    copula_ : Copula
        The candidate of lowest AIC.
    margins_ : list of Margin
        Its margins.
    %(events_per_year_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Lekina, Chebana and Ouarda (2012); Heffernan and Tawn (2004).
    """

    copulas: Sequence[Copula | str] | None = None
    margins: Sequence[Margin | str] | Margin | str | None = None
    estimators: Sequence[TailEstimator] | None = None
    tests: Sequence[DependenceTest] | None = None
    n_resamples: int = attrs.field(default=999, validator=checked(check_count))
    random_state: RandomState = None
    copula: Copula | str | None = attrs.field(default=None, kw_only=True)
    events_per_year: float | None = attrs.field(
        default=None, kw_only=True, validator=checked(check_positive, optional=True)
    )
    variable: Variables = attrs.field(
        default=None, kw_only=True, validator=checked(check_variables)
    )
    shape_prior: tuple[float, float] | None = attrs.field(default=None, kw_only=True)
    block_length: Duration = attrs.field(default=1, kw_only=True, validator=checked(check_duration))
    max_quadratic: int = attrs.field(default=2000, kw_only=True)
    n_jobs: int | None = attrs.field(default=None, kw_only=True)
    progress: bool = attrs.field(default=False, kw_only=True)

    def fit(self, X: Data, y: None = None) -> Self:
        """Analyse two columns.

        Parameters
        ----------
        X : DataFrame or array-like
            One row an event or a year, in time order. Incomplete rows are dropped.
        %(y)s

        %(fitted)s
        """
        return self._fit(X, whole=True)

    def joint_exceedance(self, u: float = 0.99) -> pd.Series:
        """How often one variable is above its ``u`` quantile when the other is.

        From 200 rows, conditional extremes are fitted to the largest values, in both directions.
        A shorter sample takes the mean over the candidate copulas, weighted by their fit. Neither
        assumes a class of the tail.

        Parameters
        ----------
        u : float
            The level, as a quantile of the rows: 0.99 of annual maxima is the 100-year level.

        Returns
        -------
        pandas.Series
            ``estimate``, and ``low`` and ``high`` of its 95% interval.
        """
        self.require_fit()
        check_probability("u", u)
        if u not in self._exceedances_:
            values = self._table.values
            if (quantile := self._tail_quantile) is None:
                found = _exceedance.from_candidates(self._candidates_, u)
            else:
                rows = max(self._block_rows, block_length(values))
                rng = np.random.default_rng(self._seed)
                population = Population.of(
                    self._table, with_picking(self._table, sampling_of(self._table))
                )
                found = _exceedance.from_tail(values, u, quantile, rows, population, rng)
            self._exceedances_[u] = found
        return pd.Series(self._exceedances_[u]._asdict(), name="joint_exceedance")

    def score(self, X: Data, y: None = None) -> float:
        """The mean log-likelihood of data under ``distribution_``.

        Parameters
        ----------
        X : DataFrame or array-like
            The two columns. Incomplete rows are dropped.
        %(y)s

        Returns
        -------
        float
            Larger is better.
        """
        return self.distribution_.score(X)

    def summary(self, periods: Data = None, *, details: bool = False) -> Summary:
        """The conclusion in two sentences, the joint return periods, and every caveat.

        Parameters
        ----------
        periods : float or sequence of float, optional
            Return periods in years for the design events. By default 10 and 100.
        %(details)s

        Returns
        -------
        %(summary)s
        """
        answer, joint, tau = (
            self._answer(periods),
            self.distribution_,
            self.correlations_["Kendall"],
        )
        facts = {
            "Variables": ", ".join(self._table.labels),
            "Observations used": self.n_,
            "Observations dropped": self.n_dropped_,
            "Pearson's r": self.correlations_["Pearson"],
            "Kendall's tau": tau,
            "Spearman's rho": self.correlations_["Spearman"],
            **findings(self.tail_class_),
            "On the lambda-tau diagram": _summary.place_on_diagram(tau, self._counted_chi()),
            **answer.facts,
            **joint._shape_facts(),
        }
        tables = {
            "Tail measures, with 95% intervals": self.estimates_,
            "Tests": self.tests_,
            "Lekina's decision path": _summary.with_verdict(self.decision_path_, self.verdict_),
        }
        caveats = [*answer.caveats, CHI_CAVEAT, NO_DESIGN]
        if self._picked:  # no copula describes such rows, so the tail's periods are the only ones
            tables |= answer.tables
        else:
            parameters, edges = joint._parameters()
            waits, of_periods = gathered(self._return_periods, periods)
            events, of_events = gathered(joint._design_table, periods)
            tables |= {
                "Copulas by AIC": self.ranking_,
                "Fitted model": parameters,
                **answer.tables,
                "Joint return periods (years)": waits,
                "Most likely design events": events,
            }
            # Nobody has asked for a design event yet; `design_event` warns whoever does.
            caveats += [*of_periods, *edges, *as_notes(of_events), _summary.TWO_TABLES]
        return Summary(
            answer.title,
            conclusion=answer.conclusion,
            facts=facts,
            tables=tables,
            main_tables=(*answer.tables, "Most likely design events"),
            caveats=caveats,
            details=details,
        )

    def _answer(self, periods: Data = None) -> Summary:
        """The conclusion, the periods that follow from it, and the caveats of the fit."""
        self.require_fit()
        levels, rate = self._own_levels(periods), self.events_per_year_
        tau = self.correlations_["Kendall"]
        verdict = _summary.verdict_text(self.names_, self.n_, self.tail_class_, tau, self._picked)
        by_tail, copulas = self._tail_quantile is not None, self.ranking_.index[: len(self._fits_)]
        exceedance = _summary.exceedance_text(self.joint_exceedance(0.99), by_tail, copulas)
        both = _summary.both_above(self.distribution_, levels, self.joint_exceedance)
        return Summary(
            "Tail dependence of {} and {}".format(*self.names_),
            conclusion=f"{verdict} {exceedance}",
            facts={"Events a year": rate, "Return periods": "the mean wait"},
            tables={_summary.BOTH_ABOVE: both},
            caveats=self.caveats_ + far_extrapolation(levels.index.max(), self.n_ / rate),
        )

    def _own_levels(self, periods: Data) -> pd.DataFrame:
        return _summary.own_levels(self.distribution_, self._table.labels, periods)

    def _return_periods(self, periods: Data) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            draws = self._draws(np.random.default_rng(self._seed), "and")
        return _summary.return_periods(self.distribution_, self._own_levels(periods), draws)

    def _fit(self, X: Data, whole: bool) -> Self:
        with self.fitting():
            self._table = table = as_sample(X, min_rows=10)
            self.n_, self.n_dropped_, self.names_ = table.n, table.n_dropped, table.names
            self._block_rows = rows_in(self.block_length, table.index)
            recognised = with_picking(table, sampling_of(table)).any_above is not None
            self._picked = picked = recognised or picked_by_either(table)
            frame, rng = table.frame(), own_generator(self.random_state)
            work = _tables.Work(
                self.n_resamples, self.max_quadratic, self.n_jobs, self.progress, rng, whole
            )
            self.correlations_ = _correlations(table)
            self.estimates_ = _tables.estimate(
                frame, self._parts("estimators"), self._block_rows, work
            )
            self.tests_, fits = _tables.run_tests(frame, self._parts("tests"), work)
            self.tail_class_ = _tables.verdict_of(frame, fits, work)
            self.verdict_ = self.tail_class_.verdict_
            self.decision_path_ = decision_path(frame, self.tests_)
            sampling = sampling_of(table, self.events_per_year)
            sampling.report()
            self.events_per_year_ = rate = sampling.per_year
            joint = JointDistribution(
                self._copulas, self.margins, variable=self.variable, events_per_year=rate
            )
            self.distribution_, found = gathered(joint._fit, table, self.shape_prior)
            self.copula_, self.margins_, self._fits_ = joint.copula_, joint.margins_, joint._fits
            given = _candidates.candidates(self._copulas)
            self.ranking_ = _ranking.with_tests(joint._ranking, frame, given, work)
            self._seed, has_tail = new_seed(rng), self._tail_quantile is not None
            in_tail = self.joint_exceedance if has_tail else None
            report(
                # No result on picked rows rests on the copula, so only the margins speak.
                (text for text in found if text.subject or text.kind == "skipped" or not picked),
                _checks.data_caveats(table, self._block_rows),
                [] if picked else _checks.copula_caveats(self.ranking_, self.verdict_, in_tail),
                _checks.selection_caveats(self._picked, has_tail),
                _checks.margin_caveats(table, self.margins_),
            )
        return self

    def _simulation(self) -> Simulation:
        self.require_fit()
        if self._picked:
            return self._conditional_._simulation()
        simulation = self.distribution_._simulation()
        misfits = [caveat for caveat in self.caveats_ if caveat.kind == "misfit"]
        return attrs.evolve(simulation, caveats=[*simulation.caveats, *misfits])

    def _draws(self, rng: np.random.Generator, kind: str | None) -> JointDraws:
        """The choice of a copula is part of the error."""
        if self._picked:
            return self._conditional_._draws(rng, kind)
        if self.distribution_._has_candidates:
            return self.distribution_._draws(rng, kind)
        # Up to format 3, the distribution had only the best candidate.
        return self.distribution_._draws(rng, kind, _candidates.for_bootstrap(self._candidates_))

    @property
    def _tail_quantile(self) -> float | None:
        return _exceedance.tail_quantile(self._table.values, self._picked)

    @on_demand
    def _conditional_(self) -> ConditionalExtremes:
        """The model of picked events, which no copula describes."""
        named = self.margins is not None or self.shape_prior is not None
        model = ConditionalExtremes(
            margins=self.distribution_.margins if named else None,
            variable=self.variable,
            events_per_year=self.events_per_year,
            random_state=self._seed,
        )
        return model.fit(self._table)

    @on_demand
    def _fits_(self) -> list[Copula]:
        """The fitted candidates by AIC. Only an object stored in format 1 lacks them."""
        given = _candidates.candidates(self._copulas)
        return list(_candidates.fit_each(given, self._table.frame())[1].values())

    @on_demand
    def _candidates_(self) -> list[_candidates.Candidate]:
        return _candidates.weighted(self._fits_, self.tail_class_.inflation_)

    @on_demand
    def _exceedances_(self) -> dict[float, _exceedance.Exceedance]:
        return {}

    def _from_format_1(self) -> None:
        super()._from_format_1()
        if self.is_fitted:
            self._block_rows, self._seed = rows_in(self.block_length, self._table.index), 0
            self.events_per_year_, self._picked = self.distribution_.events_per_year, False

    def _check_settings(self) -> None:
        for name, kind in (("estimators", TailEstimator), ("tests", DependenceTest)):
            for part in self._parts(name) or ():
                if not isinstance(part, kind):
                    raise ValueError(
                        f"`{name}` must hold instances of {kind.__name__}, not {part!r}."
                    )
        if self.shape_prior is not None and self.margins is not None:
            raise ValueError("With your own `margins`, give `shape_prior` to each of them.")
        if self.copula is not None and self.copulas is not None:
            raise ValueError("Give one family as `copula`, or candidates as `copulas`, not both.")
        if not _candidates.candidates(self._copulas):
            raise ValueError("`copulas` needs at least one candidate.")

    def _parts(self, name: str) -> Sequence[Any] | None:
        parts = getattr(self, name)
        return parts if parts is None or isinstance(parts, list | tuple) else [parts]

    @property
    def _copulas(self) -> Sequence[Copula | str] | None:
        return self._parts("copulas" if self.copula is None else "copula")


def analyse(settings: BivariateAnalysis, X: Data, whole: bool) -> tuple[BivariateAnalysis, Summary]:
    """A fitted analysis and its summary; unless ``whole``, only the answer and its warnings.

    The short form skips the estimators and most tests, and has the numbers of the whole one.
    """
    analysis = settings.clone()._fit(X, whole)
    return analysis, analysis.summary() if whole else analysis._answer()


def _correlations(table: Table) -> pd.Series:
    values = {
        "Pearson": correlation(*table.values.T),
        "Kendall": kendall_matrix(table.values)[0, 1],
        "Spearman": correlation(*ranks(table.values).T),
    }
    return pd.Series(values, name="correlation")
