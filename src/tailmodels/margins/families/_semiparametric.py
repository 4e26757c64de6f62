"""An empirical body with a parametric tail."""

import functools
from typing import Any, ClassVar, Self

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveats, gathered, gathering, warning
from tailmodels.core._component import detached, on_demand
from tailmodels.core._errors import DataError
from tailmodels.core._settings import checked
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats
from tailmodels.inference._curves import LevelResult
from tailmodels.inference._distributions import Tail, WeightedDistributions
from tailmodels.margins._base import Margin
from tailmodels.margins._distributions import everywhere
from tailmodels.margins._threshold_table import threshold_row, threshold_table
from tailmodels.margins._thresholds import check_quantile, choose_threshold, threshold_facts
from tailmodels.margins.families._empirical import EVEN, EmpiricalMargin
from tailmodels.margins.families._gpd import GPDMargin


@attrs.define
class SemiParametricMargin(EmpiricalMargin):
    """The empirical distribution up to a threshold, and a GPD above it (Coles and Tawn 1991).

    Parameters
    ----------
    quantile : float or "auto"
        The level of the threshold. ``"auto"`` chooses where the values begin to follow a GPD.
        Design levels and intervals then include the error of that choice.
    tail : Margin, optional
        The margin of the excesses. By default a GPD with the two settings below.
    method : {"ml", "lmoments"}
        How that GPD is fitted.
    shape_prior : (float, float) or str, optional
        The mean and standard deviation of a normal prior on its shape.
    censor_below : None
        Refused here, since the lower values do not affect the tail.
    zeros : {"auto", "values"}
        Zeros have their observed share in any case.

    Attributes
    ----------
    threshold_ : float
        Where the tail begins.
    thresholds_ : numpy.ndarray
        Only with ``quantile="auto"``: five equally plausible thresholds.
    tail_ : Margin
        The fitted margin of the excesses.
    values_, probabilities_ : numpy.ndarray
        The distinct observations, and the empirical cdf at each.

    References
    ----------
    Coles and Tawn (1991).

    Examples
    --------
    >>> data = np.random.default_rng(0).exponential(size=1000)
    >>> SemiParametricMargin().fit(data).isf(1e-5) > float(data.max())
    True
    """

    quantile: float | str = attrs.field(default=0.9, validator=checked(check_quantile))
    tail: Margin | None = None

    _describes_maxima: ClassVar[bool] = False

    def summary(self, periods: Data = None, *, details: bool = False) -> Summary:
        """The threshold, the parameters of the tail, and the levels.

        Parameters
        ----------
        %(summary_periods)s
        %(details)s

        Returns
        -------
        Summary
            As for any margin.
        """
        whole = super().summary(periods, details=details)
        parameters = {"Parameters": self.tail_.summary().to_frame()}
        return attrs.evolve(whole, tables=whole.tables | parameters)

    def threshold_table(self, thresholds: Data = None, period: float = 100) -> pd.DataFrame:
        """This margin at other thresholds: its estimates, a level, and a test of the tail's fit.

        Parameters
        ----------
        %(threshold_table)s

        %(threshold_table_returns)s
        """
        self.require_fit()
        row_at = functools.partial(self._threshold_row, period)
        with gathering(), np.errstate(all="ignore"):
            return threshold_table(row_at, thresholds, self._x, self.threshold_)

    def _has_shape(self) -> bool:
        if self.tail is not None:
            raise ValueError("Give `shape_prior` to the margin in `tail`.")
        return True

    def _prior_text(self) -> str:
        return self.tail_._prior_text()

    def _weighted_distributions(self, tail: Tail) -> WeightedDistributions:
        if tail == "lower":
            return super()._weighted_distributions(tail)
        if "thresholds_" in vars(self):
            fits = self._alternatives_
            return WeightedDistributions.pooled([fit._weighted_distributions(tail) for fit in fits])
        excess = self.tail_._weighted_distributions(tail)
        weights, uniforms = np.full(len(EVEN), 1 / len(EVEN)), EVEN
        if self.tail_.free_params:
            weights, uniforms = excess.weights, self.tail_._posterior_.uniforms[:, 0]
        scores = special.ndtri(uniforms)[:, None]
        share, distributions = self._shifted(self._tail_share, scores), self._distributions()

        def isf(q: Floats) -> Floats:
            above = self.threshold_ + excess.isf(np.minimum(q / share, 1))
            return np.where(q < share, above, distributions.isf(self._shifted(q, -scores)))

        def sf(x: Floats) -> Floats:
            above = share * excess.sf(x - self.threshold_)
            return np.where(x > self.threshold_, above, self._shifted(distributions.sf(x), scores))

        return WeightedDistributions(weights, isf, sf)

    def _best_is_design(self, tail: Tail) -> bool:
        return tail == "lower"

    def _limit_caveats(self, chances: Floats, level: float, tail: Tail) -> Caveats:
        return super()._limit_caveats(chances, level, tail) if tail == "lower" else ()

    def _reach_caveats(self, chances: Floats, tail: Tail) -> Caveats:
        return super()._reach_caveats(chances, tail) if tail == "lower" else ()

    def _level_caveats(self, result: LevelResult) -> Caveats:
        yield from super()._level_caveats(result)
        if result.query.needs_error and self.tail_.free_params:
            yield from self.tail_._posterior_.caveats()

    def _learned_caveats(self) -> Caveats:
        if self.tail_.n_ < 20:
            text = f"The tail rests on only {self.tail_.n_} values. Consider a lower `quantile`."
            yield warning(text, "small_sample")
        yield from self.tail_._estimate_caveats()

    def _learn(self, x: Floats) -> None:
        super()._learn(x)
        if isinstance(self.quantile, str):
            threshold, self.thresholds_ = choose_threshold(x)
        else:
            threshold = float(np.quantile(x, self.quantile))
        self._fit_tail(x, threshold)

    def _at_threshold(self, threshold: float) -> Self:
        """This margin with its tail fitted above another threshold."""
        other = detached(self)
        vars(other).pop("thresholds_", None)
        other._fit_tail(self._x, threshold)
        return other

    @on_demand
    def _alternatives_(self) -> list[Self]:
        return [gathered(self._at_threshold, u)[0] for u in self.thresholds_.tolist()]

    def _threshold_row(self, period: float, threshold: float) -> dict[str, Any]:
        fit = self._at_threshold(threshold)
        levels = fit.levels(period, design=False)
        return threshold_row(1 - fit.tail_.n_ / self.n_, fit.tail_, fit.tail_, levels)

    def _fit_tail(self, x: Floats, threshold: float) -> None:
        self.threshold_ = threshold
        excesses = x[x > self.threshold_] - self.threshold_
        if len(excesses) < 5:
            raise DataError(
                f"Only {len(excesses)} values exceed the threshold {self.threshold_:g}; at least 5 "
                "are needed. Lower `quantile`."
            )
        tail = self.tail or GPDMargin(method=self.method, shape_prior=self.shape_prior)
        self.tail_ = tail._for_units(self._unit())._fit(excesses, self._weight)
        self.shape_prior_ = self.tail_.shape_prior_
        self._tail_share = 1 - float(np.interp(self.threshold_, self.values_, self.probabilities_))

    def _longest_period(self) -> float:
        return np.inf

    def _facts(self) -> dict[str, Any]:
        own = {
            "Threshold": self.threshold_,
            **threshold_facts(vars(self).get("thresholds_")),
            "Values above it": self.tail_.n_,
        }
        return own | {name: fact for name, fact in self.tail_._facts().items() if name not in own}

    @everywhere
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
