"""Scores, covariances and the parts that plug into the threshold models."""

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, stats

import tailmodels as tm
from tailmodels.datasets import simulated_flow

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FLOW = simulated_flow(24)
SEEN, UNSEEN = FLOW[:"1986-09"], FLOW["1986-10":]
defaults = pytest.mark.parametrize("cls", [tm.PeaksOverThreshold, tm.MarkovExceedanceModel])


@pytest.fixture
def selection():
    return pytest.importorskip("sklearn.model_selection")


def test_the_score_of_levels_is_their_quantile_loss_on_yearly_maxima():
    model, periods = tm.PeaksOverThreshold().fit(SEEN), np.array([2, 10, 20, 50, 100])
    levels = np.r_[model.return_level(periods), model.design_level(periods)]
    over, p = tm.annual_extremes(UNSEEN).to_numpy()[:, None] - levels, np.tile(1 / periods, 2)
    loss = np.where(over > 0, (1 - p) * over, -p * over).mean()
    assert model.score(UNSEEN) == pytest.approx(-loss / SEEN.std(), rel=1e-3)


@defaults
def test_a_score_has_no_unit(cls):
    one, other = (cls().fit(k * SEEN + 7 * k).score(k * UNSEEN + 7 * k) for k in (1, 35.3))
    assert other == pytest.approx(one, rel=1e-4)


def test_no_threshold_wins_by_being_judged_on_less():
    chain = tm.MarkovExceedanceModel(tm.GumbelCopula(2.0))
    scores = [chain.clone(quantile=q).fit(SEEN).score(UNSEEN) for q in (0.8, 0.98, 0.997)]
    assert scores == pytest.approx([scores[0]] * 3, rel=0.01)  # each model is true


@defaults
def test_a_threshold_below_the_tail_loses(cls):
    def bent(flow):  # the tail is five times as long from the 0.95 quantile on
        return flow + 4 * (flow - 70).clip(lower=0)

    model = cls(margin=tm.GPDMargin(shape=0.1))
    low, right = (model.clone(quantile=q).fit(bent(SEEN)).score(bent(UNSEEN)) for q in (0.7, 0.97))
    assert right > low


@pytest.mark.parametrize("truth", ["log", "gaussian"])
def test_a_grid_search_finds_the_family_of_a_chain(selection, truth):
    noise = np.random.default_rng(0).normal(size=len(FLOW))
    gaussian = pd.Series(np.exp(signal.lfilter([0.6], [1, -0.8], noise)), FLOW.index)
    grid = {"copula": ["frank", "gaussian", "log"]}
    search = selection.GridSearchCV(tm.MarkovExceedanceModel(), grid, cv=3, error_score="raise")
    assert search.fit(FLOW if truth == "log" else gaussian).best_params_ == {"copula": truth}


def test_cross_validation_takes_records_peaks_and_neighbours(selection):
    peaks = tm.PeaksOverThreshold().fit(FLOW).peaks_
    for model, data, more in [
        (tm.PeaksOverThreshold(), FLOW, {}),
        (tm.PeaksOverThreshold(), peaks, {}),
        (tm.ExtendedRecordModel(), 2 * UNSEEN, {"neighbours": FLOW}),
    ]:
        scores = selection.cross_val_score(model, data, cv=2, params=more, error_score="raise")
        assert ((scores > -3) & (scores < 0)).all()


def test_a_chain_refuses_to_score_another_step():
    with pytest.raises(tm.DataError, match="Resample"):
        tm.MarkovExceedanceModel("log").fit(SEEN).score(UNSEEN.resample("12h").ffill())


def test_peaks_have_the_profile_and_the_ratio_of_their_excesses():
    model = tm.PeaksOverThreshold("gpd").fit(FLOW)
    x = model.peaks_.to_numpy() - model.threshold_

    def deviance(shape):
        def loss(scale):
            return -stats.genpareto.logpdf(x, shape, 0, scale).sum()

        return 2 * (
            model.loglik_
            + optimize.minimize_scalar(loss, bounds=(max(-shape * x.max(), 1), x.max())).fun
        )

    limits = model.parameter_interval().loc["shape"]
    assert [deviance(limit) for limit in limits] == pytest.approx([3.841] * 2, abs=0.005)
    smaller = tm.PeaksOverThreshold(tm.GPDMargin(shape=0)).fit(FLOW)
    assert tm.likelihood_ratio(smaller, model).statistic_ == pytest.approx(deviance(0), abs=1e-4)
    with pytest.raises(tm.DataError, match="different data"):
        tm.likelihood_ratio(smaller.clone(quantile=0.97).fit(FLOW), model)
    with pytest.raises(tm.NotApplicableError):
        tm.PeaksOverThreshold(tm.GPDMargin(method="pwb")).fit(FLOW).profile("shape")


