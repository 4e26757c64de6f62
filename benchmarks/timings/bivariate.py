"""Copulas beside their peers, and two everyday waits beside the last release."""

import pyvinecopulib as pv
from records import DATA
from statsmodels.distributions.copula import api as sm
from timing import Task, against_release, within

import tailmodels as tm

SIMULATED = (
    "x = tm.JointDistribution(tm.GumbelCopula(2, dim=31), tm.FrechetMargin(3, 1)).sample(430, 0)"
)
DANUBE = """
import pandas as pd
blocks = pd.read_csv({!r}, index_col=0, parse_dates=True).resample("14D")
x = blocks.max().where(blocks.count() == 14).dropna()
x = x[x.index.year % 3 == 0][:430]
"""


def kernels():
    """A million log densities."""
    for theta in (2.0, 3.3):
        gumbel, peer = tm.GumbelCopula(theta), sm.GumbelCopula(theta)
        u = gumbel.sample(10**6, 0)
        yield Task(
            f"Gumbel log density, θ = {theta:g}, 1,000,000 points",
            lambda gumbel=gumbel, u=u: gumbel.logpdf(u),
            {"statsmodels": lambda peer=peer, u=u: peer.logpdf(u)},
            1.3,
            within(1e-9),
        )


def layers():
    """The default layer with its interval, that of a copula, and a vine beside its library."""
    truth = tm.JointDistribution(tm.GumbelCopula(2, dim=31), tm.FrechetMargin(3, 1))
    for n in (430, 4300):
        x = truth.sample(n, 0)
        yield Task(
            f"CriticalLayerQuantile and an interval, 31 by {n:,}",
            lambda x=x: tm.CriticalLayerQuantile().fit(x).confidence_interval(0.01),
            {},
            0,
        )
    gaussian = tm.JointDistribution(tm.GaussianCopula(0.6, dim=3), tm.FrechetMargin(3, 1))
    name = "Layer of a Gaussian copula, 3 variables"
    yield Task(name, lambda: gaussian.critical_layer_quantile(0.9, 0.01), {}, 0)
    controls = pv.FitControlsVinecop(pv.families.parametric)
    for n in (430, 4300):
        u = tm.StudentCopula(0.6, 5, dim=4).sample(n, 0)
        yield Task(
            f"VineCopula fit, 4 by {n:,}",
            lambda u=u: tm.VineCopula().fit(u).loglik_,
            {
                "pyvinecopulib": lambda u=u: pv.Vinecop.from_data(
                    pv.to_pseudo_obs(u), controls
                ).loglik()
            },
            1 / 1.3,
            within(1e-3),
        )


def waits():
    """A bivariate analysis, and a critical layer without ties and with them."""
    yield against_release(
        "BivariateAnalysis and its summary, n = 75",
        "x = -np.log(-np.log(tm.GumbelCopula(2).sample(75, 0)))",
        "tm.BivariateAnalysis(random_state=0).fit(x).summary()",
        1 / 1.1,
    )
    layer = "tm.CriticalLayerQuantile(copula='gumbel', random_state=0).fit(x)"
    yield against_release("The paper's layer, 31 by 430", SIMULATED, layer, 1 / 1.1)
    yield against_release("The same and its summary", SIMULATED, f"{layer}.summary()", 1 / 1.1)
    if (danube := DATA / "daily" / "danube_flow.csv.gz").exists():
        name = "The paper's layer, 31 Danube gauges by 430"
        yield against_release(name, DANUBE.format(str(danube)), layer, 1 / 1.1)
