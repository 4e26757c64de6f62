"""Extreme quantiles on a critical layer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import fitted_uniforms, refit
from tailmodels.copulas._layer_law import LayerLaw, chance_on_layer, points_on_layer
from tailmodels.copulas._names import as_copula, label
from tailmodels.copulas.families._empirical import EmpiricalCopula
from tailmodels.copulas.families._gaussian import GaussianCopula
from tailmodels.core._caveats import gathering, listing, report
from tailmodels.core._component import Component, on_demand
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import new_seed, own_generator
from tailmodels.core._settings import check_choice, check_count, check_probability, checked, one_of
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Duration, Floats, RandomState
from tailmodels.dependence_tests._base import DependenceTest
from tailmodels.estimators._base import TailEstimator
from tailmodels.inference._distributions import Tail, signed
from tailmodels.inference._serial import cluster_size, rows_in
from tailmodels.margins._base import Margin
from tailmodels.models import _tables
from tailmodels.models.joint._margins import Margins, each_margin
from tailmodels.models.layer import _checks, _estimator, _paper_plots, _plots, _rescaled, _summary
from tailmodels.models.layer._levels import LayerLevels
from tailmodels.models.layer._paper import PAPER_METHODS, PaperFit
from tailmodels.models.layer._sites import ROW_WEIGHT, fit_margin, fit_site
from tailmodels.plotting._panels import Plottable
from tailmodels.records._inputs import Table, as_sample
from tailmodels.records._labels import paired_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Every pair of columns is checked, so the work grows as the square of this.
MOST_VARIABLES = 500
METHODS = ("rescaled", "copula", *PAPER_METHODS)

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

    By default it needs no family: the rows nearest to the layer are moved onto it. It takes up to
    500 variables.

    Parameters
    ----------
    alpha : float
        The level of the layer.
    copula : Copula or str, optional
        A family, or its name. An Archimedean one selects the paper's estimator, and any other gives
        its own law on the layer.
    k, k1, k2 : int, range or tuple, optional
        The paper's sample fractions for the quantile, the tail indices and the tail dependence.
        Each is a number, a ``range`` or a pair (first, last) to average over, or None for the first
        stable region.
    method : {"rescaled", "copula", "extreme", "empirical", "semiparametric"}, optional
        By default what the other settings imply. ``"copula"`` is the fitted copula's own law.
        ``"extreme"`` is the paper's estimator, which assumes heavy tails and by default a Gumbel
        copula. The last two are its competitors, which cannot reach p below 1/n.
    random_state : int or numpy.random.Generator, optional
        For the checks, the resamples and the simulations.
    half_width : float
        The empirical method uses the points whose empirical cdf is this close to ``alpha``.
    check_assumptions : bool
        False skips the default tests, as for a simulation study.
    estimator : TailEstimator, optional
        For the paper's methods, any estimator of the upper chi, whose mean over the pairs gives
        ``rho_``. It has its own k, or takes a single ``k2``. By default Schmidt and Stadtmuller's,
        averaged over ``k2``.
    tests : list of DependenceTest, optional
        Tests in place of the default ones. A test of two columns runs
        on each pair. A rejection at 5% warns, unless it is of independence.
    margins : Margin, str, or a list or dict of them, optional
        By default a column's own values, with a GPD for their tail. In the paper's methods, the
        fitted quantiles stand in for the order statistics.
    estimators : list of TailEstimator, optional
        They run on each pair of columns, and do not affect the fit.
    tail : {"upper", "lower"}
        ``"lower"`` is for droughts: on that layer, all variables are larger with chance ``alpha``,
        and p is the chance of a smaller value.

    Attributes
    ----------
    method_ : str
        The method that was used.
    copula_ : Copula
        The fitted copula; for the rescaled method, the empirical one.
    gamma_ : pandas.Series
        Each column's tail index. Like the next five, it is None unless the method is the paper's.
    rho_ : float
        The generator's index of regular variation.
    k_, k1_, k2_ : range
        The sample fractions that were averaged over; ``k2_`` is None with an ``estimator``.
    k_u_ : float
        The mean number of a column's values beyond the level from which it is extrapolated.
    estimates_ : pandas.DataFrame
        A row for each of ``estimators`` and each pair of columns, up to 66 pairs.
    checks_ : pandas.DataFrame
        Each check of the assumptions, and its result.
    tests_ : pandas.DataFrame
        One row a test. Of several pairs the clearest, with its ``pvalue`` times their number.
    margins_ : list
        Each column's fitted margin. None where none was given, in the paper's methods and for the
        lower tail.
    %(n_)s

    References
    ----------
    Di Bernardino and Palacios-Rodriguez (2016).

    Examples
    --------
    >>> from tailmodels import FrechetMargin, JoeCopula, JointDistribution
    >>> truth = JointDistribution(JoeCopula(3, dim=3), FrechetMargin(3, 1))
    >>> model = CriticalLayerQuantile(random_state=0).fit(truth.sample(2000, 0))
    >>> ratio = model.quantile(0.01) / truth.critical_layer_quantile(0.9, 0.01)
    >>> bool(ratio.between(0.8, 1.2).all())
    True
    """

    alpha: float = attrs.field(default=0.9, validator=checked(check_probability))
    copula: Copula | str | None = None
    k: Region = attrs.field(default=None, validator=checked(_check_region, optional=True))
    k1: Region = attrs.field(default=None, validator=checked(_check_region, optional=True))
    k2: Region = attrs.field(default=None, validator=checked(_check_region, optional=True))
    method: str | None = attrs.field(default=None, validator=one_of(None, *METHODS))
    random_state: RandomState = None
    half_width: float = attrs.field(
        default=0.02, kw_only=True, validator=checked(check_probability)
    )
    check_assumptions: bool = attrs.field(default=True, kw_only=True)
    estimator: TailEstimator | None = attrs.field(default=None, kw_only=True)
    tests: Sequence[DependenceTest] | None = attrs.field(default=None, kw_only=True)
    margins: Margins = attrs.field(default=None, kw_only=True)
    estimators: Sequence[TailEstimator] | None = attrs.field(default=None, kw_only=True)
    tail: Tail = attrs.field(default="upper", kw_only=True, validator=one_of("upper", "lower"))

    @on_demand
    def method_(self) -> str:
        """The method that was used."""
        return self._method

    @on_demand
    def estimates_(self) -> pd.DataFrame:
        """A row for each of ``estimators`` and each pair of columns."""
        return _checks.estimates_by_pair(self._table, self._parts[0], self._seed)

    def fit(self, X: Data, y: None = None) -> Self:
        """Estimate the margins and the law on the layer, and check the assumptions.

        Parameters
        ----------
        X : DataFrame or array_like
            Two or more columns, with one observation a row, in time order.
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
            margins = each_margin(self.margins, table.names)
            if len(margins) != table.dim:
                raise DataError(f"There are {len(margins)} `margins` for {table.dim} columns.")
            uniforms = Table(ranks(table.values) / (table.n + 1), table.names, table.index)
            self.copula_: Any = self._family().clone().fit(uniforms)
            usual = self.tests is None and self.check_assumptions
            fit = self._fit_paper if self._by_paper else self._fit_law
            self.checks_, self.tests_, caveats = _checks.check_assumptions(
                table, fit(margins, usual), self._parts[1], self._seed,
                self.copula_ if usual and self._by_paper else None,
            )  # fmt: skip
            report(caveats, _checks.site_trend_caveats(table))
        return self

    def _fit_law(self, margins: list[Margin | None], usual: bool) -> list[_checks.Row]:
        """Fit the methods "rescaled" and "copula", and give the checks of their assumptions."""
        table, alpha, rescaled = self._table, self.alpha, self._method == "rescaled"
        values = signed(table.values, self.tail)
        rows, cluster = _rescaled.rows_on_layer(values, alpha), cluster_size(values)
        if rescaled:
            _rescaled.require_enough(rows, table.n, alpha)
        rng = np.random.default_rng(self._seed)
        points = rows if rescaled else points_on_layer(self.copula_, alpha, rng, self.tail)
        law, weight = LayerLaw.of(points, alpha), min(ROW_WEIGHT, 1 / cluster)
        sites = [fit_site(table, j, m, self.tail, weight) for j, m in enumerate(margins)]
        self._levels = LayerLevels(
            alpha, law, sites, rows if rescaled else None, round(cluster), self._seed
        )
        self.margins_ = [None if site.mirrored else site.margin for site in sites]
        vars(self).update(dict.fromkeys(("gamma_", "rho_", "k_", "k1_", "k2_", "k_u_")))
        return _checks.law_checks(rows, law, cluster) if usual and not rescaled else []

    def _fit_paper(self, margins: list[Margin | None], usual: bool) -> list[_checks.Row]:
        """Likewise for the paper's methods, whose plain checks always run."""
        table, estimator = self._table, self._estimator_of_chi()
        self.margins_ = [m and fit_margin(m, table, j) for j, m in enumerate(margins)]
        report(_checks.estimator_caveats(estimator, table) if estimator else ())
        given = {"k": self.k, "k1": self.k1, "k2": None if estimator else self.k2}
        self._rule = rule = _estimator.choose_rule(
            table, self.copula_, self.alpha, given, estimator, margins if self.margins else ()
        )
        self.k_, self.k1_, self.k2_, self.k_u_ = rule.k, rule.k1, rule.k2, float(rule.k_u.mean())
        self._statistics = statistics = rule.statistics(table.values, ranks(table.values))
        self.gamma_ = pd.Series(statistics.gamma, table.names, name="gamma")
        self.rho_ = float(statistics.rho)
        return list(_checks.paper_checks(self._paper))

    def score(self, X: Data, y: None = None) -> float:
        """How well the copula and the levels predict other rows; higher is better.

        It is the copula's mean log density at their ranks, less a quantile loss. The copula turns
        a level on the layer into a column's own quantile. The loss is of the logarithms of those
        that 30%, 10% and 3% of 1 - ``alpha`` exceed. So every row counts, and all settings but
        ``alpha`` and ``tail`` are judged on the same task. The rescaled method has no density, so a
        Gaussian copula stands in for it.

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
        shares = (1 - self.alpha) * np.array([0.3, 0.1, 0.03])
        copula = self.copula_
        if self._method == "rescaled":
            copula = refit(GaussianCopula(), fitted_uniforms(copula))
        if self._by_paper:
            least = 1e-300 if self._method == "extreme" else 1 / self.n_
            levels = self._quantile(chance_on_layer(copula, self.alpha, 1 - shares).clip(least))
        else:
            levels = self._levels.alone(shares)
        density = np.mean(copula.logpdf(ranks(values) / (len(values) + 1)))
        return float(
            density - _quantile_loss(values, levels, shares, self.tail, self._table.values)
        )

    def quantile(self, p: Data) -> pd.Series | pd.DataFrame:
        """The best estimate of each column's value that is passed with chance ``p`` on the layer.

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
        report(*(self._paper.caveats(self._method, x) for x in np.ravel(p) if self._by_paper))
        return found

    def design_quantile(self, p: Data) -> pd.Series | pd.DataFrame:
        """As ``quantile``, but allowing for the error of the fit.

        A future row on the layer passes it with chance ``p``, on average over all the margins and
        laws that the data allow. The paper's methods have none.

        Parameters
        ----------
        p : float or array_like
            Chances of exceedance, an observation.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            A value for each variable; for several ``p``, a column each.
        """
        self.require_fit()
        if self._by_paper:
            raise NotApplicableError(
                "The paper's estimator has no design quantile. Leave out `copula` and the paper's "
                'settings, or set method="copula".'
            )
        return self._by_chance(self._levels.design_quantile, p)

    def univariate_quantile(self, p: Data) -> pd.Series | pd.DataFrame:
        """Each column's own quantile, ignoring the others; in the paper, Weissman's (1978).

        Parameters
        ----------
        p : float or array_like
            Chances of exceedance, an observation.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            A value for each variable; for several ``p``, a column each.
        """
        return self._by_chance(self._alone, p)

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
            Resampled rows, or for the paper's estimator its limit theorem.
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
        check_count("n_resamples", n_resamples)
        block, work = rows_in(block_length, self._table.index), (n_jobs, progress)
        if self._method in PAPER_METHODS[1:]:
            raise NotApplicableError(f'method="{self._method}" has no intervals. Leave it out.')
        if method == "asymptotic":
            if not self._by_paper or self.estimator or self.margins is not None or block > 1:
                raise NotApplicableError(
                    "The theorem is of the paper's estimator, without `estimator`, `margins` or "
                    'blocks. Use method="bootstrap".'
                )
            limits = self._paper.asymptotic_interval(p, level)
            report(self._paper.caveats("extreme", p))
        else:
            fit = self._paper if self._by_paper else self._levels
            with np.errstate(all="ignore"):
                limits = fit.interval(p, level, n_resamples, block, *work)
        return pd.DataFrame(limits.T, self.names_, ["low", "high"])

    def summary(self, *, details: bool = False) -> Summary:
        """Levels on the layer and alone, intervals, and the checks of the assumptions.

        Parameters
        ----------
        %(details)s

        Returns
        -------
        %(summary)s
        """
        self.require_fit()
        parts = {"Estimator of chi": self.estimator, "Margins": self.margins}
        with gathering() as caveats, np.errstate(all="ignore"):
            if self._by_paper:
                found = _summary.of_paper(self._paper, self._method, self.checks_)
            else:
                found = _summary.of_law(self._table, self._levels, self.copula_, self.tail)
            tables = {"Assumptions": self.checks_, "Tail measures": self.estimates_}
        return attrs.evolve(
            found,
            facts=found.facts | {name: label(p) for name, p in parts.items() if p is not None},
            tables=found.tables | {name: table for name, table in tables.items() if len(table)},
            caveats=[*self.caveats_, *caveats, *found.caveats],
            main_tables=(*found.tables, "Assumptions"),
            details=details,
        )

    @property
    def _method(self) -> str:
        if self.method is not None:
            return self.method
        archimedean = self.copula is not None and isinstance(
            as_copula(self.copula), ArchimedeanCopula
        )
        if self._paper_settings or (archimedean and self.tail == "upper"):
            return "extreme"
        return "rescaled" if self.copula is None else "copula"

    @property
    def _by_paper(self) -> bool:
        return self._method in PAPER_METHODS

    @property
    def _paper_settings(self) -> list[str]:
        return [name for name in ("k", "k1", "k2", "estimator") if getattr(self, name) is not None]

    @property
    def _parts(self) -> tuple[list[TailEstimator], list[DependenceTest]]:
        return _tables.parts(self.estimators, self.tests)

    def _family(self) -> Copula:
        if self._method == "rescaled":
            return EmpiricalCopula()
        return as_copula("gumbel" if self.copula is None else self.copula)

    def _check_settings(self) -> None:
        method, family = self._method, self._family()
        if method in ("rescaled", "copula") and (self.copula is None) != (method == "rescaled"):
            need = "takes no" if method == "rescaled" else "needs a"
            raise ValueError(f'method="{method}" {need} `copula`. Leave out `method`.')
        if not self._by_paper and self._paper_settings:
            raise ValueError(
                f"`{self._paper_settings[0]}` is a setting of the paper's estimator, and not of "
                f'method="{method}". Leave one of them out.'
            )
        if self._by_paper and (self.tail == "lower" or not isinstance(family, ArchimedeanCopula)):
            raise ValueError(
                "The paper's methods need the upper tail and an Archimedean copula. Leave out "
                f"`{(self._paper_settings or ['method'])[0]}`."
            )
        each_margin(self.margins, 1)
        self._estimator_of_chi()
        _tables.parts(self.estimators, self.tests)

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

    def _by_chance(self, estimate: Callable[[Floats], Floats], p: Data) -> pd.Series | pd.DataFrame:
        self.require_fit()
        for chance in np.ravel(p):
            check_probability("p", chance)
        chances = np.ravel(p).astype(float)
        with np.errstate(all="ignore"):
            levels = estimate(chances) if len(chances) else np.empty((0, len(self.names_)))
        if np.ndim(p) == 0:
            return pd.Series(levels[0], self.names_, name="quantile")
        return pd.DataFrame(levels.T, self.names_, pd.Index(chances, name="p"))

    @property
    def _paper(self) -> PaperFit:
        estimates = self.copula_, self._rule, self._statistics
        return PaperFit(self._table, self.alpha, *estimates, self.half_width, self._seed)

    def _quantile(self, p: Floats) -> Floats:
        if self._by_paper:
            return np.array([self._paper.quantile(self._method, chance) for chance in p])
        return self._levels.quantile(p)

    def _alone(self, p: Floats) -> Floats:
        return self._paper.alone(p) if self._by_paper else self._levels.alone(p)

    # Plots.

    def _overview(self) -> list[str]:
        return ["layers", "levels", "sites", "gamma", "rho", "quantile"]

    def _can_plot(self, kind: str) -> bool:
        self.require_fit()
        if kind in ("layers", "levels", "sites"):
            return True
        able = {"layers_3d": len(self.names_) > 2, "rho": self.k2_ is not None}
        return self._by_paper and able.get(kind, True)

    def _projection(self, kind: str) -> str | None:
        return "3d" if kind == "layers_3d" else None

    def _plot_gamma(self, ax: Axes) -> None:
        _paper_plots.plot_gamma(ax, self._paper)

    def _plot_rho(self, ax: Axes) -> None:
        _paper_plots.plot_rho(ax, self._paper)

    def _plot_quantile(self, ax: Axes) -> None:
        _paper_plots.plot_quantile(ax, self._paper)

    def _plot_levels(self, ax: Axes) -> None:
        if self._by_paper:
            periods = np.geomspace(self.n_ / self._rule.k1[0], 10 * self.n_, 30)
            layer = np.array([self._paper.quantile("extreme", p) for p in 1 / periods])
        else:
            periods = np.geomspace(10, 10 * self.n_, 30)
            layer = self._levels.quantile(1 / periods)
        _plots.plot_levels(ax, self._table, periods, layer, self._alone(1 / periods))

    def _plot_sites(self, ax: Axes, p: float | None = None) -> None:
        p = 1 / self.n_ if p is None else p
        limits = None
        if self._method not in PAPER_METHODS[1:]:
            limits = self.confidence_interval(p, n_resamples=199).to_numpy()
        layer, alone = self.quantile(p).to_numpy(), self.univariate_quantile(p).to_numpy()
        _plots.plot_sites(ax, self._table, p, layer, limits, alone)

    def _plot_layers(self, ax: Axes, alphas: list[float] | None = None) -> None:
        alphas = alphas or sorted({0.5, 0.75, self.alpha}, reverse=True)
        if self._by_paper:
            curves = [_paper_plots.layer_curve(self._paper, alpha) for alpha in alphas]
        else:
            curves = _plots.layer_curves(self._table, self.copula_, alphas, self.tail)
        _plots.plot_layers(ax, self._table, alphas, curves)

    def _plot_layers_3d(self, ax: Axes, alphas: list[float] | None = None) -> None:
        _paper_plots.plot_layers_3d(ax, self._paper, alphas)


def _quantile_loss(
    values: Floats, levels: Floats, shares: Floats, tail: Tail, fitted: Floats
) -> float:
    """The mean loss of levels, one row a share, in no unit. That of high flows is of logarithms."""
    if tail == "upper" and (np.quantile(fitted, 1 - shares[0], axis=0) > 0).all():
        top = values.max(axis=0)
        values, levels = (
            np.log(np.maximum(x, 1e-300) / np.where(top > 0, top, 1)) for x in (values, levels)
        )
    else:
        centre, spread = fitted.mean(axis=0), fitted.std(axis=0)
        values, levels = (signed(x - centre, tail) / spread for x in (values, levels))
    beyond = np.maximum(values - levels[:, None], 0) / shares[:, None, None]
    return float(np.mean(levels[:, None] + beyond))
