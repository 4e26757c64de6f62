"""One small object of every class that can be stored, and of each variant that stores more.

A new copula, margin, estimator or test is found by itself. For anything else add a line to
``SPECIMENS``, and its questions to ``results.QUESTIONS``. Then

    python -m tests.stored.specimens

appends to the archive of the present format what no archive holds. Each object is stored fresh
from its fit, and again after use if that has filled in what is computed on demand.
"""

import inspect
import json
import operator
import pickle
import warnings
import zipfile
from functools import partial
from pathlib import Path

import pandas as pd
from scipy import stats

import tailmodels as tm
from tailmodels.core._storable import FORMAT

if __name__ == "__main__":
    pd.options.future.infer_string = False  # so that the pickles open without Arrow

from tests.inference.models import TwoSeasons
from tests.stored import samples as s
from tests.stored.results import answers, differences, record

SEEDED = {"n_resamples": 49, "random_state": 0}
PRIOR = {"shape_prior": (0.1, 0.12)}


def plain(kind):
    """A copula, margin, estimator or test, fitted with its default settings."""
    name = kind.__name__
    if issubclass(kind, tm.Copula):
        return kind().fit(s.PAIR)
    if issubclass(kind, tm.Margin):
        return kind().fit(s.LONGER[:, 0] if name == "SemiParametricMargin" else s.PEAKS)
    if issubclass(kind, tm.DependenceTest):
        return kind(**SEEDED).fit(s.LONGER if name.startswith(("Falk", "TailQ")) else s.PAIR)
    if name in ("RunsEstimator", "FerroSegersEstimator"):
        return kind(random_state=0).fit(s.FLOW[:800])
    return kind(random_state=0).fit(s.TRIPLE if name == "BinaryEntropy" else s.LONGER)


def subclasses(*bases):
    return {
        name: partial(plain, kind)
        for name in tm.__all__
        if inspect.isclass(kind := getattr(tm, name))
        and issubclass(kind, bases)
        and not inspect.isabstract(kind)
    }


def covariates(margin="gev", **formulas):
    return lambda: tm.CovariateModel(margin, formulas).fit(s.COVARIATES, s.TRENDING)


def markov(*settings, data=s.RIVER, **more):
    return lambda: tm.MarkovExceedanceModel(*settings, random_state=0, **more).fit(data)


def peaks(margin, data=s.RIVER, **settings):
    return lambda: tm.PeaksOverThreshold(margin, **settings).fit(data)


def extended(model=None):
    return lambda: tm.ExtendedRecordModel(model).fit(s.SHORT, s.RIVERS[["Elk", "Fox"]])


def conditional(margins, data=s.ROWS, **settings):
    return lambda: tm.ConditionalExtremes(0, margins=margins, **SEEDED, **settings).fit(data)


def spatial(*settings, **more):
    return lambda: tm.SpatialDependence(*settings, random_state=0, **more).fit(
        s.NETWORK, s.STATIONS
    )


GAUGES = pd.concat([s.PLACES, s.PLACES.rename(index=str.lower) + 0.1]).assign(
    area=[5, 9, 7, 8, 6, 4]
)


def region():
    maxima = s.MAXIMA.join(s.MAXIMA[::-1].set_axis(s.MAXIMA.index).rename(columns=str.lower) * 1.2)
    return tm.RegionalModel(index_formula="np.log(area)").fit(maxima, GAUGES)


SUMMERS = s.RIVER[s.RIVER.index.month.isin([5, 6, 7, 8, 9])]

