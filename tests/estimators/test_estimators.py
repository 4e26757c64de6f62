import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import tailmodels as tm
from tests.families import JointShare
from tests.sources import SERIES, each_pair, sample

COUNTING = [tm.SecantEstimator, tm.SchmidtStadtmullerEstimator, tm.HuangEstimator, tm.EKSEstimator]


@each_pair
def test_pickands_functions_match_r(case):
    data, expected = sample(case["sample"]), case["pickands"]
    for name, family in (("cfg", tm.CFGEstimator), ("pickands", tm.PickandsEstimator)):
        for corrected in (False, True):
            fit, values = family(corrected).fit(data), expected[name + "_corrected" * corrected]
            assert fit.pickands(expected["t"]) == pytest.approx(values, abs=1e-9)
            assert fit.estimate_ == pytest.approx(2 - 2 * values[2])
        assert family().fit(data).pickands([0, 1]) == pytest.approx(1)
    assert tm.FrahmEstimator().fit(data).estimate_ == pytest.approx(
        2 - 2 * expected["cfg_corrected"][2]
    )


def test_extremal_indices_match_r():
    chain = SERIES["chain"]
    x = sample(chain["sample"])
    assert tm.FerroSegersEstimator(chain["threshold"]).fit(x).estimate_ == pytest.approx(
        chain["ferro_segers"]
    )
    assert tm.RunsEstimator(chain["threshold"], 5).fit(x).estimate_ == pytest.approx(
        chain["runs_5"]
    )


def by_the_papers(data, k):
    """Lekina's eq. 22 to 35, written out directly."""
    n, rank = len(data), stats.rankdata(data, axis=0)
    joint = np.array([(rank > n - j).all(axis=1).sum() for j in range(n + 1)])
    copula = np.array([(rank <= n - j).all(axis=1).mean() for j in range(n + 1)])
    u, levels = 1 - k / n, 1 - np.arange(1, k + 1) / n
    logs = np.log(np.sort((-1 / np.log(rank / (n + 1))).min(axis=1))[::-1])
    squares = optimize.minimize_scalar(
        lambda chi: ((copula[1 : k + 1] - levels ** (2 - chi)) ** 2).sum(),
        bounds=(0, 1),
        options={"xatol": 1e-10},
    )
    return dict.fromkeys(COUNTING, 2 - (1 - copula[k]) / (1 - u)) | {
        tm.LogEstimator: 2 - np.log(copula[k]) / np.log(u),
        tm.LeastSquaresEstimator: squares.x,
        tm.ColesEstimator: 2 * np.log(1 - u) / np.log(1 - 2 * u + copula[k]) - 1,
        tm.HillEstimator: logs[:k].mean() - logs[k],
        tm.ZipfEstimator: np.polyfit(np.log((k + 1) / np.arange(1, k + 1)), logs[:k], 1)[0],
        tm.PengEstimator: np.log(2) / np.log(joint[2 * k] / joint[k]),
        tm.DraismaEstimator: joint[: k + 1].sum() / (k * joint[k] - joint[: k + 1].sum()),
    }


@given(st.integers(0, 10**6), st.integers(20, 60))
def test_estimates_and_paths_follow_the_papers_formulas(seed, k):
    data = tm.GumbelCopula(2).sample(120, seed)
    for family, expected in by_the_papers(data, k).items():
        assert family(k).fit(data).estimate_ == pytest.approx(expected, abs=1e-6), family
        assert family(k, "lower").fit(-data).path_[k] == pytest.approx(expected, abs=1e-6), family


def test_lekina_worked_example():
    # Its u = 1 - 1/sqrt(47) lies between our k = 6 and 7; at k = 7, C(u, u) = 36/47 means 3 joint.
    x = np.arange(47.0)
    y = x.copy()
    y[[40, 41, 42, 43, 0, 1, 2, 3]] = y[[0, 1, 2, 3, 40, 41, 42, 43]]
    assert tm.SecantEstimator(7).fit(np.c_[x, y]).estimate_ == pytest.approx(0.395, abs=0.04)
    assert tm.LogEstimator(7).fit(np.c_[x, y]).estimate_ == pytest.approx(0.309, abs=0.04)
    exact = 2 - np.log(36 / 47) / np.log(40 / 47)
    assert tm.LogEstimator(7).fit(np.c_[x, y]).estimate_ == pytest.approx(exact)


