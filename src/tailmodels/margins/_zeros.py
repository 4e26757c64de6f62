"""Dry years: a share of zeros beside the law of the other values."""

import numpy as np
from scipy import special

from tailmodels.core._caveats import Caveats, note, warning
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats, Value
from tailmodels.margins._distributions import Distributions
from tailmodels.records._inputs import Table
from tailmodels.records._sampling import sampling_of


class DryDistributions(Distributions):
    """0 with chance ``share``, and else a value of ``wet``, in which a negative one is 0 too."""

    def __init__(self, wet: Distributions, share: Value) -> None:
        super().__init__(wet.formulas, wet.params)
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


def with_dry_years(wet: Distributions, share: float) -> Distributions:
    """The distributions with this share of zeros, which may be none."""
    return DryDistributions(wet, share) if share else wet


def count_dry(table: Table, zeros: str, is_positive: bool) -> int:
    """How many values are a share of dry years, under this setting of ``zeros``.

    ``is_positive`` says that the family cannot describe 0.
    """
    least = table.values.min(initial=np.inf)
    if least < 0 and zeros == "share":
        raise DataError(
            f'zeros="share" is for a quantity that cannot be negative, but {table.names[0]!r} '
            f"falls to {least:g}. Leave the setting out."
        )
    if least != 0 or zeros == "values":
        return 0
    count = int((table.values == 0).sum())
    # One zero among minima may be a value like any other, such as a temperature.
    return count if zeros == "share" or is_positive or (count > 1 and _of_minima(table)) else 0


def zero_caveats(table: Table, count: int, n: int) -> Caveats:
    """Say that ``count`` of ``n`` values were taken as dry, though nobody asked for that."""
    if count:
        text = f"{count} of the {n} values are 0, and count as a share of dry years."
        if _of_minima(table):
            yield note(text, "data")
        else:
            cure = (
                'If they mark missing years, replace them by NaN; else confirm with zeros="share".'
            )
            yield warning(f"{text} {cure}", "data")


def uncertain_share(share: float, dry: float, uniforms: Floats) -> Floats:
    """Quantiles of the posterior of a share that rests on ``dry`` years, under Jeffreys's prior."""
    return special.betaincinv(dry + 0.5, dry / share - dry + 0.5, uniforms)


def _of_minima(table: Table) -> bool:
    return table.carried is not None and sampling_of(table).tail == "lower"
