"""The three headline models take their parts under the same names, and show them alike."""

import pytest

import tailmodels as tm
from tests.stored import samples as s

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("model", "data", "margin"),
    [
        (tm.BivariateAnalysis(n_resamples=19), s.PAIR, tm.GumbelMargin()),
        (tm.MarkovExceedanceModel(), s.RIVER[:"1984"], tm.GPDMargin()),
        (tm.CriticalLayerQuantile(), s.PAIR, tm.GumbelMargin()),
    ],
    ids=["bivariate", "chain", "layer"],
)
def test_the_same_parts_go_in_and_come_out(model, data, margin):
    parts = {
        "copula": tm.GalambosCopula(),
        "margins": margin,
        "estimators": [tm.LogEstimator()],
        "tests": [tm.GhoudiKhoudrajiRivestTest()],
    }
    fit = model.clone(random_state=0, **parts).fit(data)
    assert type(fit.copula_) is tm.GalambosCopula
    assert {type(fitted) for fitted in fit.margins_} == {type(margin)}
    assert fit.estimates_.index.tolist() == ["LogEstimator"]
    assert fit.estimates_.columns.tolist()[:4] == ["measure", "estimate", "low", "high"]
    assert fit.tests_.index.tolist() == ["GhoudiKhoudrajiRivestTest"]
    assert fit.tests_.columns.tolist() == ["statistic", "pvalue", "note", "null_hypothesis"]
