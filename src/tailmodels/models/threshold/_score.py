"""Scores on unseen data. What is judged never depends on a model's settings."""

import numpy as np

from tailmodels.copulas._measures import pair
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats
from tailmodels.inference._curves import FrequencyCurves
from tailmodels.margins._interface import distributions
from tailmodels.models.threshold._exceedances import Exceedances
from tailmodels.models.threshold._fitted_chain import FittedChain
from tailmodels.models.threshold._second_order import class_moves, triple_steps
from tailmodels.models.threshold._transitions import transition_starts
from tailmodels.records._record import Record
from tailmodels.records._timestep import in_words

_CHANCES = 1 / np.array([2, 10, 20, 50, 100])
#: A chain is judged on these top shares of the values. The top 2% of 30 years alone would tell a
#: Gumbel chain from a Gaussian one only half of the time, and the top half alone slights the tail.
_JUDGED = (0.5, 0.02)
_NARROWING = 0.7  # from each class of values to the next


def level_score(curve: FrequencyCurves, data: Exceedances, unseen: Record) -> float:
    """Minus the quantile loss of a curve that was fitted to ``data``."""
    values = unseen.values[~np.isnan(unseen.values)]
    # Years are counted as in the fit, since a short stretch does not show its season.
    steps = unseen.step_days / data.record.step_days if data.has_record else 1
    years = len(values) * steps / data.per_year
    # Blocks of about a year use every value. Their levels allow for their true length.
    count = int(np.clip(round(years), 1, len(values)))
    maxima = np.array([[block.max()] for block in np.array_split(values, count)])
    annual = np.minimum(-np.expm1(np.log1p(-_CHANCES) * count / years), 1 - 1e-12)
    with np.errstate(all="ignore"):
        over = maxima - np.array([curve.best_levels(annual), curve.design_levels(annual)])[:, None]
    loss = np.maximum((1 - _CHANCES) * over, -_CHANCES * over).mean()
    return float(-loss / np.nanstd(data.record.values))


def chain_score(chain: FittedChain, unseen: Record) -> float:
    """How probable the record's steps are, for each value in the shares that are judged."""
    if not np.isclose(unseen.step_days, chain.record.step_days):
        raise DataError(
            f"The chain has a step of {in_words(chain.record.step_days)}, and these data one of "
            f"{in_words(unseen.step_days)}. Resample them to the chain's."
        )
    return sum(_log_probability(chain, unseen.values, share) / share for share in _JUDGED)


def _log_probability(chain: FittedChain, values: Floats, share: float) -> float:
    """The mean for the class of a step, given those of the steps before."""
    edges, cdf = _classes(chain, share)
    grid = np.asarray(chain.copula.cdf(pair(cdf[:, None], cdf)))
    shares = np.diff(cdf)
    moves = np.diff(np.diff(grid, axis=0)) / np.maximum(shares, 1e-12)[:, None]
    classes, starts = np.searchsorted(edges, values), transition_starts(values, chain.lag)
    chances = shares[classes]  # of a step whose past is not known
    chances[starts + chain.lag] = moves[classes[starts], classes[starts + chain.lag]]
    if chain.second is not None:
        steps = triple_steps(values, chain.lag)
        moves = class_moves(chain.copula, chain.second, cdf)
        chances[steps[:, 2]] = moves[tuple(classes[steps].T)]
    # A record of n steps cannot rule out what is rarer than 1 / n.
    chances = np.clip(chances, 0, 1) * (
        1 - 1 / chain.record.n_observed
    ) + 1 / chain.record.n_observed / len(shares)
    return float(np.log(chances[~np.isnan(values)]).mean())


def _classes(chain: FittedChain, share: float) -> tuple[Floats, Floats]:
    """Edges from the fitted record alone, and the model's cdf at them, with 0 and 1."""
    values = np.sort(chain.record.values[~np.isnan(chain.record.values)])
    counts = max(share * len(values), 1) * _NARROWING ** np.arange(50)
    distinct = np.unique(values)
    # Midway between two values, so that rounding does not count against a smooth law.
    above = np.unique(np.searchsorted(distinct, values[-counts[counts >= 1].astype(int)]).clip(1))
    edges = (distinct[above - 1] + distinct[above]) / 2
    with np.errstate(all="ignore"):
        tail = chain.rate * distributions(chain.margin).sf(edges - chain.threshold)
    cdf = np.where(edges > chain.threshold, 1 - tail, np.searchsorted(values, edges) / len(values))
    return edges, np.concatenate([[0], cdf, [1]])
