"""Events a year: from a setting, the table or the dates, and never silently wrong."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailmodels as tm
from tailmodels.records._inputs import as_table
from tailmodels.records._sampling import sampling_of
from tests.sources import DATA, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::tailmodels.DataWarning")
DAYS = pd.date_range("1960-10-01", "2000-09-30")


def spiky_river(seed=0):
    """Forty years of steady flow with 160 one-day floods, at least ten days apart."""
    rng, flow = np.random.default_rng(seed), np.full(len(DAYS), 10.0)
    flow[10 * rng.choice(len(DAYS) // 10 - 1, 160, replace=False) + 5] = 100 + rng.exponential(
        40, 160
    )
    return pd.Series(flow, DAYS, name="flow")


@pytest.fixture(scope="module")
def events():
    return tm.flood_events(spiky_river())[["peak", "volume"]]


def warns(sampling):
    return any(text.severity == "warning" for text in sampling.caveats)


def through_csv(table, **options):
    return pd.read_csv(io.StringIO(table.to_csv(**options)))


@pytest.mark.parametrize(
    "change",
    [
        lambda e: e,
        lambda e: e["peak"],
        lambda e: e.reset_index(),
        lambda e: e.reset_index(drop=True),
        lambda e: e.to_period("M"),
        lambda e: e.sort_values("peak"),
        lambda e: np.log(e),
        lambda e: pd.concat([e[:50], e[50:]]),
        lambda e: pickle.loads(pickle.dumps(e)),
        lambda e: as_table(e.assign(volume=e["volume"].mask(np.arange(160) % 3 == 0))).frame(),
        lambda e: as_table(e).column(1),
    ],
)
def test_the_rate_survives_what_keeps_the_events(events, change):
    sampling = sampling_of(change(events))
    assert (sampling.kind, sampling.source, warns(sampling)) == ("peaks", "table", False)
    assert sampling.per_year == pytest.approx(4)


def test_the_rate_survives_parquet(events):
    pytest.importorskip("pyarrow")
    assert tm.events_per_year(pd.read_parquet(io.BytesIO(events.to_parquet()))) == pytest.approx(4)


def test_a_whole_table_of_floods_tells_its_rate():
    assert tm.events_per_year(tm.flood_events(spiky_river())) == pytest.approx(4)


def test_annual_minima_say_so():
    assert sampling_of(tm.annual_extremes(spiky_river(), "lower")).tail == "lower"


def test_a_setting_wins(events):
    sampling = sampling_of(events, 2)
    assert (sampling.per_year, sampling.years, sampling.caveats) == (2, 80, ())


def test_the_threshold_follows_its_column(events):
    assert sampling_of(events).thresholds == (10, pytest.approx(10 * 86400))
    assert sampling_of(events["peak"].rename("q") * 0.5).thresholds == (pytest.approx(5),)
    assert sampling_of(np.log(events["peak"])).thresholds == (None,)


@pytest.mark.parametrize("index", [lambda e: e, lambda e: e.reset_index(drop=True)])
def test_the_larger_events_come_from_all_the_years(events, index):
    sampling = sampling_of(index(events.nlargest(40, "peak")))
    assert (sampling.per_year, warns(sampling)) == (pytest.approx(1), False)
    assert sampling.thresholds[0] == events["peak"].nlargest(41).min()


def test_a_period_has_its_own_years(events):
    sampling = sampling_of(events["1970":"1989"])
    assert (sampling.years, warns(sampling)) == (pytest.approx(20, abs=0.6), False)


def test_any_other_choice_of_rows_warns(events):
    for rows in (events.sample(80, random_state=0), pd.concat([events, events])):
        with pytest.warns(tm.AssumptionWarning, match="events_per_year"):
            tm.events_per_year(rows)


def test_stale_attrs_do_not_outlive_the_events(events):
    for yearly in (events.resample("YE").max(), events.groupby(events.index.year).max()):
        yearly.attrs = events.attrs
        assert sampling_of(yearly).per_year == 1


def test_annual_floods_are_one_a_year_until_picked_by_size():
    flow = spiky_river()
    floods = tm.annual_floods(flow)
    for table in (floods, floods.set_index("peak_date"), floods[::3], floods.reset_index()):
        for version in (table[["peak"]], table[["peak"]].rename_axis("date")):
            sampling = sampling_of(version)
            assert (sampling.kind, sampling.per_year, warns(sampling)) == ("maxima", 1, False)
    assert sampling_of(floods.nlargest(10, "peak")["peak"]).per_year == 0.25
    over = tm.annual_floods(flow, threshold=floods["peak"].median())[["peak", "volume"]]
    for version in (over, over.dropna(), as_table(over), as_table(over).frame()):
        assert sampling_of(version).per_year == 0.5


def test_cutting_out_whole_years_leaves_the_rate_unbiased():
    rates = []
    for seed in range(25):
        flow = spiky_river(seed)
        years = np.random.default_rng(seed + 100).choice(np.arange(1961, 2000), 24, replace=False)
        events = tm.flood_events(flow)[["peak"]]
        from_record = tm.flood_events(flow[flow.index.year.isin(years)])[["peak"]]
        from_table = events[events.index.year.isin(years)]
        rates.append([sampling_of(table).per_year for table in (from_record, from_table)])
    # Each rate has a standard error of 0.26, and so their mean one of 0.05.
    assert np.mean(rates, axis=0) == pytest.approx([4, 4], abs=0.15)


def test_dates_alone_give_the_rate_and_show_long_gaps(events):
    whole = sampling_of(through_csv(events))
    assert (whole.source, warns(whole)) == ("dates", False)
    assert whole.per_year == pytest.approx(4, rel=0.03)
    kept = events.drop(events["1970":"1984"].index)
    broken = sampling_of(through_csv(kept))
    assert (broken.per_year, warns(broken)) == (pytest.approx(len(kept) / 25, rel=0.05), True)
    assert warns(sampling_of(through_csv(events[events.index.year % 2 == 0])))


def test_a_raw_series_counts_its_steps():
    series = pd.Series(np.random.default_rng(0).exponential(size=len(DAYS)), DAYS)
    summers = series[series.index.month.isin([6, 7, 8])]
    for rows, rate in [(series, 365.25), (series.drop(DAYS[900:9000]), 365.25), (summers, 92)]:
        sampling = sampling_of(rows)
        assert (sampling.kind, sampling.per_year, warns(sampling)) == ("series", rate, False)
    wet = series[series > 0.7]
    assert sampling_of(wet).per_year == pytest.approx(len(wet) / 40, rel=0.01)
    assert sampling_of(series.resample("5YS").max()).per_year == pytest.approx(0.2)


def test_one_a_year_is_said_and_doubted_where_the_values_object(events):
    rng = np.random.default_rng(0)
    maxima = [
        sampling_of(stats.genextreme(-0.1, 100, 35).rvs((n, 2), rng)) for n in [40, 75, 500] * 50
    ]
    assert all(s.source == "assumed" and "one a year" in s.caveats[0] for s in maxima)
    assert np.mean([warns(s) for s in maxima]) <= 0.02
    assert warns(sampling_of(through_csv(events, index=False)))
    assert warns(sampling_of(tm.datasets.load_flow().to_numpy()))


@needs_data
@pytest.mark.parametrize(("gauge", "rate"), [("04213000", 3.87), ("04177000", 2.79)])
def test_real_floods_have_their_rate_per_observed_year(gauge, rate):
    flow = tm.read_series(DATA / "flows" / f"{gauge}.txt")
    events = tm.flood_events(flow)[["peak", "volume"]]
    assert tm.events_per_year(events) == pytest.approx(rate, abs=0.005)
    assert sampling_of(through_csv(events)).per_year == pytest.approx(rate, rel=0.02)
    annual = tm.annual_floods(flow).set_index("peak_date")[["peak", "volume"]]
    assert tm.events_per_year(annual) == tm.events_per_year(through_csv(annual)) == 1


def test_months_left_empty_are_a_season_too():
    series = pd.Series(np.random.default_rng(0).exponential(size=len(DAYS)), DAYS)
    assert tm.events_per_year(series.where(DAYS.month.isin([6, 7, 8]))) == 92
