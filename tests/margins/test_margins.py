import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailmodels as tm
from tests import families
from tests.sources import SERIES, sample

PEERS = [
    (tm.GEVMargin(10, 3, 0.2), stats.genextreme(-0.2, 10, 3)),
    (tm.GEVMargin(10, 3, -0.3), stats.genextreme(0.3, 10, 3)),
    (tm.GEVMargin(10, 3, 0), stats.gumbel_r(10, 3)),
    (tm.GEVMargin(10, 3, 1e-12), stats.gumbel_r(10, 3)),
    (tm.GPDMargin(2, 0.3, threshold=5), stats.genpareto(0.3, 5, 2)),
    (tm.GPDMargin(2, -1e-12), stats.expon(0, 2)),
    (tm.GumbelMargin(-4, 0.5), stats.gumbel_r(-4, 0.5)),
    (tm.FrechetMargin(3, 2), stats.invweibull(3, scale=2)),
    (tm.ParetoMargin(3, 2), stats.lomax(3, scale=2)),
    (tm.LogPearson3Margin(2, 0.3, 0), stats.lognorm(0.3 * np.log(10), scale=100)),
    (families.Weibull(3e4, 2), stats.weibull_min(2, scale=3e4)),
    (families.Weibull(1e-3, 0.8), stats.weibull_min(0.8, scale=1e-3)),
    (families.Logistic(5e5, 2e3), stats.logistic(5e5, 2e3)),
    (families.Gamma(3, 0.01), stats.gamma(3, scale=100)),
]
peers = pytest.mark.parametrize(("margin", "peer"), PEERS, ids=[repr(m) for m, _ in PEERS])
Q = np.array([1e-4, 0.01, 0.3, 0.5, 0.9, 0.9999])


@peers
def test_functions_match_scipy(margin, peer):
    x = peer.ppf(Q)
    for name, points in {"cdf": x, "sf": x, "pdf": x, "ppf": Q, "isf": Q}.items():
        assert getattr(margin, name)(points) == pytest.approx(getattr(peer, name)(points), rel=1e-6)
    outside = np.array([-np.inf, -1e9, 1e12, np.inf])
    assert margin.cdf(outside) == pytest.approx([0, 0, 1, 1], abs=1e-12)
    assert margin.pdf(outside) == pytest.approx(0, abs=1e-12)


@peers
@pytest.mark.parametrize("method", ["ml", "lmoments"])
@pytest.mark.filterwarnings("ignore::tailmodels.AssumptionWarning")
def test_fits_recover_the_quantiles(margin, peer, method):
    free = margin.clone(**dict.fromkeys(margin.params), method=method)
    fit = free.fit(peer.rvs(5000, random_state=1))
    assert peer.cdf(fit.ppf([0.1, 0.5, 0.95])) == pytest.approx([0.1, 0.5, 0.95], abs=0.015)


@pytest.mark.parametrize("skew", [-1.2, -0.004, 0.004, 0.006, 0.7])
def test_log_pearson_matches_scipy(skew):
    margin, peer = tm.LogPearson3Margin(2, 0.3, skew), stats.pearson3(skew, 2, 0.3)
    x = 10 ** peer.ppf(Q)
    assert margin.cdf(x) == pytest.approx(Q, rel=1e-5)
    assert margin.isf(1 - Q) == pytest.approx(x, rel=1e-5)
    assert margin.pdf(x) == pytest.approx(peer.pdf(np.log10(x)) / x / np.log(10), rel=1e-6)


def test_gev_and_gpd_fits_reach_the_optima_of_r():
    chain = SERIES["chain"]
    x = sample(chain["sample"])["x1"]
    gpd = tm.GPDMargin(threshold=chain["threshold"]).fit(x[x > chain["threshold"]])
    gev = tm.GEVMargin().fit(sample(SERIES["maxima"]["sample"]))
    for fit, expected in ((gpd, chain["gpd"]), (gev, SERIES["maxima"]["gev"])):
        assert fit.loglik_ >= expected["loglik"] - 1e-7
        assert fit.params == pytest.approx({k: expected[k] for k in fit.params}, rel=5e-3)


@pytest.mark.filterwarnings("ignore:The fitted .* contradicts")
def test_covariances_and_profile_limits_are_those_of_evd():
    # Of fit$var.cov and confint(profile(fit, mesh = fit$std.err / 40)), for fgev and fpot.
    gev = tm.GEVMargin().fit(sample(SERIES["maxima"]["sample"]))
    assert gev.covariance_.to_numpy()[np.triu_indices(3)] == pytest.approx(
        [121.20846, 52.610317, -0.3980729, 74.638449, -0.1206556, 0.01182796], rel=5e-4
    )
    assert gev.parameter_interval().to_numpy().ravel() == pytest.approx(
        [267.1762, 310.71715, 59.956167, 94.473098, -0.009490098, 0.4209312], rel=5e-4
    )
    x, threshold = sample(SERIES["chain"]["sample"])["x1"], SERIES["chain"]["threshold"]
    gpd = tm.GPDMargin(threshold=threshold).fit(x[x > threshold])
    assert gpd.covariance_.to_numpy()[np.triu_indices(2)] == pytest.approx(
        [0.008360609, -0.004325688, 0.003212444], rel=5e-4
    )
    assert gpd.parameter_interval().to_numpy().ravel() == pytest.approx(
        [0.9257308, 1.28539, -0.341942, -0.117356], rel=5e-4
    )


