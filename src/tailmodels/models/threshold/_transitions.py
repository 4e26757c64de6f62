"""The censored likelihood of a Markov chain (Ribatet et al. 2009, eq. 6 to 8).

It is written as the likelihood of independent steps, times one factor for each transition: the
copula's density, conditional cdf or cdf, over its value under independence. A gap then simply
has no factor.
"""

from typing import Any

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Ints, Value
from tailmodels.numerics._logspace import log_add


def transition_starts(values: Floats, lag: int) -> Ints:
    """The steps from which the record is unbroken for ``lag`` more."""
    return np.flatnonzero(~sliding_window_view(np.isnan(values), lag + 1).any(axis=1))


@storable
@attrs.frozen
class Transitions:
    """The pairs of steps of which at least one is an exceedance, and counts of the rest."""

    times: Ints
    excesses: Floats
    #: For each such pair, the numbers of its two exceedances, or -1 for a step that is below.
    earlier: Ints
    later: Ints
    n_quiet: int
    n_observed: int

    @classmethod
    def of(cls, values: Floats, threshold: float, lag: int) -> "Transitions":
        """The transitions of a record."""
        times = np.flatnonzero(values > threshold)
        number = np.full(len(values), -1)
        number[times] = np.arange(len(times))
        starts = transition_starts(values, lag)
        earlier, later = number[starts], number[starts + lag]
        active = (earlier >= 0) | (later >= 0)
        observed = int((~np.isnan(values)).sum())
        return cls(
            times,
            values[times] - threshold,
            earlier[active],
            later[active],
            int((~active).sum()),
            observed,
        )

    @property
    def rate(self) -> float:
        """The share of observed steps that exceed the threshold."""
        return len(self.times) / self.n_observed

    def of_independent_steps(self, log_densities: Floats) -> Value:
        """The log-likelihood without dependence, from the excesses' log densities."""
        count = len(self.times)
        shares = count * np.log(self.rate) + (self.n_observed - count) * np.log1p(-self.rate)
        return log_densities.sum(axis=-1) + shares

    def of_dependence(
        self, copula: ExtremeValueCopula, survival: Floats, params: dict[str, Any]
    ) -> Value:
        """What the copula adds, from the excesses' survival probabilities."""
        beyond = np.concatenate([survival, np.ones_like(survival[..., :1])], axis=-1)
        levels = -np.log1p(-self.rate * np.maximum(beyond, 1e-100))
        # One more pair, of two steps below, stands for all the quiet ones.
        x, y = levels[..., np.append(self.earlier, -1)], levels[..., np.append(self.later, -1)]
        first, second = np.append(self.earlier >= 0, False), np.append(self.later >= 0, False)
        along_x, along_y, mixed = copula._log_slopes(x, y, **params)
        slopes = np.where(first, along_x, 0) + np.where(second, along_y, 0)
        terms = copula._tail_copula(x, y, **params) + np.where(
            first & second, log_add(slopes, mixed), slopes
        )
        return terms[..., :-1].sum(axis=-1) + self.n_quiet * terms[..., -1]
