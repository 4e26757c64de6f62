"""The table of docs/performance.md: python benchmarks/speed.py [GROUP ...].

Each task runs beside its peer on one core, and their answers must agree. A group is the name
of a function that yields tasks, or ``sizes`` for the second table. It needs the extra
``benchmarks``.
"""

import copy
import inspect
import itertools
import logging
import os
import sys
import warnings

import attrs
import numpy as np
import pandas as pd
import pyextremes
import pyvinecopulib as vine
import rcopula
from records import DATA
from scipy import stats
from statsmodels.distributions.copula import api as sm
from threadpoolctl import threadpool_limits
from timing import ROOT, Task, against_release, in_r, measure, process, within
from timings.bivariate import kernels, layers, waits
from timings.covariates import covariates
from timings.frequency import analyses
from timings.records import reading
from timings.regions import regions
from timings.response import many_variables, responses, users_responses
from timings.sites import grids
from timings.sizes import sizes
from timings.thresholds import thresholds

import tailmodels as tm


def same_test(ours, theirs):
    return (
        np.isclose(ours.statistic_, theirs.statistic, rtol=0.01)
        and abs(ours.pvalue_ - theirs.pvalue) < 0.15
    )


def same_tau(ours, theirs):
    return np.isclose(
        *(stats.kendalltau(*np.asarray(x)[:50_000].T).statistic for x in (ours, theirs)), atol=0.015
    )


def gumbel(n):
    return tm.GumbelCopula(2).sample(n, random_state=0)


def tests():
    yield Task(
        "CopulaFitTest, n = 1,000, 200 replicates",
        lambda: tm.CopulaFitTest(n_resamples=200, random_state=0).fit(gumbel(1000)),
        {
            "rcopula": lambda: rcopula.gof_test(
                rcopula.GumbelCopula(), gumbel(1000), n_rep=200, random_state=0
            )
        },
        10,
        same_test,
    )
    data = gumbel(1000)

    def exchange():
        return tm.ExchangeabilityTest(n_resamples=1000, random_state=0).fit(data)

    peer = {"rcopula": lambda: rcopula.exch_test(data, n_rep=1000, random_state=0)}
    yield Task("ExchangeabilityTest, n = 1,000", exchange, peer, 100, same_test)


def copulas():
    for name, value in {"Gumbel": 2.0, "Gaussian": 0.7}.items():
        yield from _copula_tasks(name, value)


def _copula_tasks(name, value):
    family, r_family = getattr(tm, f"{name}Copula"), getattr(rcopula, f"{name}Copula")
    ours, r, s = family(value), r_family(value), getattr(sm, f"{name}Copula")(value)
    kind = getattr(vine.BicopFamily, name.lower())
    v = vine.Bicop(family=kind, parameters=np.array([[value]]))
    data = ours.sample(10**4, 1)
    draw = getattr(v, "sample", None) or v.simulate
    peers = {
        "rcopula": lambda: r.rvs(10**6),
        "statsmodels": lambda: s.rvs(10**6),
        "pyvinecopulib": lambda: draw(10**6),
    }
    yield Task(f"{name} sample, 1,000,000 points", lambda: ours.sample(10**6), peers, 1, same_tau)

    def vine_fit():
        fit = vine.Bicop(family=kind)
        fit.fit(vine.to_pseudo_obs(data), vine.FitControlsBicop(parametric_method="mle"))
        return fit.parameters[0, 0]

    peers = {
        "rcopula": lambda: rcopula.fit(
            r_family(), rcopula.pseudo_obs(data), estimate_variance=False
        ).params[0],
        "pyvinecopulib": vine_fit,
    }
    yield Task(
        f"{name} mpl fit, 10,000 points",
        lambda: list(family().fit(data).params.values()),
        peers,
        1,
        within(relative=1e-3),
    )


@attrs.define
class ByGenerator(tm.ArchimedeanCopula):
    theta: float | None = tm.parameter(1, np.inf)

    def _generator(self, t, theta):
        return (-np.log(t)) ** theta


@attrs.define
class Burr(tm.Margin):
    scale: float | None = tm.parameter(0, np.inf, closed="neither")
    c: float | None = tm.parameter(0, np.inf, closed="neither")
    k: float | None = tm.parameter(0, np.inf, closed="neither")

    def _cdf(self, x, scale, c, k):
        return 1 - (1 + (x / scale) ** c) ** -k


