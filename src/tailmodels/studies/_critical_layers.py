"""The simulation study of Di Bernardino and Palacios-Rodriguez (2016), section 4."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._names import as_copula
from tailmodels.copulas.families._gumbel import GumbelCopula
from tailmodels.copulas.families._independence import IndependenceCopula
from tailmodels.copulas.families._joe import JoeCopula
from tailmodels.core._docs import documented
from tailmodels.core._errors import DataError
from tailmodels.core._resampling import new_seed, run_tasks
from tailmodels.core._types import Floats, RandomState
from tailmodels.margins.families._frechet import FrechetMargin
from tailmodels.margins.families._pareto import ParetoMargin
from tailmodels.models.joint._distribution import JointDistribution
from tailmodels.models.layer._model import CriticalLayerQuantile
from tailmodels.plotting._marks import finish, guide, line, points
from tailmodels.plotting._panels import figure_of, new_axes
from tailmodels.studies._parts import Parts, labelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = ["extreme", "empirical", "semiparametric", "pseudo_empirical", "rescaled"]
_INTERVALS = [("extreme", "bootstrap"), ("extreme", "asymptotic"), ("rescaled", "bootstrap")]


def layer_models() -> dict[str, JointDistribution]:
    """The paper's three models in three dimensions.

    Returns
    -------
    dict of JointDistribution
        The models by name.
    """
    return {
        "Joe": JointDistribution(JoeCopula(3.0, dim=3), FrechetMargin(3.0, 1.0)),
        "Gumbel": JointDistribution(GumbelCopula(2.0, dim=3), ParetoMargin(2.0, 1.0)),
        "Independence": JointDistribution(IndependenceCopula(dim=3), FrechetMargin(3.0, 1.0)),
    }


@documented
def critical_layer_study(
    models: Parts[JointDistribution] | None = None,
    sizes: Sequence[int] = (150, 500, 2000),
    n_samples: int = 500,
    *,
    estimator: CriticalLayerQuantile | None = None,
    rarity: float = 1.0,
    coverage: bool = False,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Each method's estimate over the exact quantile, at p = 1 / (``rarity`` n).

    Parameters
    ----------
    models : dict of JointDistribution, optional
        The truths by name; by default ``layer_models()``.
    sizes : list of int
        The sample sizes n.
    n_samples : int
        The samples in each cell.
    estimator : CriticalLayerQuantile, optional
        Supplies the settings. The paper's methods estimate the parameters of the model's family, or
        of a Gumbel copula if that family is not Archimedean.
    rarity : float
        How far beyond the sample to look.
    coverage : bool
        Whether to count how often each 95% interval holds the truth.
    random_state : int or numpy.random.Generator
        The seed.
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    pandas.DataFrame
        By model, n and method: the median ratio and the root mean square of its logarithm. A method
        that cannot reach p has NaN.
    """
    estimator = CriticalLayerQuantile() if estimator is None else estimator
    rng, rows = np.random.default_rng(random_state), {}
    for name, model in labelled(layer_models() if models is None else models).items():
        for n in sizes:
            tasks = [
                (model, estimator, n, 1 / (rarity * n), coverage, new_seed(rng))
                for _ in range(n_samples)
            ]
            results = np.concatenate(run_tasks(_one_sample, tasks, n_jobs, progress), axis=1)
            for method, ratios in zip(_METHODS, map(pd.Series, results), strict=False):
                rows[name, n, method] = {
                    "median_ratio": ratios.dropna().median(),
                    "rmse_log": (np.log(ratios) ** 2).mean() ** 0.5,
                }
            if coverage:
                for (method, kind), covers in zip(
                    _INTERVALS, results[len(_METHODS) :], strict=True
                ):
                    rows[name, n, method][f"{kind}_covers"] = pd.Series(covers).mean()
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["model", "n", "method"])


