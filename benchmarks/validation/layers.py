"""The figures of docs/validation/layers.md."""

import numpy as np
import pandas as pd
from records import DATA, rivers
from scipy import special

import tailmodels as tm
from tailmodels import studies


def layers():
    """The critical-layer estimate over the exact quantile, and the coverage of its intervals."""
    return studies.critical_layer_study(coverage=True, n_jobs=-1)


def layer_limit():
    """The spread of the scaled error, and what the limit theorem says of it."""
    study = studies.layer_limit_study().groupby("n")
    return study.agg({"error": "std", "sd": "median", "sd_as_printed": "median"})


def layer_default(n_samples=300, n=500):
    """The default beside the paper's estimator with a Gumbel generator, on the paper's models."""
    rows = {}
    for name, model in studies.layer_models().items():
        exact, found = model.critical_layer_quantile(0.9, 1 / n), []
        for seed in range(n_samples):
            x = model.sample(n, seed)
            default = tm.CriticalLayerQuantile(random_state=seed).fit(x)
            paper = tm.CriticalLayerQuantile(copula="gumbel", check_assumptions=False).fit(x)
            low, high = default.confidence_interval(1 / n, n_resamples=199).to_numpy().T
            errors = [np.log(fit.quantile(1 / n) / exact) for fit in (default, paper)]
            found.append([errors[0], *np.square(errors), (low < exact) & (exact < high)])
        bias, ours, theirs, covers = np.mean(found, axis=(0, 2))
        rows[name] = {"bias": bias, "rmse": ours**0.5, "paper": theirs**0.5, "covers": covers}
    return pd.DataFrame(rows).T.assign(ratio=lambda table: table["rmse"] / table["paper"])


def layer_gaussian(millions=400):
    """A Gaussian copula's layer over that of draws whose exact cdf is within 0.004 of 0.9."""
    loadings, rng, near = np.array([0.9, 0.8, 0.6]), np.random.default_rng(1), []
    spread, (z, weights) = np.sqrt(1 - loadings**2), np.polynomial.hermite_e.hermegauss(30)
    for _ in range(millions):  # with one common factor, the cdf is an integral over that factor
        x = rng.standard_normal((10**6, 4), np.float32)
        x = x[x[:, 0] * loadings[0] + x[:, 1] * spread[0] > special.ndtri(0.896)]
        x = x[:, :1] * loadings + x[:, 1:] * spread
        x = x[x.min(axis=1) > special.ndtri(0.896)]
        cdf = special.ndtr((x[..., None] - np.outer(loadings, z)) / spread[:, None]).prod(axis=1)
        near.append(special.ndtr(x[abs(cdf @ weights / weights.sum() - 0.9) < 0.004]))
    copula = tm.GaussianCopula(np.outer(loadings, loadings) + np.diag(spread**2))
    margin, near = tm.FrechetMargin(3.0, 1.0), np.concatenate(near)
    model = tm.JointDistribution(copula, margin)
    return pd.DataFrame({
        p: model.critical_layer_quantile(0.9, p) / margin.ppf(np.quantile(near, 1 - p, axis=0))
        for p in (0.5, 0.1, 0.01, 0.001)
    })  # fmt: skip


def fortnights(flow, how):
    blocks = flow.resample("14D")
    return blocks.agg(how).where(blocks.count() == 14)


def triples(how="max"):
    """The 14-day extremes of each US river with its nearest and its fourth nearest."""
    flow, sites = rivers()
    table, sites = fortnights(flow, how), sites.loc[flow.columns]
    places = (sites["lon"] * np.cos(np.radians(sites["lat"].mean())) + 1j * sites["lat"]).to_numpy()
    return [table.iloc[:, np.argsort(abs(places - at))[[0, 1, 4]]].dropna() for at in places]


def danube_sets():
    """The 14-day maxima of 30 random sets of five Danube gauges."""
    flow = pd.read_csv(DATA / "daily" / "danube_flow.csv.gz", index_col=0, parse_dates=True)
    table, rng = fortnights(flow, "max"), np.random.default_rng(1)
    return [table.iloc[:, rng.choice(31, 5, replace=False)].dropna() for _ in range(30)]


def layer_hold_out():
    """Exceedances in percent and scores in unseen years. The even triples set the constants."""
    floods, droughts = triples(), tm.CriticalLayerQuantile(tail="lower")
    cases = {
        "US, even": (floods[::2], None),
        "US, odd": (floods[1::2], None),
        "Danube": (danube_sets(), None),
        "US droughts, odd": (triples("min")[1::2], droughts),
    }
    return pd.concat({
        name: pd.concat({
            measure: factor * studies.critical_layer_hold_out(x, estimator=model, measure=measure)
            for measure, factor in (("exceeded", 100), ("score", 1))
        }, axis=1)
        for name, (x, model) in cases.items()
    })  # fmt: skip


PARTS = [layers, layer_default, layer_gaussian, layer_limit, layer_hold_out]
