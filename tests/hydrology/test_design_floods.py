import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tailmodels as tm
from tests.sources import DATA, needs_data

DAY = 86400


def river(*floods, years=3):
    flow = pd.Series(1.0, pd.date_range("2000-10-01", f"{2000 + years}-09-30"), name="flow")
    for year in range(years):
        for i, flood in enumerate(floods):
            start = 365 * year + 60 * (i + 1)
            flow.iloc[start : start + len(flood)] = flood
    return flow


def test_a_long_low_flood_can_have_more_volume_than_the_highest():
    flow = river([20, 100, 20], [30, 40, 35, 38, 30, 20])
    by_peak, by_volume = tm.annual_floods(flow), tm.annual_floods(flow, by="volume")
    assert by_peak[["peak", "volume"]].values.tolist() == [[100, 140 * DAY]] * 3
    assert by_volume[["peak", "volume", "duration"]].values.tolist() == [[40, 193 * DAY, 6]] * 3
    assert (
        'In 3 of 3 years another flood has more volume. Set by="volume"'
        in by_peak.attrs["caveats"][-1]
    )
    assert tm.annual_floods(flow, by="volume", threshold=39)["peak"].tolist() == [100] * 3
    with pytest.raises(ValueError, match="by"):
        tm.annual_floods(flow, by="duration")


def test_a_shoulder_of_the_highest_flood_is_no_flood_of_its_own():
    flow = river([100, 20, 5, 8, 6, 5, 5, 5, 5])
    assert tm.annual_floods(flow, by="volume").equals(tm.annual_floods(flow))
    assert not tm.annual_floods(flow).attrs["caveats"]


@needs_data
@pytest.mark.filterwarnings("ignore::tailmodels.DataWarning")
def test_no_event_of_a_real_river_has_more_volume_than_that_of_its_year():
    flow = tm.read_series(DATA / "flows" / "04213000.txt")
    by_peak, by_volume = tm.annual_floods(flow), tm.annual_floods(flow, by="volume")
    events = tm.flood_events(flow)["volume"]
    most = events.groupby(events.index.year + (events.index.month >= 10)).max()
    most = most.reindex(by_peak.index, fill_value=0)
    assert (most > by_peak["volume"]).sum() == 28
    assert (by_volume["volume"] >= np.maximum(most, by_peak["volume"])).all()


def test_a_design_hydrograph_of_triangular_floods_is_their_triangle():
    triangle = np.interp(np.arange(31), [0, 10, 30], [1, 101, 1])
    flow = river(triangle)
    flood = tm.design_hydrograph(
        flow, 101, 2 * tm.annual_floods(flow)["volume"].iloc[0], fraction=0
    )
    days = flood.index / pd.Timedelta("1D")
    assert flood.to_numpy() == pytest.approx(np.interp(days, [-20, 0, 40], [1, 101, 1]), abs=2)


@given(st.floats(50, 500), st.floats(1.2, 4), st.sampled_from(["D", "6h"]))
def test_a_design_hydrograph_has_its_peak_and_volume(peak, days, step):
    flow = river([20, 100, 60, 30, 10]).resample(step).ffill()
    flood = tm.design_hydrograph(flow, peak, days * DAY * peak)
    assert flood.max() == flood[pd.Timedelta(0)] == pytest.approx(peak)
    seconds = (flow.index[1] - flow.index[0]).total_seconds()
    assert flood.sum() * seconds == pytest.approx(days * DAY * peak)
    assert flood.min() > 0


def test_a_volume_in_the_wrong_unit_is_refused_or_doubted():
    flow = river([20, 100, 60, 30, 10])
    with pytest.raises(tm.DataError, match="flow times seconds"):
        tm.design_hydrograph(flow, 100, 220)
    with pytest.warns(tm.DataWarning, match="Check the units"):
        tm.design_hydrograph(flow, 100, 35 * 220 * DAY)
