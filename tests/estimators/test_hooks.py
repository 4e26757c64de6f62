"""Each hook of docs/extending_estimators.md works with the signature that the page prints."""

import attrs
import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tests.hooks import as_printed, printed_hooks
from tests.sources import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PAGE = (ROOT / "docs" / "extending_estimators.md").read_text("utf-8")
ESTIMATOR, REST = PAGE.split("On a network")
NETWORK, TEST = REST.split("## A test")
DATA = tm.GumbelCopula(2).sample(200, 0)


@attrs.define
class Count(tm.TailEstimator):
    def _estimate(self, sample, k):
        return sample.joint_exceedances(k) / k


@attrs.define
class Correlation(tm.DependenceTest):
    def _statistic(self, u):
        return np.corrcoef(u.T)[0, 1]


def test_the_hooks_of_an_estimator():
    hooks = printed_hooks(ESTIMATOR.split("| Hook")[1])
    overriding, called = as_printed(Count, hooks)
    own, plain = (
        family(20).fit(DATA).confidence_interval(n_resamples=19, random_state=0)
        for family in (overriding, Count)
    )
    assert (own, called) == (plain, set(hooks))


def test_the_attributes_of_an_estimator():
    @attrs.define
    class Wide(tm.TailEstimator):
        _columns = (3, None)

        @property
        def _quantity(self):
            return "share of joint extremes"

        def _estimate(self, sample, k):
            return (sample.ranks.min(axis=1) > sample.n - k).sum() / k

        def _plot_mine(self, ax):
            ax.set_title("Mine")

    fit = Wide(20).fit(np.column_stack([DATA[:, 0]] * 4))
    assert fit.estimate_ == 1
    assert "share of joint extremes" in str(fit.summary())
    assert fit.plot("mine").axes[0].get_title() == "Mine"
    with pytest.raises(tm.DataError, match="3"):
        Wide(20).fit(DATA)


def test_the_hook_of_an_extremal_index():
    @attrs.define
    class Share(tm.ExtremalIndexEstimator):
        def _index(self, values, threshold):
            above = values > threshold
            return (above[1:] & ~above[:-1]).sum() / above.sum()

    assert printed_hooks(ESTIMATOR)["_index"] == "values, threshold"
    assert Share().fit(np.repeat(DATA[:, 0], 2)).estimate_ == pytest.approx(0.5, abs=0.1)


def test_the_shortcuts_on_a_network():
    @attrs.define
    class ByCounts(Count):
        def _exceedance_count(self, n):
            return 20 + 0 * n

        def _from_counts(self, joint, first, second, k, n):
            return 2 * joint / (first + second)

    @attrs.define
    class ByDistances(tm.WholeSampleEstimator):
        def _estimate(self, sample, k):
            return 1 - 3 * abs(np.diff(sample.pseudo_observations)).mean()

        def _distance_scores(self, u):
            return u

        def _from_distance(self, mean):
            return 1 - 3 * mean

    rows = tm.GumbelCopula(2, dim=3).sample(200, 0)
    sites = pd.DataFrame({"x": [0.0, 10, 30], "y": 0.0})
    used = set()
    for family, settings in [(ByCounts, {"k": 20}), (ByDistances, {})]:
        hooks = {
            name: text for name, text in printed_hooks(NETWORK).items() if name in vars(family)
        }
        overriding, called = as_printed(family, hooks)
        found = (
            tm.SpatialDependence(overriding(**settings))
            .fit(pd.DataFrame(rows), sites)
            .pairs_["estimate"]
        )
        pairs = [family(**settings).fit(rows[:, at]).estimate_ for at in ([0, 1], [0, 2], [1, 2])]
        assert found.to_numpy() == pytest.approx(pairs, abs=1e-5)
        used |= called
    assert used == set(printed_hooks(NETWORK))


def test_the_hooks_of_a_test():
    hooks = printed_hooks(TEST.replace("`self.", "`"))
    overriding, called = as_printed(Correlation, hooks)
    fit = overriding(n_resamples=39, random_state=0).fit(DATA)
    assert fit.pvalue_ == pytest.approx(1 / 40)  # no independent sample is as correlated
    assert str(fit.summary()) == str(
        Correlation(n_resamples=39, random_state=0).fit(DATA).summary()
    )
    assert called == set(hooks)
