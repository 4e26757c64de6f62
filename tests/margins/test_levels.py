import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import tailmodels as tm
from tailmodels.margins._interface import estimate, laws, posterior, suitable_margin, surface
from tailmodels.models.threshold._profile import excess_limits
from tests import families
from tests.margins.printed import Burr

MAXIMA = stats.genextreme(-0.1, 100, 30).rvs(60, random_state=0)
MARGINS = [
    tm.GEVMargin(),
    tm.GEVMargin(method="lmoments"),
    tm.GEVMargin(shape=0.1),
    tm.GumbelMargin(),
    tm.GeneralisedLogisticMargin(),
    tm.LogPearson3Margin(),
    tm.FrechetMargin(),
    tm.EmpiricalMargin(),
    tm.SemiParametricMargin(0.5),
    tm.ScipyMargin("norm"),
    families.Logistic(),
]


@pytest.mark.parametrize("margin", MARGINS, ids=repr)
@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.filterwarnings("ignore:The fitted .* contradicts")
def test_every_margin_answers_the_four_questions(margin, tail):
    fit, periods = margin.clone().fit(MAXIMA), [4, 8]
    best, design = fit.return_level(periods, tail=tail), fit.design_level(periods, tail=tail)
    low, high = fit.confidence_interval(periods, tail=tail).T.to_numpy()
    chances = np.array([0.25, 0.125])
    observed = np.quantile(MAXIMA, 1 - chances if tail == "upper" else chances)
    assert best.to_numpy() == pytest.approx(observed, rel=0.2)
    assert np.all((low < np.minimum(best, design)) & (np.maximum(best, design) < high))
    assert fit.return_period(best, tail=tail).to_numpy() == pytest.approx(periods)


def test_the_normal_law_gives_students_prediction_limit_and_interval():
    x = stats.norm(50, 10).rvs(15, random_state=0)
    fit, mean, sd = tm.ScipyMargin("norm").fit(x), x.mean(), x.std(ddof=1)
    reach = stats.t(14).isf(0.01) * sd * np.sqrt(1 + 1 / 15)
    assert fit.design_level(100) == pytest.approx(mean + reach, abs=0.01 * reach)
    assert fit.design_level(100, tail="lower") == pytest.approx(mean - reach, abs=0.01 * reach)
    limits = stats.nct(14, stats.norm.isf(0.01) * np.sqrt(15)).ppf([0.025, 0.975]) / np.sqrt(15)
    found = fit.confidence_interval(100).iloc[0].to_numpy()
    assert (found - mean) / sd == pytest.approx(limits, rel=0.02)


def test_the_exponential_law_gives_its_exact_predictive_level_and_posterior():
    x = stats.expon(0, 3).rvs(12, random_state=0)
    fit = tm.GPDMargin(shape=0).fit(x)
    assert fit.design_level(100) == pytest.approx(x.sum() * (100 ** (1 / 12) - 1), rel=5e-3)
    half = posterior(estimate(fit, x, weight=0.5))  # the rate is gamma with order 6
    assert half.weights @ half.values["scale"] ** -2 == pytest.approx(
        6 * 7 / (x.sum() / 2) ** 2, rel=0.02
    )


@pytest.mark.filterwarnings("ignore:The fitted .* contradicts")
def test_a_long_sample_is_condensed_without_changing_its_interval():
    x = stats.expon(0, 3).rvs(20_000, random_state=0)
    limits = x.sum() * np.log(100) / stats.gamma(20_000).ppf([0.975, 0.025])
    found = tm.GPDMargin(shape=0).fit(x).confidence_interval(100).iloc[0].to_numpy()
    assert found == pytest.approx(limits, rel=2e-4)


def exceeded(margin, truth, samples):
    levels = [
        margin.clone().fit(truth.rvs(30, random_state=seed)).design_level(100)
        for seed in range(samples)
    ]
    return truth.sf(levels).mean()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_design_level_is_exceeded_as_often_as_it_says():
    assert 0.007 < exceeded(tm.GEVMargin(), stats.genextreme(-0.1, 100, 30), 200) < 0.013


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_so_is_that_of_a_family_with_a_ridge():
    assert 0.006 < exceeded(Burr(), stats.burr12(3, 2), 200) < 0.013


@given(st.floats(-6, 9), st.floats(-100, 100))
@settings(max_examples=8)
def test_levels_follow_a_change_of_unit_and_origin(log_unit, origin):
    unit = 10**log_unit
    fit, moved = tm.GEVMargin().fit(MAXIMA), tm.GEVMargin().fit((MAXIMA - 200 + origin) * unit)
    for ask in ("design_level", "confidence_interval"):
        back = np.asarray(getattr(moved, ask)(100)) / unit + 200 - origin
        assert back == pytest.approx(np.asarray(getattr(fit, ask)(100)), rel=1e-4)


