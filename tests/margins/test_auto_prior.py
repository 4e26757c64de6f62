"""The prior on the shape of annual maxima."""

import numpy as np
import pytest
from scipy import stats

from tailmodels.margins._auto_prior import auto_shape_prior, variability

STACK = np.sort(np.random.default_rng(0).gumbel(100, 30, (6, 20)))


def test_variability_is_the_mean_difference_over_twice_the_mean():
    x = STACK[0]
    difference = abs(x[:, None] - x).sum() / (20 * 19)
    assert variability(x) == pytest.approx(difference / 2 / x.mean())


def test_a_stack_gets_the_priors_of_its_rows_in_any_unit():
    each = np.transpose([auto_shape_prior(row) for row in STACK])
    assert np.allclose(auto_shape_prior(35.3 * STACK), each)


def test_the_prior_has_no_cliff_wherever_the_datum_lies():
    shifts = np.linspace(-300, 3000, 16_501)[:, None]
    prior = np.array(auto_shape_prior(STACK[0] + shifts))
    assert abs(np.diff(prior)).max() < 0.01


def test_heat_and_anomalies_get_a_short_tail_and_floods_a_heavy_one():
    chances = (np.arange(40) + 0.5) / 40
    heat, floods = stats.genextreme(0.25, 33, 1.8).ppf(chances), stats.lognorm(0.4).ppf(chances)
    assert auto_shape_prior(heat)[0] < 0 < auto_shape_prior(floods)[0]
    assert auto_shape_prior(heat - 34)[0] < 0
    assert np.isfinite(auto_shape_prior(np.zeros(10))).all()
