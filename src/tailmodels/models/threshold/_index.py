"""The extremal index as a function of the level."""

from typing import Self

import attrs
import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats
from tailmodels.models.threshold import _chain
from tailmodels.records._record import Record, cluster_starts

#: The index is measured on this top share of the exceedances, nearer to design floods.
INDEX_SHARE = 0.25
_ENOUGH_CLUSTERS = 30
_LONG_RUN = 100  # steps after which a chain far in its tail has come back, or never will
#: Beyond the data, the log of a cluster's length in days falls as this power of the level's
#: chance. Ledford and Tawn's (1996) tails give such a power; its value comes from the hold-out
#: experiment. It halves the logarithm between the 0.995 quantile of days and the 50-year flood.
_FADING = 1 / 6


@storable
@attrs.frozen
class IndexCurve:
    """The index at some chances of a step's exceeding the level, joined on logarithmic axes."""

    log_chances: Floats
    log_indices: Floats

    @classmethod
    def constant(cls, index: float) -> Self:
        """The same index at every level."""
        return cls(np.zeros(1), np.log([index]))

    @classmethod
    def through(cls, chances: Floats, indices: Floats) -> Self:
        """From falling chances. A lower level is always given more clusters than a higher one."""
        log_chances = np.log(chances[::-1])
        clusters, least_rise = log_chances + np.log(indices[::-1]), 0.05 * log_chances
        clusters = np.maximum.accumulate(clusters - least_rise) + least_rise
        return cls(log_chances, clusters - log_chances)

    @classmethod
    def fading(cls, chances: Floats, indices: Floats, shortest: float, power: float) -> Self:
        """The same, with clusters that shrink toward ``shortest`` steps beyond the last chance."""
        final, rarer = max(1 / shortest, indices[-1]), np.exp(-np.arange(0.5, 40, 0.5))
        beyond = final * (indices[-1] / final) ** rarer**power
        return cls.through(np.append(chances, chances[-1] * rarer), np.append(indices, beyond))

    def at(self, chances: Floats) -> Floats:
        """The index of the levels that a step exceeds with these chances."""
        with np.errstate(divide="ignore"):
            return np.exp(np.interp(np.log(chances), self.log_chances, self.log_indices))


def higher_level(exceedances: Floats, threshold: float) -> float:
    """The level of the highest quarter of the exceedances, or the threshold if ties hide it."""
    level = float(np.quantile(exceedances, 1 - INDEX_SHARE))
    return level if (exceedances > level).sum() >= 2 else threshold


def extrapolated_index(
    record: Record, threshold: float, run: int, fading: float = _FADING
) -> IndexCurve:
    """The runs estimate as high up as the record supports it, and shrinking clusters beyond.

    Successive days are seldom tail dependent, so a design flood stays above its level for less
    time than the observed floods stay above theirs (Eastoe and Tawn 2012). Clusters shrink toward
    a day, or a fifth of a shorter run, so that the levels do not depend on the step.
    """
    times, level = np.flatnonzero(record.values > threshold), threshold
    counts, clusters = [len(times)], [len(cluster_starts(times, run))]
    while (higher := higher_level(record.values[times], level)) > level:
        level, times = higher, times[record.values[times] > higher]
        found = len(cluster_starts(times, run))
        if len(counts) > 1 and found < _ENOUGH_CLUSTERS:
            break
        counts.append(len(times))
        clusters.append(found)
    chances, indices = np.array(counts) / record.n_observed, np.divide(clusters, counts)
    shortest = max(min(1 / record.step_days, run / 5), 1)
    return IndexCurve.fading(chances, indices, shortest, fading)


def index_of_chain(
    source: str, copula: Copula, rate: float, run: int, lag: int, rng: np.random.Generator
) -> IndexCurve:
    """The index of a fitted chain, one step of which stands for ``lag`` steps of the record."""
    run = -(-run // lag)
    if source == "level":
        chances, indices = _chain.index_by_level(copula, run)
        return IndexCurve.through(chances, indices / lag)
    if source == "finite":
        index = _chain.finite_index(copula, INDEX_SHARE * rate, run)
    elif source == "simulation":
        index = _chain.simulated_index(copula, rate, rng)
    elif isinstance(copula, ExtremeValueCopula):
        index = copula.extremal_index()
    elif copula.upper_tail_dependence() > 0:
        index = _chain.index_by_level(copula, _LONG_RUN)[1][-1]
    else:
        index = 1.0
    return IndexCurve.constant(index / lag)
