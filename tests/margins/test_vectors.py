import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailmodels as tm
from tests.margins.printed import Burr, ExtendedGPD
from tests.margins.vectors import GumbelVectors, TwoGumbels, VectorGEV, draw

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MAXIMA = stats.genextreme(-0.1, 100, 30).rvs(50, random_state=0)
SITES = pd.DataFrame(stats.genextreme(-0.1, 100, 25).rvs((50, 8), random_state=1) * np.arange(1, 9))


def test_a_vector_gives_the_results_of_its_entries():
    own, built_in = (f(shape_prior=(0.1, 0.2)).fit(MAXIMA) for f in (VectorGEV, tm.GEVMargin))
    assert own.theta_ == pytest.approx([built_in.loc_, built_in.scale_], rel=1e-4)
    errors = built_in.stderr_
    assert own.stderr_["theta"] == pytest.approx([errors["loc"], errors["scale"]], rel=1e-3)
    assert list(own.covariance_) == ["theta[0]", "theta[1]", "shape"]
    assert own.aic_ == pytest.approx(built_in.aic_)
    assert own.design_level(100) == pytest.approx(built_in.design_level(100), rel=0.01)
    assert pickle.loads(pickle.dumps(own)) == own


def test_weights_sum_to_one_and_count_as_one_fewer():
    fit = GumbelVectors().fit(draw(200, 0)[0])
    assert fit.weights_.sum() == pytest.approx(1)
    assert fit.aic_ == pytest.approx(2 * 5 - 2 * fit.loglik_)
    assert fit.stderr_["weights"][0] == pytest.approx(fit.stderr_["weights"][1])


def test_given_vectors_give_the_distribution():
    margin = GumbelVectors([0.7, 0.3], [100, 250], [20, 50])
    expected = 0.7 * stats.gumbel_r(100, 20).cdf(200) + 0.3 * stats.gumbel_r(250, 50).cdf(200)
    assert margin.cdf(200) == pytest.approx(expected)
    assert margin.ppf(expected) == pytest.approx(200)
    assert tm.testing.check_margin(margin) is None


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        ({"loc": [1, 2, 3]}, "`loc` .* 2 entries"),
        ({"weights": [0.5, 0.6]}, "`weights` .* sum to 1"),
    ],
)
def test_a_wrong_vector_is_named(given, fault):
    with pytest.raises(ValueError, match=fault):
        GumbelVectors(**given)


@pytest.mark.parametrize("family", [TwoGumbels, GumbelVectors, tm.MixtureMargin])
@pytest.mark.parametrize("seeds", [2, pytest.param(20, marks=pytest.mark.slow)])
def test_a_mixture_of_two_gumbels_is_as_likely_as_the_truth(family, seeds):
    samples = [draw(200, seed) for seed in range(seeds)]
    assert all(0 < family().fit(x).loglik_ - truth < 12 for x, truth in samples)


def test_each_site_gets_every_entry():
    found = tm.SitewiseModel(VectorGEV()).fit(SITES.iloc[:, :2]).params_
    expected = tm.SitewiseModel("gev").fit(SITES.iloc[:, :2]).params_
    assert list(found) == ["theta[0]", "theta[1]", "shape"]
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-3, abs=1e-4)


@pytest.mark.parametrize(
    "family",
    [ExtendedGPD, *(pytest.param(f, marks=pytest.mark.slow) for f in (Burr, VectorGEV))],
)
def test_the_index_flood_does_not_depend_on_how_a_family_is_written(family):
    """The extended GPD's ``kappa`` differs tenfold between sites whose curves are alike."""
    own, gev = (tm.RegionalModel(m, method="index_flood").fit(SITES) for m in (family(), "gev"))
    assert (own.design_level(2) < SITES).to_numpy().mean() == pytest.approx(0.5, abs=0.05)
    assert list(own.design_level(10)) == pytest.approx(list(gev.design_level(10)), rel=0.04)


@pytest.mark.slow
def test_nor_does_an_ungauged_site():
    sites = pd.DataFrame({"area": np.arange(1.0, 9)})
    own, gev = (
        tm.RegionalModel(m, index_formula="np.log(area)").fit(SITES, sites=sites).ungauged(sites)
        for m in (ExtendedGPD(), "gev")
    )
    assert list(own.design_level(20)) == pytest.approx(list(gev.design_level(20)), rel=0.04)
