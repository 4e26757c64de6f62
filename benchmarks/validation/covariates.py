"""The figures of docs/validation/covariates.md."""

import numpy as np
import pandas as pd
from records import DATA, rivers
from scipy import optimize, signal, special

import tailmodels as tm

SEASON = "s(day, period=365.25)"
#: A smooth of each covariate of the EVA 2023 data challenge that is a number.
EVERY_TERM = (
    "s(V1) + s(V2) + s(V3) + s(V4) + C(Season) + s(WindDirection, period=2 * np.pi) "
    "+ s(WindSpeed) + s(Atmosphere)"
)


def utopia_data():
    """The challenge's days, and its points with their true quantiles."""
    if not (DATA / "utopia").is_dir():
        raise SystemExit("This part needs the data of the EVA 2023 challenge: set TAILMODELS_DATA.")
    return (pd.read_csv(DATA / "utopia" / n) for n in ("amaurot.csv.gz", "amaurot_points.csv"))


def utopia_model(parameters="rate scale", quantile=0.8):
    peaks = tm.PeaksOverThreshold(quantile=quantile, run_length=1, steps_per_year=300)
    return tm.CovariateModel(peaks, dict.fromkeys(parameters.split(), EVERY_TERM))


def utopia():
    """The 0.9999 quantile at 50 points of the EVA 2023 data challenge, with 50% intervals."""
    (days, points), rows = utopia_data(), {}
    truth = points.pop("truth")
    cases = [("rate scale", q) for q in (0.8, 0.9, 0.98)]
    for case in [*cases, ("threshold rate scale", 0.8), ("rate scale shape", 0.8)]:
        best, low, high = utopia_model(*case).fit(days, "Y").quantile(0.9999, points, 0.5).T.values
        error = best - truth
        rows[case] = np.sqrt(np.mean(error**2)), error.mean(), truth.between(low, high).sum()
    return pd.DataFrame(rows, ["rmse", "bias", "covered"]).T


def growing_scale(years):
    """By day, a scale that grows 0.5% a year and swings by a third with the season."""
    days = pd.date_range(f"{2021 - years}", "2020-12-31", unit="s")
    swing = 1 + np.cos(2 * np.pi * days.day_of_year / 365.25) / 3
    return pd.Series(1.005 ** (days.year - days.year[0]) * swing, days)


def last_year(samples=100):
    """The last year's 50-year level from 60 years of exponential days, over its truth."""
    scale, rows = growing_scale(60), {}
    last = scale["2020"].to_numpy()
    truth = optimize.brentq(lambda x: np.log1p(-np.exp(-x / last)).sum() - np.log(0.98), 5, 50)
    for trend, parameters in [
        ("year", "threshold scale"),
        ("year", "rate scale"),
        ("s(year)", "threshold rate scale"),
    ]:
        formulas = dict.fromkeys(parameters.split(), f"{trend} + {SEASON}")
        model, rng = tm.CovariateModel(tm.PeaksOverThreshold(), formulas), np.random.default_rng(0)
        records = (scale * rng.exponential(size=len(scale)) for _ in range(samples))
        best, design, low, high = pd.concat(
            model.fit(None, y).levels(50, 2020) for y in records
        ).T.values
        exceeded = -np.expm1(np.log1p(-np.exp(-design[:, None] / last)).sum(axis=1)).mean()
        covers = np.mean((low < truth) & (truth < high))
        rows[trend, parameters] = np.median(best / truth), np.std(best / truth), covers, exceeded
    return pd.DataFrame(rows, ["median", "spread", "covers", "design exceeded"]).T


def _persistent(rng, memory, *shape):
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=shape))


def smooth_test(samples=80):
    """How often the test of a smooth term rejects at 5%, where nothing changes."""
    rng, rows, days = np.random.default_rng(0), {}, growing_scale(30).index
    both = f"s(year) + {SEASON}"

    def record(memory):
        return None, pd.Series(-special.log_ndtr(_persistent(rng, memory, len(days))), days)

    def pair(memory):
        a, b = _persistent(rng, memory, 2, 1500)
        return None, pd.DataFrame({"a": a, "b": a + b}, days[:1500])

    def maxima(years):
        return range(years), rng.gumbel(100, 20, years)

    peaks, copula = tm.PeaksOverThreshold(), tm.GaussianCopula()
    for name, part, formulas, data, setting in [
        ("30 maxima", "gev", {"loc": "s(year)"}, maxima, 30),
        ("80 maxima", "gev", {"loc": "s(year)"}, maxima, 80),
        ("independent days", peaks, {"rate": both, "scale": both}, record, 0.0),
        ("clustered days", peaks, {"rate": both, "scale": both}, record, 0.9),
        ("clustered days, moving threshold", peaks, {"threshold": both}, record, 0.9),
        ("independent pairs", copula, {"rho": SEASON}, pair, 0.0),
        ("persistent pairs", copula, {"rho": SEASON}, pair, 0.8),
    ]:
        model = tm.CovariateModel(part, formulas)
        count = samples * (1 if part is peaks else 3)
        rejects = sum(model.fit(*data(setting)).smooths_["pvalue"] < 0.05 for _ in range(count))
        rows[name] = count * len(rejects), 100 * rejects.mean() / count, 100 * rejects.max() / count
    return pd.DataFrame(rows, ["tests", "rejects", "worst term"]).T


def trend_hold_out():
    """The quantile loss in ten later years of `FrequencyAnalysis(trend=True)` on 30 years."""
    periods, losses = np.array([2, 10, 50]), []
    # The peaks' formulas were chosen on every eighth river, which these leave out.
    for _, record in rivers()[0].iloc[:, 1::4].items():
        if len(maxima := tm.annual_extremes(record)) < 40:
            continue
        year, later = maxima.index[-11], maxima.to_numpy()[-10:, None]
        fit = tm.FrequencyAnalysis(trend=True).fit(record[f"{year - 30}-10" : f"{year}-09"])
        levels = fit.return_level(periods), fit.trend_.return_level(periods, year)
        over = (later - np.array(levels)[:, None]) / maxima.std()
        losses.append((np.maximum(over, 0) - over / periods).mean(axis=1))
    with_peaks, alone = np.mean(losses, axis=0)
    return pd.Series(with_peaks / alone, periods, name=f"{len(losses)} rivers").to_frame()


PARTS = [utopia, last_year, smooth_test, trend_hold_out]
