"""The figures of docs/validation/maxima.md."""

import time
import tracemalloc

import numpy as np
import pandas as pd
from scipy import signal, special, stats

import tailmodels as tm
from tailmodels.inference._levels import level_table
from tailmodels.inference._trend import CLEAR, trend_score


def trend_warning():
    """The share of 5,000 samples of Gumbel maxima on which a fit warns of a trend."""
    rng, rows = np.random.default_rng(0), {}
    for n in (15, 30, 80, 200):
        x, rise = rng.gumbel(size=(5000, n)), np.linspace(0, 1, n)
        persistent = signal.lfilter([0.96**0.5], [1, -0.2], rng.normal(size=x.shape))
        kinds = {
            "steady": x,
            "rounded": x.round(),
            "87% zeros": np.maximum(x - 2, 0),
            "lag-1 0.2": -np.log(-special.log_ndtr(persistent)),
            "sorted": np.sort(x),
            **{f"rise of {size}": x + size * rise for size in (1, 2, 3)},
            "late step of 3": x + 3 * (rise > 0.8),
        }
        rows[n] = {k: np.mean([abs(trend_score(s)) > CLEAR for s in v]) for k, v in kinds.items()}
    return pd.DataFrame(rows).T


def trend_coverage(samples=300):
    """The last year's 100-year level under a trend: coverage, and how often it is exceeded."""
    rng, rows = np.random.default_rng(0), {}
    cases = [(30, 0.1, 1), (60, -0.2, 1), (60, 0.1, 1), (60, 0.3, 1), (80, 0.1, 1.5)]
    for n, shape, widening in cases:
        year, share = np.arange(2021 - n, 2021), np.linspace(0, 1, n)
        truth = stats.genextreme(-shape, 100 + 40 * share, 25 * widening**share)
        formulas = {"loc": "year"} | ({"scale": "year"} if widening > 1 else {})
        found, level = [], truth.isf(0.01)[-1]
        for _ in range(samples):
            fit = tm.CovariateModel("gev", formulas).fit(year, truth.rvs(random_state=rng))
            low, high = fit.confidence_interval(100, 2020).iloc[0]
            best, design = fit.return_level(100, 2020), fit.design_level(100, 2020)
            doubted = (fit.checks_["pvalue"] < 0.004).any()
            found.append((low <= level <= high, truth.sf(best)[-1], truth.sf(design)[-1], doubted))
        rows[n, shape, " + ".join(formulas)] = 100 * np.mean(found, axis=0)
    columns = ["covers", "best exceeded", "design exceeded", "residuals warn"]
    return pd.DataFrame(rows, columns).T


def trend_test(samples=600):
    """How often the likelihood-ratio test of a trend in the location rejects a steady GEV at 5%."""
    rng, law, model = np.random.default_rng(0), stats.genextreme(-0.1), tm.CovariateModel()
    model.set_params(formulas={"loc": "year"})
    return pd.Series(
        {
            n: np.mean([model.fit(range(n), x).pvalue_ < 0.05 for x in law.rvs((samples, n), rng)])
            for n in (30, 80)
        }
    )


def grid():
    """GEV fits to 10,000 cells of 60 years: CPU seconds, memory, and agreement with single fits."""
    x = stats.genextreme(-0.1, 100, 30).rvs((60, 10_000), np.random.default_rng(0))
    found, model = {}, tm.SitewiseModel("gev")

    def timed(name, work, times=1):
        start = time.process_time()
        result = work()
        found[f"{name}, s"] = times * (time.process_time() - start)
        return result

    timed("fit", lambda: model.fit(x))
    theirs = timed("SciPy, from 100", lambda: [stats.genextreme.fit(c) for c in x.T[:100]], 100)
    timed("return_level and return_period", lambda: model.return_period(model.return_level(100)))
    levels = timed("levels", lambda: model.levels(100))
    tracemalloc.start()
    model.clone().fit(x)
    found["peak of the fit, MB"] = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    gains = [model.loglik_[j] + stats.genextreme.nnlf(p, x[:, j]) for j, p in enumerate(theirs)]
    found["least gain in log-likelihood over SciPy"] = min(gains)
    single = [level_table(model.at(j), 100).iloc[0] for j in range(300)]
    gaps = 100 * abs(levels[:300] / pd.DataFrame(single).to_numpy() - 1)
    for name in gaps:
        found[f"{name} from single fits, median %"] = gaps[name].median()
        found[f"{name} from single fits, largest %"] = gaps[name].max()
    return pd.Series(found)


PARTS = [trend_warning, trend_coverage, trend_test, grid]
