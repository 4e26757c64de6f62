"""What other packages may ask of a copula, beyond its public methods.

A function that ends in ``_at`` serves a likelihood. It takes trial parameters, checks no input,
and gives NaN where a user's formula fails, so that a search steers away.
"""

import copy
import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._base import Copula
from tailmodels.copulas._extreme_value import ExtremeValueCopula, LogSlopes
from tailmodels.copulas._fitting import BY_DENSITY, PseudoLikelihood
from tailmodels.copulas._formula import Params, is_users, precision
from tailmodels.copulas._search import maximise as maximise
from tailmodels.copulas._uncertainty import jackknife_covariance as jackknife_covariance
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Optimum
from tailmodels.numerics._logspace import inside

AnyCopula = TypeVar("AnyCopula", bound=Copula)


def parameter_values(copula: Copula) -> Params:
    """Every parameter as the hooks receive it. Raises ``NotFittedError`` if one is unknown."""
    return copula._values()


def on_edge(copula: Copula) -> tuple[str, ...]:
    """The estimates that lie on an edge of their domain."""
    return vars(copula).get("_on_edge", ())


def given_dim(copula: Copula) -> int | None:
    """The number of variables, if the settings fix it."""
    return copula._given_dim()


def n_estimated(copula: Copula) -> int:
    """The number of parameters that an information criterion counts."""
    return copula._n_estimated()


def fitted_uniforms(copula: Copula) -> Floats:
    """The pseudo-observations to which the copula was fitted."""
    copula.require_fit()
    return copula._u


def prepared(copula: AnyCopula, u: Floats, level: float = 0.0) -> AnyCopula:
    """An unfitted copy that has learned what is no parameter, from the points beyond ``level``."""
    other = copula.clone()
    other.dim_ = u.shape[1]
    other._check_settings()
    other._learn(u, level)
    return other


def at_estimates(
    copula: AnyCopula, values: Mapping[str, Value], on_edge: Iterable[str] = ()
) -> AnyCopula:
    """A copy of a ``prepared`` copula whose free parameters have these estimates."""
    other = copy.deepcopy(copula)
    other._adopt(Optimum(dict(values), on_edge=tuple(on_edge)))
    return other


def at_each(copula: AnyCopula, sets: Mapping[str, Floats], count: int) -> list[AnyCopula]:
    """A copy at each of ``count`` sets of estimates, which lie along the first axis.

    This is the way to use any family at many sets, for few formulas take arrays of parameters.
    """
    return [at_estimates(copula, {name: v[i] for name, v in sets.items()}) for i in range(count)]


def nearest_member(family: AnyCopula, tau: float) -> AnyCopula:
    """The member of a family with one free parameter whose Kendall's tau is closest to this."""
    return family._nearest_to_tau(tau)[0]


def with_tau(family: AnyCopula, tau: float) -> AnyCopula:
    """Likewise, but a tau that the family cannot reach is an error."""
    return family._with_tau(tau)


def refit(copula: AnyCopula, u: Floats) -> AnyCopula:
    """A copy estimated from other pseudo-observations, without checks or diagnostics."""
    return copula._refitted(u)


def pseudo_likelihood(copula: Copula) -> PseudoLikelihood:
    """The log-likelihood of the free parameters, for any sample of uniforms."""
    return copula._pseudo_likelihood()


def require_density(copula: Copula, params: Params | None = None) -> None:
    """Refuse a family that is singular at ``params``, or by default at typical parameters."""
    copula._require_density(params)


def fits_by_density(copula: Copula) -> bool:
    """Whether its fit maximises the density at one point a row, which is quick to repeat."""
    return copula._method in BY_DENSITY


def serial_inflation(copula: Copula) -> float:
    """The factor for serial rows that the variances of a fit already hold."""
    return copula._inflation


def on_average_ranks(copula: AnyCopula) -> AnyCopula:
    """A fitted copula, or if it censors ties, the quicker fit that gives them average ranks."""
    if copula._method != "censored":
        return copula
    return copula.clone(method="midranks")._refitted(copula._u)


def sample_given(
    copula: Copula, given: Mapping[int, Value], n: int, rng: np.random.Generator
) -> Floats:
    """Draws of shape (n, dim) in which the variables with these numbers have these levels."""
    if not given:
        return copula.sample(n, rng)
    w = inside(rng.random((n, copula.n_variables)))
    for k, level in enumerate(given.values()):
        w[:, k] = level
    return complete_given(copula, list(given), w)


def complete_given(copula: Copula, known: Sequence[int], w: Floats) -> Floats:
    """The same from ``w``: the levels of the variables ``known``, then independent uniforms."""
    return copula._completed(known, w)


def backward_cdf(copula: Copula, u: Floats, given: Floats) -> Floats:
    """The cdf of the first of two variables, given the second."""
    compute = functools.partial(copula._reverse_conditional_cdf, inside(u), inside(given))
    return copula._loudly("conditional law", lambda: compute(**copula._values()), rough=True)


def log_generator(copula: ArchimedeanCopula, t: Floats) -> Floats:
    """The logarithm of the generator."""
    return copula._loudly("generator", lambda: copula._log_generator(t, **copula._values()))


def log_slopes(copula: ExtremeValueCopula, x: Floats, y: Floats) -> LogSlopes:
    """log l_x, log l_y and log(-l_xy), of the stable tail dependence function l."""
    params = copula._values()

    def compute() -> tuple[Floats, ...]:
        return np.broadcast_arrays(*copula._log_slopes(x, y, **params))

    along_x, along_y, mixed = copula._loudly("conditional law", compute, rough=True)
    return along_x, along_y, mixed


def constraints_at(copula: Copula, params: Params) -> Sequence[Value]:
    """Numbers that are all at least 0 inside the family's domain."""
    return copula._constraints(**params)


def cdf_at(copula: Copula, u: Floats, params: Params) -> Floats:
    """The distribution function."""
    return copula._checked_cdf(u, **params)


def survival_at(copula: Copula, u: Floats, params: Params) -> Floats:
    """The chance that every variable is larger."""
    return copula._bounded_survival(u, **params)


def logpdf_at(copula: Copula, u: Floats, params: Params) -> Floats:
    """The log density."""
    return copula._logpdf(u, **params)


def conditional_cdf_at(
    copula: Copula, x: Floats, given: Floats, params: Params, axis: int = 0
) -> Floats:
    """The cdf of one of two variables, given the one numbered ``axis``."""
    hook = copula._reverse_conditional_cdf if axis else copula._conditional_cdf
    return hook(x, given, **params)


def tail_copula_at(copula: ExtremeValueCopula, x: Floats, y: Floats, params: Params) -> Floats:
    """x + y - l(x, y), to the small absolute error that a log-likelihood needs."""
    with precision(rough=True):
        return copula._tail_copula(x, y, **params)


def pickands_at(copula: ExtremeValueCopula, t: Floats, params: Params) -> Floats:
    """The Pickands function. A user's formula is guarded against its rounding errors."""
    if copula._is_derived() or is_users(type(copula), "_tail_copula"):
        return 1 - tail_copula_at(copula, 1 - t, t, params)
    return copula._pickands(t, **params)


def log_slopes_at(copula: ExtremeValueCopula, x: Floats, y: Floats, params: Params) -> LogSlopes:
    """log l_x, log l_y and log(-l_xy)."""
    return copula._log_slopes(x, y, **params)
