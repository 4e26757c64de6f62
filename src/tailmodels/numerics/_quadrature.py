"""Fixed rules for integrals over (0, 1), applied to whole arrays."""

import functools

import numpy as np
from scipy import special

from tailmodels.numerics._types import Floats


@functools.cache
def gauss_rule(order: int, panels: int = 1) -> tuple[Floats, Floats]:
    """Nodes and weights of the Gauss-Legendre rule on equal panels."""
    nodes, weights = special.roots_legendre(order)
    nodes = (np.arange(panels)[:, None] + (nodes + 1) / 2) / panels
    return nodes.ravel(), np.tile(weights / (2 * panels), panels)


@functools.cache
def tanh_sinh_rule(size: int) -> tuple[Floats, Floats]:
    """Nodes and weights that crowd at both ends, for integrands that are steep there."""
    x, spacing = np.linspace(-3, 3, size, retstep=True)
    z = np.pi * np.sinh(x)
    return special.expit(z), spacing * np.pi * np.cosh(x) * special.expit(z) * special.expit(-z)