@given(st.integers(0, 10**6), st.floats(-0.3, 0.5), st.floats(-6, 9))
@pytest.mark.filterwarnings("ignore::tailmodels.AssumptionWarning")
def test_the_gev_fit_follows_a_change_of_unit(seed, shape, log_unit):
    x, unit = tm.GEVMargin(100, 30, shape).sample(60, seed), 10**log_unit
    fit, scaled = tm.GEVMargin().fit(x), tm.GEVMargin().fit(x * unit)
    assert scaled.shape_ == pytest.approx(fit.shape_, abs=1e-6)
    assert scaled.return_level(100) == pytest.approx(unit * fit.return_level(100), rel=1e-5)


class SearchedGEV(tm.GEVMargin):
    """A subclass may change the formula, so it takes the general search."""


@given(st.integers(0, 10**6), st.floats(-0.4, 0.8), st.sampled_from([None, (0.1, 0.1)]))
@settings(max_examples=20)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_exact_derivatives_find_the_peak_that_the_general_search_finds(seed, shape, prior):
    x = tm.GEVMargin(100, 30, shape).sample(40, seed)
    quick, general = (f(shape_prior=prior).fit(x) for f in (tm.GEVMargin, SearchedGEV))
    assert quick.params == pytest.approx(general.params, rel=1e-5, abs=1e-5)


def test_probability_weighted_moments_by_hand():
    # Hosking and Wallis: shape = 2 - a0 / (a0 - 2 a1), with a0 = 4 here.
    x = [1, 2, 3, 4, 10]
    for method, a1 in (("pwu", 1.0), ("pwb", (0.87 + 0.67 * 2 + 0.47 * 3 + 0.27 * 4 + 0.7) / 5)):
        fit = tm.GPDMargin(method=method).fit(x)
        assert fit.params == pytest.approx(
            {"scale": 8 * a1 / (4 - 2 * a1), "shape": 2 - 4 / (4 - 2 * a1)}
        )


def test_the_prior_pulls_the_shape_by_its_weight():
    x = tm.GPDMargin(1, 0.3).sample(400, 3)
    plain = tm.GPDMargin().fit(x)
    shrunk = tm.GPDMargin(shape_prior=(0.2, plain.stderr_["shape"])).fit(x)
    assert shrunk.shape_ == pytest.approx((plain.shape_ + 0.2) / 2, abs=0.01)


def test_gpd_standard_errors_match_fisher_information():
    fit = tm.GPDMargin().fit(tm.GPDMargin(2, 0.2).sample(20_000, 0))
    expected = {"scale": 2 * np.sqrt(2.4 / 20_000), "shape": 1.2 / np.sqrt(20_000)}
    assert fit.stderr_ == pytest.approx(expected, rel=0.04)


def test_a_heavy_tail_has_a_positive_shape_and_the_summary_says_so():
    x = stats.lomax(3).rvs(2000, random_state=0)
    for method in ("ml", "lmoments", "pwu", "pwb"):
        fit = tm.GPDMargin(method=method).fit(x)
        assert fit.shape_ == pytest.approx(1 / 3, abs=0.08)
        assert "positive for a heavy tail" in str(fit.summary())


def test_a_fit_on_the_edge_warns():
    with (
        pytest.warns(tm.ConvergenceWarning, match="shape = -1"),
        pytest.warns(tm.AssumptionWarning),
    ):
        tm.GEVMargin().fit([1, 6, 8, 9, 9.5, 9.9, 10])


def test_the_empirical_margin_warns_beyond_its_record():
    margin = tm.EmpiricalMargin().fit(np.arange(1.0, 50))
    assert margin.return_level(10) == pytest.approx(45)
    with pytest.warns(tm.DataWarning, match="cannot go beyond"):
        margin.return_level(100)


def test_the_semiparametric_margin_extrapolates():
    margin = tm.SemiParametricMargin().fit(stats.lomax(4).rvs(20_000, random_state=0))
    assert margin.isf([0.5, 1e-5]) == pytest.approx(stats.lomax(4).isf([0.5, 1e-5]), rel=0.2)


def test_scipy_margin_fits_large_values():
    x = stats.genextreme(-0.2, 5e4, 2e4).rvs(80, random_state=0)
    assert tm.ScipyMargin(stats.genextreme).fit(x).loglik_ == pytest.approx(
        tm.GEVMargin().fit(x).loglik_
    )


def test_return_levels_have_the_shape_of_their_periods():
    margin = tm.GumbelMargin(0, 1)
    assert isinstance(margin.return_level(10), float)
    assert margin.return_level([10, 50]).index.tolist() == [10, 50]
    with pytest.raises(ValueError, match="more than 1 year"):
        margin.return_level(1)
