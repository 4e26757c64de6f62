"""What a class declares about itself, for the code that works with it."""

from typing import Any


class Traits:
    """What a class can do. Declare only what differs from its base classes.

    Parameters
    ----------
    **declared
        Values for the attributes below, as in ``traits = Traits(max_dim=2)``.

    Attributes
    ----------
    broadcasts : bool
        Whether the hooks accept arrays of parameters, or stacks of samples, so that a bootstrap
        runs all replicates at once. It alone is not inherited, because a subclass may override a
        hook with code that does not.
    max_dim : int or None
        For a copula, the most variables; None if the formula holds for any number.
    exchangeable : bool
        For a copula, whether C(u, v) = C(v, u).
    missing_values : bool
        For a likelihood model, whether it receives the rows in which some values are NaN.
    has_k : bool
        For an estimator, whether it depends on the number k of extreme values.
    quadratic : bool
        For a test, whether its cost grows as the square of the sample size.
    """

    broadcasts: bool = False
    max_dim: int | None = 2
    exchangeable: bool = False
    missing_values: bool = False
    has_k: bool = True
    quadratic: bool = False

    def __init__(self, **declared: Any) -> None:
        known = Traits.__annotations__
        for name in declared.keys() - known.keys():
            raise TypeError(f"There is no trait {name!r}. Choose from: {', '.join(known)}.")
        vars(self).update(declared)

    def __repr__(self) -> str:
        return f"Traits({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


def inherited_traits(cls: type) -> Traits:
    """The traits that a class declares, over those of its bases."""
    merged: dict[str, Any] = {}
    for base in reversed(cls.__mro__):
        merged.pop("broadcasts", None)
        if isinstance(declared := vars(base).get("traits"), Traits):
            merged |= vars(declared)
    return Traits(**merged)
