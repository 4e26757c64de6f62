import json
import subprocess
import sys
import warnings

import pytest

import tailmodels as tm


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("line", ["floods flow.csv --resamples 19"])
def test_the_default_output_is_one_screen_of_the_whole_results(run, line):
    out, results = run(line)[1], json.loads(run(f"{line} --json")[1])["results"]
    assert out.count("\n") <= 50
    assert all(result["conclusion"] in words(out) for result in results[:2])
    for result in results:
        for text, details in zip(result["caveats"], result["caveat_details"], strict=True):
            if details["severity"] == "warning" and "design" not in text:
                assert words(text).replace("- ", "-") in words(out).replace("- ", "-")


def test_negative_flows_give_the_warning_that_python_gives(run, folder):
    flow = tm.datasets.simulated_flow(15)
    flow.iloc[100:130] = -1.5
    flow.to_csv(folder / "negative.csv")
    with warnings.catch_warnings(record=True, action="always") as heard:
        tm.annual_floods(tm.read_series(folder / "negative.csv"))
    said = [str(item.message) for item in heard if "negative" in str(item.message)]
    out = words(run("floods negative.csv --resamples 19")[1])
    assert said
    assert all(text in out for text in said)


@pytest.mark.slow
def test_floods_imports_no_library_that_it_does_not_need(folder):
    code = (
        "import sys; from tailmodels.cli import main; main(['floods', 'flow.csv']);"
        "sys.exit(bool({'matplotlib', 'statsmodels'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=folder, check=False).returncode == 0
