"""What the GEV and GPD share: a shape that passes smoothly through 0, and its prior."""

from typing import Any, Self

import attrs
import numpy as np

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._likelihood import Optimum
from tailmodels.core._settings import is_number
from tailmodels.core._types import Floats, Value
from tailmodels.margins._base import Margin
from tailmodels.margins._fitting import likelihood, plain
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

    shape_prior: tuple[float, float] | None = attrs.field(default=None, kw_only=True)

    def _check_settings(self) -> None:
        super()._check_settings()
        prior = self.shape_prior
        if prior is None:
            return
        if not (np.shape(prior) == (2,) and all(map(is_number, prior)) and prior[1] > 0):
            raise ValueError(f"`shape_prior` must be (mean, sd) with sd > 0, not {prior!r}.")
        if self.method != "ml":
            raise ValueError('`shape_prior` penalises the likelihood, so it needs method="ml".')

    def _log_prior(self, shape: Value, **others: Value) -> Value:
        if self.shape_prior is None:
            return 0.0
        return -0.5 * ((shape - self.shape_prior[0]) / self.shape_prior[1]) ** 2

    def _for_dependent_data(self, design_effect: float) -> Self:
        # Repeated values inflate the likelihood, so the prior must grow to keep its weight.
        if self.shape_prior is None:
            return self.clone()
        mean, sd = self.shape_prior
        return self.clone(shape_prior=(mean, float(sd / np.sqrt(design_effect))))

    def _at_lowest_shape(self, x: Floats) -> dict[str, Value]:
        """The best fit with shape -1, whose support ends at the largest value."""
        raise NotImplementedError

    def _estimate(self, x: Floats) -> Optimum:
        optimum = super()._estimate(x)
        if self.method != "ml" or self.fixed_params or optimum.values["shape"] > 0:
            return optimum
        # A small sample can have a local maximum, and a higher value on the edge.
        edge, loglik = self._at_lowest_shape(x), likelihood(self, x, {}).function
        if loglik(**edge) > loglik(**optimum.values):
            return Optimum(plain(edge), on_edge=tuple(edge), cut_short=("shape",))
        return optimum

    def _diagnose(self, x: Floats) -> None:
        super()._diagnose(x)
        shape = self.params["shape"] if "shape" in self.free_params else 0.0
        if shape > 0.5:
            caveat(
                f"The fitted shape, {shape:.2f}, means a tail so heavy that the variance is "
                "infinite, and long return levels are unstable. Consider `shape_prior`.",
                AssumptionWarning,
            )
        elif shape < -0.5:
            caveat(
                f"The fitted shape, {shape:.2f}, puts an upper limit close to the largest value, "
                "and standard errors do not hold below -0.5. Consider `shape_prior`.",
                AssumptionWarning,
            )

    def _facts(self) -> dict[str, Any]:
        facts = {"Sign of the shape": "positive for a heavy tail, negative for a bounded one"}
        if self.shape_prior is not None:
            facts["Shape prior"] = "normal, mean {:.3g}, sd {:.3g}".format(*self.shape_prior)
        return facts
