"""Checks of the assumptions behind a critical-layer quantile."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from tailmodels.copulas._base import Copula
from tailmodels.copulas._layer_law import LayerLaw
from tailmodels.copulas._names import label
from tailmodels.core._caveats import Caveat, Caveats, gathered, listing, note, report, warning
from tailmodels.core._errors import DataError
from tailmodels.core._merging import merged
from tailmodels.core._ranks import kendall_matrix
from tailmodels.core._types import Floats
from tailmodels.dependence_tests._base import DEFAULT_RESAMPLES, DependenceTest
from tailmodels.dependence_tests._exchangeability import ExchangeabilityTest
from tailmodels.dependence_tests._goodness_of_fit import CopulaFitTest
from tailmodels.dependence_tests._interface import takes, tested
from tailmodels.estimators._base import TailEstimator
from tailmodels.inference._serial import block_length
from tailmodels.inference._trend import in_time_order, trend_caveats, trend_score
from tailmodels.models import _tables
from tailmodels.models.layer._estimator import in_falling_order
from tailmodels.models.layer._paper import PaperFit
from tailmodels.models.layer._rescaled import FEWEST_ROWS
from tailmodels.records._inputs import Table

_MOST_ROWS = 400  # a test of quadratic cost uses at most this many, which keeps a fit interactive
_MOST_PAIRS = 66  # of 12 variables
_FEWEST_BEYOND = 5
_NO_FAMILY = "Leave out `copula` and the paper's settings for the estimate that needs no family."
_ADVICE = {
    "Positive association": "The method is meant for variables that are large together.",
    "Heavy tail": f"A power law then overstates the levels. {_NO_FAMILY}",
    "Points beyond k_U": "The levels rest on very few values. Lower `alpha`, or raise `k`.",
    "Exchangeability": f"No Archimedean copula fits such a pair. {_NO_FAMILY}",
    "Fit of the generator": f"{_NO_FAMILY} Or name any other, such as a Gaussian or a vine.",
    "Fit on the layer": f"The copula misplaces the rows near the layer. {_NO_FAMILY}",
}
TEST_COLUMNS = ["test", "statistic", "pvalue", "note", "null_hypothesis"]

#: The assumption, its variables, the measure, its value, and the result.
Row = tuple[str, str, str, float, str]


def check_assumptions(
    data: Table, plain: list[Row], given: Sequence[DependenceTest], seed: int, family: Copula | None
) -> tuple[pd.DataFrame, pd.DataFrame, list[Caveat]]:
    """A row for each check, a row for each test, and a caveat for each kind that fails.

    An Archimedean ``family`` adds the tests of exchangeability and of its generator.
    """
    rows, lines, caveats = list(plain), [], []
    values, rng = data.values, np.random.default_rng(seed)
    pairs = list(_pairs(data.names).items())
    few = values[rng.choice(len(values), _MOST_ROWS, False)] if len(values) > _MOST_ROWS else values
    if thinned := len(pairs) > _MOST_PAIRS:
        pairs = [pairs[i] for i in sorted(rng.choice(len(pairs), _MOST_PAIRS, replace=False))]
    advice = dict(_ADVICE)
    for name, test, level, enough in _tests(given, family, data.dim, len(pairs), rng):
        x = few if test.traits.quadratic else values
        chosen = Table(x, data.names, pd.RangeIndex(len(x)))
        whole = takes(test, max(chosen.dim, 3))
        groups = {"all": chosen} if whole else {key: chosen.select(*at) for key, at in pairs}
        if len(x) < len(values):
            text = f"The tests of the assumptions use {_MOST_ROWS} rows, drawn at random."
            caveats.append(note(text, "skipped"))
        if thinned and len(groups) > 1:
            caveats.append(note(f"{name} is tested on {_MOST_PAIRS} random pairs.", "skipped"))
        heard = {key: gathered(_run, test, columns, enough) for key, columns in groups.items()}
        caveats += merged(
            {key: said for key, (_, said) in heard.items()}, len(heard), "pairs", "({})".format
        )
        fits = {key: fit for key, (fit, _) in heard.items() if fit is not None}
        # The method holds for independent variables and for dependent ones alike.
        failure = "rejected" if "independent" in test.null_hypothesis else "fails"
        for key, fit in fits.items():
            result = "holds" if fit.pvalue_ > level / len(groups) else failure
            rows.append((name, key, "p-value", fit.pvalue_, result))
        lines.append(_line(name if given else type(test).__name__, test, fits))
        advice.setdefault(name, f"The data reject its hypothesis: {test.null_hypothesis}")
    table = pd.DataFrame(rows, columns=["assumption", "variables", "measure", "value", "result"])
    for name, failed in table[table["result"] == "fails"].groupby("assumption", sort=False):
        where = listing(f"({item})" for item in failed["variables"] if item != "all")
        text = f"The check {name!r} fails{f' for {where}' if where else ''}. {advice[name]}"
        caveats.append(warning(text, "misfit"))
    tests = pd.DataFrame(lines, columns=TEST_COLUMNS).set_index("test")
    return table.set_index("assumption"), tests, caveats


def site_trend_caveats(table: Table) -> Caveats:
    """A warning of the sites that clearly rise or fall, allowing for their number."""
    clear, values = -special.ndtri(0.005 / table.dim), in_time_order(table.values, table.index)
    heard = {
        name: trend_caveats(table.values[:, j], table.index)
        for j, name in enumerate(table.names)
        if abs(trend_score(values[:, j])) > clear
    }
    return merged(heard, table.dim)


def estimator_caveats(estimator: TailEstimator, table: Table) -> Caveats:
    """What an estimator says of the first pairs. It must be defined for some."""
    heard, errors = {}, []
    for name, at in list(_pairs(table.names).items())[:_MOST_PAIRS]:
        try:
            heard[name] = gathered(estimator.clone().fit, table.select(*at))[1]
        except DataError as error:
            errors.append(error)
            heard[name] = [warning(f"The pair is left out of rho. {error}", "skipped")]
    if len(errors) == len(heard):
        raise errors[0]
    return merged(heard, len(heard), "pairs", "({})".format)


def estimates_by_pair(table: Table, parts: Sequence[TailEstimator], seed: int) -> pd.DataFrame:
    """The table of estimates of each of the first pairs, with a column that names the pair."""
    work = _tables.Work(DEFAULT_RESAMPLES, table.n, None, False, np.random.default_rng(seed))
    pairs = list(_pairs(table.names).items())[: _MOST_PAIRS if parts else 1]
    block = block_length(table.values) if parts else 1
    return pd.concat(
        _tables.estimate(table.select(*at).frame(), parts, block, work).assign(pair=name)
        for name, at in pairs
    )


def _pairs(names: list[Any]) -> dict[str, tuple[int, int]]:
    if len(set(map(str, names))) < len(names):
        names = [f"{name} [{j}]" for j, name in enumerate(names)]
    return {f"{names[i]}, {names[j]}": (i, j) for i, j in combinations(range(len(names)), 2)}


def law_checks(rows: Floats, law: LayerLaw, cluster: float) -> list[Row]:
    """Whether a tenth of the values near the layer pass the copula's level for p = 0.1."""
    if len(rows) < FEWEST_ROWS:
        return []
    shares = (1 - rows < law.chances(np.array([0.1]))[0]).mean(axis=1)
    variance = max(shares.var(), 0.09 / rows.shape[1]) * cluster / len(rows)
    result = "holds" if abs(shares.mean() - 0.1) <= 2.6 * np.sqrt(variance) else "fails"
    return [("Fit on the layer", "all", "share beyond p = 0.1", shares.mean(), result)]


