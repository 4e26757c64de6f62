"""What the other packages ask of a margin, beyond its public methods."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from tailmodels.core._caveats import Caveat, gathered
from tailmodels.core._component import detached
from tailmodels.core._types import Data, Floats, Value
from tailmodels.inference._curves import FrequencyCurves
from tailmodels.inference._distributions import Tail, WeightedDistributions
from tailmodels.inference._likelihood import Likelihood, Optimum, Posterior
from tailmodels.inference._periods import ValuesPerYear
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins import _checks, _level_checks, _probability_plot
from tailmodels.margins._base import Margin
from tailmodels.margins._checks import (
    contradicts_largest,
)
from tailmodels.margins._distributions import Distributions
from tailmodels.margins._low_outliers import has_low_outliers
from tailmodels.margins._names import as_margin, suitable_margin
from tailmodels.margins._observations import Observations, log_chance
from tailmodels.margins._stored_prior import variable_by_l_cv
from tailmodels.margins._variables import variable_of
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain
from tailmodels.records._inputs import as_sample
from tailmodels.records._sampling import sampling_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "Distributions", "Observations", "as_margin", "contradicts_largest",
    "has_low_outliers", "log_chance",

    "suitable_margin",
]  # fmt: skip


def distributions(margin: Margin, /, **params: Value) -> Distributions:
    """The family at arrays of parameters, or of the entries of vectors.

    Those left out keep their fixed or fitted values.
    """
    given = margin._entries(params)
    complete = all(label in given for label in margin._space().domains)
    known = margin._entries(margin.fixed_params if complete else margin._values())
    return margin._distributions(known | given)


def for_units(margin: Margin, *units: str | None) -> Margin:
    """An unfitted copy whose "auto" prior names the variable, if these units leave no doubt."""
    return margin._for_units(*units)


def for_stack(margin: Margin, x: Floats) -> Margin:
    """An unfitted margin whose prior by name is that of each sorted row of ``x``, as columns."""
    if not isinstance(margin.shape_prior, str) or margin._shape not in margin.free_params:
        return margin
    other = margin.clone()
    with np.errstate(all="ignore"):
        if "_prior_by_l_cv" in vars(margin):  # part of a stored fit
            prior = np.transpose([other._prior_for(variable_by_l_cv(row), row) for row in x])
        else:
            prior = np.asarray(other._prior_for(variable_of(margin.shape_prior), x))
    mean, sd, _ = np.broadcast_arrays(*prior, x[..., 0])
    other.shape_prior_ = mean[..., None], sd[..., None]
    return other


def surface(margin: Margin) -> LikelihoodSurface:
    """A fitted margin's likelihood at its maximum, whichever method gave the estimates."""
    return margin._surface()


def problem(margin: Margin) -> Likelihood:
    """A fitted margin's likelihood, with its priors and its weight."""
    return margin._surface().problem


def posterior(margin: Margin) -> Posterior:
    """Weighted sets of parameters, from the priors and the tempered likelihood."""
    if not margin.free_params:
        return Posterior.certain()
    return margin._posterior_


def has_known_parameters(margin: Margin) -> bool:
    """Whether each parameter is known to be a location, a scale or a shape, as in a built-in."""
    return margin._is_trusted and margin._has_default_prior()


def has_default_prior(margin: Margin) -> bool:
    """Whether flat priors suit the family. Its likelihood may have ridges if they do not."""
    return margin._has_default_prior()


def laws(margin: Margin, tail: Tail = "upper") -> WeightedDistributions:
    """The weighted laws of one draw; for the lower tail, of its negative."""
    return margin._weighted_distributions(tail)


def prior_text(margin: Margin) -> str:
    """The prior of design levels and intervals, in words."""
    return margin._prior_text()


def estimate(margin: Margin, data: Data, *, weight: float = 1.0) -> Margin:
    """A fitted copy, unchecked, from values that are each worth ``weight`` independent ones."""
    if type(margin).fit is Margin.fit:
        return margin.clone()._fit(data, weight)
    fitted = margin.clone().fit(data)  # a family's own `fit` takes no weight, and runs its checks
    fitted._weight = weight
    if weight != 1 and fitted.shape_prior_ is not None:
        with np.errstate(all="ignore"):
            fitted._conclude(fitted._optimise())
    return fitted


