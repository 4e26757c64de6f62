"""The figures of docs/validation/margins.md."""

import os
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
from scipy import stats

import tailmodels as tm

DATA = Path(os.environ.get("TAILMODELS_DATA", Path(__file__).parents[3] / "shared" / "data"))
SAMPLES = int(os.environ.get("SAMPLES", 1000))


@attrs.define
class Burr(tm.Margin):
    scale: float | None = tm.parameter(0, np.inf)
    c: float | None = tm.parameter(0, np.inf)
    k: float | None = tm.parameter(0, np.inf)

    def _cdf(self, x, scale, c, k):
        return 1 - (1 + (x / scale) ** c) ** -k


@attrs.define
class TwoGumbels(tm.Margin):
    weights: list | None = tm.parameter(size=2, kind="weights")
    loc: list | None = tm.parameter(size=2)
    scale: list | None = tm.parameter(0, np.inf, closed="neither", size=2)

    def _cdf(self, x, weights, loc, scale):
        parts = zip(weights, loc, scale, strict=True)
        return sum(w * np.exp(-np.exp((m - x) / s)) for w, m, s in parts)


def _promise(margin, truth, n, period=100, tail="upper", samples=SAMPLES):
    """In percent: how often the two levels are passed, and the interval holds the true one."""
    chance, level = (truth.sf, truth.isf) if tail == "upper" else (truth.cdf, truth.ppf)
    rows = []
    for seed in range(samples):
        fit = margin.clone().fit(truth.rvs(n, random_state=seed))
        best, design = fit.return_level(period, tail=tail), fit.design_level(period, tail=tail)
        low, high = fit.confidence_interval(period, tail=tail).iloc[0]
        rows.append([best, design, low <= level(1 / period) <= high, best in (low, high)])
    best, design, covers, widened = np.transpose(rows)
    return 100 * pd.Series(
        {
            "return_level": chance(best).mean(),
            "design_level": chance(design).mean(),
            "its error": chance(design).std() / np.sqrt(samples),
            "covers": covers.mean(),
            "widened": widened.mean(),
        }
    )


def gev_design_levels():
    """Years that pass the 100-year levels of a GEV, and the coverage of the interval, in %."""
    cases = [(30, -0.2), (30, 0.1), (30, 0.4), (15, 0.1), (100, 0.1)]
    return pd.DataFrame(
        {(n, s): _promise(tm.GEVMargin(), stats.genextreme(-s, 100, 30), n) for n, s in cases}
    ).T


def other_design_levels():
    """The same for other families, from 30 values of their own law."""
    few, skewed = SAMPLES // 3, stats.gamma(4, scale=30)
    cases = {
        "Gumbel": (tm.GumbelMargin(), stats.gumbel_r(100, 30), 30),
        "GEV by L-moments": (tm.GEVMargin(method="lmoments"), stats.genextreme(-0.1, 100, 30), 30),
        "Generalised logistic": (tm.GeneralisedLogisticMargin(), stats.fisk(5, 0, 100), 30),
        "Log-Pearson III": (tm.LogPearson3Margin(), stats.lognorm(0.5), 30),
        "SciPy's gamma": (tm.ScipyMargin("gamma"), skewed, 30),
        "Burr from its cdf": (Burr(), stats.burr12(3, 2), 30),
        "Semiparametric, 300 values": (tm.SemiParametricMargin(), skewed, 300, 1000),
        "GEV, 10-year low": (tm.GEVMargin(), stats.genextreme(0.1, 10, 3), 30, 10, "lower"),
    }
    return pd.DataFrame({name: _promise(*case, samples=few) for name, case in cases.items()}).T


