"""A likelihood's maximum and its posterior, and what a user is told when they go wrong."""

import attrs
import numpy as np

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import ConvergenceWarning, DataError
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._importance import effective_size, spare_uniforms, weighted_points
from tailmodels.numerics._optimise import NoFiniteStart, Optimum, Search

__all__ = ["Likelihood", "Optimum", "Posterior", "report_optimum"]

#: The standard deviation of a normal prior on each coordinate, around the estimate. It matters
#: only on a ridge along which the likelihood never falls, where a flat prior has no posterior.
_REACH = 2.5


@storable
@attrs.frozen(eq=False)
class Posterior:
    """Sets of parameters with weights. Several problems at once have a column each."""

    values: dict[str, Floats]
    weights: Floats
    #: Two columns of uniforms that are independent of the values, for other uncertain quantities.
    uniforms: Floats

    @classmethod
    def certain(cls) -> "Posterior":
        """The posterior where nothing was estimated."""
        return cls({}, np.ones(1), np.full((1, 2), 0.5))

    @property
    def effective_size(self) -> Value:
        """How many equally weighted sets these are worth."""
        return effective_size(self.weights)

    def report(self) -> None:
        """Warn if a few sets of one problem hold nearly all the weight."""
        if self.values and self.effective_size < 100:
            caveat(
                "The data leave a combination of the parameters almost free, so design levels and "
                "intervals are rough. Fix a parameter, or try a simpler family.",
                ConvergenceWarning,
            )

    def columns(self) -> dict[str, Floats]:
        """The values with one row a set, ready to broadcast against a row of points."""
        return {name: v.reshape(len(v), -1) for name, v in self.values.items()}

    def draw(self, count: int, rng: np.random.Generator) -> dict[str, Floats]:
        """Equally likely sets of one problem."""
        picks = rng.choice(len(self.weights), count, p=self.weights)
        return {name: v[picks] for name, v in self.values.items()}


@attrs.frozen
class Likelihood(Search):
    """A log-likelihood over named parameters, ready to be maximised."""

    def maximise(self, starts: Floats, attempts: int = 3) -> Optimum:
        """Search from the most likely few of ``starts``, whose rows are parameter values."""
        try:
            return super().maximise(starts, attempts)
        except NoFiniteStart:
            raise DataError(
                "The data are impossible under every parameter value tried. "
                "Check the fixed parameters against the range of the data."
            ) from None

    def posterior(self, values: dict[str, Value], count: int | None = None) -> Posterior:
        """Weigh the parameters around ``values``: numbers, or arrays with one entry a problem.

        Beyond what ``function`` holds, the prior is flat in each parameter, or in its logarithm
        if it lives on a half line. So the result is the same in every unit. ``count``, a power
        of 2, trades the accuracy of a large batch for speed.
        """
        start = np.stack(np.broadcast_arrays(*(values[name] for name in self.axes)), axis=-1)

        def log_density(z: Floats) -> Floats:
            total = self.heights(z) - 0.5 * (((z - centre) / _REACH) ** 2).sum(axis=-1)
            for i, axis in enumerate(self.axes.values()):
                total = total + axis.log_measure(z[..., i])
            return np.where(self.allows(z), total, -np.inf)

        with np.errstate(all="ignore"):
            centre = np.clip(self.coordinates(np.atleast_2d(start).astype(float)), *self.box())
            z, weights = weighted_points(log_density, centre, *self.box(), count)
        uniforms = spare_uniforms(len(z), len(self.axes))
        if start.ndim > 1:
            return Posterior(self.values(z), weights, uniforms)
        kept = weights[:, 0] > 1e-12
        if not kept.any():
            raise DataError(
                "The error of the fit cannot be measured, because the data are impossible under "
                "all parameters near the estimates. Fix a parameter, or try another family."
            )
        found = Posterior(self.values(z[kept, 0]), weights[kept, 0], uniforms[kept])
        found.report()
        return found


def report_optimum(optimum: Optimum, owner: str) -> None:
    """Warn if the optimum is doubtful."""
    for name in optimum.cut_short:
        where = (
            "stopped at the limit of its search"
            if name in optimum.on_edge
            else "ran off to where the data cannot identify the estimate"
        )
        caveat(
            f"The fit of {owner} {where}, {name} = "
            f"{optimum.values[name]:.4g}. Fix `{name}`, or try another family or method.",
            ConvergenceWarning,
        )
    if not optimum.converged and not optimum.cut_short:
        caveat(
            f"The fit of {owner} did not reach a clear optimum. "
            "Fix a parameter, or try a simpler family or another method.",
            ConvergenceWarning,
        )
