import numpy as np
import pytest
from scipy import stats

import tailmodels as tm
from tailmodels.margins._interface import observations
from tailmodels.margins._low_outliers import pvalues
from tests import families

TRUTH = stats.genextreme(-0.1, 100, 30)
X = TRUTH.rvs(50, random_state=0)
HISTORY = stats.CensoredData([*X, 420, 380], left=[350] * 98)
MIXED = stats.CensoredData(
    X[:40], left=[80, 90], right=[200, 260], interval=[[100, 140], [300, 400]]
)
# Annual peaks of USGS gauge 08165300, 1968 to 2016, as the manual of the R package MGBT lists them.
TEXAS = [
    3200, 44, 5270, 26300, 1230, 55, 38400, 8710, 143, 23200, 39300, 1890, 27800, 21000, 21000, 124,
    21, 21500, 57000, 53700, 5720, 50, 10700, 4050, 4890, 1110, 10500, 475, 1590, 26300, 16600,
    2370, 53, 20900, 21400, 313, 10800, 51, 35, 8910, 57.4, 617, 6360, 59, 2640, 164, 297, 3150,
    2690,
]  # fmt: skip


def peer_loglik(law, data):
    low, high = data._interval.T
    parts = law.logpdf(data._uncensored), law.logcdf(data._left), law.logsf(data._right)
    return sum(part.sum() for part in (*parts, np.log(law.cdf(high) - law.cdf(low))))


@pytest.mark.parametrize("data", [HISTORY, MIXED], ids=["history", "mixed"])
@pytest.mark.parametrize(
    ("margin", "peer", "start", "fixed"),
    [
        (tm.GEVMargin(), stats.genextreme, [-0.1], {"loc": 100, "scale": 30}),
        (tm.GumbelMargin(), stats.gumbel_r, [], {}),
        (families.Weibull(), stats.weibull_min, [2], {"floc": 0}),
    ],
    ids=["gev", "gumbel", "weibull"],
)
@pytest.mark.filterwarnings("ignore:The fitted .* contradicts")
def test_a_censored_fit_reaches_the_optimum_of_scipy(margin, peer, start, fixed, data):
    fit, law = margin.clone().fit(data), peer(*peer.fit(data, *start, **fixed))
    assert -1e-6 < fit.loglik_ - peer_loglik(law, data) < 1e-3
    assert fit.return_level(100) == pytest.approx(law.isf(0.01), rel=1e-3)
    assert fit.n_ == len(data)
    assert fit.score(data) == pytest.approx(fit.loglik_ / len(data))


def test_history_narrows_the_interval():
    gauged, both = tm.GEVMargin().fit(X), tm.GEVMargin().fit(HISTORY)
    assert np.ptp(np.log(both.confidence_interval(100))) < np.ptp(
        np.log(gauged.confidence_interval(100))
    )
    assert both.stderr_["shape"] < gauged.stderr_["shape"]


def test_historical_floods_plot_as_the_largest_of_all_the_years():
    positions = observations(tm.GEVMargin().fit(HISTORY)).positions()
    assert X.max() < 350
    assert positions[-2:] == pytest.approx([149 / 151, 150 / 151])
    assert positions[:50] == pytest.approx(148 / 151 * (np.arange(50) + 0.5) / 50, abs=0.004)


def test_right_censored_values_plot_as_kaplan_and_meier_say():
    data = stats.CensoredData(X[:35], right=X[35:][X[35:] < X[:35].max()])
    fit = tm.GumbelMargin().fit(data)
    steps = np.append(0, stats.ecdf(data).cdf.evaluate(np.sort(X[:35])))
    assert observations(fit).positions(0.5) == pytest.approx((steps[1:] + steps[:-1]) / 2, abs=1e-5)


def test_censor_below_is_left_censoring_and_admits_zeros_to_a_log_family():
    x = np.append(X, [0, 0, 3])
    fit = tm.LogPearson3Margin(censor_below=70).fit(x)
    data = stats.CensoredData(np.log10(x[x >= 70]), left=np.full((x < 70).sum(), np.log10(70)))
    skew, loc, scale = stats.pearson3.fit(data, 0.1, loc=2, scale=0.15)
    assert fit.params == pytest.approx({"loc": loc, "scale": scale, "skew": skew}, abs=2e-3)
    assert (fit.n_, fit.n_censored_, fit.censor_below_) == (53, (x < 70).sum(), 70)
    with pytest.raises(tm.DataError, match="censor_below"):
        tm.LogPearson3Margin(zeros="values").fit(x)


