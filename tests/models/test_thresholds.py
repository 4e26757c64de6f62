"""Peaks over threshold and the Markov model."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailmodels as tm
from tailmodels.datasets import simulated_flow
from tests import families
from tests.sources import GAUGES, needs_data, one_in, reference

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FLOW = simulated_flow(30)
MODELS = [
    tm.PeaksOverThreshold(),
    tm.PeaksOverThreshold(tm.GPDMargin(method="pwb")),
    tm.MarkovExceedanceModel(),
    tm.MarkovExceedanceModel("log", method="joint", extremal_index="limit"),
]
models = pytest.mark.parametrize("model", MODELS, ids=repr)
FAMILIES = {
    "log": tm.GumbelCopula,
    "nlog": tm.GalambosCopula,
    "mix": tm.MixedCopula,
    "alog": tm.AsymmetricLogisticCopula,
    "anlog": tm.AsymmetricNegativeLogisticCopula,
    "amix": tm.AsymmetricMixedCopula,
}


@functools.cache
def gauge(site):
    return tm.read_series(next(path for path in GAUGES if path.stem == site))


@needs_data
@pytest.mark.parametrize(
    "row", one_in(5, reference("markov")), ids=lambda row: f"{row['site']}-{row['family']}"
)
def test_likelihoods_and_joint_optima_match_the_reference(row):
    flow, fixed = gauge(row["site"])[row["first"] : row["last"]], dict(row["fixed"])
    margin = tm.GPDMargin(fixed.pop("scale"), fixed.pop("shape"))
    given = tm.MarkovExceedanceModel(
        FAMILIES[row["family"]](**fixed), margin, row["threshold"]
    ).fit(flow)
    assert given.loglik_ == pytest.approx(row["fixed_loglik"], abs=0.01)
    joint = tm.MarkovExceedanceModel(row["family"], method="joint", extremal_index="empirical")
    assert joint.fit(flow).loglik_ >= row["optimum_loglik"] - 0.05


@pytest.mark.parametrize("lag", [1, 3])
def test_the_likelihood_has_no_transition_across_a_gap(lag):
    flow = FLOW.iloc[:1500].mask(np.random.default_rng(0).random(1500) < 0.1)
    copula, margin, y = (
        tm.AsymmetricLogisticCopula(2, 0.9, 0.5),
        tm.GPDMargin(20, 0.1),
        flow.to_numpy(),
    )
    rate = np.mean(flow.dropna() > 50)
    u, high = 1 - rate * margin.sf(np.nan_to_num(y - 50)), y > 50
    mirrored = tm.AsymmetricLogisticCopula(2, 0.5, 0.9)
    expected = np.sum(np.log(rate) + margin.logpdf(y[high] - 50)) + np.sum(y <= 50) * np.log(
        1 - rate
    )
    for i in range(1500 - lag):
        if not np.isnan(y[i : i + lag + 1]).any():
            a, b = u[i], u[i + lag]
            if high[i]:
                factor = copula.pdf([a, b]) if high[i + lag] else copula.conditional_cdf(b, a) / b
            else:
                factor = (
                    mirrored.conditional_cdf(a, b) / a
                    if high[i + lag]
                    else copula.cdf([a, b]) / (a * b)
                )
            expected += np.log(factor)
    assert tm.MarkovExceedanceModel(copula, margin, 50, lag=lag).fit(flow).loglik_ == pytest.approx(
        expected
    )


@models
def test_a_change_of_unit_rescales_the_levels_and_nothing_else(model):
    one, other = model.clone().fit(FLOW), model.clone().fit(FLOW * 1e4)
    assert other.margin_.shape_ == pytest.approx(one.margin_.shape_, abs=1e-5)
    assert other.return_level(100) == pytest.approx(1e4 * one.return_level(100), rel=1e-5)
    assert other.confidence_interval(100).to_numpy() == pytest.approx(
        1e4 * one.confidence_interval(100).to_numpy(), rel=1e-3
    )


@models
def test_years_of_gap_are_not_dry_years(model):
    moved = FLOW.set_axis(
        FLOW.index.where(FLOW.index.year < 1985, FLOW.index + pd.Timedelta(days=9000))
    )
    assert model.clone().fit(moved).return_level(50) == pytest.approx(
        model.clone().fit(FLOW).return_level(50), rel=1e-3
    )


@models
def test_return_periods_follow_the_time_step(model):
    faster = FLOW.set_axis(pd.date_range("2000", periods=len(FLOW), freq="12h"))
    model = model.clone(run_length=5)
    same_period = 1 / (1 - 0.98**0.5)  # of a year with half as many steps
    assert model.clone().fit(faster).return_level(50) == pytest.approx(
        model.clone().fit(FLOW).return_level(same_period)
    )


@models
def test_levels_match_the_annual_maxima_of_a_long_chain(model):
    flow = simulated_flow(1500)
    expected = np.quantile(flow.to_numpy()[: 365 * 1500].reshape(-1, 365).max(axis=1), [0.5, 0.9])
    assert model.clone().fit(flow).return_level([2, 10]).tolist() == pytest.approx(
        expected, rel=0.03
    )


def test_peaks_are_the_maxima_of_runs():
    values = np.tile([0, 5, 7, 0, 0, 6, 0, 0, 0, 9, 0, 0, 0], 6) * np.linspace(1, 1.1, 78)
    peaks = tm.PeaksOverThreshold(threshold=1, run_length=3).fit(values).peaks_
    assert (peaks.index % 13).tolist() == [2, 9] * 6


def test_the_profile_interval_matches_a_direct_profile():
    model = tm.PeaksOverThreshold("gpd").fit(FLOW)
    x, n = model.peaks_.to_numpy() - model.threshold_, len(model.peaks_)

    def deviance(level):
        def loss(p):
            chance = -np.log(0.98) / model.rate_ / np.exp(p[1])
            scale = (level - model.threshold_) / stats.genpareto.isf(chance, p[0])
            return -stats.genpareto.logpdf(x, p[0], scale=scale).sum() - n * (p[1] - np.expm1(p[1]))

        return 2 * (
            optimize.minimize(loss, [0.2, 0.01], method="Nelder-Mead").fun + model.margin_.loglik_
        )

    assert [deviance(limit) for limit in model.confidence_interval(50).iloc[0]] == pytest.approx(
        [3.84] * 2, abs=0.06
    )


def test_the_simulated_chain_has_the_copula_of_its_model():
    copula = tm.AsymmetricLogisticCopula(4, 0.5, 0.95)
    u = tm.GPDMargin(20, 0.1).cdf(simulated_flow(600, copula).to_numpy())
    corners = np.array([[0.2, 0.6], [0.6, 0.2], [0.9, 0.8], [0.8, 0.9], [0.5, 1]])
    found = [np.mean((u[:-1] <= a) & (u[1:] <= b)) for a, b in corners]
    assert found == pytest.approx(copula.cdf(corners), abs=0.005)


def test_the_four_extremal_indices_agree_on_a_true_chain():
    flow, copula = simulated_flow(600), tm.GumbelCopula(2)
    sources = ("limit", "finite", "simulation", "empirical")
    fits = {
        s: tm.MarkovExceedanceModel(copula, extremal_index=s, random_state=0).fit(flow)
        for s in sources
    }
    index = {source: fit.extremal_index_ for source, fit in fits.items()}
    assert index["limit"] == pytest.approx(0.329, abs=0.001)
    assert index["finite"] == pytest.approx(index["empirical"], abs=0.03)
    assert index["simulation"] == pytest.approx(0.329, abs=0.07)
    assert "does not affect" in " ".join(fits["empirical"].summary().caveats)


@pytest.mark.parametrize("method", ["two_step", pytest.param("joint", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "copula",
    [families.PlainGalambos(), "nonparametric", tm.ExtremeValueMixtureCopula(["log", "mix"])],
    ids=repr,
)
def test_any_extreme_value_copula_works(copula, method):
    fit = tm.MarkovExceedanceModel(copula, method=method, extremal_index="limit").fit(FLOW)
    assert fit.copula_.upper_tail_dependence() == pytest.approx(2 - 2**0.5, abs=0.08)
    assert fit.summary().to_frame().loc[50].is_unique


def test_aic_prefers_an_asymmetric_family_for_an_asymmetric_chain():
    flow = simulated_flow(60, tm.AsymmetricLogisticCopula(4, 1, 0.6))
    assert (
        tm.MarkovExceedanceModel().fit(flow).compare_copulas(["log", "alog"]).index[0]
        == "AsymmetricLogisticCopula"
    )


def test_a_copula_that_disagrees_with_the_data_warns():
    flow = simulated_flow(50, tm.GumbelCopula(4))
    with pytest.warns(tm.AssumptionWarning, match="copula disagrees"):
        tm.MarkovExceedanceModel("mix").fit(flow)
    assert tm.MarkovExceedanceModel("log").fit(flow).caveats_ == []


def test_simulated_floods_have_the_shape_of_a_true_chain():
    model = tm.MarkovExceedanceModel("log", random_state=0).fit(simulated_flow(300))
    assert model.hydrographs()["bias"].abs().max() < 0.07
    assert model.flood_shape()["nbias"].abs().max() < 0.2
    assert model.simulate(100).equals(model.simulate(100))


@pytest.mark.parametrize(
    ("copula", "n_samples"), [(None, 60), pytest.param("amix", 500, marks=pytest.mark.slow)]
)
def test_the_interval_of_the_50_year_level_covers(copula, n_samples):
    years = 2500 if n_samples < 100 else 8000
    truth = np.quantile(
        simulated_flow(years).to_numpy()[: 365 * years].reshape(-1, 365).max(axis=1), 0.98
    )
    fits = (
        tm.MarkovExceedanceModel(copula).fit(simulated_flow(30, random_state=i + 1))
        for i in range(n_samples)
    )
    covered = np.mean(
        [
            low <= truth <= high
            for low, high in (fit.confidence_interval(50).iloc[0] for fit in fits)
        ]
    )
    assert covered >= 0.85 if n_samples < 100 else 0.9 <= covered <= 0.98


@pytest.mark.parametrize("cls", [tm.PeaksOverThreshold, tm.MarkovExceedanceModel])
@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (FLOW.iloc[:200], {}, "only 4 values exceed"),
        (FLOW, {"threshold": 1e6}, "maximum"),
        (
            pd.concat([FLOW[:"1989"], FLOW["1990":].iloc[::7]]),
            {},
            "1 day to 7 days at 1990-01-01.*[Rr]esample",
        ),
        (pd.concat([FLOW, FLOW.iloc[:1]]), {}, "1970-10-01 is a duplicate"),
    ],
)
def test_bad_records_are_refused(cls, data, settings, message):
    with pytest.raises(tm.DataError, match=message):
        cls(**settings).fit(data)


@models
def test_a_period_of_one_year_is_refused(model):
    with pytest.raises(ValueError, match="more than 1 year"):
        model.clone().fit(FLOW).return_level(1)


@pytest.mark.parametrize("model", [tm.PeaksOverThreshold, tm.MarkovExceedanceModel])
def test_intervals_that_ignore_the_margins_uncertainty_say_so(model):
    fit = model(margin=tm.EmpiricalMargin()).fit(tm.datasets.simulated_flow(30))
    with pytest.warns(tm.DataWarning, match="take it as exact"):
        fit.confidence_interval(5)
    assert any("take it as exact" in text for text in fit.summary().warnings)


def test_a_likelihood_without_a_peak_gives_a_warning_and_no_standard_errors():
    flow = pd.Series(np.random.default_rng(3).random(1500), pd.date_range("2000", periods=1500))
    with pytest.warns(tm.ConvergenceWarning):
        fit = tm.MarkovExceedanceModel(margin=tm.GPDMargin()).fit(flow)
    assert fit.margin_.shape_ == pytest.approx(-1)
    assert np.isnan(fit.stderr_["scale"])
    with pytest.warns(tm.ConvergenceWarning, match="no clear peak"):
        fit.confidence_interval(50)


def test_three_centuries_of_dates_in_nanoseconds_do_not_overflow():
    dates = pd.date_range("1700", "2019-12", freq="MS", unit="ns")
    levels = pd.Series(np.random.default_rng(0).gumbel(size=len(dates)), dates)
    assert tm.PeaksOverThreshold().fit(levels).years_ == pytest.approx(320, abs=0.01)
