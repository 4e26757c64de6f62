"""The prior on a margin's shape: its setting, its automatic choice, and its words."""

import numpy as np
from scipy import special

from tailmodels.core._errors import DataError
from tailmodels.core._settings import is_number
from tailmodels.core._types import Value
from tailmodels.margins._distributions import Distributions
from tailmodels.margins._variables import VARIABLES
from tailmodels.numerics._axes import Axis

#: The levels that tell how heavy a tail is, by the ratio of the two steps between them.
_CHANCES = np.array([0.5, 0.1, 0.01])
_SHAPES = np.linspace(-2, 2, 400)
_GEV_STEPS = np.diff((-np.log1p(-_CHANCES)) ** -_SHAPES[:, None])


def check_prior(prior: tuple[float, float] | str, method: str, methods: tuple[str, ...]) -> None:
    """Refuse a ``shape_prior`` that is malformed, or whose method is none of ``methods``."""
    if isinstance(prior, str) and prior in ("auto", *VARIABLES):
        methods = ("ml",)
    elif not (np.shape(prior) == (2,) and all(map(is_number, prior)) and prior[1] > 0):  # type: ignore[operator]
        names = ", ".join(f'"{name}"' for name in VARIABLES)
        raise ValueError(
            f'`shape_prior` must be (mean, sd) with sd > 0, {names} or "auto", not {prior!r}.'
        )
    if method not in methods:
        raise ValueError('`shape_prior` penalises the likelihood, so it needs method="ml".')


def log_normal(value: Value, prior: tuple[Value, Value] | None) -> Value:
    """The log density of a normal prior, less its constant."""
    return 0.0 if prior is None or value is None else -0.5 * ((value - prior[0]) / prior[1]) ** 2


def matching_prior(
    estimate: Distributions, shape: str, axis: Axis, of_gev: tuple[float, float]
) -> tuple[float, float]:
    """The prior under which a family's tail is as heavy as the GEV's under the prior ``of_gev``.

    So it does not matter what the parameter ``shape`` means, or which sign it has. The others stay
    as in ``estimate``, the fit without a prior.
    """
    mean, sd = of_gev
    least, most = np.clip(axis.limits(), -6, 6)
    values = axis.value(np.linspace(least, most, 1200))
    steps = np.diff(estimate.at(**{shape: values[:, None]}).isf(_CHANCES))
    shapes = np.interp(steps[:, 1] / steps[:, 0], _GEV_STEPS[:, 1] / _GEV_STEPS[:, 0], _SHAPES)
    rises, middles = np.diff(special.ndtr((shapes - mean) / sd)), (values[1:] + values[:-1]) / 2
    # Far out a formula may turn back or lose its digits, so keep to the stretch by the estimate.
    near = np.argmin(np.where(abs(rises) > 1e-4, abs(middles - estimate.params[shape]), np.inf))
    stretches = np.cumsum(~(rises * rises[near] >= 0))
    weights = np.where(stretches == stretches[near], np.fmax(rises * np.sign(rises[near]), 0), 0)
    if weights.sum() < 0.02:
        raise DataError(
            f"No `{shape}` gives {estimate.name} a tail like that of annual maxima, "
            "so a `shape_prior` by name does not apply. Give (mean, sd), or use GEVMargin."
        )
    centre = np.average(middles, weights=weights)
    return centre, np.sqrt(np.average((middles - centre) ** 2, weights=weights))


def normal_prior_text(shape: str, prior: tuple[Value, Value], setting: object) -> str:
    """A normal prior in words, with where it came from under this ``shape_prior``."""
    return f"{shape} normal with mean {prior[0]:.3g} and sd {prior[1]:.3g}, {source_of(setting)}"


def source_of(setting: object) -> str:
    """Where the prior of this ``shape_prior`` comes from, in words."""
    if not isinstance(setting, str):
        return "a weak default" if setting is None else "as given"
    return "chosen automatically" if setting == "auto" else f"the prior for {setting}"
