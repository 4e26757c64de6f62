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

from tailmodels.core._types import Bools, Floats, Ints, Value
from tailmodels.inference._likelihood import Likelihood
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.numerics._information import scores


def tempered(
    surface: LikelihoodSurface,
    terms: Callable[..., Floats],
    starts: Ints,
    least: float = 1.0,
    fixed: Bools | None = None,
) -> LikelihoodSurface:
    """The same estimates, with a likelihood that allows for dependence within blocks of rows.

    ``terms`` gives the log-likelihood by row, and ``starts`` the first row of each block. With few
    blocks a sandwich is noisy and too small, so no variance grows by less than ``least``.
    ``fixed`` has a column for each count that the design fixes, such as that of the rows above a
    sample's quantile. What varies with those from block to block cancels in the whole.
    """
    problem = attrs.evolve(surface.problem, weight=1.0)
    alone = LikelihoodSurface(
        attrs.evolve(problem, log_prior=None), surface.estimates, surface.on_edge
    )
    if problem.log_prior is not None:  # the scaling is about the likelihood's own peak
        found = alone.problem.maximise(np.array([list(surface.estimates.values())]))
        alone = LikelihoodSurface(alone.problem, found.values, found.on_edge)
    inner = alone.inner()
    centre, names = alone.estimates, list(inner.problem.axes)
    if not (names and inner.clear):  # with no curvature to scale, one power serves all directions
        each = _centred_scores(terms, surface.inner(), surface.estimates)
        effects = (np.add.reduceat(each, starts) ** 2).sum(axis=0) / (each**2).sum(axis=0)
        weight = 1 / np.fmax.reduce(effects, initial=least)
        return attrs.evolve(surface, problem=attrs.evolve(problem, weight=weight))
    by_block = np.add.reduceat(_centred_scores(terms, inner, centre), starts)
    if fixed is not None:
        counts = np.add.reduceat(fixed - fixed.mean(axis=0), starts)
        by_block = by_block - counts @ (np.linalg.pinv(counts) @ by_block)
    spread = by_block.T @ by_block * len(starts) / max(len(starts) - len(names), 1)
    covariance = inner.covariance @ np.nan_to_num(spread) @ inner.covariance
    function = _scaled(problem, inner, centre, covariance, least)
    return attrs.evolve(surface, problem=attrs.evolve(problem, function=function), unscaled=problem)


def with_covariance(surface: LikelihoodSurface, covariance: Floats) -> LikelihoodSurface:
    """The peak of a likelihood without a prior, scaled to a covariance that is known otherwise."""
    inner, kept = surface.inner(), [name not in surface.on_edge for name in surface.problem.axes]
    part, problem = covariance[np.ix_(kept, kept)], surface.problem
    if part.size and np.isfinite(part).all() and inner.clear:
        function = _scaled(problem, inner, surface.estimates, part, 1e-12)
        problem = attrs.evolve(problem, function=function)
    scaled = attrs.evolve(surface, problem=problem, unscaled=surface.problem)
    vars(scaled)["covariance"] = covariance
    return scaled


def _scaled(
    problem: Likelihood,
    inner: LikelihoodSurface,
    centre: dict[str, Value],
    covariance: Floats,
    least: float,
) -> Callable[..., Value]:
    """The log-likelihood whose inner parameters have this covariance in place of their own."""
    with np.errstate(all="ignore"):
        names, top = list(inner.problem.axes), problem.function(**centre)
    whiten = linalg.solve_triangular(
        np.linalg.cholesky(inner.covariance), np.eye(len(names)), lower=True
    )
    effects, basis = np.linalg.eigh(whiten @ covariance @ whiten.T)
    worth = 1 / np.maximum(effects, least)
    to_directions = whiten.T @ basis

    def function(**values: Value) -> Value:
        moves = np.broadcast_arrays(*(values[name] - centre[name] for name in names))
        squares = (np.stack(moves, axis=-1) @ to_directions) ** 2 + 1e-300
        power = squares @ worth / squares.sum(axis=-1)
        return top + (power[..., 0] if power.ndim else power) * (problem.function(**values) - top)

    return function


def _centred_scores(
    terms: Callable[..., Floats], surface: LikelihoodSurface, values: dict[str, Value]
) -> Floats:
    if not surface.problem.axes:
        return np.empty((len(terms(**values)), 0))
    with np.errstate(all="ignore"):
        each = scores(terms, values, surface.problem.axes)
        return each - each.mean(axis=0)