@pytest.mark.filterwarnings("ignore::tailmodels.ConvergenceWarning", "ignore:The fit has an upper")
def test_the_low_outliers_are_those_of_peakfq():
    fit = tm.LogPearson3Margin(censor_below="auto").fit(TEXAS)
    assert (fit.n_censored_, fit.censor_below_) == (16, 1110)


def test_without_the_normal_approximation_the_p_values_are_those_of_the_r_package(monkeypatch):
    monkeypatch.setattr("tailmodels.margins._low_outliers._MOST_EXACT_FREEDOM", np.inf)
    logs, ranks = np.log(np.sort(TEXAS)), np.array([1, 6, 9, 16, 24])
    statistics = [(logs[r - 1] - logs[r:].mean()) / logs[r:].std(ddof=1) for r in ranks]
    expected = [0.8245714657, 0.0795065159, 0.0003376923, 0.0004138897, 0.0190853626]
    assert pvalues(49, ranks, np.array(statistics)) == pytest.approx(expected, rel=1e-4, abs=2e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_zeros_and_tiny_peaks_leave_the_100_year_level_alone():
    ratios = []
    for seed in range(40):
        clean = np.sort(stats.lognorm(0.5, scale=400).rvs(50, random_state=seed))
        spoiled = tm.LogPearson3Margin(censor_below="auto").fit([0, 0, 1, 2, *clean[4:]])
        ratios.append(spoiled.return_level(100) / tm.LogPearson3Margin().fit(clean).isf(0.01))
    assert np.median(ratios) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("margin", "tiny"),
    [
        (tm.LogPearson3Margin(), [1, 2, 3]),
        (tm.LogPearson3Margin(method="lmoments"), [1, 2, 3]),
        (tm.GEVMargin(), [0, 0, 0]),
        (tm.GEVMargin(censor_below=0), [0, 0, 0]),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_fit_that_low_outliers_distort_warns(margin, tiny):
    caveats = margin.clone().fit(np.insert(X, [10, 25, 40], tiny)).caveats_
    assert [c.severity for c in caveats if c.kind == "outliers"] == ["warning"]


def test_what_cannot_be_censored_is_refused():
    for margin, data in [
        (tm.GEVMargin(), stats.CensoredData(left=[5, 6, 7, 8, 9, 10])),
        (tm.GEVMargin(censor_below=1e4), X),
    ]:
        with pytest.raises(tm.DataError, match=r"All \d+ values are censored"):
            margin.fit(data)
    with pytest.raises(tm.DataError, match='method="ml"'):
        tm.GEVMargin(method="lmoments").fit(HISTORY)
    with pytest.raises(tm.DataError, match="parametric margin"):
        tm.EmpiricalMargin().fit(HISTORY)
    with pytest.raises(tm.DataError, match="negative"):
        tm.GEVMargin(censor_below="auto").fit(X - 100)
    with pytest.raises(ValueError, match='a number or "auto"'):
        tm.GEVMargin(censor_below="mgbt")


def test_a_range_that_starts_at_zero_suits_a_log_family():
    ranged, left = stats.CensoredData(X, interval=[[0, 50]]), stats.CensoredData(X, left=[50])
    assert tm.LogPearson3Margin().fit(ranged).params == pytest.approx(
        tm.LogPearson3Margin().fit(left).params, rel=1e-4
    )


def test_a_low_level_among_the_censored_values_warns():
    with pytest.warns(tm.AssumptionWarning, match="hides the data"):
        tm.GEVMargin(censor_below=90).fit(X).return_level(20, tail="lower")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_small_values_that_the_family_expects_are_no_outliers():
    law = stats.genextreme(-0.1, 10, 5)
    fits = [tm.GEVMargin().fit(law.rvs(60, random_state=seed)) for seed in range(200)]
    assert sum(c.kind == "outliers" for fit in fits for c in fit.caveats_) <= 2


@pytest.mark.parametrize("family", [tm.GEVMargin, tm.GumbelMargin, tm.GeneralisedLogisticMargin])
@pytest.mark.parametrize("limit", [0.1, 5])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_censoring_far_below_the_floods_leaves_the_distortion_and_warns(family, limit):
    dry = np.insert(X, np.arange(0, 50, 5), 0)
    assert "outliers" in [c.kind for c in family(censor_below=limit).fit(dry).caveats_]
    assert "outliers" not in [c.kind for c in family(censor_below=80).fit(dry).caveats_]


def test_a_common_flood_among_the_censored_values_warns():
    fit = tm.GEVMargin(censor_below=np.quantile(X, 0.7)).fit(X)
    with pytest.warns(tm.AssumptionWarning, match="hides the data"):
        fit.return_level(2)
