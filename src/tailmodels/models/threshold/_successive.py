"""Any estimators and tests of tail dependence, run on a chain's successive steps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import note, report
from tailmodels.dependence_tests._base import DEFAULT_RESAMPLES, DependenceTest
from tailmodels.estimators._base import TailEstimator
from tailmodels.inference._serial import block_length
from tailmodels.models import _tables

if TYPE_CHECKING:
    from tailmodels.models.threshold._markov import MarkovExceedanceModel


def parts(model: MarkovExceedanceModel) -> tuple[list[Any], list[Any]]:
    """The model's estimators and tests, checked."""
    found = []
    for name, kind in (("estimators", TailEstimator), ("tests", DependenceTest)):
        given = getattr(model, name)
        found.append(list(given) if isinstance(given, list | tuple) else [given] * bool(given))
        if wrong := [part for part in found[-1] if not isinstance(part, kind)]:
            raise ValueError(f"`{name}` must hold instances of {kind.__name__}, not {wrong[0]!r}.")
    return found[0], found[1]


def tables(model: MarkovExceedanceModel) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each estimator, with an interval from blocks of steps, and one for each test."""
    (estimators, tests), pairs = parts(model), model._pairs
    frame = pd.DataFrame(pairs, columns=["earlier", "later"])
    work = _tables.Work(
        DEFAULT_RESAMPLES, len(pairs), None, False, np.random.default_rng(model._seed)
    )
    estimates = _tables.estimate(frame, estimators, block_length(pairs) if estimators else 1, work)
    text = (
        "The pairs of successive steps overlap. A test that takes its rows as independent gives "
        "too small a p-value on them; TailClassTest does not."
    )
    report([note(text, "serial")] if tests else [])
    return estimates, _tables.run_tests(frame, tests, work)[0]
