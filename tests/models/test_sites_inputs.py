"""A site or duration that is added, repeated or irrelevant barely moves the others."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailmodels as tm
from tailmodels.models._by_site._base import SiteModel
from tests.models.test_durations import depths
from tests.models.test_regional import network

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MAXIMA, SITES, _ = network(30, 25)
MILL = pd.DataFrame({"lat": 51.0, "lon": 1.0, "area": 300.0}, ["mill"])
CUBIC_FOOT = 0.028316846592


def region(maxima, sites=SITES, **settings):
    return tm.RegionalModel(index_formula="np.log(area)", **settings).fit(maxima, sites)


def regional_levels(maxima, sites):
    model = region(maxima, sites)
    return pd.concat([model.return_level(100), model.ungauged(MILL).design_level(100)])


def dependence(values, sites):
    pairs = tm.SpatialDependence(quantile=0.8).fit(values, sites).pairs_
    return pairs.set_index(["site_1", "site_2"])["estimate"]


#: For each model of many sites, its answers by label.
ANSWERS = {
    "SitewiseModel": lambda maxima, sites: tm.SitewiseModel().fit(maxima).return_level(100),
    "RegionalModel": regional_levels,
    "SpatialDependence": dependence,
}
NEW = network(1, 25, seed=5)[0]["s0"]


def with_sites(columns, like):
    """These further records, each at the place of a site of the network."""
    places = SITES.loc[like].set_axis(list(columns))
    return MAXIMA.assign(**columns), pd.concat([SITES, places])


HALF = list(MAXIMA)[::2]
#: Each change, and the share by which it may move the answers of the others.
CHANGES = {
    "added": (with_sites({"new": NEW * MAXIMA["s3"].mean() / NEW.mean()}, ["s3"]), 0.04),
    "repeated": (with_sites({f"{s} again": MAXIMA[s] for s in HALF}, HALF), 1e-4),
    "partly repeated": (
        with_sites({f"old {s}": MAXIMA[s].iloc[:18].round(2) for s in HALF}, HALF),
        1e-4,
    ),
    "in a wrong unit": (with_sites({"new": NEW * 1e4}, ["s3"]), 0.04),
    "empty": (with_sites({"new": np.nan}, ["s3"]), 1e-4),
    "dry": (with_sites({"new": 0.0}, ["s3"]), 1e-4),
    "two values": (with_sites({"new": pd.Series([-1.0, 5.0], [1990, 1991])}, ["s3"]), 1e-4),
    "only described": ((MAXIMA, pd.concat([SITES, MILL.assign(area=0)])), 1e-4),
    "reversed": ((MAXIMA.iloc[::-1], SITES.iloc[::-1]), 1e-4),
    "upper case": ((MAXIMA, SITES.rename(index=str.upper)), 1e-4),
    "Jahr": ((MAXIMA.rename_axis("Jahr").reset_index(), SITES), 1e-4),
    "año": ((MAXIMA.rename_axis("Año hidrológico").reset_index(), SITES), 1e-4),
}
QUICK = ("added", "repeated", "two values", "upper case", "Jahr")


def test_every_model_of_many_sites_is_tried():
    public = [getattr(tm, name) for name in tm.__all__]
    found = {c.__name__ for c in public if isinstance(c, type) and issubclass(c, SiteModel)}
    assert found <= {*ANSWERS, "DurationModel"}


@pytest.fixture(scope="module", params=ANSWERS)
def answers(request):
    return ANSWERS[request.param], ANSWERS[request.param](MAXIMA, SITES)


@pytest.mark.parametrize(
    "change",
    [c if c in QUICK else pytest.param(c, marks=pytest.mark.slow) for c in CHANGES],
)
def test_the_other_sites_barely_move(answers, change):
    (ask, before), (data, tolerance) = answers, CHANGES[change]
    assert list(ask(*data)[before.index]) == pytest.approx(list(before), rel=tolerance)


@pytest.mark.parametrize(
    ("column", "tolerance"),
    [("2h", 0.04), ("23h", 0.04), ("25h", 0.05), ("2D", 0.05), ("empty", 1e-3)],
)
def test_the_other_durations_barely_move(column, tolerance):
    table = depths()
    values = {
        "2h": table["1h"] ** 0.37 * table["3h"] ** 0.63,
        "23h": table["1D"] * 0.99,
        "25h": table["1D"] * 1.01,
        "2D": table["1D"] * 1.25,
    }
    more = table.assign(**{column: values[column]} if column in values else {"60D": np.nan})
    before, after = (tm.DurationModel().fit(t).design_level(100) for t in (table, more))
    assert list(after[before.index]) == pytest.approx(list(before), rel=tolerance)


def test_a_repeated_record_has_the_levels_of_its_original_and_counts_once():
    once, twice = region(MAXIMA), region(*CHANGES["repeated"][0])
    assert twice.return_level(100)["s2 again"] == pytest.approx(once.return_level(100)["s2"], 1e-4)
    assert twice.factorial_error_ == pytest.approx(once.factorial_error_)
    assert twice.growth_curve(100) == pytest.approx(once.growth_curve(100))
    assert any("s2 again repeats s2" in caveat for caveat in twice.caveats_)


@pytest.mark.parametrize("name", ["år", "ГОД", "t", "Unnamed: 0"])
def test_a_column_that_counts_years_or_rows_is_no_site(name):
    table = MAXIMA.iloc[:, :3].drop([1985, 1986]).rename_axis(name).reset_index()
    table.insert(0, "n", range(1, 24))
    assert list(tm.SitewiseModel("gumbel").fit(table).counts_.index) == ["s0", "s1", "s2"]


def in_units(units):
    """The maxima in m3/s, but for these sites, each with its unit and that unit's size."""
    table = MAXIMA.assign(**{site: MAXIMA[site] / size for site, (_, size) in units.items()})
    table.attrs["units"] = dict.fromkeys(table, "m3/s") | {s: u for s, (u, _) in units.items()}
    return table


