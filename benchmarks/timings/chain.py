"""The default Markov chain: its fit, its simulation and its response."""

from functools import partial

from timing import Task

import tailmodels as tm


def _levels(flow):
    return tm.MarkovExceedanceModel().fit(flow).levels(100)


def _response(model):
    return model.response(lambda floods: floods.loc[:, -3:3].mean(axis=1), 0).levels(100)


def chains():
    """At the usual size, and at ten times that."""
    for years in (50, 500):
        flow = tm.datasets.simulated_flow(years)
        yield Task(f"Markov fit and levels, {years} years", partial(_levels, flow), {}, 1)
    model = tm.MarkovExceedanceModel().fit(tm.datasets.simulated_flow(50))
    for years in (1000, 10_000):
        task = partial(model.simulate_floods, years, 0)
        yield Task(f"Markov chain, {years:,} simulated years of floods", task, {}, 1)
    yield Task("Markov response to whole floods, with levels", partial(_response, model), {}, 1)
