import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import tailmodels as tm
from tailmodels.studies import critical_layer_study, layer_models
from tests import families
from tests.sources import DATA as SHARED
from tests.sources import needs_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MODELS = layer_models()
DATA = MODELS["Gumbel"].sample(500, 0)
EXACT = {
    "Joe": (4.0493, 4.6333, 5.4085),
    "Gumbel": (11.8357, 16.3368, 23.51),
    "Independence": (14.1657, 21.1691, 33.608),
}
#: The RMSE of the log ratio with the true generator and hand-picked k, at n = 500 and 2,000.
HAND_PICKED = {"Joe": (0.11, 0.09), "Gumbel": (0.27, 0.19), "Independence": (0.35, 0.28)}


def paper(copula="gumbel", **settings):
    return tm.CriticalLayerQuantile(copula=copula, random_state=0, **settings)


def quick(**settings):
    return paper(check_assumptions=False, **settings)


@pytest.mark.parametrize("name", MODELS)
def test_exact_quantiles(name):
    found = [MODELS[name].critical_layer_quantile(0.9, 1 / n).iloc[0] for n in (150, 500, 2000)]
    assert found == pytest.approx(EXACT[name], abs=6e-5)


def test_the_exact_law_is_that_of_points_near_the_layer():
    model = MODELS["Joe"]
    draws, on_layer = model.sample(300_000, 0), model.critical_layer_sample(0.8, 3000, 0)
    assert model.cdf(on_layer) == pytest.approx(0.8)
    for points in (draws[abs(model.cdf(draws) - 0.8) < 0.001], on_layer):
        assert stats.kstest(model.critical_layer_cdf(0.8, points)[:, 0], "uniform").pvalue > 0.01


def test_the_estimate_is_equation_8():
    fit = quick(copula=tm.GumbelCopula(2), k=150, k1=40, k2=50).fit(DATA)
    top, high = np.sort(DATA, axis=0)[::-1], stats.rankdata(DATA, axis=0) > 450
    gamma = np.log(top[:40] / top[40]).mean(axis=0)
    chi = np.mean([(high[:, i] & high[:, j]).sum() / 50 for i, j in ((0, 1), (0, 2), (1, 2))])
    k_u = 500 * (1 - 0.9 ** np.sqrt(1 - np.sqrt(0.7)))
    expected = top[int(k_u)] * (150 / 0.5) ** (gamma * np.log2(2 - chi))
    assert fit.quantile(0.001).to_numpy() == pytest.approx(expected)
    assert fit.univariate_quantile(0.001).to_numpy() == pytest.approx(top[40] * (40 / 0.5) ** gamma)
    own = quick(copula=families.PlainGumbel(2), k=range(150, 151), k1=(40, 40), k2=50).fit(DATA)
    assert own.quantile(0.001).to_numpy() == pytest.approx(expected)


@given(st.integers(0, 10**6), st.floats(1e-3, 1e6), st.integers(2, 4))
def test_quantiles_rise_as_p_falls_and_follow_the_unit(seed, unit, dim):
    data = tm.JointDistribution(tm.GumbelCopula(2, dim=dim), tm.FrechetMargin(3, 1)).sample(
        150, seed
    )
    levels = quick().fit(data).quantile([1e-2, 1e-3, 1e-5]).to_numpy()
    assert (np.diff(levels) > 0).all()
    assert quick().fit(data * unit).quantile([1e-2, 1e-3, 1e-5]).to_numpy() == pytest.approx(
        unit * levels
    )


@pytest.mark.slow
def test_automatic_settings_are_accurate_and_the_default_interval_covers():
    table = critical_layer_study(sizes=(500, 2000), coverage=True, n_jobs=-1).xs(
        "extreme", level="method"
    )
    assert table["median_ratio"].between(0.85, 1.15).all()
    assert (table["rmse_log"] <= 1.25 * np.ravel(list(HAND_PICKED.values()))).all()
    assert table["bootstrap_covers"].min() >= 0.88


@pytest.mark.slow
def test_the_extreme_estimate_beats_its_competitors():
    table = critical_layer_study({"Joe": MODELS["Joe"]}, [500], 40, coverage=True).loc["Joe", 500]
    assert table["rmse_log"].drop(["pseudo_empirical", "rescaled"]).idxmin() == "extreme"
    assert table.loc["extreme", "median_ratio"] == pytest.approx(1, abs=0.05)
    assert table.loc["extreme", ["bootstrap_covers", "asymptotic_covers"]].min() >= 0.88


@pytest.mark.parametrize("method", ["empirical", "semiparametric"])
def test_a_competitor_refuses_what_it_cannot_reach(method):
    fit = quick(method=method).fit(DATA)
    assert fit.quantile(0.5).mean() == pytest.approx(
        MODELS["Gumbel"].critical_layer_quantile(0.9, 0.5).mean(), rel=0.3
    )
    with pytest.raises(ValueError, match="cannot reach"):
        fit.quantile(1e-3)


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (tm.GumbelCopula(2).sample(500, 0), {}, "Heavy tail"),
        (1 / tm.GaussianCopula(-0.4).sample(300, 0), {}, "Positive association"),
        (1 / (1 - tm.AsymmetricLogisticCopula(6, 0.4, 1).sample(400, 0)), {}, "Exchangeability"),
        (DATA, {"copula": "clayton"}, "Fit of the generator"),
        (DATA, {"alpha": 0.995}, "Points beyond k_U"),
    ],
)
def test_a_failed_assumption_warns(data, settings, message):
    with pytest.warns(tm.AssumptionWarning, match=message):
        paper(**settings).fit(data)


def test_true_assumptions_hold_and_the_layers_plot_in_three_dimensions():
    fit = paper().fit(DATA)
    assert set(fit.checks_["result"]) == {"holds"}
    assert fit.plot("layers_3d").axes[0].get_zlabel() == "x3"


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: quick(alpha=1), "alpha"),
        (lambda: quick().fit(DATA).quantile(0), "`p`"),
        (lambda: quick().fit(DATA[:, 0]), "1 column"),
        (lambda: quick().fit(-DATA), "must be positive"),
        (lambda: quick(copula="gaussian", k=50), "Archimedean"),
        (lambda: quick(k=500).fit(DATA), "out of range"),
        (lambda: quick(k1=0), "k1"),
    ],
)
def test_bad_input_is_refused(action, message):
    with pytest.raises(ValueError, match=message):
        action()


@needs_data
def test_the_levels_of_colorados_rain_are_those_in_the_manual():
    daily = pd.read_csv(SHARED / "rain" / "colorado_daily.csv", index_col=0, parse_dates=True)
    months = daily[["USC00051060", "USC00055236", "USC00058839"]].resample("MS")
    monthly = months.sum()[months.count().eq(months.size().index.days_in_month, axis=0)]
    model = paper().fit(monthly.dropna())
    assert (model.n_, len(model.summary().warnings)) == (138, 2)
    assert model.quantile(1 / 1380).round().tolist() == [259, 174, 239]
    assert model.univariate_quantile(1 / 1380).round().tolist() == [346, 245, 331]
