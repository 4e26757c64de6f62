"""The error of a fitted margin, and the levels that allow for it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np

from tailmodels.core._types import Floats, Value
from tailmodels.inference._laws import Laws, Tail, signed
from tailmodels.inference._levels import Levels
from tailmodels.inference._likelihood import Posterior
from tailmodels.margins._distributions import Distributions
from tailmodels.margins._fitting import likelihood, surface
from tailmodels.numerics._axes import Axis

if TYPE_CHECKING:
    from tailmodels.margins._base import Margin


def weigh_parameters(margin: Margin) -> Posterior:
    """The posterior of a fitted margin."""
    observed = margin._observations
    axes, starts = margin._search(observed.stand_ins())
    problem, centre = likelihood(margin, observed.condensed(), axes), surface(margin, axes).values
    if margin.shape_prior is not None or margin._has_default_prior():
        return problem.posterior(centre)
    probes = observed.exact[np.linspace(0, len(observed.exact) - 1, 2 * len(axes) + 2).astype(int)]

    def fiducial(**free: Value) -> Value:
        distributions = margin._distributions_at(margin.fixed_params | free)
        return (
            distributions.default_log_prior() + _log_volume(distributions, axes, probes)[..., None]
        )

    problem = attrs.evolve(problem, vague_prior=fiducial).with_vague_prior()
    # The estimate may lie far out on a ridge that this prior all but rules out.
    points = np.array([[start[name] for name in axes] for start in [centre, *starts]])
    return problem.posterior(problem.mode(points))


def _log_volume(distributions: Distributions, axes: dict[str, Axis], x: Floats) -> Floats:
    """The prior of a family that we know nothing of: the fiducial Jacobian (Hannig et al. 2016).

    It is the volume by which the quantiles at x move as the parameters do. So it is the same
    however the family is written, flat in a location and in the log of a scale, and it fades
    where a parameter no longer matters, as on the way from Burr's law to Weibull's.
    """
    levels, density, columns = distributions.typed_cdf(x), np.exp(distributions.logpdf(x)), []
    for name, axis in axes.items():
        value, low, high = distributions.params[name], axis.domain.low, axis.domain.high
        ends = [end for end in (low, high) if np.isfinite(end)]
        unit: Value
        if len(ends) == 2:
            unit = np.where(value < (low + high) / 2, high - low, low - high)
        else:  # on a half line, the posterior's own measure is the logarithm
            unit = value - ends[0] if ends else axis.unit
        moved = distributions.margin._distributions_at(
            distributions.params | {name: value + 1e-6 * unit}
        )
        columns.append((moved.typed_cdf(x) - levels) / density * 1e6 / (x[-1] - x[0]))
    moves = np.stack(columns, axis=-2)
    moves = np.where(np.isfinite(moves), moves, 0.0)
    return np.linalg.slogdet(moves @ np.swapaxes(moves, -1, -2))[1] / 2


@attrs.frozen
class Side(Levels):
    """One tail of a margin. The best estimates are those of the fitted parameters."""

    margin: Margin
    tail: Tail

    def _laws(self) -> Laws:
        return self.margin._weighted_laws(self.tail)

    def _best_levels(self, chances: Floats) -> Floats:
        quantile = "isf" if self.tail == "upper" else "ppf"
        return signed(self.margin._evaluate(quantile, chances, None), self.tail)

    def _best_chances(self, x: Floats) -> Floats:
        return np.asarray(self.margin.sf(x) if self.tail == "upper" else self.margin.cdf(-x))

    def _design_levels(self, chances: Floats) -> Floats:
        best = self._best_levels(chances)
        if not self.margin._n_estimated():
            return best
        levels = self._finite(self.margin._allow_for_error(self._laws(), chances, best, self.tail))
        # The search for a level only comes close to the jump that dry years make.
        return np.where(
            abs(levels) < 1e-7 * self.margin.zero_share_ * self.margin._x[-1], 0, levels
        )

    def _level_limits(self, chances: Floats, level: float) -> Floats:
        best = low = high = self._best_levels(chances)
        if self.margin._n_estimated():
            low, high = self._finite(self._laws().interval(chances, level))
        return np.array([np.minimum(low, best), np.maximum(high, best)])

    def _finite(self, levels: Floats) -> Floats:
        if np.isnan(levels).any():
            raise self.margin._distributions().error(
                "the formula fails at parameters close to these, so the error of the fit cannot "
                "be measured. Run `tailmodels.testing.check_margin` on the family"
            )
        return levels
