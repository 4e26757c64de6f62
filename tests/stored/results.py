"""The questions that are asked of an object, and how its answers are recorded and compared."""

import contextlib
import sys
from unittest import mock

import numpy as np
import pandas as pd
from scipy import stats

import tailmodels as tm

U = [[0.3, 0.6], [0.9, 0.95]]
PERIODS = [10, 100]
YEARS = pd.DataFrame({"year": [1970, 2005], "index": [0.5, 1.5], "phase": ["dry", "wet"]})

#: The runs with other draws that measure a simulation error, and how many such errors may pass.
RUNS, ERRORS = 8, 6
#: Relative tolerances: of a closed form or a maximum's height, of its place, and of its curvature.
EXACT, OPTIMUM, CURVATURE = 1e-6, 1e-4, 1e-3
TOLERANCES = {"loglik": EXACT, "counts": EXACT, "threshold": EXACT, "stderr": CURVATURE}


def levels(*rows):
    """The four level methods."""
    return {
        "level": lambda m: m.return_level(PERIODS, *rows),
        "design level": lambda m: m.design_level(PERIODS, *rows),
        "interval": lambda m: m.confidence_interval(PERIODS, *rows),
        "return period": lambda m: m.return_period(high_value(m, *rows), *rows),
    }


def high_value(model, *rows):
    """A round number near the 20-year level, so that a period is no mere inverse of a level."""
    return float(f"{np.nanmedian(numbers(model.return_level(20, *rows))):.2g}")


def high_point(margins, chance, origin=0):
    return [float(f"{x:.2g}") for x in np.array([m.ppf(chance) for m in margins]) + origin]


def joint_point(j):
    return high_point(j.margins_, 0.9)


def tail_point(j):
    return high_point(j.margins_, 0.8, j.thresholds_.to_numpy())


def period_and_limits(model, x):
    return [model.return_period(x), *model.confidence_interval(x)]


def parameters(*parts):
    return [value for part in parts for value in numbers(part.params)]


def summary_numbers(summary):
    facts = {name: v for name, v in summary.facts.items() if isinstance(v, int | float | np.number)}
    return facts | {
        f"{title}/{name}": column
        for title, table in summary.tables.items()
        for name, column in table.select_dtypes("number").items()
    }


