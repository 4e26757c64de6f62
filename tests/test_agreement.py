"""A finer or sparser step changes no level, and results that estimate one thing agree.

Models are discovered, so a new one is asked too.
"""

import functools

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tests.test_invariance import MODELS, build, cases, example, is_daily

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PERIODS = np.array([5, 50])
FLOW = tm.datasets.simulated_flow(40)
MAXIMA = tm.annual_extremes(FLOW)
WITH_LEVELS = [cls for cls in MODELS if hasattr(cls, "design_level")]
OF_RECORDS = [tm.FrequencyAnalysis, *(c for c in MODELS if issubclass(c, tm.ThresholdModel))]
QUICK = (tm.GEVMargin, tm.PeaksOverThreshold, tm.FrequencyAnalysis).__contains__
#: Other steps of one record, and how far each may move a level.
STEPS = {
    "padded to hours": (lambda days: days.asfreq("h"), 1e-6),
    "read at nine": (lambda days: days.shift(9, "h").resample("3h").max(), 1e-6),
    "twice a day": (lambda days: days.resample("12h").interpolate(), 0.1),
}


@functools.cache
def of_days(cls):
    return build(cls).fit(FLOW).design_level(PERIODS).to_numpy()


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("cls", cases(OF_RECORDS, QUICK))
def test_another_step_of_the_same_record_gives_the_same_level(cls, step):
    change, tolerance = STEPS[step]
    found = build(cls).fit(change(FLOW)).design_level(PERIODS).to_numpy()
    assert found == pytest.approx(of_days(cls), rel=tolerance)


def test_every_model_of_one_daily_record_is_asked():
    given = {cls: example(cls) for cls in WITH_LEVELS}
    daily = {cls for cls, (x, *rest) in given.items() if x.ndim == 1 and is_daily(x) and not rest}
    assert daily <= set(OF_RECORDS)


@pytest.mark.parametrize("cls", cases(WITH_LEVELS, QUICK))
def test_the_methods_on_levels_are_inverses_and_agree_with_their_table(cls):
    fit = build(cls).fit(*example(cls))
    where = [{"year": 2020}] if cls is tm.CovariateModel else []
    table = pd.DataFrame(fit.levels(20, *where))
    best, design = fit.return_level(20, *where), fit.design_level(20, *where)
    assert np.ravel(best) == pytest.approx(table["return_level"].to_numpy())
    assert np.ravel(design) == pytest.approx(table["design_level"].to_numpy())
    assert np.ravel(fit.return_period(best, *where)) == pytest.approx(20, rel=0.01)
    assert np.ravel(fit.return_period(design, *where, predictive=True)) == pytest.approx(20, 0.01)
    wait = fit.return_level(-1 / np.log1p(-1 / 20), *where, definition="mean_wait")
    assert np.ravel(wait) == pytest.approx(np.ravel(best), rel=1e-6)


@pytest.mark.parametrize("family", ["gev", "gumbel"])
def test_every_way_to_fit_one_family_gives_the_same_levels(family):
    expected = tm.FrequencyAnalysis(family, censor_below="none").fit(FLOW).levels(50).to_numpy()
    years = pd.DataFrame({"year": MAXIMA.index}, MAXIMA.index)
    for found in (
        tm.SitewiseModel(family).fit(MAXIMA.to_frame()).levels(50),
        tm.CovariateModel(family, {}).fit(years, MAXIMA).levels(50, {"year": 2000}),
    ):
        assert found.to_numpy() == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("cls", cases(OF_RECORDS, QUICK))
def test_a_model_of_days_agrees_with_the_annual_maxima(cls):
    low, high = tm.GEVMargin().fit(MAXIMA).confidence_interval(PERIODS).to_numpy().T
    assert ((low < of_days(cls)) & (of_days(cls) < high)).all()


OF_CHI = [c for c in MODELS if issubclass(c, tm.TailEstimator) and build(c).measure == "chi"]


@pytest.mark.parametrize("cls", OF_CHI)
def test_every_estimator_of_chi_agrees_with_the_copula(cls):
    data = tm.GumbelCopula(2).sample(10_000, 0)
    assert build(cls).fit(data).estimate_ == pytest.approx(2 - np.sqrt(2), abs=0.12)
