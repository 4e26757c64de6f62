"""The figures of docs/validation/joint.md."""

import contextlib
import itertools
import tracemalloc

import numpy as np
import pandas as pd
from matplotlib.path import Path
from records import DATA
from scipy import signal, special, stats

import tailmodels as tm

COPULAS = {"Gumbel 2": tm.GumbelCopula(2), "Gaussian 0.7": tm.GaussianCopula(0.7)}


def _scores(limits, truth):
    low, high = np.transpose(limits)
    return {
        "covers": np.mean((low <= truth) & (truth <= high)),
        "all above": np.mean(low > truth),
        "median low": np.median(low),
        "median high": np.median(high),
    }


def _total(events):
    return events.sum(axis=1)


def _serial(copula, n, lag_one, seed):
    noise = special.ndtri(copula.sample(n + 200, seed))
    return signal.lfilter([np.sqrt(1 - lag_one**2)], [1, -lag_one], noise, axis=0)[200:]


def joint_periods(samples=300):
    """95% intervals of the 100-year AND event, and regions of that event, from 60 years."""
    rows = {}
    others = {"Gumbel 4": tm.GumbelCopula(4), "Gaussian 0.4": tm.GaussianCopula(0.4)}
    for families, shapes in ((COPULAS, (0.1, -0.1, 0.3)), (others, (0.0,))):
        for (name, copula), shape in itertools.product(families.items(), shapes):
            truth = tm.JointDistribution(copula, tm.GEVMargin(100, 30, shape))
            event, limits, inside = truth.design_event(100).to_numpy(), [], []
            for seed in range(2000, 2000 + samples):
                fit = tm.JointDistribution(type(copula)(), "gev").fit(truth.sample(60, seed))
                limits.append(fit.confidence_interval(event, random_state=seed))
                if shape == 0.1:
                    outline = fit.design_region(100, random_state=seed).to_numpy()
                    inside.append(Path(outline).contains_point(event))
            region = np.mean(inside) if inside else np.nan
            rows[name, shape] = _scores(limits, 100) | {"region covers": region}
    return pd.DataFrame(rows).T


def joint_families(samples=60):
    """The default 95% interval of both 30-year levels' period from 150 years, over the truth."""
    rows, margin = {}, tm.GEVMargin(100, 30, 0.1)
    for family in (tm.GumbelCopula, tm.GaussianCopula, tm.FrankCopula, tm.ClaytonCopula):
        truth, x = tm.JointDistribution(family.from_tau(0.5), margin), margin.isf([1 / 30] * 2)
        period, samples_of = truth.return_period(x), [truth.sample(150, s) for s in range(samples)]
        for name, copula in (("default", None), ("Gumbel", "gumbel")):
            fits = (tm.JointDistribution(copula).fit(sample) for sample in samples_of)
            limits = [fit.confidence_interval(x, random_state=0) / period for fit in fits]
            rows[family.__name__, name] = _scores(limits, 1)
    return pd.DataFrame(rows).T


def joint_storms(samples=12):
    """The true period of the median 10-year level of a sum, from 50 years of Gaussian days."""
    rows, copula, days = {}, tm.GaussianCopula(0.5), pd.date_range("1970", periods=18_262)
    for lag_one in (0, 0.6, 0.9, 0.97):
        maxima = _serial(copula, 365 * 10_000, lag_one, 999).sum(axis=1).reshape(-1, 365).max(1)
        models = [
            tm.JointDistribution(),
            tm.JointThresholdModel("gaussian"),
            tm.ConditionalExtremes(n_resamples=2, random_state=0),
        ]
        levels = []
        for seed in range(100, 100 + samples):
            data = pd.DataFrame(_serial(copula, len(days), lag_one, seed), days)
            responses = (model.fit(data).response(_total, seed) for model in models)
            levels.append([response.return_level(10) for response in responses])
        periods = 1 / (maxima[:, None] > np.median(levels, axis=0)).mean(axis=0)
        rows[lag_one] = pd.Series(periods, [type(model).__name__ for model in models])
    return pd.DataFrame(rows)


def joint_storm_intervals(samples=60):
    """How often 95% intervals that count storms cover, from 30 years of Gaussian days."""
    rows, copula, days = {}, tm.GaussianCopula(0.7), pd.date_range("1970", periods=10_957)
    for lag_one in (0.6, 0.9):
        years = _serial(copula, 365 * 20_000, lag_one, 999).reshape(-1, 365, 2)
        both, total = (np.quantile(x.max(axis=1), 0.95) for x in (years.min(2), years.sum(2)))
        for model in (tm.JointDistribution(), tm.ConditionalExtremes(random_state=0)):
            covered = []
            for seed in range(samples):
                model.fit(pd.DataFrame(_serial(copula, len(days), lag_one, seed), days))
                low, high = model.confidence_interval([both, both], definition="annual")
                limits = model.response(_total, seed).confidence_interval(20).iloc[0]
                covered.append([low <= 20 <= high, limits["low"] <= total <= limits["high"]])
            rows[lag_one, type(model).__name__] = np.mean(covered, axis=0)
    return pd.DataFrame(rows, ["AND period", "level of the sum"]).T


