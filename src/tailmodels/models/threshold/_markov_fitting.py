"""The joint fit of a Markov chain, and the uncertainty of both fits."""

from collections.abc import Mapping

import attrs
import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import (
    constraints_at,
    free_axes,
    maximise,
    on_edge,
    parameter_values,
)
from tailmodels.copulas._threshold_likelihood import independent_loglik
from tailmodels.core._types import Floats, Ints, Value
from tailmodels.inference._likelihood import Likelihood, Optimum, Posterior
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import members, search_space
from tailmodels.margins._profile import Peak
from tailmodels.models.threshold._transitions import Transitions
from tailmodels.numerics._axes import trial_points
from tailmodels.numerics._information import scores

_COPULA = "copula "  # keeps a copula's parameter apart from a margin's of the same name


def joint_likelihood(
    transitions: Transitions,
    margin: Margin,
    copula: Copula,
    held: Mapping[str, Value] | None = None,
    vague_prior: bool = False,
) -> Likelihood:
    """The whole likelihood, with the margin's parameters first."""
    x, pairs, fixed = (
        transitions.excesses,
        transitions.pairs,
        copula.fixed_params | dict(held or {}),
    )
    axes = search_space(margin)[0] if margin.free_params else {}
    axes |= {_COPULA + name: axis for name, axis in free_axes(copula, fixed).items()}

    def loglik(**free: Value) -> Value:
        own, other = split(free)
        trial = members(margin, **own)
        prior = trial.vague_log_prior() if vague_prior else trial.log_prior()
        survival = trial.sf(x)
        independent = independent_loglik(trial.logpdf(x) + prior / len(x), transitions.n_observed)
        if np.ndim(independent) == 0 and not np.isfinite(independent):
            return independent  # beyond the margin's end, a user's formula needs many digits
        return independent + pairs.likelihood(copula, survival, survival)(**fixed, **other)

    def constraints(**free: Value) -> list[Value]:
        own, other = split(free)
        return [*members(margin, **own).constraints(), *constraints_at(copula, fixed | other)]

    return Likelihood(loglik, axes, constraints, copula.traits.broadcasts)


def split(values: Mapping[str, Value]) -> tuple[dict[str, Value], dict[str, Value]]:
    """The margin's parameters and the copula's."""
    own = {name: v for name, v in values.items() if not name.startswith(_COPULA)}
    return own, {name.removeprefix(_COPULA): v for name, v in values.items() if name not in own}


def fit_jointly(
    transitions: Transitions, margin: Margin, copula: Copula, second: Optimum
) -> Optimum:
    """The paper's fit, from the two-step estimates and from a spread of other points."""
    problem = joint_likelihood(transitions, margin, copula)
    own = [margin.params[name] for name in margin.free_params]
    others = trial_points([axis.trial_values() for axis in list(problem.axes.values())[len(own) :]])
    starts = np.column_stack([np.tile(own, (len(others), 1)), others])
    return maximise(problem, np.vstack([[*own, *second.values.values()], starts]), attempts=4)


def joint_peak(transitions: Transitions, margin: Margin, copula: Copula) -> Peak:
    """The joint likelihood at its maximum, with parameters on an edge held there."""
    return Peak.at(*_at_estimates(transitions, margin, copula))


def joint_posterior(transitions: Transitions, margin: Margin, copula: Copula) -> Posterior:
    """The margin's parameters, weighted by the chain's likelihood times the prior."""
    problem, values = _at_estimates(transitions, margin, copula, vague_prior=True)
    found = problem.posterior(values)
    return attrs.evolve(found, values={name: found.values[name] for name in margin.free_params})


def _at_estimates(
    transitions: Transitions, margin: Margin, copula: Copula, vague_prior: bool = False
) -> tuple[Likelihood, dict[str, Value]]:
    params = parameter_values(copula)
    held = {name: params[name] for name in on_edge(copula)}
    problem = joint_likelihood(transitions, margin, copula, held, vague_prior)
    values = margin.params | {_COPULA + name: value for name, value in params.items()}
    return problem, {name: np.float64(values[name]) for name in problem.axes}


def sandwich(margin: Margin, peak: Peak, excesses: Floats, starts: Ints) -> Floats:
    """The covariance of the margin's estimates when only whole clusters are independent."""
    each = scores(
        lambda **free: members(margin, **free).logpdf(excesses),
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
