"""The laws of sites: an index, such as the mean annual flood, times a growth curve."""

import functools
from collections.abc import Iterable
from typing import Self

import attrs
import numpy as np
from scipy import special

from tailmodels.core._errors import NotApplicableError
from tailmodels.core._parametric import entries_of, space_of
from tailmodels.core._storable import storable
from tailmodels.core._types import Bools, Floats, Ints, Value
from tailmodels.inference._curve_batch import CurveBatch
from tailmodels.inference._curves import LevelQuery
from tailmodels.inference._distributions import Family, Rescaled
from tailmodels.inference._likelihood import Likelihood
from tailmodels.margins._base import Margin
from tailmodels.margins._batch import Prior, Stack
from tailmodels.margins._interface import (
    distributions,
    estimate,
    has_known_parameters,
    search_space,
)
from tailmodels.models.regional._moments import kappa_sample, law_ratios, rule
from tailmodels.models.regional._pools import WEIGHT, log_prior
from tailmodels.numerics._importance import spare_uniforms

_LAWS, _NODES = 512, 49
#: The share of the index within which a design level is 0, as among dry years.
_RESOLUTION = 1e-7


@attrs.frozen
class WithDryYears:
    """A family's variable, which is 0 in a share of the years."""

    family: Family
    share: Floats

    def cdf(self, x: Floats) -> Floats:
        return (1 - self.share) * self.family.cdf(x) + self.share * (x >= 0)

    def sf(self, x: Floats) -> Floats:
        return (1 - self.share) * self.family.sf(x) + self.share * (x < 0)

    def ppf(self, q: Floats) -> Floats:
        return self.isf(1 - q)

    def isf(self, q: Floats) -> Floats:
        chances = q / (1 - self.share), (q - self.share) / (1 - self.share)
        with np.errstate(divide="ignore"):
            above, below = (self.family.isf(np.clip(chance, 0, 1)) for chance in chances)
        return np.where((above > 0) & (chances[0] <= 1), above, np.minimum(below, 0))


def without_spare_zeros(values: Floats, true_zero: Bools) -> Floats:
    """Each site's values with NaN for those zeros that are over a quarter of what remains.

    A likelihood would put all its mass on so many equal values.
    """
    dry = (values == 0) & true_zero[:, None]
    spare = dry.cumsum(axis=1) > (values > 0).sum(axis=1, keepdims=True) / 3
    return np.where(dry & spare, np.nan, values)


def scaled(growth: Family, mean: Value, dry: Floats) -> Family:
    """The law with this mean, from the growth curve of the years that were not set aside as dry."""
    law = Rescaled(growth, mean / (1 - dry))
    return WithDryYears(law, dry) if dry.any() else law


def growth_prior(margin: Margin, settings: dict[str, Floats]) -> Prior:
    """The prior that each site's region puts on its growth curve."""
    return Prior(functools.partial(log_prior, margin), settings)


@storable
@attrs.frozen(eq=False)
class Pooled(CurveBatch):
    """Each site's own values over its index, under the prior of its region."""

    margin: Margin
    values: Floats
    estimates: dict[str, Floats]
    #: The settings of ``growth_prior``.
    prior: dict[str, Floats]
    index: Floats
    #: The share of years that are zeros, and not among the values.
    dry: Floats

    def __len__(self) -> int:
        return len(self.index)

    def take(self, at: Ints) -> Self:
        estimates, prior = ({n: v[at] for n, v in d.items()} for d in (self.estimates, self.prior))
        values, index, dry = self.values[at], self.index[at], self.dry[at]
        return type(self)(self.margin, values, estimates, prior, index, dry)

    def groups(self, query: LevelQuery) -> Iterable[Ints]:
        return self._growth().groups(query)

    def resolution(self) -> Floats:
        return _RESOLUTION * self.index

    def best(self) -> Family:
        return scaled(self._growth().best(), self.index, self.dry)

    def weighted(self, query: LevelQuery) -> tuple[Floats, Family]:
        weights, growth = self._growth().weighted(query)
        return weights, scaled(growth, self.index, self.dry)

    def growths(self, chances: Floats) -> Floats:
        """The sites' fitted levels over their means, one row a chance."""
        return scaled(self._growth().best(), 1, self.dry).isf(chances[:, None])

    def _growth(self) -> Stack:
        prior = growth_prior(self.margin, self.prior)
        return Stack(self.margin, self.values, self.estimates, prior, WEIGHT)


