"""A copula fitted again to resamples, for the intervals of models that hold one."""

import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._fitting import refit, refit_each
from tailmodels.copulas._interface import at_estimates, prepared
from tailmodels.core._types import Floats


def refitted(copula: Copula, stack: Floats) -> list[Copula]:
    """A fitted copula, estimated again from each sample of pseudo-observations in a stack."""
    if not copula.free_params:
        return [refit(copula, u) for u in stack]
    copies = []
    for samples, other, params in refit_each(copula, stack):
        if other is not copula:
            copies.append(other)
            continue
        for i, u in enumerate(samples):
            values = {name: np.ravel(params[name])[i].item() for name in copula.free_params}
            copies.append(at_estimates(prepared(copula, u), values))
    return copies