#: A question is asked of every object whose class it names. A dict gives one result a key.
QUESTIONS = {
    "Component": {
        "caveats": lambda c: sorted(f"{found.kind} {found.severity}" for found in c.caveats_),
        "loglik": lambda c: c.loglik_,
        "stderr": lambda c: c.stderr_,
    },
    "Parametric": {"parameters": parameters},
    "Copula": {"cdf": lambda c: c.cdf(U), "tau": lambda c: c.kendall_tau()},
    "Margin": {
        **levels(),
        "cdf": lambda m: m.cdf([50, 150]),
        "level": lambda m: m.return_level([2, 20]),
        "rare level": lambda m: m.return_level(100),
        "low design level": lambda m: m.design_level(10, tail="lower"),
    },
    "TailEstimator": {"estimate": lambda e: e.estimate_},
    "DependenceTest": {"test": lambda t: [t.statistic_, t.pvalue_]},
    "MarginFitTest": {"test": lambda t: [t.statistic_, t.pvalue_]},
    "TailSample": {"counts": lambda s: s.joint_exceedances(np.array([5, 10]))},
    "Summary": {"table": lambda s: s.to_frame().select_dtypes("number")},
    "Caveat": {"words": lambda c: [str(c), c.kind, c.severity]},
    "ThresholdModel": {
        "threshold": lambda m: m.threshold_,
        "parameters": lambda m: parameters(m.margin_),
        "margin's stderr": lambda m: m.margin_.stderr_,
        **levels(),
    },
    "MarkovExceedanceModel": {
        "copula": lambda m: parameters(*filter(None, [m.copula_, m.second_copula_])),
        "chain": lambda m: [m.loglik_, m.extremal_index_],
        "simulated": lambda m: m.simulate(20, random_state=0),
    },
    "ExtendedRecordModel": {
        "weights": lambda m: [*m.neighbours_["weight"], m.explained_],
        **levels(),
    },
    "CovariateModel": {
        "parameters": lambda m: m.coefficients_,
        "test": lambda m: [m.statistic_, m.pvalue_],
        "laws": lambda m: m.parameters(YEARS),
        **levels(YEARS),
        "design life level": lambda m: m.design_life_level(0.1, YEARS),
    },
    "SitewiseModel": {
        "parameters": lambda m: m.params_,
        "counts": lambda m: m.counts_,
        "sites' caveats": lambda m: sorted(m.site_caveats_["kind"]),
        **levels(),
    },
    **{name: levels() for name in ("FrequencyAnalysis", "LikelihoodModel", "JointResponse")},
    **{name: levels() for name in ("RegionalModel", "DurationModel")},
    "JointDistribution": {
        "parameters": lambda j: parameters(j.copula_, *j.margins_),
        "period": lambda j: j.return_period([200, 200]),
        "periods": lambda j: [j.return_period(joint_point(j), k) for k in ("and", "or", "kendall")],
        "interval": lambda j: j.confidence_interval(joint_point(j), random_state=0),
        "event": lambda j: j.design_event(50),
        "design interval": lambda j: j.design_interval(50, random_state=0),
    },
    "JointThresholdModel": {
        "threshold": lambda j: j.thresholds_,
        "parameters": lambda j: parameters(j.copula_, *j.margins_),
        "chi": lambda j: j.chi(0.99),
        "periods": lambda j: [j.return_period(tail_point(j), kind) for kind in ("and", "or")],
        "interval": lambda j: j.confidence_interval(tail_point(j), random_state=0),
    },
    "ConditionalExtremes": {
        "parameters": lambda m: [*m.alpha_, *m.beta_],
        "chi": lambda m: m.chi(0.99),
        "period": lambda m: period_and_limits(m, high_point(m.margins_, 0.98)),
    },
    "BivariateAnalysis": {
        "aic": lambda a: a.ranking_["aic"],
        "estimates": lambda a: a.estimates_[["estimate", "low", "high"]],
        "period": lambda a: a.distribution_.return_period([200, 200]),
        "exceedance": lambda a: a.joint_exceedance(0.99),
    },
    "CriticalLayerQuantile": {
        "quantile": lambda m: m.quantile(0.01),
        "interval": lambda m: m.confidence_interval(0.01, n_resamples=99),
        "design": lambda m: m.design_quantile(0.01) if m.rho_ is None else m.rho_,
    },
    "SpatialDependence": {
        "curve": lambda m: m.curve(bins=3).iloc[:, :3].select_dtypes("number"),
        "decay": lambda m: m.decay_,
    },
}


def questions(item):
    found = {}
    for kind, asked in QUESTIONS.items():
        if isinstance(item, getattr(tm, kind)):
            found |= asked
    if isinstance(item, tm.CovariateModel) and not isinstance(item.margin, tm.Margin | str):
        found = {name: found[name] for name in ("parameters", "test")}
        found |= {"stderr": lambda m: m.stderr_}
        found |= {} if isinstance(item.margin, tm.Copula) else levels({"year": 1990})
    if isinstance(item, tm.Summary):
        return found | {"summary": summary_numbers}
    return found | {"summary": lambda c: summary_numbers(c.summary())}


def numbers(answer):
    """Any container as a flat list."""
    if hasattr(answer, "data_vars"):
        answer = answer.to_array()
    elif isinstance(answer, pd.DataFrame):
        answer = answer.select_dtypes("number")
    elif isinstance(answer, dict):
        answer = list(answer.values())
    return np.asarray(answer, float).ravel().tolist()


def is_words(answer):
    return isinstance(answer, list) and all(isinstance(word, str) for word in answer)


