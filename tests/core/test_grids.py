import numpy as np
import pytest
import xarray as xr

import tailmodels as tm
from tailmodels.records._grids import horizontal_axes, without_fill


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
@pytest.mark.parametrize("decoded", [True, False])
@pytest.mark.parametrize(
    ("dtype", "raw", "declared", "expected"),
    [
        ("f4", [1, 9.96921e36, 3], {}, [1, np.nan, 3]),
        ("f4", [1, 1e20, 3], {}, [1, np.nan, 3]),
        ("f4", [1, -999.9, 3], {"missing_value": np.float32(-999.9)}, [1, np.nan, 3]),
        ("f8", [0, -5, 300], {"valid_range": [0.0, 200.0]}, [0, np.nan, np.nan]),
        ("i2", [10, -32767, 30], {"scale_factor": 0.1, "add_offset": 5.0}, [6, np.nan, 8]),
        ("i2", [10, 101, 100], {"scale_factor": 0.1, "valid_max": np.int16(100)}, [1, np.nan, 10]),
        (
            "f4",
            [9, 251, 250],
            {"scale_factor": 10.0, "valid_max": np.float32(250)},
            [90, np.nan, 2500],
        ),
        (
            "i2",
            [-10, 5, -90],
            {"scale_factor": -0.1, "valid_range": np.int16([-90, 0])},
            [1, np.nan, 9],
        ),
        (
            "i2",
            [9, -2, -6],
            {"_Unsigned": "true", "valid_range": np.int16([0, -6])},
            [9, np.nan, 65530],
        ),
    ],
)
def test_what_cf_calls_missing_becomes_nan(tmp_path, decoded, dtype, raw, declared, expected):
    import netCDF4

    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("t", 3)
        variable = file.createVariable("v", dtype, ("t",))
        variable[:] = raw
        variable.setncatts(declared)
    with xr.open_dataarray(tmp_path / "a.nc", mask_and_scale=decoded) as array:
        np.testing.assert_allclose(without_fill(array), expected)
        np.testing.assert_allclose(without_fill(without_fill(array.chunk())), expected)


def test_a_fill_of_unsigned_values_is_masked_before_they_are_decoded():
    declared = {"_Unsigned": "true", "_FillValue": np.int16(-1), "missing_value": np.int16(-1)}
    array = xr.DataArray(np.int16([5, -1, -2]), attrs=declared)
    np.testing.assert_array_equal(without_fill(array), [5, np.nan, 65534])


def plane(x_unit, y_unit=None, size=1.0):
    axes = {"x": x_unit, "y": y_unit or x_unit}
    coords = {n: (n, [0, size], {"units": unit} if unit else {}) for n, unit in axes.items()}
    return xr.DataArray(np.ones((2, 2)), coords, ["y", "x"])


@pytest.mark.parametrize(
    ("unit", "km"), [("Meter", 0.001), ("metres", 0.001), ("KM", 1), ("miles", 1.609344)]
)
def test_lengths_are_converted(unit, km):
    assert horizontal_axes(plane(unit))["x"].values.tolist() == pytest.approx([0, km])


@pytest.mark.parametrize("units", [("degrees_east", "degrees_north"), ("degrees", "degrees")])
def test_axes_in_degrees_are_longitude_and_latitude(units):
    assert {k: v.name for k, v in horizontal_axes(plane(*units)).items()} == {
        "lat": "y",
        "lon": "x",
    }


@pytest.mark.parametrize("unit", ["furlong", "ms", "1", "rad"])
def test_an_unknown_unit_is_refused(unit):
    with pytest.raises(tm.DataError, match=unit):
        horizontal_axes(plane(unit))


def test_bare_axes_too_long_for_km_warn():
    with pytest.warns(tm.DataWarning, match="metres"):
        horizontal_axes(plane(None, size=5e6))
