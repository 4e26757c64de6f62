"""The censored threshold model of two variables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.copulas import _interface as copulas
from tailmodels.copulas._base import Copula
from tailmodels.copulas._names import as_copula, label
from tailmodels.copulas._threshold_likelihood import fitted_copula
from tailmodels.core._caveats import caveat, listening
from tailmodels.core._component import on_demand
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import percentile_interval
from tailmodels.core._settings import check_choice, check_positive, check_probability, checked
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data, Floats, Labelled, RandomState, Value
from tailmodels.inference._likelihood import Posterior, report_optimum
from tailmodels.inference._peak import Peak
from tailmodels.margins._interface import domains, fit_part, fitted_at, members
from tailmodels.margins.families._gpd import GPDMargin
from tailmodels.models._censored import Excesses, by_part, estimates_of, parts_of
from tailmodels.models.joint import _tail_plots as plots
from tailmodels.models.joint._base import (
    JointModel,
    Margins,
    as_rows,
    by_point,
    each_margin,
    exceedances,
    in_years,
    observed_chi,
    one_a_row,
)
from tailmodels.models.joint._design_events import joint_chance
from tailmodels.models.joint._serial import block_length, design_effects, report_blocks
from tailmodels.models.joint._uncertainty import period_limits
from tailmodels.records._inputs import as_probabilities, like

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS = 600


@attrs.define
class JointThresholdModel(JointModel):
    """A copula and two margins, fitted together to the rows in which a variable is extreme.

    A value below its threshold counts only as being below it, so the middle of the sample, and an
    atom such as that of dry days, cannot distort the tail. The family decides the tail's class,
    and the intervals take it as known: compare families by ``aic_``.

    Parameters
    ----------
    copula : Copula or str
        Any family with a density.
    margins : Margin, str or list of them, optional
        The law of the excesses over each threshold. By default a ``GPDMargin``.
    quantile : float
        The level of both thresholds.
    events_per_year : float, optional
        The mean number of rows a year. By default from the table or its dates.

    Attributes
    ----------
    copula_ : Copula
        The copula at the estimates.
    margins_ : list of Margin
        The fitted laws of the excesses.
    thresholds_, n_exceedances_ : pandas.Series
        Each column's threshold, and the number of values above it.
    loglik_, aic_ : float
        The censored log-likelihood, and Akaike's criterion.
    posterior_ : Posterior
        The sets of parameters that the data allow, from which the intervals come.
    events_per_year_ : float
        The rate that return periods use.
    %(n_)s
    %(names_)s

    References
    ----------
    Ledford and Tawn (1996).

    Examples
    --------
    >>> from tailmodels import GumbelCopula
    >>> data = -np.log1p(-GumbelCopula(2).sample(5000, 0))
    >>> round(JointThresholdModel("gumbel").fit(data).chi(0.99), 1)
    0.6
    """

    copula: Copula | str = "gumbel"
    margins: Margins = None
    quantile: float = attrs.field(default=0.95, validator=checked(check_probability))
    events_per_year: float | None = attrs.field(
        default=None, kw_only=True, validator=checked(check_positive, optional=True)
    )

    def fit(self, X: Data, y: None = None) -> Self:
        """Maximise the censored likelihood over the margins and the copula together.

        Parameters
        ----------
        X : array-like of shape (rows, 2)
            Two columns, with the rows in time order.
        %(y)s

        Returns
        -------
        Self
            This model.
        """
        with self.fitting():
            table = self._read(X, self.margins, self.events_per_year, most=2)
            thresholds, above = zip(
                *(exceedances(table, j, self.quantile) for j in range(2)), strict=True
            )
            thresholds = tuple(map(_past_rounding, table.values.T, thresholds))
            self.thresholds_ = pd.Series(thresholds, table.names, name="threshold")
            self.n_exceedances_ = pd.Series(np.sum(above, axis=1), table.names, name="exceedances")
            self._excesses = Excesses.of(table.values, np.array(thresholds))
            self._maximise()
            self.loglik_ = float(self._excesses.loglik(self.margins_, self.copula_))
            count = copulas.n_estimated(self.copula_)
            count += sum(len(margin.free_params) for margin in self.margins_)
            self.aic_ = 2 * count - 2 * self.loglik_
            block = block_length(table.values)
            self._effect = float(design_effects(table.values).max()) if block > 1 else 1.0
            report_blocks(block)
            self._check_selection(dict(enumerate(thresholds)))
            self._check_joint_exceedances()
        return self

    @on_demand
    def posterior_(self) -> Posterior:
        """The free parameters, weighted by a likelihood that counts serial rows for less."""
        problem = self._excesses.problem(self.margins_, self.copula_)
        peak = Peak(
            attrs.evolve(problem, weight=1 / self._effect),
            estimates_of(self.margins_, self.copula_),
        )
        return peak.posterior()

    def chi(self, u: Data = 0.99) -> Labelled:
        """How often one variable is above its ``u`` quantile when the other is.

        Parameters
        ----------
        u : float or array-like
            Quantile levels, from ``quantile`` upwards.

        Returns
        -------
        float, numpy.ndarray or pandas.Series
            The shares, in the shape of ``u``. At 1, the coefficient of tail dependence.
        """
        copula, levels = self.copula_, as_probabilities(u, "u")
        if np.any(levels < self.quantile - 1e-9):
            _warn_of_the_middle()
        share = _chi(copula, np.minimum(levels, 1 - 1e-12))
        if np.any(levels == 1):
            share = np.where(levels == 1, copula.upper_tail_dependence(), share)
        return like(share, u)

    def return_period(self, x: Data, kind: str = "and") -> Labelled:
        """The mean number of years between rows beyond ``x``.

        Parameters
        ----------
        x : array-like of shape (..., 2), or dict
            Values at or above the thresholds.
        kind : {"and", "or"}
            Whether both variables exceed their values, or either does.

        Returns
        -------
        float, numpy.ndarray or pandas.Series
            One period a point.
        """
        points = self._points(x, kind)
        q = self._chances(points.reshape(-1, 2), [{}, {}]).reshape(points.shape)
        return like(in_years(joint_chance(self.copula_, 1 - q, kind), self.events_per_year_), x)

    def confidence_interval(
        self, x: Data, kind: str = "and", level: float = 0.95, random_state: RandomState = None
    ) -> pd.Series | pd.DataFrame:
        """The range of the return period of ``x``, from the error of margins and copula.

        Parameters
        ----------
        x : array-like of shape (2,) or (points, 2), or dict
            Values at or above the thresholds.
        kind : {"and", "or"}
            Whether both variables exceed their values, or either does.
        %(level)s
        random_state : int or numpy.random.Generator, optional
            The seed of the draws of parameters.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            ``low`` and ``high`` in years; for several points, a row each.
        """
        check_probability("level", level)
        points, rng = self._points(x, kind), np.random.default_rng(random_state)
        own, drawn = self._draws(rng)
        # The shares above the thresholds are estimates too, and they err together.
        share = self.n_exceedances_.min() / self.n_
        error = np.sqrt(self._effect * (1 - share) / self.n_exceedances_.min())
        with np.errstate(all="ignore"):
            q = self._chances(one_a_row(points), own)
            u = special.expit(error * rng.standard_normal((_DRAWS, 1, 1)) - special.logit(q))
        chances = np.array([joint_chance(c, p, kind) for c, p in zip(drawn, u, strict=True)])
        low, high = period_limits(chances, self.events_per_year_, level)
        return by_point({"low": low, "high": high}, x, points)

    def summary(self) -> Summary:
        """How often both variables are extreme, the estimates, and every caveat.

        Returns
        -------
        Summary
            With 95% intervals.
        """
        self.require_fit()
        u = 1 - min(0.01, (1 - self.quantile) / 2) * np.array([1, 0.1])
        with listening() as more:
            low, high = self._chi_limits(u)
        both, count = observed_chi(self._table.values, 0, 1, u)
        chi = pd.DataFrame(
            {
                "estimate": self.chi(u),
                "low": low,
                "high": high,
                "observed": [f"{a} of {b}" for a, b in zip(both, count, strict=True)],
            },
            pd.Index(u, name="u"),
        )
        columns = zip(self._table.labels, self.thresholds_, self.n_exceedances_, strict=True)
        facts: dict[str, object] = {
            f"Threshold of {name}": f"{show(t)}, with {k} above" for name, t, k in columns
        }
        facts |= {
            "Copula": label(self.copula_),
            "Upper tail dependence": self.copula_.upper_tail_dependence(),
            "Log-likelihood": self.loglik_,
            "AIC": self.aic_,
        }
        return Summary(
            type(self).__name__,
            conclusion=(
                f"When one variable is in its top {100 * (1 - u[0]):.3g}%, so is the other in "
                f"{chi['estimate'].iloc[0]:.0%} of cases ({low[0]:.0%} to {high[0]:.0%}), if "
                f"{type(self.copula_).__name__} is the right family."
            ),
            facts=self._facts() | facts,
            tables={"Parameters": self._parameters(), "Joint exceedance": chi},
            caveats=[*self.caveats_, *more, *self._notes_on_years()],
        )

    def _check_settings(self) -> None:
        margins = each_margin(self.margins, 2)
        if len(margins) != 2 or as_copula(self.copula).n_variables != 2:
            raise ValueError("This model takes two variables. For more, use ConditionalExtremes.")
        for margin in filter(None, margins):
            if margin.method != "ml" or not domains(margin):
                raise ValueError(
                    f"{margin!r} cannot be fitted to the excesses by likelihood. As `margins`, use "
                    'a parametric family such as GPDMargin, with method="ml".'
                )

    def _maximise(self) -> None:
        """Fit the parts one by one, and from there all together."""
        data, table = self._excesses, self._table
        columns = [
            pd.Series(x, name=name)
            for x, name in zip((data.first, data.second), table.names, strict=True)
        ]
        with listening(muffle=True):
            margins = [
                fit_part(margin or GPDMargin(), column)
                for margin, column in zip(each_margin(self.margins, 2), columns, strict=True)
            ]
        copula, optimum = fitted_copula(
            data.pairs,
            as_copula(self.copula),
            np.asarray(margins[0].sf(data.first)),
            np.asarray(margins[1].sf(data.second)),
            ranks(table.values) / (table.n + 1),
            self.quantile,
        )
        if any(margin.free_params for margin in margins):
            start = np.array([list(estimates_of(margins, copula).values())])
            *own, optimum = parts_of(copulas.maximise(data.problem(margins, copula), start))
            for j, name in enumerate(table.names):
                with listening(prefix=f"Margin of {name}: "):
                    margins[j] = fitted_at(margins[j], attrs.evolve(own[j], converged=True))
        report_optimum(optimum, type(self).__name__)
        self.margins_ = margins
        self.copula_ = copulas.at_estimates(copula, optimum.values, optimum.on_edge)

    def _check_joint_exceedances(self) -> None:
        """Warn if the largest rows coincide clearly more or less often than the copula says."""
        u = np.unique(np.maximum(1 - np.array([self.n_, 100, 30]) / self.n_, self.quantile))
        both, count = observed_chi(self._table.values, 0, 1, u)
        chi = _chi(self.copula_, 1 - np.maximum(count, 1) / self.n_)
        seen, trials = both / self._effect, count / self._effect
        at_most = special.betainc(trials - seen + 1e-9, seen + 1, 1 - chi)
        pvalues = np.minimum(at_most, special.betainc(seen + 1e-9, trials - seen + 1, chi))
        if pvalues[i := int(pvalues.argmin())] < 0.001:
            caveat(
                f"Of the {count[i]} largest values of {self.names_[0]}, {both[i]} come with an "
                f"equally rare {self.names_[1]}, but the copula expects {chi[i] * count[i]:.1f}. "
                "Compare other families by `aic_`, or use ConditionalExtremes.",
                AssumptionWarning,
                kind="misfit",
            )

    def _points(self, x: Data, kind: str) -> Floats:
        check_choice("kind", kind, ("and", "or"))
        points = as_rows(x, self.names_)
        if np.any((points < self.thresholds_.to_numpy()) & np.isfinite(points)):
            _warn_of_the_middle()
        self._report_years()
        return points

    def _chances(self, points: Floats, params: list[dict[str, Value]]) -> Floats:
        """Each variable's chance of exceeding points (m, 2). Below a threshold it is a count."""
        columns = []
        for j, margin in enumerate(self.margins_):
            excess = np.maximum(points[:, j] - self.thresholds_.iloc[j], 0)
            observed = np.sort(self._table.values[:, j])
            start = np.minimum(points[:, j], self.thresholds_.iloc[j])
            share = 1 - np.searchsorted(observed, start, "right") / self.n_
            with np.errstate(all="ignore"):
                beyond = np.where(excess > 0, members(margin, **params[j]).sf(excess), 1.0)
            columns.append(share * np.where(excess == np.inf, 0.0, beyond))
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def _draws(self, rng: np.random.Generator) -> tuple[list[dict[str, Value]], list[Copula]]:
        """Equally likely parameters of the margins, as columns, and the copula of each."""
        *own, dependence = by_part(self.posterior_.draw(_DRAWS, rng))
        if copulas.n_estimated(self.copula_) and not dependence:
            caveat(
                f"The intervals leave out the error of {type(self.copula_).__name__}, which has no "
                "parameters, so they are too narrow. Use a parametric family.",
                kind="assumption",
            )
        drawn = [
            copulas.at_estimates(self.copula_, {k: float(v[i]) for k, v in dependence.items()})
            for i in range(_DRAWS)
        ]
        return [{name: v[:, None] for name, v in part.items()} for part in own], drawn

    def _chi_limits(self, u: Floats) -> Floats:
        drawn = self._draws(np.random.default_rng(0))[1]
        return percentile_interval(np.array([_chi(copula, u) for copula in drawn]), 0.95)

    def _parameters(self) -> pd.DataFrame:
        weights, rows = self.posterior_.weights, {}
        parts = zip([*self.names_, "copula"], [*self.margins_, self.copula_], strict=True)
        for (name, part), sets in zip(parts, by_part(self.posterior_.values), strict=True):
            for key, value in part.params.items():
                error = np.sqrt(np.cov(sets[key], aweights=weights)) if key in sets else np.nan
                status = "estimated" if key in sets else "fixed"
                rows[f"{name}: {type(part).__name__}", key] = value, float(error), status
        index = pd.MultiIndex.from_tuples(rows, names=["part", "parameter"])
        return pd.DataFrame(rows.values(), index, ["estimate", "stderr", "status"])

    def _plot_chi(self, ax: Axes) -> None:
        u = plots.levels_beyond(self.quantile, self.n_)
        plots.chi_panel(ax, self._table, 0, 1, u, _chi(self.copula_, u), self._chi_limits(u))

    def _plot_margins(self, ax: Axes) -> None:
        self.require_fit()
        plots.margins_panel(ax, self.names_, self.margins_, self._excesses.columns)


def _past_rounding(values: Floats, threshold: float) -> float:
    """For coarsely rounded values, the edge of the threshold's class, where the excesses start."""
    excesses = values[values > threshold] - threshold
    coarse = (values == threshold).sum() > 2 and excesses.min() > 0.05 * excesses.mean()
    return threshold + float(excesses.min()) / 2 if coarse else threshold


def _chi(copula: Copula, u: Floats) -> Floats:
    return np.asarray(copula.survival(np.stack([u, u], axis=-1))) / (1 - u)


def _warn_of_the_middle() -> None:
    caveat(
        "Some values lie below a threshold, where the copula was not fitted. Lower `quantile`, or "
        "use JointDistribution.",
        kind="extrapolation",
    )
