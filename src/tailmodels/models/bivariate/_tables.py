"""The tables of a bivariate analysis: estimates, tests and the ranking of copulas."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from tailmodels import copulas, dependence_tests, estimators
from tailmodels.copulas._fitting import allowing_for_ties
from tailmodels.copulas._names import as_copula, label
from tailmodels.core._caveats import caveat, listening, listing
from tailmodels.core._errors import DataError
from tailmodels.core._inputs import Table, pseudo_observations
from tailmodels.core._resampling import new_seed
from tailmodels.estimators._base import bootstrap

_BOOTSTRAP_ROWS = 2e7  # rows times resamples: beyond it the intervals use fewer resamples


@attrs.frozen
class Work:
    """How much resampling to do, and how."""

    n_resamples: int
    max_quadratic: int
    n_jobs: int | None
    progress: bool
    rng: np.random.Generator

    def prepared(self, part: Any) -> Any:
        """A copy of a part, with these settings in place of those left at their defaults."""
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


def default_estimators() -> list[estimators.TailEstimator]:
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


def default_tests() -> list[dependence_tests.DependenceTest]:
    """Every test but ``CopulaFitTest``, which the ranking runs on each candidate."""
    return [
        dependence_tests.TailClassTest(),
        dependence_tests.GhoudiKhoudrajiRivestTest(),
        dependence_tests.KojadinovicYanTest(),
        dependence_tests.ExtremeValueFitTest(),
        dependence_tests.ExchangeabilityTest(),
        dependence_tests.FalkMichelTest(),
        dependence_tests.TailQuotientTest(),
    ]


def default_copulas() -> list[Any]:
    """Families with one free parameter: four with dependent upper tails, three without."""
    return [
        "gumbel",
        "galambos",
        "joe",
        copulas.StudentCopula(df=4),
        "gaussian",
        "frank",
        "clayton",
    ]


def margins_for_many(table: Table) -> list[str]:
    """An empirical body with a GPD tail, where a column has enough distinct large values."""
    tails = [column[column > np.quantile(column, 0.9)] for column in table.values.T]
    return ["semiparametric" if len(np.unique(tail)) >= 5 else "empirical" for tail in tails]


def estimate(
    frame: pd.DataFrame, parts: Sequence[Any] | None, block_length: int, work: Work
) -> pd.DataFrame:
    """Each estimate with its 95% bootstrap interval."""
    rows, fitted = [], {}
    for i, part in enumerate(default_estimators() if parts is None else parts):
        row = {"estimator": label(part), "measure": part.measure, "note": ""}
        try:
            with listening(muffle=parts is None) as caveats:
                fitted[i] = fit = work.prepared(part).fit(frame)
            row |= {
                "estimate": fit.estimate_,
                "k": vars(fit).get("k_"),
                "note": "ties" if any("tied" in c for c in caveats) else "",
            }
        except DataError as error:
            row["note"] = "not applicable"
            caveat(f"{label(part)} is not applicable. {error}", None)
        rows.append(row)
    n_resamples = min(work.n_resamples, max(int(_BOOTSTRAP_ROWS / len(frame)), 99))
    if n_resamples < work.n_resamples:
        caveat(f"With so many rows, the intervals use {n_resamples} resamples.", None)
    if fitted:
        replicates = bootstrap(
            list(fitted.values()), n_resamples, block_length, work.rng, work.n_jobs, work.progress
        )
        for (i, fit), column in zip(fitted.items(), replicates.T, strict=True):
            with listening(muffle=True) as caveats:
                rows[i] |= fit._interval(column, 0.95)._asdict()
            rows[i]["note"] = rows[i]["note"] or ("rough interval" if caveats else "")
    columns = ["estimator", "measure", "estimate", "low", "high", "k", "note"]
    return pd.DataFrame(rows, columns=columns).astype({"k": float}).set_index("estimator")


def test(
    frame: pd.DataFrame, parts: Sequence[Any] | None, work: Work
) -> tuple[pd.DataFrame, list[Any]]:
    """Each test's result, or the reason why it has none; and the tests that were fitted."""
    rows, fitted, left_out = [], [], []
    for part in default_tests() if parts is None else parts:
        row = {"test": label(part), "null_hypothesis": part.null_hypothesis, "note": ""}
        if parts is None and part.traits.quadratic and len(frame) > work.max_quadratic:
            row["note"] = "left out"
            left_out.append(label(part))
        else:
            try:
                with listening(muffle=True) as caveats:
                    fitted.append(work.prepared(part).fit(frame))
                row |= {"statistic": fitted[-1].statistic_, "pvalue": fitted[-1].pvalue_}
                for text in [] if hasattr(fitted[-1], "copula_") else caveats:
                    caveat(text, None)
            except DataError as error:
                row["note"] = "not applicable"
                caveat(f"{label(part)} is not applicable. {error}", None)
        rows.append(row)
    if left_out:
        caveat(
            f"Left out, because their cost is quadratic in the {len(frame):,} rows: "
            f"{listing(left_out)}. Raise `max_quadratic` to run them.",
            None,
        )
    columns = ["test", "statistic", "pvalue", "note", "null_hypothesis"]
    return pd.DataFrame(rows, columns=columns).set_index("test"), fitted


def rank(frame: pd.DataFrame, parts: Sequence[Any] | None, work: Work) -> tuple[pd.DataFrame, Any]:
    """The candidates by AIC with their goodness of fit, and the best of them."""
    given = [as_copula(part) for part in (default_copulas() if parts is None else parts)]
    rows, candidates = [], allowing_for_ties(given, frame.to_numpy())
    tested = len(frame) <= work.max_quadratic
    uniforms = pseudo_observations(frame)
    for candidate, adapted in zip(given, candidates, strict=True):
        with listening(muffle=True) as caveats:
            fit = adapted.clone().fit(uniforms)
            if "aic_" not in vars(fit):
                raise ValueError(
                    f"{label(candidate)} has no likelihood, so it cannot be ranked by AIC."
                )
            fit_test = work.prepared(dependence_tests.CopulaFitTest(candidate))
            pvalue = fit_test.fit(frame).pvalue_ if tested else np.nan
        with np.errstate(divide="ignore"):
            rows.append(
                {
                    "copula": label(candidate),
                    "parameters": ", ".join(
                        f"{name}={fit.params[name]:.3g}" for name in fit.free_params
                    ),
                    "loglik": fit.loglik_,
                    "aic": fit.aic_,
                    "pvalue": pvalue,
                    "upper_tail": fit.upper_tail_dependence(),
                    "both_top_1%": fit.survival([0.99, 0.99]) / 0.01,
                    "note": "doubtful fit"
                    if any("fit" in c and "tied" not in c for c in caveats)
                    else "",
                }
            )
    if not tested:
        caveat(
            "Left out, because its cost is quadratic: CopulaFitTest. Raise `max_quadratic` "
            "to run it.",
            None,
        )
    table = pd.DataFrame(rows).sort_values("aic", kind="stable")
    return table.set_index("copula"), candidates[table.index[0]]
