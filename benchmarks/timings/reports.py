"""Reports of fitted models."""

import tempfile
from functools import partial
from pathlib import Path

from timing import Task

import tailmodels as tm


def _write(*models):
    with tempfile.TemporaryDirectory() as folder:
        tm.write_report(Path(folder, "report.html"), *models, periods=[100, 1000])


def reports():
    """At the usual size, and at ten times that."""
    for years in (50, 500):
        model = tm.FrequencyAnalysis().fit(tm.datasets.simulated_flow(years))
        yield Task(f"Report of a FrequencyAnalysis, {years} years", partial(_write, model), {}, 1)
