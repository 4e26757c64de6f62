"""Users' families with vectors and matrices, and densities of more than two variables."""

import attrs
import numpy as np
import pytest
from scipy import special, stats

import tailmodels as tm
from tests.copulas.users import Blend, Logistic, Morgenstern, Normal, Tawn

RHO = np.array([[1, 0.7, 0.3], [0.7, 1, -0.2], [0.3, -0.2, 1]])
PAIR = tm.AsymmetricLogisticCopula(3, 0.5, 0.9).sample(300, 9)
TRIPLE = tm.GaussianCopula(RHO).sample(300, 0)
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 20))]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", [Tawn, Logistic])
def test_a_vector_of_weights_reaches_the_optimum_of_the_built_in_family(family, seed):
    data = tm.AsymmetricLogisticCopula(3, 0.5, 0.8).sample(300, seed)
    fit, known = family().fit(data), tm.AsymmetricLogisticCopula().fit(data)
    assert fit.loglik_ == pytest.approx(known.loglik_, abs=1e-6)
    assert fit.aic_ == pytest.approx(known.aic_, abs=1e-5)
    assert fit.psi_ == pytest.approx([known.psi1_, known.psi2_], abs=1e-4)
    errors = [known.stderr_["psi1"], known.stderr_["psi2"]]
    assert fit.stderr_["psi"] == pytest.approx(errors, rel=1e-2, nan_ok=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_density_of_three_variables_reaches_the_optimum_of_the_built_in_family(seed):
    data = tm.GaussianCopula(RHO).sample(300, seed)
    fit, known = Normal().fit(data), tm.GaussianCopula().fit(data)
    assert fit.loglik_ == pytest.approx(known.loglik_, abs=1e-6)
    assert fit.rho_ == pytest.approx(known.rho_, abs=1e-4)
    # Klaassen and Wellner (1997): the error of a correlation from ranks.
    assert fit.stderr_["rho"] == pytest.approx((1 - fit.rho_**2) / np.sqrt(300), rel=0.3)


def test_a_summary_labels_the_entries_and_says_what_a_density_cannot_give():
    summary = Normal().fit(TRIPLE).summary()
    assert list(summary.tables["Parameters"].index) == ["rho[0, 1]", "rho[0, 2]", "rho[1, 2]"]
    assert "Write `_cdf`" in " ".join(summary.caveats)


@pytest.mark.parametrize(
    "ask",
    [
        lambda copula: copula.cdf([0.5] * 3),
        lambda copula: copula.survival([0.5] * 3),
        lambda copula: copula.sample(5),
        lambda copula: copula.rosenblatt([0.5] * 3),
        lambda copula: copula.kendall_tau(),
        lambda copula: copula.upper_tail_dependence(),
        lambda copula: copula.kendall_cdf(0.5),
        lambda copula: copula.plot("density"),
        lambda copula: Normal(method="censored").fit(TRIPLE.round(1)),
    ],
)
def test_what_a_density_of_three_variables_cannot_give_names_the_hook(ask):
    with pytest.raises(tm.NotApplicableError, match="Write `_cdf`"):
        ask(Normal(RHO))


def test_a_density_with_a_sampler_gives_draws():
    @attrs.define
    class Drawn(Normal):
        def _sample(self, n, rng, rho):
            return special.ndtr(rng.multivariate_normal(np.zeros(len(rho)), rho, n))

    assert np.corrcoef(special.ndtri(Drawn(RHO).sample(5000, 0).T)) == pytest.approx(RHO, abs=0.04)
    tm.testing.check_copula(Drawn(RHO))


def test_a_density_of_three_variables_that_lacks_its_constant_is_refused():
    @attrs.define
    class Careless(Normal):
        def _logpdf(self, u, rho):
            return super()._logpdf(u, rho) + np.linalg.slogdet(rho)[1] / 4

    with pytest.raises(ValueError, match=r"integrates to about 0\.\d+, not 1"):
        Careless().fit(TRIPLE)


@pytest.mark.parametrize(("theta", "dim"), [(0.5, 3), (4, 3), (20, 3), (2, 8)])
def test_a_true_density_of_many_variables_is_not_refused(theta, dim):
    @attrs.define
    class Clayton(tm.Copula):
        theta: float | None = tm.parameter(0, np.inf, closed="neither")
        traits = tm.Traits(max_dim=None)

        def _logpdf(self, u, theta):
            d = u.shape[-1]
            total = np.log((u**-theta).sum(axis=-1) - d + 1)
            powers = (1 + theta) * np.log(u).sum(axis=-1) + (d + 1 / theta) * total
            return np.log1p(theta * np.arange(d)).sum() - powers

    data = tm.ClaytonCopula(theta, dim=dim).sample(200, 0)
    assert Clayton().fit(data).theta_ == pytest.approx(tm.ClaytonCopula().fit(data).theta_, 1e-4)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Tawn(2, [0.5] * 3), "`psi` of Tawn must have 2 entries"),
        (lambda: Logistic(psi=[0.5, 0.5]).fit(TRIPLE), "`psi` of Logistic must have 3 entries"),
        (lambda: tm.GaussianCopula(RHO).fit(PAIR), "2 columns. `rho` of GaussianCopula has 3 rows"),
        (lambda: Blend([0.5, 0.4, 0.2]), "`weights` of Blend must sum to 1"),
        (lambda: Normal(np.where(RHO < 0, -0.9, RHO)), "`rho` of Normal .* positive definite"),
        (lambda: Morgenstern().fit(TRIPLE), r"Traits\(max_dim=None\)"),
    ],
)
def test_an_error_names_the_parameter_or_the_trait(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


def test_weights_are_estimated_with_a_sum_of_one():
    fit = Blend().fit(Blend([0.3, 0.3, 0.4]).sample(500, 0))
    assert fit.weights_.sum() == pytest.approx(1)
    assert np.all(abs(fit.weights_ - [0.3, 0.3, 0.4]) < 3 * fit.stderr_["weights"])
    assert fit.aic_ == pytest.approx(4 - 2 * fit.loglik_)


def test_a_censored_fit_gives_each_pair_of_variables_its_own_distribution():
    psi = [0.2, 1.0, 1.0]
    data = np.maximum(Logistic(3, psi).sample(500, 0), 0.3)
    assert Logistic(psi=psi, method="censored").fit(data).theta_ == pytest.approx(3, rel=0.15)


def test_a_vector_keeps_its_entries_inside_another_copula():
    turned = tm.RotatedCopula(Tawn()).fit(1 - PAIR)
    assert turned.copula_.psi_ == pytest.approx(Tawn().fit(PAIR).psi_, abs=1e-4)
    own, known = (
        tm.ExtremeValueMixtureCopula([part, tm.GalambosCopula(1.0)], [0.9, 0.1]).fit(PAIR)
        for part in (Tawn(), "alog")
    )
    assert list(own.covariance_.index) == ["theta_1", "psi_1[0]", "psi_1[1]"]
    assert own.loglik_ == pytest.approx(known.loglik_, abs=1e-5)
    assert own.components_[0].psi_ == pytest.approx(own.params["psi_1"])


def test_one_parameter_of_a_mixture_can_be_fixed_while_its_weights_stay_free():
    mixture = tm.ExtremeValueMixtureCopula([Tawn(), "galambos"]).with_params(psi_1=[0.5, 0.9])
    assert mixture.free_params == ["theta_1", "theta_2", "weight_1"]
    assert mixture.components[0] == Tawn(psi=[0.5, 0.9])


def test_a_formula_with_a_vector_gets_more_digits_where_it_cancels():
    corner = [1 - 1e-12, 1 - 1e-12]
    expected = tm.AsymmetricLogisticCopula(3, 0.5, 0.9).survival(corner)
    assert Logistic(3, [0.5, 0.9]).survival(corner) == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_density_of_a_matrix_is_scipys():
    z = special.ndtri(TRIPLE[:5])
    expected = stats.multivariate_normal(cov=RHO).logpdf(z) - stats.norm.logpdf(z).sum(axis=1)
    assert Normal(RHO).logpdf(TRIPLE[:5]) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "copula",
    [
        Tawn(3, [0.5, 0.9]),
        Logistic(3, [0.5, 0.9, 0.7]),
        Normal(RHO),
        Normal(0.5),
        Blend([0.3, 0.3, 0.4]),
    ],
    ids=repr,
)
def test_these_families_pass_the_checks(copula):
    tm.testing.check_copula(copula)
