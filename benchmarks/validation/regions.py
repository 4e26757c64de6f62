"""The tables of docs/validation/regions.md."""

import numpy as np
import pandas as pd
from records import DATA

import tailmodels as tm

FORMULA = "np.log(area_km2) + np.log(SAAR6190) + np.log(FARL) + I(BFIHOST19**2)"
NAMES = {
    "uk_floods": "UK floods",
    "brazil_floods": "Brazilian floods",
    "canada_rain": "Canadian hourly rain",
}


def read(name, **options):
    return pd.read_csv(DATA / "maxima" / name, dtype={"site": str}, **options)


def network(name):
    table = read(f"{name}.csv.gz")
    table = (
        table.pivot(index="year", columns="site", values="1h")
        if "site" in table
        else table.set_index("year")
    )
    return table, read(f"{name}_sites.csv", index_col=0).loc[table.columns]


def judged(levels, unseen, means):
    """The share of the unseen values above each level, and its quantile loss."""
    over = unseen - levels
    return {
        "exceeded": (over > 0).sum() / unseen.count(),
        "loss": np.maximum(0.98 * over, -0.02 * over).mean() / means,
    }


def rates(runs, by):
    table = pd.concat(runs).groupby(by)[["exceeded", "loss", "classical", "its loss"]].mean()
    return pd.DataFrame(
        {
            "classical exceeded, %": 100 * table["classical"],
            "exceeded, %": 100 * table["exceeded"],
            "score": table["loss"] / table["its loss"],
        }
    )


def hold_out(table, sites, **settings):
    """Each site keeps 10 successive years, and is a whole record in its neighbours' regions."""
    rng, runs = np.random.default_rng(0), []
    for hidden in (table.index % 3 == turn for turn in range(3)):
        seen, unseen = table[~hidden], table[hidden]
        names = table.columns[(seen.count() >= 20) & (unseen.count() >= 5)]
        short = {}
        for name in names:
            start = rng.integers(seen[name].count() - 9)
            short[name] = seen[name].dropna().iloc[start : start + 10].to_numpy()
        short = pd.DataFrame(short)
        classical = tm.SitewiseModel(tm.GEVMargin(method="lmoments")).fit(short).return_level(50)
        levels = pd.Series(np.nan, names)
        # A site's own long record must not help it, so the sites are cut in turns.
        for some in (names[turn::4] for turn in range(4)):
            cut = seen.copy()
            cut[some] = short[some].reindex(range(len(seen))).to_numpy()
            model = tm.RegionalModel(**settings).fit(cut, sites)
            index_flood = settings.get("method") == "index_flood"
            levels[some] = (
                model.return_level(50)[some]
                if index_flood
                else [model.at(s).design_level(50) for s in some]
            )
        base, means = (judged(classical, unseen[names], table[names].mean()), table[names].mean())
        run = pd.DataFrame(
            judged(levels, unseen[names], means)
            | {"classical": base["exceeded"], "its loss": base["loss"]}
        )
        north = sites.loc[names, "north"]
        run = run[levels.notna() & classical.notna()]
        runs += [
            run.assign(half=north.map({True: "north", False: "south"})),
            run.assign(half="all"),
        ]
    return rates(runs, "half")


def with_halves(name):
    table, sites = network(name)
    return table, sites.assign(north=sites["lat"] > sites["lat"].median())


def regional_levels():
    """The 50-year design level from 10 years and a region, against a GEV by L-moments."""
    return pd.concat({title: hold_out(*with_halves(name)) for name, title in NAMES.items()})


def similar_catchments():
    """The index flood's estimate in the UK, with regions of near and of similar catchments."""
    table, sites = with_halves("uk_floods")
    logs = np.log(sites[["area_km2", "SAAR6190"]])
    similar = (logs / logs.std()).set_axis(["x", "y"], axis=1).assign(north=sites["north"])
    regions = {"near": sites, "similar": similar}
    return pd.concat({k: hold_out(table, v, method="index_flood") for k, v in regions.items()})


def ungauged_sites():
    """UK sites with 20 years or more, left out in 20 groups."""
    table, sites = network("uk_floods")
    names, levels = table.columns[table.count() >= 20], []
    for some in (names[turn::20] for turn in range(20)):
        model = tm.RegionalModel(index_formula=FORMULA).fit(table[names.difference(some)], sites)
        without = model.ungauged(sites.loc[some])
        levels.append(without.levels(50).assign(median=without.return_level(2)))
    levels = pd.concat(levels).loc[names]
    errors = np.log(levels["median"] / table[names].median())
    figures = {"sites": len(names), "factorial error": np.exp(np.sqrt(np.mean(errors**2)))}
    for name in ("return_level", "design_level"):
        figures[f"{name} exceeded, %"] = (
            100 * judged(levels[name], table[names], 1)["exceeded"].mean()
        )
    return pd.Series(figures)


def rain_durations():
    """The 50-year design depth from 10 years of nine durations, against Gumbel by moments."""
    runs = []
    for number, (_, station) in enumerate(read("canada_rain.csv.gz").groupby("site")):
        depths = station.set_index("year").drop(columns="site").dropna()
        for start in range(0, len(depths) - 9, 10) if len(depths) >= 20 else ():
            seen = depths.iloc[start : start + 10]
            unseen, means = depths.drop(seen.index), depths.mean()
            base = judged(seen.mean() + 2.5923 * seen.std(), unseen, means)
            found = judged(tm.DurationModel().fit(seen).design_level(50), unseen, means)
            run = pd.DataFrame(found | {"classical": base["exceeded"], "its loss": base["loss"]})
            half = "confirming" if number % 2 else "choosing"
            runs += [run.assign(group=label) for label in (run.index, half, "all")]
    return rates(runs, "group")


def long_durations():
    """The share of the fitted years above the 10- and 100-year depths of 1 to 60 days, in %."""
    files = {"Germany": "daily/germany_rain.csv.gz", "Colorado": "rain/colorado_daily.csv"}
    days, found = [f"{count}D" for count in (1, 2, 3, 5, 10, 20, 30, 60)], {}
    for name, file in files.items():
        runs = []
        for _, rain in pd.read_csv(DATA / file, index_col=0, parse_dates=True).items():
            depths = tm.duration_maxima(rain, days)
            levels = tm.DurationModel().fit(depths).return_level([10, 100])
            runs.append(levels.apply(lambda level, x=depths: (x > level).sum() / x.count()))
        found[name] = 100 * (sum(runs) / len(runs)).T
    return pd.concat(found)


PARTS = [regional_levels, similar_catchments, ungauged_sites, rain_durations, long_durations]
