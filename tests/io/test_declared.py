"""The reader believes what a file declares, and says what it did."""

import warnings

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tailmodels.io._read import read_series_or_peaks
from tests.io.invented import FILES, FLOW, case, rdb, rows

pytestmark = pytest.mark.filterwarnings("error::tailmodels.DataWarning")
TENTHS = [round(10 * flow) for flow in FLOW]


@pytest.mark.parametrize(
    ("legend", "unit"),
    [
        ("RR : precipitation amount in 0.1 mm", "mm"),
        ("# RR = Temperatuur (in 0.1 graden Celsius) op 1.50 m hoogte", "°C"),
        ("RR = neerslag in tiende millimeters", "mm"),
        ("24-28 RR   : maximum temperature in 0.1 &#176;C", "°C"),
        ("# RR: wind [0.1 m/s]", "m/s"),
        ("Unit: 0.1 mm", "mm"),
        ("# units: m\n# scale factor: 0.1", "m"),
    ],
)
def test_a_scale_is_applied(read, legend, unit):
    series = read(f"{legend}\n\ndate,RR\n" + rows("{d},{v}", TENTHS))
    assert (series.tolist(), series.attrs["unit"]) == ([value / 10 for value in TENTHS], unit)


@pytest.mark.parametrize("text", ["wind in 10 m height", "soil in 0.1 m depth", "rain in 1990"])
def test_a_height_is_no_scale(read, text):
    series = read(f"RR : {text}\n\ndate,RR\n" + rows("{d},{v}", TENTHS))
    assert (series.tolist(), series.attrs.get("unit")) == (TENTHS, None)


def test_values_that_were_converted_already_are_not_scaled_again(read):
    with pytest.warns(tm.DataWarning, match="not whole"):
        assert read("RR : rain in 0.1 mm\ndate,RR\n" + rows("{d},{v}")).tolist() == FLOW


def test_knmi_has_traces_gaps_and_a_header_in_a_comment(read):
    text = (
        "# STN         LON(east)   LAT(north)  ALT(m)      NAME\n"
        "# 999         5.180       52.100      1.90        Nergens\n"
        "# RH        : Etmaalsom van de neerslag (in 0.1 mm) (-1 voor <0.05 mm)\n"
        "# TX        : Maximum temperatuur (in 0.1 graden Celsius)\n"
        "# STN,YYYYMMDD,   RH,   TX\n# \n"
        "  999,20240101,   58,   -1\n  999,20240102,   -1,   34\n  999,20240103,     ,   40\n"
    )
    table = read(text, tm.read_table)
    assert table.attrs["units"] == {"RH": "mm", "TX": "°C"}
    np.testing.assert_equal(table.to_numpy(), [[5.8, -0.1], [0, 3.4], [np.nan, 4]])


def test_a_suspect_extreme_is_left_out_with_a_warning_or_kept():
    path = FILES / "ecad_suspect_maximum.txt"
    with pytest.warns(tm.DataWarning, match="up to 61.1, that the file flags: suspect"):
        assert tm.read_series(path).max() == 25.8
    assert tm.read_series(path, flagged="keep").max() == 61.1


@pytest.mark.parametrize(
    ("legend", "flag", "kept"),
    [
        ("", "Rejected", False),
        ("", "Estimated", True),
        ("", "not suspect", True),
        ("# X = wrong value", "X", False),
        ("# X = missing, and filled in", "X", True),
        ("# quality: 0=good; 7=do not use", "7", False),
    ],
)
def test_a_flag_means_what_the_file_says(read, legend, flag, kept):
    body = rows("{d},{v},0").replace(f"{FLOW[3]},0", f"{FLOW[3]},{flag}")
    series = read(f"{legend}\ndate,flow,quality\n{body}")
    assert series.count() == 29 + kept


def test_a_flag_concerns_its_own_column(read):
    text = "date,a,a_flag,b,b_flag\n" + rows("{d},{v},ok,{v},ok").replace("ok\n", "bad\n", 1)
    assert read(text, tm.read_table)[["a", "b"]].count().tolist() == [30, 29]


def test_the_bureau_s_worst_quality_is_left_out(read):
    assert read(case("bom_water_unit.csv").replace("2.45;10", "2.45;210")).count() == 39


def test_caravan_s_csv_gives_its_streamflow(read):
    flow = read("date,total_precipitation_sum,streamflow\n" + rows("{d},1.5,{v}"))
    assert (flow.tolist(), flow.attrs["unit"]) == (FLOW, "mm/d")


