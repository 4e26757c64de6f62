"""Conditional extremes given any column: AND and OR periods, extent and samples."""

import pickle

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
COPULA = tm.GaussianCopula([[1, 0.8, 0.5], [0.8, 1, 0.6], [0.5, 0.6, 1]])
ROWS = pd.DataFrame(-np.log1p(-COPULA.sample(6000, 1)), columns=list("xyz"))


def model(given=None, **settings):
    return tm.ConditionalExtremes(given, n_resamples=10, random_state=0, **settings)


@pytest.fixture(scope="module")
def fit():
    return model(events_per_year=10).fit(ROWS)


def test_its_tables_stack_those_given_each_column(fit):
    alone = model("y", events_per_year=10).fit(ROWS)
    pd.testing.assert_series_equal(fit.alpha_["y"], alone.alpha_)
    pd.testing.assert_frame_equal(fit.chi(0.99).loc["y"], alone.chi(0.99))
    pd.testing.assert_series_equal(fit.extent(), alone.extent())
    assert fit.threshold_["y"] == alone.threshold_ == ROWS["y"].quantile(0.9)


def test_the_extent_is_that_of_the_copula(fit):
    counts = (COPULA.sample(400_000, 0) > 0.99).sum(axis=1)
    truth = np.bincount(counts)[1:] / np.count_nonzero(counts)
    assert fit.extent(0.99).index.tolist() == [1, 2, 3]
    assert fit.extent(0.99).to_numpy() == pytest.approx(truth, abs=0.05)


def test_samples_have_some_extreme_variable_and_the_models_extent(fit):
    levels = [margin.ppf(0.99) for margin in fit.margins_]
    counts = (fit.sample(20_000, 0.99, random_state=0) >= levels).sum(axis=1)
    assert np.bincount(counts) / 20_000 == pytest.approx([0, *fit.extent(0.99)], abs=0.012)


def test_both_kinds_of_period_are_near_the_truth(fit):
    u = np.array([0.995, 0.99, 0.98])
    for kind, chance in (("and", COPULA.survival(u)), ("or", 1 - COPULA.cdf(u))):
        period = fit.return_period(-np.log1p(-u), kind=kind)
        assert period == pytest.approx(0.1 / chance, rel=0.25)


def test_with_one_variable_both_kinds_give_its_own_period(fit):
    own = 0.1 / fit.margins_[1].sf(6.0)
    assert fit.return_period([-np.inf, 6, -np.inf]) == pytest.approx(own, rel=1e-4)
    assert fit.return_period([np.inf, 6, np.inf], kind="or") == pytest.approx(own)


def test_a_period_does_not_jump_where_a_variable_reaches_its_threshold(fit):
    at = fit.threshold_["z"]
    below, above = fit.return_period([[4, 3, at - 1e-6], [4, 3, at + 1e-6]])
    assert above == pytest.approx(below, rel=1e-3)


def test_an_interval_over_orders_of_magnitude_warns():
    fit = model("x", events_per_year=100).fit(ROWS[["x", "z"]][:3000])
    with pytest.warns(tm.DataWarning, match="says little"):
        fit.confidence_interval([11, 11])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: f.return_period([1, 1, 1]), "'x' is above its threshold .* or 'y'"),
        (lambda f: f.return_period([6, 6, 1], kind="or"), "and 'z' is above"),
        (lambda f: f.return_period([6, 6, 6], kind="kendall"), "kind"),
        (lambda f: f.extent(0.5), "at least 0.9"),
    ],
)
def test_bad_input_names_the_remedy(fit, call, message):
    with pytest.raises(ValueError, match=message):
        call(fit)


def test_columns_may_have_labels_of_several_levels():
    rows = ROWS[:500].set_axis(pd.MultiIndex.from_product([["flow"], list("xyz")]), axis=1)
    assert model().fit(rows).alpha_.tolist() == model().fit(ROWS[:500]).alpha_.tolist()


def test_a_pickle_names_no_private_module(fit):
    stored = pickle.dumps(fit)
    assert b"tailmodels.models" not in stored
    pd.testing.assert_series_equal(pickle.loads(stored).extent(), fit.extent())


@pytest.mark.slow
def test_it_follows_the_rules_of_every_model():
    tm.testing.check_model(model(), ROWS[:400])
