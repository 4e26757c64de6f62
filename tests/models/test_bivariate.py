import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailmodels as tm
from tailmodels.margins._interface import suitable_margin
from tests import families
from tests.sources import DATA, GAUGES, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def draws(copula, n, seed=0):
    return stats.gumbel_r.ppf(copula.sample(n, seed))


def quick(**settings):
    return tm.BivariateAnalysis(**{"n_resamples": 39, "random_state": 0} | settings)


@pytest.mark.parametrize(
    ("copula", "verdict"),
    [(tm.GumbelCopula(2), "dependent"), (tm.FrankCopula(6), "independent")],
    ids=repr,
)
def test_a_large_sample_gives_the_true_family_and_class(copula, verdict):
    data = draws(copula, 1000)
    fit = quick(copulas=["gumbel", "frank", "gaussian"], max_quadratic=0).fit(data)
    assert (type(fit.copula_), fit.verdict_) == (type(copula), verdict)
    assert fit.ranking_["aic"].is_monotonic_increasing
    expected = [f(*data.T).statistic for f in (stats.pearsonr, stats.kendalltau, stats.spearmanr)]
    assert fit.correlations_.tolist() == pytest.approx(expected)
    assert fit.summary().conclusion.count(". ") == 1


def test_every_part_can_be_the_users_own():
    parts = {
        "copulas": [families.AliMikhailHaq()],
        "estimators": [families.JointShare()],
        "tests": [tm.ExchangeabilityTest()],
    }
    fit = quick(margins=families.Logistic(), **parts).fit(draws(tm.FrankCopula(2), 80))
    assert [list(table.index) for table in (fit.ranking_, fit.estimates_, fit.tests_)] == [
        ["AliMikhailHaq"], ["JointShare"], ["ExchangeabilityTest"],
    ]  # fmt: skip
    assert type(fit.margins_[1]) is families.Logistic
    assert parts["copulas"][0].params == {"theta": None}


def test_a_test_with_too_few_points_is_listed_as_not_applicable():
    assert (
        quick().fit(draws(tm.GaussianCopula(-0.5), 30)).tests_.loc["FalkMichelTest", "note"]
        == "not applicable"
    )


def test_quadratic_tests_are_left_out_and_named():
    summary = quick(max_quadratic=50).fit(draws(tm.GumbelCopula(2), 60)).summary()
    assert any("quadratic" in text and "KojadinovicYanTest" in text for text in summary.caveats)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (draws(tm.FrankCopula(8), 1000), "contradicts"),
        (np.cumsum(draws(tm.GumbelCopula(2), 100) - 0.577, axis=0), "serially correlated"),
        (draws(tm.GumbelCopula(2), 100).round(), "Ties are heavy"),
    ],
)
def test_a_doubtful_analysis_warns(data, message):
    with pytest.warns(tm.DataWarning, match=message):
        fit = quick(copulas=["gumbel"], tests=[], estimators=[]).fit(data)
    assert any(message in text for text in fit.summary().caveats)


def test_the_overview_shows_ranks_and_both_chi_curves_with_bands_and_bounds():
    axes = quick().fit(draws(tm.GumbelCopula(2), 50)).plot().axes
    assert axes[0].get_title() == "Ranks"
    for ax in axes[1:3]:
        assert {"95% bootstrap band", "Theoretical bounds"} <= set(
            ax.get_legend_handles_labels()[1]
        )


def test_dry_days_do_not_fake_dependence_in_the_decision_path():
    rain = np.maximum(draws(tm.GaussianCopula(0.4), 4000) - 1, 0)
    fit = bare(tests=[tm.TailClassTest(max_size=100)]).fit(rain)
    assert fit.decision_path_.loc["2. Is chi-bar 1?", "finding"] == "no"


def test_a_short_record_is_called_a_far_extrapolation():
    fit = quick(copulas=["gumbel"], tests=[], estimators=[]).fit(draws(tm.GumbelCopula(2), 20))
    assert any("beyond 60 years" in text for text in fit.summary().caveats)


