"""Scores on unseen data. What is judged never depends on a model's settings."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tailmodels.copulas._measures import pair
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats
from tailmodels.inference._levels import Levels
from tailmodels.margins._interface import distributions
from tailmodels.models.threshold._transitions import transition_starts
from tailmodels.records._record import Record
from tailmodels.records._timestep import in_words

if TYPE_CHECKING:
    from tailmodels.models.threshold._base import ThresholdModel
    from tailmodels.models.threshold._markov import MarkovExceedanceModel

_CHANCES = 1 / np.array([2, 10, 20, 50, 100])
#: A chain is judged on these top shares of the values. The top 2% of 30 years alone would tell a
#: Gumbel chain from a Gaussian one only half of the time, and the top half alone slights the tail.
_JUDGED = (0.5, 0.02)
_NARROWING = 0.7  # from each class of values to the next


def level_score(source: Levels, model: ThresholdModel, unseen: Record) -> float:
    """Minus the quantile loss of the levels of ``source``, which is ``model`` or rests on it."""
    values = unseen.values[~np.isnan(unseen.values)]
    # Years are counted as in the fit, since a short stretch does not show its season.
    steps = unseen.step_days / model._record.step_days if model._has_record else 1
    years = len(values) * steps / model._per_year
    # Blocks of about a year use every value. Their levels allow for their true length.
    count = int(np.clip(round(years), 1, len(values)))
    maxima = np.array([[block.max()] for block in np.array_split(values, count)])
    annual = np.minimum(-np.expm1(np.log1p(-_CHANCES) * count / years), 1 - 1e-12)
    with np.errstate(all="ignore"):
        over = (
            maxima - np.array([source._best_levels(annual), source._design_levels(annual)])[:, None]
        )
    loss = np.maximum((1 - _CHANCES) * over, -_CHANCES * over).mean()
    return float(-loss / np.nanstd(model._record.values))


def chain_score(model: MarkovExceedanceModel, unseen: Record) -> float:
    """How probable the record's steps are, for each value in the shares that are judged."""
    if not np.isclose(unseen.step_days, model._record.step_days):
        raise DataError(
            f"The chain has a step of {in_words(model._record.step_days)}, and these data one of "
            f"{in_words(unseen.step_days)}. Resample them to the chain's."
        )
    return sum(_log_probability(model, unseen.values, share) / share for share in _JUDGED)


def _log_probability(model: MarkovExceedanceModel, values: Floats, share: float) -> float:
    """The mean for the class of a step, given that of the step before."""
    edges, cdf = _classes(model, share)
    grid = np.asarray(model.copula_.cdf(pair(cdf[:, None], cdf)))
    shares = np.diff(cdf)
    moves = np.diff(np.diff(grid, axis=0)) / np.maximum(shares, 1e-12)[:, None]
    classes, starts = np.searchsorted(edges, values), transition_starts(values, model._lag)
    chances = shares[classes]  # of a step whose past is not known
    chances[starts + model._lag] = moves[classes[starts], classes[starts + model._lag]]
    # A record of n steps cannot rule out what is rarer than 1 / n.
    chances = np.clip(chances, 0, 1) * (1 - 1 / model.n_) + 1 / model.n_ / len(shares)
    return float(np.log(chances[~np.isnan(values)]).mean())


def _classes(model: MarkovExceedanceModel, share: float) -> tuple[Floats, Floats]:
    """Edges from the fitted record alone, and the model's cdf at them, with 0 and 1."""
    values = np.sort(model._record.values[~np.isnan(model._record.values)])
    counts = max(share * len(values), 1) * _NARROWING ** np.arange(50)
    distinct = np.unique(values)
    # Midway between two values, so that rounding does not count against a smooth law.
    above = np.unique(np.searchsorted(distinct, values[-counts[counts >= 1].astype(int)]).clip(1))
    edges = (distinct[above - 1] + distinct[above]) / 2
    with np.errstate(all="ignore"):
        tail = model._transitions.rate * distributions(model.margin_).sf(edges - model.threshold_)
    cdf = np.where(edges > model.threshold_, 1 - tail, np.searchsorted(values, edges) / len(values))
    return edges, np.concatenate([[0], cdf, [1]])
