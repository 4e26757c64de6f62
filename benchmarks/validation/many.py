"""Small chances, yearly totals and stored events of the joint models."""

import io
import time
from math import comb

import numpy as np
import pandas as pd
from scipy import optimize, signal, special, stats

import tailmodels as tm


def _exponentials(copula, n, seed):
    return -np.log1p(-copula.sample(n, seed))


def _spread(ratios):
    return dict(zip(["median", "least", "most"], np.quantile(ratios, [0.5, 0, 1]), strict=True))


def many_groups(samples=5):
    """The chance that five independent groups all pass their 0.99 quantiles, over the truth."""
    truth = sum((-1) ** k * comb(10, k) * 0.99 ** np.sqrt(k) for k in range(11)) ** 5
    rows = []
    for seed in range(samples):
        groups = [_exponentials(tm.GumbelCopula(2, dim=10), 10_000, [seed, k]) for k in range(5)]
        start = time.process_time()
        found = tm.ConditionalExtremes().fit(np.hstack(groups)).probability([np.log(100)] * 50)
        rows.append({"ratio": found / truth, "CPU seconds": time.process_time() - start})
    return pd.DataFrame(rows)


def many_triples(samples=12):
    """Chances of 1e-5 from 20,000 rows of three variables, over the truth."""
    copulas = {
        "Gaussian 0.5": tm.GaussianCopula(0.5, dim=3),
        "Gumbel 2": tm.GumbelCopula(2, dim=3),
        "Gumbel 1.5": tm.GumbelCopula(1.5, dim=3),
        "Student 0.5, 4": tm.StudentCopula(0.5, 4, dim=3),
    }
    table = {}
    for name, copula in copulas.items():
        truth = tm.JointDistribution(copula, tm.ScipyMargin(stats.expon()))
        fits = [
            tm.ConditionalExtremes().fit(_exponentials(copula, 20_000, s)) for s in range(samples)
        ]
        for event, ask in {
            "all above": lambda x: {"above": [x] * 3},
            "two above, one below its median": lambda x: {
                "above": {0: x, 1: x},
                "below": {2: np.log(2)},
            },
        }.items():
            level = optimize.brentq(
                lambda x, a=ask, t=truth: np.log(t.probability(**a(x)) / 1e-5), 2, 13
            )
            table[name, event] = _spread([fit.probability(**ask(level)) / 1e-5 for fit in fits])
    return pd.DataFrame(table).T


def _loss(events):
    return np.maximum(events.sum(axis=1) - 6, 0)


def _years(count, lag_one, rng):
    noise = rng.standard_normal((count * 40 + 100, 2)) @ np.linalg.cholesky([[1, 0.5], [0.5, 1]]).T
    scores = signal.lfilter([np.sqrt(1 - lag_one**2)], [1, -lag_one], noise, axis=0)[100:]
    return -special.log_ndtr(-scores)


def many_totals(samples=20):
    """The 200-year total of max(sum - 6, 0) from 100 years of 40 rows, over the truth."""
    table = {}
    for lag_one, model in [
        (0, tm.ConditionalExtremes(events_per_year=40, n_resamples=50, random_state=0)),
        (0, tm.JointThresholdModel("gaussian", events_per_year=40)),
        (0, tm.JointDistribution(events_per_year=40)),
        (0.7, tm.ConditionalExtremes(events_per_year=40, n_resamples=50, random_state=0)),
    ]:
        totals = (
            _loss(_years(200_000, lag_one, np.random.default_rng(99))).reshape(-1, 40).sum(axis=1)
        )
        truth, found = np.quantile(totals, 0.995), []
        for seed in range(samples):
            fit = model.fit(_years(100, lag_one, np.random.default_rng(seed)))
            found.append(fit.response(_loss, seed, per_year="sum").levels(200).iloc[0])
        best, design, low, high = np.transpose(found)
        table[type(model).__name__, lag_one] = _spread(best / truth) | {
            "design exceeded, %": 100 * np.mean(totals > design[:, None]),
            "covered": np.mean((low < truth) & (truth < high)),
        }
    return pd.DataFrame(table).T


def many_stored(samples=20):
    """The period of both 10-year levels from 35 years of events after CSV, over that before."""
    days, table = pd.date_range("1980", periods=12_784), {}
    for copula in (tm.GaussianCopula(0.5), tm.GumbelCopula(2)):
        series = (pd.DataFrame(_exponentials(copula, len(days), s), days) for s in range(samples))
        tables = [tm.compound_events(frame) for frame in series]
        texts = [
            pd.read_csv(io.StringIO(t.to_csv()), index_col=0, parse_dates=True) for t in tables
        ]
        for model in (tm.JointThresholdModel("gaussian"), tm.ConditionalExtremes()):
            after, before = (
                np.array([model.fit(t).return_period([np.log(3652.5)] * 2) for t in each])
                for each in (texts, tables)
            )
            table[repr(copula), type(model).__name__] = _spread(after / before)
    return pd.DataFrame(table).T


PARTS = [many_groups, many_triples, many_totals, many_stored]
