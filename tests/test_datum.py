"""A change of datum moves every level by that amount, and a change of unit scales it.

The models with levels are discovered, so a new one is tested as soon as it has example data.
"""

import functools
import inspect

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailmodels as tm
from tailmodels.testing._models import _example
from tests.test_invariance import MODELS, build, is_measured

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

#: A named family or a depth of rain that starts at 0 has no datum to change.
FROM_ZERO = (
    tm.DurationModel, tm.FrechetMargin, tm.GPDMargin, tm.LogPearson3Margin, tm.ParetoMargin,
)  # fmt: skip
#: A region shares ratios to the mean unless it is told, or its unit says, that zero is a datum.
SETTINGS = {tm.RegionalModel: {"variable": "level"}}
AUTOMATIC = tm.GEVMargin(shape_prior="auto")
SUBJECTS = {
    cls.__name__: build(cls).clone(**SETTINGS.get(cls, {}))
    for cls in MODELS
    if hasattr(cls, "design_level")
} | {
    "the automatic prior": AUTOMATIC,
    "that prior at each site": tm.SitewiseModel(AUTOMATIC),
    "that prior with a trend": tm.CovariateModel(AUTOMATIC, {"loc": "year"}),
}
PERIODS = [10, 100]


def answers(model, arguments, factor=1.0, datum=0.0):
    """The four columns of levels, as they would be in the first unit and above the first datum."""
    moved = [data * factor + datum if is_measured(data) else data for data in arguments]
    fit = model.clone().fit(*moved)
    rows = list(inspect.signature(fit.levels).parameters.values())[1]
    where = [pd.DataFrame({"year": [2020]})] * (rows.default is rows.empty or rows.name == "X")
    return (pd.DataFrame(fit.levels(PERIODS, *where)).to_numpy() - datum) / factor


@functools.cache
def usual(name):
    arguments = _example(SUBJECTS[name])
    return arguments, answers(SUBJECTS[name], arguments)


@pytest.mark.parametrize(
    ("factor", "datum"),
    [
        (0.3048, 2500.0),
        pytest.param(1.0, -130.0, marks=pytest.mark.slow),
        pytest.param(1e-4, 0.0, marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("name", SUBJECTS)
def test_levels_follow_the_datum_and_the_unit(name, factor, datum):
    model, (arguments, expected) = SUBJECTS[name], usual(name)
    found = answers(model, arguments, factor, datum * (not isinstance(model, FROM_ZERO)))
    # A mixture's posterior is nearly flat, so its sampled limits carry a larger error.
    error = 2e-2 if isinstance(model, tm.MixtureMargin) else 3e-3
    assert found == pytest.approx(expected, rel=error)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.floats(1e-3, 1e3), st.floats(-300, 300), st.sampled_from([None, "flow", "level", "wind"]))
def test_so_do_those_of_a_flashy_record_with_wet_and_dry_spells(factor, datum, variable):
    model, days = tm.FrequencyAnalysis(variable=variable), [tm.datasets.load_flow().copy()]
    days[0].attrs = {}
    assert answers(model, days, factor, datum) == pytest.approx(answers(model, days), rel=3e-3)


@pytest.mark.parametrize(("variable", "unit"), [("level", None), (None, "m"), (None, "°C")])
def test_each_site_of_a_region_may_have_its_own_datum(variable, unit):
    maxima, sites = _example(tm.RegionalModel())
    maxima = maxima.round(-1)
    datums = pd.Series([0, 3000, -maxima["c"].mean(), -maxima["d"].min(), -9000, 5], maxima.columns)

    def levels(table):
        table.attrs["units"] = dict.fromkeys(table, unit)
        return tm.RegionalModel(variable=variable).fit(table, sites).design_level(100)

    assert list(levels(maxima + datums) - datums) == pytest.approx(list(levels(maxima)), rel=3e-3)


def test_the_index_flood_refuses_a_variable_without_a_true_zero():
    with pytest.raises(tm.DataError, match="true zero"):
        tm.RegionalModel(method="index_flood", variable="level").fit(*_example(tm.RegionalModel()))


@pytest.mark.parametrize("model", [tm.JointDistribution("gumbel"), tm.JointThresholdModel()])
def test_a_joint_period_is_that_of_the_moved_levels(model):
    (pair,) = _example(model)
    point, factors, datums = pair.quantile(0.97), np.array([0.3048, 40]), np.array([2500, -5000])
    expected = model.clone().fit(pair).return_period(point)
    found = model.clone().fit(pair * factors + datums).return_period(point * factors + datums)
    assert found == pytest.approx(expected, rel=3e-3)
