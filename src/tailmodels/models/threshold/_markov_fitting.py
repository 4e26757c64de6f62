"""The two fits of a Markov chain, and the likelihood of each at its maximum."""

import attrs
import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import maximise
from tailmodels.core._types import Floats
from tailmodels.inference._likelihood import Optimum
from tailmodels.inference._sandwich import tempered
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import distributions, surface
from tailmodels.models._censored import Excesses
from tailmodels.models.threshold._transitions import Transitions
from tailmodels.numerics._axes import trial_points
from tailmodels.numerics._information import scores
from tailmodels.records._record import cluster_starts


def fit_jointly(chain: Excesses, margin: Margin, copula: Copula, second: Optimum) -> Optimum:
    """The paper's fit, from the two-step estimates and from a spread of other points."""
    problem = chain.problem([margin], copula)
    own = [margin.params[name] for name in margin.free_params]
    others = trial_points([axis.trial_values() for axis in list(problem.axes.values())[len(own) :]])
    starts = np.column_stack([np.tile(own, (len(others), 1)), others])
    return maximise(problem, np.vstack([[*own, *second.values.values()], starts]), attempts=4)


def over_clusters(
    margin: Margin, transitions: Transitions, run: int, alone: LikelihoodSurface | None = None
) -> LikelihoodSurface:
    """The margin's likelihood when only whole clusters are independent. It trusts no copula.

    No cluster counts for more than in the fit itself, where it is worth one value.
    """
    alone = alone or surface(margin)
    return tempered(
        alone,
        lambda **free: distributions(margin, **free).logpdf(transitions.excesses),
        cluster_starts(transitions.times, run),
        least=1 / alone.problem.weight,
    )


def weight_for_level(margin: Margin, transitions: Transitions, run: int, chance: float) -> float:
    """The one power of that likelihood which gives the excess of this chance the same error."""
    stated = surface(margin)
    alone = attrs.evolve(stated, problem=attrs.evolve(stated.problem, log_prior=None))
    slope = scores(
        lambda **free: distributions(margin, **free).isf(np.array([chance])),
        alone.estimates,
        alone.problem.axes,
    )[0]
    wide = over_clusters(margin, transitions, run, alone).covariance
    effect = np.fmax((slope @ wide @ slope) / (slope @ alone.covariance @ slope), 1)
    return float(stated.problem.weight / effect)


def in_two_steps(chain: LikelihoodSurface, margin: LikelihoodSurface) -> LikelihoodSurface:
    """The margin's likelihood and prior, and the chain's for the copula with the margin held."""
    own, rest = margin.problem, chain.problem.holding(margin.estimates)

    def function(**values: Floats) -> Floats:
        first, second = ({name: values[name] for name in part.axes} for part in (own, rest))
        return own.height(**first) + rest.function(**second)

    problem = attrs.evolve(chain.problem, function=function, log_prior=None)
    return LikelihoodSurface(
        problem, chain.values | margin.estimates, chain.on_edge + margin.on_edge
    )
