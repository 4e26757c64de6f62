"""Mixtures, regressions on raw years, and nested families as researchers write them."""

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailmodels as tm


@attrs.define
class Mixture(tm.LikelihoodModel):
    share: float | None = tm.parameter(0, 1)
    first: float | None = tm.parameter()
    second: float | None = tm.parameter()
    scale: float | None = tm.parameter(0, np.inf, closed="neither")

    def _loglik(self, data, share, first, second, scale):
        one, other = (stats.gumbel_r.pdf(data, loc, scale) for loc in (first, second))
        return np.log(share * one + (1 - share) * other)


@attrs.define
class Line(tm.LikelihoodModel):
    intercept: float | None = tm.parameter()
    slope: float | None = tm.parameter()

    def _loglik(self, data, intercept, slope):
        return -((data[:, 1] - intercept - slope * data[:, 0]) ** 2) / 2


YEARS = np.arange(1991, 2021)
TABLE = pd.DataFrame(np.random.default_rng(0).normal(5, 1, (30, 2)), columns=["x", "y"])


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_the_parts_of_a_mixture_are_found_without_starts(seed):
    rng = np.random.default_rng(seed)
    x = np.append(rng.gumbel(100, 15, 70), rng.gumbel(200 if seed % 2 else 160, 15, 30))
    truth = Mixture(0.7, 100, 200 if seed % 2 else 160, 15)
    assert Mixture().fit(x).loglik_ > truth.fit(x).loglik_


def test_a_line_in_raw_years_is_identified():
    model = Line().fit(pd.DataFrame({"year": YEARS, "y": TABLE["y"]}))
    assert model.params["slope"] == pytest.approx(np.polyfit(YEARS, TABLE["y"], 1)[0], 1e-3)
    assert not model.caveats_


def test_years_that_displace_a_column_are_noticed():
    with pytest.warns(tm.DataWarning, match="reads 'year' as data, and never 'y'"):
        Line().fit(TABLE.set_axis(YEARS).reset_index(names="year"))


@pytest.mark.parametrize(
    "pair", [(tm.GaussianCopula, tm.StudentCopula), (tm.GumbelCopula, tm.BB1Copula)]
)
def test_a_family_at_the_limit_of_another_halves_the_pvalue(pair):
    u = tm.StudentCopula(0.5, 5).sample(300, random_state=1)
    test = tm.likelihood_ratio(*(family().fit(u) for family in pair))
    assert test.pvalue_ == pytest.approx(stats.chi2.sf(test.statistic_, 1) / 2)


def test_formulas_that_are_not_nested_are_refused():
    fits = (
        tm.CovariateModel("gumbel", formulas).fit(TABLE[["x"]], TABLE["y"])
        for formulas in ({"scale": "x"}, {"loc": "x + I(x**2)"})
    )
    with pytest.raises(ValueError, match="no special case"):
        tm.likelihood_ratio(*fits)


@attrs.define
class TwoNormals(tm.LikelihoodModel):
    share = tm.parameter(size=2, kind="weights")
    mean = tm.parameter(size=2)
    sd = tm.parameter(0, np.inf, closed="neither", size=2)

    def _loglik(self, data, share, mean, sd):
        parts = zip(share, mean, sd, strict=True)
        return np.log(sum(w / s * np.exp(-(((data - m) / s) ** 2) / 2) for w, m, s in parts))

    def _constraints(self, share, mean, sd):
        return [mean[1] - mean[0]]


@pytest.mark.filterwarnings("ignore::tailmodels.ConvergenceWarning")
@pytest.mark.parametrize("seed", [9, 21])
def test_a_part_of_a_mixture_does_not_shrink_onto_one_value(seed):
    rng = np.random.default_rng(seed)
    fit = TwoNormals().fit(np.append(rng.normal(0, 1, 40), rng.normal(3, 1, 20)))
    assert fit.sd_.min() > 1e-3
    assert fit.mean_[0] <= fit.mean_[1]
