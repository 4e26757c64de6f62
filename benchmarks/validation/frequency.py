"""The figures of docs/validation/frequency.md."""

import functools
import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
from records import DATA, rivers
from scipy import stats

import tailmodels as tm
from tailmodels.margins._interface import reweighted
from tailmodels.studies._runs import CalendarYears


def _read(name, **options):
    if (path := next(DATA.glob(f"{name}.csv*"), None)) is None:
        raise SystemExit(f"This part needs {name}: set TAILMODELS_DATA.")
    return pd.read_csv(path, **options)


def _maxima():
    rain = _read("maxima/canada_rain", dtype={"site": str})
    return {
        "UK floods": _read("maxima/uk_floods", index_col=0),
        "Brazilian floods": _read("maxima/brazil_floods", index_col=0),
        "Canadian hourly rain": rain.pivot_table("1h", "year", "site"),
    }


def _daily():
    flow, sites = rivers()
    us = {f"US {name}": flow[rows.index] for name, rows in sites.groupby("climate")}
    files = {
        "Australia": "australia_flow",
        "Danube": "danube_flow",
        "German rain": "germany_rain",
        "Dutch heat": "netherlands_heat",
        "Dutch gusts": "netherlands_gust",
    }
    return us | {k: _read(f"daily/{v}", index_col=0, parse_dates=True) for k, v in files.items()}


def _annual(days):
    years = days.groupby(days.index.year)
    return years.max().where(years.count() >= 0.8 * years.count().max())


def _other_maxima():
    """Maxima of other variables, each with its name. Stages are floods through a rating curve."""
    heat, gusts, rain, lowestoft, miami = (
        _read(name, index_col=0, parse_dates=True)
        for name in (
            "daily/netherlands_heat",
            "daily/netherlands_gust",
            "daily/germany_rain",
            "coast/lowestoft",
            "coast/miami",
        )
    )
    return {
        "UK stages": (_maxima()["UK floods"] ** 0.45, "level"),
        "Lowestoft, surge": (_annual(lowestoft[["surge"]]), "level"),
        "Lowestoft, sea level": (_annual(lowestoft.sum(axis=1, skipna=False).to_frame()), "level"),
        "Miami, sea level": (_annual(miami[["sea level (ft)"]]), "level"),
        "Dutch heat": (_annual(heat), "temperature"),
        "Dutch gusts": (_annual(gusts), "wind"),
        "German daily rain": (_annual(rain), "rain"),
        "Canadian hourly rain": (_maxima()["Canadian hourly rain"], "rain"),
    }


def _judged(runs, rivals):
    """Each rival's 50-year level from each run, on its unseen years. The first is the yardstick."""
    rows = []
    for seen, unseen, size in runs:
        try:
            levels = np.array([[rival(seen)] for rival in rivals.values()])
        except tm.DataError:
            continue
        over = np.asarray(unseen) - levels
        rows.append(
            [100 * (over > 0).mean(1), np.maximum(0.98 * over, -0.02 * over).mean(1) / size]
        )
    exceeded, loss = np.mean(rows, axis=0)
    table = {"exceeded": exceeded, "score": loss / loss[0], "runs": len(rows)}
    return pd.DataFrame(table, list(rivals))


def _default(data, **settings):
    return tm.FrequencyAnalysis(**settings).fit(data).design_level(50)


def _by_moments(maxima):
    return tm.GEVMargin(method="lmoments").fit(maxima).isf(0.02)


def _by_pwb(days):
    return tm.PeaksOverThreshold(tm.GPDMargin(method="pwb")).fit(days).return_level(50)


def _runs_of_maxima(table, length):
    """Every third year is hidden in turn, and a site keeps a random stretch of the others.

    In a set of under 20 sites, it keeps each stretch in turn.
    """
    rng = np.random.default_rng(0)
    for _, maxima in table.items():
        maxima = maxima.dropna()
        for turn in range(3) if len(maxima) >= 25 else ():
            hidden = maxima.index % 3 == turn
            seen, unseen = maxima[~hidden].to_numpy(), maxima[hidden]
            if len(seen) >= length and len(unseen) >= 3:
                count = len(seen) - length + 1
                for first in range(count) if table.shape[1] < 20 else [rng.integers(count)]:
                    yield seen[first : first + length], unseen, maxima.mean()


