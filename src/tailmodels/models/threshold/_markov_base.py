"""The parts of a ``MarkovExceedanceModel``, and its extremal index."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas._interface import (
    given_dim,
)
from tailmodels.copulas._names import as_copula
from tailmodels.copulas.families._kernel import KernelCopula
from tailmodels.core._component import on_demand
from tailmodels.core._errors import DataError
from tailmodels.core._types import Duration
from tailmodels.estimators._extremal_index import ExtremalIndexEstimator, runs_index
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import (
    as_margin,
    estimate,
    fit_part,
)
from tailmodels.models.threshold._base import ThresholdModel
from tailmodels.models.threshold._fitted_chain import FittedChain
from tailmodels.models.threshold._index import (
    IndexCurve,
    extrapolated_index,
    higher_level,
    index_of_chain,
)
from tailmodels.models.threshold._peaks import FEWEST_CLUSTERS
from tailmodels.models.threshold._prior import margin_with_prior
from tailmodels.models.threshold._transitions import (
    Transitions,
    usual_lag,
)

_USUAL_COPULA, _PAPERS_COPULA = "kernel", "amix"
FROM_THE_CHAIN = ("level", "finite", "limit", "simulation")


class MarkovBase(ThresholdModel):
    """What both the fit and the levels of a chain read."""

    copula: Copula | str | Sequence[Copula | str] | None
    margins: Margin | str | Sequence[Margin | str] | None
    method: str
    extremal_index: str | ExtremalIndexEstimator | None
    lag: Duration | None
    order: int | None
    copula_: Copula
    second_copula_: Copula | None
    _transitions: Transitions
    _seed: int
    _from_peaks: bool
    _index_source: str

    @on_demand
    def exceedance_margin_(self) -> Margin:
        """The chain's law of all excesses. It is ``margin_``, unless that is the peaks'."""
        return self._margin_of_exceedances() if self._from_peaks else self.margin_

    @property
    def _margin(self) -> Margin | str | None:
        return self.margin if self.margins is None else listed(self.margins)[0]

    def _copulas(self) -> list[Copula]:
        """The copula of each lag, as the settings choose them."""
        index = self.extremal_index
        as_paper = self.method == "joint" or (isinstance(index, str) and index in FROM_THE_CHAIN)
        if self.copula is None:
            named = [_PAPERS_COPULA] if as_paper else [_USUAL_COPULA] * int(self.order or 2)
        else:
            named = listed(self.copula)
        order = int(self.order or len(named))
        if len(named) not in (1, order) or order not in (1, 2):
            raise ValueError(
                f"`copula` lists {len(named)} families, but a chain has order 1 or 2, and needs "
                "one for each lag. Give one or two, and leave out `order`."
            )
        if order == 2 and as_paper:
            raise ValueError(
                "The joint fit, and an extremal index from the chain, need order 1. Leave out "
                "`method` and `extremal_index`, or give one copula without `order`."
            )
        copulas = [as_copula(copula) for copula in named]
        for copula in copulas:
            if (dim := given_dim(copula) or 2) != 2:
                raise DataError(
                    f"A chain's copula joins 2 steps, but this {type(copula).__name__} has {dim} "
                    "variables. Give a copula of 2. For a longer memory, set `order=2`."
                )
        if self.method == "joint" and isinstance(copulas[0], KernelCopula):
            raise ValueError(
                "A kernel copula follows the ranks of the record, so it would pin the margin of a "
                'joint fit. Name a family, or use method="two_step".'
            )
        return copulas * (order // len(copulas))

    @property
    def _lag(self) -> int:
        return self._default_lag_ if self.lag is None else self._record.steps(self.lag, "lag")

    @on_demand
    def _default_lag_(self) -> int:
        if self.copula is None and isinstance(self._copulas()[0], KernelCopula):
            return usual_lag(self._record.values, self._record.steps("1D", "lag"))
        return 1

    @property
    def _chain(self) -> FittedChain:
        parts = self._exceedances, self.copula_, self.exceedance_margin_
        return FittedChain(*parts, self._lag, self._transitions.rate, self.second_copula_)

    def _margin_of_exceedances(self) -> Margin:
        """The margin alone, with each cluster worth one value; or the joint fit's start."""
        excesses, named = self._excesses(self._record.values[self._transitions.times]), self._margin
        if self.method == "joint":
            return estimate(as_margin(named or "gpd"), excesses)
        worth = self.n_clusters_ / len(excesses)
        if named is None:
            return margin_with_prior(excesses, self._default_prior(), worth)
        return fit_part(self._named_margin(), excesses, weight=worth)

    # The extremal index.

    def _choose_index(self, copula: Copula, of_order_two: bool) -> None:
        given = self.extremal_index
        # Where the copula cannot improve the levels, the peaks give them best.
        from_data = of_order_two or (self.copula is None and self.method == "two_step")
        self._from_peaks = (
            from_data and self._margin is given is None and self.n_clusters_ >= FEWEST_CLUSTERS
        )
        if isinstance(given, ExtremalIndexEstimator):
            level = self.threshold_ if given.threshold is None else given.threshold
            self._index_source = type(given).__name__
            index = given.clone(threshold=level).fit(self._record).estimate_
            if not 0 < index <= 1:
                raise DataError(
                    f"{self._index_source} gives {index:g}, but an extremal index lies in (0, 1]."
                )
            self._given_index = index
        elif given or not (from_data or isinstance(copula, ExtremeValueCopula)):
            # Tail dependence at every level makes the floods of real rivers too low.
            self._index_source = given or "level"
        else:
            self._index_source = "simulation" if self.method == "joint" else "extrapolated"

    @property
    def _copula_affects_levels(self) -> bool:
        return self.method == "joint" or self._index_source in FROM_THE_CHAIN

    def _index_level(self) -> float:
        return higher_level(self._record.values[self._transitions.times], self.threshold_)

    @on_demand
    def _index_curve_(self) -> IndexCurve:
        source = self._index_source
        if isinstance(self.extremal_index, ExtremalIndexEstimator):
            return IndexCurve.constant(self._given_index)
        if source == "extrapolated":
            return extrapolated_index(self._record, self.threshold_, self._run)
        if source == "empirical":
            values = self._record.values
            return IndexCurve.constant(runs_index(values, self._index_level(), self._run))
        rng = np.random.default_rng(self._seed)
        return index_of_chain(
            source, self.copula_, self._transitions.rate, self._run, self._lag, rng
        )


def listed(setting: Any) -> list[Any]:
    return list(setting) if isinstance(setting, list | tuple) else [setting]
