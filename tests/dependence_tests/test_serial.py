import warnings

import numpy as np
import pytest
from scipy import signal, special

import tailmodels as tm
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


def test_a_test_that_needs_independent_rows_warns_of_serial_ones():
    with pytest.warns(tm.AssumptionWarning, match="serially correlated"):
        tm.GhoudiKhoudrajiRivestTest().fit(series("dependent", 0.6, 200, np.random.default_rng(0)))
