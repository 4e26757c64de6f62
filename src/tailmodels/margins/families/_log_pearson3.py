"""The log-Pearson distribution of type III."""

from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.margins._base import Margin
from tailmodels.margins._fitting import axes_for, l_moments, require_positive
from tailmodels.margins._members import everywhere
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._roots import solve_increasing
from tailmodels.records._inputs import Table

_NEARLY_NORMAL = 5e-3  # below this skew, Wilson and Hilferty's cube root beats the gamma functions


@attrs.define
class LogPearson3Margin(Margin):
    """The law whose base-10 logarithm has a gamma law with this mean, sd and skew.

    It is log-normal at ``skew`` = 0. ``"lmoments"`` matches the L-moments of the logarithms.

    Parameters
    ----------
    loc, scale, skew : float, optional
        The mean, the standard deviation and the skew of the base-10 logarithm.
    %(margin_method)s
    shape_prior : (float, float), optional
        The mean and standard deviation of a normal prior on ``skew``, such as a regional one.
    %(censor_below)s

    Attributes
    ----------
    loc_, scale_, skew_ : float
        The fitted parameters. ``Margin`` lists the other results.

    References
    ----------
    England et al. (2018), Bulletin 17C, which fits it by moments instead.

    Examples
    --------
    >>> round(LogPearson3Margin(loc=2, scale=0.2, skew=0).ppf(0.5))
    100
    """

    loc: float | None = parameter()
    scale: float | None = parameter(0, np.inf, closed="neither")
    skew: float | None = parameter(search=(-2, 2))  # beyond that the likelihood has no maximum

    traits = Traits(broadcasts=True)
    _shape: ClassVar[str] = "skew"
    _default_shape_prior: ClassVar[tuple[float, float] | None] = (0.0, 1.0)

    @everywhere
    def _cdf(self, x: Floats, loc: Value, scale: Value, skew: Value) -> Floats:
        return _standard_cdf((np.log10(np.maximum(x, 0)) - loc) / scale, skew)

    def _sf(self, x: Floats, loc: Value, scale: Value, skew: Value) -> Floats:
        return _standard_cdf((loc - np.log10(np.maximum(x, 0))) / scale, -skew)

    def _logpdf(self, x: Floats, loc: Value, scale: Value, skew: Value) -> Floats:
        skew = _off_zero(skew)
        order, w = 4 / skew**2, skew / 2 * (np.log10(x) - loc) / scale
        exact = special.gammaln(order) - (order - 0.5) * np.log(order) + order
        stirling = np.where(
            order < 300, exact, np.log(2 * np.pi) / 2 + (1 - order**-2 / 30) / 12 / order
        )
        standard = order * (np.log1p(w) - w) - np.log1p(w) - stirling
        return np.where((x > 0) & (w > -1), standard - np.log(scale * x * np.log(10)), -np.inf)

    def _ppf(self, q: Floats, loc: Value, scale: Value, skew: Value) -> Floats:
        return 10 ** (loc + scale * _standard_ppf(q, skew))

    def _isf(self, q: Floats, loc: Value, scale: Value, skew: Value) -> Floats:
        return 10 ** (loc - scale * _standard_ppf(q, -skew))

    def _usable(self, table: Table) -> Table:
        return require_positive(self, table)

    def _from_moments(self, x: Floats) -> dict[str, Value]:
        def gap(skew: Floats, target: Floats) -> Floats:
            order = 4 / skew**2
            return 6 * special.betainc(order, 2 * order, 1 / 3) - 3 - target

        mean, spread, third = l_moments(np.log10(x))
        size = solve_increasing(gap, 1e-3, 50.0, abs(third / spread))
        skew = np.sign(third) * size if self.skew is None else self.skew
        order = 4 / _off_zero(skew) ** 2
        scale = spread * np.sqrt(np.pi * order) / special.poch(order, 0.5)
        values = {"loc": mean, "scale": scale, "skew": skew}
        return {name: values[name] for name in self.free_params}

    def _search(self, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
        mean, sd = np.log10(x).mean(), np.log10(x).std()
        starts = [{"loc": mean, "scale": sd, "skew": skew} for skew in (-0.5, 0.01, 0.5)]
        starts.append({"loc": mean, "scale": np.log10(x[-1] / x[0]), "skew": 0.01})
        return axes_for(self, loc=(sd, mean), scale=(sd, 0.0)), starts


def _off_zero(skew: Value) -> Value:
    return np.where(abs(skew) < 1e-8, 1e-8, skew)


def _standard_cdf(z: Floats, skew: Value) -> Floats:
    skew = _off_zero(skew)
    order, w = 4 / skew**2, np.maximum(skew * z / 2, -1)
    normal = special.ndtr(6 / skew * np.expm1(np.log1p(w) / 3) + skew / 6)
    arguments = order, order * (1 + w)
    gamma = np.where(skew > 0, special.gammainc(*arguments), special.gammaincc(*arguments))
    return np.where(abs(skew) < _NEARLY_NORMAL, normal, gamma)


def _standard_ppf(q: Floats, skew: Value) -> Floats:
    skew = _off_zero(skew)
    order = 4 / np.maximum(abs(skew), _NEARLY_NORMAL) ** 2
    root = np.maximum(skew / 6 * (special.ndtri(q) - skew / 6), -1)
    gamma = np.where(skew > 0, special.gammaincinv(order, q), special.gammainccinv(order, q))
    return (
        2
        / skew
        * np.where(abs(skew) < _NEARLY_NORMAL, np.expm1(3 * np.log1p(root)), gamma / order - 1)
    )
