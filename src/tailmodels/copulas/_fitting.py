"""Estimation of a copula's parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from scipy import optimize

from tailmodels.copulas import _censored, _formula
from tailmodels.core._caveats import Caveats, listing, warning
from tailmodels.core._errors import ConvergenceWarning, DataError
from tailmodels.core._ranks import has_heavy_ties, kendall_matrix, off_diagonal_mean, ranks
from tailmodels.core._types import Data, Floats, Value
from tailmodels.inference._likelihood import Likelihood, Optimum, optimum_caveats
from tailmodels.numerics._axes import Axis, trial_points
from tailmodels.numerics._newton import climb
from tailmodels.records._containers import indexed_by_year
from tailmodels.records._inputs import Table

if TYPE_CHECKING:
    from tailmodels.copulas._base import Copula

AnyCopula = TypeVar("AnyCopula", bound="Copula")

METHODS = ("mpl", "ml", "itau", "irho", "censored")
MOMENTS = ("itau", "irho")
_STACKED_POINTS = 2000  # up to this size, several parameter values are tried in one call


def uniforms(table: Table, method: str) -> Floats:
    """Pseudo-observations, or for ``"ml"`` the data themselves."""
    if method != "ml":
        return ranks(table.values) / (table.n + 1)
    for name, column in zip(table.names, table.values.T, strict=True):
        if column.min() <= 0 or column.max() >= 1:
            raise DataError(
                f'method="ml" needs uniforms strictly between 0 and 1, but column {name!r} runs '
                f'from {column.min():g} to {column.max():g}. Use method="mpl", which ranks '
                "the data."
            )
    return table.values


def by_name(data: Data, names: list[Any]) -> Data:
    """Data whose labels are these names, in their order. Other labels say nothing."""
    labelled = indexed_by_year(data, len(names))
    labels = list(labelled.keys()) if isinstance(labelled, pd.DataFrame | pd.Series) else names
    if labels == names or len(labels) != len(names):
        return data
    if set(labels) == set(names):
        return labelled[names]
    if any(a != b and a in names for a, b in zip(labels, names, strict=True)):
        raise DataError(
            f"Only some labels are those of the fit, {listing(names)}. Give all or none."
        )
    return data


def free_axes(copula: Copula, fixed: dict[str, Value]) -> dict[str, Axis]:
    """The search axes of the parameters that are not fixed."""
    return {name: Axis(domain) for name, domain in copula._domains().items() if name not in fixed}


def likelihood(copula: Copula, u: Floats, fixed: dict[str, Value]) -> Likelihood:
    """The log-likelihood of one sample, or of each in a stack."""
    censored = copula.method == "censored"
    terms = _censored.log_terms(copula, u) if censored else _formula.log_density(copula, u)
    small = u.ndim > 2 or len(u) <= _STACKED_POINTS
    return Likelihood(
        lambda **free: terms(**fixed, **free).sum(axis=-1),
        free_axes(copula, fixed),
        lambda **free: copula._constraints(**fixed, **free),
        broadcasts=copula.traits.broadcasts and small and not censored,
    )


def maximise(copula: Copula, u: Floats, fixed: dict[str, Value]) -> Optimum:
    """The most likely values of the parameters that are not fixed."""
    problem = likelihood(copula, u, fixed)
    starts = trial_points([axis.trial_values() for axis in problem.axes.values()])
    # A thinned sample finds the neighbourhood cheaply. Tied rows cost little as they are.
    if len(u) > (20 if copula.method == "censored" else 2) * _STACKED_POINTS:
        rough = _formula.maximise(likelihood(copula, u[:: len(u) // 500], fixed), starts)
        if rough.converged and not rough.on_edge:
            starts = np.array([list(rough.values.values())])
    return _formula.maximise(problem, starts)


def estimate(copula: Copula, u: Floats) -> Optimum:
    """The estimates by the copula's ``method``."""
    if copula.method not in MOMENTS:
        return maximise(copula, u, copula.fixed_params)
    name = _only_free(copula, f'method="{copula.method}"')
    return match_moment(copula, u, name, copula.fixed_params)


