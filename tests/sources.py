"""Where the tests find expected values and real data."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
DATA = Path(os.environ.get("TAILMODELS_DATA", ROOT.parent / "shared" / "data"))
GAUGES = sorted((DATA / "flows").glob("0*"))

needs_data = pytest.mark.skipif(
    not GAUGES, reason="The river and rain records are absent; set TAILMODELS_DATA."
)


def reference(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


def sample(name):
    return pd.read_csv(REFERENCE / name)


PAIRS = reference("samples")["pairs"]
SERIES = reference("samples")["series"]
each_pair = pytest.mark.parametrize("case", PAIRS, ids=lambda case: case["sample"])


def one_in(step, cases):
    """Every ``step``-th case for the default suite. The others are marked slow."""
    return [
        pytest.param(case, marks=pytest.mark.slow if i % step else ())
        for i, case in enumerate(cases)
    ]
