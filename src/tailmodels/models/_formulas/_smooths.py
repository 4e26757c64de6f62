"""The columns of a smooth term ``s(x)``, in which its penalty is a plain sum of squares."""

from typing import Any

import attrs
import numpy as np
from scipy import interpolate, linalg

from tailmodels.core._settings import check_count, check_positive
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats

_KNOTS, _FEWEST_VALUES = 10, 4


@storable
@attrs.frozen
class Smooth:
    """Where a smooth term stands among the columns of its formula."""

    label: str
    #: The column of its straight line, which a cyclic term lacks, and those of its curves.
    line: tuple[int, ...]
    curves: tuple[int, ...]

    @property
    def columns(self) -> list[int]:
        return [*self.line, *self.curves]


def smooth(x: Any, *, period: float | None = None, df: int | None = None, _state: Any) -> Floats:
    """``s``: a cubic spline of mean 0, which is straight beyond the data, or else cyclic.

    Without a period the first column is a straight line. The squares of the coefficients of the
    other columns add up to the integral of the squared second derivative, times a constant. The
    basis has no arbitrary sign or rotation, so a stored fit finds the same columns again.
    """
    if np.ndim(x) != 1 or np.asarray(x).dtype.kind not in "fiub":
        raise ValueError("s() takes one covariate that holds numbers")
    x, first = np.asarray(x, float), "spline" not in _state
    if not np.isfinite(x).all():
        raise ValueError("the covariate of s() is missing or infinite in some rows")
    if first:
        _state["spline"] = _spline(_knots(x, period, df), period is not None)
        _state["origin"], _state["unit"] = x.mean(), x.std()
    spline, line = _state["spline"], (x[:, None] - _state["origin"]) / _state["unit"]
    if period is None:
        inside = np.clip(x, spline.x[0], spline.x[-1])
        curves = spline(inside) + (x - inside)[:, None] * spline(inside, 1)
    else:
        curves, line = spline(x), line[:, :0]
    plain = np.column_stack([np.ones(len(x)), line])
    if first:
        _state["shares"] = plain.T @ curves / len(x)
        _state["size"] = np.linalg.norm(curves - plain @ _state["shares"]) / np.sqrt(len(x))
    return np.column_stack([line, (curves - plain @ _state["shares"]) / _state["size"]])


def _knots(x: Floats, period: float | None, df: int | None) -> Floats:
    if period is not None:
        check_positive("period", period)
    if df is not None:
        check_count("df", df, minimum=2)
    values = np.unique(x if period is None else x % period)
    if len(values) < (fewest := max(_FEWEST_VALUES, (df or 0) + 1)):
        raise ValueError(
            f"a smooth needs {fewest} distinct values and has {len(values)}, so it should be a "
            "plain term or a category"
        )
    count = min(_KNOTS, len(values)) if df is None else df + 1
    if period is None:
        return np.quantile(values, np.linspace(0, 1, count))
    return np.linspace(0, period, count + 1)


def _spline(knots: Floats, cyclic: bool) -> interpolate.CubicSpline:
    """The splines that are 0 at both ends, combined so that their penalty is the identity."""
    values, ends = np.eye(len(knots))[:, 1:-1], "periodic" if cyclic else "natural"
    # The second derivative is linear between knots, so two Gauss points integrate its square.
    widths = np.diff(knots)
    nodes = knots[:-1] + widths * (1 + np.array([[-1], [1]]) / np.sqrt(3)) / 2
    bends = interpolate.CubicSpline(knots, values, bc_type=ends)(nodes.ravel(), 2)
    root = linalg.cholesky(bends.T * np.tile(widths, 2) @ bends)
    return interpolate.CubicSpline(knots, values @ linalg.inv(root), bc_type=ends)
