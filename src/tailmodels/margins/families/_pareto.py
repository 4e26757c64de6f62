"""The Pareto distribution of the second kind."""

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
class ParetoMargin(Margin):
    """Lomax's law, 1 - (1 + x / scale)^-alpha for x >= 0. Its tail index is 1 / ``alpha``.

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
    Lomax (1954).

    Examples
    --------
    >>> ParetoMargin(2, 1).sf(1)
    0.25
    """

    alpha: float | None = parameter(0, np.inf, closed="neither", search=(1e-3, 1e3))
    scale: float | None = parameter(0, np.inf, closed="neither")

    traits = Traits(broadcasts=True)
    _describes_maxima: ClassVar[bool] = False

    @everywhere
    def _cdf(self, x: Floats, alpha: Value, scale: Value) -> Floats:
        return -np.expm1(-alpha * np.log1p(np.maximum(x, 0) / scale))

    def _sf(self, x: Floats, alpha: Value, scale: Value) -> Floats:
        return (1 + np.maximum(x, 0) / scale) ** -alpha

    def _logpdf(self, x: Floats, alpha: Value, scale: Value) -> Floats:
        return np.where(x >= 0, np.log(alpha / scale) - (alpha + 1) * np.log1p(x / scale), -np.inf)

    def _ppf(self, q: Floats, alpha: Value, scale: Value) -> Floats:
        return scale * np.expm1(-np.log1p(-q) / alpha)

    def _isf(self, q: Floats, alpha: Value, scale: Value) -> Floats:
        return scale * np.expm1(-np.log(q) / alpha)

    def _default_log_prior(self, alpha: Value, scale: Value) -> Value:
        # The GPD's prior on its shape, 1 / alpha, as a density of log(alpha).
        return -0.5 * ((1 / alpha - 0.1) / 0.5) ** 2 - np.log(alpha)

    def _prior_text(self) -> str:
        weak = "1 / alpha normal with mean 0.1 and sd 0.5, a weak default"
        return weak if self.alpha is None else super()._prior_text()

    def _usable(self, table: Table) -> Table:
        return table if table.values.min() == 0 else require_positive(table, type(self).__name__)

    def _search(self, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
        typical = np.median(x) or x.mean()
        starts = [{"alpha": a, "scale": typical / (2 ** (1 / a) - 1)} for a in (1.0, 3.0, 10.0)]
        return self._axes(scale=(typical, 0.0)), starts
