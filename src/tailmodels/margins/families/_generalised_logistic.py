"""The generalised logistic distribution."""

import attrs
import numpy as np
from scipy import special

from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.margins._distributions import everywhere
from tailmodels.margins._fitting import l_moments
from tailmodels.margins._variables import Variable
from tailmodels.margins.families._shaped import ShapedMargin, expanded, reduced
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._logspace import nonzero


@attrs.define
class GeneralisedLogisticMargin(ShapedMargin):
    """1 / (1 + (1 + shape z)^(-1 / shape)) with z = (x - loc) / scale; logistic at shape 0.

    It is the standard law of annual floods in the United Kingdom.

    Parameters
    ----------
    loc : float, optional
        The median.
    %(margin_scale)s
    shape : float, optional
        Positive for a heavy tail, as in ``GEVMargin``. It is minus Hosking's k.
    %(margin_method)s
    %(shape_prior)s
    %(censor_below)s
    %(zeros)s

    Attributes
    ----------
    loc_, scale_, shape_ : float
        The fitted parameters. ``Margin`` lists the other results.

    References
    ----------
    Hosking and Wallis (1997).

    Examples
    --------
    >>> round(GeneralisedLogisticMargin(100, 20, 0.5).return_level(101))
    460
    """

    loc: float | None = parameter()
    scale: float | None = parameter(0, np.inf, closed="neither")
    shape: float | None = parameter(search=(-1, 1))  # beyond that the likelihood has no maximum

    traits = Traits(broadcasts=True)

    @everywhere
    def _cdf(self, x: Floats, loc: Value, scale: Value, shape: Value) -> Floats:
        return special.expit(reduced((x - loc) / scale, shape))

    def _sf(self, x: Floats, loc: Value, scale: Value, shape: Value) -> Floats:
        return special.expit(-reduced((x - loc) / scale, shape))

    def _logpdf(self, x: Floats, loc: Value, scale: Value, shape: Value) -> Floats:
        y = reduced((x - loc) / scale, shape)
        logistic = -abs(y) - 2 * np.log1p(np.exp(-abs(y)))
        return np.where(np.isfinite(y), logistic - shape * y - np.log(scale), -np.inf)

    def _ppf(self, q: Floats, loc: Value, scale: Value, shape: Value) -> Floats:
        return loc + scale * expanded(special.logit(q), shape)

    def _isf(self, q: Floats, loc: Value, scale: Value, shape: Value) -> Floats:
        return loc + scale * expanded(-special.logit(q), shape)

    def _from_moments(self, x: Floats) -> dict[str, Value] | None:
        if self.loc is not None or self.scale is not None or abs(self.shape or 0) >= 1:
            return None
        mean, spread, third = l_moments(x)
        shape = third / spread if self.shape is None else self.shape
        lean = np.where(
            abs(shape) < 1e-5, np.pi**2 * shape / 6, (1 - np.sinc(shape)) / nonzero(shape)
        )
        values = {"loc": mean - spread * lean, "scale": spread * np.sinc(shape), "shape": shape}
        return {name: values[name] for name in self.free_params}

    def _prior_for(self, variable: Variable, x: Floats) -> tuple[Value, Value]:
        mean, sd = variable.maxima
        return 0.17 + 0.65 * mean, 0.65 * sd  # this shape is the L-skewness of such a GEV

    def _search(self, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
        low, middle, high = x[[len(x) // 4, len(x) // 2, -1 - len(x) // 4]]
        spread = high - low or np.std(x)
        starts = [{"loc": middle, "scale": spread / 2.2, "shape": s} for s in (-0.2, 0.0, 0.2, 0.5)]
        # This one has every value in its support, whichever parameters are fixed.
        wide = np.ptp([x[0], x[-1], self.loc or middle]) * (1 + abs(self.shape or 0))
        starts.append({"loc": middle, "scale": wide, "shape": 0.0})
        return self._axes(loc=(spread, middle), scale=(spread, 0.0)), starts
