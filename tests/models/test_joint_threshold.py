"""The censored threshold model, against R's evd and against simulations with a known truth."""

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tests.families import PlainGumbel
from tests.sources import reference, sample

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CASES = reference("thresholds")["censored"]


def exponential(copula, n, seed=0):
    return pd.DataFrame(-np.log1p(-copula.sample(n, seed)), columns=["x", "y"])


@pytest.mark.filterwarnings("ignore:Of the")
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']}-{case['copula']}")
def test_the_fit_matches_evd(case):
    fit = tm.JointThresholdModel(case["copula"], "gpd").fit(sample(case["file"]))
    assert fit.loglik_ == pytest.approx(case["loglik"], abs=0.05)
    assert fit.aic_ == pytest.approx(10 - 2 * case["loglik"], abs=0.1)
    assert fit.copula_.theta_ == pytest.approx(case["theta"], rel=0.005)
    assert [m.scale_ for m in fit.margins_] == pytest.approx(case["scale"], rel=0.005)
    assert [m.shape_ for m in fit.margins_] == pytest.approx(case["shape"], abs=0.005)


def test_a_users_family_gives_the_same_likelihood():
    fit = tm.JointThresholdModel(PlainGumbel(), "gpd").fit(sample(CASES[0]["file"]))
    assert fit.loglik_ == pytest.approx(CASES[0]["loglik"], abs=0.05)


@pytest.mark.parametrize(
    "copula",
    [
        tm.GaussianCopula(0.6),
        pytest.param(tm.RotatedCopula(tm.ClaytonCopula(1.5)), marks=pytest.mark.slow),
        pytest.param(tm.FrankCopula(8), marks=pytest.mark.slow),
    ],
    ids=repr,
)
def test_rain_with_dry_days_gives_the_true_period_for_any_family(copula):
    family = copula.clone(copula="clayton") if hasattr(copula, "angle") else type(copula)()
    rain = (exponential(copula, 10_000, 1) + np.log(0.3)).clip(lower=0)
    fit = tm.JointThresholdModel(family, events_per_year=100).fit(rain)
    x, u = np.log([0.3 / 0.005, 0.3 / 0.01]), [0.995, 0.99]
    assert fit.chi(0.99) == pytest.approx(copula.survival([0.99, 0.99]) / 0.01, abs=0.05)
    assert fit.return_period(x, "or") == pytest.approx(0.01 / (1 - copula.cdf(u)), rel=0.2)
    low, high = fit.confidence_interval(x, level=0.99, random_state=0)
    assert low < 0.01 / copula.survival(u) < high < 3 * low


def test_swapping_the_columns_mirrors_an_asymmetric_fit():
    data = exponential(tm.AsymmetricLogisticCopula(3, 0.4, 0.9), 3000)
    one, two = (
        tm.JointThresholdModel("alog", quantile=0.9).fit(d) for d in (data, data[["y", "x"]])
    )
    assert one.loglik_ == pytest.approx(two.loglik_, abs=1e-3)
    assert (one.copula_.psi1_, two.copula_.psi2_) == pytest.approx((0.4, 0.4), abs=0.08)


def test_the_wrong_class_warns_and_loses_by_aic():
    data = exponential(tm.FrankCopula(8), 10_000)
    with pytest.warns(tm.AssumptionWarning, match="Compare other families"):
        wrong = tm.JointThresholdModel("gumbel", quantile=0.9).fit(data)
    assert tm.JointThresholdModel("frank", quantile=0.9).fit(data).aic_ < wrong.aic_ - 10


def test_repeating_each_row_adds_no_precision_and_warns_of_periods():
    data = exponential(tm.GumbelCopula(2), 1500)
    once = tm.JointThresholdModel().fit(data).confidence_interval([5, 5], random_state=0)
    fit = tm.JointThresholdModel(events_per_year=1).fit(data.loc[data.index.repeat(6)])
    with pytest.warns(tm.AssumptionWarning, match="compound_events"):
        repeated = fit.confidence_interval([5, 5], random_state=0)
    assert repeated.tolist() == pytest.approx(once.tolist(), rel=0.15)


def test_the_rate_comes_from_the_dates():
    days = exponential(tm.GumbelCopula(2), 3653).set_axis(pd.date_range("2000", periods=3653))
    truth = 1 / 365.25 / tm.GumbelCopula(2).survival([1 - np.exp(-4)] * 2)
    assert tm.JointThresholdModel().fit(days).return_period([4, 4]) == pytest.approx(truth, rel=0.2)


def test_coarse_rounding_leaves_the_tail_as_it_is():
    data = exponential(tm.GumbelCopula(2), 10_000)
    exact, rounded = (tm.JointThresholdModel().fit(d) for d in (data, (4 * data).round() / 4))
    assert rounded.margins_[0].shape_ == pytest.approx(exact.margins_[0].shape_, abs=0.05)
    assert rounded.return_period([7, 7]) == pytest.approx(exact.return_period([7, 7]), rel=0.15)


def test_events_picked_by_either_variable_need_a_model_of_the_tail():
    days = exponential(tm.GumbelCopula(1.5), 20_000).set_axis(pd.date_range("1960", periods=20_000))
    events = tm.compound_events(days, window=0, run_length=1)
    truth = 1 / 365.25 / tm.GumbelCopula(1.5).survival([1 - np.exp(-6)] * 2)
    low, high = (
        tm.JointThresholdModel(quantile=0.8).fit(events).confidence_interval([6, 6], random_state=0)
    )
    assert low < truth < high
    with pytest.warns(UserWarning) as heard:  # noqa: PT030
        tm.JointThresholdModel(quantile=0.2).fit(events)
    assert any("picked" in str(warning.message) for warning in heard)


def test_a_point_below_a_threshold_warns():
    fit = tm.JointThresholdModel().fit(exponential(tm.GumbelCopula(2), 1000))
    with pytest.warns(tm.DataWarning, match="below a threshold"):
        assert fit.return_period([4, 0.01]) == pytest.approx(
            fit.return_period([4, -np.inf]), rel=0.01
        )


def test_bad_input_names_the_remedy():
    with pytest.raises(tm.DataError, match=r"Only 5 of 100.*Lower `quantile`"):
        tm.JointThresholdModel().fit(sample("gumbel_100.csv"))
    with pytest.raises(tm.DataError, match="3 columns"):
        tm.JointThresholdModel().fit(sample("triple_3000.csv"))
    with pytest.raises(ValueError, match="GPDMargin"):
        tm.JointThresholdModel(margins="semiparametric")