def fit_part(margin: Margin, data: Data, *, weight: float = 1.0, largest: bool = False) -> Margin:
    """The same with its estimates checked, for a model that checks time and trends itself.

    With ``largest``, for independent data, it warns if it contradicts their largest values.
    """
    if type(margin).fit is not Margin.fit:
        return estimate(margin, data, weight=weight)
    return margin.clone()._fit(data, weight, ["largest"] * largest)


def fitted_at(margin: Margin, optimum: Optimum) -> Margin:
    """A copy of a fitted margin with other estimates. Their caveats are in its ``caveats_``."""
    other = detached(margin)
    with np.errstate(all="ignore"):
        other._conclude(optimum)
    other.caveats_ = estimate_caveats(other)
    return other


def reweighted(margin: Margin, weight: float) -> Margin:
    """A fitted margin with the same estimates, whose values are each worth ``weight``."""
    if weight != margin._weight:
        margin = detached(margin)
        margin._weight = weight
    return margin


def rate_caveats(margin: Margin) -> list[Caveat]:
    """How a margin counts years, unless its values are plainly one a year."""
    return margin._rate_caveats()


def values_per_year(margin: Margin) -> ValuesPerYear:
    """How many of a fitted margin's values make a year."""
    return margin._counted_per_year()


def values_per_year_of(values: Data) -> ValuesPerYear:
    """The same for any margin that would be fitted to all these values."""
    table, _ = gathered(as_sample, values, columns=(1, 1), min_rows=1, allow_constant=True)
    return _level_checks.values_per_year(sampling_of(table), table, table.n)


def low_level_caveats(margin: Margin, levels: Floats, tail: Tail) -> list[Caveat]:
    """Warnings of levels among censored values or zeros, for a model that rests on this margin."""
    return list(margin._low_level_caveats(levels, tail))


def reach_caveats(margin: Margin, chances: Floats, tail: Tail = "upper") -> list[Caveat]:
    """Warnings of chances too small for the margin to resolve."""
    return list(margin._reach_caveats(chances, tail))


def parameter_caveats(margin: Margin, /, **values: Value) -> list[Caveat]:
    """The family's warnings about estimates that are suspect in themselves."""
    return margin._parameter_caveats(distributions(margin, **values).params)


def estimate_caveats(margin: Margin) -> list[Caveat]:
    """The caveats of a fitted margin's estimates."""
    return margin._estimate_caveats()


def sample_caveats(margin: Margin, checks: Collection[str] = _checks.CHECKS) -> list[Caveat]:
    """Where the data disagree with a fitted margin."""
    return margin._sample_caveats(checks)


def refit_each(margin: Margin, stack: Floats) -> dict[str, Floats]:
    """The estimates from each row of a stack of samples like the one that was fitted."""
    return margin._refit_each(stack)


def probability_plot(
    ax: "Axes", margin: Margin, curve: FrequencyCurves, tail: Tail, periods: Data
) -> None:
    """Draw a frequency curve over the data of a margin."""
    levels = margin._level_curves(tail, curve)
    _probability_plot.probability_plot(ax, levels, margin._sample_to_plot(), periods)


def axes_for(margin: Margin, /, **units: tuple[Value, Value]) -> dict[str, Axis]:
    """The axes of the free parameters. ``units`` gives (unit, centre) where there is one."""
    return margin._axes(**units)


def search_space(
    margin: Margin, x: Floats | None = None
) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
    """The axes of the free parameters and starting points, for sorted data or the fitted ones."""
    with np.errstate(all="ignore"):
        return margin._search(observations(margin).stand_ins() if x is None else x)


def observations(margin: Margin) -> Observations:
    """The fitted data, censored values included."""
    margin.require_fit()
    return margin._observations


def fitted_sample(margin: Margin) -> Floats:
    """The exact values that were fitted, sorted."""
    return observations(margin).exact


def facts(margin: Margin) -> dict[str, Any]:
    """What a summary should say of the margin's settings."""
    return margin._facts()


def domains(margin: Margin) -> dict[str, Domain]:
    """The domain of each parameter."""
    return margin._domains()


def longest_period(margin: Margin) -> float:
    """The period, in draws, beyond which the margin does not extrapolate."""
    return margin._longest_period()


def log_density_at_level(margin: Margin, q: Floats) -> Floats:
    """The log density at quantiles, smooth enough to search for a mode."""
    return margin._log_density_at_level(q)