def answers(item, wanted=None, leave_out=()):
    """The results named, or else all that the object has."""
    found, asked = {}, questions(item)
    for name in asked if wanted is None else dict.fromkeys(key.split("/")[0] for key in wanted):
        if name in leave_out:
            continue
        try:
            answer = asked[name](item)
            parts = {name: answer}
            if name == "summary":
                parts = {f"summary/{key}": part for key, part in answer.items()}
            found |= {key: v if is_words(v) else numbers(v) for key, v in parts.items()}
        except (AttributeError, NotImplementedError, TypeError, ValueError):
            if wanted is not None:
                raise
    return found


@contextlib.contextmanager
def other_draws(run):
    """Change every seed, those inside the package too, and scramble its quasi-random points."""
    seeded, sobol = np.random.default_rng, stats.qmc.Sobol

    def generator(seed=None):
        plain = isinstance(seed, int | np.integer | list)
        return seeded([run, *np.atleast_1d(seed).tolist(), 1] if plain else seed)

    def points(size, **_):
        engine = sobol(size, seed=seeded(run))
        return mock.Mock(
            random=lambda count: np.floor(engine.random(count) * count) / count,
            random_base2=engine.random_base2,
        )

    def forget_points():
        for name, module in list(sys.modules.items()):
            if name.startswith("tailmodels.") and "importance" in name:
                for function in vars(module).values():
                    getattr(function, "cache_clear", lambda: None)()

    forget_points()
    with (
        mock.patch("numpy.random.default_rng", generator),
        mock.patch("scipy.stats.qmc.Sobol", points),
    ):
        yield
    forget_points()


def record(make, leave_out=()):
    """The results of ``make()``, each with its tolerance and any simulation error.

    The error is the root mean square of the change when all the draws are others.
    """
    item = make()
    first, others = answers(item, leave_out=leave_out), []
    for run in range(1, RUNS + 1):
        with other_draws(run):
            others.append(answers(make(), leave_out=leave_out))
        if run == 2 and repr(others) == repr([first, first]):
            break
    closed_form = isinstance(item, tm.TailEstimator | tm.TailSample | tm.Summary)
    closed_form &= not isinstance(item, tm.ParametricEstimator | tm.DraismaEstimator)
    results = {}
    for name, value in first.items():
        again = [other.get(name) for other in others]
        if is_words(value):
            by_chance = {w for other in again for w in set(other or ()) ^ set(value)}
            results[name] = {"value": value} | (
                {"by chance": sorted(by_chance)} if by_chance else {}
            )
        elif all(other is not None and len(other) == len(value) for other in again):
            usual = CURVATURE if name.startswith("summary") else OPTIMUM
            tolerance = EXACT if closed_form else TOLERANCES.get(name.split()[-1], usual)
            results[name] = {"value": [float(f"{v:.10g}") for v in value], "tolerance": tolerance}
            with np.errstate(invalid="ignore"):
                error = np.sqrt(
                    np.mean(
                        np.nan_to_num(np.subtract(again, value), posinf=np.inf, neginf=np.inf) ** 2,
                        axis=0,
                    )
                )
            if np.any(error > 1e-9 * np.abs(value)):
                results[name]["error"] = [float(f"{e:.3g}") for e in error]
    return results


def agrees(found, result):
    expected = result["value"]
    if is_words(expected):
        return found is not None and set(found) ^ set(expected) <= set(result.get("by chance", ()))
    if found is None or len(found) != len(expected):
        return False
    # Near zero, as for a shape, a relative tolerance alone would ask too much.
    slack = result["tolerance"] / 100 + ERRORS * np.array(result.get("error", 0))
    with np.errstate(invalid="ignore"):
        near = abs(np.subtract(found, expected)) <= slack + result["tolerance"] * np.abs(expected)
    same = np.equal(found, expected) | (np.isnan(found) & np.isnan(expected))
    return bool(np.all(same | (near & np.isfinite(expected)) | np.isinf(slack)))


def differences(item, results):
    """A line for each recorded result that the object does not give."""
    found = answers(item, results)
    return {
        name: f"{name}: {found.get(name)} is not {result}"
        for name, result in results.items()
        if not agrees(found.get(name), result)
    }
