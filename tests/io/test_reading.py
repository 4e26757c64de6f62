import gzip
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailmodels as tm
from tests.sources import DATA, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::tailmodels.DataWarning")


def read(content, reader=tm.read_series, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(path, **options)


def days(values, pattern="%Y-%m-%d", sep=",", start="2020-01-01"):
    dates = pd.date_range(start, periods=len(values)).strftime(pattern)
    return "".join(f"{date}{sep}{value}\n" for date, value in zip(dates, values, strict=True))


DATES = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%m/%d/%Y",
    "%d-%b-%Y",
    "%d %B %Y",
    "%b %d, %Y",
    "%Y%m%d",
]
DATES += ["%Y-%m-%dT00:00:00+02:00", "%Y-%m-%d 00:00:00", "%m/%d/%Y 12:00 AM", "split"]


@st.composite
def dialects(draw, columns):
    """A table of numbers, and the bytes of one way to save it."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n = draw(st.integers(31, 60))
    values = (rng.lognormal(6, 2, (n, len(columns))) * draw(st.sampled_from([1, -1]))).round(2)
    values[rng.random(values.shape) < 0.05] = np.nan
    frame = pd.DataFrame(
        values, pd.date_range(f"{rng.integers(1880, 2030)}-12-05", periods=n), columns
    )
    sep, code = (
        draw(st.sampled_from([",", ";", "\t", " ", "   "])),
        draw(st.sampled_from(["NA", "-999", "Ice", "-9999"])),
    )
    marks = draw(
        st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\u00a0", ","), ("'", ".")])
    )
    pattern = draw(st.sampled_from(DATES + [None] * 3 * (len(columns) > 1)))

    def cell(text):
        return f'"{text}"' if sep[0] in text or (sep.isspace() and len(text.split()) > 1) else text

    def number(x):
        return (
            code if np.isnan(x) else f"{x:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
        )

    def date(d):
        return (
            []
            if pattern is None
            else [str(d.year), str(d.month), str(d.day)]
            if pattern == "split"
            else [d.strftime(pattern)]
        )

    header = [] if pattern is None else ["year", "month", "day"] if pattern == "split" else ["date"]
    header = [draw(st.sampled_from([str.upper, str.lower, str.title]))(name) for name in header]
    rows = [
        sep.join(map(cell, date(d) + [number(x) for x in row])) for d, *row in frame.itertuples()
    ]
    if pattern and draw(st.booleans()):
        rows.reverse()
    if draw(st.booleans()):
        rows.insert(7, "")
    title = draw(
        st.sampled_from(
            [[], ["Rivière du Loup", ""], ["# exported by hand"], [f"Station{sep}04213000"]]
        )
    )
    footer = draw(st.sampled_from([[], ["", "Provisional data"]]))
    text = draw(st.sampled_from(["\n", "\r\n"])).join(
        [*title, sep.join(header + columns), *rows, *footer, ""]
    )
    content = text.encode(
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    )
    return frame, gzip.compress(content) if draw(st.booleans()) else content, pattern


@settings(max_examples=400)
@given(dialects(["débit"]))
def test_a_series_reads_the_same_in_any_dialect(case):
    frame, content, _ = case
    series = read(content)
    assert (series.name, list(series.index)) == ("débit", list(frame.index))
    np.testing.assert_array_equal(series, frame["débit"])


@settings(max_examples=400)
@given(dialects(["wave", "surge"]))
def test_a_table_reads_the_same_in_any_dialect(case):
    frame, content, pattern = case
    table = read(content, tm.read_table)
    assert list(table) == ["wave", "surge"]
    assert pattern is None or list(table.index) == list(frame.index)
    np.testing.assert_array_equal(table.dropna(how="all"), frame.dropna(how="all"))


@settings(max_examples=600)
@given(
    dialects(["a", "b"]) | dialects(["a"]),
    st.randoms(use_true_random=False),
    st.sampled_from([tm.read_series, tm.read_table]),
)
def test_a_mangled_file_gives_a_data_error_or_a_result(case, random, reader):
    content = bytearray(case[1])
    for _ in range(random.randint(1, 8)):
        at = random.randint(0, len(content))
        junk = random.choice(
            [b"", b'"', b"\n", b",", b";", b"9999", b"-", b"\xff", b"\x00", b":", b"e400", b"#"]
        )
        content[at : at + random.choice([0, 1, 5, 200])] = junk
    try:
        result = read(bytes(content), reader)
    except tm.DataError as error:
        result = str(error)
    assert len(result) > 0


def test_a_workbook_reads_like_its_text(tmp_path):
    frame = pd.DataFrame(
        {"Date": pd.date_range("2020-01-01", periods=4), "Flow": [1.234, 950, None, 2.5]}
    )
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="About", index=False)
        frame.to_excel(book, sheet_name="Data", startrow=2, startcol=1, index=False)
    series = tm.read_series(tmp_path / "a.xlsx")
    np.testing.assert_array_equal(series, frame["Flow"])
    assert list(series.index) == list(frame["Date"])


RDB = """\
# comment
agency_cd\tsite_no\tdatetime\t1_00065_00003\t1_00065_00003_cd\t2_00060_00003\t2_00060_00003_cd
5s\t15s\t20d\t14n\t10s\t14n\t10s
USGS\t01\t2020-01-01\t3.1\tA\t100\tA
USGS\t01\t2020-01-02\t3.2\tA\tIce\tP
USGS\t01\t2020-01-04\t3.3\tA\t130\tA
USGS\t01\t2020-01-05
"""
WSC = """\
\ufeff\ufeffDaily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)
 ID,PARAM,Date,Value,SYM
