"""The default prior of rain and of dry rivers, and records that mislead a threshold model."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import tailmodels as tm
from tests.sources import DATA, needs_data

DAYS = pd.date_range("1990", "2019-12-31")
defaults = pytest.mark.parametrize("cls", [tm.PeaksOverThreshold, tm.MarkovExceedanceModel])


def rain(days, seed, shape=0.05):
    """Six days in ten are dry, and the others follow a GPD."""
    rng = np.random.default_rng(seed)
    return stats.genpareto.rvs(shape, 0, 6, days, random_state=rng) * (rng.random(days) < 0.4)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_design_level_of_rain_keeps_its_promise():
    shapes = stats.norm.ppf((np.arange(60) + 0.5) / 60, 0.05, 0.15)  # of many climates
    fits = [tm.PeaksOverThreshold().fit(rain(3652, *case)) for case in enumerate(shapes)]
    passes = stats.genpareto.sf([fit.design_level(50) for fit in fits], shapes, 0, 6)
    exceeded = 1 - (1 - 0.4 * passes) ** 365.25
    assert exceeded.mean() == pytest.approx(0.02, abs=0.008)  # three standard errors
    assert (
        tm.MarkovExceedanceModel().fit(rain(3652, 0, shapes[0])).shape_prior_
        == fits[0].shape_prior_
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_river_that_runs_dry_is_not_taken_for_rain():
    storms = rain(3652, 0)
    flow = signal.lfilter([1], [1, -0.6], np.where(storms > 20, storms - 20, 0)).round(2)
    assert min(np.mean(flow == 0), np.mean(storms == 0)) > 0.5
    river, shower = (tm.PeaksOverThreshold().fit(x).shape_prior_[0] for x in (flow, storms))
    assert shower < 0.1 < 0.3 < river


@needs_data
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_german_rain_is_exceeded_as_often_as_promised():
    path = DATA / "daily" / "germany_rain.csv.gz"
    records = pd.read_csv(path, index_col=0, parse_dates=True)
    table = tm.studies.hold_out_experiment(records, lengths=[10]).xs("design_level", level="level")
    assert table["exceeded"].iloc[1:].between(0.015, 0.03).all()
    assert (table["score"].iloc[1:] <= 0.88).all()
