"""A grid gives the extremes and warnings of its cells, however it is chunked."""

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tailmodels.hydrology import _annual_grid
from tailmodels.records._sampling import holds_minima

xarray = pytest.importorskip("xarray")
pytest.importorskip("dask")

DAYS = pd.date_range("2000-10-01", "2006-09-30")


def grid():
    values = np.random.default_rng(0).gamma(2, 10, (len(DAYS), 2, 3))
    return xarray.DataArray(values, {"time": DAYS, "y": [5, 6], "x": [1, 2, 3]})


@pytest.mark.parametrize(
    "chunks", [None, {"time": 365}, {"time": 3}, {"x": 1}, {"time": 500, "y": 1}]
)
@pytest.mark.parametrize(("tail", "window"), [("upper", 1), ("lower", 7)])
def test_any_chunks_give_what_pandas_gives(chunks, tail, window, monkeypatch):
    monkeypatch.setattr(_annual_grid, "_SMALL_CHUNK", 600)
    data = grid().drop_isel(time=[40, 41, 900])
    data = data.isel(time=slice(None, None, -1)) if chunks == {"x": 1} else data
    means = data[:, 1, 2].to_series().reindex(DAYS).rolling(window).mean()
    expected = means.groupby(DAYS.year + (DAYS.month >= 10)).agg("max" if window == 1 else "min")
    found = tm.annual_extremes(data if chunks is None else data.chunk(chunks), tail, window)
    assert (found.chunks is None) == (chunks is None)
    assert found[:, 1, 2].to_series().to_dict() == pytest.approx(expected.to_dict())


@pytest.mark.parametrize("lazy", [False, True])
def test_a_cell_that_loses_its_record_storm_or_holds_a_code_is_named(lazy):
    data = grid()
    data[400, 1, 2], data[401:500, 1, 2], data[7, 0, 1] = 500, np.nan, -9999
    data = data.chunk(time=365, x=2) if lazy else data
    with pytest.raises(tm.DataError, match=r"\(y=5, x=2\) holds -9999.*`where`"):
        tm.annual_extremes(data).compute()
    with pytest.warns(tm.DataWarning, match=r"left out: \(y=6, x=3\)"):
        tm.annual_extremes(data.where(data != -9999)).compute()


def test_a_seasonal_grid_has_a_maximum_each_season():
    data = grid()
    assert tm.annual_extremes(data.where(data["time.month"].isin([6, 7, 8]))).count() == 36


def test_a_grid_of_minima_says_so_until_it_is_negated():
    lows = tm.annual_extremes(grid(), "lower")
    assert holds_minima(lows)
    assert not holds_minima(lows.copy(data=-lows.data))
    assert not holds_minima(tm.annual_extremes(grid()))
