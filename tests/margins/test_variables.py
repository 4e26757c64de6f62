"""The priors by variable, and the units that choose among them."""

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tailmodels.margins._stored_prior import variable_by_l_cv
from tailmodels.margins._variables import VARIABLES, variable_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STAGES = np.array(
    [1.2, 2.2, 1.79, 1.89, 2.36, 2.12, 2.07, 2.45, 2.33, 1.43, 2.24, 1.73, 2.23, 1.26, 1.78]
)


def declared(values, unit):
    series = pd.Series(values, range(2000, 2000 + len(values)))
    series.attrs["unit"] = unit
    return series


@pytest.mark.parametrize("variable", [None, *VARIABLES])
def test_stages_have_one_design_level_above_any_datum_and_in_any_unit(variable):
    def levels(values):
        return tm.FrequencyAnalysis(variable=variable).fit(values).levels(100).to_numpy()

    for datum in (100, -1.2, -2):
        assert levels(STAGES + datum) - datum == pytest.approx(levels(STAGES), rel=1e-3)
    assert levels(STAGES / 0.3048) * 0.3048 == pytest.approx(levels(STAGES), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "units"),
    {
        "flow": ["m3/s", "m³/s", "m3 s-1", "ft3/s", "cfs", "L/s", "ML/d"],
        "temperature": ["°C", "degC", "K", "degrees_Fahrenheit", "deg F"],
        "wind": ["m/s", "m s-1", "m s**-1", "km/h", "knots"],
        "level": ["mAOD", "m above sea level", "ft NAVD88", "cm+NAP"],
        None: ["m", "mm", "in", "mm/d", "hPa", "", None],
    }.items(),
)
def test_a_unit_chooses_a_variable_only_if_it_leaves_no_doubt(name, units):
    assert {variable_of(None, unit).name for unit in units} == {name}


@pytest.mark.parametrize(
    "family", [tm.GEVMargin, tm.GeneralisedLogisticMargin, tm.GPDMargin, tm.SemiParametricMargin]
)
def test_the_automatic_prior_is_that_of_the_declared_unit(family):
    values = np.random.default_rng(0).gumbel(25, 3, 120)
    auto, named, unknown = (
        family(shape_prior=prior).fit(data).shape_prior_
        for prior, data in [("auto", declared(values, "m/s")), ("wind", values), ("auto", values)]
    )
    assert auto == named
    assert named[0] < unknown[0] - 0.1


@pytest.mark.parametrize("units", [("°C", "°C"), ("°C", "m3/s"), ("°C", None)])
def test_each_site_has_the_prior_of_its_own_unit(units):
    table = pd.DataFrame(np.random.default_rng(0).gumbel(30, 2, (30, 2)), columns=["a", "b"])
    table.attrs["units"] = dict(zip(table, units, strict=True))
    margin = tm.GEVMargin(shape_prior="auto")
    found = tm.SitewiseModel(margin).fit(table).design_level(50)
    alone = [margin.fit(table[site]).design_level(50) for site in table]
    assert found.to_numpy() == pytest.approx(alone, rel=1e-3)


def test_the_variable_that_is_given_outranks_the_unit():
    currents = declared(STAGES, "m/s")
    found = tm.FrequencyAnalysis(variable="flow").fit(currents).design_level(100)
    assert found == pytest.approx(tm.GEVMargin(shape_prior="flow").fit(STAGES).design_level(100))
    assert found > tm.FrequencyAnalysis().fit(currents).design_level(100)


def test_an_unknown_variable_is_refused_with_the_choices():
    with pytest.raises(ValueError, match="temperature"):
        tm.FrequencyAnalysis(variable="heat")
    with pytest.raises(ValueError, match="temperature"):
        tm.GEVMargin(shape_prior="heat")


@pytest.mark.parametrize("settings", [{"variable": "level"}, {}])
def test_the_lowest_stages_move_with_the_datum(settings):
    low, high = (
        tm.FrequencyAnalysis(tail="lower", **settings).fit(declared(STAGES + datum, "m")).levels(10)
        for datum in (-1.2, 98.8)
    )
    assert (high - 100).to_numpy() == pytest.approx(low.to_numpy(), abs=1e-3)


@pytest.mark.parametrize("variable", [["wind", None], {"x": "wind"}])
@pytest.mark.parametrize(
    "model", [tm.JointThresholdModel, tm.ConditionalExtremes, tm.JointDistribution]
)
def test_each_column_of_a_joint_model_has_the_prior_of_its_variable(model, variable):
    pair = pd.DataFrame(-np.log(1 - tm.GumbelCopula(2).sample(400, 0)), columns=["x", "y"])
    given, unknown = (model(variable=v).fit(pair).margins_ for v in (variable, None))
    assert given[0].shape_prior_[0] < 0 < unknown[0].shape_prior_[0]
    assert given[1].shape_prior_ == unknown[1].shape_prior_


def test_stored_sites_keep_the_prior_that_followed_the_l_cv():
    """The expected values are those of version 0.3."""
    priors = [variable_by_l_cv(np.sort(STAGES) + datum).maxima for datum in (0, 100)]
    assert np.ravel(priors) == pytest.approx([0.0839, 0.1549, -0.0967, 0.2], abs=1e-4)


@pytest.mark.parametrize(("variable", "unit"), [("temperature", None), (None, "°C"), (None, "m")])
def test_only_flows_get_advice_on_spillways(variable, unit):
    days = pd.date_range("2000", "2011-12-31")
    record = pd.Series(np.random.default_rng(0).normal(20, 4, len(days)), days)
    flows = tm.FrequencyAnalysis(variable="flow").fit(record)
    record.attrs["unit"] = unit
    assert "spillway" in " ".join(flows.caveats_)
    assert "spillway" not in " ".join(tm.FrequencyAnalysis(variable=variable).fit(record).caveats_)


@pytest.mark.parametrize("gap", [slice(0, 0), slice(20, 120), slice(-60, -10), slice(0, 400)])
def test_no_year_is_both_completed_and_dropped(gap):
    days = pd.date_range("2000", "2012-12-31")
    record = pd.Series(np.random.default_rng(0).normal(20, 4, len(days)), days)
    record.iloc[gap] = np.nan
    fit = tm.FrequencyAnalysis().fit(record)
    assert any("2000 was completed" in text for text in fit.caveats_) == (2000 in fit.sample_.index)