@storable
@attrs.frozen(eq=False)
class Indexed(CurveBatch):
    """An uncertain index times a regional curve, from which a site differs as its neighbours do."""

    margin: Margin
    #: The parameters of each site's curve, and of its neighbours' own, one row a neighbour.
    curve: dict[str, Floats]
    neighbours: dict[str, Floats]
    index: Floats
    #: The scale and the degrees of freedom of Student's law of the error of the index's logarithm.
    error: Floats
    freedom: Floats

    def __len__(self) -> int:
        return len(self.index)

    def take(self, at: Ints) -> Self:
        parts = ({name: v[..., at] for name, v in d.items()} for d in (self.curve, self.neighbours))
        return type(self)(self.margin, *parts, self.index[at], self.error[at], self.freedom[at])  # type: ignore[call-arg,arg-type]

    def resolution(self) -> Floats:
        return _RESOLUTION * self.index

    def best(self) -> Rescaled:
        return Rescaled(distributions(self.margin, **self.curve), self.index)

    def weighted(self, query: LevelQuery) -> tuple[Floats, Rescaled]:
        which, rank = spare_uniforms(_LAWS, 1).T
        picks = (which * len(next(iter(self.neighbours.values())))).astype(int)
        known = has_known_parameters(self.margin)
        growth = self._moved_parameters(picks) if known else self._moved_curves(picks)
        factor = self.index * np.exp(self.error * special.stdtrit(self.freedom, rank[:, None]))
        return np.full(_LAWS, 1 / _LAWS), Rescaled(growth, factor)

    def _moved_parameters(self, picks: Ints) -> Family:
        """Curves whose parameters differ from the region's as these neighbours' do from theirs."""
        params = {}
        for name, others in self.neighbours.items():
            drawn, mean = others[picks], others.mean(axis=0)
            by_ratio = (others > 0).all(axis=0) & (name != self.margin._shape)
            params[name] = np.where(
                by_ratio, self.curve[name] * drawn / mean, self.curve[name] + drawn - mean
            )
        return distributions(self.margin, **params)

    def _moved_curves(self, picks: Ints) -> Family:
        """These neighbours' own curves, moved to the region's mean and L-scale on average.

        Any family allows that, while its parameters may be tied to each other in any way.
        """
        own, others = (_ratios_at(self.margin, p)[..., :2] for p in (self.curve, self.neighbours))
        stretch = own.prod(axis=-1) / np.nanmean(others.prod(axis=-1), axis=0)
        shift = own[..., 0] - stretch * np.nanmean(others[..., 0], axis=0)
        drawn = {name: values[picks] for name, values in self.neighbours.items()}
        return Rescaled(distributions(self.margin, **drawn), stretch, shift)


def mean_curves(margin: Margin, neighbours: dict[str, Floats]) -> dict[str, Floats]:
    """The parameters of the average of some growth curves, which lie along the first axis."""
    if has_known_parameters(margin):
        return {name: values.mean(axis=0) for name, values in neighbours.items()}
    return growth_curves(margin, np.nanmean(_ratios_at(margin, neighbours), axis=0))


def _ratios_at(margin: Margin, params: dict[str, Floats]) -> Floats:
    """The mean, L-CV, L-skewness and L-kurtosis of each set, along a further axis."""
    laws = distributions(margin, **{name: values[..., None] for name, values in params.items()})
    return law_ratios(laws.ppf(rule(_NODES)[0]), _NODES)


@np.errstate(all="ignore")
def growth_curves(margin: Margin, ratios: Floats) -> dict[str, Floats]:
    """The family's distributions with the mean 1 and these rows of L-moment ratios."""
    targets = np.column_stack([np.ones(len(ratios)), ratios[:, 1:]])[:, : space_of(margin).size]
    typical = kappa_sample(np.append(1, np.median(ratios, axis=0)[1:]), np.linspace(0.02, 0.98, 40))
    guess = estimate(margin, np.maximum(typical, 0.01))

    def closeness(**params: Value) -> Floats:
        found = law_ratios(distributions(margin, **params).ppf(rule(_NODES)[0]), _NODES)
        return -1e4 * ((found[..., : targets.shape[1]] - targets) ** 2).sum(axis=-1)

    problem = Likelihood(closeness, search_space(guess)[0], broadcasts=True, rows=_NODES)
    found = problem.maximise_each(
        np.tile([entries_of(guess)[n] for n in problem.axes], (len(ratios), 1))
    )
    if not (closeness(**{name: v[:, None] for name, v in found.items()}) > -0.1).all():
        raise NotApplicableError(
            f"No {type(margin).__name__} has the region's L-moment ratios. Try another `margin`."
        )
    return found
