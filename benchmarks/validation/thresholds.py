"""The figures of docs/validation/thresholds.md."""

import attrs
import numpy as np
import pandas as pd
from records import DATA, rivers
from scipy import stats

import tailmodels as tm
from tailmodels import studies


def _joined(n, shape):
    """A uniform law on (0.5, 1), and a GPD above 1 that holds five sixths of the sample."""
    tail = stats.genpareto(shape, 1, 0.5)

    def draw(rng):
        return rng.permutation(np.append(rng.uniform(0.5, 1, n // 6), tail.rvs(n - n // 6, rng)))

    return n, draw, tail.isf(1.2 / (100 * n)), 1 / 6


#: The size, the sampler, the true level and the true threshold's quantile.
CASES = {
    "1,200, shape 0.1": _joined(1200, 0.1),
    "480, shape 0.1": _joined(480, 0.1),
    "2,400, shape -0.05": _joined(2400, -0.05),
    "2,000 normal": (2000, lambda rng: rng.normal(size=2000), stats.norm.isf(1 / 200_000), None),
}
PUBLISHED = dict(zip(CASES, [2.45, 3.12, 0.48, 0.70], strict=True))


def threshold_error():
    """The RMSE of the level exceeded with chance 1 / (100 n), over 1,500 samples."""
    rows = {}
    for name, (n, draw, truth, true_quantile) in CASES.items():
        rng, levels = np.random.default_rng(2025), []
        for _ in range(1500):
            x = draw(rng)
            fits = {"auto": tm.SemiParametricMargin("auto").fit(x)}
            if true_quantile:
                fits["true threshold"] = tm.SemiParametricMargin(true_quantile).fit(x)
            levels.append({key: fit.isf(1 / (100 * n)) for key, fit in fits.items()})
        squares = (pd.DataFrame(levels) - truth) ** 2
        rows[name] = squares.mean() ** 0.5
        rows[name]["stderr"] = squares["auto"].sem() / (2 * rows[name]["auto"])
        rows[name]["first 500"] = squares["auto"][:500].mean() ** 0.5
    table = pd.DataFrame(rows).T.assign(published=PUBLISHED)
    return table.assign(ratio=table["auto"] / table["published"])


def threshold_coverage():
    """How often that level's 95% interval covers in 100 samples, and if the threshold is fixed."""
    rows = []
    for name, (n, draw, truth, _) in CASES.items():
        rng = np.random.default_rng(1)
        for _ in range(100):
            auto = tm.SemiParametricMargin("auto").fit(x := draw(rng))
            fixed = tm.SemiParametricMargin(np.mean(x < auto.threshold_)).fit(x)
            limits = [fit.confidence_interval(100 * n).iloc[0] for fit in (auto, fixed)]
            rows.append([name, *(100 * (low <= truth <= high) for low, high in limits)])
    return pd.DataFrame(rows, columns=["case", "auto", "fixed"]).groupby("case", sort=False).mean()


def threshold_hold_out():
    """The 50-year level from runs of 10 and 20 years, at every sixth river and fourth station."""
    rain = pd.read_csv(next(DATA.glob("daily/germany_rain*.gz")), index_col=0, parse_dates=True)
    records = {"rivers": rivers()[0].iloc[:, ::6], "rain": rain.iloc[:, ::4]}
    models = {
        f"{name}, {quantile}": model(quantile=quantile)
        for name, model in {
            "Peaks": tm.PeaksOverThreshold,
            "Markov": tm.MarkovExceedanceModel,
        }.items()
        for quantile in (0.98, "auto")
    }
    table = pd.concat(
        {name: studies.hold_out_experiment(x, models, (10, 20)) for name, x in records.items()}
    )
    return table.assign(exceeded=100 * table["exceeded"]).unstack("length", sort=False)


@attrs.define
class LogLogisticMargin(tm.Margin):
    """A user's margin."""

    scale: float | None = tm.parameter(0, np.inf, closed="neither")
    power: float | None = tm.parameter(0, np.inf, closed="neither")

    def _cdf(self, x, scale, power):
        return 1 / (1 + (x / scale) ** -power)


def fit_test_size():
    """How often the test rejects at 5%, in percent. 19 resamples suffice for that level."""
    gev, gpd = stats.genextreme(-0.1, 100, 30), stats.genpareto(0.1, 0, 10)
    cases = {
        "GEV, 50": ("gev", gev, 50, None, 1000),
        "GPD, 100": ("gpd", gpd, 100, None, 1000),
        "user's, 50": (LogLogisticMargin(), stats.fisk(4, scale=100), 50, None, 600),
        "GEV, 100, rounded to 10": ("gev", gev, 100, 10, 600),
        "GPD, 200, rounded to 2": ("gpd", gpd, 200, 2, 600),
        "wrong: Gumbel for shape 0.3, 50": ("gumbel", stats.genextreme(-0.3), 50, None, 300),
    }
    rows = {}
    for name, (margin, law, n, step, count) in cases.items():
        samples = law.rvs((count, n), np.random.default_rng(3))
        samples = samples if step is None else np.round(samples / step) * step
        tests = (tm.MarginFitTest(margin, n_resamples=19, random_state=i) for i in range(count))
        pvalues = np.array([test.fit(x).pvalue_ for test, x in zip(tests, samples, strict=True)])
        rows[name] = {"samples": count, "rejected": 100 * np.mean(pvalues <= 0.05)}
    return pd.DataFrame(rows).T


PARTS = [threshold_error, threshold_coverage, threshold_hold_out, fit_test_size]
