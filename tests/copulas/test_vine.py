"""Vines: on the library's families and on users' own, and without the library."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import tailmodels as tm
from tests import families

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LOADINGS = np.array([0.8, 0.6, 0.9])
RHO = np.outer(LOADINGS, LOADINGS) + np.diag(1 - LOADINGS**2)
GAUSSIAN = tm.GaussianCopula(RHO)
DATA = pd.DataFrame(tm.GumbelMargin(10, 2).ppf(GAUSSIAN.sample(200, 0)), columns=list("abc"))


@pytest.fixture(scope="module")
def pv():
    return pytest.importorskip("pyvinecopulib")


@pytest.fixture(scope="module")
def vine(pv):
    """The Gaussian copula as a vine, in which the third variable joins the others."""
    pairs = [
        [pv.Bicop(family=pv.families.gaussian, parameters=np.array([[rho]])) for rho in tree]
        for tree in ([RHO[0, 2], RHO[1, 2]], [partial_correlation()])
    ]
    return tm.VineCopula(pv.Vinecop.from_structure(pv.DVineStructure([1, 3, 2]), None, pairs))


def partial_correlation():
    precision = np.linalg.inv(RHO)
    return -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])


def exact_cdf(u):
    """With one common factor, the Gaussian cdf is an integral over that factor."""

    def given(z):
        scores = (special.ndtri(u) - LOADINGS * z) / np.sqrt(1 - LOADINGS**2)
        return stats.norm.pdf(z) * special.ndtr(scores).prod()

    return integrate.quad(given, -9, 9, epsabs=0, epsrel=1e-9)[0]


@pytest.mark.parametrize("q", [0.5, 0.1, 1e-2, 1e-3, 1e-5])
def test_probabilities_keep_their_precision_in_the_tails(vine, q):
    low = np.array([q, 1.5 * q, q])
    assert [vine.cdf(low), vine.survival(1 - low)] == pytest.approx([exact_cdf(low)] * 2, rel=0.02)
    assert 1 - vine.cdf(1 - low) == pytest.approx(1 - exact_cdf(1 - low), rel=0.02)


def test_a_wrapped_vine_has_its_density_and_measures(vine):
    u = GAUSSIAN.sample(20, 0)
    assert vine.logpdf(u) == pytest.approx(GAUSSIAN.logpdf(u))
    assert vine.inverse_rosenblatt(vine.rosenblatt(u)) == pytest.approx(u)
    assert vine.kendall_tau() == pytest.approx(GAUSSIAN.kendall_tau()[0, 1], abs=0.01)
    assert vine.kendall_cdf([0.2, 0.7]) == pytest.approx(GAUSSIAN.kendall_cdf([0.2, 0.7]), abs=0.01)
    with pytest.raises(ValueError, match="first tree"):
        vine.upper_tail_dependence()


@pytest.mark.parametrize("given", [{0: 2.0}, {1: 2.0}, {2: -1.0}, {2: 1.0, 0: -1.0}])
def test_draws_given_some_variables_have_the_normal_means(vine, given):
    model, known = tm.JointDistribution(vine, tm.ScipyMargin(stats.norm())), list(given)
    means = RHO[:, known] @ np.linalg.solve(RHO[np.ix_(known, known)], list(given.values()))
    assert model.sample(4000, 0, given=given).mean(axis=0) == pytest.approx(means, abs=0.05)


def test_the_librarys_families_give_the_librarys_fit(pv):
    fit = tm.VineCopula([pv.families.gumbel, "gaussian"]).fit(DATA)
    controls = pv.FitControlsVinecop([pv.families.gumbel, pv.families.gaussian])
    theirs = pv.Vinecop.from_data(pv.to_pseudo_obs(DATA.to_numpy()), controls)
    assert [fit.loglik_, fit.aic_] == pytest.approx([theirs.loglik(), theirs.aic()])


def test_a_users_family_reaches_four_dimensions_and_can_be_stored(pv):
    rng, truth = np.random.default_rng(0), tm.GalambosCopula(1.5)
    columns = [rng.random(400)]
    for _ in range(3):
        columns.append(truth.conditional_ppf(rng.random(400), columns[-1]))
    u = np.column_stack(columns)
    fit = tm.VineCopula([families.PlainGalambos()]).fit(u)
    first = fit.pairs_.query("tree == 1")
    assert sorted(sorted(pair.split(", ")) for pair in first.index) == [
        ["x1", "x2"], ["x2", "x3"], ["x3", "x4"],
    ]  # fmt: skip
    assert first["upper_tail"].tolist() == pytest.approx([2 ** (-1 / 1.5)] * 3, abs=0.06)
    stored = pickle.dumps(fit)
    assert b"pyvinecopulib" not in stored
    assert pickle.loads(stored).logpdf(u) == pytest.approx(fit.logpdf(u))


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_an_asymmetric_pair_keeps_its_direction(pv, order):
    truth = tm.AsymmetricLogisticCopula(4.0, 0.9, 0.4)
    u = truth.sample(300, 0)
    fit = tm.VineCopula([truth]).fit(u[:, order])
    assert fit.logpdf(u[:, order]) == pytest.approx(truth.logpdf(u))
    draws = fit.sample(20_000, 0)[:, order]
    assert (draws < [0.3, 0.7]).all(axis=1).mean() == pytest.approx(truth.cdf([0.3, 0.7]), abs=0.01)
    tm.testing.check_copula(fit)


def test_it_works_in_a_joint_distribution_a_layer_and_a_test(pv):
    vine = tm.VineCopula(["gaussian"])
    for ask in (
        lambda c: tm.JointDistribution(c, "gumbel").fit(DATA).return_period([15, 15, 15]),
        lambda c: tm.CriticalLayerQuantile(copula=c, random_state=0).fit(DATA).quantile(0.1).mean(),
    ):
        assert ask(vine) == pytest.approx(ask("gaussian"), rel=0.04)
    wrong = tm.CopulaFitTest(tm.VineCopula(["clayton"]), n_resamples=9, random_state=0)
    assert wrong.fit(DATA[["a", "c"]]).pvalue_ == 0.1


def test_zeros_do_not_bias_it(pv):
    rain = (tm.GaussianCopula(0.5, dim=3).sample(1500, 0) - 0.7).clip(0)
    pairs = tm.VineCopula(["gaussian"]).fit(rain).pairs_
    assert pairs["tau"].tolist()[:2] == pytest.approx([1 / 3] * 2, abs=0.04)
    with pytest.raises(ValueError, match="heavy ties"):
        tm.VineCopula([tm.GalambosCopula()]).fit(rain)


def test_bad_input_is_refused(vine):
    for action, message in [
        (lambda: tm.VineCopula([]), "empty"),
        (lambda: tm.VineCopula([tm.GumbelCopula(dim=3)]), "two variables"),
        (lambda: tm.VineCopula(["gumble"]).fit(DATA), "no copula 'gumble'"),
        (lambda: vine.clone().fit(DATA[["a", "b"]]), "2 columns"),
        (lambda: tm.VineCopula().sample(5), "not fitted"),
        (
            lambda: tm.JointDistribution(vine, tm.GumbelMargin(0, 1)).sample(5, 0, {0: 1, 1: 1}),
            "join",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            action()


def test_without_the_library_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvinecopulib", None)
    with pytest.raises(ImportError, match=r"pip install.*\[vines\]"):
        tm.VineCopula().fit(DATA)


@pytest.mark.slow
def test_the_package_does_not_import_the_library():
    code = "import sys, tailmodels as tm; tm.VineCopula(); sys.exit('pyvinecopulib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