def test_netcdf_flags_are_believed(tmp_path):
    xarray = pytest.importorskip("xarray")
    flags = {"flag_values": [1, 4], "flag_meanings": "good_data bad_data"}
    variables = {
        "level": ("time", [1.0, 90.0, 2.0], {"ancillary_variables": "qc"}),
        "qc": ("time", [1, 4, 1], flags),
    }
    xarray.Dataset(variables, {"time": pd.date_range("2000", periods=3)}).to_netcdf(tmp_path / "a")
    assert tm.read_series(tmp_path / "a").max() == 2


def test_netcdf_flags_may_have_masks_and_values(tmp_path):
    xarray = pytest.importorskip("xarray")
    flags = {"flag_masks": [1, 6, 6], "flag_values": [1, 2, 4]}
    flags["flag_meanings"] = "estimated spike_test_passed sensor_nonfunctional"
    variables = {"q": ("time", [1.0, 2.0, 90.0, 3.0]), "q_qc": ("time", [1, 3, 5, 6], flags)}
    xarray.Dataset(variables, {"time": pd.date_range("2000", periods=4)}).to_netcdf(tmp_path / "a")
    assert tm.read_series(tmp_path / "a").dropna().tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("cell", "codes"), [("ICE", "ICE"), ("\"['DRY', 'HISTORIC']\"", "DRY,7"), ("None", "")]
)
def test_a_short_qualifier_is_a_word_and_no_run_of_codes(read, cell, codes):
    warnings.simplefilter("ignore", tm.DataWarning)
    text = case("usgs_api_peaks.csv").replace("HISTORIC", cell)
    assert read(text, tm.read_peaks)["codes"].iloc[0] == codes


def test_codes_as_words_are_the_old_codes(read):
    warnings.simplefilter("ignore", tm.DataWarning)
    new, old = (tm.read_peaks(FILES / f"usgs_api_peaks{end}") for end in (".csv", "_as_rdb.txt"))
    pd.testing.assert_frame_equal(new, old)
    text = case("usgs_api_peaks.csv").replace(
        "HISTORIC", "\"['HISTORIC', 'NOTMAXGH', 'DAYUNKNOWN']\""
    )
    first = read(text, tm.read_peaks).iloc[0]
    assert (first["codes"], first["opportunistic"], first["date"]) == (
        "7,NOTMAXGH,Bd",
        False,
        pd.NaT,
    )


def test_watstore_keeps_its_codes_and_years(read):
    text = case("watstore_plain.txt").replace(
        "19710314   2621                8.53", "191311    9000027             12.50    1850"
    )
    with pytest.warns(tm.DataWarning, match="1 is historic"):
        first = read(text, tm.read_peaks).loc[1914]
    assert first[["peak", "codes", "highest_since"]].tolist() == [90000, "2,7", 1850]
    with pytest.raises(tm.DataError, match="read_peaks"):
        read(text)


def test_the_uk_names_a_rejected_year_for_its_start(read):
    text = case("uk_rejected_year.AM").replace("1980,1980", "1980,1982\n1990,1990")
    years = read(text, tm.read_peaks).index
    assert sorted(set(range(1975, 2015)) - set(years)) == [1981, 1982, 1983, 1991]
    assert len(read(text, tm.read_peaks, flagged="keep")) == 40


def test_a_peak_early_on_1_october_ends_the_old_year():
    assert tm.read_peaks(FILES / "nrfa_peak_on_1_october.csv").loc[1985, "peak"] == 50.52


def test_peaks_over_a_threshold_carry_their_observed_years(read):
    gaps = "[POT Gaps]\n01 Oct 1990,30 Sep 1992\n[END]\n"
    gaps += "[POT Rejected]\n01 Oct 1980,30 Sep 1981\n[END]\n"
    whole = read(case("uk_peaks_over_threshold.PT"), tm.read_table)
    events = read(
        case("uk_peaks_over_threshold.PT").replace("[POT V", gaps + "[POT V"), tm.read_table
    )
    assert len(events) == len(whole) - 2
    assert tm.events_per_year(events) == pytest.approx(len(events) / 27, rel=1e-3)
    with pytest.raises(tm.DataError, match="peaks over a threshold"):
        tm.read_peaks(FILES / "uk_peaks_over_threshold.PT")


@pytest.mark.parametrize("header", ["year,q\n", "season,q\n", ""])
@pytest.mark.parametrize("year", ["{0}/{2:02}", "{0}-{2:02}", "{0}/{1}", "{1}.0"])
def test_years_are_read_as_people_write_them(read, header, year):
    if header.startswith("season") and year == "{1}.0":
        header = "Water Year,q\n"
    lines = (f"{year.format(y - 1, y, y % 100)},{q}\n" for y, q in enumerate(FLOW, 1985))
    assert read(header + "".join(lines), tm.read_peaks)["peak"].to_dict() == dict(
        enumerate(FLOW, 1985)
    )


