"""The prior that ``shape_prior="auto"`` meant up to format 3.

A stored fit of many sites holds no prior for each, so its design levels need the rule.
"""

import attrs
import numpy as np

from tailmodels.core._types import Floats, Value
from tailmodels.margins._variables import GENERAL, Variable

#: By L-CV: the mean, what ten years add to it, and the standard deviation.
_SHAPE = ((0.02, 0.13, 0.35, 0.6), (-0.15, 0.05, 0.05, 0.25))
_LEAN = ((0.13, 0.32, 0.5), (0.08, -0.1, 0.0))
_DEVIATION = ((0.02, 0.13), (0.2, 0.15))


def variable_by_l_cv(x: Floats) -> Variable:
    """A variable with the prior of these sorted maxima."""

    def prior(ratio: Value) -> Floats:
        mean = np.interp(ratio, *_SHAPE) + min(10 / len(x), 1) * np.interp(ratio, *_LEAN)
        return np.array([mean, np.interp(ratio, *_DEVIATION)])

    spread = x @ np.linspace(-1, 1, len(x)) / len(x)
    ratio, meaning = spread / max(x.mean(), spread), np.clip(1 + x[0] / spread, 0, 1)
    return attrs.evolve(GENERAL, maxima=tuple(meaning * prior(ratio) + (1 - meaning) * prior(0)))
