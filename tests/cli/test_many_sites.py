"""The commands ``region`` and ``durations`` print what Python gives."""

import json

import pandas as pd
import pytest

import tailmodels as tm
from tests.models.test_durations import depths
from tests.models.test_regional import MAXIMA, SITES


def first_table(out, result=0):
    return pd.DataFrame(next(iter(json.loads(out)["results"][result]["tables"].values())))


def test_region(run, folder):
    MAXIMA.rename_axis("year").to_csv(folder / "maxima.csv")
    SITES.rename_axis("name").iloc[::-1].to_csv(folder / "gauges.csv")
    new = pd.DataFrame({"lat": 51.0, "lon": 1.0, "area": [300.0]}, pd.Index(["mill"], name="name"))
    new.to_csv(folder / "new.csv")
    status, out, _ = run(
        "region maxima.csv --sites gauges.csv --ungauged new.csv --descriptor area --at s1 --json"
    )
    model = tm.RegionalModel(index_formula="np.log(area)").fit(MAXIMA, SITES)
    assert status == 0
    assert list(first_table(out)["design_level"]) == pytest.approx(list(model.design_level(100)))
    assert first_table(out, 2)["design_level"][0] == pytest.approx(
        model.ungauged(new).design_level(100)["mill"]
    )
    assert "no descriptor" in run("region maxima.csv --sites gauges.csv --descriptor exit()")[2]


def test_durations_of_one_station_in_a_long_table(run, folder):
    table = pd.concat({"A": depths(12), "B": depths(12, 1)}, names=["site", "year"])
    table.to_csv(folder / "depths.csv")
    assert "Choose --site from those of the file: A, B" in run("durations depths.csv")[2]
    status, out, _ = run("durations depths.csv --site B --json --report depths.html")
    expected = tm.DurationModel().fit(table.loc["B"]).design_level(100)
    assert status == 0
    assert list(first_table(out)["100 years"]) == pytest.approx(list(expected), rel=1e-6)
    assert "--durations" in run("durations flow.csv")[2]
    assert "2D" in run("durations flow.csv --durations 1D,2D")[1]


def test_region_from_a_long_file_at_two_periods(run, folder):
    numbered = MAXIMA.set_axis(range(101, 113), axis=1).rename_axis(index="year", columns="site")
    numbered.stack().rename("flow").to_csv(folder / "long.csv")
    _, out, _ = run("region long.csv --period 10 --period 50 --json")
    expected = tm.RegionalModel().fit(MAXIMA).return_level([10, 50])
    for j, period in enumerate(expected):
        assert list(first_table(out, j)["return_level"]) == pytest.approx(list(expected[period]))
