"""The tables of estimates and of tests."""

from collections.abc import Sequence
from typing import Any, TypeVar

import attrs
import numpy as np
import pandas as pd

from tailmodels import dependence_tests, estimators
from tailmodels.copulas._names import label
from tailmodels.core._caveats import as_notes, caveat, gathered, listing, report
from tailmodels.core._component import Component
from tailmodels.core._errors import DataError
from tailmodels.core._resampling import new_seed
from tailmodels.dependence_tests import DependenceTest, TailClassTest
from tailmodels.estimators import TailEstimator
from tailmodels.estimators._interface import range_note, shared_intervals

Part = TypeVar("Part", bound=Component)

_BOOTSTRAP_ROWS = 2e7  # rows times resamples: beyond it the intervals use fewer resamples


@attrs.frozen
class Work:
    """How much resampling to do, and how."""

    n_resamples: int
    max_quadratic: int
    n_jobs: int | None
    progress: bool
    rng: np.random.Generator
    #: False leaves out every part that the answer and its warnings do not need.
    whole: bool = True

    def prepared(self, part: Part) -> Part:
        """A copy of a part, with these settings in place of those that it leaves unset."""
        own = part.get_params(deep=False)
        shared = {
            "random_state": new_seed(self.rng),
            "n_resamples": self.n_resamples,
            "n_jobs": self.n_jobs,
            "progress": self.progress,
        }
        changes = {
            k: v for k, v in shared.items() if k in own and (own[k] is None or own[k] is False)
        }
        return part.clone(**changes)


def parts(estimators: object, tests: object) -> tuple[list[Any], list[Any]]:
    """The settings of these names as lists, checked."""
    found = []
    for name, given, kind in (
        ("estimators", estimators, TailEstimator),
        ("tests", tests, DependenceTest),
    ):
        found.append(list(given) if isinstance(given, list | tuple) else [given] * bool(given))
        if wrong := [part for part in found[-1] if not isinstance(part, kind)]:
            raise ValueError(f"`{name}` must hold instances of {kind.__name__}, not {wrong[0]!r}.")
    return found[0], found[1]


def default_estimators() -> list[TailEstimator]:
    """Every estimator of chi, chi-bar and eta, and the binary correlation."""
    return [
        estimators.SecantEstimator(),
        estimators.SchmidtStadtmullerEstimator(),
        estimators.HuangEstimator(),
        estimators.EKSEstimator(),
        estimators.LogEstimator(),
        estimators.LeastSquaresEstimator(),
        estimators.FrahmEstimator(),
        estimators.PickandsEstimator(),
        estimators.CFGEstimator(),
        estimators.ColesEstimator(),
        estimators.HillEstimator(),
        estimators.ZipfEstimator(),
        estimators.PengEstimator(),
        estimators.DraismaEstimator(),
        estimators.BinaryCorrelation(0.9),
    ]


def default_tests() -> list[DependenceTest]:
    """Every test but ``CopulaFitTest``, which the ranking runs on each candidate."""
    return [
        TailClassTest(),
        dependence_tests.GhoudiKhoudrajiRivestTest(),
        dependence_tests.KojadinovicYanTest(),
        dependence_tests.ExtremeValueFitTest(),
        dependence_tests.ExchangeabilityTest(),
        dependence_tests.FalkMichelTest(),
        dependence_tests.TailQuotientTest(),
    ]


def estimate(
    frame: pd.DataFrame, parts: Sequence[TailEstimator] | None, block_length: int, work: Work
) -> pd.DataFrame:
    """Each estimate with its 95% bootstrap interval."""
    given = default_estimators() if parts is None else parts
    prepared = [work.prepared(part) for part in given]
    rows: list[dict[str, Any]] = []
    fitted = {}
    for i, part in enumerate(given if work.whole else ()):
        rows.append({"estimator": label(part), "measure": part.measure, "note": "not applicable"})
        try:
            fit, heard = gathered(prepared[i].fit, frame)
        except DataError as error:
            caveat(f"{label(part)} is not applicable. {error}", None, kind="skipped")
            continue
        fitted[i] = fit
        report(() if parts is None else heard)  # the table speaks for the default estimators
        marks = filter(None, [range_note(fit), "ties" * any(text.kind == "ties" for text in heard)])
        rows[i] |= {"estimate": fit.estimate_, "k": vars(fit).get("k_"), "note": "; ".join(marks)}
    if outside := [rows[i]["estimator"] for i, fit in fitted.items() if range_note(fit)]:
        text = f"Noise or bias takes these outside their measure's range: {listing(outside)}."
        caveat(text, None, kind="edge")
    if fitted:
        count = min(work.n_resamples, max(int(_BOOTSTRAP_ROWS / len(frame)), 99))
        if count < work.n_resamples:
            caveat(f"With so many rows, the intervals use {count} resamples.", None, kind="skipped")
        intervals = shared_intervals(
            list(fitted.values()), count, block_length, work.rng, work.n_jobs, work.progress
        )
        for i, (interval, rough) in zip(fitted, intervals, strict=True):
            warning = "rough interval" if rough or not np.isfinite(interval).all() else ""
            rows[i] |= interval._asdict() | {"note": rows[i]["note"] or warning}
    elif given and not work.whole:
        new_seed(work.rng)  # the bootstrap's, so that what follows is as in the whole analysis
    columns = ["estimator", "measure", "estimate", "low", "high", "k", "note"]
    return pd.DataFrame(rows, columns=columns).astype({"k": float}).set_index("estimator")


def run_tests(
    frame: pd.DataFrame, parts: Sequence[DependenceTest] | None, work: Work
) -> tuple[pd.DataFrame, list[DependenceTest]]:
    """Each test's result, or the reason why it has none; and those that could be fitted."""
    rows, fits, left_out = [], [], []
    for part in default_tests() if parts is None else parts:
        row: dict[str, Any] = {"test": label(part), "null_hypothesis": part.null_hypothesis}
        if parts is None and part.traits.quadratic and len(frame) > work.max_quadratic:
            rows.append(row | {"note": "left out"})
            left_out.append(label(part))
            continue
        fit = work.prepared(part)
        if not (work.whole or isinstance(fit, TailClassTest)):
            continue
        try:
            heard = gathered(fit.fit, frame)[1]
        except DataError as error:
            rows.append(row | {"note": "not applicable"})
            caveat(f"{label(part)} is not applicable. {error}", None, kind="skipped")
            continue
        rows.append(row | {"statistic": fit.statistic_, "pvalue": fit.pvalue_, "note": ""})
        fits.append(fit)
        if not hasattr(fit, "copula_"):
            report(as_notes(text for text in heard if text.kind != "serial"))  # the model says that
    if left_out:
        caveat(
            f"Left out, because their cost is quadratic in the {len(frame):,} rows: "
            f"{listing(left_out)}. Raise `max_quadratic` to run them.",
            None,
            kind="skipped",
        )
    columns = ["test", "statistic", "pvalue", "note", "null_hypothesis"]
    return pd.DataFrame(rows, columns=columns).set_index("test"), fits


def verdict_of(frame: pd.DataFrame, fits: list[DependenceTest], work: Work) -> TailClassTest:
    """The first ``TailClassTest`` among the fits, or else a new one."""
    found = [fit for fit in fits if isinstance(fit, TailClassTest)]
    verdict = found[0] if found else gathered(work.prepared(TailClassTest()).fit, frame)[0]
    report((text for text in verdict.caveats_ if text.kind == "serial"), as_notes(verdict.caveats_))
    return verdict
