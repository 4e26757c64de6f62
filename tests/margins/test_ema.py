"""The expected moments algorithm of Bulletin 17C."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import tailmodels as tm
from tailmodels.margins._pearson3 import partial_moments
from tests.sources import DATA, needs_data, one_in, reference

#: USGS gauge 03606500, Big Sandy River at Bruceton: 1930 to 1973, and three historic floods.
BIG_SANDY = [
    9100, 2060, 7820, 3220, 5580, 17000, 6740, 13080, 4270, 5940, 1680, 1200, 10100, 3780, 5340,
    5630, 12000, 3980, 6130, 4740, 9880, 5230, 4260, 5000, 3320, 5480, 11800, 5150, 3350, 2400,
    1460, 3770, 7480, 2740, 3100, 7180, 1920, 9060, 3080, 2700, 4330, 5080, 12000, 7640,
    25000, 21000, 18500,
]  # fmt: skip
HISTORY = stats.CensoredData(BIG_SANDY, left=[18500] * 30)


def ema(**settings):
    return tm.LogPearson3Margin(method="ema", **settings)


@pytest.mark.parametrize("skew", [-1.2, 0.0, 0.003, 0.7])
def test_partial_moments_are_the_integrals(skew):
    law = stats.pearson3(skew)
    start = law.ppf(1e-16) if skew > 0.1 else -30
    expected = [integrate.quad(lambda z, k=k: z**k * law.pdf(z), start, 0.8)[0] for k in range(7)]
    assert partial_moments(np.array(0.8), skew, 6) == pytest.approx(expected, rel=1e-5)


def test_a_complete_record_gets_its_sample_moments_and_the_weighted_skew():
    logs = np.log10(BIG_SANDY[:40])
    skew = stats.skew(logs, bias=False)
    moments = {"loc": logs.mean(), "scale": logs.std(ddof=1), "skew": skew}
    fit = ema().fit(BIG_SANDY[:40])
    assert fit.params == pytest.approx(moments)
    mse = 10 ** (-0.33 + 0.08 * abs(skew) - (0.94 - 0.26 * abs(skew)) * np.log10(4))
    assert fit.stderr_["skew"] ** 2 == pytest.approx(mse, rel=1e-4)
    assert fit.stderr_["loc"] == pytest.approx(stats.sem(logs), rel=1e-4)
    weighted = ema(shape_prior=(0.4, 0.3)).fit(BIG_SANDY[:40])
    assert weighted.skew_ == pytest.approx((0.09 * skew + mse * 0.4) / (0.09 + mse), abs=1e-4)


def test_historic_floods_give_the_results_of_peakfqsa():
    fit = ema().fit(HISTORY)
    assert list(fit.params.values()) == pytest.approx([3.717788, 0.290800, 0.017089], abs=2e-6)
    years = pd.DataFrame({"low": BIG_SANDY + [0] * 30, "high": BIG_SANDY + [18500] * 30})
    analysis = tm.FrequencyAnalysis(method="b17c").fit(years.assign(gauged=years.index < 44))
    assert analysis.margin_.stderr_["skew"] ** 2 == pytest.approx(0.097423, rel=1e-3)
    assert ema(skew=-0.5).fit(HISTORY).return_level(100) == pytest.approx(20222.74, rel=1e-5)


def test_the_mean_has_students_limits_when_the_skew_is_known_to_be_zero():
    logs = np.log10(BIG_SANDY[:44])
    limits = np.log10(ema(skew=0).fit(BIG_SANDY[:44]).confidence_interval(2).iloc[0])
    expected = stats.t.interval(0.95, 43, logs.mean(), stats.sem(logs))
    assert list(limits) == pytest.approx(expected, abs=1e-3)


@needs_data
@pytest.mark.parametrize(
    ("river", "settings", "moments", "flood"),
    [
        ("moose", {"regional_skew": (0.44, 0.078)}, (3.3286, 0.1403, 0.421), 4957),
        ("orestimba", {}, (3.0227, 0.6821, -0.929), 13824),
        ("back", {}, (3.7598, 0.2434, 0.144), 22480),
        ("arkansas", {}, (3.8858, 0.2459, 0.818), 39780),
    ],
)
def test_the_bulletins_examples_are_reproduced(river, settings, moments, flood):
    rows = pd.read_csv(DATA / "maxima" / "bulletin_17c.csv").query("river == @river")
    if river == "back":  # whose flood of 1936 is historic
        rows = rows.assign(gauged=(rows["low"] > 0) & (rows["year"] != 1936))
    fit = tm.FrequencyAnalysis(method="b17c", **settings).fit(rows)
    assert list(fit.margin_.params.values()) == pytest.approx(moments, abs=6e-4)
    assert fit.return_level(100) == pytest.approx(flood, rel=0.01)


MICHIGAN = reference("peakfq_michigan")
WEIGHTINGS = {
    "station": {},
    "weighted_7.4": {"regional_skew": (0.086, 0.13), "skew_weighting": "7.4"},
    "weighted_7.5": {"regional_skew": (0.086, 0.13)},
}


def assert_agrees(fit, expected):
    assert (fit.margin_.censor_below_ or 0) == pytest.approx(expected["limit"], rel=1e-5)
    assert fit.margin_.skew_ == pytest.approx(expected["skew"], abs=3e-3)
    if "q100" in expected:
        limits = [expected["lower90"], expected["upper90"]]
        assert fit.return_level(100) == pytest.approx(expected["q100"], rel=1e-3)
        assert list(fit.confidence_interval(100, 0.9).iloc[0]) == pytest.approx(limits, rel=0.02)


@needs_data
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("gauge", one_in(12, MICHIGAN))
def test_michigans_gauges_have_the_results_of_peakfq(gauge):
    peaks = tm.read_peaks(DATA / "peaks" / f"{gauge}.txt")
    for name, settings in WEIGHTINGS.items():
        fit = tm.FrequencyAnalysis(method="b17c", regulated="with", **settings).fit(peaks)
        assert_agrees(fit, MICHIGAN[gauge][name])


@needs_data
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_montanas_dry_streams_have_their_published_results():
    for gauge in json.loads((DATA / "peaks" / "montana.json").read_text()).values():
        words = gauge["peaks"].split()
        exact = [float(word) for word in words if word[0].isdigit()]
        left, right = ([float(w[1:]) for w in words if w[0] == sign] for sign in "<>")
        if "historic" in gauge:
            first, last, level = gauge["threshold"]
            exact, left = [*exact, gauge["historic"][1]], left + [level] * (last - first)
        region = {"regional_skew": (gauge["regional_skew"], 0.4096), "skew_weighting": "7.4"}
        peaks = stats.CensoredData(exact, left=left, right=right)
        assert_agrees(tm.FrequencyAnalysis(method="b17c", **region).fit(peaks), gauge["published"])


def bulletin(peaks, left=(), **settings):
    data = stats.CensoredData(np.array(peaks.split(), float), left=left)
    return tm.FrequencyAnalysis(method="b17c", **settings).fit(data)


@pytest.mark.filterwarnings("ignore::UserWarning")
class TestRecordsWithPeakFQsResults:
    def test_half_of_them_zero_get_the_single_test(self):
        peaks = "0 " * 12 + "1 60 70 80 95 110 130 150 180 220 300 400"
        fit = bulletin(peaks, regional_skew=(-0.1, 0.3), skew_weighting=7.4)
        assert (fit.margin_.censor_below_, round(fit.return_level(100))) == (60, 705)

    def test_a_long_one_gets_the_normal_approximation(self):
        fit = bulletin(
            "140 240 250 260 260 280 290 310 310 350 410 430 500 530 580 680 900 910 960 1000 1040 "
            "1080 1110 1180 1210 1280 1390 1390 1430 1450 1480 1530 1600 1720 1740 2080 2630 2730 "
            "2800 4100"
        )
        assert (fit.margin_.censor_below_, round(fit.return_level(100))) == (None, 4906)

    @pytest.mark.parametrize(
        ("version", "skew", "flood"), [("7.4", 0.001, 322), (None, 0.217, 378)]
    )
    def test_censoring_lowers_the_regions_weight_in_version_7_5(self, version, skew, flood):
        peaks = "0 0 0 0 5 6 7 8 9 10 11 13 15 18 22 30 45 70 120 300"
        fit = bulletin(peaks, regional_skew=(-0.4, 0.3), skew_weighting=version)
        assert (round(fit.margin_.skew_, 3), round(fit.return_level(100))) == (skew, flood)
        assert f"weighted as by PeakFQ {version or 7.5}" in str(fit.summary())

    def test_a_short_one_has_its_upper_limit(self):
        fit = bulletin("3 4 5 5 6 7 9 11 14 20 28 45 70 110 200")
        assert fit.confidence_interval(100, 0.9)["high"].item() == pytest.approx(26_799, rel=0.03)

    def test_peaks_below_the_gauge_take_part_in_the_test(self):
        peaks = (
            "520 610 640 650 720 780 1160 1200 1220 1220 1260 1290 1290 1370 1430 1440 1470 1620 "
            "1710 1780 1820 2190 2220 2530 3500"
        )
        fit = bulletin(peaks, [515] * 5, regional_skew=(0, 0.15), skew_weighting="7.4")
        assert (fit.margin_.censor_below_, round(fit.return_level(100))) == (1160, 3332)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_short_record_of_mostly_dry_years_has_limits(seed):
    peaks = np.append(np.zeros(8), stats.lognorm(1, scale=100).rvs(4, seed))
    analysis = tm.FrequencyAnalysis(method="b17c", regional_skew=(0, 0.2)).fit(peaks)
    best, _, low, high = analysis.levels(100).iloc[0]
    assert 0 <= low < best < high < np.inf
    assert any("Only 4 peaks" in found for found in analysis.caveats_)


def test_another_unit_scales_every_level():
    metric = stats.CensoredData(np.multiply(BIG_SANDY, 0.028), left=[18500 * 0.028] * 30)
    expected = 0.028 * ema().fit(HISTORY).levels(100).to_numpy()
    assert ema().fit(metric).levels(100).to_numpy() == pytest.approx(expected, rel=1e-5)


def test_a_fixed_mean_is_refused():
    with pytest.raises(ValueError, match="estimates `loc`"):
        ema(loc=3)
