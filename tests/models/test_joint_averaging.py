"""A default JointDistribution averages over copulas, and its design events keep their promise."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailmodels as tm
from tailmodels.copulas._averaged import averaged

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MARGIN = tm.GEVMargin(100, 30, 0.1)
FAMILIES = ["gumbel", "gaussian", "clayton"]


def years(copula, n, seed=0):
    return tm.JointDistribution(copula, MARGIN).sample(n, seed)


@pytest.fixture(scope="module")
def floods():
    return pd.DataFrame(years(tm.GaussianCopula(0.6), 40), columns=["peak", "volume"])


@pytest.fixture(scope="module")
def joint(floods):
    return tm.JointDistribution(FAMILIES).fit(floods)


def test_the_interval_covers_where_the_tails_are_not_dependent():
    truth, x = tm.JointDistribution(tm.FrankCopula(6), MARGIN), MARGIN.isf([0.02, 0.02])
    assert truth.return_period(x) == pytest.approx(465, abs=1)
    fits = [tm.JointDistribution().fit(truth.sample(200, seed)) for seed in range(5)]
    low, high = np.transpose([fit.confidence_interval(x, random_state=0) for fit in fits])
    assert ((low < 465) & (high > 465)).all()


@pytest.mark.parametrize("kind", ["and", "or"])
def test_a_chance_is_the_weighted_mean_of_those_under_each_family(floods, joint, kind):
    named = [tm.JointDistribution(family).fit(floods) for family in FAMILIES]
    weights = np.exp([-fit.copula_.aic_ / 4 for fit in named])
    chances = [1 / fit.return_period([220, 240], kind) for fit in named]
    assert 1 / joint.return_period([220, 240], kind) == pytest.approx(
        np.average(chances, weights=weights)
    )
    assert joint.ranking_["weight"].tolist() == pytest.approx(sorted(weights / weights.sum())[::-1])
    assert joint.copula_.aic_ == pytest.approx(min(fit.copula_.aic_ for fit in named))


def test_draws_and_responses_follow_the_average(joint):
    period = joint.return_period([170, 170])
    assert 1 / (joint.sample(100_000, 0) > 170).all(axis=1).mean() == pytest.approx(period, 0.05)
    response = joint.response(lambda events: events.min(axis=1), 0)
    assert response.return_period(260) == pytest.approx(joint.return_period([260, 260]), rel=0.05)
    below = (joint.sample(20_000, 0, given={"peak": 230})["volume"] < 200).mean()
    slope = np.diff(joint.cdf([[229.9, 200], [230.1, 200]]))[0] / 0.2
    assert below == pytest.approx(slope / joint.margins_[0].pdf(230), abs=0.01)


@pytest.mark.parametrize("n", [40, pytest.param(250, marks=pytest.mark.slow)])
def test_an_analysis_gives_the_same_answer(n):
    rows = years(tm.GaussianCopula(0.6), n)
    models = tm.JointDistribution(), tm.BivariateAnalysis(estimators=[], tests=[], n_resamples=9)
    ours, theirs = (m.fit(rows).response(lambda e: e.prod(axis=1), 0).levels(1000) for m in models)
    assert ours.equals(theirs)


def test_an_analysis_takes_one_family_as_copula(floods):
    analysis = tm.BivariateAnalysis(copula="frank", estimators=[], tests=[], n_resamples=9)
    named = tm.JointDistribution("frank").fit(floods).return_period([200, 200])
    assert analysis.fit(floods).distribution_.return_period([200, 200]) == pytest.approx(named)
    with pytest.raises(ValueError, match="not both"):
        tm.BivariateAnalysis(["gumbel"], copula="frank")


def test_several_variables_keep_their_own_correlations():
    rho = np.array([[1, 0.9, 0.1], [0.9, 1, 0.1], [0.1, 0.1, 1]])
    truth, x = tm.JointDistribution(tm.GaussianCopula(rho), MARGIN), MARGIN.isf([0.1] * 3)
    fit = tm.JointDistribution().fit(truth.sample(150, 0))
    low, high = fit.confidence_interval(x, random_state=0)
    assert low < truth.return_period(x) < high < 30 * low
    assert fit.ranking_["weight"].filter(regex="Gaussian|Student").sum() > 0.99


@settings(max_examples=6)
@given(st.floats(0.1, 0.9), st.integers(3, 25), st.floats(1e-4, 0.1))
def test_quick_gaussian_tails_are_those_of_one_common_factor(rho, dim, q):
    factor, step = np.linspace(-10, 10, 2001, retstep=True)
    each = stats.norm.sf((stats.norm.isf(q) - np.sqrt(rho) * factor) / np.sqrt(1 - rho))
    mass, u = stats.norm.pdf(factor) * step, np.full(dim, 1 - q)
    copula = averaged([tm.GaussianCopula(rho, dim=dim)], np.ones(1))
    assert 1 - copula.cdf(u) == pytest.approx(mass @ (1 - (1 - each) ** dim), rel=0.05)
    assert abs(np.log(copula.survival(u) / (mass @ each**dim))) < 0.02 * dim


def test_quick_student_tails_are_scipys():
    exact, u = tm.StudentCopula(0.6, df=4, dim=4), [0.99, 0.98, 0.95, 0.7]
    quick = averaged([exact], np.ones(1))
    assert quick.survival(u) == pytest.approx(exact.survival(u), rel=0.02)
    assert 1 - quick.cdf(u) == pytest.approx(1 - exact.cdf(u), rel=0.02)


def test_candidates_need_a_fit_and_one_likelihood_takes_the_best(floods):
    with pytest.raises(tm.NotFittedError):
        tm.JointDistribution([tm.GumbelCopula(2), tm.FrankCopula(5)], MARGIN).cdf([99, 99])
    with pytest.raises(ValueError, match="at least one candidate"):
        tm.JointDistribution([])
    fit = tm.JointDistribution(FAMILIES, method="joint").fit(floods)
    assert any("best candidate" in caveat for caveat in fit.caveats_)


@pytest.mark.parametrize("kind", ["and", "or", "kendall"])
def test_only_default_margins_move_a_design_event(floods, kind):
    default = tm.JointDistribution("gumbel").fit(floods)
    named = tm.JointDistribution("gumbel", tm.GEVMargin(shape_prior="auto")).fit(floods)
    best = named.design_event(100, kind)
    assert named.return_period(best, kind) == pytest.approx(100)
    pairs = zip(named.margins_, best, strict=True)
    expected = [margin.design_level(1 / margin.sf(x)) for margin, x in pairs]
    assert default.design_event(100, kind).tolist() == pytest.approx(expected, rel=1e-4)
    curve = default.return_period_curve(100, kind).sort_values("peak")
    assert np.interp(expected[0], *curve.to_numpy().T) == pytest.approx(expected[1], rel=0.002)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["and", "or", "kendall"])
def test_a_default_design_event_is_exceeded_as_often_as_it_says(kind):
    truth = tm.JointDistribution(tm.GumbelCopula(2), MARGIN)
    fits = (tm.JointDistribution().fit(truth.sample(30, seed)) for seed in range(40))
    chances = [1 / truth.return_period(fit.design_event(100, kind), kind) for fit in fits]
    assert 0.006 < np.mean(chances) < 0.016
