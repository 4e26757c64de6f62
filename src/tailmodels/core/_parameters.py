"""Declared parameters and their domains."""

from numbers import Integral
from typing import Any, Literal

import attrs
import numpy as np

from tailmodels.core._settings import check_choice, is_number
from tailmodels.core._types import Floats
from tailmodels.numerics._domain import Domain


def parameter(
    low: float = -np.inf,
    high: float = np.inf,
    *,
    closed: Literal["both", "left", "right", "neither"] = "both",
    search: tuple[float, float] | None = None,
    size: int | Literal["dim", "pairs"] | None = None,
    kind: Literal["weights", "correlation"] | None = None,
) -> Any:
    """Declare a parameter of a copula or margin: fixed if given, estimated if left at None.

    Parameters
    ----------
    low, high : float
        The ends of the domain, which for a vector is that of each entry.
    closed : {"both", "left", "right", "neither"}
        Which finite ends belong to the domain.
    search : tuple of float, optional
        A narrower range for fitting. A fit that ends on its edge warns.
    size : int or {"dim", "pairs"}, optional
        The length of a vector: this number, one entry for each variable, or one for each pair of
        variables, in the order (0, 1), (0, 2), ..., (1, 2), and so on.
    kind : {"weights", "correlation"}, optional
        Weights are a vector of ``size`` entries between 0 and 1 that sum to 1. A correlation is a
        positive definite matrix of the data's dimension; one given number stands for every pair.

    Returns
    -------
    attrs field
        To be assigned in the body of a class under ``@attrs.define``.
    """
    check_choice("closed", closed, ["both", "left", "right", "neither"])
    check_choice("kind", kind, [None, "weights", "correlation"])
    counted = isinstance(size, Integral) and not isinstance(size, bool) and int(size) > 0
    if not (counted or size in (None, "dim", "pairs")):
        raise ValueError(f'`size` must be a positive whole number, "dim" or "pairs", not {size!r}.')
    if kind == "weights":
        if size in (None, 1) or low > 0 or high < 1:
            raise ValueError("Weights need a `size` of at least 2, and run from 0 to 1.")
        low, high = 0, 1
    if kind == "correlation":
        if size is not None:
            raise ValueError("A correlation matrix has the data's dimension, so omit `size`.")
        low, high, closed = max(low, -1), min(high, 1), "neither"
    if not low < high:
        raise ValueError(f"A parameter needs low < high, not {low!r} and {high!r}.")
    domain = Domain(low, high, closed, search, size, kind)
    return attrs.field(default=None, validator=check_parameter, metadata={"domain": domain})


def check_parameter(instance: object, field: "attrs.Attribute[Any]", value: Any) -> None:
    """The attrs validator of a declared parameter."""
    if value is not None:
        check_value(f"`{field.name}` of {type(instance).__name__}", value, field.metadata["domain"])


def check_value(subject: str, value: Any, domain: Domain) -> None:
    """Refuse a value outside its domain. A size that the data set is left to ``check_shape``."""
    if domain.is_scalar or (domain.kind == "correlation" and is_number(value)):
        if not (is_number(value) and value in domain):
            raise ValueError(
                f"{subject} must be a number in {domain}, or None to estimate it, not {value!r}."
            )
        return
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(())
    if domain.kind == "correlation":
        if not _is_correlation(array, domain):
            raise ValueError(
                f"{subject} must be a symmetric, positive definite matrix with a diagonal of 1 "
                f"and other entries in {domain}."
            )
        return
    if not (array.ndim == 1 and all(entry in domain for entry in array)):
        raise ValueError(
            f"{subject} must be a list of numbers in {domain}, or None to estimate it, "
            f"not {value!r}."
        )
    if not isinstance(domain.size, str):
        check_shape(subject, value, domain, 1)
    if domain.kind == "weights" and abs(array.sum() - 1) > 1e-9:
        raise ValueError(f"{subject} must sum to 1, but its entries sum to {array.sum():.12g}.")


def check_shape(subject: str, value: Any, domain: Domain, dim: int) -> None:
    """Refuse a vector or a matrix that does not suit data of ``dim`` variables."""
    if dim < 2 and (domain.size == "pairs" or (domain.kind and not isinstance(domain.size, int))):
        raise ValueError(f"{subject} needs at least two variables, and there is only one.")
    if value is None:
        return
    if domain.kind != "correlation":
        if len(value) != (size := domain.shape(dim)[0]):
            each = {"dim": ", one for each variable", "pairs": ", one for each pair of variables"}
            raise ValueError(
                f"{subject} must have {size} entries{each.get(str(domain.size), '')}, "
                f"not {len(value)}."
            )
    elif np.ndim(value) and len(value) != dim:
        raise ValueError(f"{subject} has {len(value)} rows, but `dim` is {dim}.")
    elif not np.ndim(value) and value * (dim - 1) <= -1:
        raise ValueError(
            f"In {dim} dimensions {subject} must exceed {-1 / (dim - 1):g}, or the matrix is not "
            "positive definite."
        )


def _is_correlation(matrix: Floats, domain: Domain) -> bool:
    if matrix.ndim != 2 or not len(matrix) == len(matrix.T) > 1:
        return False
    pairs = matrix[np.triu_indices(len(matrix), 1)]
    shaped = np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)
    inside = pairs.min() in domain and pairs.max() in domain
    return bool(shaped and inside and np.linalg.eigvalsh(matrix)[0] > 0)
