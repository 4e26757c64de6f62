"""Dry years: a share of zeros beside the law of the other values."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from tailmodels.core._caveats import Caveats, note, warning
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats, Value
from tailmodels.margins._distributions import Distributions
from tailmodels.records._inputs import Table
from tailmodels.records._sampling import sampling_of

if TYPE_CHECKING:
    from tailmodels.margins._base import Margin


class DryDistributions(Distributions):
    """0 with chance ``share``, and else a value of ``wet``, in which a negative one is 0 too."""

    def __init__(self, wet: Distributions, share: Value) -> None:
        super().__init__(wet.margin, wet.params)
        self.wet, self.share = wet, share

    def cdf(self, x: Floats) -> Floats:
        return np.where(x < 0, 0.0, self.share + (1 - self.share) * self.wet.cdf(x))

    def sf(self, x: Floats) -> Floats:
        return np.where(x < 0, 1.0, (1 - self.share) * self.wet.sf(x))

    def logpdf(self, x: Floats) -> Floats:
        return self._with_atom(x, self.wet.logpdf(x))

    def strict_logpdf(self, x: Floats) -> Floats:
        return self._with_atom(x, self.wet.strict_logpdf(x))

    def ppf(self, q: Floats) -> Floats:
        wet = (q - self.share) / (1 - self.share)
        return np.where(wet > 1e-12, np.maximum(self.wet.ppf(np.clip(wet, 0, 1)), 0), 0.0)

    def isf(self, q: Floats) -> Floats:
        wet = q / (1 - self.share)
        return np.where(wet < 1 - 1e-12, np.maximum(self.wet.isf(np.minimum(wet, 1)), 0), 0.0)

    def require_sound(self) -> None:
        self.wet.require_sound()

    def _with_atom(self, x: Floats, wet: Floats) -> Floats:
        return np.select(
            [x > 0, x == 0], [wet + np.log1p(-self.share), np.log(self.share)], -np.inf
        )


def count_dry(margin: Margin, table: Table) -> int:
    """How many values the margin takes as a share of zeros."""
    least = table.values.min(initial=np.inf)
    if least < 0 and margin.zeros == "share":
        raise DataError(
            f'zeros="share" is for a quantity that cannot be negative, but {table.names[0]!r} '
            f"falls to {least:g}. Leave the setting out."
        )
    if least != 0 or margin.zeros == "values":
        return 0
    count = int((table.values == 0).sum())
    if margin.zeros == "share":
        return count
    if margin.censor_below is not None or margin.method not in ("ml", "lmoments"):
        return 0
    # One zero among minima may be a value like any other, such as a temperature.
    dry = margin._is_positive or (count > 1 and margin._domains() and _of_minima(table))
    return count if dry and margin.free_params else 0


def zero_caveats(margin: Margin) -> Caveats:
    """Say that zeros were taken as dry, where nobody asked for that."""
    if (count := margin._observations.zeros) and margin.zeros == "auto":
        text = f"{count} of the {margin.n_} values are 0, and count as a share of dry years."
        if _of_minima(margin._data):
            yield note(text, "data")
        else:
            cure = (
                'If they mark missing years, replace them by NaN; else confirm with zeros="share".'
            )
            yield warning(f"{text} {cure}", "data")


def uncertain_share(margin: Margin, uniforms: Floats) -> Floats:
    """Quantiles of the share's posterior, under Jeffreys's prior."""
    dry = margin._weight * margin._observations.zeros
    return special.betaincinv(dry + 0.5, dry / margin.zero_share_ - dry + 0.5, uniforms)


def _of_minima(table: Table) -> bool:
    return table.carried is not None and sampling_of(table).tail == "lower"
