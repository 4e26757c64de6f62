"""Estimators of chi that assume an extreme-value copula and use every point."""

from __future__ import annotations

import abc
from typing import TYPE_CHECKING, ClassVar

import attrs
import numpy as np

from tailmodels.copulas._rank_pickands import cfg_function, pickands_function
from tailmodels.core._traits import Traits
from tailmodels.core._types import Data, Floats, Labelled, Value
from tailmodels.estimators._base import WholeSampleEstimator
from tailmodels.estimators._sample import TailSample
from tailmodels.plotting._dependence import pickands_diagram
from tailmodels.records._inputs import as_probabilities, like

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CFGForm:
    """The CFG estimate of chi depends on the data only through the mean of |log(log u / log v)|."""

    traits: ClassVar[Traits]

    def _distance_scores(self, u: Floats) -> Floats | None:
        exact = self.traits.broadcasts and getattr(self, "corrected", True)
        return np.log(-np.log(u)) if exact else None

    def _from_distance(self, mean_distance: Floats) -> Floats:
        return 2 - np.exp(mean_distance / 2)


@attrs.define
class FrahmEstimator(CFGForm, WholeSampleEstimator):
    """The closed form of the CFG estimate of chi (Frahm et al. 2005).

    Its variance is small, but it mostly restates Kendall's tau (Serinaldi et al. 2015).

    Parameters
    ----------
    %(no_k)s
    %(which_tail)s
    %(ties)s
    %(estimator_random_state)s

    Attributes
    ----------
    %(chi_estimate_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Frahm, Junker and Schmidt (2005).
    """

    traits = Traits(broadcasts=True)

    def _estimate(self, sample: TailSample, k: None) -> Value:
        z = np.log(-np.log(sample.pseudo_observations))
        return self._from_distance(abs(z[..., 0] - z[..., 1]).mean(axis=-1))


@attrs.define
class PickandsFunctionEstimator(WholeSampleEstimator):
    """An estimate of the whole Pickands function, which gives chi = 2 - 2 A(1/2)."""

    corrected: bool = True

    def pickands(self, t: Data) -> Labelled:
        """The estimate of A(t). It need not be convex or stay within its bounds.

        Parameters
        ----------
        t : float or array-like
            Points from 0 to 1.

        Returns
        -------
        float, ndarray or Series
            A(t), shaped like ``t``.
        """
        self.require_fit()
        points = as_probabilities(t, "t")
        values = self._function(self._sample_.pseudo_observations, points.ravel())
        return like(values.reshape(points.shape), t)

    @abc.abstractmethod
    def _function(self, u: Floats, t: Floats) -> Floats:
        """A(t) from pseudo-observations."""

    def _estimate(self, sample: TailSample, k: None) -> Value:
        return 2 - 2 * self._function(sample.pseudo_observations, np.array([0.5]))[..., 0]

    def _plot_pickands(self, ax: Axes) -> None:
        t = np.linspace(0, 1, 201)
        pickands_diagram(ax, t, {type(self).__name__: np.asarray(self.pickands(t))})


@attrs.define
class PickandsEstimator(PickandsFunctionEstimator):
    """The rank version of Pickands's estimator of the dependence function A.

    Parameters
    ----------
    corrected : bool
        Whether to correct the Pickands function so that A(0) = A(1) = 1.
    %(no_k)s
    %(which_tail)s
    %(ties)s
    %(estimator_random_state)s

    Attributes
    ----------
    estimate_ : float
        The estimate of chi, 2 - 2 A(1/2).
    %(n_)s
    %(names_)s

    References
    ----------
    Pickands (1981); Genest and Segers (2009).
    """

    traits = Traits(broadcasts=True)

    def _function(self, u: Floats, t: Floats) -> Floats:
        return pickands_function(u, t, self.corrected)


@attrs.define
class CFGEstimator(CFGForm, PickandsFunctionEstimator):
    """The rank version of the CFG estimator of the dependence function A.

    When it is ``corrected``, its chi equals ``FrahmEstimator``'s.

    Parameters
    ----------
    corrected : bool
        Whether to correct the Pickands function so that A(0) = A(1) = 1.
    %(no_k)s
    %(which_tail)s
    %(ties)s
    %(estimator_random_state)s

    Attributes
    ----------
    estimate_ : float
        The estimate of chi, 2 - 2 A(1/2).
    %(n_)s
    %(names_)s

    References
    ----------
    Caperaa, Fougeres and Genest (1997); Genest and Segers (2009).
    """

    traits = Traits(broadcasts=True)

    def _function(self, u: Floats, t: Floats) -> Floats:
        return cfg_function(u, t, self.corrected)