def bare(**settings):
    """An analysis of one copula, without estimators or tests."""
    parts = {"copulas": ["gumbel"], "tests": [], "estimators": [], "max_quadratic": 0}
    return quick(**parts | settings)


def warnings_of(fit):
    return [text.kind for text in fit.caveats_ if text.severity == "warning"]


@attrs.define
class Unfit(tm.GumbelCopula):
    def fit(self, X, y=None):
        raise FloatingPointError("Its generator overflows.")


def test_a_candidate_that_cannot_be_fitted_is_a_named_row_with_the_reason():
    data = draws(tm.GumbelCopula(2), 60)
    with pytest.warns(tm.ConvergenceWarning, match="Unfit was not fitted: Its generator"):
        fit = bare(copulas=[Unfit(), "empirical", "gumbel"]).fit(data)
    assert list(fit.ranking_.index) == ["GumbelCopula", "Unfit", "EmpiricalCopula"]
    assert "no likelihood" in fit.ranking_.loc["EmpiricalCopula", "note"]
    assert fit.joint_exceedance().equals(bare().fit(data).joint_exceedance())
    with pytest.raises(tm.DataError, match=r"No candidate.*overflows"):
        bare(copulas=[Unfit()]).fit(data)


@pytest.mark.parametrize(("own", "used"), [(None, 39), (999, 999), (99, 99)])
def test_a_part_keeps_its_own_number_of_resamples(own, used):
    test = tm.ExchangeabilityTest(n_resamples=own)
    fit = bare(tests=[test]).fit(tm.AsymmetricLogisticCopula(9, 0.4, 1).sample(300, 0))
    assert fit.tests_["pvalue"].iloc[0] == 1 / (used + 1)  # no replicate is as asymmetric


def test_a_block_can_be_a_duration():
    frame = pd.DataFrame(draws(tm.GumbelCopula(2), 60), pd.date_range("2000", periods=60))
    timed, counted = (
        bare(estimators=[tm.FrahmEstimator()], block_length=length).fit(frame).estimates_
        for length in ("5D", 5)
    )
    assert timed.equals(counted)


def test_a_few_floods_give_evidence_with_p_and_n_and_notes_on_estimates_out_of_range():
    floods = tm.flood_events(tm.datasets.load_flow(), quantile=0.9)[["peak", "volume"]]
    fit = bare(estimators=None).fit(floods)
    assert f"(p = {fit.tail_class_.pvalue_:.2g}" in fit.summary().conclusion
    assert "23" in fit.summary().conclusion
    assert fit.events_per_year_ == pytest.approx(2.3, rel=0.01)
    table = fit.estimates_
    assert (table["estimate"] > 1.001).any()
    assert table["note"].str.contains("outside").equals(table["estimate"] > 1 + 1e-9)


@pytest.fixture(scope="module")
def flow():
    return tm.datasets.simulated_flow(30)


def test_gaps_do_not_lower_the_rate_of_events(flow):
    events = tm.flood_events(flow.where(flow.index.year % 3 != 0))[["peak", "volume"]]
    assert bare().fit(events).events_per_year_ == pytest.approx(len(events) / 20, rel=0.03)


@pytest.mark.parametrize("change", ["csv", "reset_index", "to_period"])
def test_events_keep_their_rate_or_warn_that_it_is_lost(flow, change, tmp_path):
    events = tm.flood_events(flow)[["peak", "volume"]]
    events.to_csv(tmp_path / "events.csv")
    changed = {
        "csv": pd.read_csv(tmp_path / "events.csv")[["peak", "volume"]],
        "reset_index": events.reset_index(drop=True),
        "to_period": events.to_period("D"),
    }[change]
    fit = bare().fit(changed)
    right = fit.events_per_year_ == pytest.approx(len(events) / 30, rel=0.03)
    assert right or (change == "csv" and "rate" in warnings_of(fit))


def test_margins_suit_the_sample(flow):
    samples = tm.annual_floods(flow), tm.flood_events(flow)
    found = [type(bare().fit(table[["peak", "volume"]]).margins_[0]) for table in samples]
    assert found == [tm.GEVMargin, tm.GPDMargin]


