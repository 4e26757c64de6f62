"""The interval in which a parameter lives."""

import attrs
import numpy as np


@attrs.frozen
class Domain:
    """The values that a parameter may take, and those among which a fit looks."""

    low: float = -np.inf
    high: float = np.inf
    closed: str = "both"
    search: tuple[float, float] | None = None

    @property
    def includes_low(self) -> bool:
        return self.closed in ("both", "left") and bool(np.isfinite(self.low))

    @property
    def includes_high(self) -> bool:
        return self.closed in ("both", "right") and bool(np.isfinite(self.high))

    def __contains__(self, value: float) -> bool:
        above = value >= self.low if self.includes_low else value > self.low
        below = value <= self.high if self.includes_high else value < self.high
        return bool(above and below)

    def __str__(self) -> str:
        left, right = "[" if self.includes_low else "(", "]" if self.includes_high else ")"
        return f"{left}{self.low:g}, {self.high:g}{right}"
