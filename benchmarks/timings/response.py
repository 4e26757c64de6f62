"""A response of two variables with its four methods."""

import functools
import itertools

import attrs
import numpy as np
from scipy import signal
from timing import Task, within

import tailmodels as tm


def _four_methods(model):
    response = model.response(lambda events: events.sum(axis=1), 0)
    return response.return_period(response.levels(100)["design_level"])


def responses():
    """Under a copula with a closed conditional quantile, one without, and the tail models."""
    truth = tm.JointDistribution(tm.GumbelCopula(2), tm.GEVMargin(100, 30, 0.1))
    years, storms = truth.sample(60, 0), truth.sample(2000, 0)
    days = signal.lfilter([1], [1, -0.8], truth.sample(18_250, 0) - 120, axis=0)
    for name, model, rows in [
        ("Gumbel copula, 60 years", tm.JointDistribution("gumbel"), years),
        ("averaged copulas, 60 years", tm.JointDistribution(), years),
        ("averaged copulas, 600 years", tm.JointDistribution(), truth.sample(600, 0)),
        ("storms, 50 years of days", tm.ConditionalExtremes(events_per_year=365), days),
        ("Joe copula, 60 years", tm.JointDistribution("joe"), years),
        ("censored Gumbel, 2,000 rows", tm.JointThresholdModel(events_per_year=40), storms),
        ("conditional extremes, 2,000 rows", tm.ConditionalExtremes(events_per_year=40), storms),
    ]:
        task = functools.partial(lambda model, rows: _four_methods(model.fit(rows)), model, rows)
        yield Task(f"Fit and response with four methods: {name}", task, {}, 1)


def many_variables():
    """Chances, totals and summaries, at a usual size and at ten times that."""

    def total(model, rows):
        return model.fit(rows).response(lambda e: e.sum(axis=1), 0, per_year="sum").levels(200)

    def summarised(model, rows):
        return str(model.fit(rows).summary()), _four_methods(model)

    for dim in (10, 100):
        joint = tm.JointDistribution(tm.StudentCopula(0.5, df=4, dim=dim), tm.GumbelMargin(0, 1))
        task = functools.partial(joint.probability, [5] * dim)
        yield Task(f"probability: Student copula, {dim} variables", task, {}, 1)
    for n in (400, 4000):
        rows = -np.log1p(-tm.GumbelCopula(2).sample(n, 0))
        task = functools.partial(total, tm.ConditionalExtremes(events_per_year=8), rows)
        yield Task(f"Fit and yearly total: conditional extremes, {n:,} rows", task, {}, 1)
    rows = -np.log1p(-tm.GumbelCopula(2, dim=30).sample(900, 0))
    task = functools.partial(summarised, tm.ConditionalExtremes(events_per_year=8), rows)
    yield Task("Fit, summary and response: conditional extremes, 30 by 900", task, {}, 1)


@attrs.define
class JoeByGenerator(tm.ArchimedeanCopula):
    """As printed, so that it cancels in the upper tail."""

    theta: float | None = tm.parameter(1, np.inf)

    def _generator(self, t, theta):
        return -np.log(1 - (1 - t) ** theta)


@attrs.define
class GumbelByPickands(tm.ExtremeValueCopula):
    theta: float | None = tm.parameter(1, np.inf)

    def _pickands(self, t, theta):
        return (t**theta + (1 - t) ** theta) ** (1 / theta)


@attrs.define
class GumbelByCdf(tm.Copula):
    theta: float | None = tm.parameter(1, np.inf)

    def _cdf(self, u, theta):
        x, y = -np.log(u[..., 0]), -np.log(u[..., 1])
        return np.exp(-((x**theta + y**theta) ** (1 / theta)))


@attrs.define
class GumbelByDensity(tm.Copula):
    theta: float | None = tm.parameter(1, np.inf)

    def _logpdf(self, u, theta):
        x, y = -np.log(u[..., 0]), -np.log(u[..., 1])
        s = (x**theta + y**theta) ** (1 / theta)
        powers = (theta - 1) * np.log(x * y) + (1 - 2 * theta) * np.log(s)
        return x + y - s + powers + np.log(s + theta - 1)


def users_responses():
    """Each way to write a copula, beside the built-in family. Every run has a seed of its own."""
    floods = tm.annual_floods(tm.datasets.simulated_flow(80))[["peak", "volume"]]

    def level(model, seeds):
        response = model.response(
            lambda events: events["peak"] + events["volume"] / 1e6, next(seeds)
        )
        return response.return_level(100)

    for name, own, built_in in [
        ("Joe generator", JoeByGenerator(), "joe"),
        ("Gumbel Pickands function", GumbelByPickands(), "gumbel"),
        ("Gumbel cdf", GumbelByCdf(), "gumbel"),
        ("Gumbel density", GumbelByDensity(), "gumbel"),
    ]:
        ours, theirs = (
            functools.partial(level, tm.JointDistribution(copula).fit(floods), itertools.count())
            for copula in (own, built_in)
        )
        title = f"Response with a user's {name}, 80 floods"
        yield Task(title, ours, {"the built-in family": theirs}, 1 / 10, within(relative=0.01))
