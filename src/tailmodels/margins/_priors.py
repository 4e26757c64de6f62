"""The prior on a margin's shape: its setting, its automatic choice, and its words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from tailmodels.core._errors import DataError
from tailmodels.core._settings import is_number
from tailmodels.core._types import Floats, Value
from tailmodels.margins._auto_prior import auto_shape_prior
from tailmodels.margins._fitting import most_likely
from tailmodels.margins._observations import Observations

if TYPE_CHECKING:
    from tailmodels.margins._base import Margin

#: The levels that tell how heavy a tail is, by the ratio of the two steps between them.
_CHANCES = np.array([0.5, 0.1, 0.01])
_SHAPES = np.linspace(-2, 2, 400)
_GEV_STEPS = np.diff((-np.log1p(-_CHANCES)) ** -_SHAPES[:, None])


def check_prior(margin: Margin) -> None:
    """Refuse a ``shape_prior`` that this margin cannot use."""
    prior, methods = margin.shape_prior, margin._censoring_methods
    if isinstance(prior, str) and prior == "auto":
        methods = ("ml",)
    elif not (np.shape(prior) == (2,) and all(map(is_number, prior)) and prior[1] > 0):  # type: ignore[arg-type, index]
        raise ValueError(f'`shape_prior` must be (mean, sd) with sd > 0, or "auto", not {prior!r}.')
    if margin.method not in methods:
        raise ValueError('`shape_prior` penalises the likelihood, so it needs method="ml".')
    if not margin._has_shape():
        raise ValueError(
            f"{type(margin).__name__} has no parameter `{margin._shape}` for `shape_prior`. "
            "In a family of your own, set `_shape` to that parameter's name."
        )


def log_normal(value: Value, prior: tuple[Value, Value] | None) -> Value:
    """The log density of a normal prior, less its constant."""
    return 0.0 if prior is None or value is None else -0.5 * ((value - prior[0]) / prior[1]) ** 2


def matching_prior(margin: Margin, x: Floats) -> tuple[float, float]:
    """The prior under which a family's tail is as heavy as the GEV's under the automatic one.

    So it does not matter what the family's shape means, or which sign it has.
    """
    if x.ndim > 1:
        return tuple(np.transpose([matching_prior(margin, row) for row in x]))
    plain, (mean, sd) = margin.clone(shape_prior=None), auto_shape_prior(x)
    observed = vars(margin).get("_observations") or Observations(x)
    direct = None if observed.n_censored else plain._from_moments(observed.exact)
    others = direct or most_likely(plain, observed).values
    axis = plain._search(observed.stand_ins())[0][plain._shape]
    least, most = np.clip(axis.limits(), -6, 6)
    values = axis.value(np.linspace(least, most, 1200))
    distributions = plain._distributions_at(
        plain.fixed_params | others | {plain._shape: values[:, None]}
    )
    steps = np.diff(distributions.isf(_CHANCES))
    shapes = np.interp(steps[:, 1] / steps[:, 0], _GEV_STEPS[:, 1] / _GEV_STEPS[:, 0], _SHAPES)
    rises, middles = np.diff(special.ndtr((shapes - mean) / sd)), (values[1:] + values[:-1]) / 2
    # Far out a formula may turn back or lose its digits, so keep to the stretch by the estimate.
    near = np.argmin(np.where(abs(rises) > 1e-4, abs(middles - others[plain._shape]), np.inf))
    stretches = np.cumsum(~(rises * rises[near] >= 0))
    weights = np.where(stretches == stretches[near], np.fmax(rises * np.sign(rises[near]), 0), 0)
    if weights.sum() < 0.02:
        raise DataError(
            f"No `{plain._shape}` gives {type(margin).__name__} a tail like that of annual maxima, "
            'so shape_prior="auto" does not apply. Give (mean, sd), or use GEVMargin.'
        )
    centre = np.average(middles, weights=weights)
    return centre, np.sqrt(np.average((middles - centre) ** 2, weights=weights))


def prior_text(margin: Margin) -> str:
    """The prior of design levels and intervals."""
    prior = margin._stated_prior() or margin._default_shape_prior
    if not margin.free_params:
        return "none, as no parameter is estimated"
    if margin.shape_prior is None and not margin._has_default_prior():
        return "fiducial, a weak default that is flat in a location and in the log of a scale"
    if prior is None or margin._shape not in margin.free_params:
        return "flat in a location and in the log of a positive parameter, a weak default"
    source = "chosen automatically" if isinstance(margin.shape_prior, str) else "as given"
    source = "a weak default" if margin.shape_prior is None else source
    return f"{margin._shape} normal with mean {prior[0]:.3g} and sd {prior[1]:.3g}, {source}"
