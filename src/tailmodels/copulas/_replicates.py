"""Copies of a copula at other estimates, for the intervals of models that hold one."""

from tailmodels.copulas._base import Copula
from tailmodels.copulas._fitting import refit, refit_each
from tailmodels.core._likelihood import Optimum
from tailmodels.core._types import Floats


def at_estimates(copula: Copula, optimum: Optimum, u: Floats, level: float = 0.0) -> Copula:
    """A copy with these estimates, which learns the rest from the points ``u`` beyond ``level``."""
    other = copula.clone()
    other.dim_ = u.shape[1]
    other._learn(u, level)
    other._adopt(optimum)
    return other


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
            values = {name: params[name][i].item() for name in copula.free_params}
            copies.append(at_estimates(copula, Optimum(values), u))
    return copies
