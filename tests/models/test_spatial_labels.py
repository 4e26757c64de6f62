"""A network pairs its sites by label, and its caveats name them."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import tailmodels as tm
from tailmodels.cli._network import network

RAIN, SITES = tm.datasets.simulated_rain(6, 400)
NUMBERS = [4213000, 17, 905, 33, 8, 120]


def pairs(values, sites):
    return tm.SpatialDependence().fit(values, sites).pairs_[["distance_km", "estimate"]]


@pytest.mark.parametrize("labels", [NUMBERS, list(map(float, NUMBERS)), list(map(str, NUMBERS))])
def test_sites_in_any_order_are_found_by_their_numbers_however_written(labels):
    values = RAIN.set_axis([f"{number:08}" for number in NUMBERS], axis=1)
    sites = SITES.set_axis(labels).iloc[::-1]
    assert pairs(values, sites).equals(pairs(RAIN, SITES))
    assert pairs(values, sites.rename_axis("site").reset_index()).equals(pairs(RAIN, SITES))


@pytest.mark.parametrize("sites", [SITES.reset_index(drop=True), SITES[1:]])
def test_named_sites_are_never_paired_by_position(sites):
    with pytest.raises(tm.DataError, match=str(RAIN.columns[0])):
        pairs(RAIN, sites)


def test_caveats_name_the_site_with_the_gaps():
    name, values = RAIN.columns[3], RAIN.copy()
    values.iloc[np.argsort(values[name].to_numpy())[:-3], 3] = np.nan
    with pytest.warns(tm.DataWarning, match=f"Most concern {name}\\."):
        model = tm.SpatialDependence().fit(values, SITES)
    assert any(f"at {name};" in text for text in model.caveats_)


def test_a_numbered_cell_is_named_by_its_coordinates():
    sites = pd.DataFrame({"lat": 40 + np.arange(6) / 4, "lon": -105.0})
    values = RAIN.to_numpy() * (np.arange(6) != 2)
    with pytest.warns(tm.DataWarning, match=r"2 \(lat 40.5, lon -105\)"):
        tm.SpatialDependence().fit(values, sites)


@pytest.mark.parametrize(
    ("name", "option"),
    [("grid.nc", "--sheet"), ("grid.nc", "--missing"), ("rain.csv", "--variable")],
)
def test_the_command_refuses_an_option_that_its_file_cannot_use(name, option, tmp_path):
    (tmp_path / name).touch()
    result = CliRunner().invoke(network, [str(tmp_path / name), option, "9"])
    assert result.exit_code != 0
    assert f"{option} does not apply" in result.output
