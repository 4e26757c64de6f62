"""A wild decade does not give a wild level."""

import numpy as np
import pytest

import tailmodels as tm
from tests.models.test_regional import network


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_decade_with_three_vast_floods_stays_within_reach_of_its_record():
    maxima = network(20, 30)[0] ** 2
    maxima["wadi"] = np.pad(
        [5, 6, 7, 8, 9, 11, 14, 110, 300, 730.0], (0, 20), constant_values=np.nan
    )
    assert 730 < tm.RegionalModel().fit(maxima).design_level(50)["wadi"] < 5 * 730
