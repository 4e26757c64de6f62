"""A regression at every site, and the checks that a grid shares with a single series."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import tailmodels as tm
from tailmodels.models._by_site._base import SiteModel
from tests.models.test_sitewise import GRID, TABLE, YEARS

X = pd.DataFrame({"enso": np.random.default_rng(0).normal(size=60)}, YEARS)
RISING = TABLE.add(0.5 * np.arange(60), axis=0)
TREND = tm.CovariateModel("gev", {"loc": "year"})
quiet = pytest.mark.filterwarnings("ignore::UserWarning")


@quiet
@pytest.mark.parametrize(
    ("margin", "formulas"),
    [
        ("gev", {"loc": "year + enso", "scale": "year"}),
        (tm.GEVMargin(shape_prior="auto"), {"loc": "year"}),
        (tm.LogPearson3Margin(shape_prior=(0, 0.3)), {"loc": "enso"}),
        ("gumbel", {"loc": "cr(year, df=2, constraints='center')"}),
        (tm.GumbelMargin(censor_below=100), {"scale": "year"}),
    ],
    ids=["two", "auto", "logs", "spline", "censored"],
)
def test_each_site_has_the_results_of_its_own_regression(margin, formulas):
    part, row = tm.CovariateModel(margin, formulas), {"year": 2020, "enso": 1.0}
    model = tm.SitewiseModel(part).fit(RISING, covariates=X[::-1])
    found = model.levels([10, 100], covariates=row)
    for site in ("Ada", "$Elk"):
        single = part.clone().fit(X, RISING[site].dropna())
        assert model.loglik_[site] == pytest.approx(single.loglik_, abs=1e-4)
        assert model.pvalue_[site] == pytest.approx(single.pvalue_, rel=1e-3)
        # The two weigh different sets of parameters, which shows most in the limits.
        gaps = abs(found.loc[site] / single.levels([10, 100], row) - 1).max()
        assert (gaps < [1e-3, 0.02, 0.03, 0.03]).all()
        for (name, term), value in single.coefficients_[list(formulas)].items():
            assert model.params_.loc[site, f"{name}[{term}]"] == pytest.approx(value, 1e-3, 1e-4)
        part_score = single.score(X, RISING[site].dropna())
        assert model.score(RISING[[site]], covariates=X) == pytest.approx(part_score, abs=1e-5)


@quiet
def test_a_grid_keeps_its_coordinates_and_gains_the_years_asked_for():
    grid = GRID.copy()
    grid[:, 0, 0], grid[:, 0, 1] = np.nan, 5
    model = tm.SitewiseModel(TREND).fit(grid)
    single = TREND.clone().fit(YEARS, GRID[:, 1, 2].to_series())
    levels = model.return_level([10, 100], covariates={"year": [1961, 2020]})
    assert levels.dims == ("year", "period", "lat", "lon")
    assert levels.sel(lat=51, lon=2).to_numpy() == pytest.approx(
        single.return_level([10, 100], [1961, 2020]), rel=1e-4
    )
    assert levels.isnull().sum() == 8
    assert "constant" in model.site_caveats_.loc[(50, 1), "text"]
    periods = model.return_period(grid.sortby("year", ascending=False)).sel(lat=51, lon=2)
    assert periods.to_series().sort_index().to_numpy() == pytest.approx(
        single.return_period(GRID[:, 1, 2].to_series()), rel=1e-3
    )
    assert model.at(lat=51, lon=2).loglik_ == pytest.approx(single.loglik_)


def test_the_dates_of_any_calendar_serve_as_the_year():
    time = xr.date_range("1961", periods=60, freq="YS", calendar="360_day", use_cftime=True)
    model = tm.SitewiseModel(TREND.clone(margin="gumbel"))
    expected = model.fit(GRID).return_level(100, covariates=2020).to_numpy()
    model.fit(GRID.rename(year="time").assign_coords(time=time))
    assert model.return_level(100, covariates=2020).to_numpy() == pytest.approx(expected)


def test_the_shared_score_is_the_quantile_loss_of_the_design_levels():
    model = tm.SitewiseModel("gumbel").fit(TABLE[:45])
    losses = []
    for period in (2, 10, 50):
        over = TABLE[45:] - model.design_level(period)
        losses.append(over * (1 - 1 / period - (over < 0)) / TABLE[:45].mean())
    assert SiteModel.score(model, TABLE[45:]) == pytest.approx(-np.mean(losses))


def test_it_follows_the_rules_of_every_model():
    tm.testing.check_model(tm.SitewiseModel(TREND.clone(margin="gumbel")), GRID)


@pytest.mark.parametrize(
    ("model", "covariates", "cause"),
    [
        ("gev", X, "takes no `covariates`"),
        (tm.CovariateModel(), X, "uses no covariate"),
        (TREND.clone(formulas={"loc": "enso"}), None, "need enso. Pass a table as `covariates=`"),
        (TREND, X[1:], "no row 1961"),
        (TREND, GRID, "share their `covariates`"),
        (TREND.clone(formulas={"loc": "nao"}), X, "'nao' is missing"),
    ],
)
def test_bad_covariates_name_their_cause(model, covariates, cause):
    with pytest.raises(ValueError, match=cause):
        tm.SitewiseModel(model).fit(TABLE, covariates=covariates)


@quiet
def test_the_automatic_prior_is_each_sites_own():
    margin, table = tm.GEVMargin(shape_prior="auto"), TABLE.assign(heat=TABLE["Ada"] / 20 + 30)
    found = tm.SitewiseModel(margin).fit(table).levels(50)
    for site in ("$Elk", "heat"):
        expected = margin.fit(table[site].dropna()).levels(50).iloc[0]
        assert found.loc[site].to_numpy() == pytest.approx(expected, rel=2e-3)


def test_score_and_periods_pair_the_sites_by_label():
    table = TABLE.set_axis([8004, 12, 7, 300], axis=1)
    model = tm.SitewiseModel("gumbel").fit(table[:45])
    laws = [stats.gumbel_r(*stats.gumbel_r.fit(table[c][:45].dropna())) for c in table]
    expected = np.mean(
        [law.logpdf(table[c][45:]).mean() for law, c in zip(laws, table, strict=True)]
    )
    assert model.score(table[45:].iloc[:, ::-1]) == pytest.approx(expected, rel=1e-5)
    levels = model.return_level(20)[::-1]
    for x in (levels.rename(str), levels.to_xarray(), levels.to_dict()):
        assert model.return_period(x).to_numpy() == pytest.approx(20)
    with pytest.raises(tm.DataError, match="DataArray"):
        tm.SitewiseModel("gumbel").fit(GRID).return_period(pd.Series([150.0, 200]))


def daily_grid():
    days = pd.date_range("1980-10-01", "2010-09-30")
    values = np.random.default_rng(0).gamma(4, 10, (len(days), 2, 2))
    return xr.DataArray(values, {"time": days, "lat": [50.0, 51], "lon": [0.0, 1]}, name="flow")


def test_a_grid_of_minima_gives_low_levels_and_so_does_each_cell():
    with warnings.catch_warnings(action="ignore"):
        model = tm.SitewiseModel("gumbel").fit(tm.annual_extremes(daily_grid(), "lower"))
        cell = model.at(lat=50, lon=1)
    lows = tm.annual_extremes(daily_grid(), "lower").sel(lat=50, lon=1).to_numpy()
    expected = stats.gumbel_r.ppf(0.1, *stats.gumbel_r.fit(lows))
    assert cell.return_level(10) == pytest.approx(expected, rel=1e-3)
    assert model.return_level(10).sel(lat=50, lon=1).item() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_cell_that_loses_its_record_storm_to_a_gap_is_named(lazy):
    grid = daily_grid()
    grid[3000, 1, 0], grid[3001:3100, 1, 0] = 900, np.nan
    with pytest.warns(tm.DataWarning, match=r"lat=51, lon=0"):
        tm.SitewiseModel("gumbel").fit(tm.annual_extremes(grid.chunk(time=4000) if lazy else grid))


def test_one_impossible_level_among_many_sites_warns_and_is_named():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.gumbel(100, 5, (40, 200))).assign(dry=rng.gumbel(6, 3, 40))
    with warnings.catch_warnings(action="ignore"):
        model = tm.SitewiseModel("gumbel").fit(table)
    with pytest.warns(tm.DataWarning, match="At dry: A level is negative"):
        model.return_level(1e5, tail="lower")


def test_periods_beyond_the_fitted_ends_warn_once_as_a_single_fit_does():
    heat = pd.DataFrame(stats.genextreme(0.3, 33, 1.5).rvs((50, 30), random_state=0))
    with warnings.catch_warnings(action="ignore"):
        model = tm.SitewiseModel("gev").fit(heat)
    with pytest.warns(tm.DataWarning, match="infinite.*use that.*of 30 sites") as heard:
        assert np.isinf(model.return_period(heat.max() + 1)).any()
    assert len(heard) == 1


def spoilt_columns():
    """Sites with one ordinary defect each."""
    x, late = RISING["Ada"] - 0.5 * np.arange(60), YEARS > 1990
    return pd.DataFrame(
        {
            "sound": x,
            "unit": x.mask(late, x / 35.3),
            "typo": x.mask(YEARS == 1975, 10 * x),
            "dry": x.mask(YEARS % 9 == 0, 0),
            "tiny": x.mask(YEARS % 20 == 0, 0.5),
            "capped": x.clip(upper=x.quantile(0.8)),
            "coarse": (x / 60).round(),
            "repeated": x.mask(late, 100),
            "short": x[:12],
            "steep": x + 2 * np.arange(60),
        }
    )


@quiet
@pytest.mark.parametrize(
    "part",
    [tm.GEVMargin(), tm.GumbelMargin(), pytest.param(TREND, marks=pytest.mark.slow)],
    ids=repr,
)
def test_each_site_gets_the_warnings_that_it_would_get_alone(part):
    table = spoilt_columns()
    listed = tm.SitewiseModel(part).fit(table).site_caveats_
    for site, column in table.items():
        data = (column.dropna(),) if isinstance(part, tm.Margin) else (X, column.dropna())
        expected = {str(c) for c in part.clone().fit(*data).caveats_ if c.severity == "warning"}
        found = listed["text"][listed.index == site]
        assert {text[-60:] for text in found} == {text[-60:] for text in expected}, site
