"""The simulation study of Di Bernardino and Palacios-Rodriguez (2016), section 4."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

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
from tailmodels.models.layer._model import CriticalLayerQuantile, quantile_by

_METHODS = ["extreme", "empirical", "semiparametric", "pseudo_empirical"]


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
    models: Mapping[str, JointDistribution] | None = None,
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
        Supplies the settings. The family is the model's, and its parameters are estimated.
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
    for name, model in (layer_models() if models is None else models).items():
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
                rows[name, n, "extreme"] |= dict(
                    zip(
                        ("bootstrap_covers", "asymptotic_covers"),
                        results[4:].mean(axis=1),
                        strict=True,
                    )
                )
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["model", "n", "method"])


def _one_sample(
    model: JointDistribution,
    estimator: CriticalLayerQuantile,
    n: int,
    p: float,
    coverage: bool,
    seed: int,
) -> Floats:
    rng, alpha = np.random.default_rng(seed), estimator.alpha
    given = model.copula_ if model.is_fitted else as_copula(model.copula)
    family = given.clone(**dict.fromkeys(given.params), dim=None)
    settings = {"check_assumptions": False, "random_state": seed, "method": "extreme"}
    fit = estimator.clone(copula=family, **settings).fit(model.sample(n, rng))
    truth = model.critical_layer_quantile(alpha, p).to_numpy()
    results = np.full((6, len(truth)), np.nan)
    for row, method in zip(
        results,
        _METHODS[:3],
        strict=False,
    ):
        try:
            row[:] = quantile_by(method, fit, p) / truth
        except DataError:
            continue
    if n * p > 1 - 1e-9:  # eq. 9, from a sample of the layer's own law
        results[3] = (
            np.sort(model.critical_layer_sample(alpha, n, rng), axis=0)[n - 1 - int(n * p + 1e-9)]
            / truth
        )
    for row, method in zip(
        results[4:], ("bootstrap", "asymptotic") if coverage else (), strict=False
    ):
        limits = fit.confidence_interval(p, method=method, n_resamples=199, n_jobs=1)
        row[:] = (limits["low"] <= truth) & (truth <= limits["high"])
    return results
