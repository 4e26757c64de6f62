import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailmodels as tm
from tests.models.test_bivariate import bare, draws, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FAMILIES = [
    tm.GumbelCopula.from_tau(0.5),
    tm.GaussianCopula.from_tau(0.5),
    tm.StudentCopula.from_tau(0.5, df=4),
    tm.FrankCopula.from_tau(0.5),
]


def truth(copula, u=0.99):
    return copula.survival([u, u]) / (1 - u)


@pytest.mark.parametrize("copula", FAMILIES, ids=repr)
def test_a_long_sample_gives_the_true_chance_whatever_the_candidates(copula):
    fit = bare(copulas=["clayton"]).fit(draws(copula, 1000))
    for u in (0.5, 0.99):
        _, low, high = fit.joint_exceedance(u)
        assert low < truth(copula, u) < high < low + 0.4


@pytest.mark.slow
@pytest.mark.parametrize("n", [75, 1000])
@pytest.mark.parametrize("copula", FAMILIES, ids=repr)
def test_the_interval_covers(copula, n):
    fits = (bare(copulas=None).fit(draws(copula, n, seed)) for seed in range(150))
    _, low, high = np.array([fit.joint_exceedance() for fit in fits]).T
    assert np.mean((low <= truth(copula)) & (truth(copula) <= high)) >= 0.88


@pytest.fixture(scope="module")
def short():
    return bare(copulas=["gumbel", "frank"]).fit(draws(tm.GaussianCopula(0.7), 60, 3))


def test_a_short_sample_averages_over_the_candidates(short):
    estimate, low, high = short.joint_exceedance()
    chances = short.ranking_["both_top_1%"]
    assert low < chances.min() < estimate < chances.max() < high
    assert f"{estimate:.0%} of the time (95% interval {low:.0%} to {high:.0%})" in (
        short.summary().conclusion
    )


@settings(max_examples=15)
@given(u=st.floats(0.01, 0.99999))
def test_the_interval_holds_the_estimate_at_any_level(short, u):
    estimate, low, high = short.joint_exceedance(u)
    assert 0 <= low <= estimate <= high <= 1


def test_the_intervals_of_return_periods_include_the_choice_of_copula(short):
    alone = bare().fit(draws(tm.GaussianCopula(0.7), 60, 3))
    one, both = (
        fit.summary().to_frame("Joint return periods (years)").loc[10] for fit in (alone, short)
    )
    assert both["and_low"] < both["and"] < both["and_high"]
    assert both["and_high"] > 1.3 * one["and_high"]


def test_a_level_outside_0_and_1_is_refused(short):
    with pytest.raises(ValueError, match="between 0 and 1"):
        short.joint_exceedance(99)


def test_dry_days_beyond_the_usual_threshold_do_no_harm():
    copula = tm.GaussianCopula(0.7)
    rain = np.maximum(stats.expon.ppf(copula.sample(1000, 0)) - 2, 0)  # 86% zeros
    _, low, high = bare().fit(rain).joint_exceedance()
    assert low < truth(copula) < high < low + 0.5


def test_serial_rows_widen_the_interval():
    rows = draws(tm.GaussianCopula(0.7), 250)
    repeated = np.repeat(rows, 4, axis=0) + 1e-6 * np.random.default_rng(0).random((1000, 2))
    shuffled = np.random.default_rng(0).permutation(repeated)
    serial, plain = (np.ptp(bare().fit(x).joint_exceedance()) for x in (repeated, shuffled))
    assert serial > 1.25 * plain


def compound(seed):
    days = draws(tm.GaussianCopula.from_tau(0.6), 6000, seed)
    frame = pd.DataFrame(days, pd.date_range("1990", periods=6000))
    return tm.compound_events(frame, window=0, run_length=1)


def test_compound_events_give_the_true_chance_where_a_copula_does_not():
    fits = [bare(copulas=["frank"]).fit(compound(seed)) for seed in range(6)]
    found = [fit.joint_exceedance(1 - 6 / fit.n_)["estimate"] for fit in fits]
    assert np.mean(found) == pytest.approx(truth(tm.GaussianCopula.from_tau(0.6), 0.999), abs=0.08)
    assert max(truth(fit.copula_, 1 - 6 / fit.n_) for fit in fits) < 0.1
    assert all("misfit" in warnings_of(fit) for fit in fits)


def test_compound_events_get_no_verdict_even_without_their_labels():
    for events in (compound(0), compound(0).to_numpy()):
        with pytest.warns(tm.AssumptionWarning, match="whole series"):
            assert tm.TailClassTest().fit(events).verdict_ == "inconclusive"
