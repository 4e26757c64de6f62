"""Each way to write a part, in each model that takes it, through every public method and plot.

The models, their settings, their methods and their plots are found, and not listed. A question
must be answered as it is with the built-in part, or refused with the name of the hook to write.
"""

import inspect
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import tailmodels as tm
from tests.table.hosts import OF_EXCESSES, SLOTS, arguments, base_of, fitted, lineage
from tests.table.ways import WAYS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HOOK = re.compile(r"`_[a-z]\w+")
REFUSALS = (ValueError, NotImplementedError)
NO_QUESTIONS = {"fit", "fitting", "set_params"}
#: Best estimates, which rest on no prior and on few draws.
COMPARED = {"cdf", "kendall_tau", "return_level", "quantile", "estimate_", "design_life_level"}
COUNTS = {"n_resamples", "n_years", "max_pairs", "max_triples", "random_state"}

CELLS = [(way, None, None) for way in WAYS] + [
    (way, *slot)
    for way in WAYS
    for slot, bases in SLOTS.items()
    if base_of(type(WAYS[way].part)) in bases
]
#: One of each kind of part and of each headline model is in the default suite.
QUICK = {
    ("Pickands function", "MarkovExceedanceModel", "copula"),
    ("generator", "JointDistribution", "copula"),
    ("margin's cdf", "PeaksOverThreshold", "margin"),
    ("counts", "CriticalLayerQuantile", "estimator"),
    ("statistic", "BivariateAnalysis", "tests"),
}


#: The table asks whether each path works, and not how exactly, so it takes few draws along them.
FEWER = {
    "numerics._importance": {"_POINTS": 64, "_ENOUGH": 5},
    "inference._estimates": {"_COPIES": 16},
    "inference._surface": {"_PROFILE_STEPS": 2},
    "margins._threshold_table": {"_RESAMPLES": 9},
    "models.joint._distribution": {"_RESAMPLES": 10},
    "models.joint._response": {"_EVENTS": 2**12},
    "models.joint._simulation": {"_MOST_DEPENDENCES": 8},
    "models.joint._tail_model": {"_EVENTS": 2**12},
    "models.joint._threshold": {"_DRAWS": 24},
    "models.joint._uncertainty": {"DRAWS": 40},
}


def take_few_draws(monkeypatch):
    for module, constants in FEWER.items():
        for name, value in constants.items():
            monkeypatch.setattr(f"tailmodels.{module}.{name}", value)


def call(model, name, data):
    """A method with the arguments that it needs."""
    method, given = getattr(model, name), arguments(model, data)
    if name == "score":
        return method(*data[: len(required(method))])
    if name == "threshold_table":
        return method([np.quantile(data[0], 0.97)])
    if name == "probability":
        return method(given["x"])
    if name == "profile":
        given["name"] = model.covariance_.index[0]
    if name == "interval_of":
        given["function"] = lambda other: other.score(*data[: len(required(other.score))])
    if name == "at" and isinstance(model, tm.SitewiseModel):
        return method("Elk")
    if isinstance(model, tm.CovariateModel):
        given["X"] = given["X"][:1] if name == "at" else given["X"]
        given |= {"X": {"year": 1985}, "q": 0.999} if data[0] is None else {}
    wanted = required(method) + [n for n in inspect.signature(method).parameters if n in COUNTS]
    if isinstance(model, tm.CovariateModel) and "X" in inspect.signature(method).parameters:
        wanted.append("X")
    return method(**{argument: given[argument] for argument in wanted})


def required(method):
    found = inspect.signature(method).parameters.values()
    return [p.name for p in found if p.default is p.empty and p.kind < p.VAR_POSITIONAL]


