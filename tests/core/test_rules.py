"""The rules that every object follows."""

import copy
import inspect
import json
import pickle
import subprocess
import sys

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import tailmodels as tm
from tailmodels.testing._models import _example
from tests import families

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CLASSES = [
    cls
    for cls in (getattr(tm, name) for name in tm.__all__)
    if inspect.isclass(cls) and hasattr(cls, "fit") and not inspect.isabstract(cls)
] + [families.AliMikhailHaq, families.Weibull, families.JointShare]
PAIR = pd.DataFrame(stats.lomax(4).ppf(tm.GumbelCopula(2).sample(150, 0)), columns=["$a", "b$<i>"])
YEARS = pd.DataFrame({"year": range(1871, 2021)})
FLOW = tm.datasets.simulated_flow(12)
RAIN = tm.datasets.simulated_rain(12, 400)


def fitted(cls):
    quick = {"n_resamples": 19, "random_state": 0}
    needed = {tm.ConditionalExtremes: ["$a"], tm.SitewiseModel: [tm.GEVMargin()]}
    needed[tm.MarginFitTest] = ["gev"]
    subject = cls(*needed.get(cls, []))
    if cls is tm.JointThresholdModel:
        subject.set_params(quantile=0.8)
    subject.set_params(**{k: v for k, v in quick.items() if k in subject.get_params()})
    if cls is tm.SpatialDependence:
        return subject.fit(*RAIN)
    if cls is tm.ExtendedRecordModel:
        return subject.fit(FLOW[-2000:], (FLOW**1.1).rename("$a"))
    if cls is tm.CovariateModel:
        return subject.set_params(formulas={"loc": "year"}).fit(YEARS, PAIR["$a"] ** 0.3)
    if cls in (tm.SitewiseModel, tm.RegionalModel):
        return subject.fit(PAIR**0.3)
    if cls is tm.DurationModel:
        return subject.fit(*_example(subject))
    if issubclass(cls, tm.Margin | tm.MarginFitTest):
        return subject.fit(PAIR["$a"])
    on_series = hasattr(cls, "return_level") or getattr(cls, "measure", "") == "extremal_index"
    return subject.fit(FLOW if on_series else PAIR)


@pytest.fixture(scope="module", params=CLASSES, ids=lambda cls: cls.__name__)
def fit(request):
    return fitted(request.param)


def test_a_clone_is_unfitted_and_has_the_same_settings(fit):
    twin = clone(fit)
    assert repr(twin) == repr(fit)
    assert twin != fit
    with pytest.raises(tm.NotFittedError):
        _ = twin.n_


def test_pickle_and_deepcopy_keep_what_was_learned(fit):
    for twin in (pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit)):
        assert twin == fit
        assert twin.n_ == fit.n_


def test_a_summary_is_text_html_a_table_and_strict_json(fit):
    summary = fit.summary()
    assert summary.title in str(summary)
    assert len(str(summary).splitlines()) <= 80
    assert "<i>" not in summary._repr_html_()
    assert isinstance(summary.to_frame(), pd.DataFrame)
    assert json.loads(json.dumps(summary.to_dict(), allow_nan=False))["title"] == summary.title


def test_every_plot_has_labelled_axes_and_a_legend(fit):
    if isinstance(fit, tm.ExtremeValueMixtureCopula):
        pytest.skip("It has the slow test below.")
    check_plots(fit)


@pytest.mark.slow
def test_so_does_every_plot_of_the_mixture_copula_whose_profile_takes_long():
    check_plots(fitted(tm.ExtremeValueMixtureCopula))


def check_plots(fit):
    from matplotlib import pyplot

    kinds = fit.plot_kinds
    axes = pyplot.figure().subplots(1, len(kinds), squeeze=False)[0]
    for kind, ax in zip(kinds, axes, strict=True):
        assert fit.plot(kind, ax) is ax.figure
        assert all([ax.get_xlabel(), ax.get_ylabel(), ax.get_legend()]), kind
        for text in (ax.xaxis.label, ax.yaxis.label, ax.title, *ax.get_legend().get_texts()):
            assert text.get_window_extent().width > 0  # lays out the `$` in the names
    with pytest.raises(ValueError, match="kind"):
        fit.plot("pie")


def test_grid_search_chooses_a_setting_by_score():
    data = tm.StudentCopula(0.5, 2).sample(1500, 0)
    assert GridSearchCV(tm.StudentCopula(), {"df": [2, 30]}).fit(data).best_params_ == {"df": 2}
    rotated = tm.RotatedCopula(tm.ClaytonCopula(2), 270).sample(300, 0)
    search = GridSearchCV(tm.RotatedCopula(tm.ClaytonCopula()), {"angle": [90, 180, 270]})
    assert search.fit(rotated).best_params_ == {"angle": 270}


