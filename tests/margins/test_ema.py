"""The expected moments algorithm of Bulletin 17C."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import tailmodels as tm
from tailmodels.margins._pearson3 import partial_moments
from tests.sources import DATA, needs_data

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
    assert fit.stderr_["skew"] ** 2 == pytest.approx(0.097423, rel=1e-3)
    assert ema(skew=-0.5).fit(HISTORY).return_level(100) == pytest.approx(20222.74, rel=1e-5)


def test_the_limits_of_confidence_are_near_those_of_the_peakfqsa_manual():
    peaks = pd.Series(BIG_SANDY).replace({13080: 13800, 2700: 2800})
    fit = ema(shape_prior=(-0.5, 0.55)).fit(stats.CensoredData(peaks, left=[18000] * 37))
    published = np.array([[9766, 15218], [15155, 29124], [17388, 37986]])
    assert fit.confidence_interval([10, 50, 100]).to_numpy() == pytest.approx(published, rel=0.05)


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
        ("orestimba", {"censor_below": 782}, (3.0227, 0.6821, -0.929), 13824),
        ("back", {"censor_below": 2000}, (3.7598, 0.2434, 0.144), 22480),
        ("arkansas", {}, (3.8858, 0.2459, 0.818), 39780),
    ],
)
def test_the_bulletins_examples_are_reproduced(river, settings, moments, flood):
    rows = pd.read_csv(DATA / "maxima" / "bulletin_17c.csv").query("river == @river")
    fit = tm.FrequencyAnalysis(method="b17c", **settings).fit(rows)
    assert list(fit.margin_.params.values()) == pytest.approx(moments, abs=6e-4)
    assert fit.return_level(100) == pytest.approx(flood, rel=0.01)


@needs_data
@pytest.mark.parametrize(("river", "limit"), [("orestimba", 1130), ("back", 1600)])
def test_the_examples_have_the_low_outliers_of_the_r_package(river, limit):
    rows = pd.read_csv(DATA / "maxima" / "bulletin_17c.csv").query("river == @river")
    assert tm.FrequencyAnalysis(method="b17c").fit(rows).margin_.censor_below_ == limit


def test_another_unit_scales_every_level():
    metric = stats.CensoredData(np.multiply(BIG_SANDY, 0.028), left=[18500 * 0.028] * 30)
    expected = 0.028 * ema().fit(HISTORY).levels(100).to_numpy()
    assert ema().fit(metric).levels(100).to_numpy() == pytest.approx(expected, rel=1e-5)


def test_a_fixed_mean_is_refused():
    with pytest.raises(ValueError, match="estimates `loc`"):
        ema(loc=3)
