"""What every fit by likelihood reports of its estimates, from the one hook ``_surface``."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveats, gathered, gathering, listing, report, warning
from tailmodels.core._component import Component, detached, on_demand
from tailmodels.core._docs import documented
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._settings import check_probability
from tailmodels.core._types import Data, Floats, Value
from tailmodels.inference._likelihood import Posterior, at_known_parameters
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.numerics._space import Space
from tailmodels.plotting._marks import finish, guide, line
from tailmodels.plotting._panels import Plottable
from tailmodels.records._inputs import as_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The most copies of a model at which ``interval_of`` calls a function.
_COPIES = 1024


@documented
class LikelihoodFit(Plottable):
    """Gives a model the covariance and the profiles of its estimates, and likelihood ratios.

    The model writes ``_surface``, ``_move_to`` and ``_fitted_rows``, and sets ``loglik_`` and
    ``aic_``.
    """

    def _surface(self) -> LikelihoodSurface:
        """The likelihood at the estimates, with its axes named as users read them."""
        raise NotImplementedError

    def _fitted_rows(self) -> Floats:
        """What the likelihood describes, one observation a row, in any order.

        A value of one variable is two columns: the ends of its range, equal unless it is censored.
        """
        raise NotImplementedError

    def _move_to(self, entries: dict[str, Value], uniforms: Floats) -> None:
        """Take other values of the surface's axes as the estimates of this ``detached`` copy.

        ``uniforms`` place what is uncertain besides, such as a yearly rate.
        """
        raise NotImplementedError

    def _plausible_fits(self) -> Sequence[LikelihoodFit]:
        """Equally plausible fits, if this one rests on a choice that the data leave open."""
        return [self]

    def _weighted_sets(self) -> Posterior:
        """The values of the surface's axes that the data allow."""
        return self._surface().posterior()

    def _space_of_estimates(self) -> Space:
        """The space of the surface's axes, if it may hold weights, whose last is no axis."""
        return Space({})

    def _is_by_likelihood(self) -> bool:
        """Whether the settings make the estimates a likelihood's peak."""
        return True

    def _labelled_estimates(self) -> pd.Series:
        return pd.Series(self._surface().estimates, dtype=float).rename_axis("parameter")

    def _surface_for(self, label: Hashable) -> tuple[LikelihoodSurface, str]:
        """A peak of which this estimate is an axis, and the name of that axis."""
        surface, others = self._surface(), self._space_of_estimates().last_weights.get(str(label))
        return surface.with_last_weight(str(label), others) if others else surface, str(label)

    def _estimate_labels(self) -> pd.Index:
        """Those of the estimates, and of the weights that follow from them."""
        if (space := self._space_of_estimates()).last_weights:
            return pd.Index(space.labels, name="parameter")
        return self._labelled_estimates().index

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
        labels, covariance = self._estimate_labels(), self._covariance()
        if len(labels) > len(covariance):
            covariance = self._space_of_estimates().covariance(covariance)
        return pd.DataFrame(covariance, labels, labels)

    @np.errstate(all="ignore")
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
        labels = self._estimate_labels()
        if name not in list(labels):
            choices = listing(map(repr, labels), 20)
            raise ValueError(f"{name!r} is no estimated parameter. Choose from: {choices}.")
        surface, axis = self._surface_for(name)
        grid = surface.span(axis) if values is None else as_points(values, "values").ravel()
        if not all(value in (domain := surface.problem.axes[axis].domain) for value in grid):
            raise ValueError(f"The `values` of {name!r} must lie in {domain}.")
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
        labels = self._estimate_labels()
        with gathering(), np.errstate(all="ignore"):
            limits = [
                surface.limits(axis, level) for surface, axis in map(self._surface_for, labels)
            ]
            table = pd.DataFrame(limits, labels, ["low", "high"], dtype=float)
            report(_unbounded(table))
        return table

    def interval_of(self, function: Callable[[Any], float], level: float = 0.95) -> pd.Series:
        """The interval of any number that follows from the estimates.

        The limits are quantiles of that number over a thousand sets of parameters, which
        are weighted by the likelihood as they are for design levels. The error of a yearly rate of
        floods, or of a share of dry years, is included.

        Parameters
        ----------
        function : callable
            Takes a copy of the model at other parameters, and returns a number. It may ask for
            ``return_level``, but not for ``design_level``, which allows for the error already.
        %(level)s

        Returns
        -------
        pandas.Series
            ``estimate``, which is the function of the model itself, and ``low`` and ``high``.

        Examples
        --------
        >>> from tailmodels import GEVMargin
        >>> fit = GEVMargin().fit(GEVMargin(100, 30, 0.1).sample(80, random_state=0))
        >>> growth = fit.interval_of(lambda margin: margin.ppf(0.99) / margin.ppf(0.5))
        >>> bool(growth["low"] < growth["estimate"] < growth["high"])
        True
        """
        check_probability("level", level)
        if not callable(function):
            raise ValueError(f"`function` must take a model and give a number, not {function!r}.")
        self._require_likelihood_fit()

        def at(fit: LikelihoodFit, sets: Posterior, i: int) -> float:
            other = detached(fit)
            other._move_to({name: v[i] for name, v in sets.values.items()}, sets.uniforms[i])
            return _one_number(function(other))

        with gathering(), np.errstate(all="ignore"):
            estimate = _one_number(function(self))
            fits = self._plausible_fits()
            pool = [(fit, fit._weighted_sets().thinned(_COPIES // len(fits))) for fit in fits]
            weights = np.concatenate([sets.weights for _, sets in pool]) / len(fits)
            copies = [(fit, sets, i) for fit, sets in pool for i in range(len(sets.weights))]
            # What is doubtful about parameters that nobody chose is no news to the user.
            with at_known_parameters():
                values = np.array([gathered(at, *copy)[0] for copy in copies])
            if (known := ~np.isnan(values)).sum() == 0 or np.isnan(estimate):
                raise ValueError("`function` gives NaN for this model. It must give a number.")
            report(*(sets.caveats() for _, sets in pool), _undefined(float(weights[~known].sum())))
        tails = [(1 - level) / 2, (1 + level) / 2]
        limits = np.quantile(values[known], tails, weights=weights[known], method="inverted_cdf")
        low, high = np.minimum(limits[0], estimate), np.maximum(limits[1], estimate)
        return pd.Series({"estimate": estimate, "low": low, "high": high})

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


def _one_number(result: Any) -> float:
    array = np.asarray(result)
    if array.size != 1 or array.dtype.kind not in "fiub":
        found = f"{array.size} values" if array.size != 1 else repr(result)
        raise ValueError(f"`function` must give one number, not {found}. Ask for each in turn.")
    return float(array.item())


def _undefined(share: float) -> Caveats:
    if share > 1e-3:
        yield warning(
            f"`function` gives NaN at {share:.1%} of the parameters that the data allow, and the "
            "interval leaves those out. If that is 0/0 beyond the end of a distribution, give the "
            "case a value in `function`.",
            "formula",
        )


def _unbounded(limits: pd.DataFrame) -> Caveats:
    if len(names := limits.index[np.isinf(limits).any(axis=1)]):
        yield warning(
            f"The data do not bound {listing(map(repr, names))}. Fix it, or try a simpler family.",
            "convergence",
        )
