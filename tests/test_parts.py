"""A user's copula, margin, estimator and test in each of the three headline models."""

import inspect
from collections import Counter

import attrs
import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV

import tailmodels as tm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CALLS = Counter()


@attrs.define
class OwnCopula(tm.ArchimedeanCopula):
    theta: float | None = tm.parameter(1, np.inf)

    def _generator(self, t, theta):
        CALLS["copula"] += 1
        return (-np.log(t)) ** theta


@attrs.define
class OwnMargin(tm.Margin):
    """Lomax's law, which starts at 0 as excesses do, and is as heavy as a layer needs."""

    scale: float | None = tm.parameter(0, np.inf)

    def _cdf(self, x, scale):
        CALLS["margin"] += 1
        return 1 - (1 + x / scale) ** -5.0


@attrs.define
class OwnEstimator(tm.TailEstimator):
    def _estimate(self, sample, k):
        return 0.625


@attrs.define
class OwnTest(tm.DependenceTest):
    def _statistic(self, u):
        return np.corrcoef(u.T)[0, 1]


def rows(copula, n):
    return pd.DataFrame(100 * (1 - copula.sample(n, 0)) ** -0.2 - 100, columns=["x", "y"])


PAIR, FLOW = rows(tm.GumbelCopula(2), 150), tm.datasets.simulated_flow(10)
PARTS = {
    "copula": OwnCopula(),
    "margin": OwnMargin(),
    "estimator": OwnEstimator(20),
    "test": OwnTest(n_resamples=39),
}


def bivariate(copula="gumbel", margin="gumbel", estimator=None, test=None):
    estimators, tests = ([part] if part else [] for part in (estimator, test))
    model = tm.BivariateAnalysis([copula], margin, estimators, tests, n_resamples=19)
    return model.clone(max_quadratic=0, random_state=0)


def markov(copula="gumbel", margin=None, estimator=None, test=None):
    return tm.MarkovExceedanceModel(copula, margin, estimators=estimator, tests=test)


def layer(copula="gumbel", margin=None, estimator=None, test=None):
    model = tm.CriticalLayerQuantile(copula=copula, margins=margin, estimator=estimator, tests=test)
    return model.clone(check_assumptions=False, random_state=0)


#: Each model's data, and where a fit holds its copula, its margin and the estimate of chi.
MODELS = {
    bivariate: (
        PAIR,
        lambda fit: fit.distribution_.copula_,
        lambda fit: fit.distribution_.margins_[0],
        lambda fit: fit.estimates_["estimate"].item(),
    ),
    markov: (
        FLOW,
        lambda fit: fit.copula_,
        lambda fit: fit.margin_,
        lambda fit: fit.estimates_["estimate"].item(),
    ),
    layer: (
        PAIR,
        lambda fit: fit.copula_,
        lambda fit: fit.margins_[0],
        lambda fit: 2 - 2 ** (1 / fit.rho_),
    ),
}


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("model", MODELS)
def test_a_users_part_is_used_by_each_model(model, part):
    data, copula, margin, chi = MODELS[model]
    CALLS.clear()
    fit = model(**{part: PARTS[part]}).fit(data)
    if part == "copula":  # Gumbel's, written anew
        builtin = model().fit(data)
        assert (type(copula(fit)), CALLS[part] > 0) == (OwnCopula, True)
        assert copula(fit).kendall_tau() == pytest.approx(copula(builtin).kendall_tau(), rel=1e-3)
        assert fit.score(data) == pytest.approx(builtin.score(data), rel=1e-3)
    elif part == "margin":
        assert (type(margin(fit)), CALLS[part] > 0) == (OwnMargin, True)
        assert fit.score(data) != pytest.approx(model().fit(data).score(data), rel=1e-6)
    elif part == "estimator":
        assert chi(fit) == pytest.approx(0.625)
    else:  # no permutation is as correlated as the data
        assert fit.tests_["pvalue"].tolist() == [pytest.approx(1 / 40)]


@pytest.mark.parametrize("model", MODELS)
def test_a_grid_search_prefers_the_true_family(model):
    data = FLOW if model is markov else rows(tm.GumbelCopula(2), 400)
    families = ["clayton", "frank", "gumbel"]
    grid = {"copulas": [[f] for f in families]} if model is bivariate else {"copula": families}
    search = GridSearchCV(model(), grid, cv=2, refit=False, error_score="raise").fit(data)
    assert families[search.best_index_] == "gumbel"


PUBLIC = [found for name in tm.__all__ if inspect.isclass(found := getattr(tm, name))]
FOUR = ("return_level", "design_level", "return_period", "confidence_interval")


def test_whatever_has_the_four_level_methods_has_levels():
    with_four = [cls for cls in PUBLIC if all(hasattr(cls, name) for name in FOUR)]
    assert {tm.GEVMargin, tm.JointResponse, tm.RegionalModel} < set(with_four)
    assert [cls for cls in with_four if not hasattr(cls, "levels")] == []


def test_every_model_that_predicts_has_a_score():
    predictions = (*FOUR[:3], "cdf", "quantile", "sample", "response", "predict")
    predicting = [
        cls
        for cls in PUBLIC
        if hasattr(cls, "fit") and any(inspect.isfunction(getattr(cls, n, 0)) for n in predictions)
    ]
    assert {tm.BivariateAnalysis, tm.CriticalLayerQuantile, tm.DurationModel} < set(predicting)
    assert [cls for cls in predicting if not hasattr(cls, "score")] == []
