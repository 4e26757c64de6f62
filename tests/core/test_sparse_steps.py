"""A finer, sparser or changing step of one record gives the same floods."""

import functools

import numpy as np
import pytest

import tailmodels as tm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAYS = tm.datasets.simulated_flow(12)
HOURS = DAYS.resample("h").interpolate()
HOUR, IS_LATE = HOURS.index.hour, np.arange(len(HOURS)) > len(HOURS) // 2
#: Which hours are read. All hold midnight, at which the floods peak.
READINGS = {
    "every third hour": HOUR % 3 == 0,
    "daily": HOUR == 0,
    "daily, then hourly": IS_LATE | (HOUR == 0),
    "hourly, then every six hours": ~IS_LATE | (HOUR % 6 == 0),
    "three times a day": HOUR.isin([0, 7, 13]),
    "half of each day": HOUR < 12,
}


@functools.cache
def by_the_hour(model):
    return model().fit(HOURS).design_level(50)


@pytest.mark.parametrize("model", [tm.PeaksOverThreshold, tm.FrequencyAnalysis])
@pytest.mark.parametrize("read", READINGS)
def test_sparser_readings_give_the_same_level(model, read):
    padded = HOURS.where(READINGS[read])
    level = model().fit(padded).design_level(50)
    assert level == pytest.approx(by_the_hour(model), rel=0.05)
    assert level == pytest.approx(model().fit(padded.dropna()).design_level(50), rel=0.005)


@pytest.mark.parametrize("read", ["every third hour", "half of each day"])
def test_hours_between_readings_count_as_observed_for_events(read):
    events = tm.flood_events(HOURS.where(READINGS[read]))
    assert len(events) / tm.events_per_year(events) == pytest.approx(12, rel=0.01)


def test_missing_values_do_not_hide_a_change_of_step():
    mixed = HOURS.where(READINGS["daily, then hourly"])
    with pytest.raises(tm.DataError, match=r"from 1 day to 1 hour.*resample\('D'\).max"):
        tm.annual_extremes(mixed)
    assert tm.annual_extremes(mixed.resample("D").max()).to_numpy() == pytest.approx(
        tm.annual_extremes(DAYS).to_numpy()
    )
