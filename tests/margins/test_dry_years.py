import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailmodels as tm
from tailmodels.margins._interface import observations
from tests import families

WET = stats.lognorm(0.6, scale=5).rvs(32, random_state=0)
LOWS = np.insert(WET, np.arange(0, 32, 4), 0)  # dry in 8 of 40 years


@pytest.mark.parametrize(
    ("family", "method"),
    [
        (tm.LogPearson3Margin, "ml"),
        (tm.LogPearson3Margin, "lmoments"),
        (tm.GEVMargin, "ml"),
        (tm.GumbelMargin, "lmoments"),
        (families.Weibull, "ml"),
    ],
)
def test_the_other_years_keep_their_law(family, method):
    fit, wet = family(zeros="share", method=method).fit(LOWS), family(method=method).fit(WET)
    assert (fit.n_, fit.zero_share_) == (40, 0.2)
    assert fit.params == pytest.approx(wet.params, rel=1e-4)
    assert fit.return_level(10, tail="lower") == fit.design_level(10, tail="lower") == 0
    assert fit.return_level(2, tail="lower") == pytest.approx(wet.ppf(0.3 / 0.8), rel=1e-4)
    assert fit.return_level(100) == pytest.approx(wet.return_level(80), rel=1e-4)
    assert fit.loglik_ == pytest.approx(wet.loglik_ + 8 * np.log(0.2) + 32 * np.log(0.8))
    assert fit.score(LOWS) == pytest.approx(fit.loglik_ / 40)


def test_a_family_of_positive_values_takes_the_share_by_itself_and_says_so():
    with pytest.warns(tm.DataWarning, match="8 of the 40 values are 0"):
        fit = tm.LogPearson3Margin().fit(LOWS)
    assert fit.return_level(10, tail="lower") == 0
    assert fit.return_period(0, tail="lower") == pytest.approx(5)
    assert np.mean(fit.sample(4000, 0) == 0) == pytest.approx(0.2, abs=0.02)
    assert observations(fit).positions() == pytest.approx(np.arange(9, 41) / 41)


@pytest.mark.filterwarnings("error")
def test_so_does_any_family_for_annual_minima():
    days = pd.date_range("1970", "2009-12-31")
    flow = pd.Series(LOWS[days.year - 1970] + abs(days.day_of_year - 200), days)
    fit = tm.GumbelMargin().fit(tm.annual_extremes(flow, "lower", year_start=1))
    assert fit.return_level(10, tail="lower") == 0
    assert fit.summary().facts["Share of zeros"] == 0.2


@pytest.mark.filterwarnings("ignore:Zeros or low", "ignore:The fitted", "ignore:A level is neg")
def test_zeros_taken_as_values_warn_for_low_flows():
    with pytest.warns(tm.AssumptionWarning, match='set zeros="share"'):
        tm.GumbelMargin().fit(LOWS).return_level(10, tail="lower")


def test_the_interval_holds_the_error_of_the_share():
    fit = tm.LogPearson3Margin(zeros="share").fit(LOWS)
    least, most = stats.beta(8.5, 32.5).ppf([0.025, 0.975])
    limits = fit.confidence_interval(
        1 / np.outer([least, most], [0.95, 1.05]).ravel(), tail="lower"
    )
    assert (limits["high"] > 0).tolist() == [False, True, True, True]
    assert (limits["low"] > 0).tolist() == [False, False, False, True]


def test_small_floods_may_be_censored_beside_the_dry_years():
    fit = tm.LogPearson3Margin(zeros="share", censor_below=3).fit(LOWS)
    assert fit.zero_share_ == 0.2
    assert fit.params == pytest.approx(tm.LogPearson3Margin(censor_below=3).fit(WET).params, 1e-4)


@given(st.integers(1, 60), st.floats(0.001, 0.999))
@settings(max_examples=15)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_cdf_inverts_the_quantiles_above_the_share(dry, q):
    fit = tm.FrechetMargin(zeros="share").fit(np.append(WET, np.zeros(dry)))
    assert fit.cdf(fit.ppf(q)) == pytest.approx(max(q, dry / (dry + 32)))
    assert fit.isf(1 - q) == pytest.approx(fit.ppf(q))


def test_what_has_no_share_of_zeros_is_refused():
    with pytest.raises(tm.DataError, match="cannot be negative"):
        tm.GEVMargin(zeros="share").fit(LOWS - 1)
    with pytest.raises(tm.DataError, match="37 of the 40 values are 0"):
        tm.GEVMargin(zeros="share").fit([0] * 37 + [1, 2, 3])
    for make in (tm.EmpiricalMargin, lambda **zeros: tm.GPDMargin(threshold=1, **zeros)):
        with pytest.raises(ValueError, match="zeros"):
            make(zeros="share")
