"""Long tables, declarations, codes and dates in files of no named layout."""

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tests.io.invented import DATES, FLOW, STAGE, rows

pytestmark = pytest.mark.filterwarnings("error::tailmodels.DataWarning")

HOURS = pd.date_range("2015-01-12", periods=30, freq="h")


@pytest.mark.parametrize("key", ["parameter", "Variable Name", "statistic_cd", "sensor"])
def test_a_long_table_gives_a_column_a_variable(read, key):
    text = f"date,{key},value,unit\n" + rows("{d},Q,{v},m³/s") + rows("{d},W,{v},m", STAGE)
    table = read(text, tm.read_table)
    assert table.to_dict("list") == {"Q": FLOW, "W": STAGE}
    assert table.attrs["units"] == {"Q": "m3/s", "W": "m"}
    assert read(text, column="w").tolist() == STAGE
    with pytest.raises(tm.DataError, match="'Q', 'W'"):
        read(text, duplicates="mean")


@pytest.mark.parametrize(
    "header", ["river,date,q\n", "Station Name,date,q\n", "code_station,date,q\n", ""]
)
def test_rivers_stay_apart_though_their_dates_do_not_overlap(read, header):
    text = header + rows("Tarn,{d},{v}", FLOW[:15]) + rows("Beck,{d},{v}", FLOW[15:], DATES[15:])
    with pytest.raises(tm.DataError, match="Tarn, Beck"):
        read(text)
    assert read(text, site="beck").tolist() == FLOW[15:]


def test_a_table_of_events_at_several_places_keeps_its_rows(read):
    text = "date,basin,peak\n" + rows("{d},Tarn,{v}", FLOW[:15])
    table = read(text + rows("{d},Beck,{v}", FLOW[15:], DATES[15:]), tm.read_table)
    assert table.to_dict("list") == {"basin": ["Tarn"] * 15 + ["Beck"] * 15, "peak": FLOW}


def test_years_are_never_the_values(read):
    with pytest.raises(tm.DataError, match="no column of numbers"):
        read("year,peak\n1990,\n1991,\n1992,\n")


def test_values_in_two_units_stay_apart(read):
    text = (
        "date,q,unit\n"
        + rows("{d},{v},cfs", FLOW[:15])
        + rows("{d},{v},cms", FLOW[15:], DATES[15:])
    )
    assert read(text, tm.read_table).attrs["units"] == {"cfs": "ft3/s", "cms": "m3/s"}


def test_a_label_of_unknown_meaning_is_named_and_merging_is_not_advised(read):
    first = "tag,date,q\n" + rows("A,{d},{v}", FLOW[:15])
    with pytest.raises(tm.DataError, match="column 'tag' tells apart") as error:
        read(first + rows("B,{d},{v}", STAGE))
    assert "duplicates" not in str(error.value)
    with pytest.warns(tm.DataWarning, match="column 'tag'"):
        read(first + rows("B,{d},{v}", STAGE), duplicates="max")
    with pytest.warns(tm.DataWarning, match="column 'tag' were joined"):
        read(first + rows("B,{d},{v}", STAGE, DATES[15:]))