def paper_checks(paper: PaperFit) -> Iterator[Row]:
    """The paper's assumptions that need no resampling."""

    def row(assumption: str, where: str, measure: str, value: float, holds: bool) -> Row:
        return assumption, where, measure, value, "holds" if holds else "fails"

    values, k = paper.table.values, paper.rule.k1[-1]
    tau = _kendall(values)
    for pair, at in _pairs(paper.table.names).items():
        yield row("Positive association", pair, "Kendall's tau", tau[at], tau[at] > 0)
    for name, x, hill in zip(
        paper.table.names, in_falling_order(values), paper.statistics.gamma, strict=True
    ):
        index = _moment_estimate(x[: k + 1])
        heavy = index > max(0, hill - 2.5 * np.sqrt((1 + hill**2) / k))
        yield row("Heavy tail", str(name), "moment estimate of gamma", index, heavy)
    k_u = float(paper.rule.k_u.mean())
    yield row("Points beyond k_U", "all", "mean k_U", k_u, k_u >= _FEWEST_BEYOND)


def _tests(
    tests: Sequence[DependenceTest],
    family: Copula | None,
    dim: int,
    pairs: int,
    rng: np.random.Generator,
) -> Iterator[tuple[str, DependenceTest, float, int | None]]:
    """Each test, its name and level, and with many pairs the replicates that settle it."""
    # Two replicates beyond the statistic rule out a rejection at these counts and levels.
    count, enough = max(199, 40 * pairs), 2 if pairs > 20 else None
    if family is not None:
        first = ExchangeabilityTest(n_resamples=count, random_state=rng)
        yield "Exchangeability", first, 0.05, enough
        second = CopulaFitTest(family, n_resamples=99, random_state=rng)
        yield "Fit of the generator", second, 0.02, enough
    for given in tests:
        test = given if given.random_state is not None else given.clone(random_state=rng)
        if enough and not (test.n_resamples or takes(test, dim)):
            yield label(given), test.clone(n_resamples=count), 0.05, enough
        else:
            yield label(given), test, 0.05, None


def _run(test: DependenceTest, table: Table, enough: int | None) -> DependenceTest | None:
    try:
        return tested(test, table, enough)
    except DataError as error:
        report([note(f"{type(test).__name__} is not applicable. {error}", "skipped")])
        return None


def _line(name: str, test: DependenceTest, fits: dict[str, DependenceTest]) -> tuple[Any, ...]:
    """The result where it is clearest, with Bonferroni's allowance for the number of pairs."""
    if not fits:
        return name, np.nan, np.nan, "not applicable", test.null_hypothesis
    where, fit = min(fits.items(), key=lambda item: item[1].pvalue_)
    remark = f"{where}: the clearest of {len(fits)} pairs" if len(fits) > 1 else ""
    return name, fit.statistic_, min(fit.pvalue_ * len(fits), 1.0), remark, test.null_hypothesis


def _kendall(values: Floats) -> Floats:
    """For many short columns, products of signs are quicker than a sort for each pair."""
    if len(values) > 2000 or values.shape[1] < 10:
        return kendall_matrix(values)
    signs = (np.sign(values[lag:] - values[:-lag]) for lag in range(1, len(values)))
    total: Any = sum(sign.T @ sign for sign in signs)
    return total / np.sqrt(np.outer(np.diag(total), np.diag(total)))


def _moment_estimate(falling: Floats) -> float:
    """Dekkers, Einmahl and de Haan's (1989) tail index, which unlike Hill's can be negative."""
    logs = np.log(falling[:-1] / falling[-1])
    return float(logs.mean() + 1 - 0.5 / (1 - logs.mean() ** 2 / np.mean(logs**2)))
