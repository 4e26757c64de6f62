"""The Anderson-Darling test of a margin."""

import attrs
import numpy as np
import pytest
from scipy import signal, stats

import tailmodels as tm

MAXIMA = stats.genextreme(-0.1, 100, 30).rvs(60, random_state=0)


def run(margin, x, n_resamples=99, seed=0):
    return tm.MarginFitTest(margin, n_resamples=n_resamples, random_state=seed).fit(x)


def test_the_statistic_is_scipys():
    expected = stats.goodness_of_fit(stats.gumbel_r, MAXIMA, n_mc_samples=1).statistic
    assert run("gumbel", MAXIMA).statistic_ == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("margin", "critical"),
    [("gumbel", 0.757 / (1 + 0.2 / 60**0.5)), (tm.GumbelMargin(100, 30), 2.492)],
)
def test_the_five_percent_points_are_those_of_stephens(margin, critical):
    replicates = run(margin, MAXIMA, 4999).replicates_
    assert np.quantile(replicates, 0.95) == pytest.approx(critical, rel=0.05)


def test_a_wrong_family_is_rejected():
    test = run("gumbel", stats.genextreme(-0.4).rvs(200, random_state=0))
    assert test.pvalue_ == 0.01
    assert "is rejected" in test.summary().conclusion


def test_the_unit_does_not_matter():
    assert run("gev", 35.3 * MAXIMA - 9).pvalue_ == run("gev", MAXIMA).pvalue_


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize(
    ("name", "law"), [("gev", stats.gumbel_r(9, 2)), ("gpd", stats.expon(0, 4))]
)
def test_rounding_is_not_held_against_the_family(name, law):
    samples = law.rvs((20, 300), random_state=1).round()
    assert np.mean([run(name, x, 19, i).pvalue_ <= 0.05 for i, x in enumerate(samples)]) <= 0.15


def test_a_users_margin_gets_the_pvalue_of_the_built_in_one():
    @attrs.define
    class Own(tm.Margin):
        loc: float | None = tm.parameter()
        scale: float | None = tm.parameter(0, np.inf, closed="neither")

        def _cdf(self, x, loc, scale):
            return np.exp(-np.exp((loc - x) / scale))

    own, built_in = (run(margin, MAXIMA, 19) for margin in (Own(), "gumbel"))
    assert own.replicates_ == pytest.approx(built_in.replicates_, rel=0.01)


@pytest.mark.filterwarnings("ignore")
def test_dry_years_are_left_out():
    test = run(tm.GEVMargin(zeros="share"), np.append(MAXIMA, np.zeros(20)))
    assert test.statistic_ == pytest.approx(run("gev", MAXIMA).statistic_, rel=1e-3)
    assert any("20 zeros" in found for found in test.caveats_)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("margin", "x", "reason"),
    [
        ("empirical", MAXIMA, "follows the data"),
        ("semiparametric", MAXIMA, "follows the data"),
        (tm.GEVMargin(censor_below=90), MAXIMA, "censored"),
        ("gumbel", np.maximum(MAXIMA, 130), "values equal 130"),
    ],
)
def test_it_says_what_it_cannot_test(margin, x, reason):
    with pytest.raises(tm.NotApplicableError, match=reason):
        run(margin, x)


def test_serial_correlation_warns():
    x = signal.lfilter([1], [1, -0.8], stats.norm.rvs(size=300, random_state=0))
    with pytest.warns(UserWarning, match="serially correlated"):
        run("gumbel", x, 19)