def test_whole_numbers_under_a_rivers_name_are_values(read):
    flows = [9000, 12000] * 15
    text = "date,river,rain\n" + rows("{d},{v},0.5", np.add(flows, np.arange(30) // 3))
    assert list(read(text, tm.read_table)) == ["river", "rain"]
    assert read(rows("{d},{v},0.5", [12000] * 30), tm.read_table).shape == (30, 2)


@pytest.mark.parametrize(
    "above",
    ["# missing_value: -1\n# units: cfs", "Unit,ft^3/s\n-1 = no data", "NoData=-1;Einheit: cfs"],
)
def test_the_text_above_a_table_is_believed(read, above):
    flow = read(f"{above}\ndate,q\n" + rows("{d},{v}", [-1, *FLOW[1:]]))
    assert (flow.count(), flow.attrs["unit"]) == (29, "ft3/s")


def test_a_count_of_missing_values_is_no_code(read):
    assert read("# Missing values: 12\ndate,q\n" + rows("{d},{v}", [12, 3, 4])).count() == 3


@pytest.mark.parametrize(
    ("code", "others"),
    [
        (-1, FLOW),
        (-1, [0] * 20 + list(range(1, 11))),
        (500, FLOW),
        (99, FLOW),
        (0, [200 + stage for stage in STAGE]),
        (9999, [500 * flow for flow in FLOW]),
    ],
)
def test_a_value_that_repeats_apart_from_the_rest_is_warned_of(read, code, others):
    text = "date,q\n" + rows("{d},{v}", [*others[:12], *[code] * 6, *others[18:]])
    with pytest.warns(tm.DataWarning, match=rf"missing=\[{code}\]"):
        assert read(text).count() == 30
    assert read(text, missing=[code]).count() == 24


def test_rounded_records_with_true_extremes_give_no_warning(read):
    rng, dates = np.random.default_rng(1), pd.date_range("2000", periods=400)
    for _ in range(10):
        rain = (rng.random(400) < 0.3) * rng.pareto(5, 400) * 30
        for values in (
            rng.normal(8, 4, 400).round(),
            rng.lognormal(3, 1, 400).round(),
            rain.round(),
        ):
            assert read(rows("{d},{v}", values, dates)).tolist() == values.tolist()


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("date,q", "{t:%Y%m%d%H%M},{v}"),
        ("date,q", "{t:%Y%m%dT%H%M%SZ},{v}"),
        ("date,time,q", "{d},{t.hour}00,{v}"),
        ("date,time,q", "{d} 00:00:00,{t:%H:%M},{v}"),
        ("date,stamp,q", "{d},{t},{v}"),
        ("YYYY MM DD hh mm q", "{t:%Y %m %d %H %M} {v}"),
        ("updated,time,q", "2024-01-{t.day},{t},{v}"),
        ("start,year,month,day,hour,q", "2015-01-01,{t:%Y,%m,%d,%H},{v}"),
        ("station,date,q", "12040512,{t:%Y%m%d%H},{v}"),
        ("Zero since,level\n1961-01-01,222.2\nValues:\ndate,q", "{t},{v}"),
    ],
)
def test_the_times_of_the_values_are_found(read, header, template):
    flow = read(header + "\n" + rows(template, dates=HOURS))
    assert (list(flow.index), flow.tolist()) == (list(HOURS), FLOW)


def test_a_remark_among_the_first_rows_drops_no_data(read):
    text = (
        "date,q\n" + rows("{d},{v}", FLOW[:1]) + "sensor,new\n" + rows("{d},{v}", FLOW, DATES[1:])
    )
    with pytest.raises(tm.DataError, match="line 3"):
        read(text)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<?xml version="1.0"?><a>1</a>', "XML"),
        ("<!DOCTYPE html><html>503</html>", "web page"),
        (b"PAR1\x15\x04\x00", "Parquet"),
        ("Day,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n1" + ",1.5" * 12, "none of years"),
    ],
)
def test_an_unknown_layout_is_named_with_the_way_round_it(read, content, cause):
    with pytest.raises(tm.DataError, match=rf"layout of this file is unknown.*{cause}.*pd\.Series"):
        read(content)


def test_tables_side_by_side_keep_their_own_dates(read):
    body = rows("{d},1.5,2010-{t:%m-%d},{v}") + "2003-03-31,1.5,,\n"
    series = read("date,A,date,B\n" + body, column="B")
    assert (series.index[0], series.tolist()) == (pd.Timestamp("2010-03-01"), FLOW)
    with pytest.warns(tm.DataWarning, match="side by side"):
        read("date,A,when,B\n" + body, column="B")


@pytest.mark.parametrize(
    "heading", ["date,stage", "Station: Wye\ndate,flow", "# Station: Wye\ndate,flow"]
)
def test_a_second_table_is_never_joined_to_the_first(read, heading):
    first = "# Station: Ure\ndate,flow\n" + rows("{d},{v}")
    later = rows("2004-{t:%m-%d},{v}")
    with pytest.raises(tm.DataError, match="Another table starts on line 33"):
        read(f"{first}{heading}\n{later}")
    assert read(f"{first}# Station: Ure\ndate,flow\n{later}").count() == 60


@pytest.mark.parametrize("cell", [">900", "*****"])
def test_a_flood_beyond_the_scale_is_not_advised_to_be_missing(read, cell):
    with pytest.raises(tm.DataError, match="holds text") as error:
        read("date,flow\n" + rows("{d},{v}", [*FLOW[:9], cell, *FLOW[10:]]))
    assert "--missing" not in str(error.value)
