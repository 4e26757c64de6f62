"""The interval in which a parameter lives."""

import attrs
import numpy as np


@attrs.frozen
class Domain:
    """The values that a parameter or each of its entries may take, and where a fit looks."""

    low: float = -np.inf
    high: float = np.inf
    closed: str = "both"
    search: tuple[float, float] | None = None
    #: The length of a vector: a number, "dim" or "pairs".
    size: int | str | None = None
    #: "weights" or "correlation", which tie the entries to each other.
    kind: str | None = None

    @property
    def is_scalar(self) -> bool:
        return self.size is None and self.kind is None

    def shape(self, dim: int) -> tuple[int, ...]:
        """The shape of the parameter, for data of ``dim`` variables."""
        if self.kind == "correlation":
            return dim, dim
        if isinstance(self.size, str):
            return (dim if self.size == "dim" else dim * (dim - 1) // 2,)
        return () if self.size is None else (self.size,)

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
