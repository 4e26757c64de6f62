"""The figures of docs/validation/dependence.md."""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from records import DATA, colorado_rain, long_records
from scipy import signal, special

import tailmodels as tm
from tailmodels import studies

TAUS = (0.3, 0.5, 0.7)


def levels():
    """How often each test rejects a true null hypothesis at the 5% level, at n = 200."""
    published = {
        "GKR, finite sample": tm.GhoudiKhoudrajiRivestTest("finite_sample"),
        "GKR, asymptotic": tm.GhoudiKhoudrajiRivestTest("asymptotic"),
        "Exchangeability, pooling=0": tm.ExchangeabilityTest(0, n_resamples=199),
    }
    tests = {
        "GKR": tm.GhoudiKhoudrajiRivestTest(n_resamples=199),
        "KojadinovicYan": tm.KojadinovicYanTest(n_resamples=199),
        "ExtremeValueFit": tm.ExtremeValueFitTest(n_resamples=199),
        "CopulaFit": tm.CopulaFitTest(n_resamples=199),
        "Exchangeability": tm.ExchangeabilityTest(n_resamples=199),
    }
    tables = {}
    for name, rounding, chosen in (("continuous", None, tests | published), ("rounded", 10, tests)):
        pvalues = studies.pvalue_study(
            {"Gumbel": "gumbel"}, chosen, TAUS, 200, 1000, levels=rounding, n_jobs=-1
        )
        tables[name] = studies.rejection_rates(pvalues)["rejects"]["Gumbel"].unstack("tau")
    return pd.concat(tables, axis=1)


def verdicts():
    """How often the calibrated verdict is right and wrong."""
    independent = {"Gaussian": "gaussian", "Frank": "frank", "Clayton": "clayton"}
    independent["Rotated Gumbel"] = tm.RotatedCopula("gumbel")
    dependent = {"Gumbel": "gumbel", "Joe": "joe", "Student 4": tm.StudentCopula(df=4)}
    dependent["Student 10"] = tm.StudentCopula(df=10)
    tables = {}
    for n in (75, 1000):
        pvalues = studies.pvalue_study(
            independent | dependent, {"": tm.TailClassTest()}, TAUS, n, 2000, n_jobs=-1
        )
        rates = studies.rejection_rates(pvalues).droplevel("test")
        is_dependent = rates.index.get_level_values("family").isin(list(dependent))
        tables[n, "right"] = rates["dependent"].where(is_dependent, rates["independent"])
        tables[n, "wrong"] = rates["independent"].where(is_dependent, rates["dependent"])
    return pd.DataFrame(tables).groupby("family", sort=False).agg(["min", "max"])


def _noise(kind, memory, n, rng):
    """Three series of standard normal values, independent of each other."""
    white = rng.standard_normal((n, 3))
    if kind == "moving mean":
        totals = np.vstack([white, rng.standard_normal((memory, 3))]).cumsum(axis=0)
        return (totals[memory:] - totals[:-memory]) / np.sqrt(memory)
    if kind == "repeated rows":
        fresh = np.where(rng.random(n) > memory, np.arange(n), 0)
        return white[np.maximum.accumulate(fresh)] + 1e-9 * white
    white[1:] *= np.sqrt(1 - memory**2)
    slow = signal.lfilter([1], [1, -memory], white, axis=0)
    return (slow + rng.standard_normal((n, 3))) / np.sqrt(2) if kind == "half noise" else slow


def _serial_rows(family, tau, noise):
    rho = np.sin(np.pi / 2 * tau)
    rows = noise[:, :2] @ [[1, rho], [0, np.sqrt(1 - rho**2)]]
    scale = special.gammaincinv(2, special.ndtr(noise[:, 2:])) if family == "Student 4" else 1
    return rows / np.sqrt(scale)


def serial():
    """The verdict on series of 2,000 rows: 900 samples a row, a third at each tau."""
    kinds = [("autoregression", memory) for memory in (0.8, 0.95, 0.99)]
    kinds += [("moving mean", 10), ("repeated rows", 0.8), ("half noise", 0.98)]
    rng, rows = np.random.default_rng(0), {}
    for kind in kinds:
        for family, truth in (("Gaussian", "independent"), ("Student 4", "dependent")):
            samples = (_serial_rows(family, tau, _noise(*kind, 2000, rng)) for tau in TAUS * 300)
            fits = [tm.TailClassTest().fit(sample) for sample in samples]
            right = np.array([fit.verdict_ == truth for fit in fits])
            wrong = ~right & [fit.verdict_ != "inconclusive" for fit in fits]
            warns = np.array([any(c.severity == "warning" for c in f.caveats_) for f in fits])
            rows[*kind, family] = np.mean([right, wrong, warns, wrong & ~warns], axis=1)
    return pd.DataFrame(rows, ["right", "wrong", "warns", "wrong without warning"]).T


def _bare(rows, copulas=("gaussian",)):
    return tm.BivariateAnalysis(copulas, None, [], [], random_state=0, max_quadratic=0).fit(rows)


