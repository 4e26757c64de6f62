"""The figures of docs/validation/design.md."""

import functools
import itertools

import numpy as np
import pandas as pd
from records import rivers
from scipy import stats

import tailmodels as tm


def _outflow(events, storage):
    return events["peak"] * np.maximum(1 - storage / events["volume"], 0)


@functools.cache
def _floods():
    flows = rivers()[0]
    return {site: tm.annual_floods(flows[site])[["peak", "volume"]] for site in flows}


def _runs(size):
    """Runs of successive years that do not overlap, each with its river's floods."""
    for floods in _floods().values():
        for start in range(0, len(floods) - size + 1, size):
            yield floods.iloc[start : start + size], floods


def reservoir(step=4):
    """The 50-year outflow of a reservoir from 15 annual floods, in each river's other years."""
    found = []
    for seed, (run, floods) in list(enumerate(_runs(15)))[::step]:
        outflow = functools.partial(_outflow, storage=floods["volume"].median())
        joint = tm.JointDistribution().fit(run)
        response = joint.response(outflow, seed)
        both = run.apply(lambda x: tm.GEVMargin(method="lmoments").fit(x).return_level(50))
        levels = {
            "both at their 50-year levels": outflow(both),
            "AND event": outflow(joint.design_event(50)),
            "return_level": response.return_level(50),
            "design_level": response.design_level(50),
        }
        excess = outflow(floods.drop(run.index)).to_numpy()[:, None] - list(levels.values())
        loss = np.maximum(0.98 * excess, -0.02 * excess) / outflow(floods).std()
        found.append([(excess > 0).mean(axis=0), loss.mean(axis=0)])
    exceeded, score = np.mean(found, axis=0)
    columns = {"runs": len(found), "exceeded %": 100 * exceeded, "score": score / score[0]}
    return pd.DataFrame(columns, list(levels))


def or_events():
    """The 100-year OR event from a few floods, in percent: wild ones, and years beyond it."""
    found = []
    for seed, floods in enumerate(_floods().values()):
        runs = {"30 successive": floods[:30]}
        runs |= {
            f"{n} at random": floods.sample(n, random_state=seed).sort_index() for n in (15, 30)
        }
        for (years, run), margins in itertools.product(runs.items(), (None, "gev")):
            event = tm.JointDistribution(margins=margins).fit(run).design_event(100, "or")
            exceeded = (floods.drop(run.index) > event).any(axis=1).mean()
            found.append([years, margins or "default", (event > 4 * run.max()).any(), exceeded])
    columns = ["years", "margins", "over four times the record", "exceeded"]
    return 100 * pd.DataFrame(found, columns=columns).groupby(columns[:2]).mean()


def design_events(samples=40):
    """How often 100-year events from 30 simulated years are truly exceeded, in percent."""
    rows = {}
    for copula in (tm.GumbelCopula(2), tm.GaussianCopula(0.4)):
        truth = tm.JointDistribution(copula, tm.GEVMargin(100, 30, 0.1))
        fits = [tm.JointDistribution().fit(truth.sample(30, seed)) for seed in range(samples)]
        rows[repr(copula)] = {
            kind: np.mean(
                [100 / truth.return_period(f.design_event(100, kind), kind) for f in fits]
            )
            for kind in ("and", "or", "kendall")
        }
    return pd.DataFrame(rows).T


def normal_sums(seeds=20):
    """The worst error, in percent, of the 1,000-year sum of normal variables and of its event."""
    rows = {}
    for dim, rho, per_year in [
        (2, 0.9, 1),
        (2, 0.5, 1),
        (2, 0, 1),
        (2, -0.5, 1),
        (2, 0.5, 365),
        (8, 0.5, 1),
    ]:
        copula, margin = tm.GaussianCopula(rho, dim=dim), tm.ScipyMargin(stats.norm())
        joint = tm.JointDistribution(copula, margin, events_per_year=per_year)
        exact = stats.norm.isf(0.001 / per_year) * np.sqrt(dim + dim * (dim - 1) * rho)
        errors = []
        for seed in range(seeds):
            response = joint.response(lambda events: events.sum(axis=1), seed)
            events = joint.event_set(1000, seed)
            total = events.drop(columns="rate").sum(axis=1).sort_values(ascending=False)
            from_set = np.interp(0.001, events["rate"][total.index].cumsum(), total)
            event = abs(response.design_event(1000) * dim - exact).max()
            errors.append([response.return_level(1000) - exact, event, from_set - exact])
        rows[dim, rho, per_year] = 100 * np.abs(errors).max(axis=0) / exact
    table = pd.DataFrame(rows, ["level", "design event", "level from 1,000 events"]).T
    return table.rename_axis(["variables", "rho", "events a year"])


def response_intervals(samples=150):
    """The 100-year sum of two GEV variables from 30 years: its design level and 95% interval."""
    rows = {}
    for copula in (tm.GumbelCopula(3), tm.GaussianCopula(0.3)):
        truth = tm.JointDistribution(copula, tm.GEVMargin(100, 30, 0.05))
        exact, found = truth.response(lambda events: events.sum(axis=1), 0), []
        for seed in range(samples):
            fit = tm.JointDistribution(type(copula)()).fit(truth.sample(30, seed))
            best, design, low, high = (
                fit.response(lambda e: e.sum(axis=1), seed).levels(100).iloc[0]
            )
            found.append(
                [*1 / exact.return_period([best, design]), low < exact.return_level(100) < high]
            )
        rows[repr(copula)] = 100 * np.mean(found, axis=0)
    return pd.DataFrame(rows, ["return_level exceeded %", "design_level exceeded %", "covers %"]).T


PARTS = [reservoir, or_events, design_events, normal_sums, response_intervals]