def test_a_given_margin_has_no_error():
    margin, level = tm.GumbelMargin(0, 1), stats.gumbel_r.isf(0.01)
    assert margin.design_level(100) == pytest.approx(level)
    assert margin.confidence_interval(100).iloc[0].tolist() == pytest.approx([level, level])
    assert tm.GPDMargin(1, -0.5).return_period([-1, 3]).tolist() == [1, np.inf]


def test_bad_questions_are_refused():
    with pytest.raises(tm.NotFittedError):
        tm.GEVMargin().design_level(100)
    with pytest.raises(ValueError, match="`tail` must be"):
        tm.GumbelMargin(0, 1).return_level(10, tail="low")
    with pytest.raises(ValueError, match="`level` must"):
        tm.GumbelMargin(0, 1).confidence_interval(10, 95)


def test_the_empirical_interval_is_that_of_order_statistics():
    fit = tm.EmpiricalMargin().fit(np.random.default_rng(0).permutation(np.arange(1.0, 200)))
    assert fit.confidence_interval(10).iloc[0].to_numpy() == pytest.approx(
        stats.binom(199, 0.9).ppf([0.025, 0.975]), abs=1.5
    )
    with pytest.warns(tm.DataWarning, match="beyond the record"):
        fit.confidence_interval(150)


def test_the_weighted_distributions_hold_the_error_of_the_share():
    fit = tm.SemiParametricMargin().fit(stats.expon.rvs(size=1000, random_state=0))
    each = laws(fit)
    shares = each.sf(fit.isf(np.array([0.5, 0.099])))
    variances = np.diag(np.cov(shares.T, aweights=each.weights))
    assert np.sqrt(variances) == pytest.approx(np.sqrt([0.25e-3, 0.09e-3]), rel=0.1)


def test_the_summary_leads_with_both_levels_and_states_the_prior():
    fit = tm.GEVMargin().fit(MAXIMA)
    summary = pickle.loads(pickle.dumps(fit)).summary()
    assert f"is {fit.return_level(100):.4g}" in summary.conclusion
    assert f"is {fit.design_level(100):.4g}" in summary.conclusion
    assert "a weak default" in summary.facts["Prior of design levels"]
    assert summary.to_frame().index.tolist() == ["loc", "scale", "shape"]


def test_a_new_fit_forgets_the_old_posterior():
    margin = tm.GumbelMargin()
    first = margin.fit(MAXIMA).design_level(100)
    assert margin.fit(2 * MAXIMA).design_level(100) == pytest.approx(2 * first)


@pytest.mark.parametrize("shape", [-0.4, 0, 1e-12, 0.3])
def test_the_generalised_logistic_matches_high_precision(shape):
    def cdf(x):
        z = (x - 100) / 20
        return 1 / (
            1 + (mpmath.exp(-z) if shape == 0 else (1 + shape * z) ** (-1 / mpmath.mpf(shape)))
        )

    margin, q = tm.GeneralisedLogisticMargin(100, 20, shape), np.array([1e-10, 0.01, 0.6])
    with mpmath.workdps(60):
        lower, upper = ([mpmath.mpf(v) for v in x] for x in (margin.ppf(q), margin.isf(q)))
        assert [float(cdf(x)) for x in lower] == pytest.approx(q, rel=1e-9)
        assert [float(1 - cdf(x)) for x in upper] == pytest.approx(q, rel=1e-9)
        density = [float(mpmath.diff(cdf, x)) for x in lower + upper]
    x = np.array(lower + upper, float)
    assert margin.pdf(x) == pytest.approx(density, rel=1e-9, abs=0)
    assert margin.sf(x[3:]) == pytest.approx(q, rel=1e-9)


@pytest.mark.parametrize("method", ["ml", "lmoments"])
def test_the_generalised_logistic_recovers_a_log_logistic_law(method):
    x = np.random.default_rng(0).permutation(
        stats.fisk(4, 20, 80).ppf((np.arange(999) + 0.5) / 999)
    )
    fit = tm.GeneralisedLogisticMargin(method=method).fit(x)
    assert fit.params == pytest.approx({"loc": 100, "scale": 20, "shape": 0.25}, rel=0.02)


FLOW = tm.datasets.load_flow()


@pytest.mark.filterwarnings("ignore:The fitted .* contradicts")
def test_a_margin_of_clustered_days_has_no_periods():
    fit = tm.GumbelMargin().fit(FLOW)
    for ask in (fit.return_level, fit.design_level, fit.return_period):
        with pytest.raises(tm.NotApplicableError, match=r"clusters.*PeaksOverThreshold"):
            ask(100)
    assert not fit.summary().conclusion
    assert "trend" not in {c.kind for c in fit.caveats_}
    with pytest.warns(tm.AssumptionWarning, match="do not look like one a year"):
        tm.GumbelMargin().fit(FLOW.to_numpy()).return_level(100)


