"""The layer without a family, the law of any copula on it, and lower layers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import tailmodels as tm
from tailmodels import studies
from tests import families
from tests.sources import DATA as SHARED
from tests.sources import needs_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MODELS = studies.layer_models()
DATA = pd.DataFrame(np.asarray(MODELS["Gumbel"].sample(400, 0)), columns=["ash", "elm", "oak"])
FRECHET = tm.FrechetMargin(3.0, 1.0)
WEIBULL = tm.ScipyMargin("weibull_min", fixed={"loc": 0})


def layer(**chosen):
    return tm.CriticalLayerQuantile(random_state=0, **chosen)


@pytest.mark.parametrize(
    ("chosen", "method"),
    [
        ({}, "rescaled"),
        ({"margins": "frechet"}, "rescaled"),
        ({"copula": "joe"}, "extreme"),
        ({"k1": 40}, "extreme"),
        ({"estimator": tm.LogEstimator()}, "extreme"),
        ({"copula": "gaussian"}, "copula"),
        pytest.param({"copula": "clayton", "tail": "lower"}, "copula", marks=pytest.mark.slow),
    ],
)
def test_the_settings_imply_the_method(chosen, method):
    assert layer(check_assumptions=False, **chosen).fit(DATA).method_ == method


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("alpha", [0.5, 0.9])
def test_a_long_sample_gives_the_exact_quantiles(name, alpha):
    fit = layer(alpha=alpha).fit(MODELS[name].sample(10_000, 0))
    for p in (0.5, 0.05):
        exact = MODELS[name].critical_layer_quantile(alpha, p)
        assert fit.quantile(p).tolist() == pytest.approx(exact.tolist(), rel=0.12)


def test_design_quantiles_are_passed_as_often_as_they_say_and_intervals_cover():
    truth, passed, covers = MODELS["Joe"], [], []
    exact = truth.critical_layer_quantile(0.9, 0.02)
    for seed in range(25):
        fit = layer().fit(truth.sample(400, seed))
        passed.append(1 - truth.critical_layer_cdf(0.9, fit.design_quantile(0.02).to_numpy()))
        limits = fit.confidence_interval(0.02, n_resamples=99)
        covers.append((limits["low"] < exact) & (exact < limits["high"]))
    assert 0.008 < np.mean(passed) < 0.028
    assert np.mean(covers) >= 0.9


@pytest.mark.slow
def test_the_layer_of_a_gaussian_copula_is_that_of_draws_near_it():
    """With one common factor, the cdf is an integral over that factor."""
    loadings, rng = np.array([0.9, 0.8, 0.6]), np.random.default_rng(0)
    spread, (z, weights) = np.sqrt(1 - loadings**2), np.polynomial.hermite_e.hermegauss(30)
    x = rng.standard_normal((600_000, 1)) * loadings + spread * rng.standard_normal((600_000, 3))
    x = x[x.min(axis=1) > special.ndtri(0.79)]
    given_factor = special.ndtr((x[..., None] - np.outer(loadings, z)) / spread[:, None])
    near = special.ndtr(x[abs(given_factor.prod(axis=1) @ weights / weights.sum() - 0.8) < 0.01])
    copula = tm.GaussianCopula(np.outer(loadings, loadings) + np.diag(spread**2))
    model = tm.JointDistribution(copula, FRECHET)
    direct = FRECHET.ppf(np.quantile(near, 0.9, axis=0))
    assert model.critical_layer_quantile(0.8, 0.1).tolist() == pytest.approx(direct, rel=0.02)
    assert model.critical_layer_cdf(0.8, direct) == pytest.approx(0.9, abs=0.01)
    assert model.cdf(model.critical_layer_sample(0.8, 10, 0)) == pytest.approx(0.8, abs=0.01)


def test_a_family_in_disguise_has_the_archimedean_law():
    disguised = tm.JointDistribution(
        tm.RotatedCopula(tm.RotatedCopula(tm.GumbelCopula(2.0))), FRECHET
    )
    exact = tm.JointDistribution(tm.GumbelCopula(2.0), FRECHET).critical_layer_quantile(0.9, 0.01)
    found = disguised.critical_layer_quantile(0.9, 0.01)
    assert found.tolist() == pytest.approx(exact.tolist(), rel=0.02)


def test_known_parts_leave_no_error_and_a_users_family_gives_its_own_law():
    truth = tm.JointDistribution(tm.GumbelCopula(2.0, dim=3), FRECHET)
    fit = layer(copula=families.PlainGumbel(2.0), margins=FRECHET, method="copula")
    fit.fit(truth.sample(200, 0))
    exact = truth.critical_layer_quantile(0.9, 0.01).tolist()
    for levels in (
        fit.quantile(0.01),
        fit.design_quantile(0.01),
        fit.confidence_interval(0.01).low,
    ):
        assert levels.tolist() == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("copula", [tm.GumbelCopula(2.0), tm.GaussianCopula(0.5)])
def test_the_cdf_on_a_layer_keeps_each_value_with_its_label(copula):
    model = tm.JointDistribution(copula, {"ash": FRECHET, "elm": FRECHET})
    found = model.critical_layer_cdf(0.9, pd.Series({"elm": 0.5, "ash": np.inf}))
    assert [found["elm"], found["ash"]] == pytest.approx([0, 1])


def test_a_margin_that_ends_with_the_record_warns():
    with pytest.warns(UserWarning, match="cannot go beyond"):
        layer(margins="empirical").fit(DATA).design_quantile(1e-6)


def test_a_copula_that_misplaces_the_layer_warns():
    with pytest.warns(tm.AssumptionWarning, match="Fit on the layer.*needs no family"):
        layer(copula=tm.GaussianCopula(0.99)).fit(DATA)


@pytest.mark.parametrize("chosen", [{}, {"copula": "clayton"}, {"margins": WEIBULL}])
def test_a_lower_layer_is_the_upper_layer_of_the_reciprocals(chosen):
    """Reciprocals turn Frechet values into Weibull ones, and Joe's copula nearly Clayton's."""
    fit = layer(tail="lower", **chosen).fit(1 / MODELS["Joe"].sample(3000, 0))
    exact = 1 / MODELS["Joe"].critical_layer_quantile(0.9, 0.05)
    limits = fit.confidence_interval(0.05)
    assert fit.quantile(0.05).tolist() == pytest.approx(exact.tolist(), rel=0.1)
    assert ((limits["low"] < fit.quantile(0.05)) & (fit.quantile(0.05) < limits["high"])).all()
    assert (fit.design_quantile(1e-3) < fit.design_quantile(0.05)).all()


@pytest.mark.parametrize("dry", [0.03, 0.3])
def test_a_river_that_falls_dry_has_no_negative_flow(dry):
    flows = 1 / DATA
    flows["elm"] = (flows["elm"] - flows["elm"].quantile(dry)).clip(lower=0)
    levels = layer(tail="lower").fit(flows).design_quantile([0.1, 1e-4])
    assert (levels >= 0).all(axis=None)
    assert levels.loc["elm", 1e-4] == pytest.approx(0, abs=1e-12)


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.floats(1e-3, 1e5), st.floats(-50, 50))
def test_levels_rise_as_p_falls_and_follow_the_unit_and_the_datum(seed, unit, datum):
    x, p = np.asarray(MODELS["Joe"].sample(120, seed)), [0.9, 0.1, 1e-3, 1e-6]
    fit, other = layer().fit(x), layer().fit(unit * (x + datum))
    for ask in (tm.CriticalLayerQuantile.quantile, tm.CriticalLayerQuantile.design_quantile):
        levels = ask(fit, p).to_numpy()
        assert (np.diff(levels) > 0).all()
        assert ask(other, p).to_numpy() / unit - datum == pytest.approx(levels, rel=1e-3)


def test_a_stored_fit_keeps_its_answers_and_draws_its_overview():
    fit = layer().fit(DATA)
    stored = pickle.loads(pickle.dumps(fit))
    assert stored.design_quantile(0.01).equals(fit.design_quantile(0.01))
    marks = stored.plot().axes[2].collections[1].get_offsets()
    assert marks[:, 1].tolist() == pytest.approx(fit.quantile(1 / 400).tolist())


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (
            lambda: layer().fit(np.random.default_rng(0).random((200, 12))),
            "near the layer.*`alpha`",
        ),
        (lambda: layer(alpha=0.9999).fit(DATA), "near the layer.*Lower `alpha`"),
        (lambda: layer(copula=tm.GaussianCopula(-0.9)).fit(DATA.iloc[:, :2]), "Lower `alpha`"),
        (lambda: layer(copula="gumbel").fit(DATA[:60]).design_quantile(0.1), "Leave out `copula`"),
        (lambda: layer(method="copula"), "needs a `copula`"),
        (lambda: layer(method="rescaled", copula="joe"), "takes no `copula`"),
        (lambda: layer(method="rescaled", k=30), "`k` is a setting of the paper's"),
        (lambda: layer(tail="lower", k1=30), "upper tail.*`k1`"),
        (lambda: layer().fit(DATA).confidence_interval(0.1, method="asymptotic"), "bootstrap"),
    ],
)
def test_bad_input_is_refused(action, message):
    with pytest.raises(ValueError, match=message):
        action()


@needs_data
def test_the_levels_of_three_dry_rivers_stay_near_their_records():
    sites = ["07221000", "07222500", "09430500"]
    flow = pd.read_csv(SHARED / "rivers" / "flow.csv.gz", index_col=0, parse_dates=True)[sites]
    blocks = flow.resample("14D")
    maxima = blocks.max().where(blocks.count() == 14).dropna()
    for turn in range(3):
        levels = layer().fit(maxima[maxima.index.year % 3 == turn]).design_quantile(0.01)
        assert (levels / maxima.max()).between(1 / 3, 3).all()
