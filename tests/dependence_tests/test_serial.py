import warnings

import numpy as np
import pytest
from scipy import signal, special

import tailmodels as tm
from tailmodels.copulas._interface import complete_given
from tailmodels.inference._serial import variance_inflation


def autoregression(phi, shape, rng):
    noise = rng.standard_normal(shape)
    noise[1:] *= np.sqrt(1 - phi**2)
    return signal.lfilter([1], [1, -phi], noise, axis=0)


def series(tails, phi, n, rng):
    """Rows with a Gaussian or a Student copula of 4 degrees of freedom, and tau = 0.5."""
    first, second, scale = autoregression(phi, (n, 3), rng).T
    pair = np.column_stack([first, (first + second) / np.sqrt(2)])
    if tails == "independent":
        return pair
    return pair / np.sqrt(special.gammaincinv(2, special.ndtr(scale)))[:, None]


def test_the_inflation_of_an_autoregression_is_its_closed_form():
    values = autoregression(0.8, 200_000, np.random.default_rng(0))
    assert variance_inflation(values) == pytest.approx(1.8 / 0.2, rel=0.08)


@pytest.mark.filterwarnings("ignore::tailmodels.AssumptionWarning")
@pytest.mark.parametrize("tails", ["independent", "dependent"])
@pytest.mark.parametrize(
    ("n", "phi", "n_samples", "wrong", "right"),
    [
        (
            1000,
            0.9,
            80,
            0.11,
            0.15,
        ),  # with no allowance for the rows it is wrong a fifth of the time
        pytest.param(2000, 0.8, 1000, 0.08, 0.5, marks=pytest.mark.slow),
        pytest.param(2000, 0.95, 1000, 0.08, 0.15, marks=pytest.mark.slow),
    ],
)
def test_the_verdict_holds_on_serial_rows(tails, n, phi, n_samples, wrong, right):
    rng = np.random.default_rng(0)
    found = [tm.TailClassTest().fit(series(tails, phi, n, rng)).verdict_ for _ in range(n_samples)]
    assert np.mean(~np.isin(found, [tails, "inconclusive"])) <= wrong
    assert found.count(tails) / n_samples >= right


def test_rows_that_come_in_fours_count_as_a_quarter():
    rng = np.random.default_rng(0)
    rows = np.repeat(tm.GaussianCopula(0.7).sample(250, rng), 4, axis=0)
    with warnings.catch_warnings(action="error"):
        fit = tm.TailClassTest().fit(rows + 1e-9 * rng.random(rows.shape))
    assert fit.inflation_ == pytest.approx(4, rel=0.25)
    assert "serial" in [text.kind for text in fit.caveats_]


def test_independent_rows_give_one_result_in_any_order_even_sorted():
    rows = tm.GaussianCopula(0.7).sample(1000, 0)
    orders = [slice(None), np.argsort(rows[:, 0]), np.argsort(-rows[:, 1])]
    fits = [tm.TailClassTest().fit(rows[order]) for order in orders]
    assert [fit.inflation_ for fit in fits] == [1, 1, 1]
    assert [fit.pvalue_ for fit in fits] == pytest.approx([fits[0].pvalue_] * 3)


@pytest.mark.parametrize("kind", ["walk", "trend"])
def test_a_memory_as_long_as_the_record_warns(kind):
    rows = series("independent", 0, 1000, np.random.default_rng(0))
    rows = rows.cumsum(axis=0) if kind == "walk" else rows + np.linspace(0, 3, 1000)[:, None]
    with pytest.warns(tm.AssumptionWarning, match="too short"):
        tm.TailClassTest().fit(rows)


@pytest.mark.parametrize(
    ("test", "n_samples", "most"),
    [
        (tm.GhoudiKhoudrajiRivestTest(), 60, 0.15),
        *(
            pytest.param(test, 300, 0.085, marks=pytest.mark.slow)
            for test in (
                tm.CopulaFitTest("gumbel", n_resamples=99),
                tm.KojadinovicYanTest(n_resamples=99),
                tm.ExchangeabilityTest(n_resamples=99),
            )
        ),
    ],
)
def test_a_test_keeps_its_level_on_serial_rows(test, n_samples, most):
    rng, truth, rejected = np.random.default_rng(0), tm.GumbelCopula(2), 0
    for seed in range(n_samples):
        first, second = special.ndtr(autoregression(0.85, (1000, 2), rng)).T
        rows = complete_given(truth, [0], np.column_stack([first, second]))
        fit = test.clone(random_state=seed).fit(rows)
        rejected += fit.pvalue_ <= 0.05
    assert rejected / n_samples <= most
    assert "uses one row in" in fit.caveats_[0]


def test_too_few_rows_far_apart_are_refused_and_shuffled_ones_are_not():
    rows = series("independent", 0.95, 100, rng := np.random.default_rng(0))
    with pytest.raises(tm.NotApplicableError, match="shuffle"):
        tm.ExchangeabilityTest().fit(rows)
    assert tm.ExchangeabilityTest(n_resamples=19).fit(rng.permutation(rows)).n_ == 100


@pytest.mark.parametrize("margin", [lambda u: u, special.ndtri, lambda u: -np.log1p(-u)])
def test_correlated_peaks_over_a_threshold_are_seldom_called_dependent(margin):
    found = []
    for seed in range(40):  # with no allowance, a third of them would be
        u = tm.GaussianCopula.from_tau(0.6).sample(6000, seed)
        peaks = margin(u[u[:, 0] >= np.sort(u[:, 0])[-200]])
        found.append(tm.TailClassTest().fit(peaks).verdict_)
    assert found.count("dependent") <= 4


def test_the_error_of_a_copula_allows_for_serial_rows():
    rows = series("independent", 0.8, 20_000, np.random.default_rng(0))
    expected = (1 - 0.5) * np.sqrt((1 + 0.8**2) / (1 - 0.8**2) / len(rows))  # Bartlett's formula
    assert tm.GaussianCopula().fit(rows).stderr_["rho"] == pytest.approx(expected, rel=0.15)
