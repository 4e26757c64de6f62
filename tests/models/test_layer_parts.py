"""Parts, scores, labels and studies of the critical layer."""

import itertools

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.model_selection import GridSearchCV

import tailmodels as tm
from tailmodels import studies
from tailmodels.core._resampling import bootstrap_rows
from tailmodels.models.layer._estimator import resampler, tail_dependence_path
from tests import families

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MODELS = studies.layer_models()
DATA = pd.DataFrame(np.asarray(MODELS["Gumbel"].sample(300, 0)), columns=["ash", "elm", "oak"])
PAIRS = [list(pair) for pair in itertools.combinations(DATA, 2)]


@attrs.define
class Spearman(tm.DependenceTest):
    def _statistic(self, u):
        return u.prod(axis=1).mean()


@attrs.define
class Symmetry(tm.DependenceTest):
    null_hypothesis = "The copula is radially symmetric."

    def _statistic(self, u):
        return np.mean((u.sum(axis=1) - 1) ** 3)

    def _sample_null(self, u, rng):
        return np.where(rng.random((len(u), 1)) < 0.5, u, 1 - u) + rng.random(u.shape) / len(u)


def quick(**chosen):
    usual = {"copula": "gumbel", "check_assumptions": False, "random_state": 0}
    return tm.CriticalLayerQuantile(**usual | chosen)


def test_an_unfitted_model_lists_its_plots():
    assert {"layers", "gamma", "rho"} <= set(tm.CriticalLayerQuantile().plot_kinds)


@pytest.mark.parametrize(
    "estimator",
    [families.JointShare(30), tm.FrahmEstimator(), tm.LogEstimator("plateau")],
    ids=repr,
)
def test_any_estimator_of_chi_gives_rho(estimator):
    chi = np.mean([estimator.clone().fit(DATA[pair]).estimate_ for pair in PAIRS])
    assert quick(estimator=estimator).fit(DATA).rho_ == pytest.approx(1 / np.log2(2 - chi))


def test_the_papers_estimator_as_a_part_gives_the_same_levels_and_limits():
    own, usual = quick(estimator=families.JointShare(), k2=30).fit(DATA), quick(k2=30).fit(DATA)
    assert own.quantile(0.01).tolist() == pytest.approx(usual.quantile(0.01).tolist())
    limits = [fit.confidence_interval(0.01, n_resamples=39).to_numpy() for fit in (own, usual)]
    assert limits[0] == pytest.approx(limits[1])


def test_a_known_margin_and_generator_give_their_own_indices_and_nearly_the_exact_level():
    truth = tm.JointDistribution(tm.GumbelCopula(2.0, dim=3), tm.FrechetMargin(3.0, 1.0))
    chosen = {
        "copula": tm.GumbelCopula(2.0),
        "estimator": tm.ParametricEstimator(tm.GumbelCopula(2)),
    }
    fit = quick(margins=tm.FrechetMargin(3.0, 1.0), k=30, k1=10, **chosen).fit(DATA)
    assert [*fit.gamma_, fit.rho_] == pytest.approx([1 / 3] * 3 + [2], rel=0.02)
    exact = truth.critical_layer_quantile(0.9, 0.001).tolist()
    assert fit.quantile(0.001).tolist() == pytest.approx(exact, rel=0.04)


def test_margins_are_given_by_site():
    fit, plain = quick(margins={"elm": "frechet"}, k1=30).fit(DATA), quick(k1=30).fit(DATA)
    assert [margin is None for margin in fit.margins_] == [True, False, True]
    assert (fit.gamma_ == plain.gamma_).tolist() == [True, False, True]


def test_a_users_four_parts_work_together():
    model = tm.CriticalLayerQuantile(
        copula=families.PlainGumbel(),
        margins={"oak": families.Weibull()},
        estimator=families.JointShare(),
        tests=[Spearman(n_resamples=19)],
        random_state=0,
    ).fit(DATA[:100])
    limits, level = model.confidence_interval(0.01, n_resamples=39), model.quantile(0.01)
    assert ((limits["low"] < level) & (level < limits["high"])).all()
    assert isinstance(model.margins_[2], families.Weibull)
    assert "rho" not in model.plot_kinds


