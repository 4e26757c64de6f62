"""Covariates in a threshold model, beside R's mgcv if it is installed."""

import shutil
import subprocess

import numpy as np
from records import DATA
from timing import Elsewhere, Task
from validation.covariates import SEASON, growing_scale, utopia_data, utopia_model

import tailmodels as tm

# mgcv has no GPD, so a gamma regression of the excesses stands in, which is less work.
_MGCV = """
suppressMessages(library(mgcv)); d <- na.omit(read.csv("{path}")); u <- quantile(d$Y, 0.8)
terms <- paste(c(sprintf('s(%s, bs="cs")', c("V1", "V2", "V3", "V4", "WindSpeed", "Atmosphere")),
                 's(WindDirection, bs="cc")', "Season"), collapse = "+")
fit <- function(y, family, data) {function}(as.formula(paste(y, terms)), family, data, {options})
cat(system.time({{
    fit("I(Y > u) ~", binomial, d); fit("I(Y - u) ~", Gamma("log"), d[d$Y > u, ])
}})[[1]])
"""


def _mgcv(function, options):
    path = DATA / "utopia" / "amaurot.csv.gz"
    code = _MGCV.format(path=path, function=function, options=options)
    return lambda: Elsewhere(float(subprocess.check_output(["Rscript", "-e", code])))


def covariates():
    """Fits with smooth terms."""
    terms = dict.fromkeys(("threshold", "rate", "scale"), f"s(year) + {SEASON}")
    model, rng = tm.CovariateModel(tm.PeaksOverThreshold(), terms), np.random.default_rng(0)
    short, long = (
        scale * rng.exponential(size=len(scale)) for scale in map(growing_scale, (50, 500))
    )

    def levels(record):
        return lambda: model.fit(None, record).levels(100, 2020)

    yield Task("Peaks with six smooths, and their levels, 50 years", levels(short), {}, 1)
    yield Task("The same, 500 years", levels(long), {"50 years": levels(short)}, 1 / 12)
    analysis = tm.FrequencyAnalysis(trend=True)
    yield Task(
        "FrequencyAnalysis with a trend, 50 years of days",
        lambda: analysis.fit(short).levels(100),
        {},
        1,
    )
    days, points = utopia_data()
    peers = {
        "R's mgcv, gam": _mgcv("gam", 'method = "REML"'),
        "R's mgcv, bam": _mgcv("bam", "discrete = TRUE"),
    }
    yield Task(
        "Peaks with 14 smooths, 21,000 days",
        lambda: utopia_model().fit(days, "Y"),
        peers if shutil.which("Rscript") else {},
        2,
    )
    yield Task(
        "The same, and a quantile at 50 points",
        lambda: utopia_model().fit(days, "Y").quantile(0.9999, points.drop(columns="truth")),
        {},
        1,
    )
