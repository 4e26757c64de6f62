import numpy as np
import pytest
from scipy import stats

import tailmodels as tm
from tests.sources import each_pair, sample

MATRIX = np.array([[1, 0.6, 0.2], [0.6, 1, -0.3], [0.2, -0.3, 1]])


@each_pair
def test_pseudo_likelihood_fits_reach_the_optima_of_r(case):
    data = sample(case["sample"])
    for family, expected in case["mpl"].items():
        fit = getattr(tm, family)().fit(data)
        assert fit.loglik_ >= expected["loglik"] - 1e-7, family
        assert next(iter(fit.params.values())) == pytest.approx(expected["estimate"], rel=1e-3)
    assert tm.GumbelCopula(method="itau").fit(data).theta_ == pytest.approx(case["gumbel_itau"])


@pytest.mark.parametrize(
    "truth",
    [
        tm.StudentCopula(0.6, 4.0),
        tm.FrankCopula(-4.0),
        tm.Nelsen12Copula(2.0),
        tm.Nelsen14Copula(2.0),
        tm.MixedCopula(0.7),
        tm.AsymmetricLogisticCopula(3.0, 0.9, 0.5),
        tm.AsymmetricNegativeLogisticCopula(2.0, 0.5, 0.9),
        tm.AsymmetricMixedCopula(0.4, 0.2),
        tm.GumbelCopula(2.0, dim=5),
        tm.JoeCopula(2.0, dim=3),
        tm.FrankCopula(5.0, dim=4),
        tm.ClaytonCopula(1.5, dim=3),
    ],
    ids=repr,
)
def test_fits_recover_the_truth_within_their_standard_errors(truth):
    fit = type(truth)().fit(truth.sample(3000, random_state=1))
    for name, value in truth.params.items():
        assert abs(fit.params[name] - value) < 3.5 * fit.stderr_[name] < 0.6 * max(abs(value), 1)


@pytest.mark.parametrize("method", ["mpl", "ml", "itau", "irho"])
def test_a_correlation_matrix_is_recovered(method):
    data = tm.StudentCopula(MATRIX, 4).sample(2000, random_state=0)
    assert tm.GaussianCopula(method=method).fit(data).rho_ == pytest.approx(MATRIX, abs=0.06)
    if method != "irho":
        student = tm.StudentCopula(method=method).fit(data)
        assert student.rho_ == pytest.approx(MATRIX, abs=0.06)
        assert student.df_ == pytest.approx(4, abs=1)
        assert student.aic_ == pytest.approx(8 - 2 * student.loglik_)


@pytest.mark.parametrize(
    "method", ["mpl", "ml", "itau", pytest.param("irho", marks=pytest.mark.slow)]
)
def test_standard_errors_match_the_spread_of_estimates(method):
    rng = np.random.default_rng(0)
    fits = [
        tm.GumbelCopula(method=method).fit(tm.GumbelCopula(2).sample(200, rng)) for _ in range(300)
    ]
    typical = np.mean([fit.stderr_["theta"] for fit in fits[:12]])
    assert typical == pytest.approx(np.std([fit.theta_ for fit in fits]), rel=0.15)


def test_gaussian_standard_error_is_the_semiparametric_bound():
    fit = tm.GaussianCopula().fit(tm.GaussianCopula(0.6).sample(20_000, 0))
    assert fit.stderr_["rho"] == pytest.approx((1 - 0.36) / np.sqrt(20_000), rel=0.04)


def test_a_given_parameter_stays_fixed():
    fit = tm.StudentCopula(df=4).fit(tm.GaussianCopula(0.5).sample(300, 0))
    assert (fit.rho, fit.params["df"], list(fit.stderr_)) == (None, 4, ["rho"])


def test_frank_on_almost_comonotone_data_is_large_and_finite():
    x = np.arange(200.0)
    y = x.copy()
    y[[50, 51]] = y[[51, 50]]
    assert 500 < tm.FrankCopula().fit(np.c_[x, y]).theta_ < 1e6
    with pytest.warns(tm.ConvergenceWarning, match="limit of its search"):
        tm.FrankCopula().fit(np.c_[x, x])


@pytest.mark.parametrize("method", ["mpl", "itau", "irho"])
@pytest.mark.parametrize(
    "family", [tm.GumbelCopula, tm.JoeCopula, tm.ClaytonCopula, tm.GalambosCopula]
)
def test_negative_dependence_gives_independence_and_names_the_remedy(family, method):
    with pytest.warns(tm.ConvergenceWarning, match="RotatedCopula"):
        fit = family(method=method).fit(tm.GaussianCopula(-0.6).sample(200, 0))
    assert fit.kendall_tau() == pytest.approx(0, abs=1e-3)
    assert "RotatedCopula" in str(fit.summary())


