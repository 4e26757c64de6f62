"""One site of a layer: from its chances to its values, with the error of its margin."""

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, gathering
from tailmodels.core._errors import DataError
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats
from tailmodels.inference._distributions import Tail, WeightedDistributions, signed
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import estimate, fit_part, laws, reach_caveats
from tailmodels.margins.families._empirical import EmpiricalMargin
from tailmodels.margins.families._semiparametric import SemiParametricMargin
from tailmodels.records._inputs import Table

# These were chosen by ``studies.critical_layer_hold_out``; see docs/validation/layers.md.
_SHAPE_PRIORS = {"upper": (0.25, 0.2), "lower": (-0.1, 0.25)}
_TAIL_SHARE, _FEWEST_IN_TAIL = 0.15, 8
#: Wet and dry years come in spells, so a row says at most half as much as an independent one.
ROW_WEIGHT = 0.5


@storable
@attrs.frozen(eq=False)
class LayerSite:
    """A site's margin, and the tail that is of interest."""

    margin: Margin
    tail: Tail
    #: Whether the margin is that of the values' negatives, or with an offset of -log(x + offset).
    mirrored: bool = False
    offset: float = 0.0

    def best(self, chances: Floats) -> Floats:
        """The values that are passed with these chances."""
        if self.tail == "lower" and not self.mirrored:
            return np.asarray(self.margin.ppf(chances))
        return self.values(np.asarray(self.margin.isf(chances)))

    def caveats(self, chances: Floats) -> Caveats:
        """A warning if the margin cannot reach these chances."""
        return () if self.mirrored else reach_caveats(self.margin, chances, self.tail)

    def distributions(self) -> WeightedDistributions:
        """What the data allow, on a scale on which extremes are high."""
        return laws(self.margin, "upper" if self.mirrored else self.tail)

    def values(self, scaled: Floats) -> Floats:
        """From that scale back to the data's."""
        if self.offset:
            return np.maximum(np.exp(-scaled) - self.offset, 0)
        return signed(scaled, self.tail)


def fit_site(
    table: Table, column: int, margin: Margin | None, tail: Tail, weight: float
) -> LayerSite:
    """The margin that was given, or else the values themselves with a GPD for their tail."""
    if margin is not None:
        return LayerSite(fit_margin(margin, table, column, weight), tail)
    x = table.values[:, column]
    # The logarithm keeps a drought's flow from falling below zero, and the offset admits zeros.
    offset = float(x.mean() / 1000) if tail == "lower" and x.min() >= 0 else 0.0
    scaled = -np.log(x + offset) if offset else signed(x, tail)
    quantile = 1 - max(_TAIL_SHARE, _FEWEST_IN_TAIL / table.n)
    default: Margin = SemiParametricMargin(quantile, shape_prior=_SHAPE_PRIORS[tail])
    if (beyond := np.sum(scaled > np.quantile(scaled, quantile))) < 5:
        if np.sum(scaled == scaled.max()) < 5:
            raise DataError(
                f"Only {beyond} values of {table.names[column]!r} lie in its tail; at least 5 are "
                "needed. Leave the column out, or use totals over longer periods."
            )
        default = EmpiricalMargin()  # the values end in a tie, as those of a river that falls dry
    values = Table(scaled[:, None], [table.names[column]], pd.RangeIndex(table.n))
    return LayerSite(estimate(default, values, weight=weight), tail, tail == "lower", offset)


def fit_margin(margin: Margin, table: Table, column: int, weight: float = 1.0) -> Margin:
    """A given margin, which must describe all the values of its column."""
    name = table.names[column]
    with gathering(f"Margin of {name!r}"):
        fitted = fit_part(margin, table.select(column), weight=weight)
        if fitted.n_ < table.n:
            raise DataError(
                f"{margin!r} describes only {fitted.n_} of the {table.n} values of {name!r}. Use a "
                "margin for all of them, such as SemiParametricMargin."
            )
    return fitted
