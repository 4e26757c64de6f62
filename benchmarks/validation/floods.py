"""The figures of docs/validation/floods.md."""

import itertools

import numpy as np
import pandas as pd
from records import DATA, long_records, rivers
from scipy import signal, spatial

import tailmodels as tm
from tailmodels import studies

#: The defaults were chosen on the rivers whose gauge numbers start like this.
CHOSEN_ON = ("01", "05", "11")
PWB = {"Peaks, PWB": tm.PeaksOverThreshold(tm.GPDMargin(method="pwb"))}
MODELS = PWB | {"Peaks": tm.PeaksOverThreshold(), "Markov": tm.MarkovExceedanceModel("amix")}


def _by_group(runs):
    names = runs["record"]
    climate, chosen = names.map(rivers()[1]["climate"]), names.str.startswith(CHOSEN_ON)
    groups = {
        "234 rivers": climate.notna(),
        "chosen on": climate.notna() & chosen,
        "confirmed on": climate.notna() & ~chosen,
        **{name: climate == name for name in ("dry", "humid", "snow")},
        "Lake Erie": climate.isna(),
    }
    table = pd.concat(
        {name: studies.hold_out_scores(runs[rows]) for name, rows in groups.items() if rows.any()}
    )
    return table.assign(exceeded=100 * table["exceeded"]).unstack("length", sort=False)


def hold_out():
    """The 50-year flood from short runs, on the other years. Exceedances are in percent."""
    records = dict(rivers()[0].items()) | long_records()
    return _by_group(studies.hold_out_runs(records, MODELS, n_jobs=-1))


def peaks_agree():
    """How many rivers have a design level inside the 95% interval, and above the estimate."""
    periods, rows = [1.5, 2, 5, 10, 20, 50, 100], []
    for _, flow in rivers()[0].items():
        best, design, low, high = tm.PeaksOverThreshold().fit(flow).levels(periods).to_numpy().T
        rows.append([(low <= design) & (design <= high), best <= design])
    return pd.DataFrame(np.sum(rows, axis=0), ["inside", "estimate below"], periods)


def climates():
    """The same from the first four runs of 10 years, on other variables and continents."""
    files = {path.name.split(".")[0]: path for path in sorted(DATA.glob("daily/*.gz"))}
    tables = {}
    for name, path in (files | {"colorado_rain": DATA / "rain" / "colorado_daily.csv"}).items():
        runs = studies.hold_out_runs(pd.read_csv(path, index_col=0, parse_dates=True), MODELS, [10])
        early = runs.groupby("record")["first_year"].rank(method="dense") <= 4
        tables[name] = studies.hold_out_scores(runs[early])
    table = pd.concat(tables)
    return table.assign(exceeded=100 * table["exceeded"])


def neighbours():
    """The same with the five nearest rivers, against the river's own design level."""
    flow, sites = rivers()
    lat, lon = np.radians(sites[["lat", "lon"]].to_numpy().T)
    places = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    nearest = spatial.KDTree(places).query(places, 6)[1][:, 1:]
    near = {name: flow[sites.index[row]] for name, row in zip(sites.index, nearest, strict=True)}
    estimators = {"own": tm.PeaksOverThreshold(), "extended": tm.ExtendedRecordModel()}
    runs = studies.hold_out_runs(flow, estimators, (5, 10), neighbours=near, n_jobs=-1)
    return _by_group(runs[runs["level"] == "design_level"])


def variants():
    """Other margins, priors and chains, from 10 years of the 234 rivers."""
    prior, markov = tm.GPDMargin(shape_prior=(0.1, 0.122)), tm.MarkovExceedanceModel
    estimators = PWB | {
        "Peaks, likelihood": tm.PeaksOverThreshold("gpd"),
        "Peaks, named prior": tm.PeaksOverThreshold(prior),
        "Markov, named prior, empirical": markov("log", prior, extremal_index="empirical"),
        "Markov, empirical": markov("log", extremal_index="empirical"),
        "Gumbel chain, level": markov("log", extremal_index="level"),
        "Gaussian chain, level": markov("gaussian"),
        "Gumbel chain, joint": markov("log", method="joint", extremal_index="limit"),
    }
    table = studies.hold_out_experiment(rivers()[0], estimators, [10], n_jobs=-1)
    return table.assign(exceeded=100 * table["exceeded"])


def durations():
    """The bias in flood duration, and its regression on the base-flow index."""
    fits = {}
    for copula in ("amix", "anlog", "alog", "log", "gaussian", "student"):
        model = tm.MarkovExceedanceModel(copula, random_state=0)
        table, line = studies.duration_bias(long_records(), model, n_jobs=-1)
        bias = table["nbias"]
        fits[copula] = {"mean_bias": bias.mean(), "mean_error": bias.abs().mean(), **line}
    return pd.DataFrame(fits).T