def match_moment(copula: Copula, u: Floats, name: str, fixed: dict[str, Value]) -> Optimum:
    """The value of one parameter that gives the sample's tau or rho, averaged over pairs."""
    if copula.method == "itau":
        return copula._invert_tau(off_diagonal_mean(kendall_matrix(u)), name, **fixed)
    return invert(copula, copula._spearman_rho, _mean_correlation(u), name, fixed)


def invert(
    copula: Copula, measure: Callable[..., Value], target: float, name: str, fixed: dict[str, Value]
) -> Optimum:
    """The parameter at which a measure equals ``target``, or the edge that comes closest."""
    axis = Axis(copula._domains()[name])
    faults: list[str] = []

    def gap(z: float) -> float:
        with _formula.precision(rough=True, attempts=3, faults=faults):
            return float(measure(**fixed, **{name: axis.value(np.float64(z))})) - target

    def slack(z: float) -> float:
        return min(copula._constraints(**fixed, **{name: axis.value(z)}), default=1.0) + 1e-12

    low, high = _feasible_range(slack, *axis.limits())
    inner = np.clip(axis.coordinate(axis.trial_values()), low, high)
    # The ends come last, because a user's formula may break down there.
    known: dict[float, float] = {}
    for z in dict.fromkeys([*inner, low + 1e-3, min(high, 4.5), low, high]):
        if not low <= z <= high or (len(known) > 1 and _is_behind(z, known)):
            continue
        known[z] = gap(z)
        grid = np.array(sorted(z for z in known if np.isfinite(known[z])))
        gaps = np.array([known[z] for z in grid])
        crossings = np.flatnonzero(gaps[:-1] * gaps[1:] <= 0)
        if len(crossings):
            z = optimize.brentq(gap, grid[crossings[0]], grid[crossings[0] + 1], xtol=1e-13)
            return Optimum({name: float(axis.value(z))})
    if not len(grid):
        raise _formula.FormulaError(
            f"{type(copula).__name__} gives no measure of dependence for any `{name}`. "
            + "".join(faults[-1:])
        )
    nearest = {name: float(axis.value(grid[np.argmin(abs(gaps))]))}
    return Optimum(nearest, on_edge=(name,), cut_short=(name,) if abs(gaps).min() > 1e-9 else ())


def _is_behind(z: float, known: dict[float, float]) -> bool:
    """Whether z lies past five values of a monotone gap, on the side on which the gap grows."""
    sizes = np.diff([abs(known[at]) for at in sorted(known)])
    growing = (z > max(known) and np.all(sizes > 0)) or (z < min(known) and np.all(sizes < 0))
    return len(known) >= 5 and bool(growing)


def with_tau(copula: AnyCopula, tau: float) -> AnyCopula:
    """The copula with its one free parameter set to give Kendall's ``tau``."""
    with np.errstate(all="ignore"):
        optimum = copula._invert_tau(tau, _only_free(copula, "from_tau"), **copula.fixed_params)
    nearest = copula._with_values(optimum.values)
    if optimum.cut_short:
        raise ValueError(
            f"{type(copula).__name__} cannot reach tau = {tau:g}; the nearest is "
            f"{np.round(nearest.kendall_tau(), 6):g}. Choose another family, or a RotatedCopula."
        )
    return nearest


def fit_caveats(copula: Copula, u: Floats, optimum: Optimum) -> Caveats:
    """Whatever makes a fit doubtful."""
    name = type(copula).__name__
    rho = _mean_correlation(u) if optimum.values else 0.0
    if rho < 0 and np.all(abs(tau := np.asarray(copula.kendall_tau())) < 2e-3 * min(1, -20 * rho)):
        yield warning(
            f"The data are negatively dependent (Spearman's rho {rho:.2f}), which {name} cannot "
            "describe, so the fit is independence. Use RotatedCopula with an angle of 90 or 270, "
            "or a Frank or Gaussian copula.",
            "misfit",
            ConvergenceWarning,
        )
    elif rho < -2 / np.sqrt(len(u)) and np.all(tau > 0):
        yield warning(
            f"The data are negatively dependent (Spearman's rho {rho:.2f}), but the fitted {name} "
            "is not. Try RotatedCopula with an angle of 90 or 270.",
            "misfit",
            ConvergenceWarning,
        )
    else:
        yield from optimum_caveats(optimum, name)
    if copula.method not in ("ml", "censored") and optimum.values and has_heavy_ties(u):
        yield warning(
            "Many values are tied. Their average ranks can bias the fitted dependence, which "
            'method="censored" avoids.',
            "ties",
        )


