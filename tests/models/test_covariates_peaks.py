"""Covariates in a threshold model."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import tailmodels as tm

DAYS = pd.date_range("1981", "2020-12-31")
SEASON = "s(day, period=365.25)"
RNG = np.random.default_rng(0)
STEADY = pd.Series(RNG.exponential(size=len(DAYS)), DAYS, name="rain")


def scale_of(year, day):
    return 1.01 ** (year - 1981) * (1 + np.cos(2 * np.pi * day / 365.25) / 3)


RAIN = STEADY * scale_of(DAYS.year, DAYS.day_of_year).to_numpy()


def peaks(formulas, margin="gpd", **settings):
    return tm.CovariateModel(tm.PeaksOverThreshold(margin, **settings), formulas)


@pytest.fixture(scope="module")
def model():
    formulas = dict.fromkeys(("threshold", "scale"), f"year + {SEASON}")
    return peaks(formulas, quantile=0.95, run_length=1).fit(None, RAIN)


def test_the_last_year_has_its_true_level(model):
    scales = scale_of(2020, np.arange(365))
    truth = optimize.brentq(lambda x: stats.expon.logcdf(x / scales).sum() - np.log(0.98), 5, 50)
    best, design, low, high = model.levels(50, {"year": 2020}).iloc[0]
    assert low < truth < high
    assert best < design
    assert high < 1.5 * low
    assert model.return_period(best, 2020) == pytest.approx(50)
    assert model.return_period(design, 2020, predictive=True) == pytest.approx(50)
    assert (
        model.summary(50).tables["Levels in the last year, with 95% intervals"].iloc[0, 0] == best
    )


def test_the_threshold_is_the_same_quantile_of_every_day(model):
    X = {"year": [1981, 2020], "day": [180, 1]}
    truth = -np.log(0.05) * scale_of(*map(np.array, X.values()))
    assert list(model.parameters(X)["threshold"]) == pytest.approx(truth, rel=0.12)
    found, truth = model.quantile(0.999, X, 0.99), truth * np.log(0.001) / np.log(0.05)
    assert np.all((found["low"] < truth) & (truth < found["high"]) & (found["high"] < 1.3 * truth))


def test_the_seasons_add_up_to_a_year_and_the_years_to_a_life(model):
    days = DAYS.day_of_year.value_counts(normalize=True)
    each = model.parameters({"year": 2020, "day": days.index})
    above = stats.genpareto.sf(16, each["shape"], each["threshold"], each["scale"]) * each["rate"]
    wait = model.return_period(16, {"year": 2020}, definition="mean_wait")
    assert wait == pytest.approx(1 / (above @ days.to_numpy()))
    life = {"year": range(2021, 2031)}
    spared = 1 - 1 / model.return_period(level := model.design_life_level(0.1, life), life)
    assert spared.prod() == pytest.approx(0.9)
    assert model.design_life_level(0.1, life, predictive=True) > level


@pytest.mark.slow
def test_interval_of_agrees_with_the_interval_of_a_level(model):
    found = model.interval_of(lambda other: other.return_level(50, {"year": 2020}))
    expected = model.levels(50, {"year": 2020}, design=False).iloc[0]
    assert list(found) == pytest.approx(list(expected), rel=0.005)
    with pytest.raises(tm.NotApplicableError, match="allows for the error"):
        model.interval_of(lambda other: other.design_level(50, 2020))


@pytest.mark.slow
def test_it_is_stored_drawn_and_scored(model):
    assert pickle.loads(pickle.dumps(model)).levels(10, 2000).equals(model.levels(10, 2000))
    assert len(model.plot("terms").axes) == 4
    assert model.plot("residuals", against="day").axes[0].get_xlabel() == "day"
    unseen = RAIN / STEADY * np.random.default_rng(1).exponential(size=len(DAYS))
    with pytest.warns(tm.AssumptionWarning, match="with time"):
        flat = peaks({}).fit(None, RAIN)
    assert model.score(None, unseen) > flat.score(None, unseen)


def test_without_covariates_it_is_the_threshold_model():
    flow = tm.datasets.simulated_flow(30)
    plain, model = tm.PeaksOverThreshold("gpd").fit(flow), peaks({}).fit(None, flow)
    assert model.peaks_["value"].equals(plain.peaks_.rename("value"))
    assert list(model.return_level([2, 100])) == pytest.approx(plain.return_level([2, 100]), 1e-4)
    assert model.design_level(100) == pytest.approx(plain.design_level(100), rel=0.05)


def test_a_cluster_counts_once():
    thrice = pd.Series(np.repeat(STEADY.to_numpy()[:4870], 3), DAYS)
    model = peaks({}, run_length=1).fit(None, thrice)
    assert model.return_period(7, definition="mean_wait") == pytest.approx(
        3 * np.exp(7) / 365.25, rel=0.3
    )
    single = peaks({}, run_length=1).fit(None, STEADY[:4870]).quantile(0.999).iloc[0]
    found = model.quantile(0.999).iloc[0]
    assert found["estimate"] == pytest.approx(single["estimate"], rel=0.01)
    # Independent steps would make the interval 0.58 times as wide.
    assert np.ptp(found) == pytest.approx(np.ptp(single), rel=0.25)


def test_the_rate_is_a_logistic_regression():
    x = np.random.default_rng(2).normal(size=len(DAYS))
    y = STEADY + 0.3 * x
    model = peaks({"rate": "x"}).fit({"x": x}, y)
    counted = DAYS.isin(model.peaks_.index)
    sign = np.where(counted, 1, -1)
    best = optimize.minimize(lambda b: -special.log_expit(sign * (b[0] + b[1] * x)).sum(), [-4, 0])
    assert list(model.coefficients_["rate"]) == pytest.approx(best.x, abs=1e-3)
    assert tm.likelihood_ratio(peaks({}).fit(None, y), model).pvalue_ < 1e-3


def test_an_offset_raises_every_level_by_itself():
    tide = np.cos(np.arange(len(DAYS)) / 2.35)
    X = pd.DataFrame({"tide": tide, "rise": 0.0}, DAYS)
    model = peaks({"threshold": "offset(tide) + offset(rise)"}).fit(X, STEADY + tide)
    now, later = model.return_level(10, {"rise": [0, 0.5]})
    assert later - now == pytest.approx(0.5)
    own = model.parameters({"tide": tide, "rise": 0})
    rates = stats.genpareto.sf(now, own["shape"], own["threshold"], own["scale"]) * own["rate"]
    assert rates.mean() == pytest.approx(-np.log(0.9), rel=1e-3)


def test_rows_without_a_covariate_do_not_lower_the_rate():
    x = pd.Series(np.random.default_rng(3).normal(size=len(DAYS)), DAYS, name="x")
    whole, model = peaks({"scale": "x"}).fit(x, STEADY), peaks({"scale": "x"})
    with pytest.warns(tm.DataWarning, match="covariate is missing: 'x'"):
        model.fit(x.sample(frac=0.6, random_state=0), STEADY)
    assert model.n_dropped_ == 0.4 * len(DAYS)
    assert model.parameters(0)["rate"].item() == pytest.approx(whole.stationary_.rate_, rel=0.12)
    with pytest.warns(tm.DataWarning) as heard:
        model.fit(x.mask(STEADY > 5), STEADY)
    assert any("because of a storm" in str(each.message) for each in heard)


@pytest.mark.slow
def test_covariates_find_their_days_in_any_order_or_by_year():
    warming = pd.Series(np.linspace(0, 1, 40) ** 2, range(1981, 2021), name="warming")
    daily, y = {"warming": warming[DAYS.year].to_numpy()}, STEADY.drop(DAYS[100:130])
    first = peaks({"scale": "warming"}).fit(daily, STEADY.mask(~DAYS.isin(y.index)))
    shuffled = y.sample(frac=1, random_state=0)
    table = pd.DataFrame(daily | {"date": DAYS})[::-1]
    for X in (warming, table):
        assert first.clone().fit(X, shuffled).coefficients_.equals(first.coefficients_)


@pytest.mark.parametrize(
    ("dry", "formulas"), [("a", {"rate": "C(kind)"}), ("b", {"scale": "year + kind"})]
)
def test_a_category_without_an_exceedance_is_named(dry, formulas):
    kind = np.where(DAYS.month == 7, dry, np.where(DAYS.month < 7, "c", "d"))
    with pytest.raises(tm.DataError, match=f"where kind is {dry}, so the term .*kind"):
        peaks(formulas).fit({"kind": kind}, STEADY.mask(kind == dry, STEADY / 100))


def test_a_doubtful_question_is_answered_with_its_cause(model):
    with pytest.warns(tm.AssumptionWarning, match="year = 2100 is a far extrapolation"):
        model.return_level(10, 2100)
    with pytest.warns(tm.DataWarning, match="not above the threshold"):
        model.quantile(0.5, {"year": 2000, "day": 1})
    with pytest.raises(tm.DataError, match="'Year', which no formula uses"):
        model.return_level(10, {"Year": 2020})
    with pytest.raises(ValueError, match="high values only"):
        model.return_level(10, 2020, tail="lower")


def test_what_cannot_follow_covariates_is_refused():
    with pytest.raises(tm.NotApplicableError, match="Use PeaksOverThreshold"):
        tm.CovariateModel(tm.MarkovExceedanceModel(), {"scale": "year"})
    with pytest.raises(ValueError, match="Choose from: threshold, rate, scale, shape"):
        peaks({"loc": "year"})
    with pytest.raises(tm.DataError, match="whole record"):
        peaks({"scale": "year"}, years=40).fit(None, STEADY.nlargest(100))


def test_irregular_high_waters_are_the_steps():
    times = pd.Timestamp("2001") + pd.to_timedelta((12.42 * np.arange(7000)).round(), "h")
    tide, surge = np.cos(3.0 * np.arange(7000)), STEADY.to_numpy()[:7000] / 5
    formulas = {"threshold": "offset(tide)"}
    dated = peaks(formulas, run_length="1D").fit({"tide": tide}, pd.Series(tide + surge, times))
    plain = peaks(formulas, run_length=2, steps_per_year=705.8).fit({"tide": tide}, tide + surge)
    assert dated.n_ == 7000
    assert dated.return_level(10) == pytest.approx(plain.return_level(10), abs=0.1)
