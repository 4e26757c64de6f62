"""The layouts that are known by name."""

import random
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import tailmodels as tm
from tests.io.invented import DATES, FILES, FLOW, STAGE, case, rdb, rows

pytestmark = pytest.mark.filterwarnings("error::tailmodels.DataWarning")

LIKE_DATES = st.datetimes(pd.Timestamp("1800").to_pydatetime()).flatmap(
    lambda t: st.sampled_from([8, 10, 12, 14]).map(lambda n: f"{t:%Y%m%d%H%M%S}"[:n])
)
SITES = (
    st.integers(0, 10**15 - 1).map("{:08}".format)
    | LIKE_DATES
    | st.integers(10**7, 2 * 10**7).map(str)
)
API = (
    "time_series_id,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure\n"
)


@settings(max_examples=60, derandomize=True)
@given(SITES)
@example("12040500")
@example("12040512")
@example("20030301")
def test_a_record_reads_the_same_under_any_site_number(read, site):
    for text in (rdb(site=site), rows(site + " {t:%Y %m %d} {v:8.2f} A")):
        flow = read(text)
        assert (flow.tolist(), list(flow.index)) == (FLOW, list(DATES))
        assert (flow.attrs["site"], flow.attrs["unit"]) == (site, "ft3/s")


@pytest.mark.parametrize(
    "text",
    [
        rdb().replace("\t", ";").replace(".", ","),
        rdb().replace("\t", "  "),
        rdb().upper(),
        "# Columns: agency_cd, site_no\n" + "# A long list of sites\n" * 10_000 + rdb(),
        rdb(column="00060_00003"),
        rdb(column="70918_00060"),
        rdb(FLOW[:9]) + rdb(FLOW[9:], dates=DATES[9:]),
        '"agency_cd","site_no","Date","X_00060_00003"\n' + rows('"USGS","1",{t:%m/%d/%Y},{v}'),
        "Date,site_no,agency_cd,1_00060_00003\n" + rows("{d},1,USGS,{v}"),
        API + rows("a,USGS-1,60,3,{d},{v},ft^3/s", FLOW[::-1], DATES[::-1]),
        rows("1022500,{t.year},{t.month},{t.day},{v},A:e"),
    ],
)
def test_usgs_discharge_survives_being_saved_again(read, text):
    flow = read(text)
    assert (flow.name, flow.attrs["unit"]) == ("flow", "ft3/s")
    assert (flow.tolist(), list(flow.index)) == (FLOW, list(DATES))


def test_usgs_statuses_are_zero_flow_or_missing(read):
    cells = ["5", "ZFl", "Dry", "Ice", "7_Eqp", "-999999"]
    np.testing.assert_array_equal(read(rdb(cells)), [5, 0, 0, np.nan, np.nan, np.nan])
    assert read(rdb(cells, column="1_00065_00003"), column="stage").count() == 1


def test_values_lost_to_flood_damage_are_warned_of(read):
    with pytest.warns(tm.DataWarning, match="2 values .* flood damage"):
        read(rdb([5, "Fld", "Fld", 6]))


def test_a_tidal_river_keeps_a_flow_that_looks_like_a_code(read):
    assert read(rdb([-1500, -999, 200, 3000])).tolist() == [-1500, -999, 200, 3000]


def test_another_statistic_than_the_mean_is_read_only_with_a_warning_or_by_name(read):
    maxima = rdb(STAGE, column="2_00060_00001")
    assert read(maxima + rdb()).tolist() == FLOW
    assert read(maxima + rdb(), column="2_00060_00001").tolist() == STAGE
    with pytest.warns(tm.DataWarning, match="daily maximum"):
        read(maxima)
    with pytest.warns(tm.DataWarning, match="left out: 2"):
        assert list(read(rdb(site="1") + maxima.replace("09990001", "2"), tm.read_table)) == ["1"]


def test_sites_in_different_zones_are_put_on_one_clock(read):
    table = read(case("usgs_two_sites_two_zones.txt"), tm.read_table)
    assert table.index[0] == pd.Timestamp("2015-01-12 00:00")
    np.testing.assert_array_equal(table["09990001"], table["09990002"])