@documented
def layer_limit_study(
    model: JointDistribution | None = None,
    sizes: Sequence[int] = (150, 500, 2000),
    n_samples: int = 500,
    *,
    alpha: float = 0.9,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The error of the estimate at p = 1/n, scaled as in the paper's limit theorem.

    The sample fractions are fixed: k = 0.3 n, and k1 = k2 = 2 sqrt(n).

    Parameters
    ----------
    model : JointDistribution, optional
        The truth, with a dependent upper tail. By default the paper's Joe model.
    sizes : list of int
        The sample sizes n.
    n_samples : int
        The samples of each size.
    alpha : float
        The level of the layer.
    %(random_state)s
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    pandas.DataFrame
        A row for each sample, indexed by n: the first variable's scaled ``error``; the theorem's
        ``sd`` of it, with the factor gamma / rho that the paper omits; and ``sd_as_printed``.
    """
    model, rng = model or layer_models()["Joe"], np.random.default_rng(random_state)
    tasks = [(model, alpha, n, new_seed(rng)) for n in sizes for _ in range(n_samples)]
    rows, index = run_tasks(_scaled_error, tasks, n_jobs, progress), np.repeat(sizes, n_samples)
    return pd.DataFrame(rows, pd.Index(index, name="n"), ["error", "sd", "sd_as_printed"])


@documented
def plot_layer_limit(study: pd.DataFrame | None = None) -> Figure:
    """Figure 4 of Di Bernardino and Palacios-Rodriguez (2016): Q-Q plots of the limit theorem.

    Parameters
    ----------
    study : pandas.DataFrame, optional
        The result of ``layer_limit_study``, which by default is run.

    Returns
    -------
    %(figure)s
    """
    groups = (layer_limit_study() if study is None else study).groupby("n")
    axes = new_axes([None] * len(groups))
    for ax, (n, rows) in zip(axes, groups, strict=True):
        z = special.ndtri((np.arange(len(rows)) + 0.5) / len(rows))
        points(ax, z, np.sort(rows["error"]), "Simulated")
        line(ax, z, z * rows["sd"].median(), "Theorem, with the factor γ/ρ", 1)
        ax.set_ylim(ax.get_ylim())
        guide(ax, z, z * rows["sd_as_printed"].median(), "Theorem as printed")
        finish(ax, f"n = {n:,}", "Standard normal quantile", "Scaled relative error", "upper left")
    return figure_of(axes[0])


def _scaled_error(model: JointDistribution, alpha: float, n: int, seed: int) -> Floats:
    k, few = int(0.3 * n), int(2 * np.sqrt(n))
    settings = CriticalLayerQuantile(alpha, k=k, k1=few, k2=few)
    fit = _fitted(model, settings, n, np.random.default_rng(seed), seed)
    error = fit.quantile(1 / n).iloc[0] / model.critical_layer_quantile(alpha, 1 / n).iloc[0] - 1
    gamma, sd = fit.gamma_.iloc[0], fit._rule.log_error(fit._statistics, 1 / n)[0]
    of_start = gamma**2 / fit.k_u_  # the only term of the variance that the factor leaves alone
    printed = np.sqrt(of_start + (sd**2 - of_start) * (fit.rho_ / gamma) ** 2)
    return min(np.sqrt(fit.k_u_), np.sqrt(few) / np.log(k)) * np.array([error, sd, printed])


def _fitted(
    model: JointDistribution,
    estimator: CriticalLayerQuantile,
    n: int,
    rng: np.random.Generator,
    seed: int,
) -> CriticalLayerQuantile:
    """The estimator with the model's family, on a sample of the model."""
    given = model.copula_ if model.is_fitted else as_copula(model.copula)
    family = None
    if isinstance(given, ArchimedeanCopula):
        family = given.clone(**dict.fromkeys(given.params), dim=None)
    settings = {"check_assumptions": False, "tests": None, "random_state": seed}
    return estimator.clone(copula=family, method="extreme", **settings).fit(model.sample(n, rng))


def _one_sample(
    model: JointDistribution,
    estimator: CriticalLayerQuantile,
    n: int,
    p: float,
    coverage: bool,
    seed: int,
) -> Floats:
    rng, alpha = np.random.default_rng(seed), estimator.alpha
    fit = _fitted(model, estimator, n, rng, seed)
    truth = model.critical_layer_quantile(alpha, p).to_numpy()
    results = np.full((len(_METHODS) + len(_INTERVALS), len(truth)), np.nan)
    for row, method in zip(results, _METHODS[:3], strict=False):
        try:
            row[:] = fit._paper.quantile(method, p) / truth
        except DataError:
            continue
    if n * p > 1 - 1e-9:  # eq. 9, from a sample of the layer's own law
        results[3] = (
            np.sort(model.critical_layer_sample(alpha, n, rng), axis=0)[n - 1 - int(n * p + 1e-9)]
            / truth
        )
    fits = {"extreme": fit}
    with contextlib.suppress(DataError):  # too few rows near the layer
        rescaled = CriticalLayerQuantile(alpha, random_state=seed, margins=estimator.margins)
        fits["rescaled"] = rescaled.fit(fit._table.values)
        results[4] = rescaled.quantile(p) / truth
    for row, (name, kind) in zip(results[5:], _INTERVALS, strict=True):
        if coverage and name in fits:
            limits = fits[name].confidence_interval(p, method=kind, n_resamples=199, n_jobs=1)
            row[:] = (limits["low"] <= truth) & (truth <= limits["high"])
    return results
