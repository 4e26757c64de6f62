"""The empirical distribution."""

from collections.abc import Sequence
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

from tailmodels.core._caveats import Caveat, Caveats, report, warning
from tailmodels.core._errors import DataError, NotFittedError
from tailmodels.core._settings import check_choice
from tailmodels.core._summary import Summary
from tailmodels.core._types import Bools, Floats, Value
from tailmodels.inference._curves import Columns, LevelQuery
from tailmodels.inference._distributions import Tail, WeightedDistributions
from tailmodels.margins._base import Margin
from tailmodels.margins._distributions import everywhere

EVEN = (np.arange(512) + 0.5) / 512


@attrs.define
class EmpiricalMargin(Margin):
    """Straight lines between the observations, the i-th smallest at probability i / (n + 1).

    It never leaves the range of the data. To extrapolate, use ``SemiParametricMargin``.

    Parameters
    ----------
    method : {"ml", "lmoments"}
        Without effect here.
    shape_prior, censor_below : None
        Refused here, since they need a likelihood.
    zeros : {"auto", "values"}
        Zeros have their observed share in any case.

    Attributes
    ----------
    values_, probabilities_ : numpy.ndarray
        The distinct observations, and the cdf at each.

    Examples
    --------
    >>> EmpiricalMargin().fit([10, 20, 40]).ppf(0.625)
    30.0
    """

    _may_be_constant: ClassVar[bool] = True

    def _check_settings(self) -> None:
        check_choice("zeros", self.zeros, ["auto", "values"])
        super()._check_settings()

    def _checked(self, query: LevelQuery, points: Floats) -> Columns:
        """NaN for the levels beyond the record, which would only repeat its end."""
        if query.asks_period:
            return super()._checked(query, points)
        within = self._reaches(query.chances_at(points), query.tail)
        found = {name: np.full(len(points), np.nan) for name in query.columns}
        if within.any():
            for name, levels in super()._checked(query, points[within]).items():
                found[name][within] = levels
        if not within.all():
            report([self._beyond_the_record(query.tail, "NaN")])
        return found

    def _reaches(self, chances: Floats, tail: Tail) -> Bools:
        return ~(chances * self._reach(tail) < 1 - 1e-9)

    def _reach_caveats(self, chances: Floats, tail: Tail) -> Caveats:
        if not self._reaches(chances, tail).all():
            end = "largest" if tail == "upper" else "smallest"
            yield self._beyond_the_record(tail, f"cut to the {end} one")

    def _beyond_the_record(self, tail: Tail, outcome: str) -> Caveat:
        return warning(
            f"{type(self).__name__} cannot go beyond its {self.n_} observations, so rarer levels "
            f"are {outcome}. Use {'SemiParametricMargin or ' * (tail == 'upper')}GEVMargin.",
            "extrapolation",
        )

    def _limit_caveats(self, chances: Floats, level: float, tail: Tail) -> Caveats:
        rarest = self._shifted(chances.min(), special.ndtri((1 - level) / 2))
        if rarest * self._reach(tail) < 1:
            yield warning(
                "The interval reaches beyond the record, where it is cut off, so it is too "
                "narrow. Use a parametric margin, such as GEVMargin.",
                "extrapolation",
            )

    def _reach(self, tail: Tail) -> float:
        if tail == "upper":
            return self._longest_period()
        runs_dry = self.values_[0] == 0 == self._x[1]  # and no flow is lower than that
        return np.inf if runs_dry else self.n_ + 1

    def _shifted(self, chances: Value, score: Value) -> Floats:
        """Observed shares moved by so many standard errors, on the scale where those are equal."""
        angle = np.arcsin(np.sqrt(chances)) + score / (2 * np.sqrt(self._weight * self.n_ + 2))
        return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2

    def _weighted_distributions(self, tail: Tail) -> WeightedDistributions:
        scores, observed = (
            special.ndtri(EVEN)[:, None],
            WeightedDistributions.of(np.ones(1), self._distributions(), tail),
        )
        return WeightedDistributions(
            np.full(len(EVEN), 1 / len(EVEN)),
            lambda q: observed.isf(self._shifted(q, -scores)),
            lambda x: self._shifted(observed.sf(x), scores),
        )

    def _best_is_design(self, tail: Tail) -> bool:
        return True  # a new value passes the i-th largest with a chance of just i / (n + 1)

    def _is_by_likelihood(self) -> bool:
        return False

    def _prior_text(self) -> str:
        return "none; the plotting positions already allow for the error"

    def _require_likelihood(self) -> None:
        raise DataError(
            f"{type(self).__name__} cannot use censored values. Use a parametric margin, such as "
            "GEVMargin."
        )

    def _learn(self, x: Floats) -> None:
        if x[0] == x[-1] != 0:
            raise DataError(f"The data are constant: every value is {x[0]:g}. Use data that vary.")
        self.values_, counts = np.unique(x, return_counts=True)
        self.probabilities_ = np.cumsum(counts) / (len(x) + 1)

    def _values(self) -> dict[str, Value]:
        if "values_" not in vars(self):
            raise NotFittedError(f"This {type(self).__name__} is not fitted. Call `fit` first.")
        return {}

    def _n_estimated(self) -> int:
        return len(self.values_)

    def _summarise(
        self, facts: dict[str, Any], details: bool = False, notes: Sequence[str] = ()
    ) -> Summary:
        """Without a likelihood, which would measure only how closely the values are rounded."""
        whole = super()._summarise(facts, details, notes)
        kept = {k: v for k, v in whole.facts.items() if k not in ("Log-likelihood", "AIC", "BIC")}
        return attrs.evolve(whole, facts=kept)

    def _longest_period(self) -> float:
        self._values()
        return self.n_ + 1

    def _log_density_at_level(self, q: Floats) -> Floats:
        # The gaps between neighbouring values are too erratic, so span many of them.
        reach = np.minimum(np.minimum(q, 1 - q) / 2, self.n_ ** (-1 / 3))
        reach = np.maximum(reach, 2 / self._longest_period())
        low, high = np.clip([q - reach, q + reach], 0, 1)
        floor = 1e-3 * (high - low) * np.ptp(self.values_)
        return np.log((high - low) / np.maximum(self.ppf(high) - self.ppf(low), floor))

    @everywhere
    def _cdf(self, x: Floats) -> Floats:
        return np.interp(x, self.values_, self.probabilities_, left=0, right=1)

    def _ppf(self, q: Floats) -> Floats:
        return np.interp(q, self.probabilities_, self.values_)

    def _logpdf(self, x: Floats) -> Floats:
        if len(self.values_) == 1:
            return np.where(x == self.values_[0], 0.0, -np.inf)
        slopes = np.diff(self.probabilities_) / np.diff(self.values_)
        piece = np.maximum(np.searchsorted(self.values_[:-1], x) - 1, 0)
        return np.where(
            (x < self.values_[0]) | (x > self.values_[-1]), -np.inf, np.log(slopes[piece])
        )
