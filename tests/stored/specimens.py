"""One small fitted object of every public class of format 1, and the numbers that it gives.

To store them, run this file with that release on the path: python tests/stored/specimens.py OUT.zip
"""

import inspect
import json
import pickle
import sys
import warnings
import zipfile

import numpy as np
import pandas as pd
from scipy import stats

import tailmodels as tm

U = [[0.3, 0.6], [0.9, 0.95]]
#: A question is asked of every object whose class it names.
QUESTIONS = {
    "Copula": {"cdf": lambda c: c.cdf(U), "tau": lambda c: c.kendall_tau()},
    "Margin": {"cdf": lambda m: m.cdf([50, 150]), "level": lambda m: m.return_level([2, 20])},
    "TailEstimator": {"estimate": lambda e: e.estimate_},
    "DependenceTest": {"test": lambda t: [t.statistic_, t.pvalue_]},
    "TailSample": {"counts": lambda s: s.joint_exceedances(np.array([5, 10]))},
    "Summary": {"table": lambda s: s.to_frame().select_dtypes("number")},
    "PeaksOverThreshold": {
        "level": lambda m: m.return_level([10, 100]),
        "interval": lambda m: m.confidence_interval([10, 100]),
    },
    "MarkovExceedanceModel": {
        "level": lambda m: m.return_level([10, 100]),
        "interval": lambda m: m.confidence_interval([10, 100]),
        "chain": lambda m: [m.loglik_, m.extremal_index_],
        "simulated": lambda m: m.simulate(20, random_state=0),
    },
    "JointDistribution": {
        "period": lambda j: j.return_period([200, 200]),
        "event": lambda j: j.design_event(50),
    },
    "BivariateAnalysis": {
        "aic": lambda a: a.ranking_["aic"],
        "estimates": lambda a: a.estimates_[["estimate", "low", "high"]],
        "period": lambda a: a.distribution_.return_period([200, 200]),
    },
    "CriticalLayerQuantile": {"quantile": lambda m: m.quantile(0.01)},
    "SpatialDependence": {"curve": lambda m: m.curve(bins=3).iloc[:, :3].select_dtypes("number")},
}


def answers(item):
    return {
        name: np.asarray(ask(item), float).ravel().tolist()
        for kind, questions in QUESTIONS.items()
        if isinstance(item, getattr(tm, kind))
        for name, ask in questions.items()
    }


def specimens():
    truth = tm.JointDistribution(tm.GumbelCopula(2), tm.GEVMargin(100, 30, 0.1))
    pair = pd.DataFrame(truth.sample(60, random_state=1), columns=["peak", "volume"])
    longer = truth.sample(300, random_state=2)
    flow = tm.datasets.load_flow()
    settings = {"n_resamples": 49, "random_state": 0}
    for name in tm.__all__:
        kind = getattr(tm, name)
        if not inspect.isclass(kind) or inspect.isabstract(kind):
            continue
        if issubclass(kind, tm.Copula):
            yield name, kind().fit(pair)
        elif issubclass(kind, tm.Margin):
            yield name, kind().fit(pair["peak"])
        elif name in ("RunsEstimator", "FerroSegersEstimator"):
            yield name, kind().fit(flow[:800])
        elif issubclass(kind, tm.TailEstimator):
            yield name, kind().fit(truth_in_three() if name == "BinaryEntropy" else longer)
        elif issubclass(kind, tm.DependenceTest):
            yield name, kind(**settings).fit(longer if name.startswith(("Falk", "TailQ")) else pair)
    prior = tm.GPDMargin(shape_prior=(0.1, 0.12))
    yield "frozen ScipyMargin", tm.ScipyMargin(stats.gamma(9, scale=12))
    yield "unfitted GumbelCopula", tm.GumbelCopula(2)
    yield "TailSample", tm.TailSample(longer)
    yield "Summary", tm.GEVMargin().fit(pair["peak"]).summary()
    yield "PeaksOverThreshold", tm.PeaksOverThreshold().fit(flow)
    yield "PeaksOverThreshold by PWB", tm.PeaksOverThreshold(tm.GPDMargin(method="pwb")).fit(flow)
    yield "MarkovExceedanceModel", tm.MarkovExceedanceModel().fit(flow)
    yield "Markov, named", tm.MarkovExceedanceModel("log", prior, extremal_index="limit").fit(flow)
    yield "Markov, joint", tm.MarkovExceedanceModel("log", method="joint", random_state=0).fit(flow)
    yield "JointDistribution", tm.JointDistribution().fit(pair)
    yield "unfitted JointDistribution", truth
    yield "BivariateAnalysis", tm.BivariateAnalysis(**settings).fit(pair)
    yield "CriticalLayerQuantile", tm.CriticalLayerQuantile(random_state=0).fit(truth_in_three())
    rain, sites = tm.datasets.simulated_rain(8, 400)
    yield "SpatialDependence", tm.SpatialDependence(random_state=0).fit(rain, sites)


def truth_in_three():
    joint = tm.JointDistribution(tm.GumbelCopula(2, dim=3), tm.FrechetMargin(3, 1))
    return joint.sample(300, random_state=3)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    pd.options.future.infer_string = False  # so that the pickles open without Arrow
    with zipfile.ZipFile(sys.argv[1], "w", zipfile.ZIP_LZMA) as archive:
        results = {}
        for name, item in specimens():
            if hasattr(item, "summary"):
                item.summary()  # as a user would, which fills in what is computed on demand
            archive.writestr(f"{name}.pickle", pickle.dumps(item))
            results[name] = answers(item)
        archive.writestr("results.json", json.dumps(results))
