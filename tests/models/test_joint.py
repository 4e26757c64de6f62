import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailmodels as tm
from tests import families
from tests.sources import DATA, needs_data

MARGINS = [tm.GEVMargin(100, 30, 0.1), tm.GumbelMargin(5, 2)]


@pytest.mark.parametrize(
    "copula", [tm.GumbelCopula(2), tm.GaussianCopula(0.6), tm.ClaytonCopula(2)], ids=repr
)
def test_return_periods_match_simulated_frequencies(copula):
    joint = tm.JointDistribution(copula, MARGINS, events_per_year=2)
    draws, x = joint.sample(100_000, 0), np.array([160, 9.0])
    shares = {
        "and": (draws > x).all(axis=1),
        "or": (draws > x).any(axis=1),
        "kendall": joint.cdf(draws) > joint.cdf(x),
    }
    for kind, events in shares.items():
        assert joint.return_period(x, kind) == pytest.approx(0.5 / events.mean(), rel=0.05), kind


@pytest.mark.parametrize("kind", ["and", "or", "kendall"])
def test_the_design_event_is_the_mode_of_its_curve(kind):
    joint = tm.JointDistribution(tm.AsymmetricLogisticCopula(3, 0.6, 1), MARGINS)
    event, curve = joint.design_event(100, kind), joint.return_period_curve(100, kind).iloc[20:-20]
    assert joint.return_period(event, kind) == pytest.approx(100)
    assert joint.return_period(curve, kind).to_numpy() == pytest.approx(100)
    assert joint.pdf(event) >= joint.pdf(curve).max()


def test_a_symmetric_model_has_a_symmetric_design_event_in_three_dimensions():
    event = tm.JointDistribution(tm.GumbelCopula(2), [tm.GumbelMargin(0, 1)] * 3).design_event(
        50, "or"
    )
    assert event.to_numpy() == pytest.approx(stats.gumbel_r.ppf(0.98 ** (3**-0.5)), abs=1e-3)


def test_the_density_matches_the_bivariate_normal():
    joint = tm.JointDistribution(tm.GaussianCopula(0.5), tm.ScipyMargin(stats.norm()))
    assert joint.pdf([1, -0.3]) == pytest.approx(
        stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).pdf([1, -0.3])
    )


def test_column_names_come_out_and_decide_the_order():
    data = pd.DataFrame(
        tm.JointDistribution(tm.GumbelCopula(2), MARGINS).sample(200, 0), columns=["peak", "volume"]
    )
    fit = tm.JointDistribution().fit(data)
    assert list(fit.design_event(10).index) == list(fit.sample(3)) == ["peak", "volume"]
    assert fit.cdf(data[["volume", "peak"]]).equals(fit.cdf(data))
    with pytest.raises(tm.DataError, match="all of those labels or none"):
        fit.cdf(pd.Series({"volume": 9, "Peak": 160}))


def test_a_design_event_with_a_dry_site_warns():
    rain = np.maximum(-np.log(tm.StudentCopula(0.7, 4).sample(3000, random_state=0)) - 1.2, 0)
    joint = tm.JointDistribution(tm.StudentCopula(0.7, 4), "semiparametric").fit(rain)
    with pytest.warns(tm.DataWarning, match="no joint extreme"):
        assert joint.design_event(1000, "and").min() == 0


def test_dated_days_set_the_rate_and_the_margins():
    days = tm.JointDistribution(tm.GumbelCopula(2), tm.GumbelMargin(0, 1)).sample(3653, 0)
    fit = tm.JointDistribution().fit(pd.DataFrame(days, pd.date_range("2000", periods=3653)))
    assert fit.events_per_year_ == fit.events_per_year == pytest.approx(365.25)
    assert all(isinstance(margin, tm.SemiParametricMargin) for margin in fit.margins_)
    assert fit.return_period([6, 6]) == pytest.approx(1.9, rel=0.4)
    low, high = fit.confidence_interval([6, 6], random_state=0)
    assert low < 1.9 < high


@needs_data
def test_flood_events_set_the_rate_and_the_margin_of_the_peak():
    events = tm.flood_events(tm.read_series(DATA / "flows" / "04213000.txt"))[["peak", "volume"]]
    fit = tm.JointDistribution().fit(events)
    assert fit.events_per_year_ == pytest.approx(3.87, abs=0.01)
    assert isinstance(fit.margins_[0], tm.GPDMargin)


def test_a_rate_that_was_learned_does_not_become_a_setting():
    draws = tm.JointDistribution(tm.GumbelCopula(2), MARGINS).sample(120, 0)
    model = tm.JointDistribution(margins="gev")
    assert model.events_per_year == 1
    model.fit(pd.DataFrame(draws, pd.date_range("2000", periods=120, freq="MS")))
    assert model.events_per_year == 12
    assert repr(model.clone()) == "JointDistribution(margins='gev')"
    assert model.fit(draws).events_per_year == 1
    assert model.set_params(events_per_year=3).fit(draws).events_per_year_ == 3


