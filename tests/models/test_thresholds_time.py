"""The same record gives the same levels, however it is held."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailmodels as tm
from tailmodels.datasets import simulated_flow
from tests.sources import DATA, needs_data

pytestmark = pytest.mark.filterwarnings(
    "ignore::tailmodels.AssumptionWarning", "ignore:The exceedances form only"
)

FLOW = simulated_flow(10).rename("flow")
CLASSES = [tm.PeaksOverThreshold, tm.MarkovExceedanceModel]
defaults = pytest.mark.parametrize("cls", CLASSES)


def levels(model):
    return np.r_[model.return_level([10, 50]), model.design_level(50)]


def in_cftime(series):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("cftime")
    dates = xarray.date_range("1970-10-01", periods=len(series), freq="12h", use_cftime=True)
    return series.set_axis(dates)


def in_polars(series):
    pytest.importorskip("pyarrow")
    frame = series.set_axis(series.index.as_unit("us")).reset_index()
    return pytest.importorskip("polars").from_pandas(frame)


def in_arrow(series):
    pytest.importorskip("pyarrow")
    return series.set_axis(series.index.astype("timestamp[us][pyarrow]"))


def in_xarray(series):
    pytest.importorskip("xarray")
    return series.to_xarray()


CONTAINERS = {
    "xarray": in_xarray,
    "cftime": in_cftime,
    "arrow": in_arrow,
    "polars": in_polars,
    "elapsed time": lambda s: s.set_axis(s.index - s.index[0]),
    "column of dates": lambda s: s.reset_index(),
    "reversed": lambda s: s[::-1],
    "zone": lambda s: s.tz_localize("UTC").tz_convert("America/New_York"),
}


@pytest.mark.parametrize("container", CONTAINERS)
@settings(max_examples=3, deadline=None, derandomize=True)
@given(
    cls=st.sampled_from(CLASSES),
    seed=st.integers(0, 99),
    unit=st.sampled_from([1e-6, 35.3147, 1e5]),
    zero=st.sampled_from([0, -400, 273.15]),
)
def test_levels_are_the_same_in_every_container_and_unit(container, cls, seed, unit, zero):
    flow = simulated_flow(8, random_state=seed).rename("flow").resample("12h").ffill()
    other = cls().fit(CONTAINERS[container](unit * (flow + zero)))
    assert levels(other) / unit - zero == pytest.approx(levels(cls().fit(flow)), rel=1e-4)


@defaults
def test_local_midnights_stored_in_utc_are_days(cls):
    stored = FLOW.tz_localize("Europe/Berlin").tz_convert("UTC")
    assert levels(cls().fit(stored)) == pytest.approx(levels(cls().fit(FLOW)), rel=1e-4)


@pytest.mark.parametrize("relabel", ["site and time", "month first"])
def test_a_doubtful_index_is_never_taken_as_days(relabel):
    flow = FLOW.resample("12h").ffill()
    index = flow.index.strftime("%m/%d/%Y %H:%M")
    if relabel == "site and time":
        index = pd.MultiIndex.from_product([["a"], flow.index])
    try:
        found = tm.PeaksOverThreshold().fit(flow.set_axis(index)).years_
    except tm.DataError as error:
        assert "index" in str(error)  # noqa: PT017
    else:
        assert found == pytest.approx(10, abs=0.01)


@defaults
def test_the_defaults_mean_the_same_time_at_any_step(cls):
    hours = pd.date_range(FLOW.index[0], periods=8 * len(FLOW), freq="3h")
    daily = cls().fit(FLOW)
    fine = cls(threshold=daily.threshold_).fit(pd.Series(np.repeat(FLOW.to_numpy(), 8), hours))
    assert fine.n_clusters_ == daily.n_clusters_
    assert levels(fine) == pytest.approx(levels(daily), rel=0.01)


def test_lag_and_half_width_take_durations():
    flow = FLOW.resample("6h").interpolate()
    model = tm.MarkovExceedanceModel("log", lag="1D").fit(flow)
    assert model.loglik_ == model.clone(lag=4).fit(flow).loglik_
    assert model.hydrographs(n_years=3, random_state=0).index[-1] == 15 * 4


@defaults
def test_a_season_counts_as_a_year(cls):
    summers = FLOW[FLOW.index.month.isin([5, 6, 7, 8, 9])]
    model = cls().fit(summers)
    assert model.years_ == pytest.approx(10, abs=0.02)
    assert model.annual_maxima_.tolist() == summers.groupby(summers.index.year).max().tolist()
    stated = cls(steps_per_year=153).fit(summers)
    assert levels(model) == pytest.approx(levels(stated), rel=1e-3)


def test_a_seasonal_chain_is_simulated_within_its_season():
    model = tm.MarkovExceedanceModel("log").fit(FLOW[FLOW.index.month.isin([5, 6, 7, 8, 9])])
    simulated = model.simulate(1000, random_state=0)
    assert (len(simulated), set(simulated.index.month)) == (1000, {5, 6, 7, 8, 9})
    assert len(model.simulate_floods(12, random_state=0)) == 12


@needs_data
@pytest.mark.parametrize("steps_per_year", [None, 214])
def test_colorado_rain_has_thirty_maxima(steps_per_year):
    path = DATA / "rain" / "colorado_daily.csv"
    rain = pd.read_csv(path, index_col=0, parse_dates=True, usecols=[0, 1])
    assert len(tm.PeaksOverThreshold(steps_per_year=steps_per_year).fit(rain).annual_maxima_) == 30


def test_extracted_peaks_give_the_levels_of_their_record():
    whole = tm.PeaksOverThreshold("gpd").fit(FLOW)
    stated = whole.clone(threshold=whole.threshold_, years=whole.years_)
    assert levels(stated.fit(whole.peaks_.to_numpy())) == pytest.approx(levels(whole))
    assert levels(whole.clone().fit(whole.peaks_)) == pytest.approx(levels(whole))
    guessed = whole.clone(years=10).fit(whole.peaks_.to_numpy())
    spacing = (whole.peaks_ - whole.threshold_).mean() / len(whole.peaks_)
    assert guessed.threshold_ == pytest.approx(whole.threshold_, abs=3 * spacing)
    assert guessed.rate_ == len(whole.peaks_) / 10
    assert whole.clone().fit(tm.flood_events(FLOW)["peak"]).years_ == pytest.approx(10, abs=0.01)


def test_peaks_without_their_years_ask_for_them():
    peaks = tm.PeaksOverThreshold().fit(FLOW).peaks_
    bare = pd.Series(peaks.to_numpy(), peaks.index)
    with pytest.warns(tm.DataWarning, match="Give the `years`"):
        assert tm.PeaksOverThreshold().fit(bare).years_ == pytest.approx(10, abs=1)
    for model, data in [
        (tm.PeaksOverThreshold(), peaks.tolist()),
        (tm.MarkovExceedanceModel(), bare),
    ]:
        with pytest.raises(tm.DataError, match=r"PeaksOverThreshold\(years"):
            model.fit(data)
