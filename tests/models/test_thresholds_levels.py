"""The four methods on levels of the threshold models, and chains with any copula."""

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import tailmodels as tm
from tailmodels.datasets import simulated_flow
from tests.sources import GAUGES, needs_data

FLOW = simulated_flow(20)
defaults = pytest.mark.parametrize("cls", [tm.PeaksOverThreshold, tm.MarkovExceedanceModel])


def gaussian_chain(years, rho, seed=0):
    noise = np.random.default_rng(seed).normal(size=int(365.25 * years)) * np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], noise)


def test_the_design_level_matches_a_direct_integration_of_the_posterior():
    model = tm.PeaksOverThreshold().fit(FLOW[:"1980"])
    x = model.peaks_.to_numpy() - model.threshold_
    scale, shape = np.meshgrid(np.geomspace(8, 150, 90), np.linspace(-0.605, 0.895, 76))
    loglik = stats.genpareto.logpdf(x[:, None, None], shape, scale=scale).sum(axis=0)
    weights = np.exp(0.8 * loglik) * stats.norm.pdf(shape, *model.shape_prior_)
    weights /= weights.sum()
    passes = stats.genpareto.sf(model.design_level(50) - model.threshold_, shape, scale=scale)
    assert np.sum(weights * -np.expm1(-model.rate_ * passes)) == pytest.approx(0.02, rel=0.05)


def test_the_estimate_of_a_named_gpd_is_the_likelihood_fit():
    model = tm.PeaksOverThreshold("gpd").fit(FLOW)
    shape, _, scale = stats.genpareto.fit(model.peaks_ - model.threshold_, floc=0)
    excess = stats.genpareto.isf(-np.log(0.99) / model.rate_, shape, scale=scale)
    model.design_level(100)
    assert model.return_level(100) == pytest.approx(model.threshold_ + excess, rel=1e-3)
    assert "Prior of the design level" in model.summary().facts


def test_the_default_estimate_and_interval_of_peaks_come_from_the_posterior():
    model = tm.PeaksOverThreshold().fit(FLOW[:"1980"])
    x = model.peaks_.to_numpy() - model.threshold_
    scale, shape = np.meshgrid(np.geomspace(8, 150, 300), np.linspace(-0.605, 0.895, 151))
    loglik = stats.genpareto.logpdf(x[:, None, None], shape, scale=scale).sum(axis=0)
    weights = (np.exp(0.8 * loglik) * stats.norm.pdf(shape, *model.shape_prior_)).ravel()
    excess = stats.genpareto.isf(-np.log(0.98) / model.rate_, shape, scale=scale).ravel()
    best, _, *limits = model.levels(50).iloc[0] - model.threshold_
    assert best == pytest.approx(excess[weights.argmax()], rel=0.03)
    below = [weights[excess < limit].sum() / weights.sum() for limit in limits]
    assert below == pytest.approx([0.025, 0.975], abs=0.01)


@pytest.mark.filterwarnings("ignore:The fitted shape")
def test_an_estimate_that_outruns_the_design_level_warns():
    with pytest.warns(tm.AssumptionWarning, match="below the best estimate"):
        tm.PeaksOverThreshold("gpd").fit(tm.datasets.load_flow()).design_level(100)


@defaults
def test_the_four_methods_agree(cls):
    model, periods = cls().fit(FLOW), [1.5, 10, 100, 1e4]
    best, limits = model.return_level(periods), model.confidence_interval(periods)
    assert model.return_period(best).tolist() == pytest.approx(periods)
    assert ((limits["low"] < best) & (best < limits["high"])).all()
    assert (model.design_level(periods) > best)[100:].all()
    words = model.summary().conclusion
    assert f"{best[100]:.4g}" in words
    assert f"{model.design_level(100):.4g}" in words
    assert model.return_period(0.0) == 1


@defaults
def test_temperatures_below_zero_give_sound_levels(cls):
    rng, days = np.random.default_rng(0), int(365.25 * 15)
    truth = stats.norm.ppf(0.98 ** (1 / 365.25), -30, 5)
    fits = [cls().fit(rng.normal(-30, 5, days)) for _ in range(8)]
    assert np.mean([fit.return_level(50) for fit in fits]) == pytest.approx(truth, abs=0.8)
    assert fits[0].shape_prior_[0] < 0


@defaults
def test_a_tail_that_contradicts_the_prior_warns(cls):
    with pytest.warns(tm.AssumptionWarning, match="much heavier tail"):
        cls().fit(np.random.default_rng(0).pareto(1.0, 12_000)).design_level(50)


@defaults
def test_a_threshold_far_below_every_exceedance_warns(cls):
    with pytest.warns(tm.DataWarning) as heard:
        cls().fit(FLOW.where(FLOW > 120, 0))
    assert any("No value lies between" in str(warning.message) for warning in heard)


