import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tailmodels.io._read import read_series_or_peaks
from tests.io.invented import FLOW, case, rdb, rows

pytestmark = pytest.mark.filterwarnings("error::tailmodels.DataWarning")

YEARS = list(range(1971, 2001))


def usgs(*peaks):
    header = "agency_cd\tsite_no\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd\tgage_ht\tyear_last_pk\n"
    lines = ("USGS\t01\t{}\t\t{}\t{}\t3.5\t{}\n".format(*peak, "", "") for peak in peaks)
    return "# Invented\n" + header + "5s\t15s\t10d\t6s\t8s\t33s\t8s\t4s\n" + "".join(lines)


def by_year(template):
    return "".join(template.format(y=y, v=v) + "\n" for y, v in zip(YEARS, FLOW, strict=True))


def test_the_water_year_is_right_where_the_day_or_month_is_unknown(read):
    dates = ["1900-00-00", "1940-09-30", "1940-10-01", "1941-11-00", "1943-02-00"]
    peaks = read(usgs(*((date, 99999) for date in dates)), tm.read_peaks)
    assert peaks["peak"].to_dict() == dict.fromkeys([1900, 1940, 1941, 1942, 1943], 99999)
    assert peaks["date"].dropna().tolist() == [pd.Timestamp(date) for date in dates[1:3]]
    assert (peaks.attrs["unit"], peaks.attrs["site"]) == ("ft3/s", "01")


def test_codes_mark_the_peaks_that_are_no_plain_sample_and_survive_saving(read):
    text = usgs(
        ("1913-03-00", 900, "7,Bd", 1850),
        ("1950-03-01", 10, "4"),
        ("1951-03-01", 500, "28"),
        ("1952-03-01", 60, "O"),
        ("1953-03-01", ""),
    )
    with pytest.warns(tm.DataWarning, match="1 is historic"):
        peaks = read(text, tm.read_peaks)
    assert peaks["codes"].tolist() == ["7,Bd", "4", "28", "O", ""]
    assert peaks["historic"].tolist() == [True, False, False, False, False]
    assert peaks["censored"].tolist() == ["", "below", "above", "", ""]
    assert peaks.index[peaks["opportunistic"]].tolist() == [1952]
    assert peaks["highest_since"].dropna().to_dict() == {1913: 1850}
    assert np.isnan(peaks["peak"][1953])
    with pytest.warns(tm.DataWarning, match="1 is historic"):
        pd.testing.assert_frame_equal(read(peaks.to_csv(), tm.read_peaks), peaks)


def test_regulation_warns_and_an_estimate_does_not(read):
    assert read(usgs(("1950-03-01", 10, "2")), tm.read_peaks).attrs["codes"] == {"2": "estimated"}
    with pytest.warns(tm.DataWarning, match="1 is affected by regulation"):
        read(usgs(("1950-03-01", 10, "2,6"), ("1951-03-01", 20)), tm.read_peaks)


def test_two_peaks_of_one_year_need_a_rule(read):
    text = usgs(("1949-12-01", 10), ("1950-03-01", 30, "2"), ("1951-03-01", 5), ("1952-03-01", 5))
    with pytest.raises(tm.DataError, match="several peaks: 1950"):
        read(text, tm.read_peaks)
    kept = {
        rule: read(text, tm.read_peaks, duplicates=rule).loc[1950, "peak"]
        for rule in ("first", "last", "mean", "max")
    }
    assert kept == {"first": 10, "last": 30, "mean": 20, "max": 30}


@pytest.mark.parametrize(
    "text",
    [
        "year,q\n" + by_year("{y},{v}"),
        by_year("{y} {v}"),
        "Water Year;stage;Peak (m3/s)\n" + by_year("{y};1.5;{v}"),
        "date,q\n" + by_year("13/04/{y},{v}"),
        " ID,PARAM,Year,MAX,SYM,MIN\n" + by_year("02X,2,{y},1.5,,1") + by_year("02X,1,{y},{v},B,1"),
    ],
)
def test_any_table_with_a_row_a_year_holds_peaks(read, text):
    assert isinstance(read(text, read_series_or_peaks), pd.DataFrame)
    assert read(text, tm.read_peaks)["peak"].to_dict() == dict(zip(YEARS, FLOW, strict=True))


def test_the_peaks_of_two_rivers_never_merge(read):
    text = "station,year,peak\n" + by_year("A,{y},1") + by_year("B,{y},{v}")
    with pytest.raises(tm.DataError, match="several sites"):
        read(text, tm.read_peaks, duplicates="max")
    assert read(text, tm.read_peaks, site="B")["peak"].tolist() == FLOW


def test_a_record_and_peaks_each_name_the_reader_for_them(read):
    monthly = "date,q\n" + rows("{d},{v}", dates=pd.date_range("2000", periods=30, freq="MS"))
    for record in (rdb(), monthly):
        assert isinstance(read(record, read_series_or_peaks), pd.Series)
        with pytest.raises(tm.DataError, match="annual_extremes"):
            read(record, tm.read_peaks)
    for reader in (tm.read_series, tm.read_table):
        with pytest.raises(tm.DataError, match="read_peaks"):
            read(case("usgs_peaks_day_unknown.txt"), reader)
