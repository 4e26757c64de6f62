import json

import pandas as pd
import pytest

import tailmodels as tm
from tests.sources import DATA, needs_data


def write_series(folder, n, step):
    rows = tm.GumbelCopula(2).sample(n, 0) * 10
    dates = pd.date_range("2000", periods=n, freq=step, name="date")
    frame = pd.DataFrame(rows, dates, ["rain", "sea"])
    frame.to_csv(folder / "dated.csv")
    return frame


def test_dated_series_are_analysed_as_compound_events_at_their_rate(run, folder):
    events = tm.compound_events(write_series(folder, 1000, "D"), 0.95)
    status, out, _ = run("pair dated.csv --quantile 0.95 --resamples 19 --json")
    analysis, verdict = json.loads(out)["results"]
    assert (status, analysis["facts"]["Observations used"]) == (0, len(events))
    assert analysis["facts"]["Events a year"] == pytest.approx(len(events) / 1000 * 365.25, 0.01)
    assert verdict["facts"]["Verdict"] == "dependent"
    assert "--quantile" in run("pair dated.csv")[2]


@pytest.mark.parametrize(("step", "flag", "rate"), [("MS", "", "12"), ("D", "--all-rows", "365.")])
def test_monthly_rows_and_those_asked_for_are_analysed_as_they_are(run, folder, step, flag, rate):
    write_series(folder, 60, step)
    out = run(f"pair dated.csv --resamples 19 {flag}")[1]
    assert f"Events a year  {rate}" in out
    assert out.count("\n") <= 40


@needs_data
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_miami_gives_the_figures_of_the_manual(run):
    path, names = DATA / "coast" / "miami.csv", ["rain (in)", "sea level (ft)"]
    out = run(f"pair {path} --columns '{','.join(names)}' --resamples 19 --json")[1]
    analysis, verdict = json.loads(out)["results"]
    (years,) = [rows[0] for rows in analysis["tables"].values() if "years" in rows[0]]
    assert list(years.values()) == pytest.approx([10, 7.7, 4.0, 90, 36, 590], rel=0.03)
    assert not any(
        "copula" in title.lower() or "Joint return" in title for title in analysis["tables"]
    )
    assert analysis["facts"]["Observations used"] == 272
    assert analysis["facts"]["Events a year"] == pytest.approx(8.2, abs=0.05)
    assert verdict["facts"]["Verdict"] == "independent"

    events = tm.compound_events(tm.read_table(path)[names])
    fit = tm.BivariateAnalysis(n_resamples=19, random_state=0).fit(events)
    u = 1 - 1 / fit.events_per_year_
    above = events > events.quantile(u)
    assert (*above.sum(), above.all(axis=1).sum()) == (34, 34, 4)
    assert fit.joint_exceedance(u)["low"] < 4 / 34 < fit.joint_exceedance(u)["high"]


def test_a_setting_of_events_is_refused_where_none_are_picked(run, folder):
    write_series(folder, 60, "YS")
    status, _, error = run("pair dated.csv --window 3D")
    assert status != 0
    assert "--window picks events" in error


def test_a_shape_prior_sets_the_shapes(run, folder):
    write_series(folder, 60, "YS")
    out = run("pair dated.csv --resamples 19 --shape-prior 0.2 0.001 --json")[1]
    rows = json.loads(out)["results"][0]["tables"]["Fitted model"]
    shapes = [row["estimate"] for row in rows if row["parameter"] == "shape"]
    assert shapes == pytest.approx([0.2, 0.2], abs=1e-3)
