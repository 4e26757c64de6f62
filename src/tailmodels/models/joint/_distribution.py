"""A copula with margins."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._base import Copula
from tailmodels.copulas._layer_law import level_on_layer, levels_from_shares
from tailmodels.copulas._names import as_copula, label
from tailmodels.core._caveats import caveat, listening
from tailmodels.core._component import Component
from tailmodels.core._errors import DataError
from tailmodels.core._inputs import (
    Table,
    as_periods,
    as_points,
    as_probabilities,
    as_table,
    like,
    period_index,
)
from tailmodels.core._settings import check_choice, check_positive, check_probability, checked
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, RandomState
from tailmodels.margins._base import Margin
from tailmodels.margins._names import as_margin
from tailmodels.models.joint import _design_events
from tailmodels.models.joint._distribution_plots import JointPlots
from tailmodels.numerics._logspace import inside

KINDS = ("and", "or", "kendall")


@attrs.define
class JointDistribution(Component, JointPlots):
    """F(x) = C(F_1(x_1), ..., F_d(x_d)). It works without ``fit`` if every parameter is known.

    Return periods come in three kinds: ``"and"``, when every variable exceeds its value;
    ``"or"``, when any does; and ``"kendall"``, when F exceeds F(x) (Salvadori et al. 2011).

    Parameters
    ----------
    copula
        A copula or its name.
    margins
        One margin for each variable, or one for all.
    events_per_year
        The mean number of observations a year, which turns probabilities into years.

    Examples
    --------
    >>> from tailmodels import GumbelMargin, IndependenceCopula
    >>> joint = JointDistribution(IndependenceCopula(), GumbelMargin(0, 1))
    >>> level = GumbelMargin(0, 1).return_level(10)
    >>> round(joint.return_period([level, level], "and"))
    100
    """

    copula: Copula | str = "gumbel"
    margins: Sequence[Margin | str] | Margin | str = "gev"
    events_per_year: float = attrs.field(
        default=1.0, kw_only=True, validator=checked(check_positive)
    )

    def fit(self, X: Data, y: None = None) -> Self:
        """Fit each margin to its column, and the copula to the ranks."""
        with self.fitting():
            count = len(self.margins) if isinstance(self.margins, list | tuple) else None
            self._fit_table(as_table(X, columns=(count or 2, count)), isinstance(X, pd.DataFrame))
        return self

    def cdf(self, x: Data) -> Any:
        """P(every X <= x), for ``x`` of shape (..., dim)."""
        return like(self._copula.cdf(self._each("cdf", x)), x)

    def logpdf(self, x: Data) -> Any:
        """The logarithm of the joint density."""
        margins = self._each("logpdf", x).sum(axis=-1)
        return like(
            self._copula.logpdf(self._each("cdf", x)) + margins, x if np.ndim(x) > 1 else None
        )

    def pdf(self, x: Data) -> Any:
        """The joint density."""
        return np.exp(self.logpdf(x))

    def score(self, X: Data, y: None = None) -> float:
        """The mean log-likelihood of data."""
        return float(np.mean(self.logpdf(X)))

    def sample(self, n: int, random_state: RandomState = None) -> Any:
        """``n`` draws: a DataFrame after a fit to one, else an array."""
        return self._as_draws(self._from_uniforms(self._copula.sample(n, random_state)))

    def return_period(self, x: Data, kind: str = "and") -> Any:
        """The mean number of years between events of this kind beyond ``x``."""
        check_choice("kind", kind, KINDS)
        copula, u = self._copula, self._each("cdf", x)
        if kind == "and":
            chance = copula.survival(u)
        else:
            chance = 1 - (copula.cdf(u) if kind == "or" else copula.kendall_cdf(copula.cdf(u)))
        if np.any(chance == 0):
            caveat(
                "Some points lie beyond the range of the model, so their return period is infinite."
            )
        with np.errstate(divide="ignore"):
            return like(1 / (self.events_per_year * np.asarray(chance)), x)

    def design_event(self, period: Data, kind: str = "and") -> Any:
        """The most likely of the events with this return period.

        A Series for one period, and a DataFrame with a row each for several.
        """
        events = [
            _design_events.most_likely(self._copula, self._margins, chance, kind)
            for chance in self._chances(period, kind)
        ]
        table = pd.DataFrame(
            self._from_uniforms(np.array(events)), period_index(period), self._names
        )
        # An atom, such as that of dry days, or a very heavy tail draws the mode to the curve's end.
        ordinary = table.to_numpy() <= self._from_uniforms(np.full(len(self._names), 0.5))
        if (ordinary.any(axis=1) & (np.max(events, axis=1) > 0.9)).any():
            caveat(
                f"In the most likely {kind.upper()} event, one variable is not above its median, "
                "so it is no joint extreme. Choose a point of `return_period_curve` instead."
            )
        return table if np.ndim(period) else table.iloc[0]

    def return_period_curve(self, period: float, kind: str = "and") -> pd.DataFrame:
        """Points on the curve of all pairs of values that have this return period."""
        if self._copula.n_variables != 2:
            raise ValueError("A return period has a curve only in two dimensions.")
        u = _design_events.curve(self._copula, self._chances(period, kind)[0], kind)
        return pd.DataFrame(self._from_uniforms(u), columns=self._names)

    def critical_layer_quantile(self, alpha: float, p: float) -> pd.Series:
        """For each variable, the value that it exceeds with chance ``p`` given F(X) = ``alpha``."""
        check_probability("p", p)
        level = level_on_layer(self._archimedean(alpha), alpha, np.array([p]))
        values = self._from_uniforms(np.repeat(level, len(self._names)))
        return pd.Series(values, self._names, name="quantile")

    def critical_layer_cdf(self, alpha: float, x: Data) -> Any:
        """For each variable, P(X_i <= x_i) given F(X) = ``alpha``; shaped like ``x``."""
        copula = self._archimedean(alpha)
        u = inside(np.maximum(self._each("cdf", x), alpha))
        with np.errstate(all="ignore"):
            logs = [copula._log_generator(t, **copula._values()) for t in (u, np.array([alpha]))]
        return like(
            as_probabilities(abs(np.expm1(logs[0] - logs[1][0])), "x") ** (copula.n_variables - 1),
            x,
        )

    def critical_layer_sample(self, alpha: float, n: int, random_state: RandomState = None) -> Any:
        """``n`` draws of X given F(X) = ``alpha``."""
        copula = self._archimedean(alpha)
        shares = np.random.default_rng(random_state).dirichlet(np.ones(copula.n_variables), n)
        u = inside(levels_from_shares(copula, alpha, shares))
        return self._as_draws(self._from_uniforms(u))

    def summary(self) -> Summary:
        """The parameters of all parts, and in two dimensions the design events."""
        parts = [("copula", self._copula), *zip(map(str, self._names), self._margins, strict=True)]
        summaries = [(f"{name}: {type(part).__name__}", part.summary()) for name, part in parts]
        table = pd.concat(
            [s.to_frame() for _, s in summaries],
            keys=[k for k, _ in summaries],
            names=["part", "parameter"],
        )
        facts: dict[str, Any] = {
            "Copula": label(self._copula),
            "Events a year": self.events_per_year,
        }
        if self.is_fitted:
            facts = {"Observations used": self.n_, "Observations dropped": self.n_dropped_} | facts
        for margin in self._margins:
            facts |= {name: text for name, text in margin._facts().items() if "shape" in name}
        caveats: list[str] = list(self.caveats_) if self.is_fitted else []
        caveats += [
            f"{name}: {c}" for name, s in summaries for c in s.caveats if "standard error:" in c
        ]
        tables = {"Parameters": table}
        if self._copula.n_variables == 2:
            with listening() as more:
                tables["Most likely design events"] = self._design_table()
            caveats += more
        return Summary(type(self).__name__, facts=facts, tables=tables, caveats=caveats)

    def _check_settings(self) -> None:
        as_copula(self.copula)
        several = isinstance(self.margins, list | tuple)
        for margin in self.margins if several else [self.margins]:  # type: ignore[union-attr]
            as_margin(margin)

    def _fit_table(self, table: Table, named: bool) -> None:
        self._table, self._named = table, named
        self.n_, self.n_dropped_, self.names_ = table.n, table.n_dropped, table.names
        self.margins_ = []
        for j, margin in enumerate(self._given_margins(table.dim)):
            column = pd.Series(table.values[:, j], name=table.names[j])
            column.attrs["unit"] = table.units.get(table.names[j])
            with listening(prefix=f"Margin of {table.names[j]}: "):
                self.margins_.append(margin.clone().fit(column))
        copula, frame = as_copula(self.copula).clone(), table.frame()
        if copula.method == "ml":
            frame[:] = inside(
                np.column_stack(
                    [m.cdf(x) for m, x in zip(self.margins_, table.values.T, strict=True)]
                )
            )
        self.copula_ = copula.fit(frame)

    def _given_margins(self, dim: int) -> list[Margin]:
        given: Any = (
            self.margins if isinstance(self.margins, list | tuple) else [self.margins] * dim
        )
        return [as_margin(margin) for margin in given]

    @property
    def _copula(self) -> Copula:
        if self.is_fitted:
            return self.copula_
        copula = as_copula(self.copula)
        dim = len(self.margins) if isinstance(self.margins, list | tuple) else copula.n_variables
        if dim != copula.n_variables:
            if copula._given_dim() or copula.is_fitted:
                raise ValueError(
                    f"There are {dim} margins for a copula in {copula.n_variables} dimensions."
                )
            return copy.copy(copula).set_params(dim=dim)
        return copula

    @property
    def _margins(self) -> list[Margin]:
        return self.margins_ if self.is_fitted else self._given_margins(self._copula.n_variables)

    @property
    def _names(self) -> list[Any]:
        return (
            self.names_
            if self.is_fitted
            else [f"x{j + 1}" for j in range(self._copula.n_variables)]
        )

    def _each(self, method: str, x: Data) -> Floats:
        """A method of each margin at its own column. Labels, where given, decide the order."""
        names = self._names
        labels = (
            x.columns
            if isinstance(x, pd.DataFrame)
            else x.index
            if isinstance(x, pd.Series)
            else []
        )
        values = as_points(x[names] if set(names) <= set(labels) else x, "x")
        if values.shape[-1:] != (len(names),):
            raise DataError(f"`x` must have shape (..., {len(names)}), not {values.shape}.")
        return np.stack(
            [getattr(m, method)(values[..., j]) for j, m in enumerate(self._margins)], axis=-1
        )

    def _from_uniforms(self, u: Floats) -> Floats:
        return np.stack([margin.ppf(u[..., j]) for j, margin in enumerate(self._margins)], axis=-1)

    def _as_draws(self, values: Floats) -> Any:
        return (
            pd.DataFrame(values, columns=self.names_) if self.is_fitted and self._named else values
        )

    def _chances(self, period: Data, kind: str) -> Floats:
        check_choice("kind", kind, KINDS)
        chances = 1 / (self.events_per_year * as_periods(period))
        if chances.max() >= 1:
            raise ValueError(
                f"A return period must exceed {1 / self.events_per_year:g} years, the time "
                "between events."
            )
        if any(chances.min() * margin._longest_period() < 1 for margin in self._margins):
            caveat(
                "An empirical margin cannot reach this return period, so its values are too low."
            )
        return chances

    def _archimedean(self, alpha: float) -> ArchimedeanCopula:
        check_probability("alpha", alpha)
        return as_copula(self._copula, ArchimedeanCopula)

    def _usual_periods(self) -> list[int]:
        return [period for period in (10, 100) if period * self.events_per_year > 1] or [
            round(10 / self.events_per_year)
        ]

    def _design_table(self) -> pd.DataFrame:
        events = {kind: self.design_event(self._usual_periods(), kind) for kind in KINDS}
        labels = self._table.labels if self.is_fitted else self._names
        return pd.concat(events, names=["kind"]).set_axis(labels, axis=1)
