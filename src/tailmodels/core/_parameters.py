"""Declared parameters and their domains."""

from typing import Any, Literal

import attrs
import numpy as np

from tailmodels.core._settings import check_choice, is_number
from tailmodels.numerics._domain import Domain


def parameter(
    low: float = -np.inf,
    high: float = np.inf,
    *,
    closed: Literal["both", "left", "right", "neither"] = "both",
    search: tuple[float, float] | None = None,
) -> Any:
    """Declare a parameter of a copula or margin: fixed if given, estimated if left at None.

    Parameters
    ----------
    low, high : float
        The ends of the domain.
    closed : {"both", "left", "right", "neither"}
        Which finite ends belong to the domain.
    search : tuple of float, optional
        A narrower range for fitting. A fit that ends on its edge warns.

    Returns
    -------
    attrs field
        To be assigned in the body of a class under ``@attrs.define``.
    """
    check_choice("closed", closed, ["both", "left", "right", "neither"])
    if not low < high:
        raise ValueError(f"A parameter needs low < high, not {low!r} and {high!r}.")
    domain = Domain(low, high, closed, search)
    return attrs.field(default=None, validator=check_parameter, metadata={"domain": domain})


def check_parameter(instance: object, field: "attrs.Attribute[Any]", value: Any) -> None:
    """The attrs validator of a declared parameter."""
    domain = field.metadata["domain"]
    if value is not None and not (is_number(value) and value in domain):
        raise ValueError(
            f"`{field.name}` of {type(instance).__name__} must be a number in {domain}, "
            f"or None to estimate it, not {value!r}."
        )
