import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

import tailmodels as tm
from tailmodels.models.joint._compounding import sum_levels

NORMAL, EXPONENTIAL = tm.ScipyMargin(stats.norm()), tm.ScipyMargin(stats.expon())
PERIODS = np.array([2, 10, 1000])


def total(events):
    return events.sum(axis=1)


def known(margin, per_year):
    return tm.JointDistribution(tm.GaussianCopula(0.5), margin, events_per_year=per_year)


@given(st.integers(1, 3000), st.floats(0.01, 0.9), st.floats(1e-6, 1e6), st.booleans())
@settings(max_examples=20, deadline=None, derandomize=True)
def test_a_count_of_hits_has_the_binomial_or_the_poisson_levels(count, share, size, poisson):
    chances, shares = np.array([1e-5, 0.02, 0.5]), np.array([share, 1 - share])
    found = sum_levels(np.array([[size, 0]]), shares, np.array([count]), chances, poisson=poisson)
    hits = stats.poisson(count * share) if poisson else stats.binom(count, share)
    assert found[0] / size == pytest.approx(hits.isf(chances), abs=1)


@pytest.mark.parametrize("rows", [12, 365.25])
def test_a_series_of_normal_rows_has_a_normal_total(rows):
    response = known(NORMAL, rows).response(lambda e: 1 + total(e), 0, per_year="sum")
    exact = stats.norm(rows, np.sqrt(3 * rows))
    assert response.return_level(PERIODS).to_numpy() == pytest.approx(
        exact.isf(1 / PERIODS), abs=0.1 * exact.std()
    )
    assert response.return_period(exact.isf(0.01)) == pytest.approx(100, rel=0.25)


def test_events_at_random_times_have_a_compound_poisson_total():
    response = known(EXPONENTIAL, 0.5).response(lambda e: e["x1"], 0, per_year="sum")
    counts, levels = np.arange(1, 30)[:, None], np.array([0, 1, 8])
    exact = (stats.poisson.pmf(counts, 0.5) * stats.gamma.sf(levels, counts)).sum(axis=0)
    assert response.return_period(levels) == pytest.approx(1 / exact, rel=0.03)
    assert response.return_level(2) == 0


def test_a_tail_without_a_variance_keeps_its_common_and_its_rare_totals():
    pareto = stats.pareto(1.2)
    response = known(tm.ScipyMargin(pareto), 20).response(lambda e: e["x1"], 0, per_year="sum")
    plain = pareto.rvs((100_000, 20), random_state=0).sum(axis=1)
    assert response.return_level([2, 20]).to_numpy() == pytest.approx(
        np.quantile(plain, [0.5, 0.95]), rel=0.03
    )
    assert response.return_level(10**5) == pytest.approx(pareto.isf(1e-5 / 20), rel=0.05)


def test_the_total_of_one_event_a_year_is_that_event():
    joint = known(NORMAL, 1)
    found = [joint.response(total, 0, per_year=way).return_level(50) for way in ("max", "sum")]
    assert found[0] == found[1]


@pytest.fixture(scope="module")
def spells():
    noise = np.random.default_rng(0).standard_normal((100 * 60, 2))
    rows = pd.DataFrame(signal.lfilter([0.6], [1, -0.8], noise, axis=0), columns=["a", "b"])
    model = tm.JointDistribution("gaussian", events_per_year=100).fit(rows)
    return model.response(total, 0, per_year="sum", name="loss", unit="€")


def test_the_total_of_serial_rows_varies_as_their_years_do(spells):
    lags = abs(np.subtract.outer(np.arange(100), np.arange(100)))
    exact = stats.norm.isf(0.02) * np.sqrt(2 * np.sum(0.8**lags))  # 85; independent rows give 29
    best, design, low, high = spells.levels(50).iloc[0]
    assert low < exact < high
    assert low < best < design < high < 2 * low


def test_a_total_has_a_summary_and_a_plot_but_no_design_event(spells):
    assert spells.summary().title == "Levels of the yearly total of loss (€)"
    assert spells.plot().axes[0].get_ylabel() == "the yearly total of loss (€)"
    assert pickle.loads(pickle.dumps(spells)).levels(50).equals(spells.levels(50))
    with pytest.raises(tm.NotApplicableError, match="no design event"):
        spells.design_event(50)
    with pytest.raises(ValueError, match="more than 1 year"):
        spells.return_level(0.5, definition="mean_wait")


def test_a_response_that_can_be_infinite_has_no_total():
    with pytest.raises(tm.DataError, match="gave inf for the event"):
        known(NORMAL, 40).response(lambda e: np.where(e["x1"] > 5, np.inf, 0), per_year="sum")
    with pytest.raises(ValueError, match="`per_year` must be one of 'max', 'sum'"):
        known(NORMAL, 40).response(total, per_year="mean")


def test_a_total_of_picked_events_warns_if_small_ones_count():
    peaks = tm.flood_events(tm.datasets.simulated_flow(30, random_state=1))[["peak", "volume"]]
    model = tm.JointDistribution("gumbel").fit(peaks)
    with pytest.warns(tm.DataWarning, match="too small to be picked"):
        model.response(lambda e: np.ones(len(e)), 0, per_year="sum").return_level(10)
