"""What both models of the joint tail share: picked events, labels, priors, checks and scores."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from sklearn.model_selection import GridSearchCV

import tailmodels as tm
from tests.families import PlainGumbel
from tests.margins.one_hook import GPDDensity
from tests.sources import DATA, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
GAUSSIAN = tm.GaussianCopula(0.5)
ROWS = pd.DataFrame(-np.log1p(-tm.GumbelCopula(2).sample(1000, 0)), columns=["rain", "sea"])
MODELS = [tm.JointThresholdModel(), tm.ConditionalExtremes(n_resamples=10, random_state=0)]
each_model = pytest.mark.parametrize("model", MODELS, ids=["threshold", "conditional"])


def picked(seed, years=70):
    days = pd.date_range("1950", periods=round(365.25 * years))
    scores = special.ndtri(GAUSSIAN.sample(len(days), seed))
    return tm.compound_events(pd.DataFrame(scores, days, ["rain", "sea"]))


def test_picked_events_give_the_records_correlation_and_periods():
    fits = [tm.JointThresholdModel("gaussian").fit(picked(seed)) for seed in range(5)]
    u = [1 - 1 / 730.5] * 2
    periods = [fit.return_period(special.ndtri(u)) for fit in fits]
    assert np.median(periods) == pytest.approx(1 / 365.25 / GAUSSIAN.survival(u), rel=0.25)
    # The maxima of three days are less correlated than the days.
    assert 0.35 < np.median([fit.copula_.rho_ for fit in fits]) < 0.5
    alone = np.median([fit.return_period([3.0, -np.inf]) for fit in fits])
    assert alone == pytest.approx(1 / 365.25 / special.ndtr(-3), rel=0.2)


@each_model
def test_picked_events_may_be_renamed_reordered_and_converted(model):
    events = picked(1, 30)
    other = 10 * events[["sea", "rain"]].set_axis(["a", "b"], axis=1)
    first, second = model.clone().fit(events), model.clone().fit(other)
    period = first.return_period([2.8, 2.6])
    assert second.return_period([26, 28]) == pytest.approx(period, rel=1e-3)


@each_model
def test_events_that_lost_their_dates_too_keep_their_periods(model):
    events = picked(1, 30)
    bare = model.clone(events_per_year=tm.events_per_year(events)).fit(events.to_numpy())
    period = model.clone().fit(events).return_period([2.8, 2.6])
    assert bare.return_period([2.8, 2.6]) == pytest.approx(period, rel=0.1)


def test_a_nonparametric_copula_refuses_picked_events():
    with pytest.raises(tm.NotApplicableError, match="picked events"):
        tm.JointThresholdModel("nonparametric").fit(picked(1, 10))


@needs_data
def test_miamis_events_give_a_sane_sea_and_models_that_agree():
    records = tm.read_table(DATA / "coast" / "miami.csv")[["rain (in)", "sea level (ft)"]]
    events = tm.compound_events(records)
    fit = MODELS[1].clone(given="sea level (ft)").fit(events)
    assert fit.margins_[1].tail_.shape_ < 0.5
    assert fit.sample(1000, random_state=0)["sea level (ft)"].quantile(0.99) < 25
    other = tm.JointThresholdModel("gaussian").fit(events).return_period([7.7, 4.3])
    assert 1 / 3 < other / fit.return_period([7.7, 4.3]) < 3


@each_model
def test_margins_and_points_are_paired_by_label(model):
    fit = model.clone(margins={"sea": tm.GPDMargin(shape=0.0)}).fit(ROWS)
    assert fit.margins_[1].shape == 0
    by_position = fit.return_period([4, 5])
    for x in (pd.Series({"sea": 5, "rain": 4}), pd.DataFrame({"sea": [5], "rain": [4]})):
        assert np.ravel(fit.return_period(x)) == pytest.approx(by_position)
    with pytest.raises(tm.DataError, match=r"'Sea', 'Rain'.*'rain', 'sea'"):
        fit.return_period(pd.Series({"Sea": 5, "Rain": 4}))
    with pytest.raises(tm.DataError, match="`margins` names 'tide'"):
        model.clone(margins={"tide": "gpd"}).fit(ROWS)


@settings(max_examples=3)
@given(st.integers(0, 10**6), st.floats(0.01, 100))
def test_neither_the_order_of_dated_rows_nor_their_unit_matters(seed, unit):
    days = ROWS[:400].loc[ROWS.index[:400].repeat(3)].set_axis(pd.date_range("2000", periods=1200))
    first, second = (
        tm.ConditionalExtremes(0).fit(rows)
        for rows in (days, unit * days.sample(frac=1, random_state=seed))
    )
    assert second.margins_[0].isf(1e-3) == pytest.approx(unit * first.margins_[0].isf(1e-3), 1e-3)
    assert [c.kind for c in first.caveats_] == [c.kind for c in second.caveats_]
    assert "serial" in [c.kind for c in second.caveats_]


@each_model
def test_a_change_of_unit_and_a_tail_against_the_prior_are_named(model):
    changed = ROWS.assign(sea=ROWS["sea"] * np.where(ROWS.index < 500, 1, 3.28))
    heavy = ROWS.assign(rain=np.where(ROWS["rain"] > 3.9, np.exp(ROWS["rain"]), ROWS["rain"]))
    for rows, subject, kind in ((changed, "sea", "trend"), (heavy, "rain", "misfit")):
        with pytest.warns(UserWarning):  # noqa: PT030
            caveats = model.clone().fit(rows).caveats_
        assert (f"Margin of {subject}", kind) in [(c.subject, c.kind) for c in caveats]


def test_a_higher_threshold_is_judged_on_the_same_questions():
    train, test = ROWS, -np.log1p(-tm.GumbelCopula(2).sample(20_000, 1))
    models = [m.clone(quantile=q) for m in MODELS for q in (0.8, 0.97)]
    scores = [model.fit(train).score(test) for model in models]
    assert scores == pytest.approx([scores[0]] * 4, rel=0.01)


def test_a_search_prefers_the_true_family():
    search = GridSearchCV(
        tm.JointThresholdModel(quantile=0.8), {"copula": ["frank", "gumbel"]}, cv=2
    )
    assert search.fit(ROWS).best_params_ == {"copula": "gumbel"}


def test_the_threshold_model_has_the_inference_of_every_likelihood():
    fit = tm.JointThresholdModel("gumbel", "gpd", 0.8).fit(ROWS)
    errors = fit.summary().to_frame()["stderr"].to_numpy()
    assert np.sqrt(np.diag(fit.covariance_)) == pytest.approx(errors, rel=0.1)
    assert fit.profile("copula theta", [2.0]).item() > fit.loglik_ - 1.92
    test = tm.likelihood_ratio(fit.clone(margins=tm.GPDMargin(shape=0.0)).fit(ROWS), fit)
    assert (test.df_, test.pvalue_ > 0.05) == (2, True)
    with pytest.raises(ValueError, match="data"):
        tm.likelihood_ratio(fit.clone(copula=tm.GumbelCopula(2), quantile=0.9).fit(ROWS), fit)


@each_model
def test_a_sum_has_its_true_level_on_a_series_and_on_its_events(model):
    days = pd.date_range("1950", periods=14_610)
    frame = pd.DataFrame(special.ndtri(GAUSSIAN.sample(len(days), 3)), days, ["rain", "sea"])
    truth = np.sqrt(3) * special.ndtri(1 - 1 / 3652.5)
    model = model.clone(copula="gaussian") if hasattr(model, "copula") else model
    for rows in (frame, tm.compound_events(frame, window=0)):
        events = model.clone().fit(rows).event_set(5000, random_state=0)
        rate = events["rate"][events["rain"] + events["sea"] > truth].sum()
        assert 0.05 < rate < 0.2


@each_model
def test_a_response_of_one_variable_has_that_variables_levels(model):
    fit = model.clone(events_per_year=25).fit(ROWS)
    response = fit.response(lambda events: events["sea"], random_state=0)
    level, (low, high) = response.return_level(50), response.confidence_interval(50).iloc[0]
    period = fit.return_period([-np.inf, level], definition="annual")
    assert period == pytest.approx(50, rel=0.15)
    assert low < np.log(50 * 25) < high < 2 * low
    assert response.design_level(50) > 0.99 * level
    assert response.design_event(50)["sea"] == pytest.approx(level, rel=1e-3)


@pytest.mark.slow
def test_a_users_copula_and_margin_give_what_the_built_in_ones_do():
    rows, x = ROWS[:500], [5, 5]
    for ours, theirs in (
        (
            tm.JointThresholdModel("gumbel", "gpd"),
            tm.JointThresholdModel(PlainGumbel(), GPDDensity()),
        ),
        (MODELS[1].clone(margins="gpd"), MODELS[1].clone(margins=GPDDensity())),
    ):
        periods = [model.fit(rows).return_period(x) for model in (ours, theirs)]
        assert periods[1] == pytest.approx(periods[0], rel=0.01)
        assert theirs.score(ROWS[500:]) == pytest.approx(ours.score(ROWS[500:]), rel=0.01)
