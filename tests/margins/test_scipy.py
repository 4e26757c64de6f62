import pickle

import numpy as np
import pytest
from scipy import stats

import tailmodels as tm

X = stats.lognorm(0.5, scale=400).rvs(60, random_state=1)
modern = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")
pytestmark = pytest.mark.filterwarnings("ignore:The fitted .* contradicts")


def test_a_fixed_location_gives_the_two_parameter_lognormal():
    fit = tm.ScipyMargin("lognorm", fixed={"loc": 0}).fit(X)
    logs = np.log(X)
    assert fit.params == pytest.approx({"s": logs.std(), "loc": 0, "scale": np.exp(logs.mean())})
    assert fit.aic_ == pytest.approx(4 - 2 * fit.loglik_)
    reach = stats.t(59).isf(0.01) * logs.std(ddof=1) * np.sqrt(1 + 1 / 60)
    assert fit.design_level(100) == pytest.approx(np.exp(logs.mean() + reach), rel=0.01)
    assert pickle.loads(pickle.dumps(fit)) == fit != tm.ScipyMargin("lognorm").fit(X)
    assert fit.with_params(s=0.5).free_params == ["scale"]


@pytest.mark.parametrize(
    ("distribution", "fixed", "fault"),
    [
        ("gamma", {"floc": 0}, "a, loc, scale"),
        ("gamma", {"scale": -1}, "scale in"),
        ("gamma", ["loc"], "must be a dict"),
        (stats.gamma(2), {"loc": 0}, "frozen"),
    ],
)
def test_what_cannot_be_fixed_is_refused(distribution, fixed, fault):
    with pytest.raises(ValueError, match=fault):
        tm.ScipyMargin(distribution, fixed=fixed)


@modern
def test_a_newer_class_is_fitted_under_its_own_names():
    fit = tm.ScipyMargin(stats.Normal).fit(X)
    assert fit.params == pytest.approx({"mu": X.mean(), "sigma": X.std()})
    assert pickle.loads(pickle.dumps(fit)) == fit
    gamma = tm.ScipyMargin(stats.make_distribution(stats.gamma), fixed={"loc": 0}).fit(X)
    assert list(gamma.params.values()) == pytest.approx(stats.gamma.fit(X, floc=0), rel=1e-4)


@modern
def test_a_newer_instance_is_taken_as_it_is():
    margin = tm.ScipyMargin(stats.exp(stats.Normal(mu=6, sigma=0.5)))
    assert margin.return_level(100) == pytest.approx(stats.lognorm(0.5, 0, np.exp(6)).isf(0.01))
    mixed = stats.Mixture([stats.Normal(mu=0, sigma=1), stats.Normal(mu=8, sigma=1)])
    assert pickle.loads(pickle.dumps(tm.ScipyMargin(mixed))).cdf(4) == pytest.approx(0.5)
    assert tm.testing.check_margin(tm.ScipyMargin(stats.Normal(mu=1, sigma=2))) is None


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_a_discrete_one_is_refused():
    with pytest.raises(ValueError, match="continuous"):
        tm.ScipyMargin(stats.Binomial(n=5, p=0.5))


def test_a_weibull_fit_is_the_local_optimum_and_no_spike_on_the_least_value():
    x = stats.genextreme(-0.05, 100, 30).rvs(60, random_state=0)
    start = x.min() - x.std() / 3  # SciPy finds it from a start close by
    expected = stats.weibull_min.fit(x, 1.7, loc=start, scale=x.mean() - start)
    fit = tm.ScipyMargin("weibull_min").fit(x)
    assert list(fit.params.values()) == pytest.approx(expected, rel=1e-3)
    assert not [found for found in fit.caveats_ if found.kind == "convergence"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["weibull_min", "kappa4", "pearson3"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_families_with_a_lower_end_fit_maxima(name):
    truth = stats.genextreme(-0.05, 100, 30)
    for seed in range(12):
        x = truth.rvs(60, random_state=seed)
        assert tm.ScipyMargin(name).fit(x).loglik_ > truth.logpdf(x).sum() - 1


@modern
def test_a_margin_from_make_distribution_is_pickled():
    fitted = tm.ScipyMargin(stats.make_distribution(stats.gamma)(a=4) * 100).fit(X)
    family = tm.ScipyMargin(stats.make_distribution(stats.gamma), fixed={"loc": 0})
    given = tm.ScipyMargin(3 * stats.make_distribution(stats.gamma)(a=2) + 1)
    for margin in (fitted, family, given):
        restored = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(margin))))
        assert restored == margin
    assert restored.cdf(7) == pytest.approx(stats.gamma(2).cdf(2))
