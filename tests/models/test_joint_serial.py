"""Serial rows in the models of the joint tail: blocks, the sandwich, and what a period means."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special

import tailmodels as tm
from tailmodels.inference._serial import block_length

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def serial(lag_one, n=2900, seed=0):
    noise = special.ndtri(tm.GaussianCopula(0.5).sample(n + 200, seed))
    return signal.lfilter([np.sqrt(1 - lag_one**2)], [1, -lag_one], noise, axis=0)[200:]


def errors(fit):
    return fit.summary().to_frame()["stderr"].to_numpy()


def test_a_block_has_politis_and_whites_length_at_any_step():
    rows = serial(0.8, 20_000)
    best = np.cbrt(1.5 * len(rows) * (2 * 0.8 / (1 - 0.8**2)) ** 2)
    assert block_length(rows) == pytest.approx(best, rel=0.25)
    assert block_length(rows.repeat(4, axis=0)) == pytest.approx(4 * block_length(rows), rel=0.1)
    assert block_length(serial(0)) == 1


@pytest.mark.slow
def test_the_errors_on_serial_rows_are_near_the_true_spread():
    # The spread of the estimates over 120 samples.
    fits = [tm.JointThresholdModel("gaussian", "gpd").fit(serial(0.85, seed=s)) for s in range(3)]
    spread = [0.065, 0.093, 0.065, 0.093, 0.078]
    assert np.median([errors(fit) for fit in fits], axis=0) == pytest.approx(spread, rel=0.4)


@pytest.mark.slow
def test_intervals_of_a_period_cover_on_serial_rows():
    warnings.simplefilter("ignore", UserWarning)
    u, covered = [0.999, 0.999], []
    for seed in range(100, 140):
        fit = tm.JointThresholdModel("gaussian").fit(-special.log_ndtr(-serial(0.8, seed=seed)))
        low, high = fit.confidence_interval(-np.log([0.001, 0.001]), random_state=seed)
        covered.append(low < 1 / tm.GaussianCopula(0.5).survival(u) < high)
    assert np.mean(covered) >= 0.85


def test_serial_rows_do_not_widen_a_prior():
    margin = tm.GPDMargin(shape_prior=(0, 0.01))
    shapes = errors(tm.JointThresholdModel("gaussian", margin).fit(serial(0.85)))[[1, 3]]
    assert shapes == pytest.approx(0.0098, abs=0.0004)


def test_repeated_rows_do_not_outvote_a_prior():
    def shape(rows, sd):
        margin = tm.GPDMargin(shape_prior=(0.3, sd))
        return tm.JointThresholdModel("gaussian", margin).fit(rows).margins_[0].shape_

    rows = serial(0, 1000)
    once, outvoted = shape(rows, 0.1), shape(rows, 0.1 * np.sqrt(8))
    assert abs(shape(rows.repeat(8, axis=0), 0.1) - once) < (once - outvoted) / 3


def test_censoring_of_the_excesses_is_refused():
    with pytest.raises(ValueError, match="drop `censor_below`"):
        tm.JointThresholdModel(margins=tm.GPDMargin(censor_below=0.5))


def test_a_keyword_turns_the_mean_wait_into_a_years_chance():
    days = pd.DataFrame(serial(0, 3653), pd.date_range("2000", periods=3653))
    fit, x = tm.JointThresholdModel("gaussian").fit(days), [2.5, 2.5]
    other = tm.ConditionalExtremes(0, n_resamples=20, random_state=0).fit(days)
    for ask in (
        fit.return_period,
        other.return_period,
        lambda x, **how: fit.confidence_interval(x, random_state=0, **how),
    ):
        waits = np.asarray(ask(x))
        assert np.asarray(ask(x, definition="annual")) == pytest.approx(
            1 / (1 - np.exp(-1 / waits))
        )
    assert fit.summary().facts["Return periods"].startswith("the mean wait")
    years = fit.clone().fit(days.to_numpy())
    assert years.return_period(x, definition="annual") == years.return_period(x)