def chains():
    """The medians over sites behind Figures 7 and 15 of Ribatet et al. (2009)."""
    errors = studies.hydrograph_errors(long_records(), n_years=50, n_jobs=-1)
    return pd.concat(
        {"chi-bar": studies.chi_bar_by_site(long_records()).median(), "nmse": errors.median()}
    )


def _on_chains(copula, shape, n_samples=200):
    margin = tm.GPDMargin(20.0, shape)
    flows = (tm.datasets.simulated_flow(7000, copula, margin, seed) for seed in range(2))
    maxima = np.ravel([f.to_numpy()[: 365 * 7000].reshape(-1, 365).max(axis=1) for f in flows])
    truth, rows = np.quantile(maxima, 0.98), []
    for seed in range(n_samples):
        flow = tm.datasets.simulated_flow(30, copula, margin, 100 + seed)
        for model in (tm.PeaksOverThreshold(), tm.MarkovExceedanceModel("amix")):
            low, high = model.fit(flow).confidence_interval(50).iloc[0]
            exceeded = np.mean(maxima > model.design_level(50))
            ratio = model.return_level(50) / truth
            rows.append((type(model).__name__, 100 * (low <= truth <= high), 100 * exceeded, ratio))
    table = pd.DataFrame(rows, columns=["model", "covered", "exceeded", "ratio"])
    return table.groupby("model").mean()


def coverage():
    """The 50-year level from 30-year chains: its 95% interval, and its design level, in percent."""
    chains = [
        (tm.GumbelCopula(2.0), -0.1),
        (tm.GumbelCopula(2.0), 0.1),
        (tm.GumbelCopula(2.0), 0.3),
        (tm.GumbelCopula(2.0), 0.5),
        (tm.GumbelCopula(4.0), 0.1),
    ]
    return pd.concat({f"{c!r}, shape {shape}": _on_chains(c, shape) for c, shape in chains})


def _warns_of_tail(model):
    of_margin = (c for c in model.caveats_ if not c.startswith("The copula"))
    return any(c.kind in ("misfit", "outliers") and c.severity == "warning" for c in of_margin)


def heavy_tails():
    """The Markov fits that warn of their tail, and the rivers' years above the level."""
    model, rows = tm.MarkovExceedanceModel("amix"), []
    for shape in (0.1, 0.3, 0.5, 0.7, 1.0):
        margin = tm.GPDMargin(20.0, shape)
        for years, seed in itertools.product((10, 40), range(100)):
            model.fit(tm.datasets.simulated_flow(years, tm.GumbelCopula(1.5), margin, seed))
            rows.append((f"shape {shape}, {years} years", _warns_of_tail(model), np.nan))
    for _, flow in rivers()[0].items():
        by_year = flow.groupby(flow.index.year)
        maxima = by_year.max()[by_year.count() >= 365]
        for start in range(0, len(maxima) - 9, 10):
            years = maxima.index[start : start + 10]
            model.fit(flow[flow.index.year.isin(years)])
            exceeded = (maxima.drop(years) > model.design_level(50)).mean()
            rows.append(("rivers, 10 years", _warns_of_tail(model), exceeded))
    table = pd.DataFrame(rows, columns=["case", "warned", "exceeded"])
    exceeded = table.groupby(["case", "warned"])["exceeded"].mean().unstack()
    shares = table.groupby("case")["warned"].mean()
    return 100 * exceeded.add_prefix("exceeded if warned is ").assign(warned=shares)


def family_search():
    """How often three-fold cross-validation on 30 years prefers the true chain, in percent."""
    from sklearn.model_selection import GridSearchCV

    search = GridSearchCV(
        tm.MarkovExceedanceModel(), {"copula": ["log", "gaussian"]}, cv=3, refit=False
    )
    rows = []
    for seed in range(20):
        gumbel = tm.datasets.simulated_flow(30, random_state=seed)
        noise = np.random.default_rng(seed).normal(size=len(gumbel))
        gaussian = pd.Series(np.exp(signal.lfilter([0.6], [1, -0.8], noise)), gumbel.index)
        chains = {"log": gumbel, "gaussian": gaussian}
        rows.append({c: search.fit(x).best_params_["copula"] == c for c, x in chains.items()})
    return 100 * pd.DataFrame(rows).mean()


PARTS = [
    hold_out,
    peaks_agree,
    climates,
    family_search,
    neighbours,
    variants,
    durations,
    chains,
    coverage,
    heavy_tails,
]
