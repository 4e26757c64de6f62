"""The three joint models answer alike, with built-in parts and with a user's."""

import inspect
import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import special

import tailmodels as tm
from tests.copulas.densities import FGM
from tests.copulas.users import Joe

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TRUTH = tm.GumbelCopula(2)
MODELS = {
    "distribution": tm.JointDistribution("gumbel", tm.GumbelMargin(), events_per_year=4),
    "threshold": tm.JointThresholdModel(quantile=0.9, events_per_year=4),
    "conditional": tm.ConditionalExtremes(events_per_year=4, n_resamples=40, random_state=0),
}


@attrs.define
class AsymmetricLogistic(tm.ExtremeValueCopula):
    theta: float | None = tm.parameter(1, np.inf)
    psi: list | None = tm.parameter(0, 1, size=2)

    def _pickands(self, t, theta, psi):
        a, b = psi[0] * (1 - t), psi[1] * t
        return 1 - a - b + (a**theta + b**theta) ** (1 / theta)


@attrs.define
class GaussianDensity(tm.Copula):
    rho: list | None = tm.parameter(kind="correlation")

    def _logpdf(self, u, rho):
        z, excess = special.ndtri(u), np.linalg.inv(rho) - np.eye(len(rho))
        return -(np.linalg.slogdet(rho)[1] + (z @ excess * z).sum(axis=-1)) / 2


def rows(n, copula=TRUTH):
    values = 10 - np.log(-np.log(copula.sample(n, 1)))
    return pd.DataFrame(values, columns=["rain", "sea", "wind"][: values.shape[1]])


def total(events):
    return events.sum(axis=1)


@pytest.fixture(scope="module", params=MODELS)
def fit(request):
    return MODELS[request.param].clone().fit(rows(1500))


@pytest.mark.parametrize("method", ["return_period", "confidence_interval"])
def test_a_question_has_one_signature(method):
    assert len({inspect.signature(getattr(type(m), method)) for m in MODELS.values()}) == 1


@pytest.mark.parametrize("kind", ["and", "or"])
def test_an_interval_holds_the_period_and_the_truth(fit, kind):
    u = 0.99
    x, either = np.full(2, 10 - np.log(-np.log(u))), 1 - u ** np.sqrt(2)
    truth = 1 / (4 * (either if kind == "or" else 2 * (1 - u) - either))
    period, (low, high) = fit.return_period(x, kind), fit.confidence_interval(x, kind, 0.95, 0)
    assert type(period) is np.float64
    assert low < min(period, truth) <= max(period, truth) < high < 5 * low


def test_many_points_get_the_answers_of_each_under_their_labels(fit):
    x = pd.DataFrame({"sea": [14.0, 15.0], "rain": [13.5, 16.0]}, ["wet", "wetter"])
    periods, limits = fit.return_period(x), fit.confidence_interval(x, random_state=0)
    for label, point in x.iterrows():
        assert periods[label] == pytest.approx(fit.return_period(point))
        assert limits.loc[label].tolist() == pytest.approx(
            fit.confidence_interval(point, random_state=0).tolist()
        )
    assert fit.return_period(np.full((3, 4, 2), 14.0)).shape == (3, 4)
    assert fit.return_period(np.empty((0, 2))).shape == (0,)


def test_annual_limits_are_those_of_a_poisson_process(fit):
    waits = fit.confidence_interval([13, 13], random_state=0)
    annual = fit.confidence_interval([13, 13], random_state=0, definition="annual")
    assert annual.tolist() == pytest.approx((1 / -np.expm1(-1 / waits)).tolist())


@pytest.mark.parametrize(
    ("arguments", "word"), [({"kind": 0.9}, "kind"), ({"definition": "yearly"}, "definition")]
)
def test_a_wrong_choice_is_named(fit, arguments, word):
    for method in (fit.return_period, fit.confidence_interval):
        with pytest.raises(ValueError, match=f"`{word}`"):
            method([14, 14], **arguments)


