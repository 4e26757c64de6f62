import numpy as np
import pytest
from scipy import stats

import tailmodels as tm
from tailmodels.studies import pvalue_study, rejection_rates
from tests.sources import each_pair, sample

pytestmark = pytest.mark.filterwarnings("ignore::tailmodels.DataWarning")


@each_pair
def test_ghoudi_khoudraji_rivest_matches_r(case):
    for variance, expected in case["ghoudi_khoudraji_rivest"].items():
        fit = tm.GhoudiKhoudrajiRivestTest(variance).fit(sample(case["sample"]))
        found = {"statistic": fit.statistic_, "pvalue": fit.pvalue_, "variance": fit.variance_}
        assert found == pytest.approx(expected, rel=1e-8 if variance == "jackknife" else 0.01)


@each_pair
@pytest.mark.parametrize(
    ("key", "test"),
    [
        ("kojadinovic_yan", tm.KojadinovicYanTest()),
        ("exchangeability", tm.ExchangeabilityTest()),
        ("exchangeability", tm.ExchangeabilityTest(pooling=0)),
        ("extreme_value_gof_gumbel_itau", tm.ExtremeValueFitTest(tm.GumbelCopula(method="itau"))),
    ],
    ids=repr,
)
def test_statistics_and_pvalues_match_r(case, key, test):
    fit, expected = test.set_params(random_state=0).fit(sample(case["sample"])), case[key]
    p = max(expected["pvalue"], 0.002)
    assert fit.statistic_ == pytest.approx(expected["statistic"], rel=1e-8)
    assert fit.pvalue_ == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) * (1 / 999 + 1 / 4000)))


def test_the_fit_statistic_is_the_plain_sum_of_squares_in_three_dimensions():
    u = tm.pseudo_observations(tm.ClaytonCopula(2, dim=3).sample(90, 0))
    fit = tm.CopulaFitTest("clayton", n_resamples=19).fit(u)
    empirical = [(u <= point).all(axis=1).mean() for point in u]
    assert fit.statistic_ == pytest.approx(((empirical - fit.copula_.cdf(u)) ** 2).sum())


def test_batched_refits_equal_one_by_one_refits():
    class OneByOne(tm.GumbelCopula):
        pass

    data = tm.GumbelCopula(2).sample(80, 0)
    fast, slow = (
        tm.CopulaFitTest(c, n_resamples=60, random_state=0).fit(data)
        for c in ("gumbel", OneByOne())
    )
    assert fast.replicates_ == pytest.approx(slow.replicates_, rel=1e-3)


@pytest.mark.parametrize("method", ["neyman_pearson", "fisher", "ks", "chi2"])
def test_falk_michel_keeps_its_level_under_independence(method):
    pvalues = pvalue_study({"": "gaussian"}, {"": tm.FalkMichelTest(method)}, [0.0], 5000, 300)
    assert 0.015 < (pvalues["pvalue"] <= 0.05).mean() < 0.11


def test_the_tests_of_tail_independence_follow_their_formulas():
    u = tm.pseudo_observations(tm.GumbelCopula(1.3).sample(1000, 0))
    v = np.log(u).sum(axis=1) / -0.1
    v = v[v < 1]
    expected = stats.norm.cdf((2 * np.log(v).sum() + len(v)) / np.sqrt(len(v)))
    assert tm.FalkMichelTest().fit(u).pvalue_ == pytest.approx(expected)
    mu = -1 / np.log(0.95)
    x, y = np.maximum(-1 / np.log(u), mu).T
    q = ((y / x).max() + (x / y).max() - 2) / ((y / x).max() * (x / y).max() - 1)
    expected = stats.gamma(2, scale=1 / (1 - np.exp(-1 / mu))).sf(1000 * q)
    assert tm.TailQuotientTest().fit(u).pvalue_ == pytest.approx(expected)


@pytest.mark.parametrize("test", [tm.FalkMichelTest(), tm.TailQuotientTest()], ids=repr)
def test_too_few_points_beyond_the_threshold_are_refused(test):
    with pytest.raises(tm.NotApplicableError, match="Too few points"):
        test.fit(tm.GaussianCopula(0.1).sample(40, 0))


LEVEL_TESTS = {
    family.__name__: family(n_resamples=99)
    for family in (
        tm.GhoudiKhoudrajiRivestTest,
        tm.KojadinovicYanTest,
        tm.ExtremeValueFitTest,
        tm.CopulaFitTest,
        tm.ExchangeabilityTest,
    )
}


@pytest.mark.slow
def test_tests_keep_their_level_with_ten_levels_in_one_column():
    pvalues = pvalue_study({"": "gumbel"}, LEVEL_TESTS, [0.6], 100, 50, levels=10)
    assert rejection_rates(pvalues)["rejects"].max() <= 0.14  # three standard errors


@pytest.mark.slow
@pytest.mark.parametrize("levels", [None, 10])
def test_tests_keep_their_level(levels):
    pvalues = pvalue_study(
        {"": "gumbel"}, LEVEL_TESTS, [0.3, 0.5, 0.7], 200, 1500, levels=levels, n_jobs=-1
    )
    rates = rejection_rates(pvalues)["rejects"][""]
    assert rates.max() <= 0.08
    assert levels or rates[[0.3, 0.5]].min() >= 0.02


def verdict_rates(taus, n, n_samples):
    independent = {name: name for name in ("gaussian", "frank", "clayton")} | {
        "rotated": tm.RotatedCopula("gumbel")
    }
    dependent = {"gumbel": "gumbel", "joe": "joe", "student": tm.StudentCopula(df=4)}
    rates = rejection_rates(
        pvalue_study(independent | dependent, {"": tm.TailClassTest()}, taus, n, n_samples)
    )
    of_dependent = rates.index.get_level_values("family").isin(list(dependent))
    right = rates["dependent"].where(of_dependent, rates["independent"])
    return right, rates["dependent"] + rates["independent"] - right


@pytest.mark.parametrize(
    ("taus", "n_samples"),
    [([0.5], 150), pytest.param([0.3, 0.5, 0.7], 2000, marks=pytest.mark.slow)],
)
@pytest.mark.parametrize("n", [75, pytest.param(1000, marks=pytest.mark.slow)])
def test_the_verdict_is_seldom_wrong_and_often_right(n, taus, n_samples):
    right, wrong = verdict_rates(taus, n, n_samples)
    assert wrong.max() <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / n_samples)
    if n == 1000:
        assert right[["gumbel", "frank"]].min() >= 0.9
        assert right[["gaussian", "student"]].min() >= 0.35


def test_zeros_do_not_fake_a_verdict_of_dependence():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(150):
        u = tm.pseudo_observations(tm.GaussianCopula(0.7).sample(500, rng))
        verdicts.append(tm.TailClassTest().fit(np.where(u < 0.7, 0, u)).verdict_)
    assert verdicts.count("dependent") <= 13


def test_the_reference_families_are_a_setting():
    data = tm.GaussianCopula(0.7).sample(600, 0)
    assert tm.TailClassTest(dependent=["gumbel"]).fit(data).verdict_ == "independent"
    with pytest.raises(ValueError, match="not dependent"):
        tm.TailClassTest(dependent=["frank"])


def test_a_correlation_beyond_the_calibration_gives_no_verdict():
    with pytest.warns(tm.DataWarning, match="beyond the range"):
        fit = tm.TailClassTest().fit(np.c_[np.arange(500), np.arange(500)])
    assert fit.verdict_ == "inconclusive"
