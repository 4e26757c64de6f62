"""The conditional extremes model."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.copulas._boxes import Box
from tailmodels.core._caveats import Caveats, as_notes, gathering, report
from tailmodels.core._component import on_demand
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import new_seed, own_generator
from tailmodels.core._settings import (
    check_count,
    check_positive,
    check_probability,
    checked,
    one_of,
)
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data, Floats, RandomState
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import fit_part, reweighted
from tailmodels.margins.families._gev import GEVMargin
from tailmodels.margins.families._semiparametric import SemiParametricMargin
from tailmodels.models.joint import _conditional_boxes as boxes
from tailmodels.models.joint import _conditional_plots as plots
from tailmodels.models.joint._column_variables import Variables, check_variables, variable_at
from tailmodels.models.joint._conditional_checks import (
    beyond_caveats,
    check_reached,
    fit_caveats,
    given_caveats,
)
from tailmodels.models.joint._conditional_dependence import ConditionalDependence
from tailmodels.models.joint._conditional_given import GivenColumn, shared_replicates
from tailmodels.models.joint._draws import JointDraws
from tailmodels.models.joint._limits import MOST_VARIABLES, check_residuals, check_rows
from tailmodels.models.joint._margins import (
    Margins,
    WholeMargins,
    each_margin,
)
from tailmodels.models.joint._points import position_of
from tailmodels.models.joint._ray import Ray, along_ray
from tailmodels.models.joint._tail_checks import prior_caveats
from tailmodels.models.joint._tail_model import TailModel
from tailmodels.models.joint._tail_plots import chi_panel, levels_beyond
from tailmodels.models.joint._uncertainty import MarginDraws
from tailmodels.numerics._normal_box import Chance
from tailmodels.records._inputs import as_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Given more variables, a summary leaves out the bootstrap, and a response shortens it.
_MOST_REFITTED = 8


def _check_quantile(name: str, value: float) -> None:
    check_probability(name, value)
    if value <= 0.5:
        raise ValueError(f"`{name}` must be above 0.5, since the model describes a tail: {value!r}")


@attrs.define
class ConditionalExtremes(TailModel):
    """What the other variables do when one is extreme, whichever class their tails are in.

    On Laplace margins, each other variable is Y = alpha X + X^beta Z where the given one, X, is
    above its threshold. alpha = 1 with beta = 0 is tail dependence, and a smaller alpha is
    dependence that fades. The fit takes Z for normal, and predictions use its observed values.

    Parameters
    ----------
    given : hashable, optional
        The name, or else the position, of the column that is extreme. By default any: each is
        given in turn, and tables gain a first level ``given``. OR periods, ``extent``,
        ``probability``, ``response``, ``event_set`` and ``score`` always use every column.
    quantile : float
        The level of its threshold, above 0.5. For ``compound_events`` the default stands for 0.75,
        or for the level that picked them if that is higher.
    margins : Margin, str, or a list or dict of them, optional
        The distribution of each whole column, which gives results their units. The dependence is
        fitted to ranks. By default a GEV with ``shape_prior="auto"`` for annual maxima, and else a
        ``SemiParametricMargin`` with the threshold models' prior.
    %(variable_by_column)s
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
    threshold_, n_exceedances_ : float, int or pandas.Series
        The given column's threshold in its unit, and the rows above it; without one, by column.
    margins_ : list of Margin
        The fitted margins of all columns.
    replicates_ : Replicates, or a list with one for each given column
        The bootstrap's fits, with ``alpha`` and ``beta`` of shape (resamples, other columns).
    %(events_per_year_)s
    %(n_)s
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

    _usual_quantile = 0.9

    given: Hashable = None
    quantile: float = attrs.field(default=_usual_quantile, validator=checked(_check_quantile))
    margins: Margins = None
    variable: Variables = attrs.field(
        default=None, kw_only=True, validator=checked(check_variables)
    )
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

        %(fitted)s
        """
        with self.fitting():
            table = self._read_rows(X)
            self._seed = new_seed(own_generator(self.random_state))
            named = self.given is not None
            given: Any = position_of(self.given, table.names, "given") if named else None
            self._given = given
            check_residuals(table.n * (1 - self.quantile), table.dim, 1 if named else table.dim)
            for column in self._given_columns:
                report(self._threshold_caveats(column.given, column.threshold, column.count))
            self.margins_ = [self._fit_margin(*each) for each in enumerate(self._weights())]
            self.alpha_, self.beta_, self.loglik_ = (
                self._stacked(GivenColumn.estimates, name) for name in ("alpha", "beta", "loglik")
            )
            self.residuals_ = self._stacked(GivenColumn.residuals)
            thresholds, counts = zip(
                *((c.threshold, c.count) for c in self._given_columns), strict=True
            )
            if named:
                self.threshold_, self.n_exceedances_ = thresholds[0], counts[0]
            else:
                self.residuals_ = self.residuals_.reindex(columns=self.names_)
                self.threshold_ = pd.Series(thresholds, self.names_)
                self.n_exceedances_ = pd.Series(counts, self.names_)
            tests = self._stacked(GivenColumn.residual_tests)
            levels = [np.quantile(x, self._quantile_of(j)) for j, x in enumerate(table.values.T)]
            report(
                self._row_caveats(levels),
                fit_caveats(self.beta_, tests, table.names[given] if named else None),
            )
        return self

    @on_demand
    def replicates_(self) -> Any:
        """The fits to resampled rows, each with its columns ranked anew."""
        found = [column.replicates for column in self._given_columns]
        return found if self._given is None else found[0]

    def sample(self, n: int, above: float = 0.99, random_state: RandomState = None) -> pd.DataFrame:
        """Simulate whole rows in which the given variable, or else any, is extreme.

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
        self.require_fit()
        check_rows(n, len(self.names_))
        check_probability("above", above)
        rarity = self._rarities(above, "above", self._given_columns)
        chances = self._dependence("and").sample(n, rarity, np.random.default_rng(random_state))
        return pd.DataFrame(self._joint_margins().isf(chances), columns=self.names_)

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
        levels = _checked_levels(u, "u", self._given_columns)
        check_probability("level", level)
        table = self._stacked(GivenColumn.chi, levels, level)
        return table if np.ndim(u) else table.droplevel("u")

    def extent(self, u: float = 0.99) -> pd.Series:
        """How many of the variables are above their ``u`` quantiles, when any is.

        Parameters
        ----------
        u : float
            A quantile level, from ``quantile`` up to but not including 1.

        Returns
        -------
        pandas.Series
            The chance of exactly 1, 2, ... variables, up to all. They sum to 1.
        """
        check_probability("u", u)
        chances = self._dependence(None).exactly(self._rarities(u, "u", self._all_columns))
        counts = pd.RangeIndex(1, len(chances) + 1, name="variables")
        return pd.Series(chances / chances.sum(), counts, name="extent")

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
        if quantiles is not None:
            quantiles = np.atleast_1d(as_points(quantiles, "quantiles"))
            for quantile in quantiles.tolist():
                _check_quantile("quantiles", quantile)
        return self._stacked(GivenColumn.stability, quantiles, u)

    def summary(self, *, details: bool = False) -> Summary:
        """How often the other variables are extreme too, the estimates, and the diagnostics.

        Parameters
        ----------
        details : bool
            Whether to show every table and fact. If more than eight columns are given in turn, it
            also adds the intervals of all their pairs, whose bootstrap takes long.

        Returns
        -------
        Summary
            With 95% intervals.
        """
        columns = self._given_columns
        u, facts = _usual_level(columns), self._facts()
        levels = np.array([u, 1 - (1 - u) / 10])
        level = 0.95 if details or len(columns) <= _MOST_REFITTED else None
        chi = self._stacked(GivenColumn.chi, levels, level)
        tables = {
            "Parameters": self._stacked(GivenColumn.parameters, level),
            "Joint exceedance": chi,
            "Residuals against the given variable": self._stacked(GivenColumn.residual_tests),
        }
        top = f"is in its top {100 * (1 - u):.3g}%"
        pairs = ("Joint exceedance", "Parameters") if len(columns) <= 3 else ()
        if self._given is None:
            extent = self.extent(u)
            conclusion = (
                f"When any of the {len(extent)} variables {top}, {extent @ extent.index:.2f} of "
                f"them are on average, and all are in {extent.iloc[-1]:.0%} of cases."
            )
            facts["Given"] = "each column in turn"
            own = {"threshold": self.threshold_, "rows above": self.n_exceedances_}
            tables |= {"Extent": extent.to_frame("chance"), "Thresholds": pd.DataFrame(own)}
        else:
            shares = "; ".join(
                f"{other} in {row.estimate:.0%} of cases ({row.low:.0%} to {row.high:.0%})"
                for other, row in chi.iloc[::2].droplevel("u").nlargest(3, "estimate").iterrows()
            )
            quantile = self._quantile_of(self._given)
            conclusion = f"When {self.names_[self._given]} {top}, so is {shares}."
            facts |= {
                "Given": self._table.labels[self._given],
                "Threshold": f"{show(self.threshold_)}, the {quantile:.4g} quantile",
                "Rows above it": self.n_exceedances_,
            }
        facts |= {"Constrained": self.constrained, "Resamples": self.n_resamples}
        return Summary(
            type(self).__name__,
            conclusion=conclusion,
            facts=facts | self._prior_facts(),
            tables=tables,
            main_tables=("Extent", *pairs),
            caveats=[*self.caveats_, *as_notes(self._year_caveats_)],
            details=details,
        )

    def _check_settings(self) -> None:
        each_margin(self.margins, 1)

    def _from_format_2(self) -> None:
        if self.is_fitted:
            self.margins_ = list(map(reweighted, self.margins_, self._weights()))

    def _from_format_3(self) -> None:
        """It stored each given column as a copy of the model."""
        state = vars(self)
        for part in state.pop("_parts_", []):
            self._columns_.update(part._columns_)
        if "_fit" in state:
            stored = vars(self._column(self._given))
            stored["regression"] = state.pop("_x"), state.pop("_fit")
            if "replicates_" in state:
                stored["replicates"] = state["replicates_"]

    @on_demand
    def _columns_(self) -> dict[int, GivenColumn]:
        return {}

    def _column(self, j: int) -> GivenColumn:
        """The fit given a column, which is made when it is first needed."""
        if j not in self._columns_:
            bootstrap = self._block, self.n_resamples, self._seed
            self._columns_[j] = GivenColumn(
                self._table, j, self._quantile_of(j), self._population, self.constrained, *bootstrap
            )
        return self._columns_[j]

    @property
    def _all_columns(self) -> list[GivenColumn]:
        return [self._column(j) for j in range(len(self.names_))]

    @property
    def _given_columns(self) -> list[GivenColumn]:
        self.require_fit()
        return self._all_columns if self._given is None else [self._column(self._given)]

    def _leads(self, kind: str | None) -> list[GivenColumn]:
        """The columns behind an event. Only for AND is the one that ``given`` names enough."""
        return self._given_columns if kind == "and" else self._all_columns

    @property
    def _thresholds(self) -> Floats:
        return np.array([column.threshold for column in self._all_columns])

    def _stacked(self, table: Callable[..., Any], *arguments: Any) -> Any:
        """A table of the given column, or else those of all under a level ``given``."""
        tables = [table(column, *arguments) for column in self._given_columns]
        if self._given is not None:
            return tables[0]
        stacked = pd.concat(tables, keys=range(len(self.names_)), names=["given"])
        levels = [stacked.index.get_level_values(k) for k in range(stacked.index.nlevels)]
        given = pd.Index(self.names_, name="given", tupleize_cols=False)[levels[0]]
        return stacked.set_axis(pd.MultiIndex.from_arrays([given, *levels[1:]]))

    def _fit_margin(self, j: int, weight: float) -> Margin:
        column = self._table.column(j)
        margin = each_margin(self.margins, self.names_)[j]
        by_tail = margin is None and self._sampling.kind != "maxima"
        if by_tail:
            margin = SemiParametricMargin(self._quantile_of(j), shape_prior=self._shape_prior(j))
            weight = self._excess_weight(j)
        with gathering(f"Margin of {column.name}"):
            variable = variable_at(self.variable, self._table, j)
            margin = margin or GEVMargin(shape_prior=variable.name or "auto")
            fitted = fit_part(margin, column, weight=weight, largest=self._block == 1)
            report(prior_caveats(fitted.tail_, weight) if by_tail else ())
        return fitted

    def _rarities(self, u: float, name: str, columns: list[GivenColumn]) -> Floats:
        """The chance in a window of each variable's ``u`` quantile, which these must reach."""
        rarity = 1 - _checked_levels(u, name, columns)[0]
        return self._population.of_windows(np.full(len(self.names_), rarity))

    def _joint_margins(self) -> WholeMargins:
        return WholeMargins(self.margins_, self._population)

    def _dependence(self, kind: str | None) -> ConditionalDependence:
        return self._dependence_given(self._leads(kind))

    def _dependence_given(self, leads: list[GivenColumn]) -> ConditionalDependence:
        reach = np.zeros(len(self.names_))
        reach[[lead.given for lead in leads]] = [lead.count / self.n_ for lead in leads]
        fits = {lead.given: lead.fit for lead in leads}
        return ConditionalDependence(fits, self._population.of_windows(reach))

    def _in_tail(self, box: Box) -> Chance:
        dependence = self._dependence_given([self._column(j) for j in self._leads_of(box).tolist()])
        columns, share = box.bounded, self._population.share
        if (found := boxes.by_rows(dependence, box)) is None:
            effect = float(1 / self._weights().min())
            groups = boxes.independent_groups(self._table.values[:, columns], effect)
            if len(groups) > 1 and share == 1:
                report(beyond_caveats(len(groups)))
                values, errors = np.transpose([self._of_box(box.only(columns[g])) for g in groups])
                return Chance(values.prod(), values.prod() * np.linalg.norm(errors / values))
        ray = self._ray(box)
        if found is None:
            report(beyond_caveats(1))
            found = Chance(1.0) if ray.say == 1 else boxes.by_smoothing(dependence, box)
        found = Chance(*np.divide(boxes.with_ray(found, ray), share))
        # The two estimates could else make a further condition raise the chance.
        pairs = boxes.rarest_pairs(box) if ray.say and len(columns) > 2 else []
        with gathering():
            return min([found, *(self._in_tail(p) for p in pairs if len(self._leads_of(p)))])

    def _ray(self, box: Box) -> Ray:
        """For variables that are all high. A model of only two keeps to the textbook."""
        columns, population = box.bounded, self._population
        if len(box.low) < 3 or box.high.any():
            return Ray(1.0, 0.0)
        seen, complete = self._chances_[:, columns], population.complete(len(box.low))[columns]
        return along_ray(seen, box.low[columns], self.n_ / population.share, complete)

    @on_demand
    def _chances_(self) -> Floats:
        """The chance that a window exceeds each observed value."""
        return self._population.of_windows(1 - ranks(self._table.values) / (self.n_ + 1))

    def _event_chances(self, own: Floats, kind: str) -> Floats:
        """An AND event of many variables that lies beyond the record is left to ``_in_tail``."""
        chances = super()._event_chances(own, kind)
        if kind != "and" or own.shape[1] < 3:
            return chances
        dependence, count = self._dependence(kind), (own < 1).sum(axis=1)
        with gathering(), np.errstate(all="ignore"):
            for i in np.flatnonzero((count > 1) & (count <= MOST_VARIABLES["probability"])):
                box = Box(own[i], np.zeros_like(own[i]))
                if not (box.low.all() and len(self._leads_of(box))):
                    continue
                if not self._ray(box).say and boxes.by_rows(dependence, box) is not None:
                    continue
                with contextlib.suppress(NotApplicableError):  # the rows then have the last word
                    found = self._in_tail(box)
                    if found.error < found.value / 2:
                        chances[i] = min(found.value * self._population.share, own[i].min())
        return chances

    def _draws(self, rng: np.random.Generator, kind: str | None) -> JointDraws:
        fitted, leads = self._dependence(kind), self._leads(kind)
        if kind is None and len(leads) > _MOST_REFITTED:
            replicates, heaviness = shared_replicates(leads)
        else:
            each = zip(*(lead.replicates.each() for lead in leads), strict=True)
            replicates, heaviness = list(map(list, each)), leads[0].replicates.heaviness
        dependences = [
            attrs.evolve(fitted, fits=dict(zip(fitted.fits, fits, strict=True)), cells=50)
            for fits in replicates
        ]
        margins = MarginDraws.of(self.margins_, heaviness, rng)
        margins = attrs.evolve(margins, population=self._population)
        return JointDraws(dependences, margins, bounded=True)

    def _generator(self, random_state: RandomState) -> np.random.Generator:
        return np.random.default_rng([self._seed, 1] if random_state is None else random_state)

    def _point_caveats(self, points: Floats, kind: str) -> Caveats:
        thresholds = {lead.given: lead.threshold for lead in self._leads(kind)}
        check_reached(points, thresholds, self.names_, kind)
        if len(thresholds) == 1:
            yield from given_caveats(self._joint_margins().sf(points), self._given, self.names_)

    def _both_beyond(self, pair: list[int], levels: Floats) -> Floats:
        rows = np.full((len(levels), len(self.names_)), -np.inf)
        rows[:, pair] = levels
        own, thresholds = self._joint_margins().sf(rows)[:, pair], self._thresholds[pair]
        chances = self._dependence(None).of_pair(pair).all_exceed(own)
        reached = (levels >= thresholds - 1e-9 * abs(thresholds)).any(axis=1)
        return np.where(reached, chances / self._population.share, np.nan)

    def _overview(self) -> list[str]:
        return ["simulated", "chi", "residuals", "threshold"]

    def _view(self, given: Any, column: Any) -> tuple[GivenColumn, int]:
        """The fit given one column, and the position of another; by default the first ones."""
        self.require_fit()
        j = None if column is None else position_of(column, self.names_, "column")
        lead = self._given if given is None else position_of(given, self.names_, "given")
        lead = int(j == 0) if lead is None else lead
        if j == lead:
            raise ValueError(f"`column` must not be the given one, {self.names_[lead]!r}.")
        return self._column(lead), int(lead == 0) if j is None else j

    def _plot_simulated(
        self, ax: Axes, column: Any = None, above: float | None = None, given: Any = None
    ) -> None:
        (lead, j), above = self._view(given, column), above or _usual_level(self._given_columns)
        rarity, rng = self._rarities(above, "above", [lead]), np.random.default_rng(0)
        draws = self._joint_margins().isf(self._dependence_given([lead]).sample(500, rarity, rng))
        plots.simulated(ax, self._table, lead.given, j, lead.threshold, draws, above)

    def _plot_chi(self, ax: Axes, column: Any = None, given: Any = None) -> None:
        lead, j = self._view(given, column)
        u = levels_beyond(lead.lowest_level, self.n_)
        fitted = lead.chi(u, 0.95).to_numpy().reshape(-1, len(u), 3)[j - (j > lead.given)].T
        chi_panel(ax, self._table, lead.given, j, u, fitted[0], fitted[1:])

    def _plot_residuals(self, ax: Axes, column: Any = None, given: Any = None) -> None:
        lead, j = self._view(given, column)
        residuals = lead.fit.residuals[j - (j > lead.given)]
        plots.residuals(ax, lead.regression[0], residuals, self.names_[lead.given], self.names_[j])

    def _plot_threshold(self, ax: Axes, column: Any = None, given: Any = None) -> None:
        lead, j = self._view(given, column)
        path = lead.stability(None, u := _usual_level([lead])).xs(self.names_[j], level="column")
        plots.threshold(ax, path, u, lead.quantile)

    def _plot_extent(self, ax: Axes, u: float | None = None) -> None:
        u = u or _usual_level(self._all_columns)
        plots.extent(ax, self.extent(u), self._table.values, u)


def _usual_level(columns: list[GivenColumn]) -> float:
    lowest = max(column.lowest_level for column in columns)
    return 0.99 if lowest <= 0.99 else 1 - (1 - lowest) / 2


def _checked_levels(u: Data, name: str, columns: list[GivenColumn]) -> Floats:
    levels, lowest = np.atleast_1d(as_points(u, name)), max(c.lowest_level for c in columns)
    if levels.ndim > 1 or not levels.size or levels.min() < lowest - 1e-9 or levels.max() >= 1:
        raise ValueError(
            f"`{name}` must be at least {lowest:.4g}, where the model starts, and below 1, not "
            f"{u!r}. For lower levels, lower `quantile`."
        )
    return levels
