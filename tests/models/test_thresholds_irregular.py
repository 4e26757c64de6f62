"""Peaks over threshold from readings at irregular times."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailmodels as tm
from tailmodels.datasets import simulated_flow

FLOW = simulated_flow(20)
REGULAR = tm.PeaksOverThreshold(threshold=100.0).fit(FLOW)


def recorded(seed=0, hours=6, rest=14):
    """Every day of a flood and those beside it, and a reading a fortnight in between."""
    rng = np.random.default_rng(seed)
    kept = (FLOW.rolling(3, center=True).max() > 60) | (np.arange(len(FLOW)) % rest == 0)
    return FLOW[kept].set_axis(
        FLOW.index[kept] + pd.to_timedelta(rng.random(kept.sum()) * hours, "h")
    )


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.sampled_from([0, 6, 23]), st.integers(3, 20))
def test_readings_that_hold_every_peak_give_the_levels_of_the_whole_record(seed, hours, rest):
    model = REGULAR.clone().fit(recorded(seed, hours, rest).sample(frac=1, random_state=seed))
    assert model.years_ == pytest.approx(20, abs=0.06)
    assert model.return_level(50) == pytest.approx(REGULAR.return_level(50), rel=0.02)


def test_the_default_threshold_is_a_quantile_of_time_and_not_of_readings():
    assert tm.PeaksOverThreshold().fit(recorded()).threshold_ == pytest.approx(
        FLOW.quantile(0.98), rel=0.01
    )


def test_max_gap_says_what_was_not_observed():
    readings = recorded()
    broken = readings[~readings.index.year.isin([1980, 1981])]
    assert REGULAR.clone().fit(broken).years_ == pytest.approx(18, abs=0.15)
    assert REGULAR.clone(max_gap="800D").fit(broken).years_ == pytest.approx(20, abs=0.06)


def test_a_recorder_that_rests_for_months_at_low_flow_has_observed_those_months():
    model, whole = (REGULAR.clone(margin="gpd").fit(x) for x in (recorded(rest=60), FLOW))
    assert model.years_ == pytest.approx(20, abs=0.2)
    assert model.return_level(50) == pytest.approx(whole.return_level(50), rel=0.02)


def test_a_record_that_is_mostly_gaps_of_unknown_kind_is_refused_and_the_advice_works():
    rng = np.random.default_rng(0)
    days = np.cumsum(rng.choice([1, 1, 1.2, 60], 480))
    floods = pd.Series(5 + rng.exponential(4, 480), FLOW.index[0] + pd.to_timedelta(days, "D"))
    with pytest.raises(tm.DataError, match='max_gap="730D"'):
        tm.PeaksOverThreshold(threshold=8.0).fit(floods)
    model = tm.PeaksOverThreshold(threshold=8.0, max_gap="730D").fit(floods)
    assert model.years_ == pytest.approx(np.ptp(days) / 365.25, rel=0.01)


def test_sparse_readings_are_refused_or_warn():
    sparse = FLOW.iloc[np.cumsum(np.random.default_rng(0).integers(4, 10, 1000))]
    with pytest.raises(tm.DataError, match="max_gap"):
        tm.PeaksOverThreshold().fit(sparse)
    with pytest.warns(tm.DataWarning) as heard:
        tm.PeaksOverThreshold(max_gap="30D").fit(sparse)
    assert any("may miss the peaks" in str(warning.message) for warning in heard)


def test_a_chain_needs_a_step_and_names_the_model_that_does_not():
    with pytest.raises(tm.DataError, match=r"PeaksOverThreshold\(max_gap"):
        tm.MarkovExceedanceModel().fit(recorded())


@pytest.mark.parametrize(
    "bad", [{"max_gap": 30}, {"max_gap": "soon"}, {"max_gap": "9D", "years": 3}]
)
def test_a_max_gap_that_cannot_be_used_is_refused(bad):
    with pytest.raises(ValueError, match="max_gap"):
        tm.PeaksOverThreshold(**bad)
