"""Invented files in the layouts of real agencies, each with its right result."""

import json
import warnings

import pandas as pd
import pytest

import tailmodels as tm
from tests.io.invented import FILES

CASES = {
    name: case
    for name, case in json.loads((FILES / "expected.json").read_text()).items()
    if case.get("function", "").startswith("read_")
}
#: Their rivers are regulated, or their gauge was lost in a flood.
WITH_WARNINGS = {
    "usgs_peaks_codes.txt",
    "usgs_api_peaks.csv",
    "usgs_api_peaks_as_rdb.txt",
    "usgs_api_dry_days.csv",
}


def outcome(name):
    """The result or the error, and the warnings."""
    case = CASES[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", tm.DataWarning)
        try:
            result = getattr(tm, case["function"])(FILES / name, **case.get("arguments", {}))
        except tm.DataError as error:
            result = error
    return result, [str(w.message) for w in caught if w.category is tm.DataWarning]


@pytest.mark.parametrize("name", [name for name in CASES if "warns_or_refuses" in CASES[name]])
def test_a_doubtful_file_names_its_cause(name):
    result, said = outcome(name)
    said += [str(result)] if isinstance(result, tm.DataError) else []
    assert any(CASES[name]["warns_or_refuses"] in text for text in said)


@pytest.mark.parametrize("name", [name for name in CASES if "warns_or_refuses" not in CASES[name]])
def test_a_sound_file_gives_its_values(name):
    case, (result, said) = CASES[name], outcome(name)
    if case.get("may_refuse") and isinstance(result, tm.DataError):
        assert "layout of this file is unknown" in str(result)
        assert "pd.Series(" in str(result)
        return
    assert not isinstance(result, tm.DataError), result
    assert bool(said) == (name in WITH_WARNINGS)
    values = result[case["column"]] if "column" in case else result
    measures = {
        "rows": lambda: len(values),
        "n_valid": lambda: values.count(),
        "first": lambda: str(pd.Timestamp(values.index[0])),
        "max": lambda: values.max(),
        "unit": lambda: values.attrs.get("unit"),
    }
    assert case.get("unit_holds", "") in str(values.attrs.get("unit"))
    expected = {key: case[key] for key in measures if key in case}
    assert {key: measures[key]() for key in expected} == expected