def test_sites_in_several_units_are_converted():
    units = {"s0": ("ft3/s", CUBIC_FOOT), "s1": ("cfs", CUBIC_FOOT), "s2": ("l/s", 1e-3)}
    plain, mixed = region(MAXIMA), region(in_units(units | {"s3": ("m³ s⁻¹", 1)}))
    found = mixed.ungauged(MILL).return_level(100)
    assert found["mill"] == pytest.approx(plain.ungauged(MILL).return_level(100)["mill"], 1e-4)
    assert found.attrs["unit"] == "m3/s"
    assert mixed.return_level(100)["s2"] == pytest.approx(1e3 * plain.return_level(100)["s2"], 1e-4)
    assert mixed.score(in_units({})) == pytest.approx(plain.score(MAXIMA), 1e-3)
    spans = [
        tm.SitewiseModel("gumbel").fit(t.iloc[:, :5]).summary().conclusion
        for t in (in_units(units), in_units({}))
    ]
    assert spans[0] == spans[1]


def test_units_that_cannot_be_converted_are_refused_until_they_are_one():
    table = in_units({"s4": ("mm/day", 1)})
    with pytest.raises(tm.DataError, match=r'of s4 cannot be converted to m3/s.*attrs\["units"\]'):
        region(table)
    table.attrs["units"]["s4"] = "m3/s"
    assert region(table).n_ == 30


def test_an_ungauged_site_needs_no_name_but_descriptors_in_the_units_of_the_gauges():
    model = region(MAXIMA)
    expected = model.ungauged(MILL).return_level(100).item()
    assert model.ungauged(MILL.to_dict("list")).return_level(100).item() == expected
    sites, mill = SITES.copy(), MILL.assign(area=30_000.0)
    sites.attrs["units"], mill.attrs["units"] = {"area": "km2"}, {"area": "ha"}
    assert region(MAXIMA, sites).ungauged(mill).return_level(100).item() == pytest.approx(expected)
    with pytest.raises(tm.DataError, match="Give them in the units of `sites`"):
        model.ungauged(MILL.assign(area=300e6))


def test_a_field_of_another_length_is_compared_at_the_same_level():
    rng = np.random.default_rng(0)
    values = pd.DataFrame(rng.normal(size=(20_000, 1)) + rng.normal(size=(20_000, 30)))
    model = tm.SpatialDependence().fit(values.set_axis(SITES.index, axis=1).iloc[:1000], SITES)
    found = model.compare(values.set_axis(SITES.index, axis=1), bins=1)
    # Two normals with the correlation 0.5 pass their 0.969 quantiles together this often.
    level = stats.norm.ppf(0.031)
    truth = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).cdf([level, level]) / 0.031
    assert found["other"].item() == pytest.approx(truth, abs=0.02)


def test_a_short_record_does_not_move_the_reach_of_a_network():
    rain, sites = tm.datasets.simulated_rain(8, 2000)
    last = rain.columns[-1]
    short = rain.assign(**{last: rain[last].iloc[:50]})
    found, expected = (tm.SpatialDependence().fit(v, sites) for v in (short, rain.iloc[:, :-1]))
    assert found.decay_["range_km"] == pytest.approx(expected.decay_["range_km"], rel=0.02)


def test_stages_far_above_their_datum_are_no_copies_of_each_other():
    stages = 500 + MAXIMA.iloc[:, :6] / MAXIMA.iloc[:, :6].mean()
    assert not any("repeats" in caveat for caveat in tm.RegionalModel().fit(stages).caveats_)


def test_a_row_of_totals_is_refused():
    with pytest.raises(tm.DataError, match="The rows Total are no years"):
        tm.SitewiseModel().fit(pd.concat([MAXIMA, MAXIMA.sum().to_frame("Total").T]))


def test_each_site_of_a_long_table_gets_its_own_fit():
    wide = MAXIMA.iloc[:, :3].set_axis([101, 102, 103], axis=1)
    long = wide.rename_axis(index="year", columns="station").stack().rename("flow").reset_index()
    found = tm.SitewiseModel("gumbel").fit(long).params_["loc"]
    assert dict(found) == pytest.approx({s: stats.gumbel_r.fit(wide[s])[0] for s in wide}, 1e-4)


def test_a_region_of_monthly_values_is_refused_until_they_are_annual():
    months = pd.date_range("2001", periods=120, freq="MS")
    values = network(4, 120)[0].set_axis(months)
    with pytest.raises(tm.DataError, match=r"12 values a year.*`annual_extremes`"):
        tm.RegionalModel().fit(values)
    assert tm.RegionalModel().fit(tm.annual_extremes(values)).n_ == 4