def selected():
    """The 200 largest of 6,000 rows, by either column or by the first: 100 samples a row."""
    members = {f"Gaussian {tau}": tm.GaussianCopula.from_tau(tau) for tau in (0.3, 0.6)}
    members |= {f"Gumbel {tau}": tm.GumbelCopula.from_tau(tau) for tau in (0.3, 0.6)}
    rng, rows, chance = np.random.default_rng(0), {}, 1e-4
    for name, member in members.items():
        truth, found = member.survival([1 - chance] * 2) / chance, []
        for _ in range(100):
            sample, u = -np.log1p(-member.sample(6000, rng)), 1 - 30 * chance
            either, first = (np.sort(np.argsort(x)[-200:]) for x in (sample.max(1), sample[:, 0]))
            fit = _bare(sample[either], ["gumbel", "gaussian", "frank"])
            estimate, low, high = fit.joint_exceedance(u)
            verdict = tm.TailClassTest().fit(sample[first]).verdict_
            by_copula = fit.copula_.survival([u, u]) / (1 - u)
            found.append([truth, by_copula, estimate, low <= truth <= high, verdict == "dependent"])
        rows[name] = np.mean(found, axis=0)
    return pd.DataFrame(rows, ["true", "copula", "estimate", "covers", "peaks dependent"]).T


_FOUR = {
    "Gumbel": (tm.GumbelCopula, {}),
    "Gaussian": (tm.GaussianCopula, {}),
    "Student 4": (tm.StudentCopula, {"df": 4}),
    "Frank": (tm.FrankCopula, {}),
}


def exceedance_intervals():
    """The interval of joint_exceedance(0.99): 120 samples a row, a third at each tau."""
    return _exceedance_intervals(_FOUR, seed=0)


def exceedance_confirmed():
    """The same on samples and families that had no part in setting the method's constants."""
    more = {"Joe": (tm.JoeCopula, {}), "Student 10": (tm.StudentCopula, {"df": 10})}
    return _exceedance_intervals(_FOUR | more | {"Plackett": (tm.PlackettCopula, {})}, seed=271828)


def _exceedance_intervals(families, seed):
    rng, rows = np.random.default_rng(seed), []
    for n, copulas in ((75, None), (1000, ["gaussian"])):  # a long sample needs no candidates
        for name, (family, fixed) in families.items():
            for member in [family.from_tau(tau, **fixed) for tau in TAUS] * 40:
                truth = member.survival([0.99, 0.99]) / 0.01
                fit = _bare(-np.log(-np.log(member.sample(n, rng))), copulas)
                estimate, low, high = fit.joint_exceedance(0.99)
                rows.append((n, name, truth, estimate - truth, low <= truth <= high, high - low))
    table = pd.DataFrame(rows, columns=["n", "family", "true", "bias", "covers", "width"])
    return table.groupby(["n", "family"], sort=False).mean()


