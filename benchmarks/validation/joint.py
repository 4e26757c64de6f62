"""The figures of docs/validation/joint.md."""

import itertools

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
            noise = special.ndtri(copula.sample(3200, seed))
            normal = signal.lfilter([np.sqrt(1 - lag_one**2)], [1, -lag_one], noise, axis=0)
            data = margin.ppf(special.ndtr(normal[200:]))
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


PARTS = [joint_periods, joint_tails]
