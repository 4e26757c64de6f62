"""No command overwrites a file that is not a report."""

import pytest

from tailmodels.reports._file import is_report


@pytest.mark.parametrize("content", ["date,flow\n", "<!doctype html>\n<h2>My own page</h2>"])
def test_another_file_is_left_alone(run, tmp_path, content):
    (tmp_path / "kept").write_text(content)
    status, _, error = run(f"floods flow.csv --report {tmp_path}/kept")
    assert (status, (tmp_path / "kept").read_text()) == (2, content)
    assert "not a report" in error


def test_a_report_is_replaced_only_by_a_successful_run(run, tmp_path):
    path = tmp_path / "r.html"
    earlier = "<!doctype html>\n<h2>Settings to repeat this analysis</h2>"
    path.write_text(earlier)
    status, _, error = run(f"floods short.csv --report {path}")
    assert (status, path.read_text(), "not a report" in error) == (2, earlier, False)
    assert run(f"frequency flow.csv --report {path}")[0] == 0
    assert "Further figures" in path.read_text()
    assert is_report(path)