02X,1,2020/01/01,4.59,B
02X,1,2020/01/02,6.37,
02X,2,2020/01/02,0.5,
02X,2,2020/01/03,0.6,
"""


def test_usgs_discharge_is_chosen_and_its_gaps_are_nan():
    flow = read(RDB)
    (note,) = flow.attrs["caveats"]
    assert (note.kind, note.severity, "Ice (1)" in note) == ("missing", "note", True)
    np.testing.assert_array_equal(flow, [100, np.nan, np.nan, 130, np.nan])
    assert flow.attrs["unit"] == "ft3/s"
    assert read(RDB, column="00065").iloc[0] == 3.1


def test_usgs_sites_are_kept_apart():
    both = RDB + RDB.replace("\t01\t", "\t02\t").replace("100", "7")
    with pytest.raises(tm.DataError, match="--site"):
        read(both)
    assert read(both, site="02").iloc[0] == 7
    assert read(both, tm.read_table).iloc[0].to_dict() == {"01": 100, "02": 7}


def test_water_levels_never_mix_with_flows():
    assert read(WSC).tolist() == [4.59, 6.37]
    assert read(WSC, column="level").tolist() == [0.5, 0.6]
    for levels_only in (WSC.replace("02X,1,2020", "02X,2,2019"), RDB.replace("00060", "00010")):
        with pytest.raises(tm.DataError, match="no discharge"):
            read(levels_only)


@needs_data
def test_real_agency_files():
    camels = tm.read_series(DATA / "formats" / "01022500_streamflow_qc.txt")
    raw = np.loadtxt(DATA / "formats" / "01022500_streamflow_qc.txt", usecols=4)
    np.testing.assert_array_equal(camels, np.where(raw == -999, np.nan, raw))
    canadian = tm.read_series(DATA / "formats" / "04JD005_Daily_Flow_ts.csv")
    assert (canadian["1968-01-01"], canadian.iloc[-1], canadian.attrs["unit"]) == (
        4.64,
        5.52,
        "m3/s",
    )


def test_codes_go_and_real_negative_values_stay():
    surge = read("date,surge\n" + days([-0.3, -999, -1.5, "-9999.0", "NA", 0.2]))
    np.testing.assert_array_equal(surge, [-0.3, np.nan, -1.5, np.nan, np.nan, 0.2])
    assert surge.attrs["n_missing_codes"] == 3
    assert read(days([-120, -99, 40])).tolist() == [-120, -99, 40]
    assert read(days([12, -99, 40, 9999])).count() == 2


def test_a_change_of_the_clocks_leaves_the_step_regular():
    index = pd.date_range("2020-10-31 20:00", periods=12, freq="h", tz="America/New_York")
    series = read("time,q\n" + "".join(f"{t.isoformat()},{i}\n" for i, t in enumerate(index)))
    assert series.tolist() == list(range(12))


def test_monthly_values_are_regular():
    series = read("month,rain\n2019-11,4\n2019-12,5\n2020-02,6\n2020-03,1\n")
    np.testing.assert_array_equal(series, [4, 5, np.nan, 6, 1])


HOURS = "".join(f"2020-01-31 {h:02}:00,{h}\n" for h in range(24))


@pytest.mark.parametrize(
    ("text", "message", "remedy", "last"),
    [
        (days([1, 2, 3], "%d/%m/%Y"), "dayfirst", {"dayfirst": True}, 3),
        ("date,a,b\n" + days(["1,2", "3,4"]), "--column", {"column": "B"}, 4),
        (days([1, 2]) + "2020-01-02,5\n", "duplicate date 2020-01-02", {"duplicates": "max"}, 5),
        (days(range(30)) + HOURS, "1 day to 1 hour at 2020-01-31", {"step": "D"}, 11.5),
        (days(["1,234", "950"], sep=";"), "--decimal", {"decimal": "."}, 950),
        (days([1, "T", 3, 4]), "'T', on line 2", {"missing": ["T"]}, 4),
    ],
)
def test_an_ambiguity_names_the_argument_that_settles_it(text, message, remedy, last):
    with pytest.raises(tm.DataError, match=message):
        read(text)
    assert read(text, **remedy).iloc[-1] == last


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"Dear reader,\nthis is a letter.\n", "no table"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), "not a text"),
        (b"PK\x03\x04broken", "xlsx"),
        ("a,b\n1,2\n3,4\n", "no column of dates"),
        ("date,q\n" + days(["1,5", "2,5"]), "Line 2 has 3 cells"),
        ("date,q\n" + days([1, 2, 3]) + "2020-02-30,4\n", "Line 5 has no valid date"),
        ("date,q\n" + days([1, 2, 3]) + "2020-01-0x,4\n", "Line 5 has no valid date"),
        ("date,q\n" + days([1, "inf", 3]), "infinite"),
        ("date,q\nabout 2020,1\n" + days([1, 2, 3]), "Line 2 has no valid date"),
        (days([1, 2, 3]) + "9020-01-04,4\n", "limit is 2,000"),
        (
            "2000-01-01 00:00:00,1\n2000-01-01 00:00:01,1\n2020-01-01 00:00:00,1\n",
            "limit is 20,000,000",
        ),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(content, message):
    with pytest.raises(tm.DataError, match=message):
        read(content)


def test_the_size_limit_holds_after_decompression():
    with pytest.raises(tm.DataError, match="128 MiB"):
        read(gzip.compress(b"1" * 2**20) * 129)


def test_a_damaged_first_row_is_not_taken_for_the_header():
    with pytest.raises(tm.DataError, match="line 2"):
        read("a,b\nabout 5,1\n2,3\n4,5\n6,7\n", tm.read_table)


def test_a_row_of_totals_is_left_out_and_named():
    with pytest.warns(tm.DataWarning, match="'Total'"):
        assert read("name,a\nx,1\ny,2\nz,4\nTotal,7\n", tm.read_table)["a"].tolist() == [1, 2, 4]
