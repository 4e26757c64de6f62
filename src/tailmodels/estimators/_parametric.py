"""Tail dependence read from a fitted copula."""

from typing import Any

import attrs

from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import refit
from tailmodels.copulas._names import as_copula
from tailmodels.core._caveats import note, report
from tailmodels.core._ranks import has_heavy_ties
from tailmodels.core._types import Floats, Value
from tailmodels.estimators._base import WholeSampleEstimator
from tailmodels.estimators._sample import TailSample


@attrs.define
class ParametricEstimator(WholeSampleEstimator):
    """The tail dependence of a copula fitted to all the data.

    The family decides whether the estimate can be 0.

    Parameters
    ----------
    copula : Copula or str
        The family.
    %(no_k)s
    %(which_tail)s
    %(ties)s
    %(estimator_random_state)s

    Attributes
    ----------
    %(chi_estimate_)s
    copula_ : Copula
        The fitted copula.
    %(n_)s
    %(names_)s

    References
    ----------
    Frahm, Junker and Schmidt (2005).
    """

    copula: Copula | str = "gumbel"

    def _check_settings(self) -> None:
        as_copula(self.copula)

    def _uniforms(self, sample: TailSample) -> Floats:
        return (
            sample.pseudo_observations if self.tail == "upper" else 1 - sample.pseudo_observations
        )

    def _estimate(self, sample: TailSample, k: None) -> Value:
        family = as_copula(self.copula)
        # The data decide, since a resample repeats rows whether or not they are tied.
        if family.method == "mpl" and self.ties != "random" and has_heavy_ties(self._data):
            family = family.clone(method="censored")
        fit: Any = refit(family, self._uniforms(sample))
        return fit.upper_tail_dependence() if self.tail == "upper" else fit.lower_tail_dependence()

    def _conclude(self, sample: TailSample) -> None:
        self.copula_ = as_copula(self.copula).clone().fit(self._uniforms(sample))
        text = f"The estimate holds only if the copula is a {type(self.copula_).__name__}."
        report([note(text, "assumption")])
