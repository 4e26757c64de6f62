import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailmodels as tm

NORMAL = tm.ScipyMargin(stats.norm())
RIVER = tm.JointDistribution(
    tm.GumbelCopula(2), [tm.GEVMargin(100, 30, 0.1), tm.GumbelMargin(9, 2)]
)


def total(events):
    return events.sum(axis=1)


def normals(rho, dim=2, **settings):
    return tm.JointDistribution(tm.GaussianCopula(rho, dim=dim), NORMAL, **settings)


@pytest.fixture(scope="module")
def floods():
    years = pd.RangeIndex(1981, 2021, name="year")
    return pd.DataFrame(RIVER.sample(40, 1), years, ["peak", "volume"])


@pytest.fixture(scope="module")
def joint(floods):
    return tm.JointDistribution().fit(floods)


@pytest.fixture(scope="module")
def outflow(joint):
    return joint.response(lambda e: e["peak"] * np.maximum(1 - 9 / e["volume"], 0), random_state=0)


@pytest.mark.parametrize(("rho", "dim"), [(0.5, 2), (-0.5, 2), (0.9, 2), (0.3, 4)])
def test_a_sum_of_normal_variables_has_its_exact_level_and_design_event(rho, dim):
    response = normals(rho, dim).response(total, random_state=0)
    exact = stats.norm.isf(0.001) * np.sqrt(dim + dim * (dim - 1) * rho)
    assert response.return_level(1000) == pytest.approx(exact, rel=0.01)
    assert response.return_period(exact) == pytest.approx(1000, rel=0.1)
    assert response.design_level(1000) == response.return_level(1000)
    event = response.design_event(1000)
    assert event.to_numpy() == pytest.approx(exact / dim, rel=0.02)
    assert event.sum() == pytest.approx(response.return_level(1000), rel=1e-4)


@pytest.mark.parametrize("weights", [(1, 3), (1, -1), (-1, -1)], ids=str)
def test_a_response_may_fall_with_a_variable(weights):
    covariance = np.array([[1, 0.7], [0.7, 1]])
    spread, z = np.sqrt(weights @ covariance @ weights), stats.norm.isf(0.005)
    response = normals(0.7).response(lambda events: events @ weights, random_state=0)
    assert response.return_level(200) == pytest.approx(z * spread, rel=0.01)
    mode = z * covariance @ weights / spread
    assert response.design_event(200).to_numpy() == pytest.approx(mode, abs=0.05)


@pytest.mark.parametrize(("combine", "kind"), [(np.min, "and"), (np.max, "or")])
def test_the_least_and_the_greatest_give_the_and_and_or_periods(combine, kind):
    joint = tm.JointDistribution(tm.GumbelCopula(1.5), tm.GumbelMargin(0, 1), events_per_year=6)
    response = joint.response(lambda events: combine(events, axis=1), random_state=0)
    for definition in ("annual", "mean_wait"):
        expected = joint.return_period([[3, 3], [8, 8]], kind, definition=definition)
        found = response.return_period([3, 8], definition=definition)
        assert found == pytest.approx(expected, rel=0.03)


def test_one_variable_has_the_four_levels_of_its_margin(joint):
    periods = [1.1, 1.5, 5, 100]
    found = [joint.response(lambda events: events["peak"], s).levels(periods) for s in range(3)]
    expected = joint.margins_[0].levels(periods).to_numpy()
    assert np.mean(found, axis=0) == pytest.approx(expected, rel=0.02)


def test_margins_that_were_fitted_apart_keep_their_errors(floods):
    margins = [tm.GumbelMargin().fit(floods[name]) for name in floods]
    response = tm.JointDistribution(tm.GumbelCopula(2), margins).response(lambda e: e["x2"], 0)
    expected = margins[1].levels(100).to_numpy()
    assert response.levels(100).to_numpy() == pytest.approx(expected, rel=0.02)


def test_the_errors_of_close_variables_do_not_cancel():
    close = tm.JointDistribution(tm.GumbelCopula(20), tm.GumbelMargin(100, 30)).sample(30, 0)
    joint = tm.JointDistribution("gumbel", "gumbel").fit(close)
    widths = [
        np.ptp(model.confidence_interval(100).to_numpy())
        for model in (joint.response(total, 0), *joint.margins_)
    ]
    assert widths[0] == pytest.approx(widths[1] + widths[2], rel=0.1)  # apart, it would be 0.71


def test_a_reservoir_has_the_level_of_a_plain_simulation(joint, outflow):
    events = joint.sample(200_000, 0)
    plain = events["peak"] * np.maximum(1 - 9 / events["volume"], 0)
    table = outflow.levels([10, 100])
    assert table["return_level"].to_numpy() == pytest.approx(plain.quantile([0.9, 0.99]), rel=0.02)
    assert (np.diff(table[["low", "return_level", "design_level", "high"]]) > 0).all()
    assert outflow.return_level(1.2) == 0
    peak, volume = outflow.design_event(100)
    assert peak * (1 - 9 / volume) == pytest.approx(outflow.return_level(100), rel=1e-4)


def test_the_tail_takes_few_calls(joint):
    sizes = []
    joint.response(lambda events: sizes.append(len(events)) or total(events))
    assert len(sizes) < 10
    assert sum(sizes) < 200_000


def test_a_quantity_that_was_never_negative_stays_positive():
    skewed = np.random.default_rng(0).lognormal(0, 0.8, (15, 2))
    joint = tm.JointDistribution("gaussian", "gumbel").fit(skewed)
    assert joint.margins_[0].cdf(0) > 0.005
    assert (joint.event_set(2000, 0).to_numpy() > 0).all()
    response = joint.response(lambda events: -np.log(events.iloc[:, 0]), 0)
    with pytest.warns(tm.DataWarning, match="does not describe"):
        response.return_level(100)


