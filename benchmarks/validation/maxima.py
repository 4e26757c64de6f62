"""The figures of docs/validation/maxima.md."""

import numpy as np
import pandas as pd
from scipy import signal, special, stats

import tailmodels as tm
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
    """Percentage gaps between 100-year levels on 3,000 cells and single fits of the first 300."""
    rng, rows = np.random.default_rng(0), {}
    for n, shape in [(60, 0.1), (30, 0.2), (40, -0.25)]:
        model = tm.SitewiseModel("gev").fit(stats.genextreme(-shape, 100, 30).rvs((n, 3000), rng))
        found = model.levels(100, design=False).assign(design_level=model.design_level(100))
        single = pd.concat([model.at(j).levels(100) for j in range(300)], ignore_index=True)
        gaps = 100 * abs(found[:300] / single - 1)
        rows[n, shape, "median"], rows[n, shape, "largest"] = gaps.median(), gaps.max()
    return pd.DataFrame(rows).T


PARTS = [trend_warning, trend_coverage, trend_test, grid]
