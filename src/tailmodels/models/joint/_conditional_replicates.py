"""The bootstrap of conditional extremes."""

from collections.abc import Iterator

import attrs
import numpy as np

from tailmodels.core._ranks import has_heavy_ties
from tailmodels.core._resampling import bootstrap_rows
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats
from tailmodels.inference._serial import tail_influence
from tailmodels.models.joint._population import Population
from tailmodels.models.joint._regression import ConditionalFit, fit_regression, tail_rows

_STACK_VALUES = 500_000
_MOST_RESIDUALS = 2 * 10**8  # 1.6 GB


@storable
@attrs.frozen(eq=False)
class Replicates(ConditionalFit):
    """One fit a resample."""

    #: The mean ``tail_influence`` of each column in each resample.
    heaviness: Floats

    def each(self) -> Iterator[ConditionalFit]:
        """The fits one by one, which bounds the memory that their predictions need."""
        return map(ConditionalFit, self.alpha, self.beta, self.loglik, self.residuals)


def bootstrap(
    values: Floats,
    given: int,
    count: int,
    constrained: bool,
    block_length: int,
    n_resamples: int,
    rng: np.random.Generator,
    population: Population,
) -> Replicates:
    """Resample rows, estimate the margins again by ranks, and fit the ``count`` largest rows."""
    (n, dim), influence = values.shape, tail_influence(values)
    most = _MOST_RESIDUALS // (count * (dim - 1))
    if n_resamples > most:
        raise ValueError(
            f"With {count:,} exceedances and {dim:,} columns, the limit of `n_resamples` is "
            f"{most:,}. Lower it, raise `quantile`, or select fewer columns."
        )
    batch, atoms, parts = max(_STACK_VALUES // values.size, 1), has_heavy_ties(values), []
    for done in range(0, n_resamples, batch):
        rows = bootstrap_rows(n, min(batch, n_resamples - done), block_length, rng)
        x, y = tail_rows(values[rows], given, count, atoms, population)
        fit = fit_regression(x, y, constrained=constrained, steps=7)
        parts.append((*attrs.astuple(fit, recurse=False), influence[rows].mean(axis=1)))
    return Replicates(*map(np.concatenate, zip(*parts, strict=True)))
