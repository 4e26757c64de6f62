"""The error of a fitted margin, and the levels that allow for it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._types import Floats, Value
from tailmodels.inference._levels import Laws, Levels, Tail
from tailmodels.inference._likelihood import Likelihood, Posterior
from tailmodels.margins._fitting import most_likely
from tailmodels.margins._members import Members
from tailmodels.numerics._axes import Axis

if TYPE_CHECKING:
    from tailmodels.margins._base import Margin


def weigh_parameters(margin: Margin, weight: float = 1.0) -> Posterior:
    """The posterior of a fitted margin, with its likelihood raised to the power ``weight``."""
    observed, fixed = margin._observations, margin.fixed_params
    short, x = observed.condensed(), observed.stand_ins()
    axes, starts = margin._search(x)
    fiducial = margin.shape_prior is None and not margin._has_default_prior()
    probes = observed.exact[np.linspace(0, len(observed.exact) - 1, 2 * len(axes) + 2).astype(int)]

    def log_density(**free: Value) -> Value:
        members = margin._members_at(fixed | free)
        total = (weight * short.loglik(members)[..., None] + members.vague_log_prior())[..., 0]
        return total + _log_volume(members, axes, probes) if fiducial else total

    problem = Likelihood(
        log_density, axes, lambda **free: margin._constraints(**fixed, **free), True
    )
    # An estimate by moments may be one under which the data are impossible.
    centre = margin.params if margin.method == "ml" else most_likely(margin, observed).values
    if fiducial:  # the estimate may lie far out on a ridge that this prior all but rules out
        points = np.array([[start[name] for name in axes] for start in [centre, *starts]])
        centre = problem.mode(points)
    return problem.posterior(centre)


def _log_volume(members: Members, axes: dict[str, Axis], x: Floats) -> Floats:
    """The prior of a family that we know nothing of: the fiducial Jacobian (Hannig et al. 2016).

    It is the volume by which the quantiles at x move as the parameters do. So it is the same
    however the family is written, flat in a location and in the log of a scale, and it fades
    where a parameter no longer matters, as on the way from Burr's law to Weibull's.
    """
    levels, density, columns = members.typed_cdf(x), np.exp(members.logpdf(x)), []
    for name, axis in axes.items():
        value, low, high = members.params[name], axis.domain.low, axis.domain.high
        ends = [end for end in (low, high) if np.isfinite(end)]
        unit: Value
        if len(ends) == 2:
            unit = np.where(value < (low + high) / 2, high - low, low - high)
        else:  # on a half line, the posterior's own measure is the logarithm
            unit = value - ends[0] if ends else axis.unit
        moved = members.margin._members_at(members.params | {name: value + 1e-6 * unit})
        columns.append((moved.typed_cdf(x) - levels) / density * 1e6 / (x[-1] - x[0]))
    moves = np.stack(columns, axis=-2)
    moves = np.where(np.isfinite(moves), moves, 0.0)
    return np.linalg.slogdet(moves @ np.swapaxes(moves, -1, -2))[1] / 2


def parametric_laws(margin: Margin, tail: Tail) -> Laws:
    """The laws of the variable, or of minus the variable, under the posterior."""
    posterior = margin._posterior_ if margin.free_params else Posterior.certain()
    posterior.report()
    members = margin._members_at(margin._values() | posterior.columns())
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
            levels = np.asarray(self.margin.isf(chances))
            self._check_censoring(levels)
            return levels
        self.margin._check_reach(chances, self.tail)
        levels = np.asarray(self.margin.ppf(chances))
        self._check_censoring(levels)
        return -levels

    def _best_chances(self, x: Floats) -> Floats:
        chances = np.asarray(self.margin.sf(x) if self.tail == "upper" else self.margin.cdf(-x))
        self.margin._check_reach(chances, self.tail)
        self._check_censoring(x if self.tail == "upper" else -x)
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

    def _check_censoring(self, levels: Floats) -> None:
        limit = self.margin.censor_below_ if self.margin.is_fitted else None
        if limit is not None and self.margin.n_censored_ and (levels < limit).any():
            cure = "For low flows, leave `censor_below` out"
            caveat(
                f"A level lies below {limit:.4g}, where `censor_below` hides the data from the "
                f"fit. {cure if self.tail == 'lower' else 'Read so common a level off the data'}.",
                AssumptionWarning,
                kind="extrapolation",
            )

    def _is_uncertain(self) -> bool:
        if self.margin._n_estimated():
            return True
        if self.margin._members().has("_learn"):
            caveat(
                f"The error of what {type(self.margin).__name__} learns in `_learn` is left out, "
                "so its intervals have no width. Declare those quantities as parameters.",
                AssumptionWarning,
                kind="formula",
            )
        return False

    def _finite(self, levels: Floats) -> Floats:
        if np.isnan(levels).any():
            raise self.margin._members().error(
                "the formula fails at parameters close to these, so the error of the fit cannot "
                "be measured. Run `tailmodels.testing.check_margin` on the family"
            )
        return levels
