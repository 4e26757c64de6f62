"""An empirical body with a parametric tail."""

from typing import Any

import attrs
import numpy as np

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_probability, checked
from tailmodels.core._summary import Summary
from tailmodels.core._types import Floats
from tailmodels.margins._base import Margin
from tailmodels.margins.families._empirical import EmpiricalMargin
from tailmodels.margins.families._gpd import GPDMargin


@attrs.define
class SemiParametricMargin(EmpiricalMargin):
    """The empirical distribution up to a threshold, and a GPD above it (Coles and Tawn 1991).

    Parameters
    ----------
    quantile
        The level of the threshold, which ``fit`` keeps as ``threshold_``.
    tail
        The margin of the excesses, fitted as ``tail_``. By default a GPD, fitted by ``method``.

    Examples
    --------
    >>> data = np.random.default_rng(0).exponential(size=1000)
    >>> SemiParametricMargin().fit(data).isf(1e-5) > float(data.max())
    True
    """

    quantile: float = attrs.field(default=0.9, validator=checked(check_probability))
    tail: Margin | None = None

    def summary(self) -> Summary:
        """The threshold, and the parameters of the tail."""
        return attrs.evolve(super().summary(), tables=self.tail_.summary().tables)

    def _learn(self, x: Floats) -> None:
        super()._learn(x)
        self.threshold_ = float(np.quantile(x, self.quantile))
        excesses = x[x > self.threshold_] - self.threshold_
        if len(excesses) < 5:
            raise DataError(
                f"Only {len(excesses)} values exceed the threshold {self.threshold_:g}; at least 5 "
                "are needed. Lower `quantile`."
            )
        if len(excesses) < 20:
            caveat(f"The tail rests on only {len(excesses)} values. Consider a lower `quantile`.")
        self.tail_ = (self.tail or GPDMargin(method=self.method)).clone().fit(excesses)
        self._tail_share = 1 - float(np.interp(self.threshold_, self.values_, self.probabilities_))

    def _longest_period(self) -> float:
        return np.inf

    def _facts(self) -> dict[str, Any]:
        return {
            "Threshold": self.threshold_,
            "Values above it": self.tail_.n_,
        } | self.tail_._facts()

    def _cdf(self, x: Floats) -> Floats:
        return np.where(x > self.threshold_, 1 - self._sf(x), super()._cdf(x))

    def _sf(self, x: Floats) -> Floats:
        tail = self._tail_share * self.tail_.sf(x - self.threshold_)
        return np.where(x > self.threshold_, tail, 1 - super()._cdf(x))

    def _logpdf(self, x: Floats) -> Floats:
        tail = np.log(self._tail_share) + self.tail_.logpdf(x - self.threshold_)
        return np.where(x > self.threshold_, tail, super()._logpdf(x))

    def _ppf(self, q: Floats) -> Floats:
        return self._isf(1 - q)

    def _isf(self, q: Floats) -> Floats:
        tail = self.threshold_ + self.tail_.isf(np.minimum(q / self._tail_share, 1))
        return np.where(q < self._tail_share, tail, super()._ppf(1 - q))
