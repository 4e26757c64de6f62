"""The first thing that a new user sees."""

import tailmodels as tm
from tailmodels.core._summary import show


def test_the_demo_is_one_screen_that_names_its_report_and_what_comes_next(run, folder):
    status, out, err = run("demo")
    flow = tm.datasets.load_flow(gauge="06766000")
    assert (status, err) == (0, "")
    assert len(out.splitlines()) <= 45
    assert out.count("Warning:") <= 1
    assert f"Design for {show(tm.FrequencyAnalysis().fit(flow).design_level(100))} ft3/s" in out
    for words in ("classical", "The verdict is", "reservoir", "U.S. Geological Survey", "--help"):
        assert words in out
    assert "the report tailmodels-demo.html" in out
    page = (folder / "tailmodels-demo.html").read_text("utf-8")
    assert (page.count("<img"), page.count("The verdict is inconclusive")) == (6, 1)
