import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tailmodels as tm
from tests.sources import GAUGES, needs_data, one_in

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def river(start="2000-10-01", end="2003-09-30", freq="D"):
    flow = pd.Series(10.0, pd.date_range(start, end, freq=freq))
    flow.attrs["unit"] = "m3/s"
    return flow


def test_a_flood_by_hand():
    flow = river()
    flow["2001-12-30":"2002-01-04"] = [15, 30, 110, 60, 21, 19]  # it ends at 10 + 0.1 * 100
    floods = tm.annual_floods(flow)
    assert floods.loc[2002].tolist() == [
        110,
        221 * 86400,
        4,
        *pd.to_datetime(["2001-12-31", "2002-01-01", "2002-01-03"]),
    ]
    assert floods.attrs["units"]["volume"] == "m3"
    assert tm.annual_floods(flow, threshold=12).loc[2002, "duration"] == 6


def test_hourly_volume_is_flow_times_seconds():
    flow = river(freq="h")
    flow["2002-03-01 00:00":"2002-03-01 05:00"] = 100
    assert tm.annual_floods(flow).loc[2002, ["volume", "duration"]].tolist() == pytest.approx(
        [600 * 3600, 0.25]
    )


def test_years_follow_the_calendar_and_incomplete_ones_are_named():
    flow = river("2000-03-15", "2004-09-30")
    flow["2001-09-30"], flow["2001-10-02"], flow["2003-01-01":"2003-03-01"] = 50, 70, np.nan
    with pytest.warns(tm.DataWarning, match="missing: 2000, 2003"):
        floods = tm.annual_floods(flow.dropna())
    assert floods["peak"].to_dict() == {2001: 50, 2002: 70, 2004: 10}


def test_a_flood_cut_by_a_gap_is_named():
    flow = river()
    flow["2002-03-01":"2002-03-02"] = [90, np.nan]
    with pytest.warns(tm.DataWarning, match="lower bounds: .*2002"):
        tm.annual_floods(flow)


def test_a_series_that_is_no_flow_is_refused():
    with pytest.raises(tm.DataError, match="no flow record"):
        tm.annual_floods(river() * np.sin(np.arange(1095)))
    with pytest.raises(tm.DataError, match="indexed by date"):
        tm.annual_floods(np.arange(2000.0))


@given(st.integers(0, 1000))
def test_flood_events_never_overlap_and_hold_the_record_flood(seed):
    flow = (
        pd.Series(np.random.default_rng(seed).lognormal(size=1095), river().index)
        .ewm(span=6)
        .mean()
    )
    events = tm.flood_events(flow, 0.9)
    assert (events["start"].iloc[1:].to_numpy() > events["end"].iloc[:-1].to_numpy()).all()
    assert events["peak"].max() == flow.max()


def raw_flows(path):
    if path.suffix == ".csv":
        raw = pd.read_csv(path, skiprows=1).query("PARAM == 1")
        return pd.Series(raw["Value"].to_numpy(), pd.to_datetime(raw["Date"]))
    rows = [line.split("\t") for line in path.read_text().splitlines() if line.startswith("USGS")]
    return pd.Series(
        pd.to_numeric([r[3] for r in rows], errors="coerce"), pd.to_datetime([r[2] for r in rows])
    )


@needs_data
@pytest.mark.parametrize("path", one_in(6, GAUGES), ids=lambda path: path.stem)
def test_annual_peaks_are_the_raw_maxima_and_their_gev_fit_is_the_best(path):
    from scipy import optimize

    peaks, raw = tm.annual_floods(tm.read_series(path))["peak"], raw_flows(path)
    assert (
        peaks.tolist()
        == raw.groupby(raw.index.year + (raw.index.month >= 10)).max()[peaks.index].tolist()
    )

    x, rng = (peaks / peaks.std()).to_numpy(), np.random.default_rng(0)

    def loss(p):
        base = 1 + p[2] * (x - p[0]) / np.exp(p[1])
        if p[2] <= -1 or base.min() <= 0:
            return 1e10
        return np.sum(p[1] + (1 + 1 / p[2]) * np.log(base) + base ** (-1 / p[2]))

    starts = rng.normal([x.mean(), 0, 0], 0.3, (20, 3))
    best = min(optimize.minimize(loss, start, method="Nelder-Mead").fun for start in starts)
    fit = tm.GEVMargin().fit(peaks)
    assert fit.loglik_ + len(x) * np.log(peaks.std()) >= -best - 1e-6
    assert tm.GEVMargin().fit(peaks * 1000).shape_ == pytest.approx(fit.shape_, abs=1e-6)


def test_one_column_of_the_floods_keeps_its_unit():
    flow = tm.datasets.simulated_flow(20)
    flow.attrs["unit"] = "l/s"
    figure = tm.GEVMargin().fit(tm.annual_floods(flow)["peak"]).plot("return_level")
    assert figure.axes[0].get_ylabel() == "peak (l/s)"


def test_a_flood_of_many_steps_is_followed_to_both_ends():
    flow = river(freq="h")
    flow.iloc[9000:12000], flow.iloc[10000] = 50, 90
    flood = tm.annual_floods(flow).loc[2002]
    assert (flood["start"], flood["end"]) == (flow.index[9000], flow.index[11999])
