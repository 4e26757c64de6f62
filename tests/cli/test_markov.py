"""The command ``markov``."""

import json

import pytest

import tailmodels as tm

LEVELS = "Return levels, with 95% intervals"


def test_the_default_output_fits_a_screen_and_leads_with_both_numbers(run):
    status, out, _ = run("markov flow.csv")
    assert (status, out.count("\n") < 25) == (0, True)
    opening = " ".join(out.split()[:70])
    assert "best estimate" in opening
    assert "level to design for" in opening


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "options",
    [
        "--neighbours flow.csv level.csv --period 50",
        "--neighbours=flow.csv --period 50 --neighbours level.csv",
    ],
)
def test_neighbours_come_as_a_list_or_one_by_one(run, options):
    tables = json.loads(run(f"markov short.csv {options} --json")[1])["results"][0]["tables"]
    assert [row["neighbour"] for row in tables["Neighbours"]] == ["flow", "level"]
    flow = tm.datasets.simulated_flow(15)
    model = tm.ExtendedRecordModel(tm.MarkovExceedanceModel()).fit(flow.iloc[:1000], flow)
    assert tables[LEVELS][0]["design_level"] == pytest.approx(model.design_level(50))


def test_monthly_means_warn(run, tmp_path):
    tm.datasets.simulated_flow(60).resample("MS").mean().to_csv(tmp_path / "monthly.csv")
    _, out, err = run(f"markov {tmp_path / 'monthly.csv'}")
    assert "If those are means" in " ".join((out + err).split())


def test_an_automatic_threshold_comes_with_its_evidence(run):
    status, out, _ = run("markov flow.csv --quantile auto")
    assert (status, "by threshold" in out, "pvalue" in out) == (0, True, True)


@pytest.mark.parametrize(
    ("options", "order", "family"),
    [("", 2, "Kernel"), ("--copula log", 1, "Gumbel"), ("--copula frank --order 2", 2, "Frank")],
)
@pytest.mark.slow
def test_the_options_choose_the_chain(run, options, order, family):
    facts = json.loads(run(f"markov flow.csv {options} --json")[1])["results"][0]["facts"]
    assert f"order {order}" in facts["Fit"]
    assert facts["Copula"].startswith(family)
