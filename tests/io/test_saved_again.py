"""Every layout gives the same result with another separator, encoding, line end or dates."""

import csv
import io
import re
import warnings

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailmodels as tm
from tests.io.invented import FILES
from tests.io.test_cases import CASES

TEXTS = [
    name
    for name, case in CASES.items()
    if not name.endswith((".nc", ".xlsx", ".zip", ".json")) and "warns_or_refuses" not in case
]
#: Formats whose columns are fixed, or which allow only spaces.
FIXED = ("ghcn.dly", "watstore", "zrxp", "uhslc", "rws_dia")
SEPARATORS = [None, ",", ";", "\t"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
ENDS = ["\n", "\r\n", "\r"]
SPELLINGS = [None, "%Y/%m/%d", "%d.%m.%Y", "%d-%b-%Y"]
ISO_DATE = re.compile(r"(?<![\w-])\d{4}-(?!00)\d\d-(?!00)\d\d(?![\w-])")


def with_separator(text, separator):
    """Each line's cells with another separator, as a spreadsheet saves them."""
    lines = text.split("\n")
    last = [line for line in lines if re.search(r"\d", line)][-2]
    old = next((mark for mark in "\t;," if mark in last), None)
    if old is None:
        return text
    saved = io.StringIO()
    writer = csv.writer(saved, delimiter=separator, lineterminator="\n")
    writer.writerows(next(csv.reader([line], delimiter=old), []) for line in lines)
    return saved.getvalue()


def outcome(read, name, content, **options):
    case = CASES[name]
    options |= {k: v for k, v in case.get("arguments", {}).items() if k != "encoding"}
    with warnings.catch_warnings(action="ignore", category=tm.DataWarning):
        try:
            result = read(content, getattr(tm, case["function"]), **options)
        except tm.DataError:
            return None
    return result.to_csv(), result.attrs.get("unit")


def is_the_same(read, name, separator, encoding, end, spelling):
    content = (FILES / name).read_bytes()
    try:
        text = content.decode(CASES[name].get("arguments", {}).get("encoding", "utf-8-sig"))
    except UnicodeError:
        text = content.decode("cp1252")
    text = saved = text.replace("\r\n", "\n").replace("\ufeff", "")
    if spelling:
        saved = ISO_DATE.sub(lambda date: pd.Timestamp(date[0]).strftime(spelling), saved)
    if separator and not name.startswith(FIXED):
        saved = with_separator(saved, separator)
    try:
        content = saved.replace("\n", end).encode(encoding)
    except UnicodeError:  # Japanese has no bytes in Windows-1252
        content = saved.replace("\n", end).encode()
    options = {"dayfirst": True} if spelling == "%d.%m.%Y" else {}
    return outcome(read, name, content, **options) == outcome(read, name, text, **options)


@settings(max_examples=50)
@given(st.tuples(*map(st.sampled_from, [TEXTS, SEPARATORS, ENCODINGS, ENDS, SPELLINGS])))
def test_a_file_saved_in_another_way_gives_the_same_result(read, way):
    assert is_the_same(read, *way)


@pytest.mark.slow
@pytest.mark.parametrize("name", TEXTS)
def test_each_change_alone_keeps_each_file_s_result(read, name):
    choices = [SEPARATORS, ENCODINGS, ENDS, SPELLINGS]
    ways = [
        [other if i == j else own[0] for j, own in enumerate(choices)]
        for i, options in enumerate(choices)
        for other in options[1:]
    ]
    assert [way for way in ways if not is_the_same(read, name, *way)] == []
