"""The models that take a part, found from their settings, and how each is fitted and asked."""

import inspect
import re

import attrs
import numpy as np
import pandas as pd

import tailmodels as tm
from tailmodels.core._parametric import space_of
from tests.stored import samples as s

BASES = (
    tm.ExtremalIndexEstimator, tm.Copula, tm.Margin, tm.TailEstimator, tm.DependenceTest,
    tm.ThresholdModel,
)  # fmt: skip


def base_of(kind):
    return next((base for base in BASES if issubclass(kind, base)), None)


def bases_in(annotation):
    """The kinds of part that an annotation names. `Margins` stands for one or several."""
    words = re.findall(r"\w+", str(annotation).replace("Margins", "Margin"))
    named = (getattr(tm, word, None) for word in words if word[0].isupper())
    return {base_of(kind) for kind in named if inspect.isclass(kind)} - {None}


#: Each setting of a public class that takes a part, with the kinds of part.
SLOTS = {
    (name, field.name): bases_in(field.type)
    for name in tm.__all__
    if inspect.isclass(kind := getattr(tm, name)) and attrs.has(kind)
    for field in attrs.fields(kind)
    if bases_in(field.type) and not inspect.isabstract(kind)
}

PAIR = pd.DataFrame(s.LONGER[:80], columns=["peak", "volume"])
ROWS, RIVER = s.ROWS[:500], s.RIVER[:"1989"]
GAUGES = s.PLACES.assign(area=[5.0, 9.0, 7.0])
DEPTHS = s.MAXIMA.cumsum(axis=1).set_axis(["1h", "3h", "6h"], axis=1)
FEW = {"n_resamples": 19, "random_state": 0}

#: By class: the arguments of `fit`, and the settings beside the part.
FITS = {
    "Copula": ([PAIR], {}),
    "Margin": ([s.PEAKS], {}),
    "TailEstimator": ([s.LONGER], {}),
    "ExtremalIndexEstimator": ([RIVER], {}),
    "DependenceTest": ([PAIR], FEW),
    "ThresholdModel": ([RIVER], {}),
    "MarkovExceedanceModel": (
        [RIVER],
        {"copula": "gumbel", "extremal_index": "empirical", "random_state": 0},
    ),
    "ExtendedRecordModel": ([s.SHORT, s.RIVERS[["Elk", "Fox"]]], {}),
    "SemiParametricMargin": ([s.ROWS["rain"]], {}),
    "MarginFitTest": ([s.PEAKS], FEW),
    "KhoudrajiCopula": ([PAIR[:40]], {"psi1": 0.9, "psi2": 1.0}),
    "RotatedCopula": ([-PAIR], {}),
    "FrequencyAnalysis": ([s.PEAKS], {}),
    "CovariateModel": ([s.COVARIATES, s.TRENDING], {"formulas": {"loc": "year"}}),
    "SitewiseModel": ([s.MAXIMA, s.PLACES], {}),
    "RegionalModel": ([s.MAXIMA], {"method": "index_flood"}),
    "DurationModel": ([DEPTHS], {}),
    "JointDistribution": ([PAIR], {"copula": "gumbel", "margins": "gumbel"}),
    "JointThresholdModel": ([ROWS], {"events_per_year": 20, "quantile": 0.9}),
    "ConditionalExtremes": ([ROWS], {"given": 0, "events_per_year": 20, **FEW}),
    "BivariateAnalysis": (
        [PAIR],
        {"copulas": ["gumbel"], "margins": "gumbel", "estimators": [], "tests": [], **FEW},
    ),
    "CriticalLayerQuantile": ([s.TRIPLE[:, :2]], {"check_assumptions": False, "random_state": 0}),
    "SpatialDependence": ([s.NETWORK.iloc[:200], s.STATIONS], {"random_state": 0}),
}
#: Where a margin describes the excesses over a threshold.
OF_EXCESSES = ("ThresholdModel", "JointThresholdModel", "SemiParametricMargin")
#: Settings that take a list, with what else it needs.
LISTS = {
    **dict.fromkeys(("copulas", "estimators", "tests", "dependent", "independent"), ()),
    "components": (tm.GumbelCopula(8),),
    "parts": (tm.GumbelMargin(200, 20),),
}


def lineage(kind):
    return [base.__name__ for base in kind.__mro__]


def recipe(kind, part):
    if kind is tm.SitewiseModel and isinstance(part, tm.ThresholdModel):
        return [s.RIVERS[:"1989"]], {}
    if kind is tm.CovariateModel and isinstance(part, tm.ThresholdModel):
        return [None, RIVER], {"formulas": {"rate": "year"}}
    if kind is tm.CovariateModel and isinstance(part, tm.Copula):
        changing = dict.fromkeys(space_of(part).labels[:1], "year")
        return [s.COVARIATES, PAIR[:60].to_numpy()], {"formulas": changing}
    return next(FITS[name] for name in lineage(kind) if name in FITS)


def fitted(host, setting, part):
    """The model of this name with the part in this setting, or with no name the part alone."""
    kind = getattr(tm, host) if host else type(part)
    data, settings = recipe(kind, part)
    if not host:
        return part.clone().fit(*data), data
    if host == "CovariateModel" and isinstance(part, tm.Margin):
        settings = {"formulas": {space_of(part).labels[0]: "year"}}
    if (host, setting) == ("CriticalLayerQuantile", "copula"):  # else a twin may select the paper's
        settings = settings | {"method": "copula"}
    value = [part, *LISTS[setting]] if setting in LISTS else part
    return kind(**settings | {setting: value}).fit(*data), data


def total(events):
    return events.sum(axis=1)


def arguments(model, data):
    """A value for each name of an argument. Those of counts keep the questions quick."""
    values = np.asarray(data[-1] if isinstance(model, tm.CovariateModel) else data[0], float)
    joint = hasattr(model, "event_set")
    high = np.nanquantile(values, 0.999 if len(values) > 1000 else 0.96, axis=0 if joint else None)
    return {
        "x": 0.7 if isinstance(model, tm.Copula) else high,
        "u": [0.3, 0.6], "w": [0.3, 0.6], "y": 0.4, "v": 0.4, "given": 0.7, "q": 0.4, "t": 0.4,
        "s": 0.4, "tau": 0.3, "p": 0.01, "alpha": 0.9, "risk": 0.1, "period": 20, "n": 50,
        "function": total, "site": "Elk", "sites": GAUGES, "other": model,
        "test": tm.ExchangeabilityTest(**FEW), "X": s.COVARIATES[-3:],
        "n_resamples": 19, "n_years": 20, "max_pairs": 2, "max_triples": 2, "random_state": 0,
    }  # fmt: skip
