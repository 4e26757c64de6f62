"""Coordinates in which a likelihood is searched.

An axis maps a parameter to a coordinate in which a step of 1 is large and a step of 0.001 is
small, whatever the unit of the data. Closed ends of the domain stay reachable.
"""

import itertools
from math import isfinite, isinf

import attrs
import numpy as np

from tailmodels.numerics._domain import Domain
from tailmodels.numerics._types import Floats, Value

_LARGEST = 1e5  # in units; a copula is comonotone to the eye long before
_GAP = 1e-7  # kept from an open end


@attrs.frozen
class Axis:
    """One parameter's coordinate: linear, logarithmic or hyperbolic, as its domain suggests."""

    domain: Domain
    unit: float = 1.0
    centre: float = 0.0
    #: Whether a half line is searched by ratios alone, as suits a scale.
    by_ratio: bool = False

    def coordinate(self, value: Value) -> Value:
        """The coordinate of a value."""
        low, high = self.domain.low, self.domain.high
        if isfinite(low) and isfinite(high):
            share = (value - low) / (high - low)
            return np.arctanh(2 * share - 1) if self.domain.closed == "neither" else share
        if isinf(low) and isinf(high):
            return np.arcsinh((value - self.centre) / self.unit)
        distance = (value - low if isfinite(low) else high - value) / self.unit
        return np.log(distance) if self.by_ratio else np.log1p(distance)

    def value(self, z: Value) -> Value:
        """The value at a coordinate."""
        low, high = self.domain.low, self.domain.high
        if isfinite(low) and isfinite(high):
            share = (1 + np.tanh(z)) / 2 if self.domain.closed == "neither" else z
            return low * (1 - share) + high * share
        if isinf(low) and isinf(high):
            return self.centre + self.unit * np.sinh(z)
        distance = self.unit * (np.exp(z) if self.by_ratio else np.expm1(z))
        return low + distance if isfinite(low) else high - distance

    def log_measure(self, z: Value) -> Value:
        """The log density of the coordinate if the value is flat, or on a half line its log."""
        low, high = self.domain.low, self.domain.high
        if isinf(low) and isinf(high):
            return np.log(np.cosh(z))
        if isfinite(low) and isfinite(high) and self.domain.closed == "neither":
            return -2 * np.log(np.cosh(z))
        return 0.0

    def limits(self) -> tuple[float, float]:
        """The least and greatest coordinate searched."""
        domain = self.domain
        if domain.search:
            first, second = sorted(self.coordinate(end) for end in domain.search)
            return first, second
        if isfinite(domain.low) and isfinite(domain.high):
            if domain.closed == "neither":
                return -9.0, 9.0
            return (0 if domain.includes_low else _GAP), (1 if domain.includes_high else 1 - _GAP)
        if isinf(domain.low) and isinf(domain.high):
            return -np.arcsinh(_LARGEST), np.arcsinh(_LARGEST)
        if self.by_ratio:
            return -30.0, 30.0
        return (0 if domain.includes_low or domain.includes_high else _GAP), np.log1p(_LARGEST)

    def trial_values(self) -> Floats:
        """A few values spread over the domain, from which a search can start."""
        finite_ends = int(isfinite(self.domain.low)) + int(isfinite(self.domain.high))
        if finite_ends == 0:
            z = [-3.0, -1.0, 1.0, 2.2, 3.5]
        elif finite_ends == 1:
            z = [0.2, 0.6, 1.1, 1.8, 3.0]
        else:
            z = [-1.0, 0.1, 0.6, 1.2, 2.0] if self.domain.closed == "neither" else [0.2, 0.6, 0.95]
        return self.value(np.clip(z, *self.limits()))


def trial_points(choices: list[Floats], limit: int = 200) -> Floats:
    """Every combination of the choices, or a fixed selection of them if there are too many."""
    if np.prod([float(len(values)) for values in choices]) <= limit:
        return np.array(list(itertools.product(*choices)))
    rng = np.random.default_rng(0)
    return np.column_stack([rng.choice(values, limit) for values in choices])
