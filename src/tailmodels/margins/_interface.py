"""What the other packages ask of a margin, beyond its public methods."""

import copy
from typing import Any

import numpy as np

from tailmodels.core._caveats import listening
from tailmodels.core._types import Data, Floats, Value
from tailmodels.inference._levels import Laws, Tail
from tailmodels.inference._likelihood import Optimum, Posterior
from tailmodels.margins._base import Margin
from tailmodels.margins._checks import contradicts_largest
from tailmodels.margins._fitting import refit_each
from tailmodels.margins._low_outliers import has_low_outliers
from tailmodels.margins._members import Members
from tailmodels.margins._names import as_margin, suitable_margin
from tailmodels.margins._observations import Observations, log_chance
from tailmodels.margins._uncertainty import weigh_parameters
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain

__all__ = [
    "Members", "Observations", "as_margin", "contradicts_largest", "has_low_outliers",
    "log_chance", "refit_each", "suitable_margin",
]  # fmt: skip


def members(margin: Margin, /, **params: Value) -> Members:
    """The family at arrays of parameters. Those left out keep their fixed or fitted values."""
    complete = all(name in params for name in margin.free_params)
    return margin._members_at((margin.fixed_params if complete else margin._values()) | params)


def posterior(margin: Margin, weight: float = 1.0) -> Posterior:
    """Weighted sets of parameters, from the prior and the likelihood to the power ``weight``."""
    if not margin.free_params:
        return Posterior.certain()
    margin.require_fit()
    if weight != 1:
        with np.errstate(all="ignore"):
            return weigh_parameters(margin, weight)
    margin._posterior_.report()
    return margin._posterior_


def laws(margin: Margin, tail: Tail = "upper") -> Laws:
    """The weighted laws of one draw; for the lower tail, of its negative."""
    return margin._weighted_laws(tail)


def drawn_margins(margin: Margin, count: int, rng: np.random.Generator) -> Laws:
    """``count`` equally likely versions of a margin, in random order."""
    every = laws(margin)
    picks = rng.choice(len(every.weights), count, p=every.weights)
    return Laws(
        np.full(count, 1 / count), lambda q: every.isf(q)[picks], lambda x: every.sf(x)[picks]
    )


def prior_text(margin: Margin) -> str:
    """The prior of design levels and intervals, in words."""
    return margin._prior_text()


def fit_part(margin: Margin, data: Data, *, largest: bool = False) -> Margin:
    """A fitted copy for use inside a model, which checks time and trends itself.

    With ``largest``, for independent data, it warns if it contradicts their largest values.
    """
    if type(margin).fit is not Margin.fit:
        return margin.clone().fit(data)
    return margin.clone()._fit(data, ("largest",) if largest else ())


def fitted_at(margin: Margin, optimum: Optimum) -> Margin:
    """A copy of a fitted margin with other estimates, and the caveats of those."""
    other = copy.copy(margin)
    for name in ("stderr_", "_posterior_"):
        vars(other).pop(name, None)
    with listening() as other.caveats_, np.errstate(all="ignore"):
        other._conclude(optimum)
    return other


def warn_of_parameters(margin: Margin, /, **values: Value) -> None:
    """Give the family's warnings about estimates that are suspect in themselves."""
    margin._check_estimates(**members(margin, **values).params)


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


def for_dependent_data(margin: Margin, design_effect: float) -> Margin:
    """An unfitted copy for data of which ``design_effect`` are worth one independent value."""
    return margin._for_dependent_data(design_effect)
