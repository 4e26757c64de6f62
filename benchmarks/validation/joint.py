"""The figures of docs/validation/joint.md."""

import itertools
import tracemalloc

import numpy as np
import pandas as pd
from matplotlib.path import Path
from scipy import signal, special

import tailmodels as tm

COPULAS = {"Gumbel 2": tm.GumbelCopula(2), "Gaussian 0.7": tm.GaussianCopula(0.7)}


def _scores(limits, truth):
    low, high = np.transpose(limits)
    return {
        "covers": np.mean((low <= truth) & (truth <= high)),
        "all above": np.mean(low > truth),
        "median low": np.median(low),
        "median high": np.median(high),
    }


def _serial(copula, n, lag_one, seed):
    noise = special.ndtri(copula.sample(n + 200, seed))
    return signal.lfilter([np.sqrt(1 - lag_one**2)], [1, -lag_one], noise, axis=0)[200:]


def joint_periods(samples=300):
    """95% intervals of the 100-year AND event, and regions of that event, from 60 years."""
    rows = {}
    others = {"Gumbel 4": tm.GumbelCopula(4), "Gaussian 0.4": tm.GaussianCopula(0.4)}
    for families, shapes in ((COPULAS, (0.1, -0.1, 0.3)), (others, (0.0,))):
        for (name, copula), shape in itertools.product(families.items(), shapes):
            truth = tm.JointDistribution(copula, tm.GEVMargin(100, 30, shape))
            event, limits, inside = truth.design_event(100).to_numpy(), [], []
            for seed in range(2000, 2000 + samples):
                fit = tm.JointDistribution(type(copula)()).fit(truth.sample(60, seed))
                limits.append(fit.confidence_interval(event, random_state=seed))
                if shape == 0.1:
                    outline = fit.design_region(100, random_state=seed).to_numpy()
                    inside.append(Path(outline).contains_point(event))
            region = np.mean(inside) if inside else np.nan
            rows[name, shape] = _scores(limits, 100) | {"region covers": region}
    return pd.DataFrame(rows).T


def joint_tails(samples=100):
    """95% intervals of both tail models from 3,000 rows, at the 0.99 and 0.999 quantiles."""
    rows = {}
    cases = [(name, copula, 0.0) for name, copula in COPULAS.items()]
    for name, copula, lag_one in [*cases, ("Gaussian 0.7, serial", COPULAS["Gaussian 0.7"], 0.8)]:
        chi, chance = copula.survival([0.99, 0.99]) / 0.01, copula.survival([0.999, 0.999])
        margin, found = tm.GPDMargin(10, 0.1), []
        x = margin.ppf([0.999, 0.999])
        for seed in range(samples):
            data = margin.ppf(special.ndtr(_serial(copula, 3000, lag_one, seed)))
            conditional = tm.ConditionalExtremes(0, n_resamples=100, random_state=seed).fit(data)
            censored = tm.JointThresholdModel(type(copula)()).fit(data)
            found.append(
                [
                    conditional.chi(0.99).iloc[0, 1:] / chi,
                    conditional.return_period(x).iloc[1:] * chance,
                    censored.confidence_interval(x, random_state=seed) * chance,
                ]
            )
        kinds = ["conditional chi", "conditional period", "censored period"]
        for kind, limits in zip(kinds, np.swapaxes(found, 0, 1), strict=True):
            rows[kind, name] = _scores(limits, 1)
    return pd.DataFrame(rows).T.sort_index()


def joint_errors(samples=200, margins=("gpd", None)):
    """The median standard error in 40 samples of 2,900 rows, over the estimates' spread in all."""
    rows = {}
    for margin, lag_one in itertools.product(margins, (0, 0.6, 0.85)):
        data = (_serial(tm.GaussianCopula(0.5), 2900, lag_one, 500 + s) for s in range(samples))
        fits = [tm.JointThresholdModel("gaussian", margin).fit(sample) for sample in data]
        estimates = [[v for p in (*f.margins_, f.copula_) for v in p.params.values()] for f in fits]
        errors = [fit.summary().to_frame()["stderr"] for fit in fits[:40]]
        rows[margin or "default", lag_one] = np.median(errors, axis=0) / np.std(estimates, axis=0)
    return pd.DataFrame(rows, ["scale 1", "shape 1", "scale 2", "shape 2", "rho"]).T


def joint_memory():
    """The most memory, in MB, that a fit and an interval allocate for 30 years of hours."""
    hours = pd.date_range("1990", "2019-12-31 23:00", freq="h")
    data = pd.DataFrame(_serial(tm.GaussianCopula(0.5), len(hours), 0.9, 0), hours)
    tracemalloc.start()
    tm.JointThresholdModel().fit(data).confidence_interval([4, 4], random_state=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return pd.Series({"MB": peak / 1e6})


PARTS = [joint_periods, joint_tails, joint_errors, joint_memory]
