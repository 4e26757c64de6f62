"""The posterior of a family for which no prior is known."""

import attrs
import numpy as np

from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Posterior
from tailmodels.margins._distributions import Distributions
from tailmodels.margins._fitting import FreeFamily
from tailmodels.margins._observations import Observations
from tailmodels.numerics._axes import Axis


def fiducial_posterior(
    family: FreeFamily, observed: Observations, axes: dict[str, Axis], starts: Floats
) -> Posterior:
    """Weighted sets of parameters, around the mode that is found from the rows of ``starts``."""
    probes = observed.exact[np.linspace(0, len(observed.exact) - 1, 2 * len(axes) + 2).astype(int)]

    def prior(**free: Value) -> Value:
        distributions = family.at(free)
        volume = _log_volume(distributions, axes, probes)
        return distributions.default_log_prior() + volume[..., None]

    problem = family.likelihood(observed.condensed(), axes)
    problem = attrs.evolve(problem, vague_prior=prior).with_vague_prior()
    # The estimate may lie far out on a ridge that this prior all but rules out.
    return problem.posterior(problem.mode(starts))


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
        moved = distributions.at(**{name: value + 1e-6 * unit})
        columns.append((moved.typed_cdf(x) - levels) / density * 1e6 / (x[-1] - x[0]))
    moves = np.stack(columns, axis=-2)
    moves = np.where(np.isfinite(moves), moves, 0.0)
    return np.linalg.slogdet(moves @ np.swapaxes(moves, -1, -2))[1] / 2