def test_a_level_that_rests_on_events_too_small_to_be_picked_warns():
    peaks = tm.flood_events(tm.datasets.simulated_flow(30, random_state=1))[["peak", "volume"]]
    response = tm.JointDistribution().fit(peaks).response(lambda events: -events["peak"], 0)
    with pytest.warns(tm.DataWarning, match="does not describe"):
        response.design_level(50)


def test_a_level_beyond_the_simulated_events_warns(outflow):
    with pytest.warns(tm.DataWarning, match="Few or none"):
        assert outflow.return_period(1e9) == np.inf
    with pytest.warns(tm.DataWarning, match="Few or none"):
        outflow.design_level(1e9)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda e: np.sqrt(300 - e["peak"]), "gave nan for the event peak = .*, volume = "),
        (lambda e: e["peak"].iloc[1:], "one number a row.*peak = "),
        (lambda e: e["peak"].max(), "one number a row.*peak = "),
        (lambda e: e, "one number a row"),
    ],
)
def test_a_function_that_fails_is_shown_an_event(joint, function, message):
    with pytest.raises(tm.DataError, match=message):
        joint.response(function)


def test_results_are_paired_with_their_events_by_label():
    plain = normals(0.5).response(total, 0)
    shuffled = normals(0.5).response(lambda events: total(events.sort_values("x1")), 0)
    assert shuffled.design_event(50).equals(plain.design_event(50))


def test_a_function_of_the_other_events_warns():
    with pytest.warns(tm.DataWarning, match="from the data, not from `events`"):
        normals(0.5).response(lambda events: events["x1"] - events["x2"].median())


def test_a_response_is_stored_even_without_its_function(outflow):
    assert copy.deepcopy(outflow).design_event(50).equals(outflow.design_event(50))
    stored = pickle.dumps(outflow)
    assert b"tailmodels.models" not in stored
    assert pickle.loads(stored).levels(50).equals(outflow.levels(50))
    with pytest.warns(tm.DataWarning, match="could not be stored"):
        rough = pickle.loads(stored).design_event(50)
    assert rough.to_numpy() == pytest.approx(outflow.design_event(50), rel=0.1)
    named = normals(0.5).response(total, 0)
    assert pickle.loads(pickle.dumps(named)).design_event(50).equals(named.design_event(50))


def test_a_later_fit_leaves_a_response_alone(floods):
    joint = tm.JointDistribution(margins="gumbel").fit(floods)
    response = joint.response(total, 0)
    before = response.design_event(50)
    joint.fit(2 * floods)
    assert response.design_event(50).equals(before)


def test_a_response_has_a_summary_and_plots(outflow):
    summary = outflow.summary()
    assert "level to design for" in summary.conclusion
    assert not summary.warnings
    assert all(ax.has_data() for ax in outflow.plot().axes)


@settings(max_examples=10)
@given(
    st.floats(0, 0.9), st.sampled_from([0.5, 1, 26]), st.integers(1000, 1500), st.integers(0, 99)
)
def test_the_rates_of_an_event_set_give_the_exact_level(rho, per_year, n, seed):
    events = normals(rho, events_per_year=per_year).event_set(n, seed)
    assert events.shape == (n, 3)
    assert events["rate"].min() > 0
    assert events["rate"].sum() == pytest.approx(per_year, rel=0.01)
    beyond = events["x1"] + events["x2"] > stats.norm.isf(0.01 / per_year) * np.sqrt(2 + 2 * rho)
    assert events["rate"][beyond].sum() == pytest.approx(0.01, rel=0.25)
    assert beyond.mean() > 0.15


def test_a_name_and_a_unit_reach_the_summary_and_the_axes():
    response = RIVER.response(total, 0, name="outflow", unit="m³/s")
    summary = response.summary()
    assert summary.title == "Levels of outflow (m³/s)"
    assert "level of outflow is" in summary.conclusion
    assert summary.conclusion.endswith(" m³/s.")
    assert response.plot("return_level").axes[0].get_ylabel() == "outflow (m³/s)"
    with pytest.raises(ValueError, match="`unit` must be text"):
        RIVER.response(total, unit=3)


@pytest.mark.parametrize(
    "function",
    [
        lambda e: e["x1"] + 200 * (e["x2"] > 17),
        lambda e: e["x1"] * (1 + (e["x1"] > 250)),
        lambda e: e["x1"] // 50,
        lambda e: e["x1"].clip(200, 240),
    ],
    ids=["breach", "jump", "steps", "flat"],
)
def test_the_design_event_of_a_response_with_jumps_has_its_level(function):
    response, periods = RIVER.response(function, 0), [5, 30, 55, 58, 61, 100, 1000]
    found = function(response.design_event(periods)).to_numpy()
    assert found == pytest.approx(response.return_level(periods).to_numpy(), rel=1e-6)


@pytest.mark.parametrize("dim", [2, 5])
def test_where_any_variable_can_bring_the_level_the_design_event_has_one_high(dim):
    for seed in range(3):
        event = normals(0, dim).response(lambda e: e.max(axis=1), seed).design_event(100)
        assert event.iloc[0] == pytest.approx(stats.norm.ppf(0.99 ** (1 / dim)), abs=0.03)
        assert event.iloc[1:].to_numpy() == pytest.approx(0, abs=0.4)
