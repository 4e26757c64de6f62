"""Any estimators and tests of tail dependence, run on a chain's successive steps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailmodels.core._caveats import note, report
from tailmodels.core._types import Floats
from tailmodels.dependence_tests._base import DEFAULT_RESAMPLES, DependenceTest
from tailmodels.estimators._base import TailEstimator
from tailmodels.inference._serial import block_length
from tailmodels.models import _tables


def tables(
    pairs: Floats, estimators: Sequence[TailEstimator], tests: Sequence[DependenceTest], seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each estimator, with an interval from blocks of steps, and one for each test."""
    frame = pd.DataFrame(pairs, columns=["earlier", "later"])
    work = _tables.Work(DEFAULT_RESAMPLES, len(pairs), None, False, np.random.default_rng(seed))
    estimates = _tables.estimate(frame, estimators, block_length(pairs) if estimators else 1, work)
    text = (
        "The pairs of successive steps overlap. A test that takes its rows as independent gives "
        "too small a p-value on them; TailClassTest does not."
    )
    report([note(text, "serial")] if tests else [])
    return estimates, _tables.run_tests(frame, tests, work)[0]
