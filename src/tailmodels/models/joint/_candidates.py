"""The candidate copulas: their fits, their weights and their errors."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tailmodels.copulas import Copula, StudentCopula
from tailmodels.copulas._averaged import averaged
from tailmodels.copulas._interface import on_average_ranks, serial_inflation
from tailmodels.copulas._names import as_copula, label
from tailmodels.core._caveats import Caveat, caveat, gathered
from tailmodels.core._errors import ConvergenceWarning, DataError
from tailmodels.core._parametric import entries_of, labelled, space_of
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats
from tailmodels.models.joint._uncertainty import Candidates, refits_at_once
from tailmodels.records._inputs import pseudo_observations

_OF_PAIRS = ["upper_tail", "both_top_1%"]
#: What a formula or a fit raises when the family does not suit the data.
FAILURES = (ValueError, ArithmeticError, RuntimeError)


#: A candidate with less weight is left out of the average.
_LEAST_WEIGHT = 1e-4
#: The default candidates have a matrix of correlations only within these limits.
_MOST_IN_MATRIX, _ROWS_A_VARIABLE = 100, 4


def candidates(
    parts: Sequence[Copula | str] | None, shape: tuple[int, int] = (100, 2)
) -> list[Copula]:
    """Those given, or else the usual ones for a table of this shape.

    For two variables each has one parameter; four have dependent upper tails, and three do not.
    """
    if parts is not None:
        return [as_copula(part) for part in parts]
    rows, dim = shape
    has_matrix = dim == 2 or dim <= min(_MOST_IN_MATRIX, rows / _ROWS_A_VARIABLE)
    elliptical: list[Copula | str] = [StudentCopula(df=4), "gaussian"] if has_matrix else []
    usual = ["gumbel", *["galambos"] * (dim == 2), "joe", *elliptical, "frank", "clayton"]
    return [as_copula(part) for part in usual]


def ranked(
    parts: Sequence[Copula | str] | None, frame: pd.DataFrame, inflation: float
) -> tuple[pd.DataFrame, list[Copula]]:
    """The table of ``fit_each`` with the weights, and the fitted candidates in its order."""
    table, fits = fit_each(candidates(parts, frame.shape), frame)
    failures = [f"{row.copula} was {row.note}" for row in table.drop(list(fits)).itertuples()]
    if not fits:
        raise DataError(f"No candidate can be fitted; try other copulas. {' '.join(failures)}")
    for text in failures:
        caveat(text, None if parts is None else ConvergenceWarning, kind="skipped")
    found = list(fits.values())
    table.insert(4, "weight", pd.Series(_weights(found, inflation), list(fits)))
    return table, found


def average(fits: Sequence[Copula], inflation: float) -> Copula:
    """The copula whose probabilities are the weighted means of theirs."""
    weights = _weights(fits, inflation)
    kept = np.flatnonzero(weights >= _LEAST_WEIGHT)
    return averaged([fits[i] for i in kept.tolist()], weights[kept])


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
    columns = ["copula", "parameters", "loglik", "aic", *_OF_PAIRS * (frame.shape[1] == 2), "note"]
    table = pd.DataFrame(rows, columns=columns).sort_values("aic", kind="stable")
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


def _weights(fits: Sequence[Copula], inflation: float) -> Floats:
    """The square roots of Akaike's weights. ``inflation`` is the cost of serial rows.

    The likelihood judges the middle of the sample, so it gets only half its say about the tail.
    """
    return special.softmax(-np.array([fit.aic_ for fit in fits]) / (4 * inflation))


def weighted(fits: Sequence[Copula], inflation: float) -> list[Candidate]:
    """The fits with their weights and errors."""
    shares = _weights(fits, inflation)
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


def to_refit(fits: Sequence[Copula], inflation: float) -> Candidates:
    """The same from the fits, where only a family that gives fixed members needs its errors.

    Beyond two variables there are too many parameters for that, so every family is refitted.
    """
    pairs: list[tuple[Copula, float]] = []
    for fit, weight in zip(fits, _weights(fits, inflation).tolist(), strict=True):
        if fit.n_variables > 2 or refits_at_once(fit) or weight < _LEAST_WEIGHT:
            pairs.append((fit, weight))
        else:
            pairs += for_bootstrap([Candidate(fit, weight, _parameter_errors(fit, inflation))])
    return pairs


def both_above(copula: Copula, u: float) -> float:
    """P(V > u | U > u)."""
    return float(copula.survival([u, u])) / (1 - u)


def _parameter_errors(fit: Copula, inflation: float) -> dict[str, float]:
    fit = on_average_ranks(fit)  # the jackknife of a censored fit is slow, and this is similar
    errors, inflation = space_of(fit).entries(fit.stderr_), inflation / serial_inflation(fit)
    return {name: float(e * np.sqrt(inflation)) for name, e in errors.items() if np.isfinite(e)}


def _describe(fit: Copula, heard: list[Caveat]) -> dict[str, Any]:
    if not np.isfinite(vars(fit).get("aic_", np.nan)):
        raise ValueError("It has no likelihood, so it cannot be ranked by AIC.")
    doubtful = any(text.severity == "warning" and text.kind != "ties" for text in heard)
    estimates = labelled(fit, {name: fit.params[name] for name in fit.free_params})
    text = ", ".join(f"{name}={value:.3g}" for name, value in estimates.items())
    row = {
        "parameters": text if len(estimates) < 6 else f"{len(estimates)} estimates",
        "loglik": fit.loglik_,
        "aic": fit.aic_,
        "note": "doubtful fit" if doubtful else "",
    }
    if fit.n_variables > 2:
        return row
    return row | {"upper_tail": fit.upper_tail_dependence(), "both_top_1%": both_above(fit, 0.99)}
