"""Networks and grids as they come: calendars, fill values, units, and fields with no direction."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tailmodels as tm
from tailmodels.datasets import simulated_rain
from tests.sources import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RAIN, SITES = simulated_rain(12, 1080)


def field(x=None, y=None, time=None, unit="km"):
    """The rain laid out on a grid of 3 by 4 cells."""
    coords = {
        "y": ("y", np.arange(3.0) if y is None else y, {"units": unit.replace("east", "north")}),
        "x": ("x", np.arange(4.0) if x is None else x, {"units": unit}),
    }
    grid = xr.DataArray(RAIN.to_numpy().reshape(-1, 3, 4), coords, ["time", "y", "x"], "rain")
    return grid if time is None else grid.assign_coords(time=time)


def pairs(values, *sites, **settings):
    return tm.SpatialDependence(**settings).fit(values, *sites).pairs_


def test_the_default_fill_of_netcdf_is_missing_data():
    lost = xr.DataArray(np.random.default_rng(0).random(1080) < 0.03, dims="time")
    assert pairs(field().where(~lost, 9.96921e36)).equals(pairs(field().where(~lost)))


def test_a_file_with_the_default_fill_has_independent_cells():
    with xr.open_dataset(next((ROOT / "tests").rglob("grid_default_fill.nc"))) as grid:
        table = pairs(grid)
    by_chance = table["n"].mean() ** -0.5  # k / n
    assert table["estimate"].mean() == pytest.approx(by_chance, abs=0.03)


@pytest.mark.parametrize(("unit", "km"), [("Meter", 0.001), ("degrees_east", 111.195)])
def test_distances_follow_the_unit_of_the_axes(unit, km):
    assert pairs(field(unit=unit))["distance_km"].iloc[0] == pytest.approx(km, rel=1e-4)


def test_bounds_and_a_single_level_are_no_obstacle():
    dataset = field().expand_dims(height=[2.0]).to_dataset()
    dataset["x"].attrs["bounds"] = "x_bnds"
    dataset = dataset.assign(x_bnds=(("x", "side"), np.ones((4, 2))), crs=0)
    assert pairs(dataset).equals(pairs(field()))


@pytest.mark.parametrize(("calendar", "summer_days"), [("noleap", 92), ("360_day", 90)])
def test_a_season_is_that_of_the_grids_calendar(calendar, summer_days):
    grid = field(time=xr.date_range("2001", periods=1080, calendar=calendar, use_cftime=True))
    summers = grid.sel(time=grid["time"].dt.season == "JJA")
    assert pairs(grid, season="JJA").equals(pairs(summers.drop_vars("time")))
    assert set(pairs(grid, season="JJA")["n"]) == {3 * summer_days}
    assert set(pairs(grid, season="JJA", aggregate="MS")["n"]) == {9}


def test_a_table_is_read_the_same_from_any_container():
    import polars

    expected = pairs(RAIN, SITES, season="JJA", aggregate=pd.Timedelta(days=2))
    for values in (
        RAIN.reset_index(),
        polars.from_pandas(RAIN.reset_index().astype({"date": "M8[ms]"})),
        xr.DataArray(RAIN).T,
    ):
        found = pairs(values, SITES, season="JJA", aggregate="2D")
        np.testing.assert_array_equal(found["estimate"], expected["estimate"])


def test_a_block_can_be_a_duration():
    model = tm.SpatialDependence(random_state=0).fit(RAIN, SITES)
    by_time, by_steps = (model.range_interval(n_resamples=19, block_length=b) for b in ("1W", 7))
    assert by_time.equals(by_steps)


@pytest.mark.slow
def test_an_isotropic_field_is_seldom_given_a_direction():
    fields = (simulated_rain(15, 500, anisotropy=1, random_state=s) for s in range(500))
    summaries = [tm.SpatialDependence(random_state=0).fit(*f).summary() for f in fields]
    assert np.mean(["bearing" in str(summary) for summary in summaries]) <= 0.1


@pytest.mark.parametrize("direction", [2, 120])
def test_the_intervals_hold_the_anisotropy_and_direction_of_a_field(direction):
    model = tm.SpatialDependence(random_state=0).fit(*simulated_rain(20, 3000, direction=direction))
    (least, most), (left, right) = model.anisotropy_interval().to_numpy()
    assert 1.5 < least < 3 < most < 5
    assert (direction - left) % 180 < right - left < 30
    assert "strong evidence that it reaches furthest" in model.summary().conclusion


@pytest.mark.parametrize(
    ("model", "limit"), [(tm.CriticalLayerQuantile(), " 500"), (tm.GaussianCopula(), " 2,000")]
)
def test_fifty_thousand_columns_are_refused_with_the_limit(model, limit):
    with pytest.raises(ValueError, match=limit):
        model.fit(np.random.default_rng(0).random((25, 50_000)))


def both_forms(x, y, unit=""):
    sites = pd.DataFrame({"x": np.tile(x, 3), "y": np.repeat(y, 4)}, RAIN.columns)
    return (RAIN, sites), (field(x, y, unit=unit),)


def test_coordinates_that_may_be_degrees_warn():
    for data in both_forms(-105 + 0.1 * np.arange(4), 39 + 0.1 * np.arange(3)):
        with pytest.warns(tm.DataWarning, match="degrees"):
            pairs(*data)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_coordinates_that_cannot_be_km_are_refused_until_they_are_converted():
    x, y = 5e5 + 1000 * np.arange(4), 4e6 + 1000 * np.arange(3)
    for data in both_forms(x, y):
        with pytest.raises(tm.DataError, match=r"divide them by 1000, or set .* to 'm'"):
            pairs(*data)
    for data in (both_forms(x / 1000, y / 1000)[0], both_forms(x, y, "m")[1]):
        assert pairs(*data)["distance_km"].min() == pytest.approx(1)


def test_periods_that_are_no_multiple_of_the_step_warn():
    with pytest.warns(tm.DataWarning, match="36h, but the record has a step of 1 day"):
        pairs(field(time=pd.date_range("2001", periods=len(RAIN))), aggregate="36h")
