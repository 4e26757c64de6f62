import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tailmodels.records._sampling import sampling_of
from tests.sources import DATA, needs_data

pytestmark = pytest.mark.filterwarnings("error")
DAYS = pd.date_range("2000-01-01", "2007-12-31")


def coast(lag=1):
    """A storm every 100 days, whose surge follows its rain. All other days are dry."""
    frame = pd.DataFrame({"rain": 0.0, "sea": 1.0}, DAYS)
    rng = np.random.default_rng(0)
    frame.iloc[50::100, 0] = 10 + rng.exponential(20, 29)
    frame.iloc[50 + lag :: 100, 1] = 2 + rng.exponential(1, 29)
    return frame


def test_a_storm_is_one_row_with_both_peaks():
    frame = coast()
    events = tm.compound_events(frame)
    assert events["rain"].tolist() == frame["rain"][50::100].tolist()
    assert events["sea"].tolist() == frame["sea"][51::100].tolist()
    assert tm.events_per_year(events) == 29 / 8
    assert sampling_of(events[["sea", "rain"]] * 2).any_above == pytest.approx((2, 0))


def test_peaks_outside_the_window_warn():
    with pytest.warns(tm.AssumptionWarning, match="Widen `window`"):
        events = tm.compound_events(coast(lag=3))
    assert not ((events["rain"] > 0) & (events["sea"] > 1)).any()
    assert tm.compound_events(coast(lag=3), window="3D")["sea"].min() > 2
    assert len(tm.compound_events(coast(lag=3), window=0, run_length="1D")) == 58


def test_only_the_common_time_counts():
    frame = coast()
    for records in ([frame["rain"][:"2005"], frame["sea"]["2002":]], dict(frame["2002":"2005"])):
        events = tm.compound_events(records)
        assert len(events) == (frame.loc["2002":"2005", "rain"] > 0).sum()
        assert sampling_of(events).years == 4


def test_hourly_records_give_the_same_events():
    daily = coast()
    hourly = daily.asfreq("h").fillna({"rain": 0, "sea": 1})
    assert (
        tm.compound_events(hourly).to_numpy().tolist()
        == tm.compound_events(daily).to_numpy().tolist()
    )


RAIN, SEA = coast()["rain"], coast()["sea"]


@pytest.mark.parametrize(
    ("records", "words"),
    [
        (
            [RAIN[:"2002"], SEA["2004":]],
            "do not overlap: 'rain' runs from 2000-01-01 to 2002-12-31",
        ),
        (pd.concat([RAIN[:"2002"], SEA["2004":]], axis=1, sort=True), "do not overlap"),
        ([RAIN.asfreq("6h").ffill(), SEA.asfreq("6h").ffill().shift(1, "h")], "time of day"),
        ([RAIN, SEA.asfreq("6h").ffill()], "different time steps"),
        (pd.concat([RAIN, SEA.asfreq("6h").ffill()], axis=1, sort=True), "different time steps"),
        ([RAIN, SEA.tz_localize("UTC")], "time zone"),
        ([RAIN, -SEA], "No value of 'sea'"),
        (RAIN, "at least 2 columns"),
        (coast().to_numpy(), "indexed by date"),
    ],
)
def test_records_that_cannot_be_joined_are_refused(records, words):
    with pytest.raises(tm.DataError, match=words):
        tm.compound_events(records)


@needs_data
def test_rain_and_sea_level_at_miami():
    frame = pd.read_csv(DATA / "coast" / "miami.csv").iloc[:, :3]
    events, common = tm.compound_events(frame), frame.dropna().iloc[:, 1:]
    assert events.max().tolist() == common.max().tolist()
    assert (events > common.quantile(0.98)).any(axis=1).all()
    assert tm.events_per_year(events) == pytest.approx(len(events) / (len(common) / 365.25))


def test_a_gauge_that_fails_in_the_largest_storms_warns_and_one_that_fails_by_chance_does_not():
    days = pd.date_range("1980", periods=14_610)
    frame = pd.DataFrame(-np.log1p(-tm.GaussianCopula(0.5).sample(len(days), 0)), days, ["a", "b"])
    in_storms, by_chance = frame.copy(), frame.copy()
    in_storms.loc[frame.sum(axis=1).nlargest(8).index, "b"] = np.nan
    by_chance.iloc[np.r_[3000:3400, 50:14_000:97], 1] = np.nan
    with pytest.warns(tm.DataWarning, match="gaps fall on extremes"):
        tm.compound_events(in_storms)
    assert not any("extremes" in text for text in tm.compound_events(by_chance).attrs["caveats"])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_copula_refuses_compound_events_and_takes_their_series():
    days = pd.DataFrame(tm.GumbelCopula(1.5).sample(4000, 0), pd.date_range("2000", periods=4000))
    with pytest.raises(tm.NotApplicableError, match="whole series"):
        tm.GumbelCopula().fit(tm.compound_events(days, quantile=0.95)[[0, 1]])
    assert tm.GumbelCopula().fit(days).theta_ == pytest.approx(1.5, abs=0.06)
