"""A regression's pairing by label, the errors of its coefficients, and its levels' caveats."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import tailmodels as tm
from tests.models.test_covariates import CASES, DATA, TREND, Normal

pytestmark = pytest.mark.filterwarnings("error")
YEARS, NEWEST_FIRST = DATA.year.to_numpy(), DATA[["year"]][::-1]
LABELS = {
    "integers": pd.Index(YEARS),
    "floats": pd.Index(YEARS * 1.0),
    "text": pd.Index(YEARS.astype(str)),
    "periods": pd.PeriodIndex(YEARS.astype(str), freq="Y"),
    "dates": pd.to_datetime(YEARS.astype(str)) + pd.to_timedelta(YEARS % 200, "D"),
}


@pytest.fixture(scope="module")
def trend():
    return tm.CovariateModel("gev", TREND).fit(DATA, DATA.set_index("year").peak)


@pytest.mark.parametrize("kind", LABELS)
@pytest.mark.parametrize(
    "X",
    [
        NEWEST_FIRST.set_index("year"),
        NEWEST_FIRST.reset_index(drop=True),
        NEWEST_FIRST.astype(str),
        {"year": YEARS[::-1] + 0.5},
    ],
    ids=["index", "column", "text", "mid-year"],
)
def test_covariates_listed_newest_first_find_their_years(X, kind):
    fit = tm.CovariateModel("gev", TREND).fit(X, DATA.peak.set_axis(LABELS[kind]))
    assert fit.loglik_ == pytest.approx(CASES[1]["loglik"], abs=1e-5)


def test_an_array_goes_with_the_rows_as_they_stand():
    shuffled = DATA.sample(frac=1, random_state=0)
    for X, y in [(shuffled, shuffled.peak.to_numpy()), (shuffled.year.to_numpy(), shuffled.peak)]:
        fit = tm.CovariateModel("gev", TREND).fit(X, y)
        assert fit.loglik_ == pytest.approx(CASES[1]["loglik"], abs=1e-5)


def test_labels_that_match_nothing_are_refused():
    y = DATA.peak.set_axis([f"flood {i}" for i in range(80)])
    with pytest.raises(tm.DataError, match="match none"):
        tm.CovariateModel("gev", TREND).fit(NEWEST_FIRST.set_index("year"), y)


@pytest.mark.parametrize("kind", LABELS)
@pytest.mark.parametrize("X", [None, NEWEST_FIRST, {"year": YEARS[::-1]}])
def test_levels_asked_about_find_their_years(trend, X, kind):
    laws, y = trend.parameters(), DATA.peak.set_axis(LABELS[kind])
    expected = 1 / stats.genextreme.sf(y, -laws["shape"], laws["loc"], laws["scale"])
    for some in (y.sort_values(), y.nlargest(3)):
        found = trend.return_period(some, X)
        assert found.index.equals(some.index)
        assert found.to_numpy() == pytest.approx(expected[y.index.get_indexer(some.index)])


def test_covariance_and_profiles_are_those_of_least_squares():
    fit = tm.CovariateModel(Normal(), {"mean": "year + I(year**2)"}).fit(DATA, "peak")
    ols = sm.OLS(DATA.peak, np.vander(YEARS, 3, increasing=True)).fit()
    found = fit.covariance_.loc["mean", "mean"].to_numpy()
    assert found == pytest.approx(ols.cov_params().to_numpy() * 77 / 80, rel=2e-3)
    # The deviance of a coefficient is n log(1 + t² / (n - 3)).
    reach = np.sqrt(77 * np.expm1(stats.chi2.ppf(0.95, 1) / 80)) * ols.bse
    limits = fit.parameter_interval()
    assert (
        pytest.approx(np.array([ols.params - reach, ols.params + reach]), rel=2e-3)
        == limits.loc["mean"].to_numpy().T
    )
    log_sd = fit.coefficients_["sd"].item()
    drop = fit.loglik_ - fit.profile("sd", [log_sd + 0.1]).item()
    assert drop == pytest.approx(80 * (0.1 + np.expm1(-0.2) / 2), rel=1e-3)


def test_the_likelihood_ratio_against_the_margin_is_ismevs(trend):
    test = tm.likelihood_ratio(trend.stationary_, trend)
    assert test.statistic_ == pytest.approx(2 * (CASES[1]["loglik"] - CASES[0]["loglik"]), abs=1e-4)
    assert test.df_ == 1
    assert trend.profile(("loc", "year"), [0]).item() == pytest.approx(CASES[0]["loglik"], abs=1e-4)


def test_the_automatic_prior_is_the_margins(trend):
    auto = tm.CovariateModel(tm.GEVMargin(shape_prior="auto"), TREND).fit(DATA, "peak")
    stated = auto.clone(margin=tm.GEVMargin(shape_prior=auto.stationary_.shape_prior_))
    assert auto.levels(100, 2020).equals(stated.fit(DATA, "peak").levels(100, 2020))
    assert auto.stderr_["shape"].item() < trend.stderr_["shape"].item()


@pytest.mark.filterwarnings("ignore:.*upper end at.*against a record")
def test_heat_beyond_the_fitted_end_gets_the_period_that_allows_for_error():
    heat = stats.genextreme(0.3, 33, 1.5).rvs(50, random_state=2)
    fit = tm.CovariateModel("gev", TREND).fit(YEARS[30:], heat)
    with pytest.warns(tm.AssumptionWarning, match="infinite.*upper end.*use that") as heard:
        assert fit.return_period(heat.max() + 2, 2020) == np.inf
    period = float(str(heard[0].message).split()[-3].strip(":").replace(",", ""))
    assert fit.design_level(period, 2020) == pytest.approx(heat.max() + 2, abs=0.01)


def test_a_negative_low_flow_warns_and_names_its_row():
    lows = np.random.default_rng(1).gamma(3, 1, 80) + np.linspace(1, 0, 80)
    fit = tm.CovariateModel("gumbel", TREND).fit(YEARS, lows)
    with pytest.warns(tm.AssumptionWarning, match="At row 2020: A level is negative"):
        assert fit.return_level(1e5, [2020, 1941], tail="lower").min() < 0