def _runs_of_days(table, length):
    for _, flow in table.items():
        years = CalendarYears.of(flow)
        for first, run in itertools.islice(years.runs(length), 4):
            if len(unseen := years.maxima.drop(range(first, first + length))):
                yield run, unseen, years.maxima.mean()


def _lows_judged(table, length, rivals):
    """The 10- and 50-year lows from two random stretches of each record, on its other years."""
    rng, periods, rows = np.random.default_rng(0), np.array([10, 50]), []
    for _, lows in table.items():
        if len(lows := lows.dropna()) < length + 15 or (lows == 0).mean() > 0.3:
            continue
        for first in rng.choice(len(lows) - length + 1, 2, replace=False):
            unseen = lows.drop((seen := lows.iloc[first : first + length]).index).to_numpy()
            under = (
                np.array([rival(seen, periods) for rival in rivals.values()])[..., None] - unseen
            )
            loss = np.maximum(under, 0) - under / periods[:, None]
            rows.append([100 * (under > 0).mean(-1), loss.mean(-1) / lows.abs().mean()])
    below, loss = np.mean(rows, axis=0)
    columns = ["below, 10", "below, 50", "score, 10", "score, 50"]
    return pd.DataFrame(np.hstack([below, loss / loss[0]]), list(rivals), columns).assign(
        runs=len(rows)
    )


def _low(method, **settings):
    def level(lows, periods):
        return getattr(tm.FrequencyAnalysis(tail="lower", **settings).fit(lows), method)(periods)

    return level


def _low_with(skew, weight):
    def level(lows, periods):
        fit = tm.LogPearson3Margin(shape_prior=skew, zeros="share").fit(lows)
        return reweighted(fit, weight).design_level(periods, tail="lower")

    return level


def low_flows():
    """The 7-day low flow on unseen years, in percent. Scores are over plain log-Pearson III's."""
    days = _daily() | {"US": rivers()[0].sort_index(axis=1)}
    lows = {
        name: tm.annual_extremes(days[name], "lower", "7D", year_start=4)
        for name in ("US", "Danube", "Australia")
    }
    rivals = {
        "plain, best": _low("return_level", margin="logpearson3"),
        "plain, design": _low("design_level", margin="logpearson3"),
        "default, best": _low("return_level"),
        "default, design": _low("design_level"),
    }
    others = {
        "no prior": _low_with(None, 0.4),
        "weight 0.6": _low_with((-0.5, 0.5), 0.6),
        "weight 1": _low_with((-0.5, 0.5), 1),
    }
    us = lows.pop("US")
    tables = {("US, choosing", 10): _lows_judged(us.iloc[:, ::4], 10, rivals | others)}
    for name, table in ({"US, confirming": us.iloc[:, 1::2]} | lows).items():
        tables |= {(name, n): _lows_judged(table, n, rivals) for n in (10, 25)}
    cold = tm.annual_extremes(days["Dutch heat"], "lower", year_start=7)
    rivals = {m: _low(m, variable="temperature") for m in ("return_level", "design_level")}
    return pd.concat(tables | {("Dutch cold", 10): _lows_judged(cold, 10, rivals)})


def frequency_from_maxima():
    """The 50-year level from annual maxima, on unseen years. Exceedances are in percent."""
    rivals = {"L-moments": _by_moments, "default": _default}
    return pd.concat(
        {
            (name, length): _judged(list(_runs_of_maxima(table, length))[::step], rivals)
            for name, table in _maxima().items()
            for length, step in [(10, 1), (20, 3)]
        }
    ).unstack(sort=False)


def frequency_by_variable():
    """The same from ten maxima of other variables, with the variable given and without."""
    tables = {}
    for name, (table, variable) in _other_maxima().items():
        given = functools.partial(_default, variable=variable)
        rivals = {"L-moments": _by_moments, "given": given, "not given": _default}
        tables[name] = _judged(_runs_of_maxima(table, 10), rivals)
    return pd.concat(tables).unstack(sort=False)


