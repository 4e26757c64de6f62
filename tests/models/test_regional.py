"""Regions: Hosking and Wallis's statistics, pooled levels, and sites without a record."""

import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import tailmodels as tm
from tests.sources import DATA, needs_data, reference

GROWTH = stats.genextreme(-0.1, 0.8, 0.3)


def network(count=12, years=30, seed=0):
    rng = np.random.default_rng(seed)
    sites = pd.DataFrame(
        {"lat": rng.uniform(50, 52, count), "lon": rng.uniform(0, 3, count)},
        [f"s{j}" for j in range(count)],
    ).assign(area=np.exp(rng.uniform(3, 7, count)))
    index = 2 * sites["area"] ** 0.8 * np.exp(rng.normal(0, 0.3, count))
    maxima = pd.DataFrame(GROWTH.rvs((years, count), rng), range(1981, 1981 + years), sites.index)
    return maxima * index, sites, index


MAXIMA, SITES, _ = network()


@needs_data
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("case", reference("regions"), ids=lambda case: case["sites"][0])
def test_the_statistics_are_those_of_lmomrfa(case):
    maxima = pd.read_csv(DATA / case["file"], index_col=0)[case["sites"]]
    model = tm.RegionalModel(method="index_flood").fit(maxima)
    growth = list(case["gev_growth"].values())
    assert list(model.discordancy_) == pytest.approx(case["discordancy"], abs=1e-3)
    assert list(model.growth_curve([10, 100])) == pytest.approx(growth, abs=1e-3)
    assert list(model.return_level(100)) == pytest.approx(growth[1] * maxima.mean(), rel=1e-3)
    # Both sides are simulated, with standard errors of about 1% and 0.015.
    assert dict(model.heterogeneity_) == pytest.approx(case["heterogeneity"], rel=0.035, abs=0.05)
    assert dict(model.goodness_of_fit_) == pytest.approx(
        case["goodness_of_fit"], rel=0.035, abs=0.05
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", ["hierarchical", "index_flood"])
def test_short_records_in_one_region_get_levels_that_keep_their_promise(method):
    chances, covered = [], []
    for seed in range(4):
        maxima, sites, index = network(40, 15, seed)
        table = tm.RegionalModel(method=method).fit(maxima, sites).levels(50).div(index, axis=0)
        chances.append(GROWTH.sf(table["design_level"]))
        covered.append((table["low"] < GROWTH.isf(0.02)) & (table["high"] > GROWTH.isf(0.02)))
    assert 0.012 < np.mean(chances) < 0.028
    assert np.mean(covered) > 0.93


def test_a_site_that_does_not_belong_keeps_its_own_curve():
    maxima, own = network(20, 60)[0], stats.gumbel_r(100, 5)
    maxima["lake"] = own.rvs(60, 1)
    model = tm.RegionalModel().fit(maxima)
    assert model.return_level(100)["lake"] == pytest.approx(own.isf(0.01), rel=0.06)
    assert model.discordancy_.idxmax() == "lake"
    assert "lake" in model.site_caveats_.index


def test_sites_are_paired_by_label_and_the_unit_does_not_matter():
    expected = tm.RegionalModel(n_neighbours=5).fit(MAXIMA, SITES).design_level(100)
    other = tm.RegionalModel(n_neighbours=5).fit(
        35.3 * MAXIMA.iloc[::-1, ::-1], SITES.sort_values("area")
    )
    assert dict(other.design_level(100) / 35.3) == pytest.approx(dict(expected), rel=2e-3)


def test_one_site_has_its_levels_and_its_region():
    model = tm.RegionalModel(n_neighbours=5).fit(MAXIMA, SITES)
    site = pickle.loads(pickle.dumps(model.at("s3")))
    assert list(site.levels(100).iloc[0]) == pytest.approx(
        list(model.levels(100).loc["s3"]), rel=0.01
    )
    assert site.return_period(site.return_level(20)) == pytest.approx(20)
    distances = np.hypot(
        SITES["lat"] - SITES["lat"]["s3"], 0.63 * (SITES["lon"] - SITES["lon"]["s3"])
    )
    assert set(site.discordancy_.index) == set(distances.nsmallest(6).index)
    assert "H1" in str(site.summary())
    assert site.plot().axes


def test_a_site_that_cannot_be_fitted_is_named_and_the_others_are_kept():
    with pytest.warns(tm.DataWarning, match="could not be fitted.*empty, flat"):
        model = tm.RegionalModel().fit(MAXIMA.assign(empty=np.nan, flat=3.0))
    assert list(model.design_level(50).isna()) == [False] * 12 + [True] * 2
    with pytest.raises(tm.DataError, match="s4"):
        tm.RegionalModel().fit(MAXIMA, SITES.drop("s4"))


def test_values_below_zero_share_only_their_skewness():
    heat = MAXIMA / MAXIMA.mean() * 4
    shifted = tm.RegionalModel().fit(heat - 30).return_level(50) + 30
    assert list(shifted) == pytest.approx(
        list(tm.RegionalModel().fit(heat - 300).return_level(50) + 300), rel=0.01
    )
    with pytest.raises(tm.DataError, match="hierarchical"):
        tm.RegionalModel(method="index_flood").fit(heat - 30)


@attrs.define
class LogNormal(tm.Margin):
    middle: float | None = tm.parameter()
    spread: float | None = tm.parameter(0, np.inf, closed="neither")

    def _ppf(self, q, middle, spread):
        return np.exp(middle + spread * special.ndtri(q))

    def _cdf(self, x, middle, spread):
        return special.ndtr((np.log(x) - middle) / spread)


@pytest.mark.parametrize("margin", ["glo", "gumbel", "logpearson3", LogNormal()], ids=str)
@pytest.mark.parametrize("method", ["hierarchical", "index_flood"])
def test_any_family_serves(margin, method):
    maxima, _, index = network(6)
    levels = tm.RegionalModel(margin, method=method).fit(maxima).design_level(10) / index
    assert levels.mean() == pytest.approx(np.quantile(maxima / index, 0.9), rel=0.07)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_ungauged_levels_include_the_error_of_the_regression():
    maxima, sites, index = network(300, 25)
    model = tm.RegionalModel(index_formula="np.log(area)").fit(maxima.iloc[:, :100], sites)
    without = pickle.loads(pickle.dumps(model.ungauged(sites.iloc[100:])))
    table = without.levels(50).div(index.iloc[100:], axis=0)
    assert model.coefficients_["np.log(area)"] == pytest.approx(0.8, abs=0.06)
    assert np.log(model.factorial_error_) == pytest.approx(0.31, abs=0.05)
    assert (
        0.012
        < GROWTH.sf(table["design_level"]).mean()
        < 0.03
        < GROWTH.sf(table["return_level"]).mean()
    )
    assert (
        0.9 < np.mean((table["low"] < GROWTH.isf(0.02)) & (table["high"] > GROWTH.isf(0.02))) < 0.99
    )
    assert list(without.return_period(without.return_level(30))) == pytest.approx([30] * 200)


def test_ungauged_sites_that_lack_descriptors_or_lie_outside_are_named():
    sites = SITES.assign(area=SITES["area"].mask(SITES.index == "s2"))
    with pytest.warns(tm.DataWarning, match="leaves them out: s2"):
        model = tm.RegionalModel(index_formula="np.log(area)").fit(MAXIMA, sites)
    new = pd.DataFrame({"lat": 51, "lon": 1, "area": [100, 1e5]}, ["brook", "river"])
    with pytest.warns(tm.DataWarning, match="At river, area lies outside"):
        assert "brook" in str(model.ungauged(new).summary())
    with pytest.warns(tm.DataWarning, match="far outside the gauged area"):
        model.ungauged(new.iloc[:1].assign(lat=20))
    with pytest.raises(tm.DataError, match="lack descriptors: river"):
        model.ungauged(new.assign(area=[100, np.nan]))


@pytest.mark.parametrize(
    "margin", [tm.GEVMargin(method="lmoments"), tm.GEVMargin(censor_below=3)], ids=repr
)
def test_a_setting_that_the_region_replaces_is_refused(margin):
    with pytest.raises(ValueError, match="whose place the region takes"):
        tm.RegionalModel(margin)


def test_it_follows_the_rules():
    tm.testing.check_model(tm.RegionalModel(), MAXIMA.iloc[:, :6], SITES)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_region_of_minima_draws_and_scales_its_lows():
    days = pd.date_range("1980-10-01", "2010-09-30")
    flows = pd.DataFrame(np.random.default_rng(0).normal(50, 5, (len(days), 6)), days)
    lows = tm.annual_extremes(flows, "lower")
    model = tm.RegionalModel().fit(lows)
    expected = np.quantile(lows / lows.mean(), 0.1)
    assert model.growth_curve(10) == pytest.approx(expected, rel=0.02)
    ax = model.at(0).plot("return_level").axes[0]
    periods, values = (
        next(c for c in ax.collections if c.get_label() == "Annual minima").get_offsets().T
    )
    assert values[periods.argmax()] == lows[0].min()