def joint_lowestoft(resamples=100):
    """The 1,000-year level of surge plus tide, as independent, beside a bootstrap of years."""
    tides = pd.read_csv(DATA / "coast" / "lowestoft.csv.gz", index_col=0, parse_dates=True)
    model, rng = tm.JointDistribution("independence", events_per_year=705), np.random.default_rng(0)
    limits = model.fit(tides).response(_total, 0).confidence_interval(1000).iloc[0]
    years, levels = [year.to_numpy() for _, year in tides.groupby(tides.index.year)], []
    for picks in rng.integers(len(years), size=(resamples, len(years))):
        events = model.fit(np.vstack([years[i] for i in picks])).event_set(4096, 0)
        total = _total(events.drop(columns="rate")).sort_values(ascending=False)
        levels.append(np.interp(0.001, events["rate"][total.index].cumsum(), total))
    return pd.DataFrame({"model": limits, "bootstrap": np.quantile(levels, [0.025, 0.975])})


def joint_tails(samples=60):
    """95% intervals of both tail models from 3,000 rows, at the 0.99 and 0.999 quantiles."""
    rows = {}
    cases = [(name, copula, 0.0) for name, copula in COPULAS.items()]
    for name, copula, lag_one in [*cases, ("Gaussian 0.7, serial", COPULAS["Gaussian 0.7"], 0.8)]:
        chi, chance = copula.survival([0.99, 0.99]) / 0.01, copula.survival([0.999, 0.999])
        margin, found = tm.GPDMargin(10, 0.1), []
        x = margin.ppf([0.999, 0.999])
        for seed in range(samples):
            data = margin.ppf(special.ndtr(_serial(copula, 3000, lag_one, seed)))
            conditional = tm.ConditionalExtremes(0, n_resamples=100, random_state=seed).fit(data)
            censored = tm.JointThresholdModel(type(copula)()).fit(data)
            found.append(
                [
                    conditional.chi(0.99).iloc[0, 1:] / chi,
                    conditional.confidence_interval(x) * chance,
                    censored.confidence_interval(x, random_state=seed) * chance,
                ]
            )
        kinds = ["conditional chi", "conditional period", "censored period"]
        for kind, limits in zip(kinds, np.swapaxes(found, 0, 1), strict=True):
            rows[kind, name] = _scores(limits, 1)
    return pd.DataFrame(rows).T.sort_index()


def joint_errors(samples=200, margins=("gpd", None)):
    """The median standard error in 40 samples of 2,900 rows, over the estimates' spread in all."""
    rows = {}
    for margin, lag_one in itertools.product(margins, (0, 0.6, 0.85)):
        data = (_serial(tm.GaussianCopula(0.5), 2900, lag_one, 500 + s) for s in range(samples))
        fits = [tm.JointThresholdModel("gaussian", margin).fit(sample) for sample in data]
        estimates = [[v for p in (*f.margins_, f.copula_) for v in p.params.values()] for f in fits]
        errors = [fit.summary().to_frame()["stderr"] for fit in fits[:40]]
        rows[margin or "default", lag_one] = np.median(errors, axis=0) / np.std(estimates, axis=0)
    return pd.DataFrame(rows, ["scale 1", "shape 1", "scale 2", "shape 2", "rho"]).T