def test_the_lower_tail_takes_the_minima_or_asks(read):
    lines = "".join(f"{year},{q / 10},{q}\n" for year, q in enumerate(FLOW, 1985))
    lows = read("year,min,max\n" + lines, read_series_or_peaks, tail="lower")
    assert (lows.attrs["column"], lows["peak"].max()) == ("min", max(FLOW) / 10)
    with pytest.raises(tm.DataError, match="column"):
        read("year,mean,max\n" + lines, read_series_or_peaks, tail="lower")


def test_resampling_says_what_it_did(read):
    hours = pd.date_range("2003-03-01", periods=60, freq="h")
    text = "time,rain (mm)\n" + rows("{t},{v}", range(60), hours)
    with pytest.warns(tm.DataWarning, match="are means"):
        assert read(text, step="D").tolist() == [11.5, 35.5, 53.5]
    assert read(text, step="D", how="max").tolist() == [23, 47, 59]
    totals = read(text, step="D", how="sum")
    np.testing.assert_equal(totals.to_numpy(), [276, 852, np.nan])
    assert "totals over steps of D" in totals.attrs["caveats"][0]
    assert "unit" not in read(text.replace("mm", "mm/h"), step="D", how="sum").attrs


def test_irregular_times_can_stay_as_they_are():
    path = FILES / "high_waters_step_day.csv"
    assert len(tm.read_series(path, step="irregular")) == len(pd.read_csv(path))


@pytest.mark.parametrize("setting", [{"how": "max"}, {"sheet": "flows"}])
def test_a_setting_that_cannot_be_used_is_refused(read, setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        read("date,q\n" + rows("{d},{v}"), **setting)


@pytest.mark.parametrize(
    "block",
    [
        "Station,Nowhere\nStart,2003-03-01\nEnd,2003-03-30\nArea,120\n\n",
        "Station,Nowhere\nRiver,Slate\n2024-05-01,exported\nArea,120\n\n",
    ],
)
@pytest.mark.parametrize(("header", "row"), [("date,q", "{d},{v}"), ("site,date,q", "A,{d},{v}")])
def test_metadata_above_a_table_need_no_note(read, block, header, row):
    series = read(f"{block}{header}\n{rows(row)}")
    assert (series.tolist(), series.attrs["caveats"]) == (FLOW, ())


@pytest.mark.parametrize(
    "text",
    [
        "year doy flow\n" + rows("{t.year} {t.day_of_year} {v}"),
        rows("{t:%Y/%m/%d %H:%M:%S}  {v} ok"),
        rows("{d}/06:00\xa0{v}"),
    ],
)
def test_more_ways_to_write_a_date(read, text):
    assert read(text).tolist() == FLOW


def test_an_unnamed_column_of_hours_is_part_of_the_date(read):
    hours = pd.date_range("2003-03-01", periods=30, freq="h")
    series = read(rows("{t.year},{t.month},{t.day},{t.hour},{v}", dates=hours))
    assert series.to_dict() == dict(zip(hours, FLOW, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "date;q\n" + rows("{t.day} mars 2003;{v}"),
        "time,q\n" + rows("2003.{t.day:03},{v}"),
        "date,q\n" + rows("{d},{v}x"),
        "ncols 3\nnrows 30\n" + rows("{v} {v} {v}"),
    ],
)
def test_an_unknown_layout_says_so_and_how_to_pass_the_columns(read, text):
    with pytest.raises(tm.DataError, match=r"layout of this file is unknown.*pd\.Series"):
        read(text)


def test_an_agency_s_file_survives_being_saved_again(read):
    text = case("usgs_zero_flow_code.txt").replace("agency_cd\tsite_no", "Agency Cd\tSite No")
    assert read(text).count() == 40
    with pytest.raises(tm.DataError, match="thousands"):
        read(rdb(["950", "1.230", "2.100"]))


def test_hour_24_counts_in_its_own_day():
    path = FILES / "knmi_hourly_legend.txt"
    hours = pd.read_csv(path, skiprows=12, header=None)
    totals = tm.read_series(path, "RH", step="D", how="sum")
    assert totals.tolist() == pytest.approx((hours[4].groupby(hours[1]).sum() / 10).tolist())


@pytest.mark.parametrize("name", ["uk_rejected_year.AM", "nrfa_peak_on_1_october.csv"])
def test_annual_peaks_are_refused_as_a_series_for_that_reason(name):
    with pytest.raises(tm.DataError, match="read_peaks"):
        tm.read_series(FILES / name)
