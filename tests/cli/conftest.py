import shlex

import pandas as pd
import pytest

import tailmodels as tm
from tailmodels.cli import main

NAMES = ["<script>document.title='run'</script>", "cost in $ and \\frac $"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    flow, (rain, sites) = tm.datasets.simulated_flow(15), tm.datasets.simulated_rain(8, 500)
    flow.to_csv(folder / "flow.csv")
    flow.iloc[:1000].to_csv(folder / "short.csv")
    flow.rename("Water level").to_csv(folder / "level.csv")
    rain.to_csv(folder / "rain.csv")
    sites.to_csv(folder / "sites.csv")
    pd.DataFrame(1 / (1 - tm.GumbelCopula(2).sample(60, 0)) ** 0.2, columns=NAMES).to_csv(
        folder / "pair.csv"
    )
    return folder


@pytest.fixture
def run(folder, capsys, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())
