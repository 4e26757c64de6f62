"""The examples of the README and the manual run, and the notebooks hold no outputs."""

import json
import re
import sys
import types

import pytest

import tailmodels as tm
from tests.sources import ROOT

EXAMPLE = re.compile(r"```python\n(.*?)```", re.S)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def write_simulated_usgs_file(path):
    flow = tm.datasets.simulated_flow(30)
    rows = (f"USGS\t04213000\t{date:%Y-%m-%d}\t{value:.2f}\n" for date, value in flow.items())
    path.write_text(
        "agency_cd\tsite_no\tdatetime\t1_00060_00003\n5s\t15s\t20d\t14n\n" + "".join(rows)
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_examples_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    code = "\n".join(EXAMPLE.findall(page.read_text("utf-8")))
    if page.name == "README.md":
        write_simulated_usgs_file(tmp_path / "04213000.txt")
    module = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", module)
    monkeypatch.chdir(tmp_path)
    exec(compile(code, page.name, "exec"), vars(module))
    assert module.tm is tm


def test_the_notebooks_are_committed_without_outputs():
    notebooks = [
        json.loads(path.read_text("utf-8")) for path in (ROOT / "examples").glob("*.ipynb")
    ]
    assert [any(cell.get("outputs") for cell in book["cells"]) for book in notebooks] == [
        False
    ] * len(notebooks)


def test_evds_argument_of_the_pickands_function_is_our_complement():
    # abvevd(0.25, dep = 0.3, asy = c(0.9, 0.3), model = "alog") in evd 2.3.
    copula = tm.AsymmetricLogisticCopula(1 / 0.3, 0.9, 0.3)
    assert copula.pickands(1 - 0.25) == pytest.approx(0.8270075)
    assert "`pickands(1 - t)`" in (ROOT / "docs" / "from_r.md").read_text("utf-8")
