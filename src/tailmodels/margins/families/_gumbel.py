"""The Gumbel distribution."""

from typing import ClassVar

import attrs
import numpy as np

from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.margins._base import Margin
from tailmodels.margins._distributions import everywhere
from tailmodels.margins._fitting import l_moments
from tailmodels.numerics._axes import Axis


@attrs.define
class GumbelMargin(Margin):
    """exp(-exp(-(x - loc) / scale)): the GEV with shape 0.

    Parameters
    ----------
    loc : float, optional
        The mode.
    %(margin_scale)s
    %(margin_method)s
    %(no_shape_prior)s
    %(censor_below)s
    %(zeros)s

    Attributes
    ----------
    loc_, scale_ : float
        The fitted parameters. ``Margin`` lists the other results.

    References
    ----------
    Gumbel (1958).

    Examples
    --------
    >>> round(GumbelMargin(0, 1).return_level(100), 2)
    4.6
    """

    loc: float | None = parameter()
    scale: float | None = parameter(0, np.inf, closed="neither")

    traits = Traits(broadcasts=True)
    _has_one_peak: ClassVar[bool] = True

    @everywhere
    def _cdf(self, x: Floats, loc: Value, scale: Value) -> Floats:
        return np.exp(-np.exp((loc - x) / scale))

    def _sf(self, x: Floats, loc: Value, scale: Value) -> Floats:
        return -np.expm1(-np.exp((loc - x) / scale))

    def _logpdf(self, x: Floats, loc: Value, scale: Value) -> Floats:
        z = (loc - x) / scale
        return np.where(z < np.inf, z - np.exp(z) - np.log(scale), -np.inf)

    def _ppf(self, q: Floats, loc: Value, scale: Value) -> Floats:
        return loc - scale * np.log(-np.log(q))

    def _isf(self, q: Floats, loc: Value, scale: Value) -> Floats:
        return loc - scale * np.log(-np.log1p(-q))

    def _from_moments(self, x: Floats) -> dict[str, Value] | None:
        return None if self.fixed_params else _moment_estimates(x)

    def _search(self, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
        start = _moment_estimates(x)
        units = {"loc": (start["scale"], start["loc"]), "scale": (start["scale"], 0.0)}
        return self._axes(**units), [start, start | {"scale": x[-1] - x[0]}]


def _moment_estimates(x: Floats) -> dict[str, Value]:
    mean, spread = l_moments(x, 2)
    return {"loc": mean - np.euler_gamma * spread / np.log(2), "scale": spread / np.log(2)}
