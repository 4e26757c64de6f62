"""The distributions of a family that is known by its quantiles, such as the Wakeby.

The cdf is the root of the quantile function, sought in log odds so that both tails keep their
digits. The density is one over its slope.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy import special

from tailmodels.core._types import Bools, Floats, Value
from tailmodels.margins._distributions import Distributions
from tailmodels.margins._formula import CANCELS
from tailmodels.numerics._derivatives import exact_terms
from tailmodels.numerics._roots import solve_increasing
from tailmodels.numerics._types import Ints

#: The log odds at which each law is tabulated. Beyond the last, a probability rounds to 1.
_ODDS = np.array([-700, -200, -70, *range(-36, -8, 4), *range(-8, 8), *range(8, 37, 4)], float)
_CLOSELY = np.arange(-36, 36, 0.05)
#: Between these log odds a formula must give numbers. Further out it may overflow.
_SURE = 12


class QuantileDistributions(Distributions):
    """Everything follows from ``_ppf``. A set whose quantiles fall gives NaN."""

    def cdf(self, x: Floats) -> Floats:
        return special.expit(self._log_odds(x))

    def sf(self, x: Floats) -> Floats:
        return special.expit(-self._log_odds(x))

    def logpdf(self, x: Floats) -> Floats:
        if not self.has("_logpdf"):
            return self.derived_logpdf(x)
        low, high = self._table[self._sets, 0], self._table[self._sets, -1]
        return np.where((x < low) | (x > high), -np.inf, self._call("_logpdf", x) + 0 * low)

    def derived_logpdf(self, x: Floats) -> Floats:
        odds = self._log_odds(x)
        slope = self._call("slope", special.expit(np.clip(odds, -_ODDS[-1], _ODDS[-1])))
        return np.where(np.isinf(odds), -np.inf, -np.log(slope))

    def require_sound(self) -> None:
        q, x = special.expit(_CLOSELY), self._quantile(_CLOSELY, self._sets)
        if len(falls := np.flatnonzero(_falls(x))):
            at = q[1:][falls][np.argmin(abs(_CLOSELY[1:][falls]))]
            raise self.error(
                f"`_ppf` falls near q = {at:.6g}, and a quantile function must rise. Check it "
                "against its source, and keep the parameters from there with `_constraints`"
            )
        if len(lost := np.flatnonzero(~np.isfinite(x) & (abs(_CLOSELY) <= _SURE))):
            at = q[lost][np.argmin(abs(_CLOSELY[lost]))]
            raise self.error(f"`_ppf` gives no number at {at:.3g}. Write its limits with np.where")
        steps = np.diff(self.ppf(np.add.outer([0.1, 0.5, 0.9], 1e-5 * np.arange(9))))
        if not ((steps.min(axis=1) > 0.8 * steps.max(axis=1)) & (steps.min(axis=1) > 0)).any():
            raise self.error(
                f"`_ppf` stands still or rises in jumps, as when digits cancel. {CANCELS}"
            )

    def _quantile(self, odds: Floats, sets: Ints) -> Floats:
        x = self._call("_ppf", special.expit(odds), sets)
        if not self.has("_isf"):
            return x
        return np.where(odds > 0, self._call("_isf", special.expit(-odds), sets), x)

    @functools.cached_property
    def _table(self) -> Floats:
        """The quantiles at ``_ODDS``, one row a set."""
        x = self._quantile(_ODDS, np.arange(self._sets.size)[:, None])
        sound = np.isfinite(x[:, abs(_ODDS) <= _SURE]).all(axis=1) & ~_falls(x).any(axis=1)
        x = np.fmax.accumulate(np.fmin.accumulate(x[:, ::-1], axis=1)[:, ::-1], axis=1)
        return np.where(np.reshape(sound, (-1, 1)), np.clip(x, -1e300, 1e300), np.nan)

    def _log_odds(self, x: Floats) -> Floats:
        """The log odds of the cdf, which are infinite outside the support."""
        x, sets = np.broadcast_arrays(x, self._sets)
        above = sum(x > column[sets] for column in self._table.T)
        outside = [x < self._table[sets, 0], above == len(_ODDS), np.isnan(self._table[sets, 0])]
        odds = np.select(outside, [-np.inf, np.inf, np.nan], 0.0)
        inside = odds == 0

        def gap(odds: Floats, x: Floats, sets: Floats) -> Floats:
            return self._quantile(odds, sets.astype(int)) - x

        at = np.maximum(np.asarray(above)[inside], 1)
        odds[inside] = solve_increasing(gap, _ODDS[at - 1], _ODDS[at], x[inside], sets[inside])
        return odds

    def _hook(self, name: str) -> Callable[..., Floats]:
        if name != "slope":
            return super()._hook(name)
        ppf = self.formulas.hooks["_ppf"]
        return lambda q, /, **at: _slope(lambda p: ppf(p, **at), q)


def _falls(x: Floats) -> Bools:
    """Where quantiles along the last axis fall by more than rounding explains."""
    middle = x.shape[-1] // 2
    size = abs(x[..., middle - 1 : middle + 1]).sum(axis=-1, keepdims=True)
    return np.diff(x) < -1e-9 * (size + np.minimum(abs(x[..., 1:]), abs(x[..., :-1])))


def _slope(ppf: Callable[[Floats], Floats], q: Floats) -> Floats:
    """The derivative of a quantile function: exact if its formula allows, else by differences."""
    if (terms := exact_terms(ppf, q, 1.0, 1)) is not None:
        return terms[1]

    def across(step: Value) -> tuple[Floats, Floats]:
        low, high = (special.expit(special.logit(q) + s) for s in (-step, step))
        return ppf(high) - ppf(low), high - low

    # Beside an end of the support the quantile hardly moves, and needs a longer step.
    step = np.fmin(np.fmax(1e-8 * abs(ppf(q)) / across(0.5)[0], 1e-12 / (1 - q)), 8)
    rise, run = across(np.maximum(step, 1e-4))
    return rise / run
