"""One call writes a page of any models, out to the periods asked for, and loses no file."""

import attrs
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

import tailmodels as tm
from tests.stored.specimens import SPECIMENS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NAME = "<b>_out & $\\frac$"
REMARK = tm.Summary("Remark", conclusion="It is full.")


@attrs.define
class Mean(tm.Component):
    def fit(self, X, y=None):
        with self.fitting():
            self.mean_ = float(np.mean(X))
            tm.caveat("Taken as exact.", None)
        return self


@attrs.define
class Drawn(Mean, tm.Plottable):
    def summary(self, periods=None):
        long = pd.DataFrame({"x": range(99)})
        return tm.Summary("Own", conclusion=f"Asked: {periods}", tables={"Many rows": long})

    def _plot_mean(self, ax, periods=None):
        ax.plot(periods, [self.mean_] * len(periods))


def test_a_response_is_reported_with_its_name_and_unit_at_a_thousand_years(tmp_path, monkeypatch):
    joint = tm.JointDistribution(tm.GaussianCopula(0.5), tm.ScipyMargin(stats.norm()))
    total = joint.response(lambda events: events.sum(axis=1), 0, name=NAME, unit="m3/s")
    panels, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (panels.extend(f.axes), save(f, *a)))
    before = pyplot.get_fignums()
    tm.write_report(tmp_path / "r.html", total, REMARK, title="<i>Dam", periods=[2000, 10])
    page = (tmp_path / "r.html").read_text("utf-8")
    level = float(page.split("2000-year level of ")[1].split(" is ")[1].split(" m3/s")[0])
    assert level == pytest.approx(stats.norm(0, 3**0.5).isf(1 / 2000), rel=0.01)
    assert panels[0].lines[0].get_xdata().max() == pytest.approx(2000)
    assert panels[0].get_ylabel() == "<b>_out & \\$\\frac\\$ (m3/s)"
    assert "2000-year" in str(panels[1].get_legend_handles_labels()[1])
    assert "<h1>&lt;i&gt;Dam</h1>" in page
    assert not any(tag in page for tag in ("<b>", "<i>"))
    parts = ["2000-year level", "It is full.", "<img", "<table", ">Caveats<", "Settings to repeat"]
    assert sorted(parts, key=page.index) == parts
    assert pyplot.get_fignums() == before


def test_a_users_models_are_reported_with_what_they_have(tmp_path):
    tm.write_report(tmp_path / "r.html", Mean().fit([1, 2]), Drawn().fit([1, 2]), periods=500)
    page = (tmp_path / "r.html").read_text("utf-8")
    parts = ["Asked: [500.0]", "<img", "Taken as exact.", ">1.5<", "Mean()", "<h4>Many rows"]
    assert sorted(parts, key=page.index) == parts


@pytest.mark.parametrize("content", [b"year,flow\n", b"<!doctype html><h1>Mine", b"\xff\x00"])
def test_another_file_is_never_overwritten_even_through_a_link(tmp_path, content):
    (tmp_path / "kept").write_bytes(content)
    (tmp_path / "link").symlink_to(tmp_path / "kept")
    for name in ("kept", "link"):
        with pytest.raises(FileExistsError, match="not a report"):
            tm.write_report(tmp_path / name, REMARK)
    assert (tmp_path / "kept").read_bytes() == content


@pytest.mark.parametrize(
    ("models", "periods", "error"),
    [
        ([], None, ValueError),
        ([[REMARK]], None, ValueError),
        ([tm.FrequencyAnalysis], None, ValueError),
        ([REMARK], 1, ValueError),
        ([Mean()], None, tm.NotFittedError),
        ([tm.FrequencyAnalysis()], None, tm.NotFittedError),
        ([Drawn().fit([1])], None, TypeError),  # whose plot fails without periods
    ],
)
def test_a_failure_leaves_the_earlier_report_whole(tmp_path, models, periods, error):
    tm.write_report(path := tmp_path / "r.html", REMARK)
    earlier = path.read_bytes()
    with pytest.raises(error):
        tm.write_report(path, *models, periods=periods)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [earlier]
    tm.write_report(str(path), REMARK, title="Second")
    assert b"Second" in path.read_bytes()


@pytest.mark.parametrize(
    "name",
    [
        "GEVMargin",
        "PeaksOverThreshold",
        "ExtendedRecordModel",
        "FrequencyAnalysis",
        "CovariateModel",
        "LikelihoodModel",
        "RegionalSite",
    ],
)
def test_a_frequency_curve_reaches_the_longest_period(name):
    ax = Figure().subplots()
    SPECIMENS[name]().plot("return_level", ax, periods=[10, 5000])
    assert ax.lines[0].get_xdata().max() == pytest.approx(5000, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n in SPECIMENS if n not in ("Caveat", "TailSample")])
def test_everything_that_can_be_stored_has_a_short_summary_and_a_report(tmp_path, name):
    item = SPECIMENS[name]()
    assert len(str(item if name == "Summary" else item.summary()).splitlines()) <= 80
    tm.write_report(tmp_path / "r.html", item, periods=[20, 1000])
    assert "<table" in (tmp_path / "r.html").read_text("utf-8")


def test_further_settings_stand_in_the_page_as_text(tmp_path):
    tm.write_report(path := tmp_path / "r.html", REMARK, settings={"<b>Gauge": "<i>Weir", "No": 7})
    settings = path.read_text().split('id="repeat"')[1]
    assert all(text in settings for text in ("&lt;b&gt;Gauge", "&lt;i&gt;Weir", ">7<"))
