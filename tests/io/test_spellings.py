"""Headers of several rows, marks after numbers, forms of dates, and values that mislead."""

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tests.io.invented import DATES, FLOW, rows

HOURS = pd.date_range("2003-03-01", periods=30, freq="h")


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Logger,7,8\nTIMESTAMP,Level,Rain\nTS,m,mm\n,Avg,Tot", ["Level (m)", "Rain (mm)"]),
        ("Date,turb,cond\nyyyy-mm-dd,NTU,uS", ["turb (NTU)", "cond (uS)"]),
        (",Ure,Wye\ndate,flow,flow\n,cfs,cfs", ["Ure flow (cfs)", "Wye flow (cfs)"]),
        ("site,Ure,Wye\nvariable,flow,flow\ndate,,", ["Ure", "Wye"]),
        ("Date,Flow,Flow\n,mean,max", ["Flow: mean", "Flow: max"]),
        ("Exported,today,unchecked\nwhen,Q,H", ["Q", "H"]),
    ],
)
def test_a_header_of_several_rows_gives_names_and_units(read, header, names):
    table = read(f"{header}\n" + rows("{d},{v},{v}"), tm.read_table)
    assert (list(table), list(table.index), table[names[1]].tolist()) == (names, list(DATES), FLOW)


def test_units_among_spaces_belong_to_the_names_above_them(read):
    header = "date        flow   flag  stage\n            m3/s             m\n"
    table = read(header + rows("{d} {v:5}      A  {v:5}"), tm.read_table)
    assert list(table) == ["flow (m3/s)", "flag", "stage (m)"]


@pytest.mark.parametrize(
    ("legend", "mark", "kept"),
    [
        ("", "E", True),
        ("", " *", True),
        ("", "M", False),
        ("M = measured by hand\n", "M", True),
        ("Flags: E = estimated, X = rejected\n", "X", False),
        ("x = old sensor, do not use\n", "x", False),
        ("# Values marked * are suspect\n", "*", False),
    ],
)
def test_a_mark_after_a_number_means_what_the_legend_says(read, legend, mark, kept):
    series = read(f"{legend}date,q\n" + rows("{d},{v}", [f"{FLOW[0]}{mark}", *FLOW[1:]]))
    np.testing.assert_array_equal(series, [FLOW[0] if kept else np.nan, *FLOW[1:]])


def test_a_mark_of_unknown_meaning_is_refused(read):
    with pytest.raises(tm.DataError, match=r"'12k', on line 2.*k = estimated"):
        read("date,q\n" + rows("{d},{v}", ["12k", *FLOW[1:]]))


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d-%H", "%Y-%m-%dT%H", "%Y-%m-%d %H", "%Y%m%d-%H", "%d%b%Y:%H:%M:%S"]
)
def test_forms_of_an_hour(read, form):
    series = read("time,q\n" + rows(f"{{t:{form}}},{{v}}", dates=HOURS))
    assert series.to_dict() == dict(zip(HOURS, FLOW, strict=True))


def test_a_decimal_comma_after_a_date_is_no_hour(read):
    assert read("date t\n" + rows("{d} {v},5", range(10, 24))).tolist() == [*np.arange(10.5, 24)]


@pytest.mark.parametrize(
    ("per_year", "offset", "step"), [(12, 0.5, "MS"), (12, 0, "MS"), (365, 0.5, "D")]
)
def test_decimal_years_are_months_or_days(read, per_year, offset, step):
    lines = (f"{1951 + (i + offset) / per_year:.4f},{v}\n" for i, v in enumerate(FLOW))
    series = read("year,level\n" + "".join(lines))
    assert list(series.index) == list(pd.date_range("1951", periods=30, freq=step))


def test_months_that_another_column_contradicts_are_refused(read):
    days = pd.date_range("2003-01-01", periods=80)
    text = "year,month,day,q,calendar\n" + "".join(
        f"{t.year},{t.month},{t.day},2.5,{(t.month + 8) % 12 + 1}\n" for t in days
    )
    with pytest.raises(tm.DataError, match="'calendar' contradicts its months"):
        read(text, column="q")


def test_a_long_run_of_nines_is_a_code(read):
    assert read("date,q\n" + rows("{d},{v}", [99999.999, *FLOW[1:]])).max() == max(FLOW[1:])


def test_rain_without_its_dry_days_is_refused_and_with_gaps_is_not(read):
    rng = np.random.default_rng(1)
    days = pd.date_range("2001", periods=400, name="date")
    rain = pd.Series(rng.exponential(5, 400).round(1) * (rng.random(400) < 0.3), days, name="rain")
    with pytest.raises(tm.DataError, match="may be dry"):
        read(rain[rain > 0].to_csv(), step="MS", how="sum")
    assert len(read(rain[rain > 0].to_csv(), step="irregular")) == (rain > 0).sum()
    assert read(rain[rng.random(400) < 0.5].to_csv()).isna().any()