def subclasses():
    data, flow = gumbel(1000), tm.datasets.simulated_flow(50)
    yield Task(
        "Fit of a user's Gumbel generator, n = 1,000",
        lambda: ByGenerator().fit(data).theta_,
        {"the built-in family": lambda: tm.GumbelCopula().fit(data).theta_},
        1 / 20,
        within(1e-4),
    )
    # A fit may keep work for later intervals, so each run starts from an unused copy.
    burr, gpd = (tm.PeaksOverThreshold(margin).fit(flow) for margin in (Burr(), tm.GPDMargin()))
    yield Task(
        "Interval of the 100-year level, a user's Burr margin",
        lambda: copy.deepcopy(burr).confidence_interval(100),
        {"the GPD": lambda: copy.deepcopy(gpd).confidence_interval(100)},
        1 / 50,
    )


def floods():
    flow = tm.datasets.simulated_flow(50)
    maxima = tm.GEVMargin(10, 3, 0.1).sample(80, 0)
    yield Task(
        "GEV fit, 80 values",
        lambda: tm.GEVMargin().fit(maxima),
        in_r(f"x <- c{tuple(maxima.tolist())}", "fgev(x)", 500),
        2,
    )

    def ours():
        model = tm.PeaksOverThreshold(tm.GPDMargin()).fit(flow)
        limits = model.confidence_interval(
            100, method="bootstrap", n_resamples=1000, random_state=0
        )
        return model.return_level(100), *limits.iloc[0]

    def theirs():
        np.random.seed(0)  # noqa: NPY002 - its bootstrap takes its seeds from there
        model = pyextremes.EVA(flow.set_axis(flow.index.as_unit("ns")))
        model.get_extremes("POT", threshold=flow.quantile(0.98), r="5D")
        model.fit_model(distribution="genpareto")
        return model.get_return_value(100, alpha=0.95, n_samples=1000)

    yield Task(
        "Peaks over threshold, 50 years, 1,000 replicates",
        ours,
        {"pyextremes": theirs},
        10,
        within(relative=0.05),
    )

    grid = tm.GEVMargin(10, 3, 0.1).sample(600_000, 0).reshape(60, -1)
    yield Task(
        "GEV fits of 10,000 cells, 60 years",
        lambda: (
            tm.SitewiseModel(tm.GEVMargin())
            .fit(pd.DataFrame(grid))
            .return_level(100)
            .to_numpy()
            .ravel()[:40]
        ),
        {
            "SciPy loop": lambda: [
                stats.genextreme.isf(0.01, *stats.genextreme.fit(x, 0)) for x in grid.T[:40]
            ]
        },
        100,
        lambda ours, theirs: np.median(abs(ours / theirs - 1)) < 1e-3,
        10_000 / 40,
    )


def joint():
    pair, triple = (ROOT / "tests" / "reference" / f"{n}_3000.csv" for n in ("gumbel", "triple"))
    two, three = pd.read_csv(pair), pd.read_csv(triple)
    yield Task(
        "ConditionalExtremes, 3 by 3,000, 100 replicates",
        lambda: tm.ConditionalExtremes("x", n_resamples=100, random_state=0).fit(three).chi(0.99),
        {},
        0,
    )
    setup = f"x <- as.matrix(read.csv('{pair.as_posix()}')); u <- apply(x, 2, quantile, 0.95)"
    yield Task(
        "JointThresholdModel, 2 by 3,000",
        lambda: tm.JointThresholdModel().fit(two),
        in_r(setup, "fbvpot(x, u, model = 'log')", 20),
        1 / 1.2,
    )


