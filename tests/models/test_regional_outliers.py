"""A wild decade does not give a wild level."""

import numpy as np
import pytest

import tailmodels as tm
from tests.models.test_regional import network


def test_a_decade_with_three_vast_floods_warns_and_gets_no_wild_level():
    maxima = network(20, 30)[0] ** 2
    maxima["wadi"] = np.pad(
        [5, 6, 7, 8, 9, 11, 14, 110, 300, 730.0], (0, 20), constant_values=np.nan
    )
    with pytest.warns(tm.DataWarning, match="wadi: Its largest values lie far above"):
        model = tm.RegionalModel().fit(maxima)
    assert model.design_level(50)["wadi"] < 5 * 730
