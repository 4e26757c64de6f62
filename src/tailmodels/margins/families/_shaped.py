"""What the GEV, GPD and generalised logistic share: a shape that passes smoothly through 0."""

from typing import Any, ClassVar

import attrs
import numpy as np

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Optimum
from tailmodels.margins._base import Margin
from tailmodels.margins._fitting import plain
from tailmodels.margins._observations import Observations
from tailmodels.numerics._logspace import nonzero

#: Below -1 the likelihood has no maximum (Smith 1985).
SHAPE_SEARCH = (-1.0, 5.0)


def reduced(z: Floats, shape: Value) -> Floats:
    """log(1 + shape z) / shape, which is infinite outside the support."""
    shape = nonzero(shape)
    return np.log1p(np.maximum(shape * z, -1.0)) / shape


def expanded(y: Floats, shape: Value) -> Floats:
    """The inverse of ``reduced``."""
    shape = nonzero(shape)
    return np.expm1(shape * y) / shape


@attrs.define
class ShapedMargin(Margin):
    """A margin with a parameter ``shape``, positive for a heavy tail."""

    _default_shape_prior: ClassVar[tuple[float, float] | None] = (0.1, 0.5)
    _has_one_peak: ClassVar[bool] = True

    def _at_lowest_shape(self, x: Floats) -> dict[str, Value] | None:
        """The best fit with shape -1, whose support ends at the largest value, if it is known."""
        return None

    def _estimate(self, x: Floats) -> Optimum:
        return self._or_edge(x, super()._estimate(x))

    def _or_edge(self, x: Floats, optimum: Optimum) -> Optimum:
        far_from_edge = -0.2 if len(x) > 50 else 0.0
        if (
            optimum.values.get("shape", 1) > far_from_edge
            or self.method != "ml"
            or self.fixed_params
        ):
            return optimum
        # A small sample can have a local maximum, and a higher value on the edge.
        edge, loglik = (
            self._at_lowest_shape(x),
            self._free_family().likelihood(Observations(x), {}).height,
        )
        if edge and loglik(**edge) > loglik(**optimum.values):
            return Optimum(plain(edge), on_edge=tuple(edge), cut_short=("shape",))
        return optimum

    def _check_estimates(self, /, shape: Value, **others: Value) -> None:
        if "shape" not in self.free_params:
            return
        cure = "Use `design_level`" if self.shape_prior else "Consider `shape_prior`"
        if shape > 0.5:
            caveat(
                f"The fitted shape, {shape:.2f}, means a tail so heavy that the variance is "
                f"infinite, and long return levels are unstable. {cure}.",
                AssumptionWarning,
                kind="assumption",
            )
        elif shape < -0.5:
            caveat(
                f"The fitted shape, {shape:.2f}, puts an upper limit close to the largest value, "
                f"and standard errors do not hold below -0.5. {cure}.",
                AssumptionWarning,
                kind="assumption",
            )

    def _facts(self) -> dict[str, Any]:
        sign = {"Sign of the shape": "positive for a heavy tail, negative for a bounded one"}
        return sign | super()._facts()
