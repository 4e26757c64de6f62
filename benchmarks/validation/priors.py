"""The figures of docs/validation/priors.md: the constants of the default priors, and others."""

import contextlib
import functools
from unittest import mock

import numpy as np
import pandas as pd
from validation import frequency, regions

import tailmodels as tm
from tailmodels.margins._variables import VARIABLES
from tailmodels.models.frequency import _blend
from tailmodels.models.regional import _curves, _model, _pools
from tailmodels.models.threshold import _prior

#: The most runs of a set that judge a constant.
RUNS = 80


def _some(runs, count=RUNS):
    runs = list(runs)
    return runs[:: -(-len(runs) // count)]


def _with_prior(prior, maxima):
    return tm.GEVMargin(shape_prior=prior).fit(maxima).design_level(50)


def priors_of_maxima():
    """The 50-year design level from ten maxima under each row of the table, on each set."""
    sets = frequency._maxima() | {k: table for k, (table, _) in frequency._other_maxima().items()}
    priors = {name: row.maxima for name, row in VARIABLES.items()} | {"weak": (0.1, 0.5)}
    rivals = {"L-moments": frequency._by_moments}
    rivals |= {name: functools.partial(_with_prior, prior) for name, prior in priors.items()}
    tables = {
        name: frequency._judged(_some(frequency._runs_of_maxima(table, 10), 2 * RUNS), rivals)
        for name, table in sets.items()
    }
    return pd.concat(tables).drop(columns="runs").unstack(sort=False)


def _changed(changes, function, *arguments):
    """The function's result while some constants have other values."""
    with contextlib.ExitStack() as stack:
        for module, name, value in changes:
            stack.enter_context(mock.patch.object(module, name, value))
        return function(*arguments)


def priors_of_records():
    """The 50-year design level from ten years of days, with one constant changed at a time."""
    means, (l_cvs, errors) = np.array(_prior._MEANS), _blend._SPELLS
    variants = {
        "as chosen": [],
        "means 0.1 lower": [(_prior, "_MEANS", means - 0.1)],
        "means 0.1 higher": [(_prior, "_MEANS", means + 0.1)],
        "no rise for dry rivers": [(_prior, "_MEANS", np.minimum(means, means[1]))],
        "rain not recognised": [(_prior, "_STOPS", (2, 3))],
        "deviation 0.3": [(_prior, "_SPREAD", 0.3)],
        "peaks of full weight": [(_prior, "PEAK_WEIGHT", 1.0)],
        "no spells": [(_blend, "_SPELLS", (l_cvs, (0, 0)))],
        "spells doubled": [(_blend, "_SPELLS", (l_cvs, 2 * np.array(errors)))],
        "spells on every river": [(_blend, "_SPELLS", (l_cvs, (errors[1], errors[1])))],
        "unevenness unbounded": [(_blend, "_MOST_UNEVEN", np.inf)],
    }
    rivals = {"PWB": frequency._by_pwb} | {
        name: functools.partial(_changed, changes, frequency._default)
        for name, changes in variants.items()
    }
    days = frequency._daily()
    tables = {
        name: frequency._judged(_some(frequency._runs_of_days(days[name], 10), RUNS // 2), rivals)
        for name in ("US dry", "US humid", "Australia", "German rain", "Dutch heat")
    }
    return pd.concat(tables).drop(columns="runs").unstack(0, sort=False)


def priors_of_regions():
    """The same from ten years and a region, on Canadian rain and the north of the UK."""
    variants = {
        "as chosen": [],
        "likelihood of full weight": [(module, "WEIGHT", 1.0) for module in (_curves, _model)],
        "no sampling noise": [(_pools, "_NOISE", 0 * _pools._NOISE)],
        "floors tripled": [(_pools, "_FLOOR", 3 * _pools._FLOOR)],
        "30 degrees of freedom": [(_pools, "_FREEDOM", 30)],
    }
    table, sites = regions.with_halves("uk_floods")
    north = sites.index[sites["lat"] > sites["lat"].quantile(0.8)]
    sets = {"UK": (table[north], sites.loc[north]), "Canada": regions.with_halves("canada_rain")}
    rows = {
        (name, variant): _changed(changes, regions.hold_out, *data).loc["all"]
        for name, data in sets.items()
        for variant, changes in variants.items()
    }
    return pd.DataFrame(rows).T.iloc[:, 1:].unstack(0, sort=False)


def regions_of_stages():
    """The same on UK stages above arbitrary datums, pooled as levels and as flows."""
    table, sites = regions.with_halves("uk_floods")
    names = table.columns[::4]
    stages, datums = table[names] ** 0.45, np.random.default_rng(0).uniform(0, 100, len(names))
    rows = {
        variable: regions.hold_out(stages + datums, sites.loc[names], variable=variable).loc["all"]
        for variable in ("level", "flow")
    }
    return pd.DataFrame(rows).T


PARTS = [priors_of_maxima, priors_of_records, priors_of_regions, regions_of_stages]
