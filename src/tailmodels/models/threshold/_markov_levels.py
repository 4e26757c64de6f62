"""The levels of a ``MarkovExceedanceModel``, and the error of its fit."""

import functools

import attrs
import numpy as np
from scipy import special

from tailmodels.core._component import on_demand
from tailmodels.core._parametric import space_of
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Posterior
from tailmodels.inference._sandwich import with_covariance
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import (
    posterior,
    reweighted,
)
from tailmodels.margins._interface import surface as surface_of
from tailmodels.models.threshold import (
    _markov_fitting,
)
from tailmodels.models.threshold._chain_likelihood import ChainLikelihood
from tailmodels.models.threshold._index import (
    IndexCurve,
    extrapolated_index,
)
from tailmodels.models.threshold._levels import (
    AveragedLevels,
    Floods,
    PosteriorLevels,
    ProfileLevels,
)
from tailmodels.models.threshold._markov_base import MarkovBase
from tailmodels.numerics._space import Space
from tailmodels.records._record import cluster_starts


class MarkovLevels(MarkovBase):
    """The hooks through which ``ThresholdModel`` reads a fitted chain."""

    def _floods_a_year(self, chances: Floats) -> Floats:
        return self.rate_ * chances if self._from_peaks else self._clusters_a_year(chances)

    def _clusters_a_year(self, chances: Floats, index: IndexCurve | None = None) -> Floats:
        # The annual maximum's cdf is a step's, to the power of the steps times the extremal index.
        per_step = self._transitions.rate * chances
        return -self._per_year * (index or self._index_curve_).at(per_step) * np.log1p(-per_step)

    @on_demand
    def _rate_error_(self) -> float:
        if self._from_peaks:
            return self.n_clusters_**-0.5
        times = self._transitions.times
        high = times[self._record.values[times] > self._index_level()]
        return len(cluster_starts(high, self._run)) ** -0.5

    def _floods(self) -> Floods:
        return Floods(self.threshold_, self._floods_a_year, self._rate_error_)

    @property
    def _has_default_margin(self) -> bool:
        """Whether the levels' errors come from the posterior under the default prior."""
        return self._margin is None and self.shape_prior_ is not None

    def _reading(self) -> PosteriorLevels:
        parts = self._floods(), self.margin_, self._posterior
        if self._from_peaks:
            return PosteriorLevels(*parts)
        fewer = self._unfaded_floods if self._index_source == "extrapolated" else None
        if self._has_default_margin:
            return AveragedLevels(*parts, fewer_floods=fewer)
        freedom = max(self.n_clusters_ - 2, 2)
        return ProfileLevels(*parts, self._level_surface, freedom, fewer_floods=fewer)

    def _unfaded_floods(self) -> Floods:
        """That clusters go on shrinking is an assumption. The lower limit does without it."""
        index = extrapolated_index(self._record, self.threshold_, self._run, fading=0)
        rate = functools.partial(self._clusters_a_year, index=index)
        return attrs.evolve(self._floods(), a_year=rate)

    # The error of the fit.

    def _likelihood(self, margin: Margin | None = None) -> ChainLikelihood:
        data = self._record.values, self.threshold_, self._lag, self._transitions
        margin = margin or self.exceedance_margin_
        return ChainLikelihood(*data, margin, self.copula_, self.second_copula_)

    @on_demand
    def _copula_covariance_(self) -> Floats:
        return self._likelihood().two_step_covariance(self._run)

    def _surface(self) -> LikelihoodSurface:
        chain = self._likelihood()
        if self.method == "joint":
            return chain.surface()
        if chain.space.size == space_of(self.margin_).size > 0:
            return self._margin_surface()
        copulas = with_covariance(chain.of_copulas(), self._copula_covariance_)
        if not self.margin_.free_params:
            return copulas
        return _markov_fitting.in_two_steps(self._margin_surface(), copulas)

    def _is_by_likelihood(self) -> bool:
        return self.margin_.method == "ml"

    def _move_to(self, entries: dict[str, Value], uniforms: Floats) -> None:
        self._likelihood(self.margin_).move(entries)
        factor = float(np.exp(self._rate_error_ * special.ndtri(uniforms[0])))
        self._per_year, self.rate_ = self._per_year * factor, self.rate_ * factor
        self.shape_prior_ = None  # so that its levels are at these parameters, and no average

    def _space_of_estimates(self) -> Space:
        return self._likelihood().space

    def _weighted_sets(self) -> Posterior:
        return self._surface().posterior()

    def _fitted_rows(self) -> Floats:
        found = self._transitions
        return np.column_stack(
            np.broadcast_arrays(found.excesses, found.times, self.threshold_, self._lag, self.n_)
        )

    def _margin_surface(self) -> LikelihoodSurface:
        """The likelihood from which the margin's errors come. Its parameters are the first."""
        if self.method == "joint":
            return self._surface().inner()
        if self._has_default_margin:  # that of the posterior behind the levels
            return surface_of(self.margin_)
        if self.shape_prior_ is not None:  # a power by direction holds only near the data's peak
            return self._level_surface()
        return _markov_fitting.over_clusters(self.margin_, self._transitions, self._run)

    def _level_surface(self) -> LikelihoodSurface:
        if self.method == "joint":
            return self._margin_surface()
        return surface_of(reweighted(self.margin_, self._level_weight_))

    @on_demand
    def _level_weight_(self) -> float:
        chance = min(self._floods().excess_chances(np.array([0.01]))[0], 0.5)
        return _markov_fitting.weight_for_level(self.margin_, self._transitions, self._run, chance)

    def _posterior(self) -> Posterior:
        jointly = self.method == "joint" and self.margin_.free_params
        return self._joint_posterior_ if jointly else posterior(self.margin_)

    @on_demand
    def _joint_posterior_(self) -> Posterior:
        found = self._margin_surface().posterior()
        return attrs.evolve(found, values=self._likelihood().space.split(found.values)[0])
