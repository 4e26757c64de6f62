"""The Frechet distribution."""

from typing import ClassVar

import attrs
import numpy as np

from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.margins._base import Margin
from tailmodels.margins._distributions import everywhere
from tailmodels.margins._fitting import require_positive
from tailmodels.numerics._axes import Axis
from tailmodels.records._inputs import Table


@attrs.define
class FrechetMargin(Margin):
    """exp(-(x / scale)^-alpha) for x > 0. Its tail index is 1 / ``alpha``.

    Parameters
    ----------
    %(margin_alpha)s
    %(margin_scale)s
    %(margin_method)s
    %(no_shape_prior)s
    %(censor_below)s
    %(zeros)s

    Attributes
    ----------
    alpha_, scale_ : float
        The fitted parameters. ``Margin`` lists the other results.

    References
    ----------
    Fréchet (1927).

    Examples
    --------
    >>> round(FrechetMargin(1, 1).cdf(1), 4)
    0.3679
    """

    alpha: float | None = parameter(0, np.inf, closed="neither")
    scale: float | None = parameter(0, np.inf, closed="neither")

    traits = Traits(broadcasts=True)
    _is_positive: ClassVar[bool] = True

    @everywhere
    def _cdf(self, x: Floats, alpha: Value, scale: Value) -> Floats:
        return np.exp(-((np.maximum(x, 0) / scale) ** -alpha))

    def _sf(self, x: Floats, alpha: Value, scale: Value) -> Floats:
        return -np.expm1(-((np.maximum(x, 0) / scale) ** -alpha))

    def _logpdf(self, x: Floats, alpha: Value, scale: Value) -> Floats:
        z = -alpha * np.log(x / scale)
        return np.where(x > 0, np.log(alpha) - np.log(x) + z - np.exp(z), -np.inf)

    def _ppf(self, q: Floats, alpha: Value, scale: Value) -> Floats:
        return scale * abs(np.log(q)) ** (-1 / alpha)

    def _isf(self, q: Floats, alpha: Value, scale: Value) -> Floats:
        return scale * abs(np.log1p(-q)) ** (-1 / alpha)

    def _usable(self, table: Table) -> Table:
        return require_positive(table, type(self).__name__)

    def _search(self, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
        logs = np.log(x)  # which follow Gumbel's law
        spread = logs.std() * np.sqrt(6) / np.pi
        start = {"alpha": 1 / spread, "scale": np.exp(logs.mean() - np.euler_gamma * spread)}
        return self._axes(scale=(start["scale"], 0.0)), [start]
