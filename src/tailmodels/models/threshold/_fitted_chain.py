"""A fitted Markov chain beside its record: what is simulated, scored and plotted."""

import attrs
import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.core._types import Floats
from tailmodels.margins._base import Margin
from tailmodels.models.threshold._chain import simulate_chains, simulate_second_order
from tailmodels.models.threshold._exceedances import Exceedances
from tailmodels.models.threshold._transitions import transition_pairs
from tailmodels.records._record import Record


@attrs.frozen(eq=False)
class FittedChain:
    """The copula of successive steps and the margin of the excesses, with the data of their fit."""

    exceedances: Exceedances
    copula: Copula
    margin: Margin
    #: The steps that one transition spans.
    lag: int
    #: The share of observed steps that exceed the threshold.
    rate: float
    #: In a chain of order 2, the copula of a step's two neighbours given that step.
    second: Copula | None = None

    @property
    def record(self) -> Record:
        """The fitted record."""
        return self.exceedances.record

    @property
    def threshold(self) -> float:
        """The threshold."""
        return self.exceedances.threshold

    @property
    def pairs(self) -> Floats:
        """The record's transitions, one a row."""
        return transition_pairs(self.record.values, self.lag)

    def uniforms(self, length: int, rng: np.random.Generator) -> Floats:
        """Simulated transitions, on the uniform scale."""
        if self.second is None:
            return simulate_chains(self.copula, 1, length, rng)[0]
        return simulate_second_order(self.copula, self.second, length, rng)

    def as_flows(self, u: Floats) -> Floats:
        """The quantiles of a step: the record's own below the threshold, and the margin's above."""
        rate, values = self.rate, self.record.values
        below = np.sort(values[values <= self.threshold])
        flows = np.interp(u, np.linspace(0, 1 - rate, len(below)), below)
        flows[u > 1 - rate] = self.threshold + self.margin.isf((1 - u[u > 1 - rate]) / rate)
        return flows
