"""The two fits of a Markov chain, and the likelihood of each at its maximum."""

import attrs
import numpy as np

from tailmodels.copulas._interface import maximise
from tailmodels.core._parametric import space_of
from tailmodels.core._types import Value
from tailmodels.inference._likelihood import Likelihood, Optimum
from tailmodels.inference._sandwich import tempered
from tailmodels.inference._starts import spread_points
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import distributions, surface
from tailmodels.models._censored import Excesses
from tailmodels.models._parts import Parts
from tailmodels.models.threshold._transitions import Transitions
from tailmodels.numerics._information import scores
from tailmodels.records._record import cluster_starts


def fit_jointly(chain: Excesses, parts: Parts) -> Optimum:
    """The paper's fit, from the two-step estimates and from a spread of other points."""
    first, others = list(parts.estimates.values()), spread_points(space_of(parts.copula))
    starts = np.tile(first, (len(others) + 1, 1))
    starts[1:, len(first) - others.shape[1] :] = others
    return maximise(chain.surface(parts).problem, starts, attempts=4)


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


def in_two_steps(margin: LikelihoodSurface, copulas: LikelihoodSurface) -> LikelihoodSurface:
    """The margin's likelihood and prior beside the copulas', each with its own errors."""
    own, rest = margin.problem, copulas.problem

    def split(values: dict[str, Value]) -> list[dict[str, Value]]:
        return [{name: values[name] for name in part.axes} for part in (own, rest)]

    def function(**values: Value) -> Value:
        first, second = split(values)
        return own.height(**first) + rest.function(**second)

    def constraints(**values: Value) -> list[Value]:
        first, second = split(values)
        return [*own.constraints(**first), *rest.constraints(**second)]

    vague = own.vague_prior
    problem = Likelihood(
        function,
        own.axes | rest.axes,
        constraints,
        own.broadcasts and rest.broadcasts,
        vague_prior=vague and (lambda **values: vague(**split(values)[0])),
        rows=rest.rows,
    )
    return LikelihoodSurface(
        problem, margin.estimates | copulas.estimates, margin.on_edge + copulas.on_edge
    )
