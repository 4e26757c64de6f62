"""One fit a site."""

import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailmodels as tm
from tests.families import Weibull

YEARS = pd.RangeIndex(1961, 2021, name="year")
VALUES = stats.genextreme(-0.1, 100, 25).rvs((60, 3, 4), random_state=1)
TABLE = pd.DataFrame(VALUES[:, 0], YEARS, ["Ada", "$Elk", "Ure", "Wye"], copy=True)
TABLE.iloc[:25, 1] = TABLE.iloc[30:33, 2] = np.nan
GRID = xr.DataArray(
    VALUES,
    {"year": YEARS, "lat": [50.0, 51, 52], "lon": [0.0, 1, 2, 3]},
    name="rain",
    attrs={"units": "mm"},
)
MARGINS = [
    tm.GEVMargin(),
    tm.GEVMargin(method="lmoments"),
    tm.GEVMargin(shape_prior=(0.1, 0.1)),
    tm.GEVMargin(scale=25),
    tm.GumbelMargin(),
    tm.LogPearson3Margin(),
    tm.GeneralisedLogisticMargin(),
    tm.FrechetMargin(),
    tm.GEVMargin(censor_below=90),
    Weibull(),
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("margin", MARGINS, ids=repr)
def test_all_four_methods_agree_with_single_fits(margin):
    model, single = tm.SitewiseModel(margin).fit(TABLE), margin.clone().fit(TABLE["$Elk"].dropna())
    assert model.params_.loc["$Elk"].to_dict() == pytest.approx(single.params, rel=1e-3, abs=1e-4)
    assert model.loglik_["$Elk"] == pytest.approx(single.loglik_, abs=1e-5)
    tail = "lower" if isinstance(margin, tm.LogPearson3Margin) else "upper"
    found = model.levels([10, 100], tail=tail).loc["$Elk"]
    expected = single.confidence_interval([10, 100], tail=tail).assign(
        return_level=single.return_level([10, 100], tail=tail),
        design_level=single.design_level([10, 100], tail=tail),
    )
    assert found.to_numpy() == pytest.approx(expected[found.columns].to_numpy(), rel=3e-3)
    periods = model.return_period(model.return_level([10, 100], tail=tail), tail=tail)
    assert periods.to_numpy() == pytest.approx(np.tile([10, 100], (4, 1)))


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=6)
@given(st.integers(15, 60), st.sampled_from([-0.4, 0, 0.4]), st.integers(-5, 5), st.booleans())
def test_the_batch_reaches_each_single_optimum(n, shape, power, rounded):
    x = stats.genextreme(-shape, 20, 3).rvs((n, 12), random_state=n)
    x = (x.round() if rounded else x) * 10.0**power
    expected = [tm.GEVMargin().fit(column).loglik_ for column in x.T]
    assert tm.SitewiseModel().fit(x).loglik_.to_numpy() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("data", [TABLE, GRID], ids=["table", "grid"])
def test_it_follows_the_rules_of_every_model(data):
    tm.testing.check_model(tm.SitewiseModel("gumbel"), data)


@pytest.mark.filterwarnings("error")
def test_a_grid_keeps_its_labels_however_it_is_stored():
    dated = GRID.rename(year="t").assign_coords(t=pd.to_datetime(YEARS.astype(str)).to_numpy())
    expected = stats.gumbel_r(*stats.gumbel_r.fit(VALUES[:, 1, 2])).isf(0.01)
    for grid in (GRID, GRID.chunk(lat=1), dated.transpose("lon", "t", "lat"), GRID.to_dataset()):
        model = pickle.loads(pickle.dumps(tm.SitewiseModel("gumbel").fit(grid)))
        level = model.return_level(100)
        assert level.sel(lat=51, lon=2) == pytest.approx(expected, rel=1e-5)
        assert level.attrs["units"] == "mm"
    assert model.at(lat=51.2, lon=2).return_level(100) == pytest.approx(expected, rel=1e-5)
    assert model.design_level([10, 100]).dims == ("period", "lat", "lon")
    limits = model.confidence_interval(100)
    assert ((limits.low < level) & (level < limits.high)).all()
    periods = model.return_period(level.T.sortby("lat", ascending=False).where(level.lon > 0))
    assert periods.sel(lon=0).isnull().all()
    assert periods.sel(lon=slice(1, 3)).to_numpy() == pytest.approx(100)