def test_tail_functions_approach_the_truth():
    truth = tm.AsymmetricLogisticCopula(3, 0.5, 1)
    data, x, y = truth.sample(100_000, 0), [1, 0.5, 2], [1, 1.5, 0.3]
    for family in (tm.HuangEstimator, tm.EKSEstimator):
        fit = family(2000).fit(data)
        assert fit.stable_tail_dependence(x, y) == pytest.approx(
            truth.stable_tail_dependence(x, y), abs=0.04
        )
        assert fit.stable_tail_dependence(1, 1) == pytest.approx(2 - fit.estimate_)
    found = tm.SchmidtStadtmullerEstimator(2000).fit(data).tail_copula(x, y)
    assert found == pytest.approx(truth.tail_copula(x, y), abs=0.04)


def test_the_coefficient_in_three_dimensions():
    expected = (3 - 3 * 2**0.5 + 3**0.5) / (2 - 2**0.5)
    fit = tm.SchmidtStadtmullerEstimator(1000).fit(tm.GumbelCopula(2, dim=3).sample(100_000, 0))
    assert fit.estimate_ == pytest.approx(expected, abs=0.03)


def test_the_plateau_is_frahms():
    data = tm.GumbelCopula(2).sample(1000, 0)
    fit = tm.SecantEstimator("plateau").fit(data)
    smooth = np.convolve(fit.path_, np.ones(11) / 11, "valid")
    runs = (smooth[i : i + 31] for i in range(len(smooth) - 30))
    first = next(run for run in runs if abs(run - run[0]).sum() <= 2 * smooth.std(ddof=1))
    assert fit.estimate_ == pytest.approx(first.mean())
    assert JointShare("plateau").fit(data).estimate_ == pytest.approx(first.mean())


def test_a_path_without_a_plateau_says_so():
    with pytest.raises(tm.DataError, match="no plateau"):
        tm.find_plateau(pd.Series([0.0, 1.0] * 50))


def test_block_maxima_are_taken_first():
    data = tm.StudentCopula(0.5, 3).sample(1005, 0)
    maxima = data[:1000].reshape(100, 10, 2).max(axis=1)
    assert (
        tm.LogEstimator(block_size=10).fit(data).estimate_
        == tm.LogEstimator().fit(maxima).estimate_
    )


@pytest.mark.parametrize(
    "family", [*COUNTING, tm.LogEstimator, tm.ColesEstimator, tm.PengEstimator]
)
def test_ties_below_the_threshold_do_not_matter(family):
    data = tm.GumbelCopula(1.5).sample(2000, 0)
    assert family().fit(np.where(data < 0.7, 0, data)).estimate_ == family().fit(data).estimate_


@pytest.mark.parametrize("family", [*COUNTING, tm.LogEstimator, tm.LeastSquaresEstimator])
def test_a_threshold_among_ties_is_named_and_fakes_no_dependence(family):
    data = np.random.default_rng(0).random((2000, 2))
    with pytest.warns(tm.DataWarning, match="falls among"):
        assert family(100).fit(np.where(data < 0.99, 0, data)).estimate_ < 0.1


def test_binary_measures_at_their_limits():
    x = np.arange(999.0)
    entropy = stats.entropy([0.9, 0.1], base=2)
    assert tm.BinaryCorrelation(0.9).fit(np.c_[x, x]).estimate_ == pytest.approx(1)
    assert tm.BinaryEntropy(0.9).fit(np.c_[x, x, x]).estimate_ == pytest.approx(
        entropy / 3, abs=2e-3
    )
    independent = np.random.default_rng(0).random((50_000, 3))
    assert tm.BinaryEntropy(0.9).fit(independent).estimate_ == pytest.approx(entropy, abs=2e-3)