def joint_memory():
    """The most memory, in MB, that a fit and an interval allocate for 30 years of hours."""
    hours = pd.date_range("1990", "2019-12-31 23:00", freq="h")
    data = pd.DataFrame(_serial(tm.GaussianCopula(0.5), len(hours), 0.9, 0), hours)
    tracemalloc.start()
    tm.JointThresholdModel().fit(data).confidence_interval([4, 4], random_state=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return pd.Series({"MB": peak / 1e6})


def joint_picked(samples=60):
    """The period of both 10-year levels, from the events of 70 years of days, over the truth."""
    days, u = pd.date_range("1950", periods=25_567), np.full(2, 1 - 1 / 3652.5)
    rows = {}
    for copula in (tm.GaussianCopula(0.5), tm.GumbelCopula(1.5)):
        found, x = [], special.ndtri(u)
        for seed in range(100, 100 + samples):
            events = tm.compound_events(pd.DataFrame(_serial(copula, len(days), 0, seed), days))
            conditional = tm.ConditionalExtremes(n_resamples=2, random_state=0).fit(events)
            censored = tm.JointThresholdModel(type(copula)()).fit(events)
            found.append([censored.return_period(x), conditional.return_period(x)])
        ratios = np.array(found) * 365.25 * copula.survival(u)
        for name, each in zip(["censored", "conditional"], ratios.T, strict=True):
            rows[repr(copula), name] = np.quantile(each, [0.25, 0.5, 0.75], method="nearest")
    return pd.DataFrame(rows, ["lower quartile", "median", "upper quartile"]).T


def _fortnights():
    """The 14-day maxima of the US rivers, and for each river the others from nearest to last."""
    flow = pd.read_csv(DATA / "rivers" / "flow.csv.gz", index_col=0, parse_dates=True)
    sites = pd.read_csv(DATA / "rivers" / "sites.csv", dtype={"site": str}).set_index("site")
    maxima = flow.resample("14D").max().where(flow.resample("14D").count() == 14)
    lat, lon = np.radians(sites.loc[flow.columns, ["lat", "lon"]].to_numpy().T)
    places = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return maxima, np.argsort(-places @ places.T, axis=1)


def joint_extent():
    """How many of eight rivers are in their top 1% when any is: 390 fortnights against the rest."""

    def counted(rows):
        counts = (tm.pseudo_observations(rows) > 0.99).sum(axis=1)
        return counts[counts > 0].mean()

    (maxima, neighbours), errors = _fortnights(), []
    for nearest in neighbours:
        rows = maxima.iloc[:, [nearest[0], *nearest[1:14:2]]].dropna()
        if len(rows) >= 1100:
            extent = tm.ConditionalExtremes().fit(rows[:390]).extent()
            errors.append(
                np.log([extent @ extent.index, counted(rows[:390])] / counted(rows[390:]))
            )
    table = pd.DataFrame(errors, columns=["conditional", "counting"])
    return pd.DataFrame(
        {"bias": table.mean(), "rmse": (table**2).mean() ** 0.5, "groups": len(table)}
    )


def joint_three_rivers():
    """How often three rivers are all in their top 1%: 390 fortnights against the rest."""
    (maxima, neighbours), rows = _fortnights(), []
    for nearest in neighbours:
        triple = maxima.iloc[:, nearest[[0, 2, 5]]].dropna()
        if len(triple) >= 1100:
            seen, unseen = (tm.pseudo_observations(x) for x in (triple[:390], triple[390:]))
            model = tm.ConditionalExtremes(margins=tm.ScipyMargin(stats.uniform())).fit(seen)
            with contextlib.suppress(tm.NotApplicableError):
                expected = model.probability([0.99] * 3) * len(unseen)
                rows.append([expected, (unseen > 0.99).all(axis=1).sum()])
    expected, counted = np.transpose(rows)
    return pd.Series(
        {
            "triples": len(rows),
            "expected": expected.mean(),
            "counted": counted.mean(),
            "log score": stats.poisson.logpmf(counted, expected).mean(),
        }
    )


def joint_confluence():
    """The 50-year sum of a river and its second nearest, from ten years, on the other years."""
    (maxima, neighbours), rows = _fortnights(), []
    for i, nearest in enumerate(neighbours):
        pair = maxima.iloc[:, nearest[[0, 2]]].dropna()
        pair = pair[pair.groupby(pair.index.year).transform("size") >= 26]
        pair = pair / pair.groupby(pair.index.year).max().mean()
        annual = pair.sum(axis=1).groupby(pair.index.year).max()
        if len(annual) < 30:
            continue
        years = annual.index[10 * (i % (len(annual) // 10)) :][:10]  # decades take turns
        own, unseen = pair[pair.index.year.isin(years)], annual.drop(years)
        levels = {"L-moments": tm.GEVMargin(method="lmoments").fit(annual[years]).isf(0.02)}
        fit = tm.ConditionalExtremes(n_resamples=40, random_state=0).fit(own)
        levels["conditional"] = fit.response(_total, random_state=0).design_level(50)
        for name, level in levels.items():
            loss = np.maximum(0.98 * (unseen - level), 0.02 * (level - unseen)).mean()
            rows.append((name, (unseen > level).mean(), loss / annual.mean()))
    table = pd.DataFrame(rows, columns=["model", "exceeded", "score"]).groupby("model")
    means = table.mean()
    return means.assign(score=means["score"] / means["score"]["L-moments"], runs=table.size())


PARTS = [
    joint_periods, joint_tails, joint_errors, joint_memory, joint_picked, joint_extent,
    joint_three_rivers, joint_confluence, joint_families, joint_storms, joint_storm_intervals,
    joint_lowestoft,
]  # fmt: skip