def river_pairs():
    """joint_exceedance(0.99) from 390 fortnights of two rivers, against the count in the rest."""
    flow = pd.read_csv(DATA / "rivers" / "flow.csv.gz", index_col=0)
    sites = pd.read_csv(DATA / "rivers" / "sites.csv", dtype={"site": str}).set_index("site")
    maxima = flow.to_numpy()[: len(flow) // 14 * 14].reshape(-1, 14, flow.shape[1]).max(axis=1)
    lat, lon = np.radians(sites.loc[flow.columns, ["lat", "lon"]].to_numpy().T)
    places = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    rows = []
    for i, nearest in enumerate(np.argsort(-places @ places.T, axis=1)):
        for j in nearest[[1, 4, 16]]:
            pair = pd.DataFrame(maxima[:, [i, j]]).dropna().to_numpy()
            if len(pair) >= 1290:
                above = tm.pseudo_observations(pair[390:]) > 0.99
                count = above.all(axis=1).sum() / above.sum(axis=0).mean()
                estimate, low, high = _bare(pair[:390]).joint_exceedance(0.99)
                region = "01 and 03" if flow.columns[i] < "04" else "05 and above"
                rows.append((region, estimate - count, low <= count <= high, high - low))
    table = pd.DataFrame(rows, columns=["regions", "bias", "holds the count", "width"])
    groups = pd.concat([table, table.assign(regions="all")]).groupby("regions")
    rmse = groups["bias"].agg(lambda errors: np.sqrt(np.mean(errors**2)))
    return groups.mean().assign(rmse=rmse, pairs=groups.size())


def event_peaks():
    """The 100-year peak of BivariateAnalysis on flood_events, over that of PeaksOverThreshold."""
    ratios = []
    for flow in map(tm.read_series, sorted((DATA / "flows").glob("0*"))):
        fit = _bare(tm.flood_events(flow)[["peak", "volume"]])
        level = fit.margins_[0].isf(1 / (100 * fit.events_per_year_))
        ratios.append(level / tm.PeaksOverThreshold(tm.GPDMargin()).fit(flow).return_level(100))
    return pd.Series(ratios).describe()


def _findings(floods, columns):
    warnings.simplefilter("ignore")
    pair = tm.BivariateAnalysis(["gumbel"], n_resamples=199, random_state=0).fit(floods[columns])
    path = pair.decision_path_["finding"].get("3. Class of the tails", "no conclusion")
    return "-".join(columns), pair.correlations_["Kendall"], pair.verdict_, path


def lekina():
    """Kendall's tau, the verdict and Lekina's decision path, on the floods of the long records."""
    pairs = (["peak", "volume"], ["peak", "duration"], ["volume", "duration"])
    floods = [tm.annual_floods(flow) for flow in long_records().values()]
    rows = Parallel(-1)(delayed(_findings)(table, pair) for table in floods for pair in pairs)
    table = pd.DataFrame(rows, columns=["pair", "tau", "verdict", "path"]).set_index("pair")
    counts = pd.get_dummies(table[["verdict", "path"]]).groupby("pair").sum()
    return counts.join(table["tau"].groupby("pair").agg(["min", "median", "max"])).T


def serinaldi():
    """Figures 1 to 6 of Serinaldi et al. (2015) at full size, written as serinaldi_*.png."""
    figures = {}
    for n, (against_tau, binary) in {1000: (1, 4), 75: (2, 5)}.items():
        study = studies.estimator_study(n=n, n_jobs=-1)
        figures[against_tau] = studies.plot_against_tau(study)
        figures[binary] = studies.plot_binary_correlations(study, high=0.99 if n == 1000 else 0.95)
        entropy = studies.estimator_study(n=n, dim=3, n_jobs=-1)
        figures[f"6_{n}"] = studies.plot_against_tau(entropy, ["Entropy"], truth=False)
    figures[3] = studies.plot_pvalues(studies.pvalue_study(n_jobs=-1))
    for name, figure in figures.items():
        figure.savefig(f"serinaldi_{name}.png", dpi=80)
    means = studies.estimator_study(taus=[0.5], n_jobs=-1)["mean"].droplevel("tau").unstack()
    rates = studies.rejection_rates(studies.pvalue_study(taus=[0.5], n_jobs=-1))
    return pd.concat([means[["CFG", "SS"]], rates["rejects"].droplevel("tau").unstack()], axis=1).T


def rain():
    """The reach of extreme daily rain in Colorado, and the CFG estimate against Kendall's tau."""
    daily, sites = colorado_rain()
    figures = {}
    for quantile in (0.9, 0.95, 0.99):
        model = tm.SpatialDependence(quantile=quantile, random_state=0).fit(daily, sites)
        means = model.curve(bins=[0, 25, 100, 400])["estimate"]
        figures[f"chi at {quantile}"] = {
            **dict(zip(["within 25 km", "beyond 100 km"], means.iloc[[0, -1]], strict=True)),
            **model.decay_[["range_km", "direction", "anisotropy"]],
            **model.anisotropy_interval().loc["anisotropy"],
        }
    triples = model.triples(0.95, "gaussian").mean(numeric_only=True)
    figures["triples"] = triples[["entropy", "entropy_resampled", "sum_mean", "sum_mean_resampled"]]
    months = daily.resample("MS")
    monthly = months.sum().where(months.count() >= 30).dropna(how="all")
    cfg = tm.SpatialDependence(tm.FrahmEstimator()).fit(monthly.asfreq("MS"), sites).pairs_
    tau = monthly.corr("kendall").stack().loc[list(zip(cfg.site_1, cfg.site_2, strict=True))]
    gap = cfg["estimate"] - (2 - 2 ** (1 - tau.to_numpy()))
    figures["monthly CFG minus Gumbel's curve"] = {"mean": gap.mean(), "sd": gap.std()}
    return pd.concat({name: pd.Series(values) for name, values in figures.items()})


def direction():
    """How often the summary names a direction, and its interval holds the true anisotropy."""
    rows = {}
    for n_sites, n_days, ratio in [(15, 500, 1), (40, 3650, 1), (15, 500, 2), (40, 3650, 2)]:
        found = []
        for seed in range(150 if n_sites < 20 else 40):
            field = tm.datasets.simulated_rain(n_sites, n_days, anisotropy=ratio, random_state=seed)
            model = tm.SpatialDependence(random_state=0).fit(*field)
            low, high = model.anisotropy_interval(n_resamples=79).loc["anisotropy"]
            found.append({"names a direction": low > 1, "covers": low <= ratio <= high})
        rows[n_sites, n_days, ratio] = pd.DataFrame(found).mean()
    return pd.DataFrame(rows).T.rename_axis(["sites", "days", "anisotropy"])


PARTS = [
    levels,
    verdicts,
    serial,
    selected,
    exceedance_intervals,
    exceedance_confirmed,
    river_pairs,
    event_peaks,
    lekina,
    serinaldi,
    rain,
    direction,
]