def networks():
    rain, sites = tm.datasets.simulated_rain(1462, 11_688)
    values, k = rain.to_numpy(), int(np.sqrt(11_688))

    def loop():
        pairs = itertools.islice(itertools.combinations(range(1462), 2), 500)
        return [
            (stats.rankdata(values[:, pair], axis=0) > 11_688 - k).all(axis=1).sum() / k
            for pair in pairs
        ]

    def ours(data=rain):
        return tm.SpatialDependence().fit(data, sites).pairs_["estimate"][:500]

    yield Task(
        "Network of 1,462 sites, 11,688 days",
        ours,
        {"SciPy loop": loop},
        300,
        within(1e-12),
        1_067_991 / 500,
    )
    gappy = rain.mask(np.random.default_rng(0).random(rain.shape) < 0.02)
    yield Task(
        "Network of the same size, 2% missing", lambda: ours(gappy), {"none missing": ours}, 1 / 3
    )


def commands():
    imports = {"importing scipy.stats and pandas": process("-c", "import scipy.stats, pandas")}
    yield Task("`tailmodels --help`", process("-m", "tailmodels", "--help"), imports, 1 / 0.3)
    if (gauge := DATA / "flows" / "04213000.txt").exists():
        floods = process("-m", "tailmodels", "floods", gauge)
        yield Task("`tailmodels floods`, 80 years", floods, imports, 1 / 3.5)


def release():
    """Everyday work, which must not get slower. A tenth is noise."""
    pair = "x = -np.log(-np.log(tm.GumbelCopula(2).sample({}, 0)))"
    flow = "x = tm.datasets.simulated_flow(50)"
    for row in [
        (
            "Peaks over threshold and its summary",
            flow,
            "tm.PeaksOverThreshold().fit(x).summary()",
        ),
        (
            "Fit of a user's generator, n = 100",
            f"import attrs\n{inspect.getsource(ByGenerator)}\n{pair.format(100)}",
            "ByGenerator().fit(x)",
        ),
        ("Markov model and its summary", flow, "tm.MarkovExceedanceModel().fit(x).summary()"),
        (
            "GEV fit and its design level",
            "x = tm.GEVMargin(9, 3, 0.1).sample(80, 0)",
            "tm.GEVMargin().fit(x).design_level(100)",
        ),
        (
            "JointThresholdModel, 2 by 3,000",
            pair.format(3000),
            "tm.JointThresholdModel(margins='gpd').fit(x)",
        ),
        (
            "ConditionalExtremes and its summary",
            pair.format(3000),
            "tm.ConditionalExtremes(0, random_state=0).fit(x).summary()",
        ),
        (
            "CovariateModel and its design levels, 80 years",
            "x = tm.GEVMargin(9, 3, 0.1).sample(80, 0)",
            "tm.CovariateModel('gev', {'loc': 'year'}).fit(np.arange(80.0), x).design_level(100)",
        ),
        (
            "GEV fits of 3,000 cells",
            "x = tm.GEVMargin(9, 3, 0.1).sample(180_000, 0).reshape(60, -1)",
            "tm.SitewiseModel().fit(x)",
        ),
        (
            "Network of 40 sites and its summary",
            "x = tm.datasets.simulated_rain()",
            "tm.SpatialDependence(random_state=0).fit(*x).summary()",
        ),
    ]:
        yield against_release(*row, 1 / 1.1)


def scaling():
    data = gumbel(1000)

    def long(n_jobs):
        test = tm.CopulaFitTest(n_resamples=10_000, random_state=0, n_jobs=n_jobs)
        return lambda: test.fit(data).pvalue_

    name = "CopulaFitTest, 10,000 replicates, n_jobs=2"
    yield Task(name, long(2), {"n_jobs=1": long(1)}, 1.6, within(1e-12))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    os.cpu_count = lambda: 1  # pyextremes would otherwise spread its bootstrap over all cores
    print("| Task | Time (ms) | Peak memory (MB) | Against | Ours | Target |")
    print("|---|--:|--:|---|--:|--:|")
    groups = (commands, analyses, floods, regions, grids, responses, joint, tests, copulas, kernels)
    groups += (many_variables,)
    groups += (subclasses, users_responses, networks, scaling, layers, waits, reading, release)
    groups += (thresholds, covariates)
    with threadpool_limits(1):
        for group in groups:
            for task in group() if group.__name__ in sys.argv[1:] or len(sys.argv) == 1 else ():
                print("| " + " | ".join(measure(task)) + " |", flush=True)
        for line in sizes() if "sizes" in sys.argv[1:] or len(sys.argv) == 1 else ():
            print(line, flush=True)
