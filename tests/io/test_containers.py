"""Zip files, workbooks and netCDF."""

import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
import xarray as xr

import tailmodels as tm
from tailmodels.io import _refusals
from tests.io.invented import DATES, FILES, FLOW, STAGE, rdb, rows

pytestmark = pytest.mark.filterwarnings("error::tailmodels.DataWarning")


def zipped(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def test_a_zip_file_gives_its_one_file_of_data(read):
    members = {"a/": "", "a/q.txt.gz": gzip.compress(rdb().encode()), "README.txt": "Hello"}
    assert read(zipped(members | {"__MACOSX/a/._q.txt": "\0"})).tolist() == FLOW
    assert read(zipped({"q.xlsx": (FILES / "date_and_time_cells.xlsx").read_bytes()})).count() == 40


def test_one_of_several_members_is_chosen_by_name(read):
    content = zipped({"a/q.csv": rows("{d},{v}"), "a/w.csv": rows("{d},{v}", STAGE)})
    with pytest.raises(tm.DataError, match=r"'a/q.csv', 'a/w.csv'.*--sheet"):
        read(content)
    assert read(content, sheet="w.csv").tolist() == STAGE


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({}), "empty"),
        (zipped({"a": rdb()})[:-30], "damaged"),
        (zipped({"a": rdb()}, zipfile.ZIP_BZIP2), "unusual compression"),
        (zipped({"a": zipped({"b": zipped({"c": zipped({"d": rdb()})})})}), "nests"),
        (zipped({"a": "1" * 2**21}), "too large"),
        (zipped({"[Content_Types].xml": "1" * 2**21}), "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unsound_zip_file_is_refused(read, monkeypatch, content, cause):
    monkeypatch.setattr(_refusals, "MAX_BYTES", 2**20)
    with pytest.raises(tm.DataError, match=cause):
        read(content)


def workbook(result):
    """Flows as formulas, whose stored results are the XML given."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["date", "flow"])
    for date in DATES:
        book.active.append([date, "=1+2"])
    book.save(content)
    with zipfile.ZipFile(content) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return zipped(
        members | {sheet: re.sub(rb"</f><v ?(/>|></v>)", b"</f>" + result, members[sheet])}
    )


def test_formulas_count_only_with_a_stored_result(read):
    assert read(workbook(b"<v>3</v>")).tolist() == [3] * 30
    for uncalculated in (b"", b"<v>0</v>"):
        with pytest.raises(tm.DataError, match="30 cells hold a formula"):
            read(workbook(uncalculated))


def netcdf(tmp_path, variables, **coordinates):
    xr.Dataset(variables, {"time": DATES, **coordinates}).to_netcdf(tmp_path / "a.nc")
    return (tmp_path / "a.nc").read_bytes()


def test_netcdf_stations_keep_their_names_and_units_and_lose_their_fill(read, tmp_path):
    values = np.array([FLOW, [9.969209968386869e36, *STAGE[1:]]])
    flow = (("n", "time"), values, {"units": "m3 s-1"})
    names = ("n", [b"A1", b"B2"], {"cf_role": "timeseries_id"})
    content = netcdf(tmp_path, {"q": flow, "w": (("time", "n"), values.T), "name": names})
    series = read(gzip.compress(content), site="B2")
    np.testing.assert_array_equal(series, [np.nan, *STAGE[1:]])
    assert (series.name, series.attrs["unit"], list(series.index)) == ("q", "m3/s", list(DATES))
    assert read(content, tm.read_table)["A1"].tolist() == FLOW


def test_netcdf_that_is_no_station_series_is_refused_with_the_cause(read, tmp_path):
    grid = netcdf(tmp_path, {"q": (("time", "y", "x"), np.ones((30, 2, 2)))})
    ragged = netcdf(
        tmp_path, {"q": ("time", FLOW), "n": ("s", [9, 21], {"sample_dimension": "time"})}
    )
    noleap = xr.date_range("2003", periods=30, calendar="noleap", use_cftime=True)
    model = netcdf(tmp_path, {"q": ("time", FLOW)}, time=noleap)
    causes = {"grid": grid, "each station": ragged, "calendar": model, "netCDF": grid[:500]}
    for cause, content in causes.items():
        with pytest.raises(tm.DataError, match=cause):
            read(content)
