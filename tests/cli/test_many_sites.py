"""The commands ``region`` and ``durations`` print what Python gives."""

import json

import numpy as np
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


def test_columns_names_the_values_of_a_long_file(run, folder):
    long = MAXIMA.rename_axis(index="year", columns="site").stack().to_frame("flow")
    long.assign(stage=np.sqrt(long["flow"])).to_csv(folder / "long.csv")
    assert "--columns" in run("region long.csv")[2]
    levels = first_table(run("region long.csv --columns flow --json")[1])["return_level"]
    assert list(levels) == pytest.approx(list(tm.RegionalModel().fit(MAXIMA).return_level(100)))


MILL = pd.DataFrame({"lat": 51.0, "lon": 1.0, "area": [300, 100]}, ["mill", "weir"])
IN_FEET = MAXIMA.assign(s0=MAXIMA["s0"] / 0.028316846592, s1=MAXIMA["s1"] / 0.028316846592)
UNITS = {site: "ft3/s" if site in ("s0", "s1") else "m3/s" for site in MAXIMA}
LONG = IN_FEET.rename_axis(index="year", columns="site").stack().rename("flow").reset_index()


def ungauged(run, folder, options="--descriptor area", **tables):
    """The status, and the 100-year levels at the mill and the weir or else the message."""
    usual = {"maxima": MAXIMA.rename_axis("year"), "gauges": SITES, "new": MILL}
    for name, table in (usual | tables).items():
        table.to_csv(
            folder / f"{name}.csv",
            index=not isinstance(table.index, pd.RangeIndex) or table.index.name is not None,
        )
    status, out, err = run(
        f"region maxima.csv --sites gauges.csv --ungauged new.csv {options} --json"
    )
    return err if status else list(first_table(out, 1)["return_level"])


def by_python(formula, sites):
    model = tm.RegionalModel(index_formula=formula).fit(MAXIMA, sites)
    return pytest.approx(list(model.ungauged(MILL).return_level(100)), rel=1e-4)


@pytest.mark.parametrize(
    "tables",
    [
        {
            "maxima": MAXIMA.assign(MILL=float("nan")).rename_axis("Jahr"),
            "gauges": pd.concat([SITES.rename(index=str.upper), MILL.assign(area=0)]),
            "new": MILL[["area", "lat", "lon"]].reset_index(drop=True),
        },
        {"maxima": IN_FEET.rename(columns=lambda s: f"{s} ({UNITS[s]})").rename_axis("año")},
        {"maxima": LONG.assign(unit=LONG["site"].map(UNITS))},
    ],
    ids=["names and an unfitted site", "units in the header", "a column of units"],
)
def test_files_that_say_the_same_give_the_same_ungauged_level(run, folder, tables):
    assert ungauged(run, folder, **tables) == by_python("np.log(area)", SITES)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_descriptor_of_zero_is_refused_until_it_is_linear_or_empty(run, folder):
    zero = SITES.assign(area=SITES["area"].mask(SITES.index == "s2", 0))
    assert "at s2" in (message := ungauged(run, folder, gauges=zero))
    assert "give --linear area" in message
    assert ungauged(run, folder, "--linear area", gauges=zero) == by_python("area", zero)
    empty = zero.replace(0, float("nan"))
    assert ungauged(run, folder, gauges=empty) == by_python("np.log(area)", empty)


def test_durations_from_a_table_of_year_duration_and_depth(run, folder):
    table = depths(12).rename_axis(index="year", columns="duration")
    table.stack().rename("depth").to_csv(folder / "long.csv")
    expected = tm.DurationModel().fit(table).design_level(100)
    found = first_table(run("durations long.csv --json")[1])["100 years"]
    assert list(found) == pytest.approx(list(expected), rel=1e-6)


def test_a_decimal_comma_among_the_durations(run, folder):
    times = pd.date_range("2001", "2005-12-31 23:00", freq="12h", name="time")
    pd.Series(np.random.default_rng(0).gamma(0.2, 8, len(times)), times).to_csv(folder / "half.csv")
    out = run('durations half.csv --durations "12h,1,5D, 3 days" --json')[1]
    assert list(first_table(out)["duration"]) == ["12h", "1,5D", "3 days"]
