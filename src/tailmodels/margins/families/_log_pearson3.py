"""The log-Pearson distribution of type III."""

from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

from tailmodels.core._caveats import report, warning
from tailmodels.core._component import on_demand
from tailmodels.core._parameters import parameter
from tailmodels.core._settings import one_of
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.inference._distributions import Tail, WeightedDistributions
from tailmodels.inference._likelihood import Optimum
from tailmodels.margins import _ema, _pearson3
from tailmodels.margins._base import Margin
from tailmodels.margins._distributions import everywhere
from tailmodels.margins._fitting import l_moments, require_positive
from tailmodels.margins._observations import Observations
from tailmodels.margins._perception import Years
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._roots import solve_increasing
from tailmodels.records._inputs import Table

#: The shortest record that Bulletin 17C allows.
_FEWEST_MEASURED = 10


@attrs.define
class LogPearson3Margin(Margin):
    """The law whose base-10 logarithm has a gamma law with this mean, sd and skew.

    It is log-normal at ``skew`` = 0. ``"lmoments"`` matches the L-moments of the logarithms.

    Parameters
    ----------
    loc, scale, skew : float, optional
        The mean, the standard deviation and the skew of the base-10 logarithm.
    method : {"ml", "lmoments", "ema"}
        Maximum likelihood, L-moments, or Bulletin 17C's expected moments algorithm. That takes
        censored values too, and has the Bulletin's limits of confidence as its intervals.
    shape_prior : (float, float) or "auto", optional
        The mean and standard deviation of a normal prior on ``skew``. For ``"ema"``, the regional
        skew and the root of its mean squared error.
    %(censor_below)s
    %(zeros)s
    skew_weighting : {"7.5", "7.4"}
        For ``"ema"``, the version of PeakFQ whose weighting of the regional skew is followed. They
        differ where values are censored.

    Attributes
    ----------
    loc_, scale_, skew_ : float
        The fitted parameters. ``Margin`` lists the other results.

    References
    ----------
    England et al. (2019), Bulletin 17C; Cohn, Lane and Baier (1997); Cohn, Lane and Stedinger
    (2001).

    Examples
    --------
    >>> round(LogPearson3Margin(loc=2, scale=0.2, skew=0).ppf(0.5))
    100
    """

    loc: float | None = parameter()
    scale: float | None = parameter(0, np.inf, closed="neither")
    skew: float | None = parameter(search=(-2, 2))  # beyond that the likelihood has no maximum
    skew_weighting: str = attrs.field(
        default="7.5", kw_only=True, converter=str, validator=one_of("7.5", "7.4")
    )

    traits = Traits(broadcasts=True)
    _is_positive: ClassVar[bool] = True
    _methods: ClassVar[tuple[str, ...]] = ("ml", "lmoments", "ema")
    _censoring_methods: ClassVar[tuple[str, ...]] = ("ml", "ema")
    _shape: ClassVar[str] = "skew"
    _default_shape_prior: ClassVar[tuple[float, float] | None] = (0.0, 1.0)

    @everywhere
    def _cdf(self, x: Floats, loc: Value, scale: Value, skew: Value) -> Floats:
        return _pearson3.cdf((np.log10(np.maximum(x, 0)) - loc) / scale, skew)

    def _sf(self, x: Floats, loc: Value, scale: Value, skew: Value) -> Floats:
        return _pearson3.cdf((loc - np.log10(np.maximum(x, 0))) / scale, -skew)

    def _logpdf(self, x: Floats, loc: Value, scale: Value, skew: Value) -> Floats:
        standard = _pearson3.logpdf((np.log10(x) - loc) / scale, skew)
        return np.where(x > 0, standard - np.log(scale * x * np.log(10)), -np.inf)

    def _ppf(self, q: Floats, loc: Value, scale: Value, skew: Value) -> Floats:
        return 10 ** (loc + scale * _pearson3.ppf(q, skew))

    def _isf(self, q: Floats, loc: Value, scale: Value, skew: Value) -> Floats:
        return 10 ** (loc - scale * _pearson3.ppf(q, -skew))

    def _usable(self, table: Table) -> Table:
        return require_positive(table, type(self).__name__)

    def _from_moments(self, x: Floats) -> dict[str, Value]:
        def gap(skew: Floats, target: Floats) -> Floats:
            order = 4 / skew**2
            return 6 * special.betainc(order, 2 * order, 1 / 3) - 3 - target

        mean, spread, third = l_moments(np.log10(x))
        size = solve_increasing(gap, 1e-3, 50.0, abs(third / spread))
        skew = np.sign(third) * size if self.skew is None else self.skew
        order = 4 / _pearson3.off_zero(skew) ** 2
        scale = spread * np.sqrt(np.pi * order) / special.poch(order, 0.5)
        values = {"loc": mean, "scale": scale, "skew": skew}
        return {name: values[name] for name in self.free_params}

    def _search(self, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
        mean, sd = np.log10(x).mean(), np.log10(x).std()
        starts = [{"loc": mean, "scale": sd, "skew": skew} for skew in (-0.5, 0.01, 0.5)]
        starts.append({"loc": mean, "scale": np.log10(x[-1] / x[0]), "skew": 0.01})
        return self._axes(loc=(sd, mean), scale=(sd, 0.0)), starts

    # Bulletin 17C.

    def _check_settings(self) -> None:
        super()._check_settings()
        if self.method == "ema" and (self.fixed_params.keys() - {"skew"} or self.zeros == "share"):
            raise ValueError(
                'method="ema" estimates `loc` and `scale`, and censors zeros. Leave those settings '
                'out, or use method="ml".'
            )

    def _expected_moments(self) -> _ema.ExpectedMoments:
        prior = self._stated_prior() if self.skew is None else (self.skew, 0.0)
        return _ema.ExpectedMoments.of(
            self._observations, self.censor_below_, self._perception, prior
        )

    def _estimate(self, x: Floats) -> Optimum:
        if self.method != "ema":
            return super()._estimate(x)
        return self._estimate_censored(self._observations)

    def _estimate_censored(self, observed: Observations) -> Optimum:
        if self.method != "ema":
            return super()._estimate_censored(observed)
        if observed.n_censored and (count := len(observed.exact)) < _FEWEST_MEASURED:
            text = (
                f"Only {count} peaks count as measured, too few for a skew, so rare floods can be "
                'far too high. Compare with a fit that has zeros="share", or use a region.'
            )
            report([warning(text, "small_sample")])
        self._moments = found = self._expected_moments().fit(self.skew_weighting == "7.5")
        return Optimum(
            dict(zip(self.free_params, found.weighted.tolist(), strict=False)), found.converged
        )

    def _standard_errors(self, names: list[str]) -> dict[str, Any]:
        if self.method != "ema":
            return super()._standard_errors(names)
        errors = self._expected_moments().standard_errors(self._moments)
        return dict(zip(names, errors.tolist(), strict=False))

    @on_demand
    def _confidence_(self) -> tuple[Floats, Floats]:
        return self._expected_moments().errors.confidence_curves(self._moments.weighted)

    def _weighted_distributions(self, tail: Tail) -> WeightedDistributions:
        if self.method != "ema":
            return super()._weighted_distributions(tail)
        return _ema.laws_of(*self._confidence_, tail)

    def _prior_text(self) -> str:
        if self.method != "ema":
            return super()._prior_text()
        return "none: they follow from Bulletin 17C's limits of confidence"

    def _facts(self) -> dict[str, Any]:
        if self.method != "ema" or not self.is_fitted:
            return super()._facts()
        found, text = self._moments, "{:.3f}, with a mean squared error of {:.3g}"
        facts = {"Station skew": text.format(found.station[2], found.station_mse)}
        if prior := self._stated_prior():
            facts["Regional skew"] = text.format(prior[0], prior[1] ** 2)
            weighting = f"weighted as by PeakFQ {self.skew_weighting}"
            facts["Weighted skew"] = f"{found.weighted[2]:.3f}, {weighting}"
        return facts | {"Limits of confidence": "as by PeakFQ 7.5.1"}

    def _from_format_3(self) -> None:
        super()._from_format_3()
        if self.method != "ema":
            return
        self.skew_weighting = "7.4"
        if self.is_fitted:
            vars(self).pop("_confidence_", None)
            years, limit = Years.guessed(*self._observations.rows().T), self.censor_below_
            self._perception = years.perception(limit or 0, is_tested=limit is not None)
