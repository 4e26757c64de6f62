"""Margins whose parameters follow covariates."""

import pickle
import warnings
from contextlib import nullcontext

import attrs
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import tailmodels as tm
from tests.sources import reference, sample

DATA, CASES = sample("trend_80.csv"), reference("thresholds")["trend"]
FUTURE = pd.DataFrame({"year": range(2021, 2051), "index": 0.0})
TREND = {"loc": "year"}

pytestmark = pytest.mark.filterwarnings("error")


@attrs.define
class Normal(tm.Margin):
    mean: float | None = tm.parameter()
    sd: float | None = tm.parameter(0, np.inf, closed="neither")

    def _cdf(self, x, mean, sd):
        return special.ndtr((x - mean) / sd)


@attrs.define
class TypedGEV(tm.Margin):
    mu: float | None = tm.parameter()
    sigma: float | None = tm.parameter(0, np.inf, closed="neither")
    xi: float | None = tm.parameter(-0.9, 0.9)

    def _cdf(self, x, mu, sigma, xi):
        if xi == 0:
            return np.exp(-np.exp(-(x - mu) / sigma))
        return np.exp(-((1 + xi * (x - mu) / sigma) ** (-1 / xi)))


@pytest.fixture(scope="module")
def model():
    return tm.CovariateModel("gev", {"loc": "year + index", "scale": "year"}).fit(DATA, DATA.peak)


def scipy_laws(model, X):
    params = model.parameters(X)
    return stats.genextreme(-params["shape"], params["loc"], params["scale"])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["loc"])
def test_fits_match_ismev(case):
    fit = tm.CovariateModel("gev", {"loc": case["loc"], "scale": case["scale"]})
    with (
        pytest.warns(tm.AssumptionWarning, match="still rise")
        if case["loc"] == "1"
        else nullcontext()
    ):
        fit.fit(DATA, "peak")
    assert fit.loglik_ == pytest.approx(case["loglik"], abs=1e-5)
    assert fit.coefficients_["shape", "Intercept"] == pytest.approx(case["shape"], abs=1e-4)
    assert fit.return_level(100).iloc[-1] == pytest.approx(case["level_100_last_row"], rel=1e-4)
    gain = case["loglik"] - CASES[0]["loglik"]
    assert fit.pvalue_ == pytest.approx(stats.chi2.sf(2 * gain, fit.df_) if gain else 1, rel=1e-3)


def test_it_follows_the_rules_of_every_model():
    tm.testing.check_model(tm.CovariateModel("gumbel", TREND), DATA[["year"]], DATA.peak)


def test_coefficients_are_on_the_users_scale_with_a_log_link(model):
    b = model.coefficients_
    loc = b["loc"] @ np.array([np.ones(80), DATA.year, DATA["index"]])
    scale = np.exp(b["scale"] @ np.array([np.ones(80), DATA.year]))
    loglik = stats.genextreme.logpdf(DATA.peak, -b["shape"].item(), loc, scale).sum()
    assert model.loglik_ == pytest.approx(loglik)
    assert model.score(DATA, "peak") == pytest.approx(loglik / 80)


def test_a_users_normal_family_gives_least_squares_and_its_prediction_interval():
    fit = tm.CovariateModel(Normal(), {"mean": "year + index"}).fit(DATA, "peak")
    ols = sm.OLS(DATA.peak, sm.add_constant(DATA[["year", "index"]])).fit()
    assert fit.coefficients_["mean"].to_numpy() == pytest.approx(ols.params, rel=1e-4)
    assert fit.stderr_["mean"].to_numpy() == pytest.approx(ols.bse * np.sqrt(77 / 80), rel=1e-3)
    assert fit.stderr_["sd"].item() == pytest.approx(160**-0.5, rel=1e-3)
    exact, row = ols.get_prediction([1, 2030, 1.0]), {"year": 2030, "index": 1.0}
    low, high = exact.conf_int(obs=True, alpha=0.02)[0]
    assert fit.design_level(100, row) == pytest.approx(high, rel=2e-3)
    assert fit.design_level(100, row, tail="lower") == pytest.approx(low, rel=4e-3)
    limits = fit.confidence_interval(2, row).to_numpy()
    assert limits == pytest.approx(exact.conf_int(), rel=4e-3)


def test_a_typed_formula_that_does_not_broadcast_gives_the_built_in_fit():
    fit, case = (
        tm.CovariateModel(TypedGEV(), {"mu": "year"}).fit(DATA, "peak"),
        CASES[1],
    )
    assert fit.loglik_ == pytest.approx(case["loglik"], abs=1e-4)
    assert fit.return_level(100, 2020) == pytest.approx(case["level_100_last_row"], rel=1e-3)


@settings(max_examples=8)
@given(st.sampled_from([-1980, 0, 1e6]), st.sampled_from([1e-3, 1, 3e7]), st.integers(-6, 6))
def test_the_units_of_time_and_of_the_data_change_nothing(origin, step, power):
    X, unit, case = (DATA.year + origin) * step, 10.0**power, CASES[1]
    fit = tm.CovariateModel("gev", TREND).fit(X, DATA.peak * unit)
    assert fit.return_level(100).iloc[-1] / unit == pytest.approx(case["level_100_last_row"], 1e-4)