def test_a_stored_response_keeps_its_design_event_through_a_later_fit(fit):
    model = fit.clone().fit(rows(400))
    response = model.response(total, random_state=0)
    event = response.design_event(50)
    model.fit(10 * rows(400))
    assert pickle.loads(pickle.dumps(response)).design_event(50).equals(event)


def test_the_manuals_joe_copula_has_the_intervals_of_the_built_in_one():
    own, built_in = (tm.JointDistribution(c).fit(rows(60)) for c in (Joe(), tm.JoeCopula()))
    for ask in (
        lambda m: m.confidence_interval([12, 12], random_state=0),
        lambda m: m.design_interval(50, random_state=0),
        lambda m: m.plot("region").axes[0].patches[0].get_xy(),
    ):
        assert np.ravel(ask(own)) == pytest.approx(np.ravel(ask(built_in)), rel=1e-3)


def test_a_copula_from_its_density_has_intervals_and_a_response():
    joint = tm.JointDistribution(FGM(), tm.GumbelMargin()).fit(rows(150, FGM(0.5)))
    level = 10 - np.log(-np.log(0.9))
    low, high = joint.confidence_interval([level, level], random_state=0)
    assert low < 1 / (0.01 * (1 + 0.5 * 0.81)) < high
    limits = joint.design_interval(50, random_state=0)
    assert joint.design_event(50).between(limits["low"], limits["high"]).all()
    least = joint.response(lambda events: events.min(axis=1), random_state=0)
    assert least.return_period(level) == pytest.approx(joint.return_period([level] * 2), rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        tm.JointDistribution,
        lambda copula: tm.JointThresholdModel(copula, quantile=0.8),
        lambda copula: tm.BivariateAnalysis([copula], n_resamples=9, random_state=0),
    ],
)
@pytest.mark.parametrize(
    "pair", [(Joe(), tm.JoeCopula()), (AsymmetricLogistic(), tm.AsymmetricLogisticCopula())]
)
def test_a_users_copula_has_the_response_of_the_built_in_one(model, pair):
    data = rows(300, tm.AsymmetricLogisticCopula(3, 0.6, 0.8))
    own, built_in = (model(c).fit(data).response(total, 0).levels(50) for c in pair)
    assert np.ravel(own) == pytest.approx(np.ravel(built_in), rel=0.03)


def test_an_analysis_weighs_a_copula_with_a_matrix_as_the_built_in_one():
    own, built_in = (
        tm.BivariateAnalysis([c], estimators=[], tests=[], n_resamples=9, max_quadratic=0)
        for c in (GaussianDensity(), tm.GaussianCopula())
    )
    found, expected = (a.fit(rows(60)).joint_exceedance() for a in (own, built_in))
    assert found.tolist() == pytest.approx(expected.tolist(), abs=0.05)
    assert own.ranking_["parameters"].iloc[0] == f"rho[0, 1]={built_in.copula_.rho_:.3g}"


def test_a_density_of_three_variables_fits_and_names_the_hook_that_periods_need():
    data = rows(80, tm.GumbelCopula(2, dim=3))
    own, built_in = (tm.JointDistribution(c).fit(data) for c in (GaussianDensity(), "gaussian"))
    assert own.score(data) == pytest.approx(built_in.score(data), abs=0.01)
    for ask in (own.return_period, own.confidence_interval, lambda _: own.response(total)):
        with pytest.raises(tm.NotApplicableError, match="`_cdf`"):
            ask([12, 12, 12])


def test_the_plot_of_three_variables_shows_each_ones_own_period():
    joint = tm.JointDistribution("gumbel").fit(rows(80, tm.GumbelCopula(2, dim=3)))
    assert len(joint.plot().axes) == 3
    assert "region" not in joint.plot_kinds
    # Under independence all three pass their 10-year levels once in 1,000 years.
    free = tm.JointDistribution(tm.IndependenceCopula(dim=3), tm.GumbelMargin(0, 1))
    lines = {line.get_label(): line for line in free.plot("and", periods=[1000]).axes[0].lines}
    assert lines["1000 years"].get_ydata() == pytest.approx([10, 10, 10], rel=0.01)
