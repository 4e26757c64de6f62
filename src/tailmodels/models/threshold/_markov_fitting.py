"""The two-step and the joint fit of a Markov chain, and their uncertainty."""

from typing import Any

import numpy as np

from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas._fitting import free_axes
from tailmodels.core._likelihood import Likelihood, Optimum
from tailmodels.core._types import Floats, Ints, Value
from tailmodels.margins._base import Margin
from tailmodels.margins._profile import Peak
from tailmodels.models.threshold._transitions import Transitions
from tailmodels.numerics._axes import trial_points
from tailmodels.numerics._information import scores

_COPULA = "copula "  # keeps a copula's parameter apart from a margin's of the same name


def dependence_likelihood(
    transitions: Transitions, margin: Margin, copula: ExtremeValueCopula
) -> Likelihood:
    """The copula's likelihood with the margin held at its estimate."""
    survival, fixed = margin.sf(transitions.excesses), copula.fixed_params
    return Likelihood(
        lambda **free: transitions.of_dependence(copula, survival, fixed | free),
        free_axes(copula, fixed),
        lambda **free: copula._constraints(**fixed, **free),
        copula.traits.broadcasts,
    )


def fit_dependence(transitions: Transitions, margin: Margin, copula: ExtremeValueCopula) -> Optimum:
    """The second of the two steps."""
    if not copula.free_params:
        return Optimum({})
    problem = dependence_likelihood(transitions, margin, copula)
    return problem.maximise(
        trial_points([axis.trial_values() for axis in problem.axes.values()]), attempts=2
    )


def joint_likelihood(
    transitions: Transitions,
    margin: Margin,
    copula: ExtremeValueCopula,
    held: dict[str, Value] | None = None,
) -> Likelihood:
    """The whole likelihood, with the margin's parameters first."""
    x, fixed, copula_fixed = (
        transitions.excesses,
        margin.fixed_params,
        copula.fixed_params | (held or {}),
    )
    axes = margin._search(margin._x)[0] if margin.free_params else {}
    axes |= {_COPULA + name: axis for name, axis in free_axes(copula, copula_fixed).items()}

    def loglik(**free: Value) -> Value:
        own, other = split(free)
        own = fixed | own
        independent = transitions.of_independent_steps(
            margin._logpdf(x, **own) + margin._log_prior(**own) / len(x)
        )
        return independent + transitions.of_dependence(
            copula, margin._sf(x, **own), copula_fixed | other
        )

    def constraints(**free: Value) -> list[Value]:
        own, other = split(free)
        return [*margin._constraints(**fixed, **own), *copula._constraints(**copula_fixed, **other)]

    return Likelihood(
        loglik, axes, constraints, margin.traits.broadcasts and copula.traits.broadcasts
    )


def split(values: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The margin's parameters and the copula's."""
    own = {name: v for name, v in values.items() if not name.startswith(_COPULA)}
    return own, {name.removeprefix(_COPULA): v for name, v in values.items() if name not in own}


def fit_jointly(
    transitions: Transitions, margin: Margin, copula: ExtremeValueCopula, second: Optimum
) -> Optimum:
    """The paper's fit, from the two-step estimates and from a spread of other points."""
    problem = joint_likelihood(transitions, margin, copula)
    own = [margin.params[name] for name in margin.free_params]
    others = trial_points([axis.trial_values() for axis in list(problem.axes.values())[len(own) :]])
    starts = np.column_stack([np.tile(own, (len(others), 1)), others])
    return problem.maximise(np.vstack([[*own, *second.values.values()], starts]), attempts=4)


def joint_peak(transitions: Transitions, margin: Margin, copula: ExtremeValueCopula) -> Peak:
    """The joint likelihood at its maximum, with parameters on an edge held there."""
    held = {name: copula._values()[name] for name in copula._on_edge}
    problem = joint_likelihood(transitions, margin, copula, held)
    values = margin._values() | {_COPULA + name: value for name, value in copula._values().items()}
    return Peak.at(problem, {name: values[name] for name in problem.axes})


def sandwich(margin: Margin, peak: Peak, excesses: Floats, starts: Ints) -> Floats:
    """The covariance of the margin's estimates when only whole clusters are independent."""
    each = scores(
        lambda **free: margin._logpdf(excesses, **margin.fixed_params, **free),
        peak.values,
        peak.problem.axes,
    )
    by_cluster = np.add.reduceat(each - each.mean(axis=0), starts)
    spread = by_cluster.T @ by_cluster * len(starts) / max(len(starts) - len(peak.values), 1)
    covariance = peak.covariance @ spread @ peak.covariance
    # With few clusters the sandwich is noisy and too small. Counting each cluster as one value
    # is the safer figure then, so take the larger of the two in every direction.
    floor = np.linalg.cholesky(peak.covariance * len(excesses) / len(starts))
    if not np.isfinite(covariance).all():
        return floor @ floor.T
    inverse = np.linalg.inv(floor)
    ratios, basis = np.linalg.eigh(inverse @ covariance @ inverse.T)
    return floor @ (basis * np.maximum(ratios, 1)) @ basis.T @ floor.T


def copula_peak(
    transitions: Transitions, margin: Margin, copula: ExtremeValueCopula, method: str
) -> Peak:
    """The peak from which the copula's standard errors come, with its parameters last."""
    if method == "two_step":
        margin = margin.with_params(**margin.params) if margin.free_params else margin
    return joint_peak(transitions, margin, copula)
