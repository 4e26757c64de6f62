"""The two fits of a Markov chain, and the likelihood of each at its maximum."""

from typing import Any

import attrs
import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import maximise
from tailmodels.core._parametric import entries_of, space_of
from tailmodels.core._types import Floats
from tailmodels.inference._likelihood import Optimum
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


def chain_parts(margin: Margin, copula: Copula) -> Parts:
    """The copula's parameters keep their own names, unless the margin has one of them."""
    shared = set(margin.free_params) & set(copula.free_params)
    return Parts([margin], copula, ["", "copula " if shared else "{}"])


def fit_jointly(chain: Excesses, parts: Parts) -> Optimum:
    """The paper's fit, from the two-step estimates and from a spread of other points."""
    first, others = list(parts.estimates.values()), spread_points(space_of(parts.copula))
    starts = np.tile(first, (len(others) + 1, 1))
    starts[1:, len(first) - others.shape[1] :] = others
    return maximise(chain.surface(parts).problem, starts, attempts=4)


def standard_errors(chain: Excesses, parts: Parts, hold_margin: bool) -> dict[str, Any]:
    """Those of the parts' parameters. A margin that is held keeps its own."""
    (margin,), surface = parts.margins, chain.surface(parts)
    held = entries_of(margin) if hold_margin else {}
    errors = parts.space.errors(attrs.evolve(surface, on_edge=(*surface.on_edge, *held)).covariance)
    return errors | (margin.stderr_ if margin.free_params else {})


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