def test_nested_settings_change_copies_of_the_parts():
    copula, margin = tm.GumbelCopula(), tm.GEVMargin()
    model = tm.JointDistribution(copula, [margin, margin])
    model.set_params(copula__theta=3.0, margins__1__shape=0.1)
    assert (model.copula.theta, model.margins[0].shape) == (3.0, None)
    assert model.get_params()["margins__1__shape"] == 0.1
    assert (copula.theta, margin.shape) == (None, None)


def test_a_refused_setting_or_failed_fit_loses_nothing():
    fit = tm.GumbelCopula().fit(PAIR)
    before = copy.deepcopy(fit)
    with pytest.raises(ValueError, match="theta"):
        fit.set_params(theta=0.1)
    with pytest.raises(tm.DataError):
        fit.fit(PAIR.iloc[:2])
    assert fit == before


def test_a_changed_setting_discards_the_fit():
    with pytest.raises(tm.NotFittedError):
        tm.GumbelCopula().fit(PAIR).set_params(method="itau").cdf([0.5, 0.5])


def test_fit_does_not_advance_a_generator_given_to_the_constructor():
    test = tm.ExchangeabilityTest(random_state=np.random.default_rng(0))
    assert test.fit(PAIR).pvalue_ == test.fit(PAIR).pvalue_


def test_the_number_of_workers_does_not_change_a_result():
    one, two = (
        tm.CopulaFitTest(n_resamples=400, random_state=0, n_jobs=n).fit(PAIR) for n in (1, 2)
    )
    assert one.replicates_ == pytest.approx(two.replicates_, rel=1e-12)


def test_a_subclass_without_the_decorator_is_told_so():
    class Forgotten(tm.ArchimedeanCopula):
        theta: float | None = tm.parameter(1, 2)

        def _generator(self, t, theta):
            return (1 - t) ** theta

    with pytest.raises(TypeError, match=r"attrs\.define"):
        Forgotten()
    assert attrs.define(Forgotten)(1.5).kendall_tau() == pytest.approx(1 - 2 / 1.5)


@pytest.mark.parametrize(
    "cls", [tm.GumbelCopula, tm.SecantEstimator, tm.KojadinovicYanTest, tm.BivariateAnalysis]
)
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (PAIR.iloc[:3], "Too few points: 3"),
        (PAIR.assign(**{"$a": 1.0}), r"'\$a' is constant"),
        (PAIR.replace(PAIR.iloc[7, 0], np.inf), "infinite value in row 7"),
        (PAIR.astype(object).replace(PAIR.iloc[9, 1], "high"), "'high' in row 9"),
        (PAIR["$a"], "1 column"),
        ([[1, 2], [3]], "differ in length"),
        ("flows.csv", "read_series"),
    ],
)
def test_bad_data_raise_an_error_that_names_the_cause(cls, data, cause):
    with pytest.raises(tm.DataError, match=cause):
        cls().fit(data)


def test_rows_with_nan_are_dropped_and_counted():
    with pytest.warns(tm.DataWarning, match="Dropped 10 of 150") as record:
        fit = tm.GumbelCopula().fit(PAIR.mask(np.c_[np.arange(150) < 10, np.zeros(150, bool)]))
    assert record[0].filename == __file__
    assert fit.summary().facts["Observations dropped"] == 10
    assert fit.theta_ == tm.GumbelCopula().fit(PAIR.iloc[10:]).theta_


@given(
    st.lists(st.integers(0, 5), min_size=1, max_size=40), st.sampled_from(["average", "min", "max"])
)
def test_ranks_match_scipy(values, ties):
    expected = stats.rankdata(values, ties) / (len(values) + 1)
    assert tm.pseudo_observations(values, ties) == pytest.approx(expected)


@pytest.mark.parametrize("offset", [0, 1e9])
def test_ranks_of_long_columns_match_scipy(offset):
    values = offset + np.random.default_rng(0).normal(size=(20_000, 2)).round(4)
    expected = stats.rankdata(values, axis=0) / 20_001
    np.testing.assert_array_equal(tm.pseudo_observations(values), expected)


def test_importing_the_package_loads_no_heavy_library():
    heavy = "{'matplotlib', 'statsmodels', 'sklearn', 'xarray', 'joblib'}"
    code = f"import sys, tailmodels; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