def allowing_for_ties(copulas: list[Copula], values: Floats) -> list[Copula]:
    """The copulas, all with ``"censored"`` in place of the default method if ties are heavy."""
    if has_heavy_ties(values) and all(copula.method == "mpl" for copula in copulas):
        return [copula.clone(method="censored") for copula in copulas]
    return copulas


def refit_each(copula: Copula, stack: Floats) -> Iterator[tuple[Floats, Copula, dict[str, Value]]]:
    """Fit a stack of replicates. Yields (replicates, copula, parameters), all at once if it can."""
    values, fixed = copula._values(), copula.fixed_params
    plain = all(np.ndim(v) == 0 for v in values.values()) and not copula._constraints(**values)
    if not copula._n_estimated():
        yield stack, copula, values
    elif plain and copula.traits.broadcasts and copula.method in ("mpl", "ml"):
        starts = np.tile([values[name] for name in copula.free_params], (len(stack), 1))
        problem = likelihood(copula, stack, fixed)
        with np.errstate(all="ignore"):
            # Most replicates arrive within three steps, so only the others take more.
            z, done = climb(problem.heights, problem.coordinates(starts), *problem.box(), 1e-4, 3)
            if not done.all():
                rest = likelihood(copula, stack[~done], fixed)
                z[~done] = climb(rest.heights, z[~done], *rest.box(), 1e-4)[0]
        estimates = problem.values(z)
        yield stack, copula, fixed | {name: value[:, None] for name, value in estimates.items()}
    elif copula.method in ("mpl", "ml") and _is_plain_formula(copula):
        start = np.array([[values[name] for name in copula.free_params]])
        for u in stack:
            found = _formula.maximise(likelihood(copula, u, fixed), start).values
            yield u[None], copula, fixed | {name: np.float64(v) for name, v in found.items()}
    else:
        for u in stack:
            refitted = refit(copula, u)
            yield u[None], refitted, refitted._values()


def _is_plain_formula(copula: Copula) -> bool:
    """Whether this is a user's family whose whole fit is the search of its likelihood."""
    owners = {_formula.defined_by(copula, hook).__name__ for hook in ("_learn", "_estimate")}
    return (copula._is_derived() or copula._has_only_density) and owners == {"Copula"}


def refit(copula: AnyCopula, u: Floats) -> AnyCopula:
    """A copy estimated from other pseudo-observations, without checks or diagnostics."""
    other = copula.clone()
    other.dim_, other._u, other.caveats_ = u.shape[1], u, []
    other._learn(u)
    other._adopt(other._estimate(u) if other.free_params else Optimum({}))
    return other


def _mean_correlation(u: Floats) -> float:
    """Over all pairs of columns, from the variance of their standardised sum."""
    centred, dim = u - u.mean(axis=0), u.shape[1]
    total = centred @ np.vecdot(centred.T, centred.T) ** -0.5
    return float(total @ total - dim) / (dim * (dim - 1))


def _only_free(copula: Copula, purpose: str) -> str:
    free = copula.free_params
    if len(free) != 1:
        raise ValueError(
            f"{purpose} determines one parameter, but {type(copula).__name__} has {len(free)} "
            f"free ({', '.join(free)}). Fix all but one."
        )
    return free[0]


def _feasible_range(
    slack: Callable[[float], float], low: float, high: float
) -> tuple[float, float]:
    if min(slack(low), slack(high)) >= 0:
        return low, high
    feasible = [z for z in np.linspace(low, high, 301) if slack(z) >= 0]
    if not feasible:
        raise ValueError("The fixed parameters leave no valid value for the other.")
    return (
        low if slack(low) >= 0 else optimize.brentq(slack, low, feasible[0]),
        high if slack(high) >= 0 else optimize.brentq(slack, feasible[-1], high),
    )