def test_the_api_keeps_sensors_and_sites_apart(read):
    text = API + rows("a,USGS-01,00060,00003,{d},{v},ft^3/s")
    text += rows("b,USGS-01,00060,00003,{d},{v},ft^3/s", STAGE)
    with pytest.raises(tm.DataError, match="'a_00060_00003', 'b_00060_00003'"):
        read(text, duplicates="mean")
    assert read(text, column="b", site="01").tolist() == STAGE


def test_a_full_page_of_the_api_is_warned_of(read):
    dates = pd.date_range("1980", periods=10_000)
    with pytest.warns(tm.DataWarning, match="10,000 rows"):
        read(API + rows("a,USGS-01,00060,00003,{d},{v},ft^3/s", range(10_000), dates))


@pytest.mark.parametrize(
    ("header", "flow", "level"),
    [
        (" ID,PARAM,Date,Value,SYM\n", "02X,1,{d},{v},B", "02X,2,{d},{v},"),
        (" ID,PARAM,Date,Value,SYM\n,,,m3/s,\n", "02X,1.0,{d},{v},B", "02X,2.0,{d},{v},"),
        (" ID,Date,Parameter/Paramètre,Value/Valeur\n", "02X,{d},47,{v}", "02X,{d},46,{v}"),
    ],
)
def test_canadian_flows_and_levels_get_a_column_each(read, header, flow, level):
    text = header + rows(level, STAGE) + rows(flow)
    table = read(text, tm.read_table)
    assert table.to_dict("list") == {"level": STAGE, "flow": FLOW}
    assert table.attrs["units"] == {"level": "m", "flow": "m3/s"}
    assert read(text).tolist() == FLOW


def test_a_title_that_uses_an_agencys_word_changes_nothing(read):
    text = "Flow (param, daily), by agency_cd, parameter_code, dataType\ndate;q\n"
    assert read(text + rows("{d};{v}").replace(".", ",")).tolist() == FLOW


def test_grdc_gives_the_original_values_of_a_monthly_file(read):
    text = (
        "# GRDC-No.:   42\n# Unit of measure:  m\ufffd/s\n"
        "YYYY-MM-DD;hh:mm; Original; Calculated; Flag\n"
        "1951-01-00;--:--;  2.030; -999.000;  0\n1951-02-00;--:--; -999.000;  1.500; 99\n"
    )
    flow = read(text)
    np.testing.assert_array_equal(flow, [2.03, np.nan])
    assert (flow.attrs["site"], flow.attrs["unit"]) == ("42", "m3/s")
    assert read(text, column="Calculated")["1951-02-01"] == 1.5


@pytest.mark.parametrize(
    ("text", "site"),
    [
        (case("nrfa_gdf.csv"), "99901"),
        (case("zrxp.zrx"), "9901"),
        ("# GRDC-No.: 99901\n" + case("grdc_Q_Day.Cmd.txt"), "99901"),
        (case("camels_site_like_date.txt"), "19980700"),
    ],
)
def test_joined_files_of_two_sites_stay_apart(read, text, site):
    other = site[:-1] + "7"
    both = text + text.replace(site, other).replace("18.04", "11.11")
    assert read(both, tm.read_table).iloc[0].to_dict() == {site: 18.04, other: 11.11}
    with pytest.raises(tm.DataError, match="several sites"):
        read(both, duplicates="mean")


def zrxp(keywords, values=FLOW, template="{t:%Y%m%d%H%M%S} {v}"):
    return f"#ZRXPVERSION3014|*|SANR1|*|\n#{keywords}|*|\n" + rows(template, values)


def test_zrxp_follows_its_keywords(read):
    flow = zrxp(
        "CNAMEQ|*|CUNITm³/s|*|RINVAL-1|*|TZMEZ|*|LAYOUT(timestamp,status,value,remark)",
        [-1, *FLOW[1:]],
        '{t:%Y%m%d%H%M%S} 200 {v} "a b"',
    )
    text = zrxp("CNAMEW|*|CUNITcm", STAGE) + flow
    np.testing.assert_array_equal(read(text), [np.nan, *FLOW[1:]])
    assert read(text, column="W").attrs["unit"] == "cm"


def test_zrxp_means_and_maxima_stay_apart(read):
    text = zrxp("CNAMEQ|*|RTYPEmean values") + zrxp("CNAMEQ|*|RTYPEmaximum", STAGE)
    assert read(text, tm.read_table).to_dict("list") == {"Q mean values": FLOW, "Q maximum": STAGE}
    with pytest.raises(tm.DataError, match=r"unknown.*member"):
        read(zrxp("LAYOUT(timestamp,forecast,member,value)"))


