"""A likelihood whose rows are not independent, tempered to what they are worth.

The sandwich of the scores of whole blocks says how much information the rows hold. The
log-likelihood is scaled, direction by direction, until it has that curvature (Chandler and Bate
2007). Covariance, profiles and posterior then follow as for any other, and the priors keep their
full weight.
"""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import linalg

from tailmodels.core._types import Floats, Ints, Value
from tailmodels.inference._peak import Peak
from tailmodels.numerics._information import scores


def tempered(peak: Peak, terms: Callable[..., Floats], starts: Ints, least: float = 1.0) -> Peak:
    """The same estimates, with a likelihood that allows for dependence within blocks of rows.

    ``terms`` gives the log-likelihood by row, and ``starts`` the first row of each block. With few
    blocks a sandwich is noisy and too small, so no variance grows by less than ``least``.
    """
    problem = attrs.evolve(peak.problem, weight=1.0)
    alone = Peak(attrs.evolve(problem, log_prior=None), peak.estimates, peak.on_edge)
    if problem.log_prior is not None:  # the scaling is about the likelihood's own peak
        found = alone.problem.maximise(np.array([list(peak.estimates.values())]))
        alone = Peak(alone.problem, found.values, found.on_edge)
    inner = alone.inner()
    if not (inner.problem.axes and inner.clear):
        return attrs.evolve(peak, problem=attrs.evolve(problem, weight=1 / least))
    centre, names = alone.estimates, list(inner.problem.axes)
    with np.errstate(all="ignore"):
        each, top = scores(terms, centre, inner.problem.axes), problem.function(**centre)
    by_block = np.add.reduceat(each - each.mean(axis=0), starts)
    spread = by_block.T @ by_block * len(starts) / max(len(starts) - len(names), 1)
    root = np.linalg.cholesky(inner.covariance)
    effects, basis = np.linalg.eigh(np.nan_to_num(root.T @ spread @ root))
    worth = 1 / np.maximum(effects, least)
    to_directions = linalg.solve_triangular(root, basis, trans="T", lower=True)

    def function(**values: Value) -> Value:
        moves = np.broadcast_arrays(*(values[name] - centre[name] for name in names))
        squares = (np.stack(moves, axis=-1) @ to_directions) ** 2 + 1e-300
        power = squares @ worth / squares.sum(axis=-1)
        return top + (power[..., 0] if power.ndim else power) * (problem.function(**values) - top)

    return attrs.evolve(peak, problem=attrs.evolve(problem, function=function))
