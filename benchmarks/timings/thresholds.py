"""The automatic threshold, and the test of a margin."""

from functools import partial

import numpy as np
from scipy import stats
from timing import Task

import tailmodels as tm

_PEER_RESAMPLES = 19


def _levels(model, data):
    return lambda: model.clone().fit(data).levels(100)


def _same_statistic(ours, theirs):
    return np.isclose(ours.statistic_, theirs.statistic, rtol=0.01)


def thresholds():
    """SciPy's test is timed on few replicates, and scaled up."""
    margin = tm.SemiParametricMargin("auto")
    for n in (1200, 12_000):
        x = np.random.default_rng(0).lognormal(size=n)
        yield Task(f"Automatic threshold and levels, {n:,} values", _levels(margin, x), {}, 1)
    for name, law, known, n in [
        ("GEV", stats.genextreme(-0.1, 10, 3), {}, 60),
        ("GEV", stats.genextreme(-0.1, 10, 3), {}, 600),
        ("GPD", stats.genpareto(0.1), {"loc": 0}, 100),
        ("Gumbel", stats.gumbel_r(), {}, 60),
    ]:
        x = law.rvs(n, random_state=0)
        peer = partial(
            stats.goodness_of_fit, law.dist, x, known_params=known, n_mc_samples=_PEER_RESAMPLES
        )
        yield Task(
            f"MarginFitTest, {name}, {n} values",
            partial(tm.MarginFitTest(name, random_state=0).fit, x),
            {"SciPy": peer},
            50,
            _same_statistic,
            1000 / (_PEER_RESAMPLES + 1),
        )
