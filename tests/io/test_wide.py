"""Tables with a column for each hour, day or month."""

import calendar

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm

DAYS = pd.date_range("1991", "1992-12-31")
FLOW = pd.Series(np.random.default_rng(0).lognormal(2, 0.6, len(DAYS)).round(2), DAYS)
YEAR, MONTH, DAY = DAYS.year.rename("Year"), DAYS.month.rename("Month"), DAYS.day.rename("Day")
BY_DAY = FLOW.groupby([YEAR, MONTH, DAY]).first().unstack()
NUMBERED = FLOW.groupby([YEAR, DAY, MONTH]).first().unstack()
BY_MONTH = NUMBERED.rename(columns=lambda month: calendar.month_abbr[month])
MONTHLY = BY_MONTH.xs(1, level="Day")
GERMAN = ["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]
TEXTS = {
    "prefixed days": BY_DAY.add_prefix("Day ").to_csv(sep=";", decimal=","),
    "codes for no day": "Daily flow\n\n" + BY_DAY.to_csv(na_rep="-99.9"),
    "a site": pd.concat({"A1": BY_DAY}, names=["Station"]).to_csv(),
    "totals": BY_DAY.assign(Total=BY_DAY.sum(axis=1)).to_csv(),
    "dated rows": BY_DAY.set_axis([f"01/{m:02}/{y}" for y, m in BY_DAY.index]).to_csv(),
    "numbered months": NUMBERED.to_csv(),
    "German": BY_MONTH.set_axis(GERMAN, axis=1).rename_axis(["Jahr", "Tag"]).to_csv(),
    "blanks among spaces": BY_MONTH.reset_index().to_string(index=False, na_rep=""),
    "each year written once": BY_MONTH.to_csv()
    .replace("\n1991,", "\n,")
    .replace("\n,", "\n1991,", 1),
}


@pytest.mark.parametrize("name", TEXTS)
def test_a_wide_table_is_one_series(read, name):
    assert read(TEXTS[name]).to_dict() == FLOW.to_dict()


@pytest.mark.parametrize(("label", "first"), [("{}", 0), ("H{:02}", 1), ("{:02}:00", 0)])
def test_hours_across(read, label, first):
    names = [label.format(first + hour) for hour in range(24)]
    table = pd.DataFrame(FLOW.to_numpy()[:480].reshape(20, 24), DAYS[:20].rename("Date"), names)
    series = read(table.to_csv())
    assert series.tolist() == FLOW.tolist()[:480]
    assert series.index[0] == pd.Timestamp(1991, 1, 1, first)


@pytest.mark.parametrize(
    ("table", "cell", "named"),
    [
        (BY_DAY, ((1991, 2), 30), "Line 3, column '30'"),
        (BY_MONTH, ((1991, 30), "Feb"), "Line 31, column 'Feb'"),
    ],
)
def test_a_value_for_30_february_is_refused_by_its_cell(read, table, cell, named):
    table = table.copy()
    table.loc[cell] = 4.2
    with pytest.raises(tm.DataError, match=f"{named}, holds '4.2' for 30 February 1991"):
        read(table.to_csv())


def test_a_gap_among_spaces_moves_no_value_to_another_day(read):
    with pytest.raises(tm.DataError, match="line 2 lacks values"):
        read(BY_DAY.mask(FLOW.iloc[3] == BY_DAY).to_csv(sep=" "))


def test_a_flag_takes_out_its_own_cell_alone(read):
    flags = (FLOW.max() == BY_DAY).map(lambda wrong: "X" * wrong)
    pairs = {f"{k}{day}": t[day] for day in BY_DAY for k, t in (("Q", BY_DAY), ("Q_SYM", flags))}
    series = read("X = wrong\n" + pd.concat(pairs, axis=1).to_csv())
    assert series.dropna().to_dict() == FLOW.drop(FLOW.idxmax()).to_dict()


def test_months_from_october_need_a_water_year(read):
    table = MONTHLY[[*MONTHLY.columns[9:], *MONTHLY.columns[:9]]]
    series = read(table.rename_axis("Water year").to_csv())
    assert (series["1990-10-01"], series["1991-01-01"]) == (FLOW["1991-10-01"], FLOW["1991-01-01"])
    with pytest.raises(tm.DataError, match="start with October"):
        read(table.to_csv())


def test_a_wide_table_s_own_columns_can_still_be_read(read):
    assert read(MONTHLY.to_csv(), column="Mar").tolist() == MONTHLY["Mar"].tolist()
    assert list(read(MONTHLY.to_csv(), tm.read_table)) == ["Year", *MONTHLY]


@pytest.mark.parametrize("between", [",", ",,"])
def test_years_in_two_pairs_of_columns_are_one_record(tmp_path, between):
    rows = [f"Year,Peak{between}Year,Peak", f"1950,5{between}1953,9", f"1951,7{between}1954,2"]
    (path := tmp_path / "printed.csv").write_text("\n".join([*rows, f"1952,6{between},"]))
    series = tm.read_series(path)
    assert list(series.index.year) == [1950, 1951, 1952, 1953, 1954]
    assert list(series) == [5, 7, 6, 9, 2]


def test_sites_side_by_side_keep_their_own_years(tmp_path):
    path = tmp_path / "two.csv"
    path.write_text("Year,Ure,Year,Ouse\n1950,5,1951,9\n1951,7,1952,2\n1952,6,1953,4\n")
    assert list(tm.read_series(path, "Ouse").dropna().index.year) == [1951, 1952, 1953]
    assert tm.read_table(path).set_index("Year").loc[1951].to_dict() == {"Ure": 7, "Ouse": 9}
