"""Many samples at once, each with a prior of its own."""

import numpy as np
import pytest
from scipy import stats

import tailmodels as tm
from tailmodels.inference import _curve_batch
from tailmodels.inference._curves import LEVELS, LevelQuery
from tailmodels.margins._batch import Prior, Stack

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X = stats.genextreme(-0.15, 100, 30).rvs((40, 35), random_state=0)


def normal(params, mean, sd):
    return -0.5 * ((params["shape"] - mean) / sd) ** 2


def test_each_sample_gets_its_own_prior():
    x, means, sds = X[:4].copy(), np.array([-0.1, 0, 0.1, 0.3]), np.array([0.05, 0.1, 0.2, 0.1])
    x[1, 8:], x[3, :25] = np.nan, np.nan
    stack, sound = Stack.fit(tm.GEVMargin(), x, Prior(normal, {"mean": means, "sd": sds}))
    found = stack.answer(LevelQuery(LEVELS), np.array([50.0])).columns
    assert sound.all()
    for j, row in enumerate(x):
        single = tm.GEVMargin(shape_prior=(means[j], sds[j])).fit(row[~np.isnan(row)]).levels(50)
        assert [found[name][0, j] for name in LEVELS] == pytest.approx(single.iloc[0], rel=5e-3)


def test_a_sample_twice_at_half_the_weight_is_the_sample():
    margin, query = tm.GEVMargin(shape_prior=(0.1, 0.1)), LevelQuery(("design_level",))
    stack, _ = Stack.fit(margin, np.tile(X[:2], 2), weight=0.5)
    expected = [margin.fit(row).design_level(50) for row in X[:2]]
    assert stack.answer(query, np.array([50.0])).columns["design_level"][0] == pytest.approx(
        expected, 3e-3
    )


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_rough_design_levels_are_within_two_percent_of_single_fits(monkeypatch, tail):
    monkeypatch.setattr(_curve_batch, "MANY", 10)
    stack, _ = Stack.fit(tm.GEVMargin(), X)
    found = stack.answer(LevelQuery(("design_level",), tail), np.array([100.0, 1000])).columns
    expected = [tm.GEVMargin().fit(row).design_level([100, 1000], tail=tail) for row in X]
    assert pytest.approx(np.array(expected), rel=0.02) == found["design_level"].T