@pytest.mark.parametrize("slope", [30, 3e4])
def test_a_trend_far_above_the_noise_is_found(slope):
    fit = tm.CovariateModel("gev", TREND).fit(DATA, DATA.peak + slope * (DATA.year - 2020))
    case = CASES[1]
    assert fit.loglik_ == pytest.approx(case["loglik"], abs=1e-3)
    assert fit.confidence_interval(100, 2020).to_numpy() == pytest.approx(
        tm.CovariateModel("gev", TREND).fit(DATA, "peak").confidence_interval(100, 2020), rel=0.02
    )


def test_transforms_and_categories_survive_pickling():
    X = DATA.assign(phase=np.where(DATA["index"] > 0, "warm", "cold"))
    raw = "year + I(year**2) + I(year**3) + C(phase)"
    fits = [
        tm.CovariateModel("gumbel", {"loc": formula}).fit(X, "peak")
        for formula in (raw, "bs(year, df=3) + phase")
    ]
    twin = pickle.loads(pickle.dumps(fits[1]))
    assert twin.return_level(50, X.tail(1)).item() == pytest.approx(fits[0].return_level(50)[79])
    with pytest.raises(tm.DataError, match="neutral"):
        twin.return_level(50, {"year": 2000, "phase": "neutral"})


def test_levels_and_periods_are_those_of_each_years_law(model):
    levels, laws = model.return_level([10, 100], FUTURE), scipy_laws(model, FUTURE)
    assert levels[100].to_numpy() == pytest.approx(laws.isf(0.01))
    assert model.return_level(10, FUTURE, tail="lower").to_numpy() == pytest.approx(laws.ppf(0.1))
    assert model.return_period(190, FUTURE).to_numpy() == pytest.approx(1 / laws.sf(190))
    assert model.return_period(levels, FUTURE).to_numpy() == pytest.approx(
        np.tile([10, 100], (30, 1))
    )
    assert model.return_period(levels[10], FUTURE).to_numpy() == pytest.approx(10)
    limits = model.confidence_interval([10, 100], FUTURE).xs(100, level="period")
    assert (limits.low < levels[100]).all()
    assert (levels[100] < model.design_level(100, FUTURE)).all()
    assert (model.design_level(100, FUTURE) < limits.high).all()


def test_the_design_life_level_is_exceeded_with_its_risk(model):
    laws, level = scipy_laws(model, FUTURE), model.design_life_level(0.1, FUTURE)
    assert laws.cdf(level).prod() == pytest.approx(0.9)
    assert laws.sf(model.design_life_level(0.1, FUTURE, tail="lower")).prod() == pytest.approx(0.9)
    assert model.design_life_level(0.1, FUTURE, predictive=True) > level
    one = FUTURE.head(1)
    expected = model.design_level(100, one).item()
    assert model.design_life_level(0.01, one, predictive=True) == pytest.approx(expected)


def test_censored_values_enter_by_their_limits():
    low, high = DATA.peak.copy(), DATA.peak.copy()
    quiet = (DATA.year < 1960) & (DATA.peak < 120)
    low[quiet], high[quiet], high[DATA.peak > 180], low[DATA.peak > 180] = -np.inf, 120, np.inf, 180
    y = pd.DataFrame({"low": low, "high": high})
    fit = tm.CovariateModel(tm.GumbelMargin(censor_below=90), TREND).fit(DATA, y)
    low[high < 90], high[high < 90] = -np.inf, 90

    def loss(b):
        law = stats.gumbel_r(b[0] + b[1] * (DATA.year - 1980) / 40, b[2])
        return -np.log(
            np.where(low == high, law.pdf(DATA.peak), law.cdf(high) - law.cdf(low))
        ).sum()

    assert fit.loglik_ == pytest.approx(-optimize.minimize(loss, [100, 20, 20]).fun, abs=1e-5)
    assert "Known to be lower" in fit.plot("levels").axes[0].get_legend_handles_labels()[1]


def test_rows_are_matched_by_label_and_dates_count_as_years():
    expected, by_year = CASES[1]["loglik"], DATA.set_index("year")
    longer = by_year.reindex(range(1900, 2030))
    dated = DATA.assign(year=pd.to_datetime(DATA.year.astype(str)))
    for X, y in [
        (longer, by_year.peak.sort_values()),
        (DATA.sort_values("index"), DATA.peak),
        (DATA.year.to_numpy(), by_year.peak),
        (DATA.astype({"year": str}), "peak"),
        (dated, "peak"),
    ]:
        assert tm.CovariateModel("gev", TREND).fit(X, y).loglik_ == pytest.approx(expected, 1e-5)
    with pytest.warns(tm.DataWarning, match="Dropped 50 of 130"):
        assert tm.CovariateModel("gev", TREND).fit(longer, "peak").n_ == 80


def test_far_extrapolation_warns(model):
    with pytest.warns(tm.AssumptionWarning, match="year = 2150 is a far extrapolation"):
        model.return_level(100, {"year": [2030, 2150], "index": 0})


