"""The error of a fitted margin, and the levels that allow for it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._levels import Laws, Levels, Tail
from tailmodels.core._likelihood import Likelihood, Posterior
from tailmodels.core._types import Floats, Value
from tailmodels.margins._fitting import most_likely
from tailmodels.margins._members import Members

if TYPE_CHECKING:
    from tailmodels.margins._base import Margin


def weigh_parameters(margin: Margin, weight: float = 1.0) -> Posterior:
    """The posterior of a fitted margin, with its likelihood raised to the power ``weight``."""
    observed, fixed = margin._observations, margin.fixed_params
    short = observed.condensed()

    def log_density(**free: Value) -> Value:
        members = Members(margin, fixed | free)
        return (weight * short.loglik(members)[..., None] + members.vague_log_prior())[..., 0]

    # An estimate by moments may be one under which the data are impossible.
    centre = margin.params if margin.method == "ml" else most_likely(margin, observed).values
    axes = margin._search(observed.stand_ins())[0]
    return Likelihood(
        log_density, axes, lambda **free: margin._constraints(**fixed, **free), True
    ).posterior(centre)


def parametric_laws(margin: Margin, tail: Tail) -> Laws:
    """The laws of the variable, or of minus the variable, under the posterior."""
    posterior = margin._posterior_ if margin.free_params else Posterior.certain()
    members = Members(margin, margin._values() | posterior.columns())
    if tail == "upper":
        return Laws(
            posterior.weights,
            lambda q: np.atleast_2d(members.isf(q)),
            lambda x: np.atleast_2d(members.sf(x)),
        )
    return Laws(
        posterior.weights,
        lambda q: -np.atleast_2d(members.ppf(q)),
        lambda x: np.atleast_2d(members.cdf(-x)),
    )


@attrs.frozen
class Side(Levels):
    """One tail of a margin. The best estimates are those of the fitted parameters."""

    margin: Margin
    tail: Tail

    def _laws(self) -> Laws:
        return self.margin._weighted_laws(self.tail)

    def _best_levels(self, chances: Floats) -> Floats:
        if self.tail == "upper":
            return np.asarray(self.margin.isf(chances))
        self.margin._check_reach(chances, self.tail)
        return -np.asarray(self.margin.ppf(chances))

    def _best_chances(self, x: Floats) -> Floats:
        chances = np.asarray(self.margin.sf(x) if self.tail == "upper" else self.margin.cdf(-x))
        self.margin._check_reach(chances, self.tail)
        return chances

    def _design_levels(self, chances: Floats) -> Floats:
        best = self._best_levels(chances)
        if not self._is_uncertain():
            return best
        return self._finite(self.margin._allow_for_error(self._laws(), chances, best, self.tail))

    def _level_limits(self, chances: Floats, level: float) -> Floats:
        best = self._best_levels(chances)
        if not self._is_uncertain():
            return np.array([best, best])
        low, high = self._finite(self._laws().interval(chances, level))
        self.margin._check_limits(chances, level, self.tail)
        if level >= 0.8 and (np.maximum(low - best, best - high) > 0.02 * (high - low)).any():
            caveat(
                "The estimate lies outside the range that the likelihood and the prior support, "
                "so the interval was widened to hold it. Trust `design_level` more, or set "
                '`shape_prior` with method="ml".',
                AssumptionWarning,
                kind="misfit",
            )
        return np.array([np.minimum(low, best), np.maximum(high, best)])

    def _is_uncertain(self) -> bool:
        return self.margin._n_estimated() > 0

    def _finite(self, levels: Floats) -> Floats:
        if np.isnan(levels).any():
            raise self.margin._members().error(
                "the formula fails at parameters close to these, so the error of the fit cannot "
                "be measured. Run `tailmodels.testing.check_margin` on the family"
            )
        return levels
