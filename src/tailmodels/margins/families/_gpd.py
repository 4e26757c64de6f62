"""The generalised Pareto distribution."""

from typing import Any, ClassVar

import attrs
import numpy as np

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import DataError
from tailmodels.core._parameters import parameter
from tailmodels.core._settings import check_number, checked
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.margins._distributions import everywhere
from tailmodels.margins._variables import Variable
from tailmodels.margins.families._shaped import SHAPE_SEARCH, ShapedMargin, expanded, reduced
from tailmodels.numerics._axes import Axis
from tailmodels.records._inputs import Table


@attrs.define
class GPDMargin(ShapedMargin):
    """The law of values above a threshold: 1 - (1 + shape (x - threshold) / scale)^(-1 / shape).

    Parameters
    ----------
    %(margin_scale)s
    shape : float, optional
        Positive for a heavy tail, negative for a bounded one.
    threshold : float
        The lower end, which is not estimated. Only the values above it are fitted.
    method : {"ml", "lmoments", "pwu", "pwb"}
        Maximum likelihood, or the unbiased or the biased probability-weighted moments.
        ``"pwu"`` equals ``"lmoments"``.
    %(shape_prior)s
    %(censor_below)s
    %(zeros)s

    Attributes
    ----------
    scale_, shape_ : float
        The fitted parameters. ``Margin`` lists the other results.

    References
    ----------
    Pickands (1975); Hosking and Wallis (1987).

    Examples
    --------
    >>> GPDMargin(scale=1, shape=1, threshold=10).sf(13)
    0.25
    """

    scale: float | None = parameter(0, np.inf, closed="neither")
    shape: float | None = parameter(search=SHAPE_SEARCH)
    threshold: float = attrs.field(default=0, validator=checked(check_number))

    traits = Traits(broadcasts=True)
    _methods: ClassVar[tuple[str, ...]] = ("ml", "lmoments", "pwu", "pwb")
    _describes_maxima: ClassVar[bool] = False

    def _reduced(self, x: Floats, scale: Value, shape: Value) -> Floats:
        return reduced(np.maximum(x - self.threshold, 0) / scale, shape)

    @everywhere
    def _cdf(self, x: Floats, scale: Value, shape: Value) -> Floats:
        return -np.expm1(-self._reduced(x, scale, shape))

    def _sf(self, x: Floats, scale: Value, shape: Value) -> Floats:
        return np.exp(-self._reduced(x, scale, shape))

    def _logpdf(self, x: Floats, scale: Value, shape: Value) -> Floats:
        y = self._reduced(x, scale, shape)
        return np.where(
            (y < np.inf) & (x >= self.threshold), -np.log(scale) - (1 + shape) * y, -np.inf
        )

    def _ppf(self, q: Floats, scale: Value, shape: Value) -> Floats:
        return self.threshold + scale * expanded(-np.log1p(-q), shape)

    def _isf(self, q: Floats, scale: Value, shape: Value) -> Floats:
        return self.threshold + scale * expanded(-np.log(q), shape)

    def _check_settings(self) -> None:
        super()._check_settings()
        if self.zeros == "share" and self.threshold != 0:
            raise ValueError('The threshold leaves out the zeros. Drop it, or zeros="share".')

    def _usable(self, table: Table) -> Table:
        kept = table.values[:, 0] > self.threshold
        below = int((~kept).sum())
        if not below:
            return table
        if self.threshold == 0 > table.values.min() or len(np.unique(table.values[kept])) < 4:
            raise DataError(
                f"{below} of the {table.n} values of {table.names[0]!r} lie at or below the "
                f"threshold {self.threshold:g}. Set `threshold`, or pass the excesses over it."
            )
        caveat(
            f"Dropped {below} of {table.n} values that lie at or below the threshold. This margin "
            "describes the others only; PeaksOverThreshold also allows for how rare those are.",
            kind="data",
        )
        return attrs.evolve(
            table,
            values=table.values[kept],
            index=table.index[kept],
            n_dropped=table.n_dropped + below,
        )

    def _from_moments(self, x: Floats) -> dict[str, Value] | None:
        excess, n = x - self.threshold, x.shape[-1]
        mean, rank = excess.mean(axis=-1), np.arange(1, n + 1)
        if self.shape is not None:
            return {"scale": mean * (1 - self.shape)} if self.shape < 1 else None
        if self.scale is not None:
            return {"shape": 1 - self.scale / mean}
        above = 1 - (rank - 0.35) / n if self.method == "pwb" else (n - rank) / (n - 1)
        shape = 2 - mean / (mean - 2 * excess @ above / n)
        return {"scale": mean * (1 - shape), "shape": shape}

    def _prior_for(self, variable: Variable, x: Floats) -> tuple[Value, Value]:
        return variable.excesses

    def _search(self, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
        typical = (x[len(x) // 2] - self.threshold) or x.mean() - self.threshold
        starts = [{"scale": typical / expanded(np.log(2), s), "shape": s} for s in (-0.3, 0.1, 0.7)]
        starts.append(
            {"scale": (x[-1] - self.threshold) * (1 + abs(self.shape or 0)), "shape": 0.0}
        )
        return self._axes(scale=(typical, 0.0)), starts

    def _at_lowest_shape(self, x: Floats) -> dict[str, Value]:
        return {"scale": (x[-1] - self.threshold) * (1 + 1e-9), "shape": -1.0}

    def _facts(self) -> dict[str, Any]:
        return {"Threshold": self.threshold} | super()._facts()
