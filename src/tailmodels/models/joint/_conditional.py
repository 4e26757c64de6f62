"""The conditional extremes model."""

from __future__ import annotations

import functools
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, as_notes, doubt, gathering, report
from tailmodels.core._component import on_demand
from tailmodels.core._errors import DataError
from tailmodels.core._ranks import has_heavy_ties
from tailmodels.core._resampling import new_seed, own_generator, percentile_interval
from tailmodels.core._settings import (
    check_count,
    check_positive,
    check_probability,
    checked,
    one_of,
)
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data, Floats, RandomState
from tailmodels.inference._levels import Definition
from tailmodels.inference._serial import block_length
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import fit_part, reweighted, suitable_margin
from tailmodels.margins.families._semiparametric import SemiParametricMargin
from tailmodels.models.joint import _conditional_plots as plots
from tailmodels.models.joint._base import (
    FEWEST_EXCEEDANCES,
    JointModel,
    Margins,
    as_rows,
    by_point,
    defined_as,
    each_margin,
    exceedances,
    in_years,
    one_a_row,
    position_of,
)
from tailmodels.models.joint._conditional_checks import fit_doubts, residual_tests
from tailmodels.models.joint._conditional_replicates import Replicates, bootstrap
from tailmodels.models.joint._regression import (
    ConditionalFit,
    fit_regression,
    laplace_quantile,
    laplace_survival,
    tail_rows,
)
from tailmodels.models.joint._serial import block_notes
from tailmodels.models.joint._uncertainty import MarginDraws, period_limits
from tailmodels.records._inputs import as_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _check_quantile(name: str, value: float) -> None:
    check_probability(name, value)
    if value <= 0.5:
        raise ValueError(f"`{name}` must be above 0.5, since the model describes a tail: {value!r}")