def test_given_tests_replace_the_default_ones_and_name_the_pair():
    tests = [Symmetry(n_resamples=199, random_state=1), Spearman(n_resamples=99)]
    with pytest.warns(tm.AssumptionWarning, match=r"Symmetry.*\(ash, elm\).*radially") as heard:
        fit = tm.CriticalLayerQuantile(tests=tests, random_state=0).fit(DATA)
    assert not any("Spearman" in str(warning.message) for warning in heard)
    assert "Exchangeability" not in fit.checks_.index
    pvalues = [tests[0].clone().fit(DATA[pair]).pvalue_ for pair in PAIRS]
    assert fit.tests_["pvalue"].tolist() == pytest.approx([3 * min(pvalues), 0.03])


def test_the_default_tests_have_a_row_each_and_one_that_does_not_apply_says_so():
    tests = quick(check_assumptions=True).fit(DATA[:80]).tests_
    assert list(tests.index) == ["ExchangeabilityTest", "CopulaFitTest"]
    fit = quick(tests=tm.TailQuotientTest()).fit(DATA[:40])
    assert fit.tests_["note"].tolist() == ["not applicable"]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: quick(estimator=tm.HillEstimator()), "upper chi"),
        (lambda: quick(estimator=tm.LogEstimator(tail="lower")), "upper chi"),
        (lambda: quick(estimator=tm.FrahmEstimator(), k2=30), "leave out `k2`"),
        (lambda: quick(estimator=tm.LogEstimator(20), k2=30), "leave out `k2`"),
        (lambda: quick(estimator=tm.LogEstimator(900)).fit(DATA), "too large"),
        (lambda: quick(tests=["exchangeability"]), "DependenceTest"),
        (lambda: quick(margins=["gev"] * 2).fit(DATA), "2 `margins` for 3"),
        (lambda: quick(margins=tm.GPDMargin(threshold=1)).fit(DATA), "describes only"),
        (
            lambda: quick().fit(DATA).score(DATA.rename(columns={"oak": "yew"})),
            "lack the sites oak",
        ),
    ],
)
def test_a_part_is_used_or_refused(action, message):
    with pytest.raises(ValueError, match=message):
        action()


@pytest.mark.parametrize("name", ["Gumbel", "Joe"])
def test_a_grid_search_prefers_the_true_family(name):
    grid = {"copula": ["clayton", "frank", "gumbel", "joe"]}
    search = GridSearchCV(quick(), grid, cv=2).fit(MODELS[name].sample(500, 1))
    assert search.best_params_ == {"copula": name.lower()}


def test_the_score_prefers_the_k1_whose_levels_are_right():
    """Pareto's tail is no power law in the body, so Hill's estimate from there is far too high."""
    train, test = MODELS["Gumbel"].sample(1500, 2), MODELS["Gumbel"].sample(20_000, 3)
    scores = [quick(k1=k1, k=600).fit(train).score(test) for k1 in (60, 700, 1400)]
    assert scores == sorted(scores, reverse=True)


@settings(max_examples=8)
@given(st.permutations(list(DATA)), st.floats(1e-3, 1e4))
def test_levels_and_scores_follow_the_sites_and_not_their_order_or_unit(order, unit):
    plain, other = quick().fit(DATA[:150]), quick().fit(unit * DATA[:150][order])
    levels = other.quantile(0.01)[list(DATA)] / unit
    assert levels.tolist() == pytest.approx(plain.quantile(0.01).tolist(), rel=1e-6)
    assert other.score(unit * DATA[150:]) == pytest.approx(plain.score(DATA[150:]), rel=1e-5)


def test_sites_of_one_name_are_all_checked_and_a_dry_one_has_a_usual_score():
    twins = quick().fit(DATA.set_axis(["ash", "ash", "oak"], axis=1))
    assert len(twins.checks_.loc["Positive association"]) == 3
    assert -5 < quick().fit(DATA).score(DATA.assign(elm=0.0)) < 0


def test_a_site_whose_unit_changes_is_named():
    changed = DATA.assign(elm=DATA["elm"] * np.repeat([1, 35], 150))
    with pytest.warns(tm.AssumptionWarning, match="At elm: The values rise"):
        quick().fit(changed)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 6))
