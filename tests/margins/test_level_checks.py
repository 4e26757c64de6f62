import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailmodels as tm
from tests.sources import DATA, needs_data

HEAT = stats.genextreme(0.3, 33, 1.5).rvs(50, random_state=0)


@needs_data
def test_a_fit_that_ends_just_above_the_record_warns():
    rows = pd.read_csv(DATA / "maxima" / "bulletin_17c.csv").query("river == 'orestimba'")
    with pytest.warns(tm.AssumptionWarning, match="upper end at 13,?91.*`design_level`"):
        fit = tm.LogPearson3Margin(censor_below=782).fit(rows["high"].repeat(rows["years"]).values)
    with pytest.warns(tm.AssumptionWarning, match="upper end"):
        fit.return_level(100)
    with pytest.warns(tm.AssumptionWarning, match=r"upper end.* period is 1\d\d"):
        assert fit.return_period(13_824) > 300_000


def test_so_does_one_to_simulated_floods():
    floods = 10 ** stats.pearson3(-1.5, 3, 0.6).rvs(80, random_state=0)
    with pytest.warns(tm.AssumptionWarning, match="upper end"):
        tm.LogPearson3Margin().fit(floods)


@pytest.mark.parametrize(("tail", "level"), [("upper", HEAT.max() + 2), ("lower", -30)])
def test_an_infinite_period_comes_with_the_one_that_allows_for_the_error(tail, level):
    data = HEAT if tail == "upper" else stats.genextreme(-0.5, 0, 8).rvs(25, random_state=0)
    fit = tm.GEVMargin().fit(data)
    with pytest.warns(tm.AssumptionWarning, match=f"infinite.*{tail} end") as heard:
        assert fit.return_period(level, tail=tail) == np.inf
    period = float(re.search(r"period is ([\d.,]+):", str(heard[0].message))[1].replace(",", ""))
    assert fit.design_level(period, tail=tail) == pytest.approx(level, abs=0.01)


@pytest.mark.filterwarnings("error")
def test_a_bounded_tail_is_no_fault_in_itself():
    fit = tm.GEVMargin().fit(HEAT)
    assert fit.return_period(fit.return_level(100)) == pytest.approx(100)
    assert tm.GEVMargin(33, 1.5, -0.3).return_period(40) == np.inf


@pytest.mark.parametrize("ask", ["return_level", "design_level", "confidence_interval"])
def test_a_negative_level_of_a_positive_quantity_warns(ask, recwarn):
    lows = stats.weibull_min(1.6, scale=3).rvs(30, random_state=1)
    getattr(tm.GumbelMargin().fit(lows - 1), ask)(200, tail="lower")
    assert not recwarn
    with pytest.warns(tm.AssumptionWarning, match="negative.*LogPearson3Margin"):
        getattr(tm.GumbelMargin().fit(lows), ask)(200, tail="lower")


@pytest.mark.parametrize("seed", [0, 2])
@pytest.mark.parametrize(
    "margin", [tm.GPDMargin(threshold=50), tm.GPDMargin(threshold=52), tm.SemiParametricMargin(0.5)]
)
@pytest.mark.filterwarnings("ignore:Dropped")
def test_undated_peaks_are_not_called_years(margin, seed):
    fit = margin.clone().fit(50 + stats.genpareto.rvs(0.1, 0, 12, 120, random_state=seed))
    assert "counts values" in str(fit.summary())
    assert "year" not in str(fit.summary()).lower()


def test_the_gpd_fits_only_the_values_above_its_threshold():
    rain = stats.expon(0, 10).rvs(500, random_state=0).round()
    with pytest.warns(tm.DataWarning, match="at or below the threshold"):
        fit = tm.GPDMargin(threshold=10).fit(rain)
    shape, _, scale = stats.genpareto.fit(rain[rain > 10], floc=10)
    assert fit.n_ == (rain > 10).sum() < (rain >= 10).sum()
    assert fit.params == pytest.approx({"scale": scale, "shape": shape}, abs=1e-3)
