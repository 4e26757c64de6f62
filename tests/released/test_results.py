"""A new fit gives the released results. ``table.py`` says how to record a correction."""

import pytest

from tests.released.table import ENTRIES, read
from tests.sources import needs_data
from tests.stored.results import agrees, differences

TABLE = read()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[needs_data] if "/real/" in name else []) for name in TABLE]
)
def test_a_fit_gives_the_released_results(name):
    if "grid" in name:
        pytest.importorskip("xarray")
    assert list(differences(ENTRIES[name](), TABLE[name]).values()) == []


@pytest.mark.parametrize(
    ("found", "result", "same"),
    [
        ([100.00001], {"value": [100.0], "tolerance": 1e-6}, True),
        ([100.001], {"value": [100.0], "tolerance": 1e-6}, False),
        ([101.0], {"value": [100.0], "tolerance": 1e-6, "error": [0.5]}, True),
        ([104.0], {"value": [100.0], "tolerance": 1e-6, "error": [0.5]}, False),
        ([float("nan")], {"value": [100.0], "tolerance": 1e-6}, False),
        ([100.0], {"value": [float("inf")], "tolerance": 1e-6}, False),
        (["ties note"], {"value": ["ties warning"]}, False),
        (["ties note"], {"value": []}, False),
    ],
)
def test_a_change_is_told_from_noise(found, result, same):
    assert agrees(found, result) is same
