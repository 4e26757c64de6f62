"""The command ``frequency``."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailmodels as tm
from tests.sources import reference, sample

DATA, CASES = sample("trend_80.csv"), reference("thresholds")["trend"]
PEAKS = pd.Series(np.random.default_rng(3).gumbel(1000, 300, 40).round(), range(1970, 2010))
HEADER = "agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\n5s\t15s\t10d\t8s\t33s\n"


@pytest.fixture
def ask(run, folder):
    """The results for a file of peaks, with these codes and further peaks by year."""

    def ask(options="", codes=None, more=None):
        peaks, codes = dict(PEAKS) | (more or {}), codes or {}
        rows = [
            f"USGS\t09990001\t{year}-03-01\t{peaks[year]}\t{codes.get(year, '')}\n"
            for year in sorted(peaks)
        ]
        (folder / "peaks.txt").write_text("# Invented\n" + HEADER + "".join(rows))
        status, out, err = run(f"frequency peaks.txt --margin gumbel --json {options}")
        assert (status, err) == (0, "")
        return json.loads(out)["results"][0]

    return ask


def level(result):
    (table,) = (rows for title, rows in result["tables"].items() if title.startswith("Levels"))
    return table[-1]["return_level"]


def warnings_of(result):
    pairs = zip(result["caveats"], result["caveat_details"], strict=True)
    return " ".join(text for text, details in pairs if details["severity"] == "warning")


def gumbel_level(exact, left=(), right=()):
    def loss(p):
        law = stats.gumbel_r(*p)
        return -(law.logpdf(exact).sum() + law.logcdf(left).sum() + law.logsf(right).sum())

    best = optimize.minimize(loss, stats.gumbel_r.fit(exact), method="Nelder-Mead").x
    return pytest.approx(stats.gumbel_r.isf(0.01, *best), rel=1e-4)


def test_a_daily_record_gets_its_answer_and_a_comparison_on_one_screen(run, folder):
    status, out, _ = run("frequency flow.csv --margin gumbel")
    flow = pd.read_csv(folder / "flow.csv", index_col=0, parse_dates=True).iloc[:, 0]
    maxima = flow.groupby(flow.index.year + (flow.index.month > 9)).max()
    expected = stats.gumbel_r.isf(0.01, *stats.gumbel_r.fit(maxima))
    opening = " ".join(out.splitlines()[2:5])
    assert status == 0
    assert f"100-year level of simulated flow is {expected:.4g}" in opening
    assert "design for" in opening
    assert all(f"\n{name} " in out for name in ("gev", "glo", "gumbel", "logpearson3"))
    assert len(out.splitlines()) <= 40


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_low_flows_are_those_of_the_seven_day_minima(run):
    result = json.loads(run("frequency flow.csv --tail lower --window 7D --json")[1])["results"][0]
    minima = tm.annual_extremes(tm.datasets.simulated_flow(15), "lower", 7, year_start=4)
    assert level(result) == pytest.approx(
        tm.LogPearson3Margin(shape_prior=(-0.5, 0.5)).fit(minima).ppf(0.1), rel=1e-4
    )


def test_a_low_flow_among_dry_years_is_called_zero(run, folder):
    (PEAKS - 950).clip(0).rename("low").rename_axis("year").to_csv(folder / "dry.csv")
    result = json.loads(run("frequency dry.csv --tail lower --json")[1])["results"][0]
    assert level(result) == 0
    assert result["facts"]["Dry years"].startswith(f"{(PEAKS <= 950).sum()}, ")


def test_low_flows_come_from_a_tables_minima(run, folder):
    pd.DataFrame({"min": PEAKS / 100, "max": PEAKS}).to_csv(folder / "both.csv", index_label="year")
    result = json.loads(run("frequency both.csv --tail lower --json")[1])["results"][0]
    assert level(result) == pytest.approx(PEAKS.quantile(0.1) / 100, rel=0.1)


def test_bulletin_17c_prints_its_table_with_the_weighted_skew(run, folder):
    PEAKS.rename("peak").to_csv(folder / "annual.csv", index_label="year")
    status, out, _ = run("frequency annual.csv --method b17c --regional-skew 0.4 1e-9")
    logs = np.log10(PEAKS)
    flood = 10 ** stats.pearson3.isf(0.002, 0.4, logs.mean(), logs.std())
    assert status == 0
    assert "Annual exceedance probabilities" in out
    assert f"{flood:,.0f}" in next(line for line in out.splitlines() if "0.002 " in line[:13])


def test_a_trend_is_named_and_then_fitted(run, folder):
    DATA[["year", "peak"]].to_csv(folder / "trend.csv", index=False)
    steady = json.loads(run("frequency trend.csv --margin gev --json")[1])["results"][0]
    assert level(steady) == pytest.approx(CASES[0]["level_100_last_row"], rel=1e-4)
    assert "--trend" in warnings_of(steady)
    results = json.loads(
        run("frequency trend.csv --margin gev --trend --json --report trend.html")[1]
    )["results"]
    assert level(results[0]) == pytest.approx(CASES[1]["level_100_last_row"], rel=1e-4)
    assert not any(map(warnings_of, results))
    assert (folder / "trend.html").read_text().count("<img") == 4


def test_a_formula_may_hold_a_step_and_a_changing_scale(ask):
    result = ask("--formula loc~year>=1990 --formula 'scale = year >= 1990'")
    assert level(result) == gumbel_level(PEAKS.loc[1990:])


def test_historic_peaks_are_left_out_or_stand_for_their_period(ask):
    history = {"codes": {1913: "7", 1937: "2,7"}, "more": {1913: 4000, 1937: 3000}}
    without = ask(**history)
    assert level(without) == gumbel_level(PEAKS)
    assert "Left out 2 peaks known as historic" in warnings_of(without)
    used = ask("--historic-since 1900", **history)
    assert level(used) == gumbel_level([*PEAKS, 4000, 3000], left=[3000] * 68)
    higher = ask("--historic-since 1900 --historic-above 3500", **history)
    assert level(higher) == gumbel_level([*PEAKS, 4000], left=[3500] * 69)


def test_censored_peaks_count_as_limits_and_a_dam_failure_not_at_all(ask):
    result = ask(codes={1971: "4", 1972: "8", 1973: "3"})
    assert level(result) == gumbel_level(
        PEAKS.drop([1971, 1972, 1973]), PEAKS[[1971]], PEAKS[[1972]]
    )
    assert "dam failure" in warnings_of(result)


def test_regulated_and_natural_peaks_are_not_mixed(ask):
    dam = dict.fromkeys(range(1995, 2010), "6")
    natural, regulated = ask(codes=dam), ask("--regulated only", dam)
    assert level(natural) == gumbel_level(PEAKS.loc[:1994])
    assert "Left out 15 peaks affected by regulation" in warnings_of(natural)
    assert level(regulated) == gumbel_level(PEAKS.loc[1995:])
    throughout = ask(codes=dict.fromkeys(PEAKS.index, "6"))
    assert level(throughout) == gumbel_level(PEAKS)
    assert "uses 40 peaks affected by regulation" in warnings_of(throughout)


def test_a_flashy_river_gets_the_answer_of_python(run, folder):
    tm.datasets.load_flow().to_csv(folder / "flashy.csv")
    result = json.loads(run("frequency flashy.csv --json")[1])["results"][0]
    expected = tm.FrequencyAnalysis().fit(tm.datasets.load_flow()).return_level(100)
    assert level(result) == pytest.approx(expected)
    assert level(result) < 3 * tm.datasets.load_flow().max()


def test_dry_years_are_censored_and_the_output_says_so(ask):
    result = ask(more={2010: 0, 2011: 0})
    assert level(result) == gumbel_level(PEAKS, left=[PEAKS.min()] * 2)
    assert result["facts"]["Censored"].startswith("2 low values")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("flow.csv --formula \"loc~open('ran.txt', 'w')\"", "is not understood"),
        ("flow.csv --formula 'loc~year+I(year)'", "is not understood"),
        ("flow.csv --formula mu~year", "no parameter 'mu'"),
        ("flow.csv --formula loc~year>=1900", "collinear"),
        ("flow.csv --historic-since 1900", "need a file of annual peaks"),
        ("flow.csv --censor-below 1e9", "censored"),
        ("flow.csv --period 1", "more than 1 year"),
        ("short.csv", "too short"),
    ],
)
def test_a_mistake_is_one_line_and_no_formula_is_run(run, folder, options, cause):
    status, out, err = run(f"frequency {options}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert not (folder / "ran.txt").exists()


def test_the_sample_of_a_seasonal_record_of_months_is_described_as_it_is(run, folder):
    months = pd.date_range("1981", "2010-12", freq="MS", name="date")
    flow = pd.Series(np.random.default_rng(0).gumbel(100, 20, 360), months, name="flow")
    flow[months.month.isin(range(4, 11))].drop("1990-05-01").to_csv(folder / "months.csv")
    _, out, _ = run("frequency months.csv --margin gumbel --max-missing 0.2 --json")
    result = json.loads(out)["results"][0]
    assert result["facts"]["Sample"].startswith("30 annual maxima of the record, in seasons from")
    assert "one value every 30 days" in warnings_of(result)


def test_a_trend_is_kept_beside_a_formula(run, folder):
    DATA[["year", "peak"]].to_csv(folder / "trend.csv", index=False)
    out = run("frequency trend.csv --margin gumbel --trend --formula 'loc~year>=1950' --json")[1]
    both = tm.CovariateModel("gumbel", {"loc": "year + I(year >= 1950)"}).fit(DATA, "peak")
    expected = both.return_level(100, {"year": DATA["year"].max()})
    assert level(json.loads(out)["results"][0]) == pytest.approx(expected, rel=1e-4)
