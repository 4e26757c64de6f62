"""Estimation of a copula's parameters."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import optimize, special

from tailmodels.copulas._formula import FormulaError, precision
from tailmodels.copulas._search import maximise
from tailmodels.core._caveats import Caveats, listing, warning
from tailmodels.core._errors import ConvergenceWarning, DataError, NotApplicableError
from tailmodels.core._ranks import has_heavy_ties, ranks
from tailmodels.core._types import Data, Floats, Value
from tailmodels.inference._likelihood import Likelihood, Optimum, optimum_caveats
from tailmodels.inference._serial import lag_one_correlation, variance_inflation
from tailmodels.inference._starts import spread_points
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._space import Space
from tailmodels.records._containers import indexed_by_year
from tailmodels.records._inputs import Table
from tailmodels.records._sampling import sampling_of

METHODS = ("mpl", "ml", "itau", "irho", "censored", "midranks")
#: Those that maximise the density at one point a row.
BY_DENSITY = ("mpl", "ml", "midranks")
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


def refuse_compound_events(table: Table) -> None:
    """Refuse a table which says that a row was picked when any of its variables was extreme."""
    if table.carried is not None and sampling_of(table).any_above is not None:
        raise NotApplicableError(
            "The rows are compound events, picked because either variable is extreme, which a "
            "copula takes for negative dependence. Fit JointThresholdModel to them, or the copula "
            "to the whole series."
        )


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


@attrs.frozen
class PseudoLikelihood:
    """A family's log-likelihood, for any sample of uniforms."""

    #: From a sample, the term of each row as a function of all parameters.
    terms: Callable[[Floats], Callable[..., Floats]]
    #: The parameters to estimate, and the values of the others.
    space: Space
    fixed: dict[str, Value]
    constraints: Callable[..., Sequence[Value]]
    broadcasts: bool
    #: Whether tied values lie anywhere among their ranks.
    censored: bool

    def by_row(self, u: Floats) -> Callable[..., Floats]:
        """The term of each row, as a function of the entries of ``space``."""
        return self.space.guarded(functools.partial(self.terms(u), **self.fixed))

    def of(self, u: Floats) -> Likelihood:
        """The log-likelihood of one sample, or of each in a stack."""
        terms, small = self.by_row(u), u.ndim > 2 or len(u) <= _STACKED_POINTS
        return Likelihood(
            lambda **entries: terms(**entries).sum(axis=-1),
            self.space.axes(),
            self.space.constrained(functools.partial(self.constraints, **self.fixed)),
            broadcasts=self.broadcasts and self.space.is_plain and small and not self.censored,
        )

    def maximise(self, u: Floats) -> Optimum:
        """The most likely values of the entries."""
        problem = self.of(u)
        starts = spread_points(self.space)
        # A thinned sample finds the neighbourhood cheaply. Tied rows cost little as they are.
        if len(u) > (20 if self.censored else 2) * _STACKED_POINTS:
            rough = maximise(self.of(u[:: len(u) // 500]), starts)
            if rough.converged and not rough.on_edge:
                starts = np.array([list(rough.values.values())])
        return maximise(problem, starts)


def invert(
    measure: Callable[..., Value],
    target: float,
    name: str,
    axis: Axis,
    constraints: Callable[..., Sequence[Value]],
    family: str,
) -> Optimum:
    """The parameter at which a measure equals ``target``, or the edge that comes closest."""
    faults: list[str] = []

    def gap(z: float) -> float:
        with precision(rough=True, attempts=3, faults=faults):
            return float(measure(**{name: axis.value(np.float64(z))})) - target

    def slack(z: float) -> float:
        return min(constraints(**{name: axis.value(z)}), default=1.0) + 1e-12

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
        raise FormulaError(
            f"{family} gives no measure of dependence for any `{name}`. " + "".join(faults[-1:])
        )
    nearest = {name: float(axis.value(grid[np.argmin(abs(gaps))]))}
    return Optimum(nearest, on_edge=(name,), cut_short=(name,) if abs(gaps).min() > 1e-9 else ())


def _is_behind(z: float, known: dict[float, float]) -> bool:
    """Whether z lies past five values of a monotone gap, on the side on which the gap grows."""
    sizes = np.diff([abs(known[at]) for at in sorted(known)])
    growing = (z > max(known) and np.all(sizes > 0)) or (z < min(known) and np.all(sizes < 0))
    return len(known) >= 5 and bool(growing)


def fit_caveats(
    name: str, u: Floats, optimum: Optimum, kendall_tau: Callable[[], Value | None]
) -> Caveats:
    """Whatever makes a fit doubtful. ``kendall_tau`` gives the fit's, or None if it has none."""
    rho = mean_correlation(u) if optimum.values else 0.0
    tau = kendall_tau() if rho < 0 else None
    if tau is not None and np.all(np.abs(tau) < 2e-3 * min(1, -20 * rho)):
        yield warning(
            f"The data are negatively dependent (Spearman's rho {rho:.2f}), which {name} cannot "
            "describe, so the fit is independence. Use RotatedCopula with an angle of 90 or 270, "
            "or a Frank or Gaussian copula.",
            "misfit",
            ConvergenceWarning,
        )
    elif tau is not None and rho < -2 / np.sqrt(len(u)) and np.all(tau > 0):
        yield warning(
            f"The data are negatively dependent (Spearman's rho {rho:.2f}), but the fitted {name} "
            "is not. Try RotatedCopula with an angle of 90 or 270.",
            "misfit",
            ConvergenceWarning,
        )
    else:
        yield from optimum_caveats(optimum, name)


def serial_inflation(u: Floats) -> float:
    """How much serial rows raise the variance of an estimate, judged by that of a correlation."""
    if not lag_one_correlation(u):
        return 1.0
    scores = special.ndtri(u)
    products = scores.sum(axis=1) ** 2 - (scores**2).sum(axis=1)
    return variance_inflation(products)


def tie_caveats(u: Floats) -> Caveats:
    """For a fit that gives tied values their average rank."""
    if has_heavy_ties(u):
        yield warning(
            "Many values are tied. Their average ranks can bias the fitted dependence, which "
            'method="censored" avoids.',
            "ties",
        )


def mean_correlation(u: Floats) -> float:
    """Over all pairs of columns, from the variance of their standardised sum."""
    centred, dim = u - u.mean(axis=0), u.shape[1]
    total = centred @ np.vecdot(centred.T, centred.T) ** -0.5
    return float(total @ total - dim) / (dim * (dim - 1))


def only_entry(space: Space, family: str, purpose: str) -> str:
    """The label of the one number that a measure of dependence can determine."""
    if len(free := list(space.domains)) != 1:
        raise ValueError(
            f"{purpose} determines one parameter, but {family} has {len(free)} "
            f"free ({', '.join(free)}). Fix all but one."
        )
    return free[0]


def typical(space: Space) -> list[dict[str, Value]]:
    """Two sets of parameters well inside their domains."""
    values = {label: axis.trial_values() for label, axis in space.axes().items()}
    return [
        space.params({label: each[at * len(each) // 5] for label, each in values.items()})
        for at in (1, 2)
    ]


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