def gauge(number):
    return tm.read_series(DATA / "flows" / f"{number}.txt")


@needs_data
def test_a_gauge_with_gaps_has_its_rates_per_observed_year():
    flow = gauge("04177000")
    events, annual = tm.flood_events(flow), tm.annual_floods(flow).set_index("peak_date")
    rates = [bare().fit(table[["peak", "volume"]]).events_per_year_ for table in (events, annual)]
    assert rates == pytest.approx([2.79, 1], abs=0.01)


def peak_of_100_years(flow):
    fit = bare().fit(tm.flood_events(flow)[["peak", "volume"]])
    return fit.margins_[0].isf(1 / (100 * fit.events_per_year_))


@needs_data
def test_the_100_year_peak_of_events_is_near_that_of_peaks_over_threshold():
    assert peak_of_100_years(gauge("04193500")) == pytest.approx(113_000, rel=0.1)


@needs_data
@pytest.mark.slow
def test_so_it_is_on_all_gauges():
    flows = [tm.read_series(path) for path in GAUGES]
    ratios = [
        peak_of_100_years(f) / tm.PeaksOverThreshold(tm.GPDMargin()).fit(f).return_level(100)
        for f in flows
    ]
    assert 0.9 <= np.median(ratios) <= 1.1


def test_a_shape_prior_reaches_the_default_margins():
    data = draws(tm.GumbelCopula(2), 60)
    fit = bare(shape_prior=(0.3, 1e-3)).fit(data)
    assert [m.params["shape"] for m in fit.margins_] == pytest.approx([0.3, 0.3], abs=1e-3)
    with pytest.raises(ValueError, match="give `shape_prior` to each"):
        bare(shape_prior=(0.3, 0.1), margins="gev").fit(data)


def test_the_verdict_on_peaks_over_a_threshold_allows_for_their_picking():
    events = tm.flood_events(tm.datasets.load_flow(), quantile=0.9)[["peak", "volume"]]
    fit = bare(n_resamples=999).fit(events)
    assert fit.tail_class_.pvalue_ > tm.TailClassTest().fit(events.to_numpy()).pvalue_
    assert any("GaussianCopula over a threshold" in text for text in fit.caveats_)


def test_opposed_variables_are_not_said_to_occur_together():
    data = draws(tm.GaussianCopula(-0.9), 60)
    data[:3] = [[7, 7], [8, 8], [9, 9]]
    fit = bare(n_resamples=199).fit(data)
    summary = fit.summary()
    assert fit.verdict_ == "dependent"
    assert "opposite directions" in summary.conclusion


def test_a_lopsided_design_event_is_only_a_note_until_it_is_asked_for():
    fit = bare(margins="gev").fit(np.exp(draws(tm.GaussianCopula(-0.3), 60)))
    summary = fit.summary()
    with pytest.warns(UserWarning, match="most likely"):
        fit.distribution_.design_event([10, 100])
    assert any("most likely" in text for text in summary.caveats)
    assert not any("most likely" in text for text in summary.warnings)


def test_variables_named_as_the_limits_keep_their_levels():
    fit = bare().fit(pd.DataFrame(draws(tm.GumbelCopula(2), 60), columns=["low", "high"]))
    tables = fit.summary().to_dict()["tables"]
    row = next(rows for title, rows in tables.items() if title.startswith("Years"))[0]
    assert row["high level"] == pytest.approx(fit.margins_[1].ppf(0.9))
    assert row["low"] < row["years"] < row["high"]


def test_volumes_that_thin_out_towards_their_smallest_get_no_gpd():
    levels = (np.arange(400) + 0.5) / 400
    peaks, volumes = (100 + 100 * stats.gamma(a).ppf(levels) for a in (1, 1.6))
    assert isinstance(suitable_margin(peaks, "peaks"), tm.GPDMargin)
    assert isinstance(suitable_margin(volumes, "peaks"), tm.SemiParametricMargin)