def frequency_from_days(length=10):
    """The same from ten years of days, and from their annual maxima alone."""
    rivals = {
        "PWB": _by_pwb,
        "default": _default,
        "maxima": lambda x: _default(x.groupby(x.index.year).max()),
    }
    tables = {name: _judged(_runs_of_days(days, length), rivals) for name, days in _daily().items()}
    return pd.concat(tables).unstack(sort=False)


def frequency_steps():
    """The largest change of the 100-year levels in percent, as floods rise in 20 steps of 2%."""
    rows = {}
    for (name, table), raised in itertools.product(_maxima().items(), (1, 3)):
        changes = []
        for seen, _, _ in list(_runs_of_maxima(table, 20))[::20][:12]:
            x, factors = np.sort(seen), 1.02 ** np.outer(range(21), np.arange(20) >= 20 - raised)
            fits = [tm.FrequencyAnalysis().fit(x * factor) for factor in factors]
            levels = [[fit.return_level(100), fit.design_level(100)] for fit in fits]
            changes.append(abs(np.diff(levels, axis=0) / levels[:-1]).max(axis=0))
        rows[name, raised] = 100 * np.max(changes, axis=0)
    return pd.DataFrame(rows, ["return_level", "design_level"]).T


def bulletin_examples():
    """The Bulletin's four examples."""
    rows = pd.read_csv(DATA / "maxima" / "bulletin_17c.csv").groupby("river")
    settings = {
        "moose": {"regional_skew": (0.44, 0.078)},
        "orestimba": {},
        "back": {"censor_below": 2000},
        "arkansas": {},
    }
    table = {}
    for river, setting in settings.items():
        fit = tm.FrequencyAnalysis(method="b17c", **setting).fit(rows.get_group(river))
        table[river] = fit.margin_.params | dict(fit.levels(100).iloc[0])
    return pd.DataFrame(table).T


def peakfq():
    """The largest differences from PeakFQ 7.5.1 at the gauges of Michigan, in percent."""
    path = Path(__file__).parents[2] / "tests" / "reference" / "peakfq_michigan.json"
    rows = {}
    for gauge, results in json.loads(path.read_text()).items():
        peaks = tm.read_peaks(DATA / "peaks" / f"{gauge}.txt")
        for name, version in {
            "station": None,
            "weighted_7.4": "7.4",
            "weighted_7.5": "7.5",
        }.items():
            region = {"regional_skew": version and (0.086, 0.13), "skew_weighting": version}
            fit = tm.FrequencyAnalysis(method="b17c", regulated="with", **region).fit(peaks)
            ours, theirs = fit.levels(100, 0.9, design=False).iloc[0], results[name]
            rows[name, gauge] = 100 * abs(
                ours / [theirs[k] for k in ("q100", "lower90", "upper90")] - 1
            )
            rows[name, gauge]["other low outliers"] = not np.isclose(
                fit.margin_.censor_below_ or 0, theirs["limit"]
            )
    return pd.DataFrame(rows).T.astype(float).groupby(level=0).max()


def bulletin_limits(samples=300):
    """How often the true 100-year flood lies outside the 95% limits from 40 years, in percent."""
    table = {}
    for skew in (-0.5, 0, 0.5):
        law, rows = stats.pearson3(skew, 3, 0.3), []
        for seed in range(samples):
            fit = tm.FrequencyAnalysis(method="b17c").fit(10 ** law.rvs(40, random_state=seed))
            _, design, low, high = np.log10(fit.levels(100).iloc[0])
            rows.append([law.isf(0.01) < low, law.isf(0.01) > high, law.sf(design)])
        table[skew] = 100 * np.mean(rows, axis=0)
    return pd.DataFrame(table, ["below", "above", "design level exceeded"]).T


PARTS = [
    frequency_from_maxima, frequency_by_variable, frequency_from_days, frequency_steps,
    low_flows, bulletin_examples, peakfq, bulletin_limits,
]  # fmt: skip
