"""The figures of docs/validation/rain.md."""

import pandas as pd
from records import colorado_rain

import tailmodels as tm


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
        for seed in range(300 if n_sites < 20 else 100):
            field = tm.datasets.simulated_rain(n_sites, n_days, anisotropy=ratio, random_state=seed)
            model = tm.SpatialDependence(random_state=0).fit(*field)
            low, high = model.anisotropy_interval(n_resamples=79).loc["anisotropy"]
            found.append({"names a direction": low > 1, "covers": low <= ratio <= high})
        rows[n_sites, n_days, ratio] = pd.DataFrame(found).mean()
    return pd.DataFrame(rows).T.rename_axis(["sites", "days", "anisotropy"])


PARTS = [rain, direction]
