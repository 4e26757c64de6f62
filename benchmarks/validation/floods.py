"""The figures of docs/validation/floods.md."""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from records import long_records

import tailmodels as tm
from tailmodels import studies


def short_records():
    """The error of the 50-year flood from short windows of real records."""
    estimators = studies.flood_estimators()
    for index in ("limit", "finite", "simulation"):
        estimators[f"Markov, {index} index"] = tm.MarkovExceedanceModel(
            extremal_index=index, random_state=0
        )
    table = studies.short_record_experiment(long_records(), estimators, periods=[50], n_jobs=-1)
    return table.droplevel("period")[["nmse", "nbias", "worst_share", "failed"]].unstack("length")


def durations():
    """The regression of the bias in flood duration on the base-flow index."""
    fits = {}
    for copula in ("amix", "anlog", "alog"):
        model = tm.MarkovExceedanceModel(copula, random_state=0)
        table, line = studies.duration_bias(long_records(), model, n_jobs=-1)
        fits[copula] = {**line, "mean_nbias": table["nbias"].mean()}
    return pd.DataFrame(fits).T


def _chain_coverage(copula, shape, models, n_samples):
    warnings.simplefilter("ignore")
    margin = tm.GPDMargin(20.0, shape)
    maxima = []
    for seed in range(6):
        flow = tm.datasets.simulated_flow(7000, copula, margin, seed).to_numpy()
        maxima.append(flow[: 365 * 7000].reshape(-1, 365).max(axis=1))
    truth, covered = np.quantile(maxima, 0.98), []
    for seed in range(n_samples):
        flow = tm.datasets.simulated_flow(30, copula, margin, 100 + seed)
        limits = [model.fit(flow).confidence_interval(50).iloc[0] for model in models.values()]
        covered.append([low <= truth <= high for low, high in limits])
    return dict(zip(models, np.mean(covered, axis=0), strict=True))


def coverage():
    """How often the 95% interval of the 50-year level holds the truth, on 30-year chains."""
    chains = [
        (tm.GumbelCopula(1.5), 0.1),
        (tm.GumbelCopula(2.0), 0.1),
        (tm.GumbelCopula(2.0), -0.1),
        (tm.GumbelCopula(2.0), 0.3),
        (tm.GumbelCopula(3.0), 0.1),
        (tm.AsymmetricMixedCopula(0.6, 0.15), 0.2),
    ]

    def models(copula):
        return {
            "default": tm.MarkovExceedanceModel(),
            "joint": tm.MarkovExceedanceModel(
                type(copula)(), method="joint", extremal_index="limit"
            ),
            "peaks": tm.PeaksOverThreshold(),
        }

    rows = Parallel(-1)(delayed(_chain_coverage)(c, shape, models(c), 400) for c, shape in chains)
    return pd.DataFrame(rows, [f"{copula!r}, shape {shape}" for copula, shape in chains])


PARTS = [short_records, durations, coverage]