@pytest.mark.filterwarnings("error")
def test_annual_values_pass_in_silence_and_minima_lead_with_the_low():
    flow = tm.datasets.simulated_flow(30)
    by_date = pd.Series(MAXIMA, pd.date_range("1950", periods=60, freq="YS"))
    assert tm.GEVMargin().fit(by_date).return_level(50) == tm.GEVMargin().fit(MAXIMA).isf(0.02)
    lows = tm.annual_extremes(flow, "lower", 7)
    summary = tm.LogPearson3Margin().fit(lows).summary()
    assert "100-year low" in summary.conclusion
    assert summary.to_frame("Levels, with 95% intervals").loc[10, "return_level"] < lows.median()


def test_a_trend_warns():
    with pytest.warns(tm.AssumptionWarning, match="CovariateModel"):
        tm.GEVMargin().fit(MAXIMA + 2 * np.arange(60))


def test_a_margin_that_contradicts_the_largest_values_warns():
    with pytest.warns(tm.AssumptionWarning, match="largest values.*too low"):
        tm.GumbelMargin().fit(stats.genextreme(-0.4, 100, 30).rvs(100, random_state=0))
    with pytest.warns(tm.AssumptionWarning, match="largest values.*too high"):
        tm.FrechetMargin().fit(stats.uniform(10, 100).rvs(100, random_state=0))


def test_the_margin_suits_the_sample():
    peaks = stats.genpareto(0.1, 100, 50).rvs(150, random_state=0)
    assert suitable_margin(peaks, "peaks", 100) == tm.GPDMargin(threshold=100.0)
    assert suitable_margin(peaks).threshold == pytest.approx(100, abs=1)
    assert suitable_margin(MAXIMA) == suitable_margin(peaks, "maxima") == tm.GEVMargin()
    assert suitable_margin(FLOW, "series") == tm.SemiParametricMargin()


def test_a_law_of_maxima_on_peaks_over_a_threshold_warns():
    peaks = tm.flood_events(tm.datasets.simulated_flow(20))["peak"]
    with pytest.warns(tm.AssumptionWarning) as heard:
        tm.GEVMargin().fit(peaks)
    assert any("Use GPDMargin(threshold=" in str(warning.message) for warning in heard)


def test_a_semiparametric_margin_with_a_given_tail_keeps_the_error_of_its_share():
    x = stats.expon.rvs(size=1000, random_state=0)
    limits = tm.SemiParametricMargin(tail=tm.GPDMargin(1, 0)).fit(x).confidence_interval(100)
    assert np.ptp(limits) == pytest.approx(2 * 1.96 * np.sqrt(0.9 / 100), rel=0.05)


@pytest.mark.filterwarnings("ignore::tailmodels.ConvergenceWarning")
@pytest.mark.parametrize("seed", [0, 7])
def test_the_profile_interval_of_a_family_of_ones_own_follows_its_ridge(seed):
    x = stats.weibull_min(0.9, scale=30).rvs(130, random_state=seed)  # Burr's limit
    fit = Burr().fit(x)
    with np.errstate(all="ignore"):
        high = excess_limits(fit, surface(fit), np.array([0.004]), 1.96, 0.0)[1, 0]

    def loss(logs):
        c, k = np.exp(logs)
        return -stats.burr12.logpdf(x, c, k, scale=high / stats.burr12.isf(0.004, c, k)).sum()

    deviance = 2 * (fit.loglik_ + optimize.minimize(loss, [0, 2], method="Nelder-Mead").fun)
    assert 3.3 < deviance < 3.85


def test_a_fit_to_minima_answers_for_the_lower_tail():
    flow = tm.datasets.simulated_flow(30)
    lows = tm.annual_extremes(flow, "lower", 7)
    table = tm.annual_extremes(flow.to_frame("a").assign(b=2 * flow), "lower", 7)
    trend = tm.CovariateModel("gumbel", {"loc": "year"}).fit({"year": np.arange(len(lows))}, lows)
    for fit in (tm.GumbelMargin().fit(lows), trend, tm.SitewiseModel(tm.GumbelMargin()).fit(table)):
        low = np.asarray(fit.return_level(10))
        assert low == pytest.approx(np.asarray(fit.return_level(10, tail="lower")))
        assert np.all(low < np.asarray(fit.return_level(10, tail="upper")))
    law = stats.gumbel_r(*stats.gumbel_r.fit(lows))
    assert tm.GumbelMargin().fit(lows).return_period(law.ppf(0.1)) == pytest.approx(10, rel=1e-3)
    law = stats.gumbel_r(*stats.gumbel_r.fit(-lows))
    assert tm.GumbelMargin().fit(-lows).return_level(10) == pytest.approx(law.isf(0.1), rel=1e-3)
