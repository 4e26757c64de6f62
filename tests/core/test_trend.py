"""The warning of a trend."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from tailmodels.inference._trend import peak_trend_caveats, trend_caveats, trend_score

YEARS = pd.Index(np.arange(1941, 2021))
RISING = np.random.default_rng(0).gumbel(100 + 0.6 * np.arange(80), 20)


def heard(check, *arguments):
    return list(check(*arguments))


@pytest.mark.parametrize("n", [12, 30, 80, 400])
@pytest.mark.parametrize("kind", ["plain", "rounded", "mostly zero", "persistent"])
def test_at_most_two_in_a_hundred_steady_samples_warn(n, kind):
    x = np.random.default_rng(n).gumbel(size=(1000, n))
    samples = {
        "plain": x,
        "rounded": x.round(),
        "mostly zero": np.maximum(x - 2, 0),
        "persistent": signal.lfilter([1], [1, -0.2], x),
    }
    assert np.mean([len(heard(trend_caveats, row)) for row in samples[kind]]) <= 0.02


def test_a_trend_warns_with_its_direction_and_the_remedy():
    (found,) = heard(trend_caveats, RISING, YEARS)
    assert (found.kind, found.severity) == ("trend", "warning")
    assert "rise with time" in found
    assert "CovariateModel" in found
    assert "fall from first to last" in heard(trend_caveats, RISING[::-1])[0]


def test_the_score_is_spearmans_where_the_values_have_no_memory():
    values = np.round(np.arange(40) / 10 + np.resize([2, -2, 1, -1], 40))
    expected = stats.spearmanr(values, np.arange(40)).statistic * np.sqrt(39)
    assert trend_score(values) == pytest.approx(expected)


@pytest.mark.parametrize("index", [YEARS, pd.to_datetime(YEARS.astype(str)), pd.RangeIndex(80)])
def test_sorting_neither_makes_a_trend_nor_hides_one(index):
    steady = pd.Series(np.random.default_rng(1).gumbel(size=80).round(1), index).sort_values()
    assert not heard(trend_caveats, steady.to_numpy(), steady.index)
    assert not heard(trend_caveats, steady.to_numpy())
    assert not heard(trend_caveats, np.append(steady.to_numpy()[::-1], 5.0))
    rising = pd.Series(RISING, index).sort_values(ascending=False)
    assert "rise" in heard(trend_caveats, rising.to_numpy(), rising.index)[0]


def test_peaks_warn_of_a_change_in_size_or_number_but_not_of_wet_years():
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(1000):
        year = np.repeat(np.arange(40), rng.poisson(rng.gamma(2, 1.5, 40)))
        alarms += len(heard(peak_trend_caveats, rng.exponential(size=len(year)), year + 0.5, 40))
    assert alarms <= 20
    times = np.sort(rng.uniform(0, 50, 250))
    assert "rise" in heard(peak_trend_caveats, rng.exponential(1 + times / 15), times, 50)[0]
    assert heard(peak_trend_caveats, rng.exponential(size=250), np.sqrt(50 * times), 50)


@pytest.mark.parametrize(("factor", "word"), [(4, "rise"), (0.25, "fall")])
def test_a_step_in_the_last_fifth_of_a_record_warns(factor, word):
    """As when a dam is built, or the unit of a file changes."""
    samples = np.random.default_rng(0).gumbel(100, 25, (200, 60))
    samples[:, 48:] *= factor
    assert np.mean([word in "".join(heard(trend_caveats, row)) for row in samples]) >= 0.95


def test_peaks_that_stop_warn():
    rng = np.random.default_rng(0)
    times = [np.sort(rng.uniform(0, 45, 180)) for _ in range(100)]
    found = [heard(peak_trend_caveats, rng.exponential(size=180), t, 60) for t in times]
    assert np.mean([len(caveats) for caveats in found]) >= 0.95
