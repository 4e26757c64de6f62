"""Figures 7 and 15 of Ribatet et al. (2009)."""

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tailmodels import studies
from tailmodels.datasets import simulated_flow

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CHAIN = simulated_flow(60)
RECORDS = {"chain": CHAIN, "slow": simulated_flow(30, tm.GumbelCopula(5))}


def test_chi_bar_by_site_is_that_of_the_chains_copula():
    shuffled = pd.Series(np.random.default_rng(0).permutation(CHAIN), CHAIN.index)
    table = studies.chi_bar_by_site({"chain": CHAIN, "shuffled": shuffled})
    u = table.columns.to_numpy()
    expected = 2 * np.log(1 - u) / np.log(1 - 2 * u + u ** np.sqrt(2)) - 1
    assert table.loc["chain"].tolist() == pytest.approx(expected, abs=0.04)
    assert table.loc["shuffled", 0.98] == pytest.approx(
        0, abs=0.2
    )  # 9 joint exceedances are expected
    figure = studies.plot_chi_bar_histograms(table)
    assert [sum(bar.get_height() for bar in ax.patches) for ax in figure.axes] == [2, 2, 2]


def test_the_map_shows_each_sites_error_at_its_place():
    models = {"weak": tm.MarkovExceedanceModel(tm.GumbelCopula(2), random_state=0)}
    errors = studies.hydrograph_errors(RECORDS, models, n_years=100)
    assert errors.loc["slow", "weak"] > 3 * errors.loc["chain", "weak"]
    sites = pd.DataFrame({"lat": [41, 42], "lon": [-80, -81]}, ["slow", "chain"])
    discs = studies.plot_hydrograph_errors(errors, sites).axes[0].collections[0]
    assert discs.get_offsets()[discs.get_sizes().argmax()].tolist() == [-80, 41]
