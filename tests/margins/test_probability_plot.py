import numpy as np
import pytest
from scipy import stats

import tailmodels as tm

X = stats.lognorm(0.5, scale=400).rvs(50, random_state=1)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def gringorten(rank, n):
    return (np.asarray(rank) - 0.44) / (n + 0.12)


def test_historic_floods_and_ranges_rank_among_all_the_years():
    data = stats.CensoredData([*X, 3000], left=[2500] * 98, interval=[[3500, 5000]])
    table = tm.GEVMargin().fit(data).plotting_positions()
    assert table["kind"].tolist() == ["range"] + ["measured"] * 51
    assert table["exceedance"][:2].tolist() == pytest.approx(gringorten([1, 2], 150))
    assert table["exceedance"][26] == pytest.approx(2 / 150 + 148 / 150 * 24.5 / 50, abs=0.002)


@pytest.mark.parametrize(
    ("settings", "kinds"),
    [
        ({"censor_below": 50}, ["low outlier"] * 3),
        ({"zeros": "share"}, ["measured", "dry", "dry"]),
        ({"zeros": "share", "censor_below": 50}, ["low outlier", "dry", "dry"]),
    ],
)
def test_low_outliers_and_dry_years_keep_their_ranks(settings, kinds):
    table = tm.GEVMargin(**settings).fit([*X, 0, 0, 9]).plotting_positions()
    assert table["low"].tolist() == sorted([*X, 0, 0, 9], reverse=True)
    assert table["exceedance"].tolist() == pytest.approx(gringorten(np.arange(1, 54), 53))
    assert table["kind"][-3:].tolist() == kinds


def test_a_lognormal_law_is_a_straight_line():
    ax = tm.LogPearson3Margin(skew=0).fit(X).plot("probability").axes[0]
    (curve,) = [line for line in ax.lines if line.get_label() == "Best estimate"]
    x, y = ax.transData.transform(curve.get_xydata()).T
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(1, abs=1e-9)
    assert ax.get_xlabel() == "Annual exceedance probability (%)"


@pytest.mark.parametrize(
    "margin", [tm.GumbelMargin(0, 1), tm.EmpiricalMargin().fit(X - 500)], ids=["given", "empirical"]
)
def test_negative_values_get_a_linear_axis(margin):
    assert margin.plot("probability", tail="lower").axes[0].get_yscale() == "linear"
