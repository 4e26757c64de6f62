"""The figures of docs/validation/chain.md."""

import itertools

import numpy as np
import pandas as pd
from records import rivers
from scipy import signal

import tailmodels as tm

#: The defaults were chosen on rivers that are not among these.
EVERY_THIRD = slice(0, None, 3)
CHAINS = {
    "default": {},
    "kernel, order 1": {"order": 1},
    "student, order 2": {"copula": "student", "order": 2},
    "gaussian": {"copula": "gaussian"},
    "amix": {"copula": "amix"},
}


def _complete_years(flow):
    counts = flow.groupby(flow.index.year).count()
    return counts.index[counts >= 365]


def _floods(values, years, kept, reach):
    """The largest flood of each of the kept years, one a row."""
    peaks = pd.Series(values).dropna().groupby(years[~np.isnan(values)]).idxmax()[kept].to_numpy()
    padded = np.pad(values, reach, constant_values=np.nan)
    floods = pd.DataFrame(padded[peaks[:, None] + np.arange(2 * reach + 1)])
    return floods.ffill(axis=1).bfill(axis=1).to_numpy()


def _mean_shape(floods):
    floods = floods[floods[:, 10] > 0]
    return (floods / floods[:, [10]]).mean(axis=0)


def flood_shapes(which=EVERY_THIRD, chains=None):
    """The mean annual flood of 200 years simulated from 10, against the river's other years."""
    rows = []
    for seed, (_, flow) in enumerate(rivers()[0].iloc[:, which].items()):
        years = _complete_years(flow)
        floods = _floods(flow.to_numpy(), flow.index.year.to_numpy(), years, 10)
        truth, shapes = _mean_shape(floods[10:]), {"the ten floods": _mean_shape(floods[:10])}
        for name, settings in (chains or {"default": {}}).items():
            model = tm.MarkovExceedanceModel(**settings).fit(flow[flow.index.year.isin(years[:10])])
            values = model.simulate(200 * 365, seed).to_numpy()
            simulated = _floods(values, np.arange(len(values)) // 365, np.arange(200), 10)
            shapes[name] = _mean_shape(simulated)
        for name, shape in shapes.items():
            leans = [each[11:].mean() - each[:10].mean() for each in (shape, truth)]
            volume = np.log(shape[7:14].sum() / truth[7:14].sum())
            rows.append((name, np.sqrt(np.mean((shape - truth) ** 2)), volume, *leans))
    table = pd.DataFrame(rows, columns=["chain", "rmse", "volume", "lean", "true"])
    table = table.groupby("chain", sort=False).mean()
    return table.assign(lean=table["lean"] / table.pop("true"))


def _routed(floods, release, capacity):
    """Each flood's largest outflow, and its largest storage."""
    stored = outflow = fullest = np.zeros(len(floods))
    for inflow in np.asarray(floods).T:
        out = np.maximum(np.minimum(stored + inflow, release), stored + inflow - capacity)
        stored = stored + inflow - out
        outflow, fullest = np.maximum(outflow, out), np.maximum(fullest, stored)
    return outflow, fullest


def _responses(floods):
    """The outflow of a reservoir that is sized for these floods, and the mean of seven days."""
    release = np.median(floods[:, 15]) / 2
    capacity = np.quantile(_routed(floods, release, np.inf)[1], 0.8)
    return {
        "outflow": lambda each: _routed(each, release, capacity)[0],
        "seven days": lambda each: np.asarray(each)[:, 12:19].mean(axis=1),
    }


def routing(which=EVERY_THIRD, names=("outflow", "seven days")):
    """The 50-year response from the first and third runs of 10 years, on the other years."""
    rows = []
    for (_, flow), start in itertools.product(rivers()[0].iloc[:, which].items(), (0, 20)):
        years = _complete_years(flow)
        floods = _floods(flow.to_numpy(), flow.index.year.to_numpy(), years, 15)
        seen = years.isin(years[start : start + 10])
        model = tm.MarkovExceedanceModel().fit(flow[flow.index.year.isin(years[seen])])
        largest = floods[seen][[floods[seen, 15].argmax()]]
        peak = tm.GEVMargin(method="lmoments").fit(floods[seen, 15]).return_level(50)
        for name in names:
            function = _responses(floods)[name]
            levels = {
                "largest flood, scaled": function(largest * peak / largest[0, 15])[0],
                "chain": model.response(function, start).design_level(50),
            }
            for method, level in levels.items():
                over = function(floods[~seen]) - level
                loss = np.maximum(0.98 * over, -0.02 * over).mean() / floods[:, 15].mean()
                rows.append((name, method, 100 * np.mean(over > 0), loss))
    table = pd.DataFrame(rows, columns=["response", "method", "exceeded", "score"])
    table = table.groupby(["response", "method"], sort=False).mean()
    return table.assign(score=table["score"] / table["score"].groupby(level=0).transform("first"))


def copula_errors():
    """The spread of a chain's estimates over 20-year records, and their median standard errors."""
    rows = []
    for theta, seed in itertools.product((1.3, 2.0, 4.0), range(100)):
        flow = tm.datasets.simulated_flow(20, tm.GumbelCopula(theta), random_state=seed)
        for method in ("two_step", "joint")[: 1 + (theta == 2)]:
            model = tm.MarkovExceedanceModel("log", method=method, extremal_index="limit").fit(flow)
            rows.append((theta, method, model.copula_.theta_, model.stderr_["theta"]))
    table = pd.DataFrame(rows, columns=["theta", "method", "spread", "stderr"])
    return table.groupby(["theta", "method"]).agg({"spread": "std", "stderr": "median"})


def chain_levels(which=EVERY_THIRD):
    """The 50-year level from runs of 10 years, by climate. Exceedances are in percent."""
    flow, sites = rivers()
    estimators = {
        "PWB": tm.PeaksOverThreshold(tm.GPDMargin(method="pwb")),
        "peaks": tm.PeaksOverThreshold(),
        "chain": tm.MarkovExceedanceModel(),
    }
    runs = tm.studies.hold_out_runs(flow.iloc[:, which], estimators, [10])
    climates = runs["record"].map(sites["climate"])
    groups = {"all": runs, **dict(list(runs.groupby(climates)))}
    table = pd.concat({name: tm.studies.hold_out_scores(rows) for name, rows in groups.items()})
    return table.assign(exceeded=100 * table["exceeded"])


def choice_of_chain():
    """The flood shapes of each candidate, on other rivers."""
    return flood_shapes(slice(1, None, 9), CHAINS)


def _storms(hours, years, rng):
    """Hourly flows of random storms through two linear reservoirs that empty in so many hours."""
    rain = rng.exponential(size=8766 * years) * (rng.random(8766 * years) < 30 / 8766)
    kept = np.exp(-1 / hours)
    flow = signal.lfilter([(1 - kept) ** 2], [1, -2 * kept, kept**2], rain)
    flow = (flow + flow.mean() / 2) * rng.lognormal(0, 0.01, len(flow))
    return pd.Series(flow, pd.date_range("1980", periods=len(flow), freq="h"))


def hourly_lags():
    """The relative error of simulated floods on hourly steps, by the chain's lag."""
    rng, rows = np.random.default_rng(0), {}
    records = {f"storms, {hours} h": _storms(hours, 12, rng) for hours in (2, 8, 30)}
    for name, flow in rivers()[0].iloc[:, 3::39].items():
        days = flow[flow.index.year.isin(_complete_years(flow)[:15])]
        records[name] = days.resample("h").interpolate(limit=23)
    for (name, flow), lag in itertools.product(records.items(), [None, "1h", "1D"]):
        model = tm.MarkovExceedanceModel(lag=lag, random_state=0).fit(flow)
        shape = model.flood_shape(n_years=60)
        rows[name, lag or "default"] = {
            "fit": model.summary().facts["Fit"],
            "hours": 24 * shape.loc["d_mean", "observed"],
            **shape["nbias"],
        }
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows))
    of_rivers = table.iloc[9:, 2:].abs().groupby(level=1).mean()
    return pd.concat([table, pd.concat({"rivers, mean size": of_rivers})])


PARTS = [hourly_lags, choice_of_chain, flood_shapes, routing, chain_levels, copula_errors]
