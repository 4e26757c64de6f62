"""A response of two variables with its four methods."""

import functools

from timing import Task

import tailmodels as tm


def _four_methods(model):
    response = model.response(lambda events: events.sum(axis=1), 0)
    return response.return_period(response.levels(100)["design_level"])


def responses():
    """Under a copula with a closed conditional quantile, one without, and the tail models."""
    truth = tm.JointDistribution(tm.GumbelCopula(2), tm.GEVMargin(100, 30, 0.1))
    years, storms = truth.sample(60, 0), truth.sample(2000, 0)
    for name, model, rows in [
        ("Gumbel copula, 60 years", tm.JointDistribution("gumbel"), years),
        ("Joe copula, 60 years", tm.JointDistribution("joe"), years),
        ("censored Gumbel, 2,000 rows", tm.JointThresholdModel(events_per_year=40), storms),
        ("conditional extremes, 2,000 rows", tm.ConditionalExtremes(events_per_year=40), storms),
    ]:
        task = functools.partial(lambda model, rows: _four_methods(model.fit(rows)), model, rows)
        yield Task(f"Fit and response with four methods: {name}", task, {}, 1)
