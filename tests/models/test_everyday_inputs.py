"""Regions and durations in the layouts, and with the defects, that users' tables have."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailmodels as tm
from tests.models.test_durations import RAIN, depths
from tests.models.test_regional import MAXIMA, SITES

DEPTHS = depths(20).rename_axis("year")
LONG = MAXIMA.rename_axis(index="year", columns="site").stack().rename("flow")


def levels(model, *data):
    return model.fit(*data).return_level(100)


def test_a_region_has_the_same_levels_in_any_layout():
    pytest.importorskip("xarray")
    expected = levels(tm.RegionalModel(n_neighbours=4), MAXIMA, SITES).to_dict()
    located = LONG.to_xarray().sel(site=list(SITES.index)).T
    located = located.assign_coords({c: ("site", SITES[c].to_numpy()) for c in ("lat", "lon")})
    long = LONG.reset_index().sample(frac=1, random_state=0)
    for data in [
        (long, SITES),
        (located,),
        (MAXIMA.to_numpy(), SITES),
        (MAXIMA.to_xarray(), SITES),
    ]:
        model = tm.RegionalModel(n_neighbours=4)
        assert levels(model, *data).to_dict() == pytest.approx(expected, rel=1e-4)
    assert model.score(long) == model.score(MAXIMA)


def test_descriptors_need_no_coordinates():
    model = tm.RegionalModel(index_formula="np.log(area)").fit(MAXIMA, SITES[["area"]])
    line = np.polyfit(np.log(SITES["area"]), np.log(MAXIMA.median()), 1)
    median = model.ungauged({"area": 300}).return_level(2).item()
    assert median == pytest.approx(np.exp(np.polyval(line, np.log(300))))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("dry", [0.5, 0.7])
def test_a_river_that_is_dry_in_most_years(dry):
    maxima = pd.DataFrame(np.random.default_rng(0).gumbel(100, 35, (100, 6)))
    maxima.iloc[: round(100 * dry), 0] = 0
    model = tm.RegionalModel().fit(maxima)
    found = model.return_level([1.5, 50])
    assert found.loc[0, 50] == pytest.approx(stats.gumbel_r.isf(0.02 / (1 - dry), 100, 35), 0.2)
    assert found.loc[0, 1.5] < 0.2 * found.loc[1, 1.5]
    assert list(model.return_period(found[50])) == pytest.approx([50] * 6)
    assert model.at(0).design_level(50) == pytest.approx(found.loc[0, 50], 0.15)


def test_durations_have_the_same_levels_in_any_layout():
    xarray = pytest.importorskip("xarray")
    expected = list(levels(tm.DurationModel(), DEPTHS))
    coords = {"year": DEPTHS.index, "length": pd.to_timedelta(DEPTHS.columns)}
    for data in [
        DEPTHS.set_axis(["5-min", "15-min", "60-min", "3-hr", "12_hr", "1-day"], axis=1),
        DEPTHS.reset_index().assign(station="A"),
        DEPTHS.reset_index().melt("year", var_name="duration"),
        xarray.DataArray(DEPTHS.to_numpy(), coords),
    ]:
        assert list(levels(tm.DurationModel(), data)) == pytest.approx(expected)


def test_a_depth_of_zero_is_a_gap():
    spoilt = DEPTHS.copy()
    spoilt.iloc[:4, :2] = 0
    with pytest.warns(tm.DataWarning, match="0, as in 1981"):
        found = levels(tm.DurationModel(), spoilt)
    assert list(found) == list(levels(tm.DurationModel(), spoilt.replace(0, np.nan)))


def test_a_storm_may_have_any_durations():
    model = tm.DurationModel().fit(DEPTHS)
    storm = model.return_level(30, duration=["60min", "2h"])
    assert model.return_period(storm.to_dict()).to_dict() == pytest.approx({"60min": 30, "2h": 30})


def test_totals_by_steps_and_of_wet_steps_alone():
    by_steps = tm.duration_maxima(RAIN, [1, 6])
    assert list(by_steps) == ["1 hour", "6 hours"]
    assert (by_steps.to_numpy() == tm.duration_maxima(RAIN, ["1h", "6h"]).to_numpy()).all()
    days = pd.Series(1.0, pd.date_range("2001", "2010"))
    with pytest.raises(tm.DataError, match="only the wet"):
        tm.duration_maxima(days[np.random.default_rng(0).random(len(days)) < 0.7], ["1D"])


def test_priors_on_the_curves_do_not_spoil_a_test_of_the_shape():
    fits = (tm.DurationModel(margin).fit(DEPTHS) for margin in ("gumbel", "gev"))
    assert not [c for c in tm.likelihood_ratio(*fits).caveats_ if c.severity == "warning"]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_low_level_among_dry_years_is_zero_and_three_floods_are_too_few():
    maxima = MAXIMA.copy()
    maxima.iloc[:18, 0], maxima.iloc[:27, 1] = 0, 0
    model = tm.RegionalModel().fit(maxima)
    assert model.design_level(5, tail="lower")["s0"] == 0
    assert model.at("s0").design_level(5, tail="lower") == 0
    assert np.isnan(model.return_level(100)["s1"])
