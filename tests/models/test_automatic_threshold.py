"""quantile="auto" and the table by threshold."""

import numpy as np
import pytest
from scipy import stats

import tailmodels as tm

FLOW = tm.datasets.simulated_flow(20)


def joined(seed, n=1000):
    """Two fifths uniform on (7, 10), and a GPD above 10."""
    rng = np.random.default_rng(seed)
    tail = stats.genpareto(0.1, 10, 1).rvs(n * 3 // 5, rng)
    return rng.permutation(np.append(rng.uniform(7, 10, n - len(tail)), tail))


def auto(x):
    return tm.SemiParametricMargin("auto").fit(x)


def test_it_finds_where_the_tail_begins():
    found = np.array([auto(joined(seed)).threshold_ for seed in range(20)])
    assert found.min() > 9.95
    assert np.median(found) < 10.25


@pytest.mark.parametrize("seed", range(3))
def test_the_choice_has_no_unit_and_no_cliff(seed):
    x = np.random.default_rng(seed).lognormal(size=500)
    fit = auto(x)
    assert auto(35 * x - 400).threshold_ == pytest.approx(35 * fit.threshold_ - 400)
    for i in range(5):
        assert auto(np.delete(x, i)).isf(1e-3) == pytest.approx(fit.isf(1e-3), rel=0.03)


def test_rounded_values_and_dry_days_get_a_threshold_between_values():
    rng = np.random.default_rng(0)
    rain = (rng.exponential(8, 10_000) * (rng.random(10_000) < 0.3)).round()
    fit = auto(rain)
    assert fit.threshold_ % 1 == 0.5
    assert fit.isf(1e-4) == pytest.approx(8 * np.log(3000), rel=0.1)
    datum = rng.random(len(rain))
    assert auto(rain + datum - datum).threshold_ == pytest.approx(fit.threshold_)


def test_the_error_is_that_of_the_plausible_thresholds_together():
    x = np.random.default_rng(0).normal(size=1000)
    fit = auto(x)
    level = fit.design_level(1e4)
    singles = [
        tm.SemiParametricMargin(np.interp(u, np.sort(x), np.linspace(0, 1, 1000))).fit(x)
        for u in fit.thresholds_
    ]
    chances = [1 / single.return_period(level, predictive=True) for single in singles]
    assert max(chances) > 2 * min(chances)
    assert np.mean(chances) == pytest.approx(1e-4, rel=0.01)


@pytest.mark.parametrize("kind", [tm.PeaksOverThreshold, tm.MarkovExceedanceModel])
def test_a_model_keeps_the_estimate_of_its_threshold_and_widens_its_interval(kind):
    model = kind(quantile="auto").fit(FLOW)
    periods = [1.05, 10, 100]
    found, fixed = model.levels(periods), kind(threshold=model.threshold_).fit(FLOW).levels(periods)
    assert found["return_level"].tolist() == pytest.approx(fixed["return_level"].tolist())
    assert (found["low"] <= fixed["low"]).all()
    assert (found["high"] >= fixed["high"]).all()
    assert (found["high"] - found["low"]).sum() > (fixed["high"] - fixed["low"]).sum()
    back = model.return_period(found["design_level"], predictive=True)
    assert list(back) == pytest.approx(periods, rel=1e-4)
    assert "automatic" in model.summary().facts["Choice of threshold"]


def test_a_derived_number_has_the_error_of_the_choice():
    model = tm.PeaksOverThreshold(quantile="auto").fit(FLOW)
    limits = model.interval_of(lambda fit: fit.threshold_)
    assert [limits["low"], limits["high"]] == list(model.thresholds_[[0, -1]])


def test_extracted_peaks_get_a_threshold_too():
    model = tm.PeaksOverThreshold(quantile="auto", years=200).fit(joined(0))
    assert 9.95 < model.threshold_ < 10.5
    truth = stats.genpareto(0.1, 10, 1).isf(-np.log(0.99) / 3)
    low, high = model.confidence_interval(100).iloc[0]
    assert low < truth < high


def test_a_given_threshold_wins():
    assert tm.PeaksOverThreshold(threshold=90, quantile="auto").fit(FLOW).threshold_ == 90


def test_the_table_rejects_thresholds_in_the_body():
    x = joined(1)
    table = auto(x).threshold_table([8, 9, 10, 11], period=1000)
    assert (table["pvalue"] < 0.05).tolist() == [True, True, False, False]
    shape, _, scale = stats.genpareto.fit(x[x > 11] - 11, floc=0)
    assert table.loc[11, ["scale", "shape"]].tolist() == pytest.approx([scale, shape], abs=1e-3)


def test_a_row_is_the_model_at_that_threshold():
    model = tm.PeaksOverThreshold().fit(FLOW)
    with pytest.warns(UserWarning, match="1e\\+06 is left out"):
        (row,) = model.threshold_table([80, 1e6], 50).to_dict("records")
    other = model.clone(threshold=80).fit(FLOW)
    assert (row["n"], row["return_level"]) == (other.n_clusters_, other.return_level(50))
    assert model.threshold_ in model.threshold_table().index


def test_bad_input_names_the_remedy():
    with pytest.raises(ValueError, match='or be "auto"'):
        tm.PeaksOverThreshold(quantile="Auto")
    for x in (np.arange(9.0), np.tile([1.0, 2, 3], 50)):
        with pytest.raises(tm.DataError, match="Give `quantile` as a number"):
            auto(x)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_joint_model_of_a_series_takes_an_automatic_margin():
    pair = FLOW[:2000].to_frame("first").assign(second=FLOW.rolling(3).mean().shift()).dropna()
    model = tm.JointDistribution("gumbel", tm.SemiParametricMargin("auto")).fit(pair)
    assert model.margins_[0].threshold_ == auto(pair["first"].to_numpy()).threshold_
