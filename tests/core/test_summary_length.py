"""A default summary is the answer and its caveats, in at most 80 lines, and loses nothing."""

import inspect

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailmodels as tm

SUMMARISED = [name for name in tm.__all__ if hasattr(getattr(tm, name), "summary")]


def test_every_summary_takes_details_and_each_with_levels_takes_periods():
    assert len(SUMMARISED) > 50
    for name in SUMMARISED:
        kind = getattr(tm, name)
        arguments = inspect.signature(kind.summary).parameters
        assert arguments["details"].default is False, name
        assert "periods" in arguments or not hasattr(kind, "design_level"), name


def made(rows=3, tables=2, facts=2, warnings=1, notes=1, details=False):
    names = [f"site {i}" for i in range(rows)]
    table = pd.DataFrame(np.eye(rows), names, names)
    return tm.Summary(
        "Title",
        conclusion="The answer is 42.",
        facts={f"fact {i}": ", ".join(names) for i in range(facts)},
        tables={f"table {i}": table for i in range(tables)},
        caveats=[tm.Caveat(f"Note {i}. " * 20) for i in range(notes)]
        + [tm.Caveat(f"Short {i}. " * 20, "small_sample", "warning") for i in range(warnings)]
        + [tm.Caveat("A trend.", "trend", "warning")],
        main_tables=tuple(f"table {i}" for i in range(tables - 1)),
        details=details,
    )


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(1, 70), st.integers(1, 4), *[st.integers(0, 50)] * 3)
def test_any_summary_fits_and_keeps_its_answer_and_each_kind_of_warning(r, t, f, w, n):
    text = str(made(r, t, f, w, n))
    assert len(text.splitlines()) <= 80
    assert all(part in text for part in ("The answer is 42.", "table 0", "Warning: A trend."))
    assert text.count("Warning:") == w + 1 or f"all {w + 1} warnings" in text


def test_what_is_left_out_is_named_and_stays_in_the_data():
    short, whole = made(rows=90), made(rows=90, details=True)
    for shown in (str(short), short.to_html()):
        assert "of 90 rows and 12 of 90 columns)" in shown
        assert "summary(details=True) shows" in shown
    assert str(short).endswith('"table 0", "table 1".')
    assert "details=True" not in str(whole) + str(made(tables=1))
    assert short.to_frame("table 1").shape == (90, 90)
    assert short.to_dict() == whole.to_dict()
    keys = {"title", "conclusion", "facts", "tables", "caveats", "caveat_details"}
    assert set(short.to_dict()) == keys


@pytest.mark.filterwarnings("ignore")
def test_a_model_of_many_sites_fits():
    maxima = pd.DataFrame(np.random.default_rng(0).gumbel(100, 30, (60, 45)))
    model = tm.SitewiseModel("gumbel").fit(maxima)
    assert len(str(model.summary([10, 100])).splitlines()) <= 80
    assert len(str(model.summary([10, 100], details=True)).splitlines()) > 90
