"""A unit is shown only while it is still true."""

import pickle

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tailmodels.records._inputs import as_numbers

FLOW = tm.datasets.load_flow()
UNIT = str(FLOW.attrs["unit"])


def unit(data):
    return next(iter(as_numbers(data).units.values()), None)


@pytest.mark.parametrize("factor", [0.0283168, 35.3147, 1000, 10, 0.1, 0.3048, 86400, 1.15])
def test_a_conversion_loses_the_unit(factor):
    for data in (FLOW, FLOW["2005":"2006"], tm.annual_extremes(FLOW)):
        assert unit(data * factor) is None
        assert unit(pickle.loads(pickle.dumps(data)) * factor) is None


def test_the_summary_of_a_converted_record_shows_no_stale_unit():
    maxima = tm.annual_extremes(FLOW * 35.3147)
    assert UNIT not in str(tm.GumbelMargin().fit(maxima).summary())
    assert unit(np.log1p(FLOW)) is None
    assert unit(FLOW.resample("MS").sum()) is None


def test_selections_and_averages_keep_it():
    gappy = FLOW.mask(np.arange(len(FLOW)) % 50 == 7)
    kept = [
        FLOW["2005-03"],
        FLOW.sort_values(),
        FLOW[FLOW > 5],
        FLOW.resample("YS").max(),
        FLOW.resample("W").mean(),
        FLOW.astype("float32"),
        gappy.interpolate(),
        gappy.fillna(0),
    ]
    assert [unit(data) for data in kept] == [UNIT] * len(kept)


def test_a_unit_that_the_user_sets_is_believed():
    scaled = FLOW * 2
    scaled.attrs["unit"] = UNIT
    assert unit(scaled) == UNIT


def test_one_converted_column_of_a_table_loses_its_unit_alone():
    floods = tm.flood_events(FLOW)[["peak", "volume"]]
    floods["volume"] /= 1e6
    assert as_numbers(floods).units == {"peak": UNIT}


@pytest.mark.parametrize("factor", [25.4, 0.1, 1.15])
def test_a_converted_grid_of_maxima_loses_its_unit(factor, tmp_path):
    xarray = pytest.importorskip("xarray")
    days = pd.date_range("1990-10-01", "2010-09-30")
    rain = np.random.default_rng(0).exponential(size=(len(days), 2, 2))
    daily = xarray.DataArray(rain, {"time": days}, ("time", "y", "x"), "rain", {"units": "inch"})
    grid = tm.annual_extremes(daily)
    converted = (grid * factor).assign_attrs(grid.attrs)  # older versions of xarray drop them

    def shown(data):
        return tm.SitewiseModel("gumbel").fit(data).return_level(10).attrs.get("units")

    assert [shown(grid), shown(grid[5:, :1]), unit(grid[:, 0, 0])] == ["inch"] * 3
    assert [shown(converted), unit(converted[:, 0, 0])] == [None] * 2
    assert shown(converted.assign_attrs(units="mm")) == "mm"
    grid.to_netcdf(tmp_path / "grid.nc")
    assert shown(xarray.load_dataarray(tmp_path / "grid.nc")) == "inch"