@pytest.mark.parametrize("method", ["two_step", "joint"])
def test_a_chain_has_a_covariance_and_intervals_that_hold_the_truth(method):
    model = tm.MarkovExceedanceModel("log", method=method, extremal_index="limit").fit(SEEN)
    errors = pd.Series(np.diag(model.covariance_), model.covariance_.index) ** 0.5
    assert errors.to_dict() == pytest.approx(model.stderr_, rel=1e-3)
    limits = model.parameter_interval(0.99)
    assert limits.loc["shape", "low"] < 0.1 < limits.loc["shape", "high"]
    if method == "joint":
        assert limits.loc["theta", "low"] < 2 < limits.loc["theta", "high"]


def test_a_prior_far_from_the_data_leaves_the_errors_finite():
    model = tm.MarkovExceedanceModel("log").fit(simulated_flow(20, random_state=11))
    assert 0.05 < model.stderr_["shape"] < 0.15  # at most the prior's


def test_a_likelihood_ratio_finds_an_asymmetric_chain():
    flow = simulated_flow(40, tm.AsymmetricLogisticCopula(4, 1, 0.6))
    fits = [tm.MarkovExceedanceModel(name).fit(flow) for name in ("log", "alog")]
    found = tm.likelihood_ratio(*fits)
    assert (found.df_, found.pvalue_ < 0.01, found.summary().warnings) == (2, True, [])
    with pytest.raises(tm.DataError, match="different data"):
        tm.likelihood_ratio(fits[0].clone(lag=2).fit(flow), fits[1])


@attrs.define
class Upcrossings(tm.ExtremalIndexEstimator):
    factor: float = 1.0

    def _index(self, values, threshold):
        high = values > threshold
        return self.factor * np.sum(high[1:] & ~high[:-1]) / high.sum()


def test_an_estimator_of_ones_own_gives_the_extremal_index():
    model = tm.MarkovExceedanceModel("log", "gpd", 90.0, extremal_index=Upcrossings()).fit(FLOW)
    high = FLOW > 90
    index = (high & ~high.shift(fill_value=True)).sum() / high.sum()
    assert model.extremal_index_ == pytest.approx(index)
    per_day = 1 - 0.98 ** (1 / (365.25 * index))
    assert model.return_level(50) == pytest.approx(90 + model.margin_.isf(per_day / high.mean()))
    assert "Upcrossings" in model.summary().facts["Source of the index"]
    with pytest.raises(tm.DataError, match=r"lies in \(0, 1\]"):
        model.clone(extremal_index=Upcrossings(factor=9)).fit(FLOW)
    with pytest.raises(ValueError, match="upper"):
        model.clone(extremal_index=Upcrossings(tail="lower"))


def test_estimators_and_tests_run_on_successive_steps_and_never_across_a_gap():
    flow = FLOW[:"1978"].mask(np.arange(len(FLOW[:"1978"])) % 100 == 0)
    pairs = pd.concat([flow.shift(), flow], axis=1, keys=["a", "b"]).dropna()
    estimator, test = tm.HuangEstimator(k=100), tm.FalkMichelTest()
    plain = tm.MarkovExceedanceModel("log", random_state=0).fit(flow)
    model = plain.clone(estimators=[estimator], tests=test).fit(flow)
    (found,) = model.estimates_.itertuples()
    assert found.estimate == estimator.clone().fit(pairs).estimate_
    assert found.low < 2 - 2**0.5 < found.high
    assert model.tests_["statistic"].item() == test.clone().fit(pairs).statistic_
    assert "FalkMichel" in str(model.summary([50]))
    assert (len(plain.tests_), plain.return_level(50)) == (0, model.return_level(50))
    with pytest.raises(ValueError, match="instances of DependenceTest"):
        plain.clone(tests=[estimator])
