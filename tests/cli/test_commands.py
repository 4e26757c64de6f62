import json
import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import tailmodels as tm
from tests.sources import GAUGES, needs_data


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    "line",
    [
        "floods flow.csv --resamples 19",
        "pair pair.csv --resamples 19",
        "markov flow.csv --period 50 --shape-prior 0.1 0.2",
        "layer pair.csv",
        "layer pair.csv --tail lower",
        "network rain.csv --sites sites.csv",
    ],
)
def test_each_command_gives_json_and_a_report_that_says_how_to_repeat_it(run, line, tmp_path):
    status, out, err = run(f"{line} --seed 3 --json --report {tmp_path}/r.html")
    assert (status, err) == (0, "")
    result, page = strict(out), (tmp_path / "r.html").read_text(encoding="utf-8")
    assert strict(run(result["command"].removeprefix("tailmodels") + " --json")[1]) == result
    parts = [
        'class="conclusion"',
        "<img",
        ">Caveats<",
        "Data and further tables",
        "--seed=3",
        tm.__version__ + ", with",
    ]
    assert sorted(parts, key=page.index) == parts
    assert "<table" in page
    assert "<script" not in page
    assert "://" not in page


def test_the_command_line_gives_the_librarys_numbers(run):
    rows = strict(run("markov flow.csv --period 50 --json")[1])["results"][0]["tables"][
        "Return levels, with 95% intervals"
    ]
    assert rows[0]["return_level"] == pytest.approx(
        tm.MarkovExceedanceModel().fit(tm.datasets.simulated_flow(15)).return_level(50)
    )


def test_floods_reports_all_three_pairs(run):
    out = run("floods flow.csv --resamples 19 --details")[1]
    assert all(
        f"Tail dependence of {pair}" in out
        for pair in ("peak and volume", "peak and duration", "volume and duration")
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("floods absent.csv", "does not exist"),
        ("floods short.csv", "too short"),
        ("floods level.csv", "no flow record"),
        ("floods pair.csv", "no column of dates"),
        ("floods flow.csv --year-start 13", "--year-start"),
        ("pair rain.csv", "--columns"),
        ("markov flow.csv --period 1", "more than 1 year"),
        ("markov flow.csv --step sometimes", "sometimes"),
        ("markov flow.csv --report flow.csv", "overwrite"),
        ("markov flow.csv --report absent/r.html", "does not exist"),
        ("layer pair.csv --columns a,b", "no column 'a'"),
        ("network rain.csv", "--sites"),
        ("flood", "No such command"),
    ],
)
def test_a_mistake_gives_one_line_and_status_2(run, line, cause):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_a_failed_run_leaves_an_existing_report_untouched(run, tmp_path):
    (tmp_path / "r.html").write_text("earlier")
    assert run(f"floods short.csv --report {tmp_path}/r.html")[0] == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_version_and_help(run):
    assert (
        subprocess.check_output(
            [sys.executable, "-m", "tailmodels", "--version"], text=True
        ).split()[1]
        == tm.__version__
    )
    assert "--year-start" in run("floods --help")[1]


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed.")
def test_a_report_loads_in_a_browser_with_names_as_text(run, tmp_path):
    run(f"pair pair.csv --resamples 19 --report {tmp_path}/r.html")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += (
        f" --disable-component-update --disable-sync --dump-dom --user-data-dir={tmp_path}/profile"
    )
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *flags.split(), (tmp_path / "r.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "<title>Tail dependence of &lt;script&gt;" in dom
    assert "<script" not in re.sub('alt="[^"]*"', "", dom)
    assert dom.count("<img") == 2


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize("path", GAUGES, ids=lambda path: path.stem)
def test_floods_runs_on_every_gauge(run, path):
    status, out, _ = run(f"floods {path} --details")
    assert (status, "Kendall's tau" in out) == (0, True)


def test_the_help_needs_no_numerical_library():
    code = (
        "import sys; from tailmodels.cli import main; main(['--help']); print(sorted(sys.modules))"
    )
    shown = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "frequency" in shown
    assert "'numpy'" not in shown


@pytest.mark.parametrize("line", ["layer pair.csv", "network rain.csv --sites sites.csv"])
def test_the_default_output_is_one_screen_with_the_same_warnings_as_the_details(run, line):
    brief, whole = (" ".join(run(line + more)[1].split()) for more in ("", " --details"))
    result = strict(run(f"{line} --json")[1])["results"][0]
    assert run(line)[1].count("\n") <= 40
    for text, detail in zip(result["caveats"], result["caveat_details"], strict=True):
        assert (text in brief, text in whole) == (detail["severity"] == "warning", True)


def test_a_warning_of_the_reader_reaches_the_output(run, folder, tmp_path):
    rain = pd.read_csv(folder / "rain.csv")
    rain.iloc[10:40, 1] = -77.0
    rain.to_csv(tmp_path / "coded.csv", index=False)
    with pytest.warns(tm.DataWarning, match="-77") as caught:
        tm.read_table(tmp_path / "coded.csv")
    shown = " ".join(run(f"network {tmp_path}/coded.csv --sites sites.csv")[1].split())
    assert all(f"Warning: {warning.message}" in shown for warning in caught)