def test_hill_on_one_column_is_its_tail_index():
    x = stats.pareto(4).rvs(20_000, random_state=0)
    assert tm.HillEstimator(2000).fit(x).estimate_ == pytest.approx(0.25, abs=0.015)
    with pytest.raises(tm.DataError, match="positive"):
        tm.HillEstimator().fit(-x)


def test_the_lower_tail_of_a_parametric_estimate():
    fit = tm.ParametricEstimator("clayton", tail="lower").fit(tm.ClaytonCopula(2).sample(2000, 0))
    assert fit.estimate_ == pytest.approx(2**-0.5, abs=0.02)
    assert not hasattr(fit, "k_")
    assert not hasattr(fit, "path_")


@pytest.mark.slow
def test_bootstrap_intervals_cover_the_finite_level_truth():
    truth, rng = tm.GumbelCopula(2), np.random.default_rng(0)
    target = truth.survival([0.9, 0.9]) / 0.1
    fits = (tm.SecantEstimator(50).fit(truth.sample(500, rng)) for _ in range(200))
    intervals = [fit.confidence_interval(n_resamples=199, random_state=rng) for fit in fits]
    assert 0.91 <= np.mean([low <= target <= high for low, high in intervals]) <= 0.995


def test_blocks_widen_the_interval_for_serial_data():
    fit = tm.FrahmEstimator(random_state=0).fit(
        np.repeat(tm.GumbelCopula(2).sample(300, 0), 9, axis=0)
    )
    plain, *blocks = (
        np.ptp(fit.confidence_interval(n_resamples=399, block_length=rows))
        for rows in (1, 90, None)
    )
    assert np.array(blocks) / plain == pytest.approx([3, 3], rel=0.25)


@pytest.mark.parametrize(("step", "duration"), [("D", "10D"), ("6h", "60h")])
def test_a_block_can_be_a_duration(step, duration):
    rows = tm.GumbelCopula(2).sample(200, 0)
    frame = pd.DataFrame(rows, pd.date_range("2000", periods=200, freq=step))
    fit = tm.FrahmEstimator(random_state=0).fit(frame)
    timed, counted = (
        fit.confidence_interval(n_resamples=99, block_length=length) for length in (duration, 10)
    )
    assert timed == counted
    with pytest.raises(tm.DataError, match="number of rows"):
        fit.fit(rows).confidence_interval(block_length=duration)


def test_an_estimate_outside_its_range_has_a_note():
    # With 4 joint exceedances at k = 4 and 6 at k = 8, eta is log 2 / log 1.5.
    second = [13, 14, 1, 2, 3, 4, 5, 6, 7, 8, 11, 12, 15, 16, 17, 18, 19, 20]
    fit = tm.PengEstimator(4).fit(np.c_[np.arange(18), second])
    assert fit.estimate_ == pytest.approx(np.log(2) / np.log(1.5))
    assert [(text.kind, text.severity) for text in fit.caveats_] == [("edge", "note")]


def test_the_plot_of_an_extremal_index_leaves_gaps_empty():
    series = np.array([2, 3, 0, np.nan, np.nan, 2, 0, 0, 4, 0])
    fit = tm.RunsEstimator(threshold=1).fit(series)
    assert "missing" in [text.kind for text in fit.caveats_]
    figure = fit.plot()
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), series)


def test_zeros_do_not_pass_for_tail_dependence():
    data = np.maximum(tm.GumbelCopula(1.25).sample(4000, 0) - 0.7, 0)
    with pytest.raises(tm.NotApplicableError, match="SecantEstimator"):
        tm.CFGEstimator().fit(data)
    for estimator, error in ((tm.SecantEstimator(), 0.12), (tm.ParametricEstimator(), 0.03)):
        assert estimator.fit(data).estimate_ == pytest.approx(2 - 2**0.8, abs=error)
