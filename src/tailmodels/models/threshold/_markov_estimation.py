"""The steps of the fit of a ``MarkovExceedanceModel``."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import (
    at_estimates,
    n_estimated,
    prepared,
    require_density,
)
from tailmodels.copulas._threshold_likelihood import fit_copula
from tailmodels.core._caveats import Caveats, as_notes, report
from tailmodels.core._errors import DataError
from tailmodels.core._parametric import space_of
from tailmodels.core._resampling import new_seed, own_generator
from tailmodels.core._types import RandomState
from tailmodels.dependence_tests._base import DependenceTest
from tailmodels.estimators._base import TailEstimator
from tailmodels.inference._likelihood import Optimum, optimum_caveats
from tailmodels.margins._base import Margin
from tailmodels.models import _tables
from tailmodels.models.threshold import (
    _flood_shape,
    _markov_fitting,
    _successive,
)
from tailmodels.models.threshold._markov_levels import MarkovLevels
from tailmodels.models.threshold._prior import margin_with_prior
from tailmodels.models.threshold._second_order import Triples, neighbour_pairs
from tailmodels.models.threshold._transitions import (
    Transitions,
    transition_pairs,
    uniform_pairs,
)

_FEWEST_TRIPLES = 5


class MarkovEstimation(MarkovLevels):
    """From the settings and the record to the margin and the copulas of the chain."""

    random_state: RandomState
    estimators: Sequence[TailEstimator] | None
    tests: Sequence[DependenceTest] | None

    def _estimate(self, series: pd.Series) -> None:
        self._seed = new_seed(own_generator(self.random_state))
        self._transitions = transitions = self._find_transitions()
        pairs = uniform_pairs(transition_pairs(self._record.values, self._lag))
        first, *second = self._copulas()
        second = second if second and self._has_triples() else []
        first = prepared(first, pairs, 1 - transitions.rate)
        require_density(first)
        self._choose_index(first, bool(second))
        self.margin_ = (
            self._margin_of_peaks() if self._from_peaks else self._margin_of_exceedances()
        )
        self.shape_prior_ = self.margin_.shape_prior_
        self.second_copula_ = None
        optimum = self._fit_second(first, *second) if second else self._fit_dependence(first)
        names = " and ".join(dict.fromkeys(type(each).__name__ for each in [first, *second]))
        warned = [*optimum_caveats(optimum, f"the Markov chain with {names}")]
        warned += _flood_shape.persistence_caveats(self._chain, self._copula_affects_levels)
        # Doubts about a copula that nobody chose, and that no level uses, are only notes.
        matters = self._copula_affects_levels or self.copula is not None
        report(warned if matters else as_notes(warned))
        if self.estimators or self.tests:
            self.estimates_, self.tests_ = self._successive_tables()

    def _margin_of_peaks(self) -> Margin:
        return margin_with_prior(self._excesses(self.peaks_.to_numpy()), self._default_prior())

    def _fit_dependence(self, copula: Copula) -> Optimum:
        """Set ``copula_``. The joint fit moves the margin too."""
        chain, margin = self._transitions.chain, self.exceedance_margin_
        survival = np.asarray(margin.sf(chain.first))
        optimum = fit_copula(chain.pairs, copula, survival, survival)
        self.copula_ = at_estimates(copula, optimum.values, optimum.on_edge)
        if self.method == "joint" and margin.free_params:
            parts = self._likelihood().parts
            optimum = _markov_fitting.fit_jointly(chain, parts)
            (self.margin_,), self.copula_ = parts.fitted_at(optimum)
            vars(self)["exceedance_margin_"] = self.margin_
            report(self.margin_.caveats_)
        return optimum

    def _has_triples(self) -> bool:
        """Whether the gaps leave enough for order 2. If that was asked for, they must."""
        count = len(Triples.of(self._record.values, self.threshold_, self._lag).middle)
        if count < _FEWEST_TRIPLES and (self.order or self.copula is not None):
            raise DataError(
                f"Only {count} exceedances have both neighbours observed, and a chain of order 2 "
                f"needs {_FEWEST_TRIPLES}. Give one copula with `order=1`, or lower `quantile`."
            )
        return count >= _FEWEST_TRIPLES

    def _fit_second(self, first: Copula, second: Copula) -> Optimum:
        """Set both copulas of a chain of order 2."""
        values, lag = self._record.values, self._lag
        self._fit_dependence(first)
        pairs = neighbour_pairs(values, lag, self.copula_)
        second = prepared(second, pairs, 1 - self._transitions.rate)
        require_density(second)
        chain, optimum = self._likelihood().with_second(second)
        self.copula_, self.second_copula_ = chain.first, chain.second
        return optimum

    def _fit_caveats(self) -> Caveats:
        yield from super()._fit_caveats()
        if self._has_default_margin:
            yield from self._prior_caveats()

    def _find_transitions(self) -> Transitions:
        values = self._record.values
        self._require_enough(self.n_ - self.n_exceedances_, "values stay below")
        if self._lag >= len(values) // 2:
            raise ValueError(f"`lag` must be less than half of the record's {len(values)} steps.")
        transitions = Transitions.of(values, self.threshold_, self._lag)
        self._require_enough(len(transitions.earlier), "unbroken transitions touch")
        return transitions

    def _record_likelihood(self) -> None:
        margin = self.margin_
        if margin.free_params and not self._has_default_margin:
            own = space_of(margin)  # whose entries come first
            margin.stderr_ = own.errors(self._margin_surface().covariance[: own.size, : own.size])
        self.loglik_ = self._likelihood().loglik()
        copulas = filter(None, [self.copula_, self.second_copula_])
        count = space_of(margin).size + sum(map(n_estimated, copulas))
        self.aic_ = 2 * count - 2 * self.loglik_
        self.bic_ = float(np.log(self.n_exceedances_)) * count - 2 * self.loglik_

    def _successive_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        parts = _tables.parts(self.estimators, self.tests)
        return _successive.tables(self._chain.pairs, *parts, self._seed)
