"""The multiple Grubbs-Beck test, on records where PeakFQ and R's MGBT agree."""

import numpy as np
import pytest

import tailmodels as tm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("peaks", "limit"),
    [
        (
            "0 0 0 290 350 450 640 1260 1470 1540 1930 2310 2310 2410 2480 "
            "2560 2580 3330 3650 3740",
            1260,
        ),
        ("2 400 520 610 700 810 950 1100 1400", 400),
        ("53 88 55 45 40", None),
    ],
)
@pytest.mark.parametrize("unit", [1, 0.0283168])
def test_zeros_and_short_records_get_the_limit_of_the_r_package(peaks, limit, unit):
    fit = tm.GumbelMargin(censor_below="auto").fit(unit * np.array(peaks.split(), float))
    assert fit.censor_below_ == (limit and limit * unit)