def test_conditional_draws_follow_the_normal_regression():
    rho = [[1, 0.6, 0.2], [0.6, 1, 0.5], [0.2, 0.5, 1]]
    joint = tm.JointDistribution(tm.GaussianCopula(rho), tm.ScipyMargin(stats.norm()))
    draws = joint.sample(20_000, 0, given={"x2": 2.0})
    assert (draws[:, 1] == 2).all()
    assert draws.mean(axis=0) == pytest.approx([1.2, 2, 1], abs=0.02)
    assert draws.var(axis=0) == pytest.approx([0.64, 0, 0.75], abs=0.03)


def test_a_given_dry_day_stands_for_all_dry_days():
    rain = pd.DataFrame(stats.norm.ppf(tm.GaussianCopula(0.8).sample(4000, 0)), columns=["a", "b"])
    rain["a"] = (rain["a"] - 0.5).clip(lower=0)
    joint = tm.JointDistribution(tm.GaussianCopula(0.8), "semiparametric").fit(rain)
    assert joint.sample(4000, 0, given={"a": 0})["b"].mean() == pytest.approx(
        rain["b"][rain["a"] == 0].mean(), abs=0.05
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [({"peak": 1}, "no column"), ({"x1": -500}, "end of its margin"), ({0: [1, 2]}, "one value")],
)
def test_a_bad_given_names_the_remedy(given, message):
    with pytest.raises(tm.DataError, match=message):
        tm.JointDistribution(tm.GumbelCopula(2), MARGINS).sample(5, given=given)


@pytest.fixture(scope="module")
def sixty_years():
    return tm.JointDistribution(tm.GumbelCopula(2), MARGINS).sample(60, 0)


def test_an_interval_reduces_to_that_of_one_margin(sixty_years):
    fit = tm.JointDistribution().fit(sixty_years)
    low, high = fit.margins_[0].confidence_interval(50).iloc[0]
    limits = fit.confidence_interval([[low, -np.inf], [high, -np.inf]], random_state=0)
    assert [limits["high"][0], limits["low"][1]] == pytest.approx([50, 50], rel=0.3)


def test_with_known_margins_an_interval_follows_the_copulas_standard_error(sixty_years):
    fit = tm.JointDistribution("gumbel", MARGINS).fit(sixty_years)
    thetas = fit.copula_.theta_ + np.array([1, -1]) * fit.copula_.stderr_["theta"]
    expected = [
        tm.JointDistribution(tm.GumbelCopula(t), MARGINS).return_period([250, 14]) for t in thetas
    ]
    found = fit.confidence_interval([250, 14], level=0.68, random_state=0)
    assert np.ptp(found) == pytest.approx(np.ptp(expected), rel=0.4)


def test_repeating_each_row_adds_no_precision_and_warns():
    rows = tm.JointDistribution(tm.GumbelCopula(2), MARGINS).sample(300, 0)
    model = tm.JointDistribution(margins="gev", events_per_year=1)
    once = model.fit(rows).confidence_interval([220, 12], random_state=0)
    with pytest.warns(tm.AssumptionWarning, match="compound_events"):
        model.fit(np.repeat(rows, 5, axis=0))
    assert model.confidence_interval([220, 12], random_state=0).tolist() == pytest.approx(
        once.tolist(), rel=0.2
    )


def test_the_design_region_surrounds_the_limits_of_each_variable(sixty_years):
    fit = tm.JointDistribution().fit(sixty_years)
    region, limits = (
        fit.design_region(100, random_state=0),
        fit.design_interval(100, random_state=0),
    )
    event = fit.design_event(100)
    steps = np.diff([region.min(), limits["low"], event, limits["high"], region.max()], axis=0)
    assert (steps > 0).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("copula", [tm.GumbelCopula(2), tm.GaussianCopula(0.7)], ids=repr)
def test_intervals_and_regions_from_sixty_years_cover(copula):
    from matplotlib.path import Path

    truth = tm.JointDistribution(copula, MARGINS)
    event, covered = truth.design_event(100).to_numpy(), []
    for seed in range(120):
        fit = tm.JointDistribution(type(copula)()).fit(truth.sample(60, seed))
        low, high = fit.confidence_interval(event, random_state=seed)
        region = Path(fit.design_region(100, random_state=seed).to_numpy())
        covered.append([low <= 100 <= high, region.contains_point(event)])
    assert np.mean(covered, axis=0).min() >= 0.88


@pytest.mark.parametrize("kind", ["and", "or", "kendall"])
def test_a_family_that_takes_only_floats_has_the_built_in_design_events(kind):
    found, expected = (
        tm.JointDistribution(copula, tm.GumbelMargin(0, 1)).design_event(100, kind)
        for copula in (families.OpaqueClayton(2), tm.ClaytonCopula(2))
    )
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=5e-3)


def test_a_period_is_the_mean_wait_unless_the_chance_of_a_year_is_asked_for():
    margin = tm.GumbelMargin(0, 1)
    storms = tm.JointDistribution(tm.IndependenceCopula(), margin, events_per_year=8)
    medians = margin.ppf([0.5, 0.5])
    assert storms.return_period(medians) == pytest.approx(0.5)
    assert storms.return_period(medians, definition="annual") == pytest.approx(1 / -np.expm1(-2))
    years = storms.clone(events_per_year=1)
    assert years.return_period(medians, definition="annual") == pytest.approx(4)
    assert "mean wait" in storms.summary().facts["Return periods"]
