"""Codes for missing values in data that did not come through the reader."""

import warnings

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm

PAIR = pd.DataFrame(
    3000 - 1000 * np.log(-np.log(tm.GumbelCopula(2).sample(250, 0))), columns=["a", "b"]
)
DAYS = pd.date_range("2000-01-01", periods=len(PAIR))
USES = {
    "margin": lambda x: tm.GEVMargin().fit(x["a"].to_numpy()),
    "response": lambda x: tm.CovariateModel().fit(x[["b"]], x["a"]),
    "sites": lambda x: tm.SitewiseModel("gev").fit(x),
    "grid": lambda x: tm.SitewiseModel("gev").fit(x.stack().to_xarray()),
    "peaks": lambda x: tm.PeaksOverThreshold(years=100).fit(x["a"]),
    "events": lambda x: tm.compound_events(x.set_axis(DAYS), quantile=0.9),
    "copula": tm.GumbelCopula().fit,
    "estimator": tm.CFGEstimator().fit,
    "distribution": tm.JointDistribution().fit,
    "conditional": tm.ConditionalExtremes("a", quantile=0.8).fit,
    "layer": tm.CriticalLayerQuantile().fit,
}


def warnings_of_codes(use, data):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        use(data)
    return [str(w.message) for w in heard if "code for a missing value" in str(w.message)]


@pytest.mark.parametrize("code", [-999, 99999])
@pytest.mark.parametrize("use", USES)
def test_a_code_warns_once_wherever_data_enter(use, code):
    data = PAIR.copy()
    data.loc[5, "a"] = code
    (text,) = warnings_of_codes(USES[use], data)
    assert f"holds {code} in 1 row," in text


def test_one_warning_names_all_the_sites():
    data = PAIR.copy()
    data.loc[5, "a"] = data.loc[7, "b"] = -9999
    (text,) = warnings_of_codes(USES["sites"], data)
    assert "Columns 'a', 'b' hold -9999 in 2 rows" in text


@pytest.mark.parametrize(("shift", "value"), [(0, 9999), (-3000, -999)])
def test_a_real_value_that_equals_a_code_passes(shift, value):
    values = np.append(np.clip(PAIR["a"] + shift, -990, 9990), value)
    assert not warnings_of_codes(tm.GEVMargin().fit, values)


def test_a_code_at_one_site_hides_no_other_doubt_about_missing_values():
    flow = tm.datasets.simulated_flow(20)
    flows = pd.DataFrame({"coded": flow.copy(), "unusual": flow.copy()})
    flows.iloc[5, 0], flows.iloc[::50, 1] = -999, -5000
    with pytest.warns(tm.DataWarning) as heard:
        tm.SitewiseModel(tm.PeaksOverThreshold()).fit(flows)
    text = " ".join(str(w.message) for w in heard)
    assert text.count("holds -999") == 1
    assert "-5000 recurs" in text


def with_codes(values, codes):
    coded, gaps = values.copy(), values.copy()
    coded.iloc[5 : 5 + len(codes)], gaps.iloc[5 : 5 + len(codes)] = codes, np.nan
    return coded, gaps


@pytest.mark.filterwarnings("ignore::tailmodels.DataWarning")
@pytest.mark.parametrize(
    "codes", [[-999] * 3, [999999], [-999, -999.9, 99999], [1e20], [9.96921e36], [32767] * 2]
)
@pytest.mark.parametrize(
    "model", [tm.GEVMargin(), tm.FrequencyAnalysis(), tm.PeaksOverThreshold(years=100)]
)
def test_a_code_counts_as_missing(model, codes):
    coded, gaps = (model.clone().fit(x) for x in with_codes(PAIR["a"], codes))
    assert coded.return_level(100) == pytest.approx(gaps.return_level(100))


@pytest.mark.filterwarnings("ignore::tailmodels.DataWarning")
@pytest.mark.parametrize(
    "form",
    [
        lambda x: (x / 1000 + 2500).where(x != 9999, 9999),  # a stage, far above its datum
        lambda x: (x / 1000).where(x != 9999, -999.9).where(x.notna()).astype("float32"),
        lambda x: (x / 10).where(x != 9999, 9999).to_frame("peak").assign(historic=False),
        lambda x: (x / 10).where(x != 9999, 9999).to_frame("low").eval("high = low"),
    ],
)
def test_a_code_is_found_at_any_datum_and_in_any_form(form):
    coded, gaps = with_codes(PAIR["a"][:40], [9999])
    fit, expected = (tm.FrequencyAnalysis().fit(x) for x in (form(coded), form(gaps.dropna())))
    assert fit.n_ == 39
    assert fit.return_level(100) == pytest.approx(expected.return_level(100))


def test_the_caveat_gives_a_way_to_keep_the_value():
    coded, _ = with_codes(PAIR["a"], [99999])
    (text,) = warnings_of_codes(tm.GEVMargin().fit, coded)
    kept = coded.replace(99999, float(text.rpartition("as to ")[2].rstrip(".")))
    with warnings.catch_warnings(action="ignore"):
        assert tm.GEVMargin().fit(kept).n_ == len(PAIR)


def test_a_code_among_covariates_is_refused():
    coded, gaps = with_codes(PAIR["a"], [-999])
    model = tm.CovariateModel("gev", {"loc": "a"})
    with pytest.raises(tm.DataError, match=r"'a' holds -999.*Drop those rows"):
        model.fit(coded.to_frame(), PAIR["b"])
    assert model.fit(gaps.dropna().to_frame(), PAIR["b"][gaps.notna()]).n_ == len(PAIR) - 1


@pytest.mark.filterwarnings("ignore::tailmodels.DataWarning")
def test_minus_one_is_a_code_among_flows_but_not_among_whole_degrees():
    flow = tm.datasets.simulated_flow(10)
    coded, gaps = with_codes(flow, [-1] * 3)
    assert tm.annual_extremes(coded, "lower").equals(tm.annual_extremes(gaps, "lower"))
    degrees, _ = with_codes(flow.rank(pct=True).mul(30).round(), [-1] * 3)
    assert tm.annual_extremes(degrees, "lower", max_missing=0.9).min() == -1