@pytest.mark.parametrize("margin", ["gev", Weibull()], ids=["batch", "alone"])
def test_sites_that_cannot_be_fitted_give_nan_and_one_warning(margin):
    grid = GRID.copy()
    grid[:, 0, 0], grid[:, 0, 1], grid[3:, 0, 2], grid[7, 0, 3] = np.nan, 5, np.nan, np.inf
    grid[:4, 1, 0] = 9.969209968386869e36
    with pytest.warns(tm.DataWarning, match=r"4 of 12 sites could not.*lat=50, lon=1") as record:
        model = tm.SitewiseModel(margin).fit(grid)
    assert len(record) == 1
    assert model.return_level(100).isnull().sum("lon").to_numpy().tolist() == [4, 0, 0]
    assert model.counts_[1, 0] == 56
    assert "constant" in model.site_caveats_.loc[(50, 1), "text"]
    with pytest.raises(tm.DataError, match=r"No site could be fitted.*Too few"):
        model.fit(GRID[:3])


def test_stacked_cells_unstack_again_and_a_margin_needs_no_parameters():
    model = tm.SitewiseModel("empirical").fit(GRID.stack(cell=["lat", "lon"]))
    assert model.return_level(2).unstack().to_numpy() == pytest.approx(np.median(VALUES, axis=0))


def test_a_trend_warns_only_where_chance_cannot_explain_it(recwarn):
    steady = np.random.default_rng(0).gumbel(100, 20, (60, 400))
    assert "trend" in tm.SitewiseModel("gumbel").fit(steady).site_caveats_.kind.to_numpy()
    assert not recwarn
    steady[:, 7] += 2 * np.arange(60)
    with pytest.warns(tm.DataWarning, match="CovariateModel"):
        tm.SitewiseModel("gumbel").fit(steady)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_threshold_models_run_on_joblib_with_records_of_unequal_length():
    flow = tm.datasets.load_flow()
    records = {"long": flow, "short": 2 * flow["2004":], "dry": 0 * flow}
    with joblib.parallel_config(backend="threading", n_jobs=2):
        model = tm.SitewiseModel(tm.PeaksOverThreshold()).fit(records)
        found = model.levels(20)
    single = tm.PeaksOverThreshold().fit(records["short"])
    expected = [
        single.return_level(20),
        single.design_level(20),
        *single.confidence_interval(20).iloc[0],
    ]
    assert found.loc["short"].to_numpy() == pytest.approx(expected)
    assert found.loc["dry"].isna().all()
    assert model.params_.loc["short", "threshold"] == single.threshold_
    assert model.return_period(found["return_level"])["long"] == pytest.approx(20, rel=1e-4)


def test_a_map_shows_each_level_at_its_place():
    model = tm.SitewiseModel("gumbel").fit(GRID)
    mesh = model.plot("map", period=50).axes[0].collections[0]
    assert mesh.get_array().data == pytest.approx(model.return_level(50).to_numpy())
    assert mesh.get_coordinates()[0, 0].tolist() == [-0.5, 49.5]
    sites = pd.DataFrame({"lat": [4, 3, 2, 1], "lon": [8, 7, 6, 5]}, TABLE.columns[::-1])
    dots = model.fit(TABLE.reset_index(), sites).plot(of="scale").axes[0].collections[0]
    assert dots.get_offsets()[0].tolist() == [5, 1]
    assert dots.get_array()[0] == pytest.approx(stats.gumbel_r.fit(TABLE["Ada"])[1], rel=1e-4)


@pytest.mark.parametrize(
    ("model", "data", "cause"),
    [
        (tm.GumbelCopula(), TABLE, "must be a margin"),
        ("gev", TABLE[["Ada", "Ada"]], "Duplicate sites: Ada"),
        ("gev", TABLE.assign(note="wet"), "holds text"),
        ("gev", GRID.rename(year="n").T, "first dimension is 'lon'"),
        ("gev", GRID.to_dataset().assign(snow=GRID), "Select one"),
        ("gev", VALUES, "xarray.DataArray"),
    ],
)
def test_bad_input_names_its_cause(model, data, cause):
    with pytest.raises(ValueError, match=cause):
        tm.SitewiseModel(model).fit(data)


def test_a_place_outside_the_grid_gets_no_cell_of_its_edge():
    model = tm.SitewiseModel("gumbel").fit(GRID.assign_coords(lon=[260.0, 261, 262, 263]))
    assert model.at(lat=51, lon=-98).params == tm.GumbelMargin().fit(VALUES[:, 1, 2]).params
    with pytest.raises(ValueError, match="outside the grid"):
        model.at(lat=15, lon=262)


def test_a_table_with_a_column_a_year_is_refused():
    table = pd.DataFrame(VALUES.reshape(60, 12), columns=map(str, range(2001, 2013)))
    with pytest.raises(tm.DataError, match=r"table.T.*label the rows by year"):
        tm.SitewiseModel("gumbel").fit(table)
    assert tm.SitewiseModel("gumbel").fit(table.T).n_ == 60
    assert tm.SitewiseModel("gumbel").fit(table.set_axis(range(1961, 2021))).n_ == 12