def test_ndbc_nines_are_missing_only_in_their_own_columns(read):
    text = (
        "YY MM DD hh WD   WSPD BAR\n98 12 31 22  99  8.2  999.0\n98 12 31 23 999 99.0 9999.0\n"
        "#YY  MM DD hh mm WDIR WSPD PRES\n#yr  mo dy hr mn degT m/s hPa\n"
        "1999 01 01 00 00 172 MM 1011.4\n"
    )
    table = read(text, tm.read_table)
    assert list(table.index) == list(pd.date_range("1998-12-31 22:00", periods=3, freq="h"))
    expected = [[99, 8.2, 999], [np.nan] * 3, [172, np.nan, 1011.4]]
    np.testing.assert_array_equal(table[["WDIR", "WSPD", "PRES"]], expected)


def dly(element, cells):
    return "ZZC00999999200102" + element + "".join(cells).ljust(8 * 28) + "-9999   " * 3 + "\n"


def test_ghcn_values_get_their_units(read):
    text = "".join(dly(name, ["  123  7"] * 28) for name in ("TMAX", "PRCP", "SNOW"))
    table = read(text, tm.read_table)
    assert (len(table), table.iloc[0].to_dict()) == (28, {"TMAX": 12.3, "PRCP": 12.3, "SNOW": 123})
    assert read(text).name == "PRCP"
    assert read(rows("ZZC00999999,{t:%Y%m%d},PRCP,{v},,,7,0700", [5, 20])).tolist() == [0.5, 2]
    with pytest.raises(tm.DataError, match=r"Line 3 .* cut short"):
        read(text[:-100])


def test_a_ghcn_value_that_failed_a_check_is_left_out_and_named_if_it_is_the_largest(read):
    assert read(dly("PRCP", ["   10 X7"] + ["   20  7"] * 27)).count() == 27
    with pytest.warns(tm.DataWarning, match="900 on 2001-02-01"):
        assert read(dly("PRCP", [" 9000 O7"] + ["   20  7"] * 27)).max() == 2


@pytest.mark.parametrize("rounds", [4, pytest.param(100, marks=pytest.mark.slow)])
def test_a_mangled_agency_file_gives_a_data_error_or_a_result(read, rounds):
    warnings.simplefilter("ignore", tm.DataWarning)
    rng = random.Random(0)
    junk = [b"", b'"', b"\n", b",", b";", b"\t", b" ", b"9999", b"-", b"\xff", b":", b"#", b"\xb2"]
    for path in sorted(set(FILES.glob("[!.]*")) - set(FILES.glob("*.nc"))) * rounds:
        content = bytearray(path.read_bytes())
        for _ in range(rng.randint(1, 4)):
            at = rng.randint(0, min(len(content), rng.choice([150, 400, 10**5])))
            content[at : at + rng.choice([0, 1, 5, 30, 10**5])] = rng.choice(junk)
        try:
            result = read(
                bytes(content), rng.choice([tm.read_series, tm.read_table, tm.read_peaks])
            )
        except tm.DataError as error:
            result = str(error)
        assert len(result) > 0


@pytest.mark.parametrize(
    ("rank", "flag", "severity"),
    [(-1, ">", "warning"), (0, "<", "warning"), (0, ">", "note"), (15, "<", "note")],
)
def test_a_usgs_value_that_is_only_a_limit_is_named(read, rank, flag, severity):
    value = sorted(FLOW)[rank]
    api = API.replace("\n", ",qualifier\n") + rows("t,USGS-1,00060,00003,{d},{v},ft^3/s,")
    word = "GREATERTHAN" if flag == ">" else "LESSTHAN"
    for text in (
        rdb().replace(f"\t{value}\tA", f"\t{value}\tA:{flag}"),
        api.replace(f",{value},ft^3/s,", f",{value},ft^3/s,{word}"),
    ):
        with warnings.catch_warnings(action="ignore", category=tm.DataWarning):
            flow = read(text)
        (found,) = flow.attrs["caveats"]
        assert (flow.tolist(), found.severity) == (FLOW, severity)
        assert f"{value:g}" in found
