"""What every fit by likelihood reports of its estimates, from the one hook ``_surface``."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveats, gathering, listing, report, warning
from tailmodels.core._component import Component, on_demand
from tailmodels.core._docs import documented
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._settings import check_probability
from tailmodels.core._types import Data, Floats
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.plotting._marks import finish, guide, line
from tailmodels.plotting._panels import Plottable
from tailmodels.records._inputs import as_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@documented
class LikelihoodFit(Plottable):
    """Gives a model the covariance and the profiles of its estimates, and likelihood ratios.

    The model writes ``_surface`` and ``_fitted_rows``, and sets ``loglik_`` and ``aic_``.
    """

    def _surface(self) -> LikelihoodSurface:
        """The likelihood at the estimates, with its axes named as users read them."""
        raise NotImplementedError

    def _fitted_rows(self) -> Floats:
        """What the likelihood describes, one observation a row, in any order.

        A value of one variable is two columns: the ends of its range, equal unless it is censored.
        """
        raise NotImplementedError

    def _is_by_likelihood(self) -> bool:
        """Whether the settings make the estimates a likelihood's peak."""
        return True

    def _labelled_estimates(self) -> pd.Series:
        return pd.Series(self._surface().estimates, dtype=float).rename_axis("parameter")

    def _surface_for(self, label: Hashable) -> tuple[LikelihoodSurface, str]:
        """A peak of which this estimate is an axis, and the name of that axis."""
        return self._surface(), str(label)

    def _covariance(self) -> Floats:
        return self._surface().covariance

    def _require_likelihood_fit(self) -> None:
        Component.require_fit(self)  # type: ignore[arg-type]
        if not self._is_by_likelihood():
            raise NotApplicableError(
                f"The estimates of {self!r} are not the peak of a likelihood, so they have no "
                "covariance, profile or likelihood ratio. Choose a method by likelihood."
            )

    @on_demand
    def covariance_(self) -> pd.DataFrame:
        """The covariance of the estimates. NaN for one on an edge, or without a clear peak."""
        self._require_likelihood_fit()
        labels = self._labelled_estimates().index
        return pd.DataFrame(self._covariance(), labels, labels)

    def profile(self, name: Hashable, values: Data = None) -> pd.Series:
        """The greatest log-likelihood with one parameter held at each of some values.

        Its peak is at ``loglik_``. It falls as the fit's errors allow: a stated prior steepens it,
        and dependence between rows flattens it.

        Parameters
        ----------
        name : str
            An estimated parameter, as in the labels of ``covariance_``.
        values : array-like, optional
            By default the estimate and 40 more, which span its 99% interval.

        Returns
        -------
        pandas.Series
            The log-likelihood, by the parameter's value.
        """
        self._require_likelihood_fit()
        labels = self._labelled_estimates().index
        if name not in list(labels):
            choices = listing(map(repr, labels), 20)
            raise ValueError(f"{name!r} is no estimated parameter. Choose from: {choices}.")
        surface, axis = self._surface_for(name)
        grid = surface.span(axis) if values is None else as_points(values, "values").ravel()
        if not all(value in (domain := surface.problem.axes[axis].domain) for value in grid):
            raise ValueError(f"The `values` of {name!r} must lie in {domain}.")
        with np.errstate(all="ignore"):
            heights = surface.profile(axis, grid) - surface.problem.height(**surface.estimates)
        return pd.Series(heights + vars(self)["loglik_"], pd.Index(grid, name=name), name="loglik")

    def parameter_interval(self, level: float = 0.95) -> pd.DataFrame:
        """The profile-likelihood interval of each estimated parameter.

        Parameters
        ----------
        %(level)s

        Returns
        -------
        pandas.DataFrame
            ``low`` and ``high`` by parameter. Where the data do not bound one, its limit is the
            end of its domain.
        """
        check_probability("level", level)
        self._require_likelihood_fit()
        labels = self._labelled_estimates().index
        with gathering(), np.errstate(all="ignore"):
            limits = [
                surface.limits(axis, level) for surface, axis in map(self._surface_for, labels)
            ]
            table = pd.DataFrame(limits, labels, ["low", "high"], dtype=float)
            report(_unbounded(table))
        return table

    @property
    def plot_kinds(self) -> list[str]:
        """The values that ``plot`` takes as ``kind``. Before a fit, all that a fit may allow."""
        has = "loglik_" in vars(self) and self._is_by_likelihood() and n_estimated(self) > 0
        return [kind for kind in super().plot_kinds if has or kind != "profile"]

    def _overview(self) -> list[str]:
        return [kind for kind in self.plot_kinds if kind != "profile"] or ["profile"]

    def _plot_profile(self, ax: Axes, name: Hashable = None, level: float = 0.95) -> None:
        check_probability("level", level)
        labels = list(self._labelled_estimates().index)
        name = ("shape" if "shape" in labels else labels[-1]) if name is None else name
        heights = self.profile(name)
        cut = heights.max() - special.ndtri((1 + level) / 2) ** 2 / 2
        line(ax, heights.index, heights, "Profile")
        guide(ax, heights.index[[0, -1]], [cut, cut], f"{100 * level:g}% interval")
        label = " ".join(name) if isinstance(name, tuple) else name
        finish(ax, "Profile likelihood", label, "Log-likelihood", "lower center")


def n_estimated(fit: LikelihoodFit) -> int:
    """The number of estimates, which Akaike's criterion counts."""
    return round(np.nan_to_num(vars(fit)["aic_"] / 2 + vars(fit)["loglik_"]))


def _unbounded(limits: pd.DataFrame) -> Caveats:
    if len(names := limits.index[np.isinf(limits).any(axis=1)]):
        yield warning(
            f"The data do not bound {listing(map(repr, names))}. Fix it, or try a simpler family.",
            "convergence",
        )
