"""On a series, periods and responses count storms, with or without dates."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, special, stats

import tailmodels as tm
from tailmodels.models.joint._storms import Storms, row_chances, storm_chances
from tests.sources import DATA, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NORMAL = tm.ScipyMargin(stats.norm())


def total(events):
    return events.sum(axis=1)


def serial(lag_one, n, seed=0):
    noise = special.ndtri(tm.GaussianCopula(0.5).sample(n + 300, seed))
    return signal.lfilter([np.sqrt(1 - lag_one**2)], [1, -lag_one], noise, axis=0)[300:]


def known(rows, per_year=365):
    """The true copula and margins, so that only the storms are estimated."""
    return tm.JointDistribution(tm.GaussianCopula(0.5), NORMAL, events_per_year=per_year).fit(rows)


@pytest.fixture(scope="module")
def years():
    return serial(0.9, 365 * 3000, seed=99).reshape(-1, 365, 2)


@pytest.fixture(scope="module")
def model():
    return known(serial(0.9, 365 * 60))


def test_a_response_has_the_period_of_the_years_maximum(model, years):
    level = np.quantile(years.sum(axis=2).max(axis=1), 0.9)
    assert model.response(total, 0).return_period(level) == pytest.approx(10, rel=0.3)
    events = model.event_set(4000, 0)
    beyond = total(events.drop(columns="rate")) > level
    assert 1 / events["rate"][beyond].sum() == pytest.approx(10, rel=0.3)
    assert not [caveat for caveat in model.caveats_ if caveat.severity == "warning"]


@pytest.mark.parametrize(
    ("kind", "x"), [("and", [2.6, 2.6]), ("and", [3.3, 0.5]), ("or", [3.3, 3.5])], ids=str
)
def test_an_event_has_the_period_of_the_years_in_which_it_occurs(model, years, kind, x):
    beyond = (years > x).all(axis=2) if kind == "and" else (years > x).any(axis=2)
    found = model.return_period(x, kind, definition="annual")
    assert found == pytest.approx(1 / beyond.any(axis=1).mean(), rel=0.3)


def test_each_variable_has_its_own_storms():
    rows = np.column_stack([serial(0.95, 365 * 40)[:, 0], serial(0, 365 * 40, 1)[:, 0]])
    persistent, fleeting = known(rows).return_period([[3, -np.inf], [-np.inf, 3]])
    by_rows = 1 / (365 * stats.norm.sf(3))
    assert fleeting == pytest.approx(by_rows, rel=0.15)
    assert persistent > 2.5 * by_rows


def test_a_season_is_no_storm():
    season = 1.5 * np.sin(2 * np.pi * np.arange(365 * 40) / 365)
    rows = serial(0, len(season)) + season[:, None]
    model = tm.JointDistribution("gaussian", events_per_year=365).fit(rows)
    by_rows = 1 / (365 * model.margins_[0].sf(4.5))
    assert model.return_period([4.5, -np.inf]) == pytest.approx(by_rows, rel=0.15)


def test_a_finer_step_hardly_changes_a_period():
    days = serial(0.8, 365 * 30)
    finer = known(days.repeat(4, axis=0), 4 * 365).return_period([2.8, 2.8])
    assert finer == pytest.approx(known(days).return_period([2.8, 2.8]), rel=0.1)


@pytest.mark.slow
def test_a_response_that_was_never_seen_has_the_storms_of_the_rarest_rows(model):
    loss = model.response(lambda events: (total(events) - 8).clip(lower=0), 0)
    assert loss.return_period(0.2) == pytest.approx(
        model.response(total, 0).return_period(8.2), 0.2
    )


@pytest.mark.parametrize("kind", ["and", "or", "kendall"])
def test_a_design_event_and_its_curve_have_their_period_in_storms(model, kind):
    assert model.return_period(model.design_event(20, kind), kind) == pytest.approx(20, rel=1e-3)
    curve = model.return_period_curve(20, kind)[20:-20:20]
    assert model.return_period(curve, kind).to_numpy() == pytest.approx(20, rel=1e-3)


@pytest.mark.parametrize(
    "model", [tm.JointDistribution(), tm.JointThresholdModel(), tm.ConditionalExtremes()], ids=repr
)
def test_dates_change_nothing(model):
    rows = serial(0.8, 3000)
    hours = np.round(12.42 * np.arange(len(rows)))  # of high water, so that the step is uneven
    dated = pd.DataFrame(rows, pd.Timestamp("2000") + pd.to_timedelta(hours, "h"))
    with_dates = model.clone().fit(dated)
    without = model.clone(events_per_year=with_dates.events_per_year_).fit(rows)
    assert with_dates.return_period([3, 3]) == pytest.approx(without.return_period([3, 3]))
    again = pickle.loads(pickle.dumps(without))
    assert again.return_period([3, 3]) == without.return_period([3, 3])


def test_undated_events_have_the_margins_of_dated_ones():
    peaks = np.random.default_rng(0).lognormal(size=(150, 2))
    days = np.sort(np.random.default_rng(1).choice(11_000, len(peaks), replace=False))
    dated = tm.JointDistribution().fit(pd.DataFrame(peaks, pd.to_datetime(days, unit="D")))
    undated = tm.JointDistribution(events_per_year=dated.events_per_year_).fit(peaks)
    assert undated.return_period([9, 9]) == pytest.approx(dated.return_period([9, 9]))


@settings(max_examples=10)
@given(st.floats(0, 0.99), st.integers(12, 3000), st.sampled_from([2, 26, 365, 8766]))
def test_storms_are_no_more_than_rows_and_fewer_at_higher_levels(lag_one, n, per_year):
    rows, chances = serial(lag_one, n), np.geomspace(1e-9, 1, 50)
    for index in Storms(rows, per_year).of_events(np.array([[0.01, 0.002], [1, 0.01]]), "and"):
        storms = storm_chances(index, chances)
        assert (np.diff(storms) > 0).all()
        assert (storms <= chances * 1.1).all()
        assert row_chances(index, storms) == pytest.approx(chances)


@needs_data
def test_the_interval_at_lowestoft_is_near_a_bootstrap_of_whole_years():
    tides = pd.read_csv(DATA / "coast" / "lowestoft.csv.gz", index_col=0, parse_dates=True)
    response = tm.JointDistribution("independence").fit(tides).response(total, 0)
    assert response.confidence_interval(1000).iloc[0].tolist() == pytest.approx([5, 6.1], rel=0.12)
