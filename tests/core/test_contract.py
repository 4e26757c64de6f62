"""Caveats, traits, limits and workers."""

import pickle
import warnings

import attrs
import joblib
import pandas as pd
import pytest

import tailmodels as tm

PAIR = tm.GumbelCopula(2).sample(60, 0)


@attrs.define
class Check(tm.Component):
    def fit(self):
        with self.fitting():
            tm.caveat("Taken as daily.", None, kind="time")
            tm.caveat("Too few floods.", kind="small_sample")
        return self


def test_only_a_warning_warns_and_both_are_kept_with_their_kinds():
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = pickle.loads(pickle.dumps(Check().fit()))
    assert [str(warning.message) for warning in caught] == ["Too few floods."]
    assert [(c.kind, c.severity) for c in model.caveats_] == [
        ("time", "note"),
        ("small_sample", "warning"),
    ]
    summary = tm.Summary("Title", caveats=model.caveats_)
    assert str(summary).endswith("- Warning: Too few floods.\n- Taken as daily.")
    assert summary.to_dict()["caveats"] == ["Too few floods.", "Taken as daily."]
    assert summary.to_dict()["caveat_details"][0] == {"kind": "small_sample", "severity": "warning"}


def test_a_series_is_a_table_of_a_summary():
    summary = tm.Summary("Title", tables={"Means": pd.Series({"Ada": 2.5}, name="mean")})
    assert summary.to_dict()["tables"] == {"Means": [{"name": "Ada", "mean": 2.5}]}


def test_traits_are_inherited_except_broadcasting():
    @attrs.define
    class Narrow(tm.GumbelCopula):
        traits = tm.Traits(max_dim=3)

    assert tm.GumbelCopula.traits.broadcasts
    assert vars(Narrow.traits) == {"max_dim": 3, "exchangeable": True}
    with pytest.raises(TypeError, match="no trait 'maxdim'"):
        tm.Traits(maxdim=3)


@pytest.mark.parametrize("name", ["sample", "method", "params"])
def test_a_parameter_that_would_hide_a_method_or_setting_is_refused(name):
    with pytest.raises(TypeError, match=f"parameter `{name}`"):
        type("Family", (tm.Margin,), {name: tm.parameter(0, 1)})


@pytest.mark.parametrize(
    "ask",
    [
        lambda n: tm.CopulaFitTest(n_resamples=n).fit(PAIR),
        lambda n: tm.BivariateAnalysis(n_resamples=n).fit(PAIR),
        lambda n: tm.SecantEstimator().fit(PAIR).confidence_interval(n_resamples=n),
    ],
)
def test_a_billion_replicates_are_refused(ask):
    with pytest.raises(ValueError, match="limit is 1,000,000"):
        ask(10**9)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_every_joblib_backend_gives_the_same_result(backend):
    test = tm.CopulaFitTest(n_resamples=999, random_state=0)
    with joblib.parallel_config(backend=backend, n_jobs=2):
        spread = test.clone().fit(PAIR).pvalue_
    assert spread == test.fit(PAIR).pvalue_


@pytest.mark.parametrize(
    "model",
    [
        tm.CriticalLayerQuantile(),
        tm.MarkovExceedanceModel(),
        tm.SitewiseModel(),
        tm.BivariateAnalysis(),
    ],
    ids=repr,
)
def test_an_unfitted_model_lists_its_plots_and_draws_none(model):
    assert len(model.plot_kinds) > 1
    with pytest.raises(tm.NotFittedError):
        model.plot(model.plot_kinds[0])
