"""A copula fitted again to many resamples, for intervals and tests."""

from collections.abc import Iterator

import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._formula import Params, defined_by
from tailmodels.copulas._interface import at_estimates, fits_by_density, prepared, refit
from tailmodels.copulas._search import maximise
from tailmodels.core._types import Floats
from tailmodels.numerics._newton import climb


def refit_each(copula: Copula, stack: Floats) -> Iterator[tuple[Floats, Copula, Params]]:
    """Fit a stack of replicates. Yields (replicates, copula, parameters), all at once if it can."""
    values, likelihood = copula._values(), copula._pseudo_likelihood()
    space, fixed, by_likelihood = likelihood.space, likelihood.fixed, fits_by_density(copula)
    plain = all(np.ndim(v) == 0 for v in values.values()) and not copula._constraints(**values)
    if not copula._n_estimated():
        yield stack, copula, values
    elif by_likelihood and plain and copula.traits.broadcasts:
        starts = np.tile(list(space.entries(values).values()), (len(stack), 1))
        problem = likelihood.of(stack)
        with np.errstate(all="ignore"):
            # Most replicates arrive within three steps, so only the others take more.
            z, done = climb(problem.heights, problem.coordinates(starts), *problem.box(), 1e-4, 3)
            if not done.all():
                rest = likelihood.of(stack[~done])
                z[~done] = climb(rest.heights, z[~done], *rest.box(), 1e-4)[0]
        estimates = problem.values(z)
        yield stack, copula, fixed | {name: value[:, None] for name, value in estimates.items()}
    elif by_likelihood and _is_plain_formula(copula):
        start = np.array([list(space.entries(values).values())])
        for u in stack:
            found = maximise(likelihood.of(u), start).values
            yield (
                u[None],
                copula,
                fixed | space.params({n: np.float64(v) for n, v in found.items()}),
            )
    else:
        for u in stack:
            other = refit(copula, u)
            yield u[None], other, other._values()


def refitted(copula: Copula, stack: Floats) -> list[Copula]:
    """A fitted copula, estimated again from each sample of pseudo-observations in a stack."""
    if not copula.free_params:
        return [refit(copula, u) for u in stack]
    copies, space = [], copula._space()
    for samples, other, params in refit_each(copula, stack):
        if other is not copula:
            copies.append(other)
            continue
        entries = space.entries(params)
        for i, u in enumerate(samples):
            values = {label: np.ravel(value)[i].item() for label, value in entries.items()}
            copies.append(at_estimates(prepared(copula, u), values))
    return copies


def _is_plain_formula(copula: Copula) -> bool:
    """Whether this is a user's family whose whole fit is the search of its likelihood."""
    owners = {defined_by(type(copula), hook) for hook in ("_learn", "_estimate")}
    return (copula._is_derived() or copula._has_only_density) and owners == {Copula}
