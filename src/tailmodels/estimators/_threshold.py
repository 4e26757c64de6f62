"""The choice of k from an estimator's path."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from tailmodels.core._errors import NotApplicableError
from tailmodels.core._settings import check_count
from tailmodels.core._types import Floats


def find_plateau(path: pd.Series, bandwidth: float = 0.005) -> pd.Series:
    """The first flat stretch of a path over k, smoothed (Frahm et al. 2005).

    The path is averaged over a box of half-width b = ``bandwidth`` n. The plateau is the first run
    of sqrt(n - 2b) values whose distances from the first of them sum to at most twice the
    standard deviation of the smoothed path. Raises ``NotApplicableError`` if there is none.

    Parameters
    ----------
    path : pandas.Series
        Estimates by k, such as an estimator's ``path_``.
    bandwidth : float
        The half-width of the box, as a share of n.

    Returns
    -------
    pandas.Series
        The smoothed path on the plateau.

    Examples
    --------
    >>> path = pd.Series([0.9, 0.1, 0.5, 0.5, 0.5, 0.7, 0.8, 0.9], index=range(1, 9))
    >>> find_plateau(path).index.tolist()
    [3, 4, 5]
    """
    if not 0 <= bandwidth < 0.5:
        raise ValueError(f"`bandwidth` must lie in [0, 0.5), not {bandwidth!r}.")
    n = len(path) + 1
    half_width = int(bandwidth * n)
    length = int(np.sqrt(n - 2 * half_width))
    smooth = path.rolling(2 * half_width + 1, center=True).mean()
    values, allowance = smooth.to_numpy(), 2 * smooth.std() + 1e-12
    runs = sliding_window_view(values, min(length, len(values)))
    batch = max(1, 2**18 // length)
    for start in range(0, len(runs), batch):
        block = runs[start : start + batch]
        flat = np.flatnonzero(abs(block - block[:, :1]).sum(axis=1) <= allowance)
        if len(flat):
            return smooth.iloc[start + flat[0] : start + flat[0] + length]
    raise NotApplicableError(
        'The path over k has no plateau. Look at plot("path"), then give `k` or a wider '
        "`bandwidth`."
    )


def stable_range(paths: pd.DataFrame, width: int | None = None) -> range:
    """The range of k in which several paths vary least and agree best (Lekina et al. 2012).

    Among runs of ``width`` values, by default the square root of their number, it has the least
    variance of all paths together. Only the first half of the paths is searched.

    Parameters
    ----------
    paths : pandas.DataFrame
        Estimates by k, one column an estimator.
    width : int, optional
        The number of values of k in the range.

    Returns
    -------
    range
        The values of k.

    Examples
    --------
    >>> paths = pd.DataFrame({"a": [0, 5, 5, 5, 0, 1, 2, 3], "b": [9, 5, 5, 5, 4, 3, 2, 1]})
    >>> stable_range(paths, width=3)
    range(1, 4)
    """
    width = max(3, int(np.sqrt(len(paths)))) if width is None else width
    check_count("width", width, minimum=2)
    head = paths.iloc[: max(len(paths) // 2, width)]
    mean = head.mean(axis=1, skipna=False).rolling(width).mean()
    variance = (head**2).mean(axis=1, skipna=False).rolling(width).mean() - mean**2
    if variance.isna().all():
        raise NotApplicableError("The paths are nowhere all defined over a whole range of k.")
    end = int(np.nanargmin(variance.to_numpy()))
    return range(int(head.index[end - width + 1]), int(head.index[end]) + 1)


def first_stable_region(path: Floats, noise: Floats, first: int, last: int) -> range:
    """The first stretch from k to 2k over which a path moves no more than its noise explains.

    ``path[k - 1]`` is the estimate at k and ``noise[k - 1]`` its standard error. If no stretch
    between ``first`` and ``last`` qualifies, the steadiest is taken.
    """
    first = max(1, min(first, last // 2))
    starts = np.unique(np.geomspace(first, max(last // 2, first), 30).astype(int))
    regions = [range(start, max(min(2 * start, last), start) + 1) for start in starts]
    roughness = np.array(
        [
            np.std(path[r.start - 1 : r.stop - 1]) / noise[r.start - 1 : r.stop - 1].mean()
            for r in regions
        ]
    )
    roughness = np.nan_to_num(roughness, nan=np.inf)
    steady = np.flatnonzero(roughness <= 0.5)
    return regions[steady[0] if len(steady) else int(np.argmin(roughness))]
