"""Conditional extremes, against R's texmex and against simulations with a known truth."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, special, stats

import tailmodels as tm
from tailmodels.models.joint._regression import conditional_chi, fit_regression, tail_rows
from tests.sources import reference, sample

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def model(given="x", **settings):
    return tm.ConditionalExtremes(given, **{"n_resamples": 40, "random_state": 0} | settings)


def exponential(copula, n, seed=0):
    return pd.DataFrame(
        -np.log1p(-copula.sample(n, seed)), columns=list("xyz")[: copula.n_variables]
    )


@pytest.fixture(scope="module")
def triple():
    return model().fit(sample("triple_3000.csv"))


@pytest.mark.parametrize("case", reference("thresholds")["conditional"])
def test_the_fit_matches_texmex(case):
    fit = model(case["given"], constrained=case["constrained"]).fit(sample(case["file"]))
    column = case["column"]
    assert fit.loglik_[column] == pytest.approx(case["loglik"], abs=0.01)
    found = fit.alpha_[column], fit.beta_[column], fit.residuals_[column].mean()
    assert found == pytest.approx((case["alpha"], case["beta"], case["mean"]), abs=0.003)


@given(st.floats(-1, 1), st.floats(-0.5, 0.9), st.integers(0, 10**6))
def test_a_constrained_fit_keeps_keefs_bounds_and_beats_every_grid_point_that_does(a, b, seed):
    rng = np.random.default_rng(seed)
    x = 1.6 + rng.exponential(size=60).clip(max=7)
    y = a * x + x**b * rng.normal(size=60)
    far = np.geomspace(10, 1e12, 120)[:, None]

    def slack(alpha, beta):
        def ends(z):
            return np.array([z.min(), z.max()])

        curve = alpha * far + far**beta * ends((y - alpha * x) / x**beta)
        return (np.minimum(far + ends(y - x) - curve, curve + far - ends(y + x)) / far).min()

    def loglik(alpha, beta):
        z = (y - alpha * x) / x**beta
        return -30 * (1 + np.log(2 * np.pi * z.var())) - beta * np.log(x).sum()

    fit = fit_regression(x, y)
    assert slack(fit.alpha, fit.beta) > -1e-6
    assert fit.loglik == pytest.approx(loglik(fit.alpha, fit.beta))
    grid = [(alpha, beta) for alpha in np.linspace(-1, 1, 11) for beta in np.linspace(-0.6, 0.9, 9)]
    assert max(loglik(*p) for p in grid if slack(*p) >= 0) < fit.loglik + 0.05


@pytest.mark.parametrize("copula", [tm.GumbelCopula(2), tm.GaussianCopula(0.6)], ids=repr)
def test_chi_and_return_periods_are_near_the_truth_in_either_class(copula):
    fit = model(quantile=0.95, events_per_year=10).fit(exponential(copula, 20_000))
    joint = copula.survival([0.998, 0.998])
    chi = copula.survival([0.99, 0.99]) / 0.01
    assert fit.chi(0.99).loc["y", "estimate"] == pytest.approx(chi, abs=0.06)
    period = fit.confidence_interval(-np.log([0.002, 0.002]))
    assert period.low < 0.1 / joint < period.high < 6 * period.low


def test_simulated_rows_agree_with_chi_and_the_return_period(triple):
    data, draws = sample("triple_3000.csv"), triple.sample(100_000, 0.99, random_state=0)
    levels = pd.Series([m.ppf(0.99) for m in triple.margins_], data.columns)
    assert list(draws) == list(data)
    assert levels["x"] == pytest.approx(data["x"].quantile(0.99), rel=0.05)
    assert (draws > levels).mean().tolist() == pytest.approx(
        [1, *triple.chi(0.99)["estimate"]], abs=0.005
    )
    assert triple.return_period(levels) == pytest.approx(
        100 / (draws > levels).all(axis=1).mean(), rel=0.03
    )


def test_whole_rows_of_residuals_keep_the_dependence_between_the_others():
    data = exponential(tm.GaussianCopula([[1, 0.3, 0.3], [0.3, 1, 0.95], [0.3, 0.95, 1]]), 3000)
    draws = model().fit(data).sample(2000, random_state=0)
    assert stats.spearmanr(draws["y"], draws["z"]).statistic > 0.9


def test_the_order_and_the_units_of_the_columns_do_not_matter(triple):
    data = sample("triple_3000.csv")
    other = model(2).fit((1000 * data[["z", "y", "x"]] - 7).to_numpy())
    assert other.alpha_.tolist() == pytest.approx(triple.alpha_[["z", "y"]].tolist())
    x = data.quantile(0.995)
    assert other.return_period(1000 * x.to_numpy()[::-1] - 7) == pytest.approx(
        triple.return_period(dict(x)), rel=1e-3
    )


def test_the_plain_core_gives_the_models_chi_in_both_directions():
    data = sample("gaussian_3000.csv")
    both = conditional_chi(data.to_numpy()[None], [0.99], quantile=0.9)[0, :, 0]
    fits = [model(name, constrained=False).fit(data) for name in data]
    assert both == pytest.approx([fit.chi(0.99)["estimate"].item() for fit in fits], abs=0.01)


@pytest.mark.parametrize("dry", [0.7, 0.93])
def test_rain_with_dry_days_keeps_its_chi_and_its_atom(dry):
    copula = tm.GaussianCopula(0.6)
    rain = (exponential(copula, 20_000) + np.log(1 - dry)).clip(lower=0)
    fit = model().fit(rain)
    truth = copula.survival([0.99, 0.99]) / 0.01
    assert fit.chi(0.99).loc["y", "estimate"] == pytest.approx(truth, abs=0.05)
    wet = fit.sample(5000, random_state=0)["y"]
    assert wet.min() == 0
    assert (wet > 0).mean() == pytest.approx(copula.survival([0.99, dry]) / 0.01, abs=0.07)


def test_repeating_each_row_adds_no_precision_and_warns_of_periods():
    data = exponential(tm.GumbelCopula(2), 1500)
    once = model(n_resamples=100).fit(data)
    repeated = model(n_resamples=100).fit(data.loc[data.index.repeat(6)])
    widths = [np.ptp(fit.chi(0.99).to_numpy()) for fit in (once, repeated)]
    assert widths[1] / widths[0] == pytest.approx(1, abs=0.35)
    with pytest.warns(tm.DataWarning) as heard:
        period = repeated.confidence_interval([5, 5])
    assert any("compound_events" in str(warning.message) for warning in heard)
    alone = once.confidence_interval([5, 5])
    assert np.log(period.high / period.low) > 0.7 * np.log(alone.high / alone.low)


def test_the_rate_comes_from_the_dates():
    data = exponential(tm.GumbelCopula(2), 3653)
    daily = model().fit(data.set_axis(pd.date_range("2000", periods=3653)))
    fits = model().fit(data), daily
    years, days = (np.r_[f.return_period([5, 5]), f.confidence_interval([5, 5])] for f in fits)
    assert years / days == pytest.approx([365.25] * 3, rel=1e-3)


def test_residuals_that_follow_the_given_variable_warn():
    data = exponential(tm.GumbelCopula(4), 4000)
    data.loc[data["x"] > 4, "y"] *= 0.1
    with pytest.warns(tm.AssumptionWarning, match="residuals of y"):
        model().fit(data)


def test_stability_refits_at_each_threshold(triple):
    path = triple.threshold_stability([0.8, 0.9])
    assert path.loc[("z", 0.8), "exceedances"] == 600
    assert path.xs(0.9, level="quantile")["beta"].tolist() == pytest.approx(
        [0.301, 0.599], abs=1e-3
    )


def test_it_follows_the_rules_of_every_model():
    tm.testing.check_model(model(n_resamples=10), exponential(tm.GumbelCopula(2, dim=3), 400))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: model("rain").fit(sample("triple_3000.csv")), "'rain'.*'x', 'y', 'z'"),
        (lambda f: model(3).fit(sample("triple_3000.csv")), "no column"),
        (lambda f: model().fit(sample("triple_3000.csv")[:50]), "Only 5 of 50.*Lower `quantile`"),
        (lambda f: model().fit(sample("triple_3000.csv")[["x"]]), "1 column"),
        (lambda f: model(quantile=0.4), "above 0.5"),
        (lambda f: model(n_resamples=10**9), "limit"),
        (lambda f: f.chi(0.5), "at least 0.9"),
        (lambda f: f.sample(5, above=0.8), "at least 0.9"),
        (lambda f: f.return_period([0, 100, 100]), "above its threshold"),
        (lambda f: f.return_period([100, 100]), "shape"),
        (lambda f: f.plot(column="x"), "given one"),
    ],
)
def test_bad_input_names_the_remedy(triple, call, message):
    with pytest.raises(ValueError, match=message):
        call(triple)


@pytest.mark.slow
def test_intervals_cover_on_a_serial_series():
    warnings.simplefilter("ignore", UserWarning)  # a mark would not override the module's
    truth, covered = tm.GaussianCopula(0.7).survival([0.99, 0.99]) / 0.01, []
    for seed in range(100):
        noise = special.ndtri(tm.GaussianCopula(0.7).sample(3000, seed))
        fit = model(0, n_resamples=100).fit(signal.lfilter([0.6], [1, -0.8], noise, axis=0))
        low, high = fit.chi(0.99).iloc[0, 1:]
        covered.append(low <= truth <= high)
    assert np.mean(covered) >= 0.85


def test_of_rows_tied_at_the_threshold_the_last_are_taken_on_every_processor():
    values = np.column_stack([np.arange(600) % 3, np.arange(600)]).astype(float)
    _, (y,) = tail_rows(values, 0, 50, atoms=False)
    assert y == pytest.approx(stats.laplace.ppf(np.arange(453, 601, 3) / 601))