def test_joint_counts_are_those_of_a_loop_over_pairs(seed, dim):
    rank = stats.rankdata(np.random.default_rng(seed).integers(0, 25, (40, dim)), axis=0)
    ks, pairs = np.arange(1, 40), itertools.combinations(rank.T, 2)
    counts = [(np.minimum(a, b)[:, None] > 40 - ks).sum(axis=0) for a, b in pairs]
    assert tail_dependence_path(rank, ks) == pytest.approx(np.mean(counts, axis=0) / ks)


def test_a_replicate_is_the_estimate_from_its_rows():
    values, chosen = DATA.to_numpy().round(1), {"k": 90, "k1": 30, "k2": 30}
    model = quick(copula=tm.GumbelCopula(2), **chosen)
    found = resampler(model.fit(values)._rule, values, 0.01, 5)(2, np.random.default_rng(0))
    for rows, levels in zip(
        bootstrap_rows(300, 2, 5, np.random.default_rng(0)), found, strict=True
    ):
        assert levels == pytest.approx(model.clone().fit(values[rows]).quantile(0.01).to_numpy())


def test_many_sites_get_the_verdicts_of_the_full_tests():
    u = tm.GumbelCopula(2, dim=10).sample(120, 0)
    u[:, :2] = tm.AsymmetricLogisticCopula(20, 0.5, 1).sample(120, 0)
    checks = quick(check_assumptions=True).fit(1 / (1 - u)).checks_
    failed = checks.loc["Exchangeability"].query("result == 'fails'")
    assert failed["variables"].tolist() == ["x1, x2"]
    full = tm.ExchangeabilityTest(n_resamples=1800, random_state=0).fit(u[:, 2:4]).pvalue_
    early = checks.loc["Exchangeability"].set_index("variables").loc["x3, x4", "value"]
    assert early == pytest.approx(full, abs=0.1)
    tau = pd.DataFrame(u).corr("kendall").to_numpy()[np.triu_indices(10, 1)]
    assert checks.loc["Positive association", "value"].tolist() == pytest.approx(tau)


def test_the_summary_tells_of_the_hold_out_and_of_serial_rows():
    caveats = quick().fit(DATA[:100].loc[np.repeat(range(100), 3)]).summary().caveats
    assert any("On real rivers" in text for text in caveats)
    assert any("block_length=" in text for text in caveats)


def test_the_hold_out_counts_the_other_years_near_the_layer():
    dates = pd.date_range("1900", periods=1200, freq="MS")
    table = pd.DataFrame(np.asarray(MODELS["Joe"].sample(1200, 0)), dates)
    shares = studies.critical_layer_hold_out(table, [0.3, 1e-4], rounds=[1])
    rows = table.to_numpy()
    close = abs((rows[:, None] >= rows).all(axis=2).mean(axis=1) - 0.9) <= 0.02
    near = rows[close & (dates.year % 3 != 1)]
    levels = quick().fit(table[dates.year % 3 == 1]).quantile(0.3).to_numpy()
    assert 0 < shares.loc["extreme", 0.3] == (near > levels).mean()
    assert shares[1e-4].isna().tolist() == [False, True, True, False, False]
    gap = (near - levels) / rows.mean(axis=0)
    scores = studies.critical_layer_hold_out(table, [0.3], rounds=[1], measure="score")
    assert scores.loc["extreme", 0.3] == pytest.approx(np.maximum(0.7 * gap, -0.3 * gap).mean())
    with pytest.raises(tm.DataError, match="by date"):
        studies.critical_layer_hold_out(DATA)


def test_the_limit_theorem_needs_its_missing_factor():
    study = studies.layer_limit_study(sizes=[500], n_samples=40)
    spread = study["error"].std()
    assert study["sd"].median() == pytest.approx(spread, rel=0.5)
    assert study["sd_as_printed"].median() > 4 * spread
    drawn = studies.plot_layer_limit(study).axes[0].collections[0].get_offsets()
    assert drawn[:, 1].tolist() == sorted(study["error"])
