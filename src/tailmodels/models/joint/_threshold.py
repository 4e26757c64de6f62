"""The censored threshold model of two variables."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.copulas import _interface as copulas
from tailmodels.copulas._base import Copula
from tailmodels.copulas._boxes import Box, box_chance
from tailmodels.copulas._names import as_copula, label
from tailmodels.copulas._threshold_likelihood import fitted_copula
from tailmodels.core._caveats import Caveats, about, as_notes, report, warning
from tailmodels.core._component import on_demand
from tailmodels.core._errors import DataWarning, NotApplicableError
from tailmodels.core._parametric import labelled, parameter_table, space_of
from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import percentile_interval
from tailmodels.core._settings import check_positive, check_probability, checked
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data, Floats, Labelled, Value
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._likelihood import Optimum, Posterior, optimum_caveats
from tailmodels.inference._sandwich import tempered
from tailmodels.inference._serial import block_length, variance_inflation
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._interface import (
    domains,
    estimate,
    estimate_caveats,
    fitted_at,
    sample_caveats,
)
from tailmodels.margins.families._gpd import GPDMargin
from tailmodels.models._censored import Excesses
from tailmodels.models._parts import Parts
from tailmodels.models.joint import _tail_plots as plots
from tailmodels.models.joint._column_variables import Variables, check_variables
from tailmodels.models.joint._dependence import CopulaDependence
from tailmodels.models.joint._draws import JointDraws
from tailmodels.models.joint._exceedances import exceedances, observed_chi, past_rounding
from tailmodels.models.joint._margins import Margins, each_margin
from tailmodels.models.joint._tail_checks import coincidence_caveats, middle_caveats, prior_caveats
from tailmodels.models.joint._tail_model import NEAR_THRESHOLD, TailModel
from tailmodels.models.joint._threshold_margins import ThresholdMarginDraws, ThresholdMargins
from tailmodels.numerics._normal_box import Chance
from tailmodels.numerics._space import Space
from tailmodels.records._inputs import Table, as_probabilities, like

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The sets of parameters behind an interval. A simulation repeats its events under half as many.
_DRAWS = 600


@attrs.define
class JointThresholdModel(TailModel, LikelihoodFit):
    """A copula and two margins, fitted together to the rows in which a variable is extreme.

    A value below its threshold counts only as being below it, so the middle of the sample, and an
    atom such as that of dry days, cannot distort the tail. The family decides the tail's class,
    and the intervals take it as known: compare families by ``aic_``.

    Parameters
    ----------
    copula : Copula or str
        Any family with a density.
    margins : Margin, str, or a list or dict of them, optional
        The distribution of the excesses over each threshold. By default a ``GPDMargin`` with the
        threshold models' prior on its shape; ``"gpd"`` gives plain maximum likelihood.
    %(variable_by_column)s
    quantile : float
        The level of both thresholds. For ``compound_events`` the default stands for 0.75, or for
        the level that picked them if that is higher.
    %(events_per_year)s

    Attributes
    ----------
    copula_ : Copula
        The copula at the estimates. For ``compound_events``, that of the record's windows.
    margins_ : list of Margin
        The fitted distributions of the excesses.
    thresholds_, n_exceedances_ : pandas.Series
        Each column's threshold, and the number of values above it.
    loglik_, aic_ : float
        The censored log-likelihood, and Akaike's criterion.
    %(covariance_)s
    posterior_ : Posterior
        The sets of parameters that the data allow, from which the intervals come. Their names
        start with ``first``, ``second`` or ``copula``, as in ``covariance_``.
    %(events_per_year_)s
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

    _usual_quantile = 0.95

    copula: Copula | str = "gumbel"
    margins: Margins = None
    variable: Variables = attrs.field(
        default=None, kw_only=True, validator=checked(check_variables)
    )
    quantile: float = attrs.field(default=_usual_quantile, validator=checked(check_probability))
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

        %(fitted)s
        """
        with self.fitting():
            table = self._read_rows(X, most=2)
            thresholds, above = zip(
                *(exceedances(table, j, self._quantile_of(j)) for j in range(2)), strict=True
            )
            thresholds = tuple(map(past_rounding, table.values.T, thresholds))
            self.thresholds_ = pd.Series(thresholds, table.names, name="threshold")
            self.n_exceedances_ = pd.Series(np.sum(above, axis=1), table.names, name="exceedances")
            size = round(table.n / self._population.share)
            self._excesses = Excesses.of(table.values, np.array(thresholds), size)
            self._effect = max(map(variance_inflation, above)) if self._block > 1 else 1.0
            optimum = self._maximise()
            self.loglik_ = self._excesses.loglik(self._parts())
            count = copulas.n_estimated(self.copula_)
            count += sum(space_of(margin).size for margin in self.margins_)
            self.aic_ = 2 * count - 2 * self.loglik_
            for j, margin in enumerate(self.margins_):
                report(
                    self._threshold_caveats(j, thresholds[j], self.n_exceedances_.iloc[j]),
                    about(f"Margin of {table.names[j]}", estimate_caveats(margin)),
                )
            report(
                optimum_caveats(optimum, type(self).__name__),
                self._row_caveats(thresholds),
                coincidence_caveats(
                    table,
                    self._lowest_level,
                    functools.partial(self._chi, self.copula_),
                    self._effect,
                ),
            )
        return self

    @on_demand
    def posterior_(self) -> Posterior:
        """The free parameters, weighted by a likelihood that counts serial rows for less."""
        return self._surface().posterior()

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
        report(middle_caveats(levels < self._lowest_level - 1e-9))
        share = self._chi(copula, np.minimum(levels, 1 - 1e-12))
        if np.any(levels == 1):
            share = np.where(levels == 1, copula.upper_tail_dependence(), share)
        return like(share, u)

    def summary(self, *, details: bool = False) -> Summary:
        """How often both variables are extreme, the estimates, and every caveat.

        Parameters
        ----------
        %(details)s

        Returns
        -------
        Summary
            With 95% intervals.
        """
        self.require_fit()
        u = 1 - min(0.01, (1 - self._lowest_level) / 2) * np.array([1, 0.1])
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
        facts |= self._prior_facts() | {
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
            main_tables=("Joint exceedance", "Parameters"),
            caveats=[*self.caveats_, *self._draw_caveats(), *as_notes(self._year_caveats_)],
            details=details,
        )

    def _check_settings(self) -> None:
        margins = each_margin(self.margins, 2)
        listed = isinstance(self.margins, list | tuple)
        if (listed and len(margins) != 2) or as_copula(self.copula).n_variables != 2:
            raise ValueError("This model takes two variables. For more, use ConditionalExtremes.")
        for margin in filter(None, margins):
            if margin.method != "ml" or not domains(margin):
                raise ValueError(
                    f"{margin!r} cannot be fitted to the excesses by likelihood. As `margins`, use "
                    'a parametric family such as GPDMargin, with method="ml".'
                )
            if margin.censor_below is not None or getattr(margin, "threshold", None):
                raise ValueError(
                    "`margins` describe the excesses over the level that `quantile` sets. Raise "
                    "that, and drop `censor_below` and `threshold`."
                )

    def _from_format_2(self) -> None:
        if self.is_fitted:
            self._block = block_length(self._table.values)

    @property
    def _lowest_level(self) -> float:
        return max(map(self._quantile_of, range(2)))

    @property
    def _is_nonparametric(self) -> bool:
        return bool(copulas.n_estimated(self.copula_)) and not self.copula_.free_params

    def _maximise(self) -> Optimum:
        """Fit the parts one by one, and from there all together."""
        data, table = self._excesses, self._table
        given = each_margin(self.margins, self.names_)
        self.margins_ = []
        for j, (name, x) in enumerate(zip(table.names, data.columns, strict=True)):
            weight = self._excess_weight(j)
            margin = given[j] or GPDMargin(shape_prior=self._shape_prior(j))
            self.margins_.append(
                estimate(margin, Table(x[:, None], [name], pd.RangeIndex(len(x))), weight=weight)
            )
            if self._block == 1:
                report(about(f"Excesses of {name}", sample_caveats(self.margins_[j], ["largest"])))
            if given[j] is None:
                report(about(f"Margin of {name}", prior_caveats(self.margins_[j], weight)))
        self.copula_, optimum = fitted_copula(
            data.pairs,
            as_copula(self.copula),
            np.asarray(self.margins_[0].sf(data.first)),
            np.asarray(self.margins_[1].sf(data.second)),
            ranks(table.values) / (table.n + 1),
            self.quantile,
        )
        if self._population.share < 1 and self._is_nonparametric:
            raise NotApplicableError(
                f"{type(self.copula_).__name__} learns from the ranks of the rows, which picked "
                "events distort. Use a parametric family, or ConditionalExtremes."
            )
        if any(margin.free_params for margin in self.margins_):
            optimum = self._climb(data.surface(self._parts()))
            # A prior has more say against what serial rows are really worth.
            if self._block > 1 and any(margin.shape_prior for margin in self.margins_):
                optimum = self._climb(self._surface())
        return optimum

    def _climb(self, surface: LikelihoodSurface) -> Optimum:
        """Move the parts to the top of this surface, and give the copula's optimum."""
        start = np.array([list(surface.estimates.values())])
        *own, optimum = self._parts().split(copulas.maximise(surface.problem, start))
        pairs = zip(self.margins_, own, strict=True)
        self.margins_ = [fitted_at(m, attrs.evolve(found, converged=True)) for m, found in pairs]
        self.copula_ = copulas.at_estimates(self.copula_, optimum.values, optimum.on_edge)
        return optimum

    def _parts(self) -> Parts:
        return Parts(self.margins_, self.copula_, ["first ", "second ", "copula "])

    def _surface(self) -> LikelihoodSurface:
        parts, above = self._parts(), self._table.values > self._thresholds
        surface = self._excesses.surface(parts)
        if self._block == 1:
            return surface
        terms = self._excesses.by_row(parts, above)
        return tempered(surface, terms, np.arange(0, self.n_, self._block), fixed=above)

    def _move_to(self, entries: dict[str, Value], uniforms: Floats) -> None:
        self._parts().move(entries)

    def _space_of_estimates(self) -> Space:
        return self._parts().space

    def _weighted_sets(self) -> Posterior:
        return self.posterior_

    def _fitted_rows(self) -> Floats:
        return np.maximum(self._table.values, self._thresholds)

    @property
    def _thresholds(self) -> Floats:
        return self.thresholds_.to_numpy()

    def _joint_margins(self) -> ThresholdMargins:
        return ThresholdMargins(
            self.margins_, self._thresholds, self._table.values, self._population
        )

    def _dependence(self, kind: str | None) -> CopulaDependence:
        return CopulaDependence(self.copula_)

    def _of_all(self, box: Box) -> Chance:
        ends = np.array(box)
        report(middle_caveats((ends > self._reach()[0] * NEAR_THRESHOLD) & (ends < 1)))
        return super()._of_all(box)

    def _in_tail(self, box: Box) -> Chance:
        return Chance(*np.divide(box_chance(self.copula_, box), self._population.share))

    def _draws(self, rng: np.random.Generator, kind: str | None) -> JointDraws:
        report(self._draw_caveats())
        own, drawn = self._drawn_parts(rng, _DRAWS if kind else _DRAWS // 2)
        scores = rng.standard_normal((len(drawn), 1))
        margins = ThresholdMarginDraws.of(
            self._joint_margins(), own, self._effect, self._block, scores
        )
        return JointDraws([CopulaDependence(copula) for copula in drawn], margins)

    def _point_caveats(self, points: Floats, kind: str) -> Caveats:
        return middle_caveats((points < self._thresholds) & np.isfinite(points))

    def _both_beyond(self, pair: list[int], levels: Floats) -> Floats:
        below = ((levels < self._thresholds - 1e-9 * abs(levels)) & np.isfinite(levels)).any(axis=1)
        chances = self._dependence("and").chance(self._joint_margins().sf(levels), "and")
        return np.where(below, np.nan, chances / self._population.share)

    def _draw_caveats(self) -> Caveats:
        yield from self.posterior_.caveats()
        if self._is_nonparametric:
            yield warning(
                f"The intervals leave out the error of {type(self.copula_).__name__}, which has no "
                "parameters, so they are too narrow. Use a parametric family.",
                "assumption",
                DataWarning,
            )

    def _drawn_parts(
        self, rng: np.random.Generator, count: int = _DRAWS
    ) -> tuple[list[dict[str, Value]], list[Copula]]:
        """Equally likely parameters of the margins, as columns, and the copula of each."""
        *own, dependence = self._parts().space.split(self.posterior_.draw(count, rng))
        drawn = copulas.at_each(self.copula_, dependence, count)
        return [{name: v[:, None] for name, v in part.items()} for part in own], drawn

    def _chi(self, copula: Copula, u: Floats) -> Floats:
        q = self._population.of_windows(np.stack([1 - u, 1 - u], axis=-1))
        return np.asarray(copula.survival(1 - q)) / q[..., 0]

    def _chi_limits(self, u: Floats) -> Floats:
        drawn = self._drawn_parts(np.random.default_rng(0))[1]
        return percentile_interval(np.array([self._chi(copula, u) for copula in drawn]), 0.95)

    def _parameters(self) -> pd.DataFrame:
        found, tables = self.posterior_, {}
        parts = zip([*self.names_, "copula"], [*self.margins_, self.copula_], strict=True)
        for (name, part), sets in zip(parts, self._parts().space.split(found.values), strict=True):
            sets = labelled(part, sets)
            errors = {k: float(np.cov(v, aweights=found.weights)) ** 0.5 for k, v in sets.items()}
            if part.params:
                tables[f"{name}: {type(part).__name__}"] = parameter_table(part, errors)
        return pd.concat(tables, names=["part", "parameter"])

    def _plot_chi(self, ax: Axes) -> None:
        u = plots.levels_beyond(self._lowest_level, self.n_)
        plots.chi_panel(ax, self._table, 0, 1, u, self._chi(self.copula_, u), self._chi_limits(u))

    def _plot_margins(self, ax: Axes) -> None:
        self.require_fit()
        plots.margins_panel(ax, self.names_, self.margins_, self._excesses.columns)
