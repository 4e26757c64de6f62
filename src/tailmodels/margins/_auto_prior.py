"""The prior on the GEV's shape that suits annual maxima, from how much they vary.

The constants were chosen by the score of design levels in years that they never saw; see
docs/validation/frequency.md. Every piece is continuous in the data.
"""

import numpy as np

from tailmodels.core._types import Floats, Value

#: The mean shape by L-CV. Heat, wind and levels above a datum vary little and have short tails.
#: Rain and most rivers lie on the plateau, and the rivers of dry lands beyond it.
_SHAPE = ((0.02, 0.13, 0.35, 0.6), (-0.15, 0.05, 0.05, 0.25))
#: What ten years add to it. Among ordinary sites, a decade that varies little was probably quiet
#: by chance, and one that varies much held a rare flood, so the prior leans against both.
_LEAN = ((0.13, 0.32, 0.5), (0.08, -0.1, 0.0))
#: Values that vary little may be of any kind, so less is known of their shape.
_DEVIATION = ((0.02, 0.13), (0.2, 0.15))


def auto_shape_prior(x: Floats) -> tuple[Value, Value]:
    """The mean and standard deviation of the shape, for maxima sorted along the last axis."""

    def prior(ratio: Value) -> Floats:
        mean = np.interp(ratio, *_SHAPE) + min(10 / x.shape[-1], 1) * np.interp(ratio, *_LEAN)
        return np.array([mean, np.interp(ratio, *_DEVIATION)])

    ratio, meaning = _l_cv(x)
    mean, deviation = meaning * prior(ratio) + (1 - meaning) * prior(0 * ratio)
    return mean, deviation


def variability(x: Floats) -> Value:
    """The L-CV of sorted values, faded to 0 where it has no meaning."""
    return np.multiply(*_l_cv(x))


def _l_cv(x: Floats) -> tuple[Value, Value]:
    """The L-CV, and how much it means: less as values turn negative, where zero is arbitrary."""
    n = x.shape[-1]
    spread = x @ np.linspace(-1, 1, n) / n
    with np.errstate(all="ignore"):
        ratio, meaning = spread / np.maximum(x.mean(axis=-1), spread), 1 + x[..., 0] / spread
    return np.nan_to_num(ratio), np.nan_to_num(np.clip(meaning, 0, 1))