SPECIMENS = subclasses(tm.Copula, tm.Margin, tm.TailEstimator, tm.DependenceTest) | {
    "Caveat": lambda: tm.Caveat("The record is short.", "small_sample", "warning"),
    "Summary": lambda: tm.GEVMargin().fit(s.PEAKS[:12]).summary(),
    "TailSample": lambda: tm.TailSample(s.LONGER),
    "unfitted GumbelCopula": lambda: tm.GumbelCopula(2),
    "unfitted GEVMargin": lambda: tm.GEVMargin(100, 30, 0.1),
    "unfitted JointDistribution": lambda: tm.JointDistribution(
        tm.GumbelCopula(2), tm.GEVMargin(100, 30, 0.1)
    ),
    "frozen ScipyMargin": lambda: tm.ScipyMargin(stats.gamma(9, scale=12)),
    "copula by tau": lambda: tm.GumbelCopula(method="itau").fit(s.PAIR),
    "copula of ties": lambda: tm.GumbelCopula(method="censored").fit(s.PAIR.round(-1)),
    "GEV with a prior": lambda: tm.GEVMargin(**PRIOR).fit(s.PEAKS),
    "GEV with a fixed shape": lambda: tm.GEVMargin(shape=0.1).fit(s.PEAKS),
    "GEV by L-moments": lambda: tm.GEVMargin(method="lmoments").fit(s.PEAKS),
    "GEV censored below": lambda: tm.GEVMargin(censor_below=85).fit(s.PEAKS),
    "GEV with historic floods": lambda: tm.GEVMargin().fit(s.HISTORIC),
    "log-Pearson with low outliers": lambda: tm.LogPearson3Margin(censor_below="auto").fit(
        [0, 3, 5, *s.PEAKS]
    ),
    "PeaksOverThreshold": peaks(None, s.FLOW),
    "peaks, named": peaks(tm.GPDMargin()),
    "peaks with a prior": peaks(tm.GPDMargin(**PRIOR)),
    "peaks by PWB": peaks(tm.GPDMargin(method="pwb")),
    "peaks of a season": peaks(tm.GPDMargin(), SUMMERS),
    "peaks without dates": peaks(
        tm.GPDMargin(), s.RIVER.to_numpy(), run_length=5, steps_per_year=365
    ),
    "peaks above an automatic threshold": peaks(tm.GPDMargin(), quantile="auto"),
    "margin with an automatic threshold": lambda: tm.SemiParametricMargin("auto").fit(
        s.LONGER[:, 0]
    ),
    "MarginFitTest": lambda: tm.MarginFitTest("gev", **SEEDED).fit(s.PEAKS),
    "MarkovExceedanceModel": markov(data=s.FLOW),
    "Markov, named": markov("log", tm.GPDMargin(**PRIOR), extremal_index="limit"),
    "Markov, joint": markov("log", tm.GPDMargin(), method="joint"),
    "Markov, order 2": markov(["log", "frank"]),
    "Markov, response": lambda: markov(["log", "frank"])().response(
        operator.methodcaller("mean", axis=1), 0, half_width=2
    ),
    "Markov, Gaussian": markov("gaussian", tm.GPDMargin()),
    "ExtendedRecordModel": extended(),
    "extended, named": extended(tm.PeaksOverThreshold(tm.GPDMargin(**PRIOR))),
    "extended, Markov": extended(tm.MarkovExceedanceModel("log", tm.GPDMargin(), random_state=0)),
    "CovariateModel": covariates(loc="year", scale="year"),
    "covariates, smooth and offset": covariates("gumbel", loc="s(year) + offset(10 * index)"),
    "covariates of peaks": lambda: tm.CovariateModel(
        tm.PeaksOverThreshold(), {"threshold": "s(day, period=365.25)", "scale": "year"}
    ).fit(None, s.RIVER[:"1994"]),
    "covariates of a copula": lambda: tm.CovariateModel(tm.GumbelCopula(), {"theta": "year"}).fit(
        s.COVARIATES, s.PAIR.to_numpy()
    ),
    "covariates, factor and logarithm": covariates(loc="C(phase) + np.log(index)"),
    "covariates, contrasts": covariates(
        "gumbel", loc="C(phase, Treatment('wet')) * index", scale="C(phase, Sum)"
    ),
    "covariates, B-spline": covariates("gumbel", loc="bs(year, df=4)"),
    "covariates, natural spline": covariates("gumbel", loc="cr(year, df=3) - 1"),
    "covariates, stateful": covariates(
        loc="center(year) + I(center(year)**2)", scale="standardize(index)"
    ),
    "covariates, censored": covariates(tm.GEVMargin(censor_below=110, **PRIOR), loc="year"),
    "SitewiseModel": lambda: tm.SitewiseModel("gev").fit(s.MAXIMA, s.PLACES),
    "sites of a grid": lambda: tm.SitewiseModel("gumbel").fit(s.grid()),
    "sites by L-moments": lambda: tm.SitewiseModel(tm.GEVMargin(method="lmoments")).fit(s.MAXIMA),
    "sites' peaks": lambda: tm.SitewiseModel(tm.PeaksOverThreshold(tm.GPDMargin())).fit(
        s.RIVERS[:"1991"]
    ),
    "JointDistribution": lambda: tm.JointDistribution().fit(s.PAIR),
    "joint, named": lambda: tm.JointDistribution(
        "galambos", ["gev", "gumbel"], events_per_year=2
    ).fit(s.PAIR),
    "JointThresholdModel": lambda: tm.JointThresholdModel(events_per_year=50).fit(s.ROWS),
    "joint threshold, named": lambda: tm.JointThresholdModel(
        "gumbel", tm.GPDMargin(**PRIOR), events_per_year=50
    ).fit(s.ROWS),
    "joint threshold, serial": lambda: tm.JointThresholdModel("gumbel", tm.GPDMargin()).fit(
        s.SERIAL
    ),
    "ConditionalExtremes": conditional(None, s.SERIAL),
    "conditional, named": conditional("gev", constrained=False, events_per_year=50),
    "BivariateAnalysis": lambda: tm.BivariateAnalysis(["gumbel", "gaussian"], **SEEDED).fit(s.PAIR),
    "CriticalLayerQuantile": lambda: tm.CriticalLayerQuantile(random_state=0).fit(s.TRIPLE),
    "SpatialDependence": spatial(),
    "spatial, named": spatial(tm.CFGEstimator(), aggregate=2),
    "FrequencyAnalysis": lambda: tm.FrequencyAnalysis().fit(s.FLOW),
    "frequency by Bulletin 17C": lambda: tm.FrequencyAnalysis(method="b17c").fit(s.HISTORIC),
    "mixture from a table": lambda: tm.MixtureMargin(combine="maximum").fit(s.MAXIMA.iloc[:, :2]),
    "margin with dry years": lambda: tm.LogPearson3Margin(zeros="share").fit([0, 0, 0, *s.PEAKS]),
    "margin with the automatic prior": lambda: tm.GEVMargin(shape_prior="auto").fit(s.PEAKS),
    "margin of SciPy's, part fixed": lambda: tm.ScipyMargin("lognorm", fixed={"loc": 0}).fit(
        s.PEAKS
    ),
    "LikelihoodModel": lambda: TwoSeasons().fit(s.PAIR),
    "LikelihoodRatio": lambda: tm.likelihood_ratio(
        tm.GumbelMargin().fit(s.PEAKS), tm.GEVMargin().fit(s.PEAKS)
    ),
    "sites with trends": lambda: tm.SitewiseModel(tm.CovariateModel("gumbel", {"loc": "year"})).fit(
        s.MAXIMA
    ),
    "RegionalModel": region,
    "region by index flood": lambda: tm.RegionalModel(method="index_flood").fit(s.MAXIMA),
    "RegionalSite": lambda: region().at("Elk"),
    "UngaugedSites": lambda: region().ungauged(GAUGES.iloc[1:3]),
    "DurationModel": lambda: tm.DurationModel().fit(
        s.MAXIMA.cumsum(axis=1).set_axis(["1h", "3h", "6h"], axis=1)
    ),
    "joint, by one likelihood": lambda: tm.JointDistribution("gumbel", "gev", method="joint").fit(
        s.PAIR
    ),
    "JointResponse": lambda: tm.JointDistribution(
        tm.GumbelCopula(2), tm.GEVMargin(100, 30, 0.1)
    ).response(operator.methodcaller("sum", axis=1), 0),
    "TotalResponse": lambda: tm.JointDistribution(
        tm.GumbelCopula(2), tm.GEVMargin(100, 30, 0.1), events_per_year=3
    ).response(operator.methodcaller("sum", axis=1), 0, per_year="sum"),
    "conditional, any site": lambda: tm.ConditionalExtremes(**SEEDED).fit(s.ROWS),
    "joint threshold, picked events": lambda: tm.JointThresholdModel().fit(
        tm.compound_events(s.SERIAL)
    ),
    "conditional, response": lambda: (
        tm.ConditionalExtremes(**SEEDED, events_per_year=50)
        .fit(s.ROWS)
        .response(operator.methodcaller("sum", axis=1), 0)
    ),
    "joint threshold, response": lambda: (
        tm.JointThresholdModel("gumbel", events_per_year=50)
        .fit(s.ROWS)
        .response(operator.methodcaller("sum", axis=1), 0)
    ),
    "joint, averaged": lambda: tm.JointDistribution().fit(s.PAIR),
    "joint, of a series": lambda: tm.JointDistribution("gaussian").fit(s.SERIAL),
    "Markov, by default": markov(data=s.FLOW),
    "layer, rescaled": lambda: tm.CriticalLayerQuantile(random_state=0).fit(s.TRIPLE),
    "layer of a copula": lambda: tm.CriticalLayerQuantile(copula="gaussian", random_state=0).fit(
        s.PAIR
    ),
    "frequency by Bulletin 17C, weighted": lambda: tm.FrequencyAnalysis(
        method="b17c", regional_skew=(0.1, 0.3)
    ).fit(s.HISTORIC),
    "frequency by peaks with a trend": lambda: tm.FrequencyAnalysis(trend=True).fit(s.RIVER),
    "layer by the paper": lambda: tm.CriticalLayerQuantile(copula="joe", random_state=0).fit(
        s.TRIPLE
    ),
    "layer, lower": lambda: tm.CriticalLayerQuantile(random_state=0, tail="lower").fit(s.TRIPLE),
    "vine of hosted pairs": lambda: tm.VineCopula([tm.GalambosCopula()]).fit(s.PAIR),
    "layer with parts": lambda: tm.CriticalLayerQuantile(
        estimator=tm.LogEstimator(), random_state=0
    ).fit(s.TRIPLE),
}
#: How the names of those start that are not stored after use. Weighted draws take 50 to 150 kB
#: each, and these store them as another specimen does.
ONLY_FRESH = (
    "covariates,", "joint,", "joint threshold,", "conditional,", "Markov, named",
    "Markov, order 2", "Markov, response", "Markov, by", "covariates of", "layer of",
    "Markov, Gaussian", "peaks with", "peaks of", "extended,", "GEV with a", "GEV censored",
    "log-Pearson", "sites' peaks", "GeneralisedLogisticMargin", "LogPearson3Margin",
    "FrechetMargin", "ScipyMargin", "GumbelMargin",
    "margin ", "frequency by", "GEV with historic", "GEV by", "peaks by", "ParetoMargin",
    "GPDMargin",
)  # fmt: skip


def append(archive, name, make):
    results, item = record(make), make()
    states = {name: pickle.dumps(item)}
    answers(item)
    if not name.startswith(ONLY_FRESH) and (used := pickle.dumps(item)) != states[name]:
        states[f"{name}, used"] = used
    for state, stored in states.items():
        # Use can add caveats, so the opened object has the last word on those.
        if "caveats" in results:
            results["caveats"]["value"] = answers(pickle.loads(stored), ["caveats"])["caveats"]
        assert not differences(pickle.loads(stored), results)
        archive.writestr(f"{state}.pickle", stored)
        archive.writestr(f"{state}.json", json.dumps(results))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = Path(__file__).parent
    present = folder / f"format_{FORMAT}.zip"
    held = {
        name
        for path in folder.glob("format_[2-9].zip")
        for name in zipfile.ZipFile(path).namelist()
    }
    for name, make in SPECIMENS.items():
        if f"{name}.pickle" not in held:
            print(name, flush=True)
            with zipfile.ZipFile(present, "a", zipfile.ZIP_LZMA) as archive:
                append(archive, name, make)