def questions(model):
    """Every public method, result and plot, as a function of a model and its data."""
    for name in dir(model):
        if name.startswith("_") or name in NO_QUESTIONS:
            continue
        if inspect.isroutine(getattr(type(model), name, None)) and not name.endswith("_"):
            yield name, lambda m, data, name=name: call(m, name, data)
        else:
            yield name, lambda m, data, name=name: getattr(m, name)
    drawn = model._overview() if hasattr(model, "plot") else ()  # by plot() above
    for kind in sorted(set(getattr(model, "plot_kinds", ())) - set(drawn)):
        yield f"plot({kind})", lambda m, data, kind=kind: m.plot(kind)
    if isinstance(model, tm.Component):
        yield "pickle", lambda m, data: pickle.loads(pickle.dumps(m)).require_fit()


def outcome(question, *arguments):
    try:
        return question(*arguments)
    except Exception as error:
        return error
    finally:
        pyplot.close("all")


def numbers(answer):
    if isinstance(answer, pd.DataFrame):
        answer = answer.select_dtypes("number")
    if isinstance(answer, float | np.ndarray | pd.Series | pd.DataFrame):
        values = np.asarray(answer)
        return values.ravel() if values.dtype.kind == "f" else np.zeros(0)
    return np.zeros(0)


def fault(name, found, builtin, same):
    """What is wrong with an answer. ``builtin`` gives that of the built-in part, when needed."""
    if isinstance(found, Exception):
        if isinstance(found, REFUSALS) and HOOK.search(str(found)):
            return None
        # The question does not suit this model or these data, whatever the part.
        if isinstance(found, (*REFUSALS, AttributeError)) and type(builtin()) is type(found):
            return None
        return f"{name}: {found!r}"
    values = numbers(found)
    if np.isnan(values).any():
        usual = numbers(builtin())
        if usual.shape == values.shape and not np.isnan(usual).any():
            return f"{name}: NaN in {found}"
    if same and name in COMPARED and not isinstance(expected := builtin(), Exception):
        # A derived tail dependence is extrapolated, and so misses a true 0 by about 0.002.
        agree = np.allclose(values, numbers(expected), rtol=0.03, atol=3e-3, equal_nan=True)
        return None if agree else f"{name}: {found} is not {expected}"
    return None


def faults(model, twin, data, same):
    for name, question in questions(model):
        found = outcome(question, model, data)
        yield fault(name, found, lambda ask=question: outcome(ask, twin, data), same)
        if isinstance(found, tm.JointResponse):
            totals = [np.asarray(data[0], float).reshape(len(data[0]), -1).sum(axis=1)]
            yield from faults(found, question(twin, data), totals, same=False)


@pytest.mark.parametrize(
    ("way", "host", "setting"),
    [pytest.param(*cell, marks=() if cell in QUICK else pytest.mark.slow) for cell in CELLS],
)
def test_a_part_works_in_a_model(way, host, setting, monkeypatch):
    take_few_draws(monkeypatch)
    way = WAYS[way]
    if way.of_excesses and host and set(OF_EXCESSES) & set(lineage(getattr(tm, host))):
        way = way.of_excesses
    own, builtin = (outcome(fitted, host, setting, part) for part in way[:2])
    if isinstance(own, Exception):
        assert fault("fit", own, lambda: builtin, way.same) is None
    else:
        same = way.same and not isinstance(builtin, Exception)
        if isinstance(builtin, Exception) and isinstance(way.part, tm.Copula):
            builtin = fitted(host, setting, tm.GumbelCopula())  # the host shares a parameter's name
        twin = builtin if isinstance(builtin, Exception) else builtin[0]
        assert list(filter(None, faults(own[0], twin, own[1], same))) == []


def test_the_table_holds_the_headline_models_and_every_kind_of_part():
    hosts = {host for _, host, _ in CELLS}
    assert {"BivariateAnalysis", "MarkovExceedanceModel", "CriticalLayerQuantile"} < hosts
    assert set().union(*SLOTS.values()) == {base_of(type(way.part)) for way in WAYS.values()}
    assert set(CELLS) > QUICK
