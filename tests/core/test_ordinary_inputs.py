"""Data in the forms that people bring give the result of the clean form, or are refused."""

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FLOW = tm.datasets.simulated_flow(25)
MONTHS = FLOW.resample("MS").max()
YEAR, MONTH = MONTHS.index.year, MONTHS.index.month


def level(data):
    return tm.FrequencyAnalysis().fit(data).return_level(100)


@pytest.mark.parametrize(
    "index",
    [pd.MultiIndex.from_arrays([YEAR, MONTH]), 100 * YEAR + MONTH, YEAR + (MONTH - 0.5) / 12],
    ids=["year and month", "198701", "decimal years"],
)
def test_months_are_not_taken_for_years(index):
    assert level(MONTHS.set_axis(index)) == pytest.approx(level(MONTHS))


def test_days_grouped_by_year_month_and_day_are_dated():
    days = FLOW.groupby([FLOW.index.year, FLOW.index.month, FLOW.index.day]).max()
    assert level(days) == pytest.approx(level(FLOW))


def test_days_without_dates_are_not_taken_for_years():
    with pytest.raises(tm.DataError, match="Give their dates"):
        level(FLOW.to_numpy())


def test_dated_annual_maxima_are_not_taken_for_all_the_peaks():
    maxima = FLOW[FLOW.groupby(FLOW.index.year).idxmax()]
    with pytest.raises(tm.DataError, match="FrequencyAnalysis"):
        tm.PeaksOverThreshold().fit(maxima)


@pytest.mark.parametrize("model", [tm.FrequencyAnalysis, tm.PeaksOverThreshold])
def test_annual_peaks_before_a_daily_record_are_refused(model):
    early = FLOW.iloc[: 365 * 10]
    peaks = early[early.groupby(early.index.year).idxmax()]
    with pytest.raises(tm.DataError, match="annual_extremes"):
        model().fit(pd.concat([peaks, FLOW.iloc[365 * 11 :]]))


def test_a_negative_code_is_not_taken_for_a_low_flow():
    coded = (FLOW + 2).mask(np.arange(len(FLOW)) % 400 == 0, -5.0)
    with pytest.raises(tm.DataError, match="is -5 in 23 rows"):
        tm.FrequencyAnalysis(tail="lower").fit(coded)


def test_the_coordinates_of_the_usgs_are_known():
    rain, sites = tm.datasets.simulated_rain(6, 2000)
    degrees = pd.DataFrame({"lat": 40 + sites["y"] / 100, "lon": sites["x"] / 100})
    named = degrees.set_axis(["dec_lat_va", "dec_long_va"], axis=1)
    plain, usgs = (tm.SpatialDependence().fit(rain, table).pairs_ for table in (degrees, named))
    assert usgs["distance_km"].equals(plain["distance_km"])


def test_a_series_by_year_and_site_is_a_table_of_sites():
    wide = pd.DataFrame(
        np.random.default_rng(0).gumbel(50, 9, (30, 3)), range(1980, 2010), list("abc")
    )
    long = wide.rename_axis(index="year", columns="site").stack()
    expected = tm.SitewiseModel().fit(wide).return_level(50)
    assert list(tm.SitewiseModel().fit(long).return_level(50)) == pytest.approx(list(expected))


def test_the_unit_of_a_table_holds_for_its_column():
    table = tm.annual_extremes(FLOW).to_frame("peak")
    table.attrs = {"unit": "cfs"}
    assert "cfs" in tm.FrequencyAnalysis().fit(table).summary().conclusion


def test_a_file_of_years_and_days_of_the_year_is_dated(tmp_path):
    table = pd.DataFrame({"year": FLOW.index.year, "yday": FLOW.index.day_of_year, "q": FLOW})
    table.to_csv(tmp_path / "days.csv", index=False)
    assert list(tm.read_series(tmp_path / "days.csv").index) == list(FLOW.index)
