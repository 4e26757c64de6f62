"""The Monte Carlo studies of Serinaldi et al. (2015), for any copulas, estimators and tests."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailmodels import dependence_tests as tests_
from tailmodels import estimators as estimators_
from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import with_tau
from tailmodels.copulas._names import as_copula
from tailmodels.copulas.families._student import StudentCopula
from tailmodels.core._docs import documented
from tailmodels.core._errors import DataError
from tailmodels.core._ranks import kendall_matrix
from tailmodels.core._resampling import new_seed, run_tasks
from tailmodels.core._settings import check_count
from tailmodels.core._types import Floats, RandomState
from tailmodels.estimators._interface import estimates_of_stack
from tailmodels.studies._parts import Parts, labelled

Families = Parts[Copula | str]

TAUS = tuple(np.round(np.linspace(0.025, 0.975, 20), 3).tolist())
BINARY_LEVELS = (0.9, 0.95, 0.99, 0.995, 0.999)


def paper_families() -> dict[str, Copula | str]:
    """Two families with independent tails and two with dependent ones."""
    return {
        "Gaussian": "gaussian",
        "Student": StudentCopula(df=4),
        "Gumbel": "gumbel",
        "Frank": "frank",
    }


@documented
def estimator_study(
    copulas: Families | None = None,
    estimators: Parts[estimators_.TailEstimator] | None = None,
    taus: Sequence[float] = TAUS,
    n: int = 1000,
    n_samples: int = 1000,
    *,
    dim: int = 2,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The mean and the 95% range of each estimate, and of Kendall's tau, by family and tau.

    Parameters
    ----------
    copulas : dict or list, optional
        Families with one free parameter, or copulas whose parameters are all given, which are
        studied at their own tau. By default Gaussian, Student 4, Gumbel and Frank.
    estimators : dict or list, optional
        Estimators by name. By default those of Serinaldi et al. (2015): of chi and the binary
        correlation, or with ``dim=3`` the entropy.
    taus : sequence of float
        The values of Kendall's tau.
    n : int
        The size of a sample.
    n_samples : int
        The samples of each family and tau.
    dim : int
        The number of variables.
    %(random_state)s
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    pandas.DataFrame
        ``mean``, ``low`` and ``high``; ``defined``, the share of samples that have an estimate; and
        ``true_tail``, the family's upper tail dependence.
    """
    if estimators is None:
        estimators = (
            _paper_estimators() if dim == 2 else {"Entropy": estimators_.BinaryEntropy(0.95)}
        )
    estimators = labelled(estimators)
    cells = _cells(copulas, taus, dim, n_samples, random_state)
    tasks = [
        (member, list(estimators.values()), n, n_samples, seed) for member, seed in cells.values()
    ]
    rows = {}
    for (key, (member, _)), results in zip(
        cells.items(), run_tasks(_estimates, tasks, n_jobs, progress), strict=True
    ):
        for name, values in zip([*estimators, "Kendall"], results, strict=True):
            found = values[np.isfinite(values)]
            summary = (
                [found.mean(), *np.quantile(found, [0.025, 0.975])] if len(found) else [np.nan] * 3
            )
            rows[*key, name] = [*summary, len(found) / n_samples, member.upper_tail_dependence()]
    index = pd.MultiIndex.from_tuples(rows, names=["family", "tau", "estimator"])
    return pd.DataFrame(rows.values(), index, ["mean", "low", "high", "defined", "true_tail"])


