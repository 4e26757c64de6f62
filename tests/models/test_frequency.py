"""The frequency analysis of one site."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from sklearn.model_selection import GridSearchCV

import tailmodels as tm
from tailmodels import FrequencyAnalysis
from tests.sources import ROOT

FILES = ROOT / "tests" / "io" / "files"
FLOW = tm.datasets.simulated_flow(15)
PEAKS = pd.Series(np.random.default_rng(3).gumbel(1000, 300, 30).round(), range(1981, 2011))
QUIET = pytest.mark.filterwarnings("ignore::UserWarning")


def level(data, *margin, **settings):
    return FrequencyAnalysis(*margin, **settings).fit(data).return_level(100)


def test_it_follows_the_rules_of_every_model():
    tm.testing.check_model(FrequencyAnalysis(), FLOW)


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"method": "b17c"}, {"trend": True}])
def test_every_kind_of_analysis_follows_those_rules(settings):
    tm.testing.check_model(FrequencyAnalysis(**settings), PEAKS)


def test_a_named_margin_is_by_maximum_likelihood_and_the_default_has_the_automatic_prior():
    expected = stats.gumbel_r.isf(0.01, *stats.gumbel_r.fit(PEAKS))
    assert level(PEAKS, "gumbel") == pytest.approx(expected, rel=1e-5)
    margin = tm.GEVMargin(shape_prior="auto").fit(PEAKS)
    assert FrequencyAnalysis().fit(PEAKS).levels(100).equals(margin.levels(100))


@pytest.mark.parametrize(
    "form",
    [
        list,
        stats.CensoredData,
        lambda x: x.sample(frac=1, random_state=0),
        lambda x: x.rename("flow").rename_axis("year").reset_index(),
        lambda x: pd.DataFrame({"year": x.index, "min": x / 100, "max": x}),
        lambda x: pd.DataFrame({"low": x, "high": x}),
        lambda x: x.set_axis(pd.to_datetime([f"{year}-03-{year % 20 + 1}" for year in x.index])),
        lambda x: x.set_axis([f"{year - 1}/{year % 100:02}" for year in x.index]),
    ],
)
def test_every_form_of_annual_values_gives_the_same_level(form):
    assert level(form(PEAKS)) == pytest.approx(level(PEAKS))


@QUIET
def test_a_record_gets_a_level_between_those_of_its_maxima_and_its_peaks():
    fit = FrequencyAnalysis().fit(FLOW)
    alone = fit.summary().to_frame("Each fit alone")
    peaks = tm.PeaksOverThreshold().fit(FLOW).design_level(100)
    assert list(alone["design_level"]) == pytest.approx(
        [FrequencyAnalysis().fit(tm.annual_extremes(FLOW)).design_level(100), peaks], rel=1e-3
    )
    assert alone["return_level"].min() < fit.return_level(100) < alone["return_level"].max()


def test_the_four_answers_agree_on_a_flashy_river_whose_record_is_197():
    fit, periods = FrequencyAnalysis().fit(tm.datasets.load_flow()), [1.3, 2, 10, 100]
    table = fit.levels(periods)
    best, design, low, high = table.iloc[-1]
    assert low < 197 < best < design < high < 10 * 197
    assert list(fit.return_period(table["return_level"])) == pytest.approx(periods)
    assert any("dry river" in text for text in fit.summary().caveats)
    assert not any("dry river" in text for text in FrequencyAnalysis().fit(PEAKS).caveats_)


def test_a_record_in_hours_or_another_unit_gives_the_same_levels():
    hours = pd.Series(
        FLOW.to_numpy().repeat(6), pd.date_range(FLOW.index[0], periods=6 * len(FLOW), freq="4h")
    )
    expected = FrequencyAnalysis().fit(FLOW).levels(100).to_numpy()
    found = FrequencyAnalysis().fit(35.3 * hours).levels(100).to_numpy()
    assert found == pytest.approx(35.3 * expected, rel=1e-3)


def test_the_broken_ends_of_calendar_years_make_one_more_year():
    flow = FLOW.loc["1972":"1981"]
    sample = FrequencyAnalysis().fit(flow).sample_["low"]
    assert list(sample.index) == list(range(1972, 1982))
    assert sample[1972] == max(flow[:"1972-09"].max(), flow["1981-10":].max())
    assert sample[1975] == flow["1974-10":"1975-09"].max()


@QUIET
@pytest.mark.parametrize("shape", [0.0, 0.45])
def test_raising_the_largest_floods_by_two_percent_makes_no_jump(shape):
    x = np.sort(stats.genextreme(-shape, 100, 40).rvs(20, random_state=4))
    levels = [level(np.append(x[:-2], x[-2:] * 1.02**step)) for step in range(25)]
    assert abs(np.diff(np.log(levels))).max() < 0.03


@QUIET
def test_low_flows_are_answered_without_asking_for_the_tail_again():
    fit = FrequencyAnalysis(tail="lower", window="7D").fit(FLOW)
    minima = tm.annual_extremes(FLOW, "lower", 7, year_start=4)
    margin = tm.LogPearson3Margin(shape_prior=(-0.5, 0.5)).fit(minima)
    assert fit.return_level(10) == pytest.approx(margin.ppf(0.1))
    assert fit.design_level(10) < fit.return_level(10) == fit.return_level(10, tail="lower")
    with pytest.raises(ValueError, match="lower tail"):
        fit.return_level(10, tail="upper")


def test_a_river_that_is_dry_in_8_of_40_years_has_a_ten_year_low_flow_of_zero():
    lows = stats.lognorm(0.5).rvs(40, random_state=0) * (np.arange(40) % 5 > 0)
    fit = FrequencyAnalysis(tail="lower").fit(lows)
    assert fit.return_level(10) == 0 < fit.return_level(2)
    assert fit.return_period(0) == pytest.approx(5)


def test_dry_years_lengthen_the_periods_of_floods():
    wet = FrequencyAnalysis().fit(PEAKS).return_level(75)
    assert level(np.insert(PEAKS.to_numpy(), np.arange(0, 30, 3), 0)) == pytest.approx(wet)


def test_a_negative_low_flow_is_a_warning():
    fit = FrequencyAnalysis("gumbel", tail="lower").fit(stats.expon.rvs(size=30, random_state=0))
    with pytest.warns(tm.AssumptionWarning, match="negative.*LogPearson3"):
        assert fit.return_level(50) < 0


def test_a_level_beyond_the_upper_end_gets_the_period_that_allows_for_the_error():
    heat = stats.genextreme(0.3, 33, 2).rvs(50, random_state=1)
    with pytest.warns(tm.AssumptionWarning, match="Allowing for the error"):
        assert FrequencyAnalysis().fit(heat).return_period(heat.max() + 4) > 1e4


@QUIET
def test_a_chance_visit_sets_no_threshold():
    peaks = tm.read_peaks(FILES / "usgs_peaks_historic_by_chance.txt")
    assert level(peaks, "gev", historic_since=1900) == pytest.approx(16959, abs=1)
    without = level(peaks.drop(1950), historic_since=1900)
    assert level(peaks, historic_since=1900) == pytest.approx(without)


@QUIET
def test_the_years_of_excluded_floods_are_unknown():
    peaks = tm.read_peaks(FILES / "usgs_peaks_historic_and_excluded.txt")
    years = FrequencyAnalysis(historic_since=1900).fit(peaks).sample_.index
    assert set(range(1900, 2010)) - set(years) == {1930, 1940, 1950}


@QUIET
def test_codes_in_words_count_as_the_old_ones_do():
    assert level(tm.read_peaks(FILES / "usgs_api_peaks.csv"), "gev") == pytest.approx(13650, abs=1)


def test_great_floods_long_before_the_record_look_historic():
    peaks = pd.concat([pd.Series({1868: 4000, 1913: 3500}), PEAKS])
    with pytest.warns(tm.AssumptionWarning, match="1868, 1913 look historic.*historic_since"):
        FrequencyAnalysis("gumbel").fit(peaks)
    history = stats.CensoredData(peaks, left=[3500] * (1981 - 1850 - 2))
    expected = stats.gumbel_r.isf(0.01, *stats.gumbel_r.fit(history, loc=1000, scale=300))
    assert level(peaks, "gumbel", historic_since=1850) == pytest.approx(expected, rel=1e-4)


def test_a_trend_and_a_formula_are_both_fitted():
    fit = FrequencyAnalysis("gumbel", trend=True, formula="loc~year>=1995").fit(PEAKS)
    model = tm.CovariateModel("gumbel", {"loc": "year + I(year >= 1995)"})
    expected = model.fit({"year": PEAKS.index}, PEAKS.to_numpy()).return_level(100, {"year": 2010})
    assert fit.return_level(100) == pytest.approx(expected)
    assert fit.return_period(expected) == pytest.approx(100)


def test_a_bulletin_report_has_its_table_and_names_each_skew():
    summary = FrequencyAnalysis(method="b17c", regional_skew=(0.4, 0.09)).fit(PEAKS).summary()
    (table,) = (rows for title, rows in summary.tables.items() if "exceedance prob" in title)
    logs = np.log10(PEAKS)
    station = stats.pearson3(stats.skew(logs, bias=False), logs.mean(), logs.std())
    assert {0.5, 0.2, 0.1, 0.04, 0.02, 0.01, 0.005, 0.002} <= set(table.index)
    assert list(table["station_skew_level"]) == pytest.approx(10 ** station.isf(table.index))
    assert (table["low"] < table["return_level"]).all()
    assert summary.facts["Regional skew"].startswith("0.400")


def test_the_summary_names_the_parameter_of_a_prior():
    def margin(**settings):
        return FrequencyAnalysis(**settings).fit(PEAKS).summary().facts["Margin"]

    assert "GEVMargin" in margin(shape_prior=(0.1, 0.2))
    assert "prior on its skew of 0.1 ± 0.3" in margin(regional_skew=(0.1, 0.09))


@QUIET
def test_a_search_prefers_the_true_family():
    x = stats.genextreme(-0.35, 100, 30).rvs(200, random_state=0)
    search = GridSearchCV(FrequencyAnalysis(), {"margin": ["gumbel", "gev"]}, cv=2).fit(x)
    assert search.best_params_ == {"margin": "gev"}
    assert search.score(x) == pytest.approx(stats.genextreme.logpdf(x, -0.35, 100, 30).mean(), 0.01)


@pytest.mark.parametrize(
    ("data", "settings", "cause"),
    [
        (PEAKS.iloc[:8], {}, "too short"),
        (PEAKS * 0 + 5, {}, "constant"),
        (PEAKS.to_numpy(), {"trend": True}, "without years"),
        (PEAKS, {"window": 7}, "one value a year"),
        (PEAKS.rename({1982: 1981}), {}, "several values"),
        (PEAKS, {"historic_above": 5000}, "needs `historic_since`"),
        (PEAKS, {"margin": "gev", "regional_skew": (0, 0.1)}, "log-Pearson"),
        (PEAKS, {"method": "b17c", "shape_prior": (0, 0.3)}, "regional_skew"),
        (PEAKS, {"method": "b17c", "tail": "lower"}, "for floods"),
        (PEAKS, {"method": "b17c", "trend": True}, "by likelihood"),
        (FLOW, {"regulated": "only"}, "annual peaks"),
    ],
)
def test_what_cannot_be_used_is_refused(data, settings, cause):
    with pytest.raises(ValueError, match=cause):
        FrequencyAnalysis(**settings).fit(data)


RISING = tm.datasets.simulated_flow(30).pipe(lambda flow: flow + np.linspace(0, 200, len(flow)))


@QUIET
def test_a_trend_in_a_record_uses_its_peaks_too():
    fit = FrequencyAnalysis(trend=True).fit(RISING)
    tables = fit.summary(50).tables
    maxima, peaks = tables["Each fit alone"]["return_level"]
    assert maxima == pytest.approx(fit.trend_.return_level(50, fit.sample_.index[-1]))
    assert min(maxima, peaks) < fit.return_level(50) < max(maxima, peaks)
    assert tables["Levels in the last year, with 95% intervals"].equals(fit.levels([50]))
    # The rise is known, so the last year's level is that of the steady record plus the rise.
    steady = FrequencyAnalysis().fit(tm.datasets.simulated_flow(30))
    assert fit.return_level(10) == pytest.approx(steady.return_level(10) + 197, rel=0.1)
    assert fit.without_trend().return_level(10) < fit.return_level(10)


@QUIET
@pytest.mark.parametrize("months", ["DJF", [9, 10, 11]])
def test_months_keep_a_season(months):
    kept = RISING.index.month.isin([12, 1, 2] if months == "DJF" else months)
    loud = RISING.where(kept, 10 * RISING)
    fit = FrequencyAnalysis(months=months).fit(loud)
    assert fit.sample_["high"].max() == RISING[kept].max()
    alone = FrequencyAnalysis().fit(RISING[kept])
    assert fit.return_level(20) == pytest.approx(alone.return_level(20), rel=1e-3)
    with pytest.raises(tm.DataError, match="`months`"):
        fit.fit(PEAKS)


@QUIET
def test_the_trend_of_low_flows_and_a_model_of_each_site_answer_for_the_lower_tail():
    fit = FrequencyAnalysis(tail="lower", trend=True).fit(FLOW)
    lows = tm.annual_extremes(FLOW, "lower", year_start=4)
    middle = pd.DataFrame({"year": [int(np.median(lows.index))]})
    assert np.ravel(fit.trend_.return_level(10, middle))[0] < lows.median()
    sites = tm.SitewiseModel(FrequencyAnalysis(tail="lower")).fit(
        FLOW.to_frame("a").assign(b=2 * FLOW)
    )
    alone = FrequencyAnalysis(tail="lower").fit(FLOW).return_level(10)
    assert list(sites.return_level(10)) == pytest.approx([alone, 2 * alone], rel=1e-4)


@QUIET
def test_ten_years_of_low_flows_that_follow_each_other_give_a_design_low_that_holds():
    rng, below = np.random.default_rng(0), []
    for _ in range(40):
        years = signal.lfilter([0.95], [1, -0.3], rng.normal(size=30))[-10:]
        lows = np.exp(0.4 * stats.pearson3.ppf(stats.norm.cdf(years), -0.5))
        level = FrequencyAnalysis(tail="lower").fit(lows).design_level(50)
        below.append(stats.pearson3.cdf(np.log(level) / 0.4, -0.5))
    assert 0.005 < np.mean(below) < 0.03


@QUIET
def test_one_nearly_dry_year_does_not_rule_the_low_flows():
    lows = stats.lognorm(0.3, scale=10).ppf((np.random.default_rng(0).permutation(40) + 0.5) / 40)
    levels = [
        FrequencyAnalysis(tail="lower").fit(np.append(lows, driest)).return_level(10)
        for driest in (0.1, 1e-4)
    ]
    assert levels[0] == pytest.approx(levels[1])
    assert levels[0] == pytest.approx(np.quantile(lows, 0.08), rel=0.12)


@QUIET
def test_a_trend_does_not_narrow_the_interval_of_low_flows():
    lows = pd.Series(stats.lognorm(0.3).rvs(30, random_state=0), range(1981, 2011))
    steady = FrequencyAnalysis(tail="lower").fit(lows).confidence_interval(10)
    trend = FrequencyAnalysis(tail="lower", trend=True).fit(lows).trend_
    middle = trend.confidence_interval(10, {"year": [1995.5]})
    assert np.ptp(middle.to_numpy()) > 0.95 * np.ptp(steady.to_numpy())
