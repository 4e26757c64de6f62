"""The Markov chain of order 2, its default, and its response to whole floods."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special, stats

import tailmodels as tm
from tailmodels.datasets import simulated_flow

Chain = tm.MarkovExceedanceModel
#: The correlation of successive steps, and the partial one of steps that are two apart.
RHO, PARTIAL = 0.8, -0.4


def autoregression(n, seed=0):
    """Normal scores of order 2. Their chain has two Gaussian copulas."""
    noise = np.random.default_rng(seed).normal(size=n) * np.sqrt((1 - RHO**2) * (1 - PARTIAL**2))
    return signal.lfilter([1], [1, -RHO * (1 - PARTIAL), -PARTIAL], noise)


def river(years, seed=0):
    """Showers that reach the gauge within a day or two, and drain slowly."""
    rng, n = np.random.default_rng(seed), 365 * years
    rain = rng.exponential(10, n) * (rng.random(n) < 0.1)
    flow = 0.1 + signal.lfilter([0.6, 0.4], [1, -0.7], rain)
    return pd.Series(flow, pd.date_range("1950-10-01", periods=n), name="flow")


def peak(floods):
    return floods.max(axis=1)


def weekly(floods):
    return floods.loc[:, -3:3].mean(axis=1)


@pytest.fixture(scope="module")
def fitted():
    return Chain(random_state=0).fit(river(40))


@pytest.fixture(scope="module")
def response(fitted):
    return fitted.response(weekly)


def test_the_second_factor_is_that_of_three_normal_variables():
    # With exponential values, the uniforms of the exceedances follow from the margin alone.
    values = -special.log_ndtr(-autoregression(120))
    settings = {"margin": tm.GPDMargin(1.0, 0.0), "threshold": 1.5}
    first, second = tm.GaussianCopula(RHO), tm.GaussianCopula(PARTIAL)
    one, two = (Chain(copula, **settings).fit(values) for copula in (first, [first, second]))
    above = values > 1.5
    z = -special.ndtri(above.mean() * np.exp(-np.maximum(values - 1.5, 0)))
    expected = 0.0
    for t in np.flatnonzero(above[1:-1]) + 1:
        ends, known = (z[[t - 1, t + 1]] - RHO * z[t]) / np.sqrt(1 - RHO**2), above[[t - 1, t + 1]]
        both = stats.multivariate_normal(cov=[[1, PARTIAL], [PARTIAL, 1]])
        if known.all():
            expected += both.logpdf(ends) - stats.norm.logpdf(ends).sum()
        elif known.any():
            given = stats.norm(PARTIAL * ends[known][0], np.sqrt(1 - PARTIAL**2))
            expected += given.logcdf(ends[~known][0]) - stats.norm.logcdf(ends[~known][0])
        else:
            expected += both.logcdf(ends) - stats.norm.logcdf(ends).sum()
    assert two.loglik_ - one.loglik_ == pytest.approx(expected, abs=1e-3)


def test_order_two_finds_and_simulates_an_autoregression():
    flow = np.exp(autoregression(12_000) / 2)
    one, two = (Chain("gaussian", quantile=0.9, order=order).fit(flow) for order in (1, 2))
    assert abs(two.copula_.rho_ - RHO) < 3 * two.stderr_["rho"] < 0.06
    assert abs(two.second_copula_.rho_ - PARTIAL) < 3 * two.stderr_["second rho"] < 0.15
    assert two.aic_ < one.aic_ - 50
    assert two.score(unseen := np.exp(autoregression(8000, 1) / 2)) > one.score(unseen)
    z = 2 * np.log(two.simulate(40_000, 0).to_numpy())
    slopes = np.linalg.lstsq(np.column_stack([z[1:-1], z[:-2]]), z[2:], rcond=None)[0]
    assert slopes == pytest.approx([RHO * (1 - PARTIAL), PARTIAL], abs=0.07)


def test_an_independent_second_copula_gives_order_one():
    flow = simulated_flow(10)
    table = Chain().fit(flow).compare_copulas(["log", ("log", "independence")])
    assert table["loglik"].iloc[0] == pytest.approx(table["loglik"].iloc[1], abs=1e-5)


def test_a_chain_with_an_asymmetric_copula_keeps_its_margin():
    first = tm.AsymmetricLogisticCopula(4, 1, 0.6)
    model = Chain([first, tm.RotatedCopula(tm.ClaytonCopula(1), 90)], quantile=0.9)
    with pytest.warns(tm.AssumptionWarning, match="disagrees"):
        simulated = model.fit(river(10)).simulate(40_000, 0).to_numpy()
    assert np.mean(simulated > model.threshold_) == pytest.approx(0.1, abs=0.01)
    u = stats.rankdata(simulated) / len(simulated)
    for a, b in ([0.3, 0.6], [0.6, 0.3]):
        assert np.mean((u[:-1] < a) & (u[1:] < b)) == pytest.approx(first.cdf([a, b]), abs=0.005)


def test_default_floods_have_the_volume_and_the_lean_of_the_river(fitted):
    truth = tm.normalised_hydrographs(river(250, 1), "10D").mean(axis=1)
    shape = fitted.hydrographs("10D")["simulated"]
    assert shape.loc[-3:3].sum() == pytest.approx(truth.loc[-3:3].sum(), rel=0.1)
    leans = [each.loc[1:].mean() - each.loc[:-1].mean() for each in (shape, truth)]
    assert leans[0] > 0.6 * leans[1] > 0


def test_the_default_levels_are_those_of_the_peaks(fitted):
    expected = tm.PeaksOverThreshold().fit(river(40)).levels([10, 100])
    assert fitted.levels([10, 100]).to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "settings", [{"method": "joint"}, {"extremal_index": "limit"}, {"copula": "amix"}]
)
def test_the_papers_settings_keep_its_chain(settings):
    model = Chain(**settings).fit(simulated_flow(8))
    assert (type(model.copula_), model.second_copula_) == (tm.AsymmetricMixedCopula, None)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"copula": tm.GumbelCopula(dim=3)}, "has 3 variables.*order=2"),
        ({"copula": ["log", tm.GaussianCopula(np.eye(4))]}, "has 4 variables"),
        ({"copula": ["log"] * 3}, "Give one or two"),
        ({"copula": ["log"] * 2, "order": 1}, "leave out `order`"),
        ({"order": 2, "method": "joint"}, "need order 1"),
        ({"copula": "kernel", "method": "joint"}, "Name a family"),
        ({"margin": "gpd", "margins": "gpd"}, "one margin"),
    ],
)
def test_settings_that_make_no_chain_say_what_to_change(settings, words):
    with pytest.raises(ValueError, match=words):
        Chain(**settings)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_record_of_pairs_of_days_has_only_order_one():
    flow = river(10).where(np.arange(3650) % 3 > 0)
    assert Chain().fit(flow).second_copula_ is None
    with pytest.raises(tm.DataError, match="order=1"):
        Chain(order=2).fit(flow)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_two_step_error_of_a_copula_is_its_spread():
    fits = [Chain("log").fit(simulated_flow(20, random_state=seed)) for seed in range(100)]
    spread = np.std([fit.copula_.theta_ for fit in fits])
    assert np.median([fit.stderr_["theta"] for fit in fits]) == pytest.approx(spread, rel=0.3)


def test_the_peaks_of_a_response_keep_the_models_levels(fitted):
    ratios = fitted.response(peak, half_width=1).levels([5, 100]) / fitted.levels([5, 100])
    assert ratios[["return_level", "design_level"]].to_numpy() == pytest.approx(1, abs=0.01)
    assert ratios[["low", "high"]].to_numpy() == pytest.approx(1, abs=0.04)


def test_a_response_is_near_that_of_a_long_record(response):
    flow = river(250, 1)
    peaks = flow.to_numpy().reshape(-1, 365).argmax(axis=1) + 365 * np.arange(250)
    means = flow.rolling(7, center=True).mean().iloc[peaks].dropna()
    assert response.return_level(5) == pytest.approx(means.quantile(0.8), rel=0.1)


def test_the_design_event_is_a_hydrograph_with_the_level_as_its_response(response):
    floods = response.design_event([10, 100])
    assert (list(floods), list(floods.idxmax(axis=1))) == (list(range(-15, 16)), [0, 0])
    assert weekly(floods).tolist() == pytest.approx(response.return_level([10, 100]).tolist())
    stored = pickle.loads(pickle.dumps(response))
    pd.testing.assert_series_equal(stored.design_event(100), floods.loc[100])


def test_a_level_set_by_years_without_a_flood_warns(response):
    with pytest.warns(tm.DataWarning, match="years without a flood"):
        response.return_level(1.001)


def test_a_response_that_gives_nan_shows_the_flood(fitted):
    with pytest.raises(
        tm.DataError, match=r"nan for the event \[[\d.]+; [\d.]+; [\d.]+\] \(a flood"
    ):
        fitted.response(lambda floods: np.sqrt(50 - floods[0]), half_width=1)


def hourly_river(hours, years, seed):
    """Storms through two linear reservoirs of this time constant, over a slow base flow."""
    rng, n = np.random.default_rng(seed), 8766 * years
    rain = (rng.random(n) < 40 / 8766) * rng.exponential(size=n) ** 1.5

    def stored(inflow, constant):
        kept = np.exp(-1 / constant)
        return signal.lfilter([1 - kept], [1, -kept], inflow)

    flow = stored(stored(rain, hours), hours) + stored(rain, 500)
    return pd.Series(100 * flow + 0.1, pd.date_range("2000-10-01", periods=n, freq="h"))


@pytest.mark.parametrize("hours", [2, 30])
def test_default_floods_of_an_hourly_river_last_as_long_as_the_true_ones(hours):
    model = Chain().fit(hourly_river(hours, 12, seed=7))
    days = model.flood_shape(n_years=40, random_state=0).loc["d_mean", "simulated"]
    # The response t exp(-t) is above half of its peak from t = 0.232 to 2.678.
    assert 24 * days == pytest.approx(2.446 * hours, rel=0.2)


def test_only_the_default_chain_on_short_steps_chooses_its_lag():
    flow = hourly_river(30, 4, seed=0)
    model = Chain()
    assert model.fit(flow)._lag > 6
    assert model.fit(flow.resample("D").mean())._lag == 1
    with pytest.warns(tm.AssumptionWarning, match="short gaps"):
        assert model.fit(flow.mask(np.arange(len(flow)) % 5 == 0))._lag == 1
    assert Chain("log").fit(flow)._lag == 1
