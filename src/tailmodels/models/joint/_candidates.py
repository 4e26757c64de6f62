"""The candidate copulas: their fits, their weights and their errors."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tailmodels.copulas import Copula, StudentCopula
from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import on_average_ranks
from tailmodels.copulas._names import as_copula, label
from tailmodels.core._caveats import Caveat, gathered
from tailmodels.core._parametric import entries_of, labelled, space_of
from tailmodels.core._storable import storable
from tailmodels.models.joint._uncertainty import Candidates, refits_at_once
from tailmodels.records._inputs import pseudo_observations

_COLUMNS = ["copula", "parameters", "loglik", "aic", "pvalue", "upper_tail", "both_top_1%", "note"]
#: What a formula or a fit raises when the family does not suit the data.
FAILURES = (ValueError, ArithmeticError, RuntimeError)


def candidates(parts: Sequence[Copula | str] | None) -> list[Copula]:
    """By default, families with one parameter: four with dependent upper tails, three without."""
    usual = ["gumbel", "galambos", "joe", StudentCopula(df=4), "gaussian", "frank", "clayton"]
    return [as_copula(part) for part in (usual if parts is None else parts)]


def fit_each(given: list[Copula], frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[int, Copula]]:
    """A row for each candidate, by AIC and numbered as given; and those that could be fitted."""
    rows, fits, uniforms = [], {}, pseudo_observations(frame)
    for i, candidate in enumerate(given):
        row: dict[str, Any] = {"copula": label(candidate), "parameters": ""}
        try:
            fit, heard = gathered(candidate.clone().fit, uniforms)
            row |= _describe(fit, heard)
            fits[i] = fit
        except FAILURES as error:
            row["note"] = f"not fitted: {str(error) or type(error).__name__}"
        rows.append(row)
    table = pd.DataFrame(rows, columns=_COLUMNS).sort_values("aic", kind="stable")
    return table, {i: fits[i] for i in table.index if i in fits}


@storable
class Candidate(NamedTuple):
    """A fitted copula with its share of the say, and the standard error of each free entry."""

    fit: Copula
    weight: float
    errors: dict[str, float]

    def moved(self, name: str, steps: float) -> Copula:
        """The member so many standard errors away, or the fit itself if that leaves the domain."""
        entries = entries_of(self.fit)
        entries[name] = entries[name] + steps * self.errors[name]
        try:
            return self.fit.with_params(**self.fit.params | space_of(self.fit).params(entries))
        except ValueError:
            return self.fit.with_params(**self.fit.params)


def weighted(fits: Sequence[Copula], inflation: float) -> list[Candidate]:
    """The fits with the square roots of Akaike's weights. ``inflation`` is the cost of serial rows.

    The likelihood judges the middle of the sample, so it gets only half its say about the tail.
    """
    shares = special.softmax(-np.array([fit.aic_ for fit in fits]) / (4 * inflation))
    return [
        Candidate(fit, share, _parameter_errors(fit, inflation) if share > 0.002 else {})
        for fit, share in zip(fits, shares.tolist(), strict=True)
    ]


def for_bootstrap(candidates: Sequence[Candidate]) -> Candidates:
    """Copulas to refit to resamples, and their weights.

    A family that cannot be refitted to all of them at once gives fixed members instead, at the
    points of Gauss and Hermite's rule along each parameter, which have about the same spread.
    """
    pairs = []
    for each in candidates:
        fit, count = each.fit, len(each.errors)
        if refits_at_once(fit) and fit.free_params:
            pairs.append((fit, each.weight))
            continue
        share = each.weight / max(6, 2 * count)
        steps = itertools.product(each.errors, (-np.sqrt(3), np.sqrt(3)))
        pairs += [(each.moved(name, z), share) for name, z in steps]
        pairs.append((fit.with_params(**fit.params), max(each.weight - 2 * count * share, 0)))
    return pairs


def both_above(copula: Copula, u: float) -> float:
    """P(V > u | U > u)."""
    return float(copula.survival([u, u])) / (1 - u)


def _parameter_errors(fit: Copula, inflation: float) -> dict[str, float]:
    fit = on_average_ranks(fit)  # the jackknife of a censored fit is slow, and this is similar
    errors = space_of(fit).entries(fit.stderr_)
    return {name: float(e * np.sqrt(inflation)) for name, e in errors.items() if np.isfinite(e)}


def _describe(fit: Copula, heard: list[Caveat]) -> dict[str, Any]:
    if not np.isfinite(vars(fit).get("aic_", np.nan)):
        raise ValueError("It has no likelihood, so it cannot be ranked by AIC.")
    doubtful = any(text.severity == "warning" and text.kind != "ties" for text in heard)
    estimates = labelled(fit, {name: fit.params[name] for name in fit.free_params})
    return {
        "parameters": ", ".join(f"{name}={value:.3g}" for name, value in estimates.items()),
        "loglik": fit.loglik_,
        "aic": fit.aic_,
        "upper_tail": fit.upper_tail_dependence(),
        "both_top_1%": both_above(fit, 0.99),
        "note": "doubtful fit" if doubtful else "",
    }
