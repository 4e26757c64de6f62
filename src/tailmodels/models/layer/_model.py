"""Extreme quantiles on a critical layer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._layer_law import chance_on_layer
from tailmodels.copulas._names import as_copula
from tailmodels.core._caveats import Caveats, gathering, listing, report, warning
from tailmodels.core._component import Component
from tailmodels.core._errors import DataError, DataWarning, NotApplicableError
from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import new_seed, own_generator, percentile_interval, replicate
from tailmodels.core._settings import check_choice, check_count, check_probability, checked, one_of
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Duration, Floats, RandomState
from tailmodels.dependence_tests._base import DependenceTest
from tailmodels.estimators._base import TailEstimator
from tailmodels.inference._serial import rows_in
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import fit_part
from tailmodels.models.joint._margins import Margins, each_margin
from tailmodels.models.layer import _checks, _estimator, _plots, _summary
from tailmodels.models.layer._paper import PaperFit
from tailmodels.plotting._panels import Plottable
from tailmodels.records._inputs import Table, as_sample
from tailmodels.records._labels import paired_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Every pair of columns is checked, so the work grows as the square of this.
MOST_VARIABLES = 500

Region = int | range | tuple[int, int] | None


def _check_region(name: str, value: Any) -> None:
    several = isinstance(value, range) or (isinstance(value, tuple | list) and len(value) == 2)
    if several and (not len(value) or value[0] > value[-1]):
        raise ValueError(f"`{name}` must run from a smaller number to a larger one, not {value!r}.")
    for end in (value[0], value[-1]) if several else [value]:
        check_count(name, end)


@attrs.define
class CriticalLayerQuantile(Component, Plottable):
    """How extreme each variable can be while the whole vector is on the layer F(X) = ``alpha``.

    It assumes heavy tails and an Archimedean copula, and takes up to 500 variables. On real rivers
    its levels are exceeded two to three times as often as they should be.

    Parameters
    ----------
    alpha : float
        The level of the layer.
    copula : ArchimedeanCopula or str
        The family, or its name.
    k, k1, k2 : int, range or tuple, optional
        The sample fractions for the quantile, the tail indices and the tail dependence. Each is
        a number, a ``range`` or a pair (first, last) to average over, or None for the first
        stable region.
    method : {"extreme", "empirical", "semiparametric"}
        The last two are the paper's competitors, which cannot reach p below 1/n.
    random_state : int or numpy.random.Generator, optional
        For the checks, the bootstrap and the semiparametric estimate.
    half_width : float
        The empirical method uses the points whose empirical cdf is this close to ``alpha``.
    check_assumptions : bool
        False skips the default tests, as for a simulation study.
    estimator : TailEstimator, optional
        Any estimator of the upper chi, whose mean over the pairs gives ``rho_``. It has its own k,
        or takes a single ``k2``. By default Schmidt and Stadtmuller's, averaged over ``k2``.
    tests : list of DependenceTest, optional
        Tests in place of those of exchangeability and of the generator. A test of two columns runs
        on each pair. A rejection at 5% warns, unless it is of independence.
    margins : Margin, str, or a list or dict of them, optional
        Families whose fitted quantiles stand in for a column's order statistics.

    Attributes
    ----------
    gamma_ : pandas.Series
        Each column's tail index.
    rho_ : float
        The generator's index of regular variation.
    copula_ : ArchimedeanCopula
        The fitted copula.
    k_, k1_, k2_ : range
        The sample fractions that were averaged over; ``k2_`` is None with an ``estimator``.
    k_u_ : float
        The mean number of a column's values beyond the level from which it is extrapolated.
    checks_ : pandas.DataFrame
        Each check of the assumptions, and its result.
    tests_ : pandas.DataFrame
        One row a test. Of several pairs the clearest, with its ``pvalue`` times their number.
    margins_ : list
        Each column's fitted margin, or None.
    %(n_)s

    References
    ----------
    Di Bernardino and Palacios-Rodriguez (2016).

    Examples
    --------
    >>> from tailmodels import FrechetMargin, JoeCopula, JointDistribution
    >>> truth = JointDistribution(JoeCopula(3, dim=3), FrechetMargin(3, 1))
    >>> model = CriticalLayerQuantile(copula="joe", random_state=0).fit(truth.sample(2000, 0))
    >>> ratio = model.quantile(1 / 2000) / truth.critical_layer_quantile(0.9, 1 / 2000)
    >>> bool(ratio.between(0.8, 1.2).all())
    True
    """

    alpha: float = attrs.field(default=0.9, validator=checked(check_probability))
    copula: ArchimedeanCopula | str = "gumbel"
    k: Region = attrs.field(default=None, validator=checked(_check_region, optional=True))
    k1: Region = attrs.field(default=None, validator=checked(_check_region, optional=True))
    k2: Region = attrs.field(default=None, validator=checked(_check_region, optional=True))
    method: str = attrs.field(
        default="extreme", validator=one_of("extreme", "empirical", "semiparametric")
    )
    random_state: RandomState = None
    half_width: float = attrs.field(
        default=0.02, kw_only=True, validator=checked(check_probability)
    )
    check_assumptions: bool = attrs.field(default=True, kw_only=True)
    estimator: TailEstimator | None = attrs.field(default=None, kw_only=True)
    tests: Sequence[DependenceTest] | None = attrs.field(default=None, kw_only=True)
    margins: Margins = attrs.field(default=None, kw_only=True)

    def fit(self, X: Data, y: None = None) -> Self:
        """Estimate the indices and the copula, and check the assumptions.

        Parameters
        ----------
        X : DataFrame or array_like
            Two or more columns, with one independent observation a row.
        %(y)s

        %(fitted)s
        """
        with self.fitting():
            self._table = table = as_sample(X, columns=(2, None), min_rows=20)
            if table.dim > MOST_VARIABLES:
                raise DataError(
                    f"The data have {table.dim:,} columns, but the limit for one layer is "
                    f"{MOST_VARIABLES}. Select the sites of one region, with one column a site."
                )
            self.n_, self.n_dropped_, self.names_ = table.n, table.n_dropped, table.names
            self._seed = new_seed(own_generator(self.random_state))
            rank = ranks(table.values)
            uniforms = Table(rank / (table.n + 1), table.names, table.index)
            self.copula_ = as_copula(self.copula).clone().fit(uniforms)
            margins, estimator = each_margin(self.margins, table.names), self._estimator_of_chi()
            if len(margins) != table.dim:
                raise DataError(f"There are {len(margins)} `margins` for {table.dim} columns.")
            self.margins_ = [m and _fit_margin(m, table, j) for j, m in enumerate(margins)]
            report(_checks.estimator_caveats(estimator, table) if estimator else ())
            given = {"k": self.k, "k1": self.k1, "k2": None if estimator else self.k2}
            self._rule = rule = _estimator.choose_rule(
                table, self.copula_, self.alpha, given, estimator, margins if self.margins else ()
            )
            self.k_, self.k1_, self.k2_ = rule.k, rule.k1, rule.k2
            self.k_u_ = float(rule.k_u.mean())
            self._statistics = statistics = rule.statistics(table.values, rank)
            self.gamma_ = pd.Series(statistics.gamma, table.names, name="gamma")
            self.rho_ = float(statistics.rho)
            usual = self.tests is None and self.check_assumptions
            self.checks_, self.tests_, caveats = _checks.check_assumptions(
                self._paper, self._given_tests, usual
            )
            report(caveats, _checks.site_trend_caveats(table))
        return self

    def score(self, X: Data, y: None = None) -> float:
        """How well the copula and the levels predict other rows; higher is better.

        It is the copula's mean log density at their ranks, less a quantile loss. The copula turns
        a level on the layer into a column's own quantile. The loss is of the logarithms of those
        that 30%, 10% and 3% of 1 - ``alpha`` exceed. So every row counts, and all settings but
        ``alpha`` are judged on the same task.

        Parameters
        ----------
        X : DataFrame or array_like
            The fitted variables. Labelled columns are paired by name.
        %(y)s

        Returns
        -------
        float
            The score, which is the same in every unit.
        """
        self.require_fit()
        values = self._same_sites(X)
        u, top = ranks(values) / (len(values) + 1), values.max(axis=0)
        shares, losses = (1 - self.alpha) * np.array([0.3, 0.1, 0.03]), []
        chances = chance_on_layer(self.copula_, self.alpha, 1 - shares)
        least = 1e-300 if self.method == "extreme" else 1 / self.n_
        for share, p in zip(shares, np.maximum(chances, least), strict=True):
            level = np.maximum(self._quantile(p), 1e-300)
            losses.append(
                np.log(level / np.where(top > 0, top, 1))
                + np.log(np.maximum(values / level, 1)) / share
            )
        return float(np.mean(self.copula_.logpdf(u)) - np.mean(losses))

    def quantile(self, p: Data) -> pd.Series | pd.DataFrame:
        """Each column's value that is exceeded with chance ``p`` on the layer.

        Parameters
        ----------
        p : float or array_like
            Chances of exceedance, an observation.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            A value for each variable; for several ``p``, a column each.
        """
        found = self._by_chance(self._quantile, p)
        report(*map(self._chance_caveats, np.ravel(p)))
        return found

    def univariate_quantile(self, p: Data) -> pd.Series | pd.DataFrame:
        """Weissman's (1978) estimate of each column's own quantile, ignoring the others.

        Parameters
        ----------
        p : float or array_like
            Chances of exceedance, an observation.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            A value for each variable; for several ``p``, a column each.
        """
        return self._by_chance(lambda chance: self._rule.weissman(self._statistics, chance), p)

    def confidence_interval(
        self,
        p: float,
        level: float = 0.95,
        *,
        method: str = "bootstrap",
        n_resamples: int = 999,
        block_length: Duration = 1,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Limits of ``quantile(p)``.

        Parameters
        ----------
        p : float
            The chance of exceedance.
        %(level)s
        method : {"bootstrap", "asymptotic"}
            Resampled rows, or the paper's limit theorem.
        n_resamples : int
            The number of replicates.
        block_length : int, str or timedelta
            For serial rows, how many to resample together, or a duration such as ``"90D"``.
        %(n_jobs)s
        %(progress)s

        Returns
        -------
        pandas.DataFrame
            ``low`` and ``high`` for each variable.
        """
        self.require_fit()
        check_probability("p", p)
        check_probability("level", level)
        check_choice("method", method, ["bootstrap", "asymptotic"])
        if self.method != "extreme":
            raise NotApplicableError('Intervals exist only for method="extreme".')
        block = rows_in(block_length, self._table.index)
        if method == "asymptotic":
            if self.estimator is not None or self.margins is not None or block > 1:
                raise NotApplicableError(
                    'The theorem knows no `estimator`, `margins` or blocks. Use method="bootstrap".'
                )
            reach = special.ndtri((1 + level) / 2) * self._rule.log_error(self._statistics, p)
            limits = self._quantile(p) * np.exp([-reach, reach])
            report(self._chance_caveats(p))
        else:
            values = self._table.values
            draw = _estimator.resampler(self._rule, values, p, block)
            rng = np.random.default_rng(self._seed)
            limits = percentile_interval(
                replicate(draw, n_resamples, values.size, rng, n_jobs, progress), level
            )
        return pd.DataFrame(limits.T, self.names_, ["low", "high"])

    def summary(self) -> Summary:
        """Levels on the layer and alone, intervals, and the checks of the assumptions.

        Returns
        -------
        %(summary)s
        """
        self.require_fit()
        n, paper = self.n_, self._paper
        chances = {f"p=1/{m * n:,}": 1 / (m * n) for m in (1, 2, 5, 10)}
        reached = chances if self.method == "extreme" else dict(list(chances.items())[:1])
        empirical = paper.quantile("empirical", 1 / n) if len(paper.layer_points()) else np.nan
        with gathering() as caveats:
            layer = pd.DataFrame({"gamma": self.gamma_, "rho": self.rho_, "empirical": empirical})
            layer = layer.assign(**{name: self.quantile(p) for name, p in reached.items()})
        tables = {
            "Levels on the critical layer": layer,
            "Univariate levels": pd.DataFrame(
                {name: self.univariate_quantile(p) for name, p in chances.items()}
            ),
        }
        if self.method == "extreme":
            count = 999 if self.estimator is None and self.margins is None else 199
            limits = self.confidence_interval(1 / n, n_resamples=count)
            tables[f"95% intervals on the layer at p=1/{n:,}"] = limits
        tables["Assumptions"] = self.checks_
        parts = {"Estimator of chi": self.estimator, "Margins": self.margins}
        return Summary(
            "Quantiles on a critical layer",
            conclusion=_summary.conclusion(layer[next(iter(chances))], self.alpha, n, self.checks_),
            facts=_summary.facts_of(paper, self.method, parts),
            tables=tables,
            caveats=[*self.caveats_, *caveats, *_summary.notes(paper, self.method)],
        )

    def _check_settings(self) -> None:
        as_copula(self.copula, ArchimedeanCopula)
        each_margin(self.margins, 1)
        self._estimator_of_chi()
        for test in self._given_tests:
            if not isinstance(test, DependenceTest):
                raise ValueError(f"`tests` must hold instances of DependenceTest, not {test!r}.")

    @property
    def _given_tests(self) -> Sequence[Any]:
        tests = () if self.tests is None else self.tests
        return tests if isinstance(tests, list | tuple) else [tests]

    def _estimator_of_chi(self) -> TailEstimator | None:
        """A copy of the estimator, with ``k2`` and a seed."""
        if (given := self.estimator) is None:
            return None
        if not isinstance(given, TailEstimator) or (given.measure, given.tail) != ("chi", "upper"):
            raise ValueError(
                f"`estimator` must be a TailEstimator of the upper chi, not {given!r}."
            )
        changes = {"random_state": vars(self).get("_seed")} if given.random_state is None else {}
        if self.k2 is not None:
            if np.ndim(self.k2) or not given.traits.has_k or given.k not in (None, self.k2):
                raise ValueError("With an `estimator`, leave out `k2`, and give it its own `k`.")
            changes["k"] = self.k2
        return given.clone(**changes)

    def _from_format_2(self) -> None:
        super()._from_format_2()
        if self.is_fitted:  # the p-values of its tests are in `checks_`
            self.tests_ = pd.DataFrame(columns=_checks.TEST_COLUMNS).set_index("test")
            self.margins_ = [None] * len(self.names_)

    def _same_sites(self, X: Data) -> Floats:
        """The complete rows of other data, with their columns in the fitted order."""
        dim = len(self.names_)
        table = as_sample(X, columns=(dim, dim), min_rows=2, allow_constant=True)
        unnamed = [f"x{j + 1}" for j in range(dim)]
        given, fitted = [
            None if names == unnamed else pd.Index(names) for names in (table.names, self.names_)
        ]
        at = paired_rows(given, fitted, "the columns")
        if at is not None and (at < 0).any():
            raise DataError(f"The data lack the sites {listing(pd.Index(self.names_)[at < 0])}.")
        return table.values if at is None else table.values[:, at]

    def _by_chance(self, estimate: Any, p: Data) -> pd.Series | pd.DataFrame:
        self.require_fit()
        for chance in np.ravel(p):
            check_probability("p", chance)
        if np.ndim(p) == 0:
            return pd.Series(estimate(p), self.names_, name="quantile")
        return pd.DataFrame({chance: estimate(chance) for chance in p}, self.names_).rename_axis(
            columns="p"
        )

    def _chance_caveats(self, p: float) -> Caveats:
        if self.method == "extreme" and p > self.k_[-1] / self.n_:
            text = f'p = {p:g} is not in the tail that k describes. Use method="semiparametric".'
            yield warning(text, "assumption", DataWarning)
        if self.method == "empirical" and p * (count := len(self._paper.layer_points())) < 1:
            text = f"Only {count} points lie near the layer, so at p = {p:.3g} their maximum"
            yield warning(f"{text} is too low.", "small_sample")

    @property
    def _paper(self) -> PaperFit:
        estimates = self.copula_, self._rule, self._statistics
        return PaperFit(self._table, self.alpha, *estimates, self.half_width, self._seed)

    def _quantile(self, p: float) -> Floats:
        return self._paper.quantile(self.method, p)

    # Plots.

    def _overview(self) -> list[str]:
        return ["layers", "layers_3d", "levels", "gamma", "rho", "quantile"]

    def _can_plot(self, kind: str) -> bool:
        return {"layers_3d": len(self.names_) > 2, "rho": self.k2_ is not None}.get(kind, True)

    def _projection(self, kind: str) -> str | None:
        return "3d" if kind == "layers_3d" else None

    def _plot_gamma(self, ax: Axes) -> None:
        _plots.plot_gamma(ax, self._paper)

    def _plot_rho(self, ax: Axes) -> None:
        _plots.plot_rho(ax, self._paper)

    def _plot_quantile(self, ax: Axes) -> None:
        _plots.plot_quantile(ax, self._paper)

    def _plot_levels(self, ax: Axes) -> None:
        _plots.plot_levels(ax, self._paper)

    def _plot_layers(self, ax: Axes, alphas: list[float] | None = None) -> None:
        _plots.plot_layers(ax, self._paper, alphas)

    def _plot_layers_3d(self, ax: Axes, alphas: list[float] | None = None) -> None:
        _plots.plot_layers_3d(ax, self._paper, alphas)


def _fit_margin(margin: Margin, table: Table, column: int) -> Margin:
    name = table.names[column]
    with gathering(f"Margin of {name!r}"):
        fitted = fit_part(margin, table.select(column))
        if fitted.n_ < table.n:
            raise DataError(
                f"{margin!r} describes only {fitted.n_} of the {table.n} values of {name!r}. Use a "
                "margin for all of them, such as SemiParametricMargin."
            )
    return fitted