@pytest.mark.parametrize(
    ("y", "finding"),
    [
        (DATA.peak + DATA.year, "still rise"),
        (np.random.default_rng(0).gumbel(0, np.geomspace(1, 12, 80)), "spread"),
        (DATA.peak - DATA.year / 2 + 40 * np.cos(DATA.year / 3), "runs"),
    ],
)
def test_the_residuals_show_what_the_formula_misses(y, finding):
    with pytest.warns(tm.AssumptionWarning, match=finding):
        tm.CovariateModel("gev", {"loc": "index"}).fit(DATA, y)


@pytest.mark.parametrize(
    ("formulas", "X", "y", "cause"),
    [
        ({"loc": "enso"}, DATA, "peak", "'enso' is missing from `X`"),
        (
            TREND,
            DATA.assign(year=DATA.year.mask(DATA.index == 5, np.inf)),
            "peak",
            "infinite.*row 5",
        ),
        ({"loc": "np.log(index)"}, DATA, "peak", "missing or infinite"),
        ({"loc": "year + t"}, DATA.assign(t=DATA.year - 1940), "peak", "collinear: t follows"),
        ({"scale": "t"}, DATA.assign(t=3.3), "peak", "collinear: t is constant"),
        ({"mu": "year"}, DATA, "peak", "no parameter 'mu'.*loc, scale, shape"),
        ({"loc": "year +"}, DATA, "peak", "cannot be used"),
        ({"loc": "peak ~ year"}, DATA, "peak", "terms and nothing else"),
        ({"loc": "year + year**2"}, DATA, "peak", r"I\(year\*\*2\)"),
        ({"loc": "I(year - year.min())"}, DATA, "peak", "depends on the other rows"),
        ({"loc": "C(year)"}, DATA, "peak", "80 known values for 82 coefficients"),
        ("year", DATA, "peak", "must be a dict"),
        (TREND, DATA, DATA.peak.to_numpy()[1:], "80 rows and `y` has 79"),
        (TREND, DATA.set_index("year"), DATA.peak.set_axis(DATA.year + 1), "no row 2021"),
        (TREND, DATA, pd.DataFrame({"low": -np.inf, "high": DATA.peak}), "Every value.*censored"),
        (TREND, DATA, stats.CensoredData.left_censored(DATA.peak, DATA.peak < 90), "low and high"),
    ],
)
def test_bad_input_names_its_cause(formulas, X, y, cause):
    with pytest.raises(ValueError, match=cause):
        tm.CovariateModel("gev", formulas).fit(X, y)


@pytest.mark.slow
def test_the_interval_of_the_last_years_level_covers():
    rng, year, hits = np.random.default_rng(0), np.arange(1961, 2021), []
    truth = stats.genextreme(-0.1, 100 + 0.5 * (year - 1961), 25)
    for _ in range(200):
        with warnings.catch_warnings(action="ignore"):
            fit = tm.CovariateModel("gev", TREND).fit(year, truth.rvs(random_state=rng))
            low, high = fit.confidence_interval(100, 2020).iloc[0]
        hits.append(low <= truth.isf(0.01)[-1] <= high)
    assert 0.9 <= np.mean(hits) <= 0.99


def test_observations_by_year_find_their_rows_in_a_column_of_years():
    years = np.arange(1961, 2021)
    y = pd.Series(np.random.default_rng(0).gumbel(years - 1900, 10), years)
    X, model = pd.DataFrame({"year": years}), tm.CovariateModel("gumbel", TREND)
    expected = model.fit(X, y.to_numpy()).loglik_
    assert model.fit(X, y.sort_values()).loglik_ == pytest.approx(expected)
    with pytest.raises(tm.DataError, match="no row 1961"):
        model.fit(X + 5, y)


def test_a_level_among_the_censored_values_warns_as_the_margin_does():
    margin = tm.GEVMargin(censor_below=110)
    fit = tm.CovariateModel(margin, TREND).fit(DATA, "peak")
    with warnings.catch_warnings(action="ignore"):
        margin.fit(DATA.peak)
    with pytest.warns(tm.AssumptionWarning) as expected:
        margin.return_level(1.1)
    for ask, point in [(fit.return_level, 1.1), (fit.design_level, 1.1), (fit.return_period, 100)]:
        with pytest.warns(tm.AssumptionWarning) as found:
            ask(point, 1950)
        assert [str(w.message) for w in found] == [str(w.message) for w in expected]


def test_a_coverage_in_the_place_of_the_covariate_is_named():
    fit = tm.CovariateModel("gumbel", TREND).fit(DATA, "peak")
    with pytest.warns(tm.AssumptionWarning) as heard:
        fit.confidence_interval(100, 0.9)
    assert "year = 0.9 is a far" in str(heard[0].message)
    assert "level=0.9" in str(heard[0].message)


def test_the_mean_wait_is_that_of_a_poisson_process(model):
    wait = model.return_period(model.return_level(2, FUTURE), FUTURE, definition="mean_wait")
    assert wait.to_numpy() == pytest.approx(1 / np.log(2))