@defaults
def test_a_margin_of_excesses_cannot_be_censored(cls):
    with pytest.raises(ValueError, match="censor_below"):
        cls(margin=tm.GPDMargin(censor_below=3.0))


@defaults
def test_a_trend_warns_once(cls):
    flow = simulated_flow(40)
    with pytest.warns(tm.AssumptionWarning, match="CovariateModel"):
        model = cls().fit(flow * np.linspace(1, 2.2, len(flow)))
    assert [text.kind for text in model.caveats_].count("trend") == 1


@pytest.mark.parametrize(
    ("copula", "chi"), [(tm.GaussianCopula(0.8), 0), (tm.JoeCopula(2.5), 2 - 2**0.4)], ids=repr
)
def test_a_chain_has_any_copula(copula, chi):
    model = tm.MarkovExceedanceModel(copula, extremal_index="limit").fit(
        pd.Series(np.exp(gaussian_chain(8, 0.85)))
    )
    assert (model.extremal_index_ == 1) == (chi == 0)
    u = model.simulate(30_000, random_state=0).rank(pct=True).to_numpy()
    corners = np.array([[0.2, 0.6], [0.5, 0.5], [0.9, 0.8], [0.97, 0.97]])
    found = [np.mean((u[:-1] <= a) & (u[1:] <= b)) for a, b in corners]
    assert found == pytest.approx(copula.cdf(corners), abs=0.006)


def test_the_index_of_a_gaussian_chain_rises_with_the_level():
    z = gaussian_chain(3000, 0.9)
    flow, margin = stats.expon.isf(stats.norm.sf(z)), tm.GPDMargin(1.0, 0.0)
    maxima = flow[: 365 * 3000].reshape(-1, 365).max(axis=1)
    settings = {"margin": margin, "run_length": 30}
    model = tm.MarkovExceedanceModel("gaussian", **settings).fit(flow[:300_000])
    assert model.copula_.rho_ == pytest.approx(0.9, abs=0.01)
    assert model.return_level([2, 10, 50]).tolist() == pytest.approx(
        np.quantile(maxima, [0.5, 0.9, 0.98]).tolist(), abs=0.15
    )
    with pytest.warns(tm.AssumptionWarning, match="disagrees with the annual maxima"):
        fixed = model.clone(extremal_index="finite").fit(flow[:300_000])
    assert model.extremal_index_ > 1.3 * fixed.extremal_index_
    assert "pickands" not in model.plot_kinds


@attrs.define
class ExponentialPeaks(tm.ThresholdModel):
    def _estimate(self, series):
        self.margin_ = tm.GPDMargin(shape=0).fit(np.sort(self.peaks_ - self.threshold_))


def test_one_hook_makes_a_threshold_model():
    model = ExponentialPeaks(quantile=0.97).fit(FLOW)
    excess = (model.peaks_ - model.threshold_).mean() * np.log(model.rate_ / -np.log(0.99))
    assert model.return_level(100) == pytest.approx(model.threshold_ + excess, rel=1e-5)
    tm.testing.check_model(ExponentialPeaks(), FLOW[:"1976"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [tm.PeaksOverThreshold(), tm.MarkovExceedanceModel(), tm.MarkovExceedanceModel("student")],
)
def test_the_models_follow_the_rules(model):
    tm.testing.check_model(model, FLOW)


@pytest.mark.slow
@needs_data
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_few_ordinary_gauges_warn():
    fits = [tm.MarkovExceedanceModel().fit(tm.read_series(path)) for path in GAUGES]
    assert np.mean([bool(fit.summary().warnings) for fit in fits]) <= 0.25


@defaults
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_short_record_with_a_very_heavy_tail_warns(cls):
    with pytest.warns(tm.AssumptionWarning, match="much heavier tail"):
        cls().fit(tm.datasets.load_flow()).design_level(100)
    samples = np.random.default_rng(0).pareto(1 / 0.8, (10, 3653))
    warned = ["much heavier" in " ".join(cls().fit(x).summary([50]).warnings) for x in samples]
    assert sum(warned) >= 8


def test_floods_far_above_the_100_year_level_warn():
    with pytest.warns(tm.AssumptionWarning, match="reach 161.7 number 2"):
        tm.MarkovExceedanceModel("log", quantile=0.97).fit(tm.datasets.load_flow())


def test_one_wild_value_warns():
    spiked = FLOW.where(FLOW.max() > FLOW, 8 * FLOW.max())
    with pytest.warns(tm.AssumptionWarning, match="largest value"):
        tm.MarkovExceedanceModel().fit(spiked)


@defaults
def test_a_code_for_missing_data_warns_and_dry_days_do_not(cls):
    some = np.random.default_rng(0).random(len(FLOW)) < 0.05
    with pytest.warns(tm.DataWarning, match="-5000 recurs"):
        cls().fit(FLOW.mask(some, -5000))
    assert not any("recurs" in text for text in cls().fit(FLOW.mask(some, 0)).caveats_)