def test_raw_data_are_ranked_except_by_ml():
    u = tm.GumbelCopula(2).sample(100, 0)
    raw = stats.expon.ppf(u) * 1000
    assert tm.GumbelCopula().fit(raw).theta_ == tm.GumbelCopula().fit(u).theta_
    with pytest.raises(tm.DataError, match="mpl"):
        tm.GumbelCopula(method="ml").fit(raw)


def test_an_optimum_on_the_edge_of_the_polygon_is_found():
    data = tm.GumbelCopula(3).sample(500, 0)
    fit = tm.AsymmetricMixedCopula().fit(data)
    edge = [(1 - max(k, 2 * k), k) for k in np.linspace(-0.5, 0.5, 101)]
    assert fit.score(data) >= max(tm.AsymmetricMixedCopula(*p).score(data) for p in edge) - 1e-7
    assert "no standard error" in str(fit.summary())


@pytest.mark.parametrize("angle", [90, 180, 270])
def test_a_rotated_copula_fits_a_copy_of_its_part(angle):
    part = tm.ClaytonCopula()
    fit = tm.RotatedCopula(part, angle).fit(
        tm.RotatedCopula(tm.ClaytonCopula(3), angle).sample(1500, 0)
    )
    assert fit.params["theta"] == pytest.approx(3, abs=0.4)
    assert part == tm.ClaytonCopula()


def test_a_mixture_recovers_its_weight():
    parts = [tm.GumbelCopula(6.0), tm.MixedCopula(0.2)]
    data = tm.ExtremeValueMixtureCopula(parts, [0.3, 0.7]).sample(3000, 0)
    fit = tm.ExtremeValueMixtureCopula([tm.GumbelCopula(), parts[1]]).fit(data)
    assert fit.weights_ == pytest.approx([0.3, 0.7], abs=0.05)
    assert fit.components_[0].params["theta"] == pytest.approx(6, rel=0.3)


@pytest.mark.parametrize(
    "truth", [tm.GumbelCopula(8), tm.AsymmetricLogisticCopula(4, 0.4, 1)], ids=repr
)
def test_the_nonparametric_pickands_function_is_close_to_the_truth(truth):
    fit, t = tm.NonparametricExtremeValueCopula().fit(truth.sample(2000, 0)), np.linspace(0, 1, 41)
    assert fit.pickands(t) == pytest.approx(truth.pickands(t), abs=0.015)
    assert np.isfinite(fit.loglik_)


@pytest.mark.parametrize(
    "build",
    [
        lambda: tm.GumbelCopula(0.5),
        lambda: tm.GalambosCopula(0),
        lambda: tm.GaussianCopula(1.0),
        lambda: tm.GaussianCopula([[1, 2], [2, 1]]),
        lambda: tm.GaussianCopula(-0.6, dim=3),
        lambda: tm.FrankCopula(-1, dim=3),
        lambda: tm.AsymmetricMixedCopula(0.9, 0.3),
        lambda: tm.MixedCopula(0.5, dim=3),
        lambda: tm.MixedCopula.from_tau(0.9),
        lambda: tm.GumbelCopula(np.nan),
        lambda: tm.GumbelCopula(method="best"),
        lambda: tm.RotatedCopula("gumbel", 45),
        lambda: tm.ExtremeValueMixtureCopula(["gumbel", "frank"]),
    ],
)
def test_a_parameter_outside_its_domain_is_refused(build):
    with pytest.raises(ValueError, match=r"must|cannot|outside|needs"):
        build()


def test_kendalls_tau_of_an_extreme_value_copula_holds_for_strong_dependence():
    for theta in (1.5, 30, 1000, 10_000):
        gumbel = tm.AsymmetricLogisticCopula(theta, 1, 1)
        assert 1 - gumbel.kendall_tau() == pytest.approx(1 / theta, rel=1e-3)


def test_an_estimate_that_the_upper_tail_cannot_identify_is_named():
    data = -np.log1p(-tm.GumbelCopula(2).sample(2000, 0))
    with pytest.warns(tm.ConvergenceWarning, match="Fix `delta`"):
        tm.JointThresholdModel("bb7").fit(data)
    assert not tm.JointThresholdModel(tm.BB7Copula(delta=1)).fit(data).caveats_


def test_a_large_estimate_that_the_data_identify_gives_no_warning():
    fit = tm.PlackettCopula().fit(tm.PlackettCopula(500).sample(200, 0))
    assert fit.theta_ == pytest.approx(500, rel=0.3)
    assert not fit.caveats_