@documented
def pvalue_study(
    copulas: Families | None = None,
    tests: Parts[tests_.DependenceTest] | None = None,
    taus: Sequence[float] = TAUS,
    n: int = 1000,
    n_samples: int = 1000,
    *,
    levels: int | None = None,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Each test's p-value, and verdict if it gives one, in every sample.

    Parameters
    ----------
    copulas : dict or list, optional
        Families with one free parameter, or copulas whose parameters are all given, which are
        studied at their own tau. By default Gaussian, Student 4, Gumbel and Frank.
    tests : dict or list, optional
        Tests by name. By default those of Serinaldi et al. (2015), and ``TailClassTest``.
    taus : sequence of float
        The values of Kendall's tau.
    n : int
        The size of a sample.
    n_samples : int
        The samples of each family and tau.
    levels : int, optional
        Round the first column to this many values.
    %(random_state)s
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    pandas.DataFrame
        ``family``, ``tau``, ``test``, ``verdict`` and ``pvalue``, which is NaN where a test does
        not apply.
    """
    tests = labelled(_paper_tests() if tests is None else tests)
    cells = _cells(copulas, taus, 2, n_samples, random_state)
    tasks = [(member, tests, n, n_samples, levels, seed) for member, seed in cells.values()]
    parts = run_tasks(_pvalues, tasks, n_jobs, progress)
    return (
        pd.concat(parts, keys=list(cells), names=["family", "tau"])
        .reset_index(["family", "tau"])
        .reset_index(drop=True)
    )


def rejection_rates(pvalues: pd.DataFrame, level: float = 0.05) -> pd.DataFrame:
    """How often each test applies, rejects, and gives each verdict.

    Parameters
    ----------
    pvalues : pandas.DataFrame
        The result of ``pvalue_study``.
    level : float
        The level of the tests.

    Returns
    -------
    pandas.DataFrame
        The shares by family, tau and test.
    """
    shares = {"applies": pvalues["pvalue"].notna(), "rejects": pvalues["pvalue"] <= level}
    judged = pvalues["verdict"].notna()
    for verdict in ("dependent", "independent") if judged.any() else ():
        shares[verdict] = (pvalues["verdict"] == verdict).astype(float).where(judged)
    return (
        pd.DataFrame(shares)
        .groupby([pvalues[key] for key in ("family", "tau", "test")], sort=False)
        .mean()
    )


def _paper_estimators() -> dict[str, estimators_.TailEstimator]:
    binary = {f"Binary {q:g}": estimators_.BinaryCorrelation(q) for q in BINARY_LEVELS}
    return {
        "CFG": estimators_.FrahmEstimator(),
        "SS": estimators_.SchmidtStadtmullerEstimator("plateau"),
        **binary,
    }


def _paper_tests() -> dict[str, tests_.DependenceTest]:
    methods = {
        "Neyman-Pearson": "neyman_pearson",
        "Fisher": "fisher",
        "Kolmogorov-Smirnov": "ks",
        "Chi-square": "chi2",
    }
    return {
        **{name: tests_.FalkMichelTest(method) for name, method in methods.items()},
        **{f"Zhang {q:g}": tests_.TailQuotientTest(q) for q in (0.95, 0.975)},
        "Calibrated": tests_.TailClassTest(),
    }


def _cells(
    copulas: Families | None,
    taus: Sequence[float],
    dim: int,
    n_samples: int,
    random_state: RandomState,
) -> dict[tuple[str, float], tuple[Copula, int]]:
    check_count("n_samples", n_samples)
    rng, cells = np.random.default_rng(random_state), {}
    for name, given in labelled(paper_families() if copulas is None else copulas).items():
        for tau, member in _members(as_copula(given), taus, dim).items():
            cells[name, tau] = member, new_seed(rng)
    return cells


def _members(family: Copula, taus: Sequence[float], dim: int) -> dict[float, Copula]:
    """The copula at each tau, or if its parameters are known, at that of its first pair."""
    if any(value is None for value in family.params.values()):
        return {tau: with_tau(family, tau).clone(dim=dim) for tau in taus}
    member = family.with_params(**family.params).clone(dim=dim)
    tau = np.asarray(member.kendall_tau())
    return {round(float(tau[0, 1] if tau.ndim else tau), 3): member}


def _estimates(member: Copula, estimators: list[Any], n: int, n_samples: int, seed: int) -> Floats:
    rng, results = np.random.default_rng(seed), np.full((len(estimators) + 1, n_samples), np.nan)
    for start in range(0, n_samples, 50):
        count = min(50, n_samples - start)
        stack = member.sample(count * n, rng).reshape(count, n, -1)
        ranked, block = estimators_.TailSample(stack), results[:, start : start + count]
        block[-1] = [kendall_matrix(sample[:, :2])[0, 1] for sample in stack]
        for row, estimator in zip(block, estimators, strict=False):
            plain = (estimator.tail, estimator.ties, getattr(estimator, "block_size", 1)) == (
                "upper",
                "average",
                1,
            )
            if estimator.traits.broadcasts and plain and estimator.k != "plateau":
                fit = _fitted(estimator, stack[0]) or _fitted(estimator, stack[-1])
                if fit is not None:  # one fit settles k, and then the whole stack is one call
                    row[:] = estimates_of_stack(fit, ranked)
                    continue
            row[:] = [getattr(_fitted(estimator, sample), "estimate_", np.nan) for sample in stack]
    return results


def _pvalues(
    member: Copula, tests: Mapping[str, Any], n: int, n_samples: int, levels: int | None, seed: int
) -> pd.DataFrame:
    rng, rows = np.random.default_rng(seed), []
    for _ in range(n_samples):
        sample = member.sample(n, rng)
        if levels is not None:
            sample[:, 0] = np.floor(sample[:, 0] * levels)
        for name, test in tests.items():
            fit = _fitted(test, sample, random_state=new_seed(rng), n_jobs=1)
            rows.append((name, getattr(fit, "pvalue_", np.nan), getattr(fit, "verdict_", None)))
    return pd.DataFrame(rows, columns=["test", "pvalue", "verdict"]).astype({"verdict": object})


def _fitted(part: Any, sample: Floats, **changes: Any) -> Any:
    try:
        return part.clone(**changes).fit(sample)
    except DataError:
        return None
