"""A frequency analysis with its four answers."""

from timing import Task

import tailmodels as tm


def _answers(data, **settings):
    def run():
        fit = tm.FrequencyAnalysis(**settings).fit(data)
        return fit.return_period(fit.levels(100)["return_level"])

    return run


def analyses():
    """From days, from annual maxima, and by Bulletin 17C. Each should take about 0.1 s at most."""
    flow = tm.datasets.simulated_flow(50)
    maxima = tm.annual_extremes(flow)
    yield Task("FrequencyAnalysis, 50 years of days", _answers(flow), {}, 1)
    yield Task("FrequencyAnalysis, 50 annual maxima", _answers(maxima), {}, 1)
    yield Task("The same by Bulletin 17C", _answers(maxima, method="b17c"), {}, 1)