def low_outliers():
    """The median 100-year level over the clean sample's, with two zeros and two tiny peaks."""
    families = {
        "Log-Pearson III": tm.LogPearson3Margin(),
        "GEV": tm.GEVMargin(),
        "Log-normal": tm.LogPearson3Margin(skew=0),
    }
    rows = []
    for seed in range(SAMPLES // 2):
        x = stats.lognorm(0.5, scale=400).rvs(50, random_state=seed)
        cases = {
            "replace the smallest": (np.sort(x)[4:], "auto"),
            "replace any": (x[4:], "auto"),
            "added": (x, "auto"),
            "replace any, below 10": (x[4:], 10),
        }
        for name, family in families.items():
            level = family.clone().fit(x).isf(0.01)
            for case, (kept, limit) in cases.items():
                fit = family.clone(censor_below=limit).fit([0, 0, 1, 2, *kept])
                warned = any(c.kind == "outliers" for c in fit.caveats_)
                rows.append((case, name, fit.isf(0.01) / level, warned))
            for case, kept in (("smallest", np.sort(x)[4:]), ("any", x[4:])):
                wet = family.clone().fit(kept).isf(0.01 * 50 / 46)
                rows.append((f"replace {case}, left out", name, wet / level, False))
    table = pd.DataFrame(rows, columns=["case", "family", "ratio", "warned"])
    return table.groupby(["case", "family"]).agg({"ratio": "median", "warned": "mean"})


def dry_years():
    """Years that pass the levels from 40 log-normal ones of which a share are dry, in %."""
    wet, margin, rows = stats.lognorm(0.6), tm.LogPearson3Margin(zeros="share"), []
    for share in (0.03, 0.2):
        for seed in range(SAMPLES // 5):
            rng = np.random.default_rng(seed)
            fit = margin.clone().fit(wet.rvs(40, random_state=rng) * (rng.random(40) > share))
            low, high = fit.design_level(10, tail="lower"), fit.design_level(100)
            below = (share + (1 - share) * wet.cdf(low)) * (low > 0)
            rows.append((share, low == 0, below, (1 - share) * wet.sf(high)))
    columns = ["share", "the 10-year low is 0", "below it", "above the 100-year flood"]
    return 100 * pd.DataFrame(rows, columns=columns).groupby("share").mean()


def automatic_priors():
    """The 50-year design level from ten British floods: % of other years above it; its score."""
    floods = pd.read_csv(DATA / "maxima" / "uk_floods.csv.gz", index_col=0)
    records = [x for _, site in floods.items() if len(x := site.dropna().to_numpy()) >= 40]
    families = tm.GEVMargin, tm.GeneralisedLogisticMargin, tm.LogPearson3Margin
    rows = []
    for x in [x for x in records if x.min() > 0][: SAMPLES // 2]:
        seen = np.arange(len(x)) % 3 > 0
        fitted, unseen = x[seen][:10], np.append(x[~seen], x[seen][10:])
        for margin in [family(shape_prior=p) for family in families for p in (None, "auto")]:
            gap = unseen - margin.fit(fitted).design_level(50)
            score = np.maximum(0.98 * gap, -0.02 * gap).mean() / x.mean()
            rows.append((repr(margin), 100 * np.mean(gap > 0), score))
    table = pd.DataFrame(rows, columns=["margin", "exceeded", "score"]).groupby("margin").mean()
    return table.assign(score=table["score"] / table["score"]["GEVMargin()"], sites=len(rows) // 6)


def margin_warnings():
    """The share of fits with each kind of warning, in %."""
    flow = pd.read_csv(DATA / "rivers" / "flow.csv.gz", index_col=0, parse_dates=True)
    years = flow.groupby(flow.index.year)
    maxima = years.max().where(years.count() >= 365)
    rivers, seeds = [column.dropna() for _, column in maxima.items()], range(SAMPLES // 2)
    gev, heavy = stats.genextreme(-0.1, 100, 30), stats.genextreme(-0.3, 100, 30)
    heat = stats.genextreme(0.3, 33, 1.5)
    cases = {
        "GEV, its own law": (tm.GEVMargin(), [gev.rvs(50, random_state=s) for s in seeds]),
        "Gumbel, its own law": (
            tm.GumbelMargin(),
            [stats.gumbel_r(100, 30).rvs(50, random_state=s) for s in seeds],
        ),
        "Gumbel, shape 0.3": (tm.GumbelMargin(), [heavy.rvs(50, random_state=s) for s in seeds]),
        "GEV, three tiny peaks": (
            tm.GEVMargin(),
            [[*gev.rvs(47, random_state=s), 1, 2, 3] for s in seeds],
        ),
        "GEV, shape -0.3": (tm.GEVMargin(), [heat.rvs(50, random_state=s) for s in seeds]),
        "GEV, 234 rivers": (tm.GEVMargin(), rivers),
        "Log-Pearson III, 234 rivers": (tm.LogPearson3Margin(), [r[r > 0] for r in rivers]),
    }
    kinds = ["misfit", "outliers", "trend", "assumption", "extrapolation", "convergence"]
    shares = {}
    for name, (margin, samples) in cases.items():
        heard = [{c.kind for c in margin.clone().fit(x).caveats_} for x in samples]
        shares[name] = {kind: 100 * np.mean([kind in h for h in heard]) for kind in kinds}
    return pd.DataFrame(shares).T


def mixtures():
    """In percent of samples: a mixture's fit is as likely as the truth, and its 100-year level."""

    def gumbels(loc, scale, **settings):
        return tm.MixtureMargin([tm.GumbelMargin(100, 20), tm.GumbelMargin(loc, scale)], **settings)

    apart, close = gumbels(250, 50, weights=[0.7, 0.3]), gumbels(150, 50, weights=[0.8, 0.2])
    largest, single = gumbels(20, 80, combine="maximum"), tm.GumbelMargin(100, 20)
    mixed, maximum = tm.MixtureMargin(), tm.MixtureMargin(combine="maximum")
    cases = {
        "far apart": (mixed, apart, 200),
        "far apart, from _cdf": (TwoGumbels(), apart, 200),
        "far apart, 50 values": (mixed, apart, 50),
        "overlapping": (mixed, close, 200),
        "overlapping, from _cdf": (TwoGumbels(), close, 200),
        "maximum": (maximum, largest, 200),
        "maximum, table of 50": (maximum, largest, (50, 2)),
        "one Gumbel": (mixed, single, 200),
    }
    table = {}
    for name, (margin, truth, n) in cases.items():
        rows, level = [], truth.return_level(100)
        for seed in range(SAMPLES // 10):
            rng = np.random.default_rng(seed)
            parts, count = (truth.parts, n[0]) if np.ndim(n) else ([truth], n)
            columns = [part.sample(count, rng) for part in parts]
            loglik = sum(part.logpdf(x).sum() for part, x in zip(parts, columns, strict=True))
            fit = margin.clone().fit(np.column_stack(columns))
            _, design, low, high = fit.levels(100).iloc[0]
            alike = any("cannot tell" in found for found in fit.caveats_)
            rows.append([fit.loglik_ >= loglik, alike, truth.sf(design), low <= level <= high])
        table[name] = 100 * np.mean(rows, axis=0)
    return pd.DataFrame(table, ["as likely", "cannot tell apart", "design_level", "covers"]).T


PARTS = [
    gev_design_levels,
    other_design_levels,
    automatic_priors,
    low_outliers,
    dry_years,
    margin_warnings,
    mixtures,
]
