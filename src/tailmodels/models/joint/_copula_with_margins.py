"""The probabilities and draws of a copula with margins, which know nothing of years."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._base import Copula
from tailmodels.copulas._boxes import Box, box_chance
from tailmodels.copulas._interface import given_dim, log_generator, sample_given
from tailmodels.copulas._layer_law import LayerLaw, exact_points, level_on_layer, points_on_layer
from tailmodels.copulas._names import as_copula
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_probability
from tailmodels.core._types import Data, Floats, Labelled, RandomState
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import (
    as_margin,
)
from tailmodels.models.joint._base import JointModel
from tailmodels.models.joint._dependence import CopulaDependence
from tailmodels.models.joint._limits import check_rows
from tailmodels.models.joint._margins import Margins, WholeMargins, each_margin
from tailmodels.models.joint._points import as_rows, in_order, per_point, position_of
from tailmodels.numerics._logspace import inside
from tailmodels.numerics._normal_box import Chance
from tailmodels.records._inputs import as_points, as_probabilities, as_table, like


class CopulaWithMargins(JointModel):
    """A copula with margins: those fitted, or else those given."""

    copula: Copula | str | Sequence[Copula | str] | None
    margins: Margins
    copula_: Copula
    margins_: list[Margin]
    _named: bool
    #: If no one copula was named, the average of the candidates.
    _average: Copula | None = None

    def cdf(self, x: Data) -> Labelled:
        """P(every X <= x).

        Parameters
        ----------
        %(points)s

        Returns
        -------
        float, numpy.ndarray or pandas.Series
            One probability a point.
        """
        return per_point(self._copula.cdf(self._each("cdf", x)), x)

    def logpdf(self, x: Data) -> Labelled:
        """The logarithm of the joint density.

        Parameters
        ----------
        %(points)s

        Returns
        -------
        float, numpy.ndarray or pandas.Series
            One value a point.
        """
        margins = self._each("logpdf", x).sum(axis=-1)
        return per_point(self._copula.logpdf(self._each("cdf", x)) + margins, x)

    def pdf(self, x: Data) -> Labelled:
        """The joint density.

        Parameters
        ----------
        %(points)s

        Returns
        -------
        float, numpy.ndarray or pandas.Series
            One value a point.
        """
        return np.exp(self.logpdf(x))

    def score(self, X: Data, y: None = None) -> float:
        """The mean log-likelihood of data.

        Parameters
        ----------
        X : array-like of shape (rows, variables)
            One variable a column.
        %(y)s

        Returns
        -------
        float
            Larger is better. After a fit, a value that its margin rules out counts as n times less
            likely than any that was fitted, so that one such row does not make every model -inf.
        """
        rows, dim = in_order(X, self._names, "X"), len(self._names)
        if np.ndim(rows) == 2:  # a table may have incomplete rows
            rows = as_table(rows, columns=(dim, dim), min_rows=1, allow_constant=True).values
        margins, u = self._each("logpdf", rows), self._each("cdf", rows)
        if self.is_fitted and (ruled_out := margins == -np.inf).any():
            least = self._each("logpdf", self._table.values).min(axis=0) - np.log(self.n_)
            margins = np.where(ruled_out, least, margins)
            u = np.where(ruled_out, u.clip(0.5 / self.n_, 1 - 0.5 / self.n_), u)
        return float(np.mean(self._copula.logpdf(u) + margins.sum(axis=-1)))

    def sample(
        self, n: int, random_state: RandomState = None, given: Mapping[Hashable, Data] | None = None
    ) -> pd.DataFrame | Floats:
        """Draw rows, or the other variables where some are known.

        Parameters
        ----------
        n : int
            The number of draws.
        %(random_state)s
        given : dict, optional
            Values by column name or position, such as ``{"peak": 200}``: a number, or one a draw.

        Returns
        -------
        pandas.DataFrame or numpy.ndarray
            All columns, the given ones too. A DataFrame after a fit to one.
        """
        check_rows(n, len(self._names))
        if given is None:
            return self._as_draws(self._from_uniforms(self._copula.sample(n, random_state)))
        rng, known = np.random.default_rng(random_state), self._known(given, n)
        levels = {j: self._level_of(j, values, rng) for j, values in known.items()}
        draws = self._from_uniforms(sample_given(self._copula, levels, n, rng))
        for j, values in known.items():
            draws[:, j] = values
        return self._as_draws(draws)

    def critical_layer_quantile(self, alpha: float, p: float) -> pd.Series:
        """For each variable, the value that it exceeds with chance ``p`` given F(X) = ``alpha``.

        It is exact for an Archimedean copula. Any other is simulated, with a fixed seed.

        Parameters
        ----------
        alpha : float
            The level of the layer.
        p : float
            The chance of a larger value.

        Returns
        -------
        pandas.Series
            The values, by variable.
        """
        check_probability("p", p)
        check_probability("alpha", alpha)
        if isinstance(copula := self._copula, ArchimedeanCopula):
            level = level_on_layer(copula, alpha, np.array([p]))
            values = self._from_uniforms(np.repeat(level, len(self._names)))
        else:
            values = self._joint_margins().isf(self._layer_law(alpha).chances(np.array([p]))[0])[0]
        return pd.Series(values, self._names, name="quantile")

    def critical_layer_cdf(self, alpha: float, x: Data) -> Labelled:
        """For each variable, P(X_i <= x_i) given F(X) = ``alpha``.

        Parameters
        ----------
        alpha : float
            The level of the layer.
        %(points)s

        Returns
        -------
        numpy.ndarray, pandas.Series or pandas.DataFrame
            Shaped like ``x``, with the variables in the model's order.
        """
        check_probability("alpha", alpha)
        x = in_order(x, self._names, "x")
        if not isinstance(copula := self._copula, ArchimedeanCopula):
            law, q = self._layer_law(alpha), self._each("sf", x)
            shares = [law.shares(j)(q[..., j]) for j in range(copula.n_variables)]
            return like(1 - np.stack(shares, axis=-1), x)
        u = inside(np.maximum(self._each("cdf", x), alpha))
        with np.errstate(all="ignore"):
            logs = [log_generator(copula, t) for t in (u, np.array([alpha]))]
        return like(
            as_probabilities(abs(np.expm1(logs[0] - logs[1][0])), "x") ** (copula.n_variables - 1),
            x,
        )

    def critical_layer_sample(
        self, alpha: float, n: int, random_state: RandomState = None
    ) -> pd.DataFrame | Floats:
        """Draw rows given F(X) = ``alpha``.

        Unless the copula is Archimedean, they are picked from up to about 300,000 simulated rows,
        at which F is close to ``alpha``.

        Parameters
        ----------
        alpha : float
            The level of the layer.
        n : int
            The number of draws.
        %(random_state)s

        Returns
        -------
        pandas.DataFrame or numpy.ndarray
            A DataFrame after a fit to one.
        """
        check_probability("alpha", alpha)
        check_rows(n, len(self._names))
        copula, rng = self._copula, np.random.default_rng(random_state)
        if isinstance(copula, ArchimedeanCopula):
            u = exact_points(copula, alpha, n, rng)
        else:
            points = points_on_layer(copula, alpha, rng)
            u = rng.choice(points, n, replace=n > len(points))
        return self._as_draws(self._from_uniforms(u))

    @property
    def _has_candidates(self) -> bool:
        return self.copula is None or isinstance(self.copula, list | tuple)

    @property
    def _copula(self) -> Copula:
        if self.is_fitted or self._has_candidates:
            return self._average or self.copula_
        copula = as_copula(self.copula)
        dim = (
            len(self.margins)
            if isinstance(self.margins, list | tuple | dict)
            else copula.n_variables
        )
        if dim != copula.n_variables:
            if given_dim(copula) or copula.is_fitted:
                raise ValueError(
                    f"There are {dim} margins for a copula in {copula.n_variables} dimensions."
                )
            return copy.copy(copula).set_params(dim=dim)
        return copula

    @property
    def _margins(self) -> list[Margin]:
        if self.is_fitted:
            return self.margins_
        return [m or as_margin("gev") for m in each_margin(self.margins, self._copula.n_variables)]

    @property
    def _names(self) -> list[Any]:
        if self.is_fitted:
            return self.names_
        numbered = [f"x{j + 1}" for j in range(self._copula.n_variables)]
        return list(self.margins) if isinstance(self.margins, dict) else numbered

    def _joint_margins(self) -> WholeMargins:
        return WholeMargins(self._margins)

    def _dependence(self, kind: str | None) -> CopulaDependence:
        return CopulaDependence(self._copula)

    def _of_all(self, box: Box) -> Chance:
        return box_chance(self._copula, box)

    def _each(self, method: str, x: Data) -> Floats:
        """A method of each margin at its own column. Labels, where given, decide the order."""
        values = as_rows(x, self._names)
        return np.stack(
            [getattr(m, method)(values[..., j]) for j, m in enumerate(self._margins)], axis=-1
        )

    def _from_uniforms(self, u: Floats) -> Floats:
        return np.stack([margin.ppf(u[..., j]) for j, margin in enumerate(self._margins)], axis=-1)

    def _known(self, given: Mapping[Hashable, Data], n: int) -> dict[int, Floats]:
        """The given values by column number, one a draw."""
        if not isinstance(given, Mapping | pd.Series):
            raise ValueError(f"`given` must be a dict such as {{{self._names[0]!r}: 200}}.")
        known = {}
        for key, value in given.items():
            values = as_points(value, "given")
            if values.shape not in ((), (n,)):
                raise DataError(
                    f"`given` needs one value of {key!r}, or one for each of {n} draws."
                )
            known[position_of(key, self._names, "given")] = np.broadcast_to(values, n)
        return known

    def _level_of(self, j: int, values: Floats, rng: np.random.Generator) -> Floats:
        """The uniforms of given values. Those of an atom, such as dry days, spread over it."""
        margin = self._margins[j]
        upper, lower = (np.asarray(margin.cdf(v)) for v in (values, np.nextafter(values, -np.inf)))
        if np.any((upper == 0) | (lower == 1)):
            raise DataError(
                f"The given value of {self._names[j]!r} is at or beyond an end of its margin. "
                "Give a value inside the range, or use a margin with a longer tail."
            )
        return inside(upper - (upper - lower) * rng.random(len(values)))

    def _as_draws(self, values: Floats) -> pd.DataFrame | Floats:
        return (
            pd.DataFrame(values, columns=self.names_) if self.is_fitted and self._named else values
        )

    def _layer_law(self, alpha: float) -> LayerLaw:
        return LayerLaw.of(points_on_layer(self._copula, alpha, np.random.default_rng(0)), alpha)