@attrs.define
class ConditionalExtremes(JointModel):
    """What the other variables do when one is extreme, whichever class their tails are in.

    On Laplace margins, each other variable is Y = alpha X + X^beta Z where the given one, X, is
    above its threshold. alpha = 1 with beta = 0 is tail dependence, and a smaller alpha is
    dependence that fades. The fit takes Z for normal, and predictions use its observed values.

    Parameters
    ----------
    given : hashable
        The name, or else the position, of the column that is extreme.
    quantile : float
        The level of its threshold, above 0.5.
    margins : Margin, str or list of them, optional
        The law of each whole column, which gives results their units. The dependence is fitted to
        ranks. By default a GEV for annual maxima, and else a ``SemiParametricMargin``.
    constrained : bool
        Whether to keep far extrapolations between perfect negative and positive dependence.
    %(events_per_year)s
    n_resamples : int
        The size of the bootstrap, which runs when an interval is first needed.
    random_state : int or numpy.random.Generator, optional
        The seed of the bootstrap.

    Attributes
    ----------
    alpha_, beta_, loglik_ : pandas.Series
        The estimates and the normal log-likelihood, for each other column.
    residuals_ : pandas.DataFrame
        Z, for each row above the threshold.
    threshold_ : float
        The threshold, in the unit of the given column.
    margins_ : list of Margin
        The fitted margins of all columns.
    replicates_ : Replicates
        The bootstrap's fits, with ``alpha`` and ``beta`` of shape (resamples, other columns).
    %(events_per_year_)s
    n_, n_dropped_, n_exceedances_ : int
        The numbers of rows used, dropped, and above the threshold.
    %(names_)s

    References
    ----------
    Heffernan and Tawn (2004). The constraints are those of Keef, Papastathopoulos and Tawn (2013).

    Examples
    --------
    >>> from tailmodels import GaussianCopula
    >>> draws = -np.log1p(-GaussianCopula(0.7).sample(3000, 0))
    >>> data = pd.DataFrame(draws, columns=["rain", "surge"])
    >>> float(ConditionalExtremes("rain").fit(data).alpha_["surge"]) < 0.9
    True
    """

    given: Hashable
    quantile: float = attrs.field(default=0.9, validator=checked(_check_quantile))
    margins: Margins = None
    constrained: bool = attrs.field(default=True, validator=one_of(True, False))
    events_per_year: float | None = attrs.field(
        default=None, kw_only=True, validator=checked(check_positive, optional=True)
    )
    n_resamples: int = attrs.field(
        default=200, kw_only=True, validator=checked(functools.partial(check_count, minimum=2))
    )
    random_state: RandomState = attrs.field(default=None, kw_only=True)

    def fit(self, X: Data, y: None = None) -> Self:
        """Fit the margins, and each other column's dependence on the given one.

        Parameters
        ----------
        X : array-like of shape (rows, variables)
            Two or more columns, with the rows in time order.
        %(y)s

        Returns
        -------
        Self
            This model.
        """
        with self.fitting():
            table = self._read(X, self.margins, self.events_per_year)
            self._given = position_of(self.given, table.names, "given")
            self.threshold_, above = exceedances(table, self._given, self.quantile)
            self.n_exceedances_ = int(above.sum())
            self._block = block_length(table.values)
            self.margins_ = [self._fit_margin(*each) for each in enumerate(self._weights())]
            self._x, self._fit = self._regress(self.n_exceedances_)
            fit = self._fit
            others = self._others
            self.alpha_ = pd.Series(fit.alpha, others, name="alpha")
            self.beta_ = pd.Series(fit.beta, others, name="beta")
            self.loglik_ = pd.Series(fit.loglik, others, name="loglik")
            self.residuals_ = pd.DataFrame(fit.residuals.T, table.index[above], others, copy=True)
            self._seed = new_seed(own_generator(self.random_state))
            report(
                self._threshold_doubts(self._given, self.threshold_, self.n_exceedances_),
                block_notes(self._block),
                fit_doubts(self.beta_, self._residual_tests(), table.names[self._given]),
            )
        return self

    @on_demand
    def replicates_(self) -> Replicates:
        """The fits to resampled rows, each with its columns ranked anew."""
        return bootstrap(
            self._table.values,
            self._given,
            self.n_exceedances_,
            self.constrained,
            self._block,
            self.n_resamples,
            np.random.default_rng(self._seed),
        )

    def sample(self, n: int, above: float = 0.99, random_state: RandomState = None) -> pd.DataFrame:
        """Simulate whole rows in which the given variable is extreme.

        Parameters
        ----------
        n : int
            The number of rows.
        above : float
            The quantile that the given variable exceeds; at least ``quantile``.
        %(random_state)s

        Returns
        -------
        pandas.DataFrame
            All columns, in the units of the data.
        """
        check_count("n", n, minimum=0)
        check_probability("above", above)
        self._levels(above, "above")
        rng, fit = np.random.default_rng(random_state), self._fit
        x = laplace_quantile(np.float64(above)) + rng.standard_exponential((n, 1))
        z = fit.residuals.T[rng.integers(self.n_exceedances_, size=n)]
        laplace = np.insert(fit.alpha * x + x**fit.beta * z, self._given, x[:, 0], axis=1)
        chances = np.clip(laplace_survival(laplace), 1e-300, 1 - 1e-15)
        columns = [margin.isf(q) for margin, q in zip(self.margins_, chances.T, strict=True)]
        return pd.DataFrame(np.column_stack(columns), columns=self.names_)

    def chi(self, u: Data = 0.99, level: float = 0.95) -> pd.DataFrame:
        """How often each other variable is above its ``u`` quantile when the given one is.

        Parameters
        ----------
        u : float or array-like
            Quantile levels, from ``quantile`` up to but not including 1.
        level : float
            The coverage of the interval.

        Returns
        -------
        pandas.DataFrame
            ``estimate``, ``low`` and ``high``, by column; for several ``u`` by column and ``u``.
        """
        levels = self._levels(u, "u")
        check_probability("level", level)
        estimate = self._fit.chi(levels)
        replicates = np.array([fit.chi(levels) for fit in self.replicates_.each()])
        index = pd.MultiIndex.from_product([self._others, levels], names=["column", "u"])
        low, high = percentile_interval(replicates, level)
        # Under tail dependence alpha is on its bound, so replicates can only fall short. Their
        # reach below the estimate shows how far above it the truth may lie.
        high = np.clip(2 * estimate - low, high, 1)
        table = _with_interval(estimate.ravel(), np.array([low, high]))
        return pd.DataFrame(table, index if np.ndim(u) else index.droplevel("u"))

    def return_period(
        self, x: Data, level: float = 0.95, *, definition: Definition = "mean_wait"
    ) -> pd.Series | pd.DataFrame:
        """The mean number of years between rows in which every variable exceeds its value.

        Parameters
        ----------
        x : array-like of shape (variables,) or (points, variables), or dict
            The values. That of the given variable must reach ``threshold_``. Give ``-numpy.inf``
            for a variable that does not matter.
        level : float
            The coverage of the interval, which allows for the error of margins and dependence.
        %(definition)s

        Returns
        -------
        pandas.Series or pandas.DataFrame
            ``estimate``, ``low`` and ``high``; for several points, a row each.
        """
        points = as_rows(x, self.names_)
        check_probability("level", level)
        rows = one_a_row(points)
        chances = np.column_stack([m.sf(v) for m, v in zip(self.margins_, rows.T, strict=True)])
        report(self._point_doubts(rows, chances), self._year_doubts())
        with np.errstate(all="ignore"):
            margins = MarginDraws.of(
                self.margins_,
                self.replicates_.heaviness,
                np.random.default_rng([self._seed, 1]),
            )
            estimate, limits = [], []
            for row, own in zip(rows, chances, strict=True):
                pairs = zip(self.replicates_.each(), margins.sf(row[None]), strict=True)
                drawn = np.array([self._all_exceed(fit, np.vstack([own, *q])) for fit, q in pairs])
                estimate.append(self._all_exceed(self._fit, own))
                # As in `chi`, allow for replicates that fall short of the estimate.
                usual = drawn[:, 0].mean()
                shortfall = np.clip(estimate[-1] / usual, 1, 2) if usual > 0 else 1.0
                found = period_limits(drawn[:, 1:, None], self.events_per_year_, level)[:, 0]
                limits.append(found / [shortfall, 1])
        periods = in_years(np.array(estimate), self.events_per_year_, definition)
        interval = defined_as(np.transpose(limits), self.events_per_year_, definition)
        return by_point(_with_interval(periods, interval), x, points)

    def threshold_stability(self, quantiles: Data = None, u: float = 0.99) -> pd.DataFrame:
        """The fit at other thresholds. Above one that is high enough, it changes only by chance.

        Parameters
        ----------
        quantiles : array-like, optional
            The levels of the thresholds. By default twelve, from 0.6 to that of the top 20 rows.
        u : float
            The level at which to give ``chi``. Thresholds above it have none.

        Returns
        -------
        pandas.DataFrame
            ``exceedances``, ``alpha``, ``beta`` and ``chi``, by column and quantile.
        """
        self.require_fit()
        check_probability("u", u)
        if quantiles is None:
            highest = min(max(2 * FEWEST_EXCEEDANCES / self.n_, 1 - u), 1 - self.quantile)
            quantiles = np.round(1 - np.geomspace(0.4, highest, 12), 6)
        tables = {}
        for quantile in np.atleast_1d(as_points(quantiles, "quantiles")).tolist():
            _check_quantile("quantiles", quantile)
            count = int(exceedances(self._table, self._given, quantile)[1].sum())
            fit = self._regress(count)[1]
            chi = fit.chi(np.array([u]))[:, 0] if u >= quantile else np.nan
            columns = {"exceedances": count, "alpha": fit.alpha, "beta": fit.beta, "chi": chi}
            tables[quantile] = pd.DataFrame(columns, self._others)
        return pd.concat(tables, names=["quantile"]).swaplevel().loc[list(self._others)]

    def summary(self) -> Summary:
        """How often the other variables are extreme too, the estimates, and the diagnostics.

        Returns
        -------
        Summary
            With 95% intervals.
        """
        self.require_fit()
        name, u = self.names_[self._given], self._usual_level
        chi = self.chi([u, 1 - (1 - u) / 10])
        parameters: dict[str, Floats] = {}
        for key in ("alpha", "beta"):
            low, high = percentile_interval(getattr(self.replicates_, key), 0.95)
            parameters |= {key: getattr(self._fit, key), f"{key} low": low, f"{key} high": high}
        at_u = chi.iloc[::2].droplevel("u")
        shares = "; ".join(
            f"{other} in {row.estimate:.0%} of cases ({row.low:.0%} to {row.high:.0%})"
            for other, row in at_u.nlargest(3, "estimate").iterrows()
        )
        facts = {
            "Given": self._table.labels[self._given],
            "Threshold": f"{show(self.threshold_)}, the {self.quantile:g} quantile",
            "Rows above it": self.n_exceedances_,
            "Constrained": self.constrained,
            "Resamples": self.n_resamples,
        }
        return Summary(
            type(self).__name__,
            conclusion=f"When {name} is in its top {100 * (1 - u):.3g}%, so is {shares}.",
            facts=self._facts() | facts,
            tables={
                "Parameters": pd.DataFrame(parameters | {"loglik": self._fit.loglik}, self._others),
                "Joint exceedance": chi,
                "Residuals against the given variable": self._residual_tests(),
            },
            caveats=[*self.caveats_, *as_notes(self._year_doubts())],
        )

    def _check_settings(self) -> None:
        each_margin(self.margins, 1)

    def _migrate(self) -> None:
        if self.is_fitted:
            self.margins_ = list(map(reweighted, self.margins_, self._weights()))

    @property
    def _others(self) -> pd.Index:
        names = [name for j, name in enumerate(self.names_) if j != self._given]
        return pd.Index(names, name="column", tupleize_cols=False)

    @property
    def _lowest_level(self) -> float:
        """``quantile``, or the end of an atom that covers it."""
        share = self.n_exceedances_ / self.n_
        return self.quantile if share > 0.8 * (1 - self.quantile) else 1 - share

    @property
    def _usual_level(self) -> float:
        return 0.99 if self._lowest_level <= 0.99 else 1 - (1 - self._lowest_level) / 2

    def _fit_margin(self, j: int, weight: float) -> Margin:
        column = self._table.column(j)
        margin = each_margin(self.margins, self.names_)[j]
        if margin is None and self._sampling.kind == "maxima":
            margin = suitable_margin(column, "maxima")
        with gathering(f"Margin of {column.name}"):
            return fit_part(margin or SemiParametricMargin(self.quantile), column, weight=weight)

    def _regress(self, count: int) -> tuple[Floats, ConditionalFit]:
        """X on the Laplace scale in its ``count`` largest rows, and the fit to those."""
        values = self._table.values
        x, y = tail_rows(values, self._given, count, has_heavy_ties(values))
        return x[0], fit_regression(x, y, constrained=self.constrained)

    def _residual_tests(self) -> pd.DataFrame:
        return residual_tests(self._x, self._fit.residuals, self._block > 1).set_axis(self._others)

    def _levels(self, u: Data, name: str) -> Floats:
        levels, lowest = np.atleast_1d(as_points(u, name)), self._lowest_level
        if levels.ndim > 1 or not levels.size or levels.min() < lowest - 1e-9 or levels.max() >= 1:
            raise ValueError(
                f"`{name}` must be at least {lowest:.4g}, where the model starts, and below 1, not "
                f"{u!r}. For lower levels, lower `quantile`."
            )
        return levels

    def _point_doubts(self, rows: Floats, chances: Floats) -> Caveats:
        name, own = self.names_[self._given], chances[:, self._given]
        if rows[:, self._given].min() < self.threshold_:
            raise DataError(
                f"The model holds only where {name!r} is above its threshold {self.threshold_:g}. "
                "Ask about larger values, lower `quantile`, or set `given` to another column."
            )
        rarer = (30 * chances < own[:, None]).any(axis=0)
        if rarer.any():
            yield doubt(
                f"The value of {self.names_[int(rarer.argmax())]!r} is far rarer than that of "
                f"{name!r}, so the result rests on a few residuals. Set `given` to the rarest.",
                "extrapolation",
            )

    def _all_exceed(self, fit: ConditionalFit, chances: Floats) -> Floats:
        """The chance that all variables exceed the levels that have these chances (..., d)."""
        levels = -laplace_quantile(chances)
        start = np.maximum(levels[..., self._given], 1e-3)
        share = fit.exceeds(start, np.delete(levels, self._given, axis=-1))
        # No joint event is more common than its rarest part.
        joint = np.minimum(chances[..., self._given] * share, chances.min(axis=-1))
        return np.where(chances.min(axis=-1) == 0, 0.0, joint)

    def _overview(self) -> list[str]:
        return ["simulated", "chi", "residuals", "threshold"]

    def _other(self, column: Any) -> int:
        """The position of a column that is not the given one; by default the first such."""
        self.require_fit()
        j = int(self._given == 0) if column is None else position_of(column, self.names_, "column")
        if j == self._given:
            raise ValueError(f"`column` must not be the given one, {self.names_[j]!r}.")
        return j

    def _plot_simulated(self, ax: Axes, column: Any = None, above: float | None = None) -> None:
        plots.simulated(ax, self, self._other(column), above or self._usual_level)

    def _plot_chi(self, ax: Axes, column: Any = None) -> None:
        plots.chi(ax, self, self._other(column))

    def _plot_residuals(self, ax: Axes, column: Any = None) -> None:
        plots.residuals(ax, self, self._other(column))

    def _plot_threshold(self, ax: Axes, column: Any = None) -> None:
        plots.threshold(ax, self, self._other(column))


def _with_interval(estimate: Floats, limits: Floats) -> dict[str, Floats]:
    """An estimate with limits that hold it, as percentiles need not where it is on an edge."""
    low, high = limits.reshape(2, -1)
    return {"estimate": estimate, "low": np.fmin(low, estimate), "high": np.fmax(high, estimate)}
