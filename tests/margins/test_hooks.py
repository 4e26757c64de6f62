"""Every hook of the manual's tables, written with the signature that is printed there."""

import inspect
import re
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy import stats

import tailmodels as tm
from tests.margins.printed import positive

PAGE = Path(__file__).parents[2] / "docs" / "extending_margins.md"
X = stats.expon(scale=10).rvs(40, random_state=0)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@attrs.define
class Plain(tm.Margin):
    scale: float | None = positive()

    def _cdf(self, x, **params):
        return 1 - np.exp(-x / params["scale"])


@attrs.define
class ClosedForms(Plain):
    traits = tm.Traits(broadcasts=True)
    _has_one_peak = True

    def _sf(self, x, **params):
        return np.exp(-x / params["scale"])

    def _logpdf(self, x, **params):
        return -x / params["scale"] - np.log(params["scale"])

    def _ppf(self, q, **params):
        return -params["scale"] * np.log1p(-q)

    def _isf(self, q, **params):
        return -params["scale"] * np.log(q)

    def _support(self, **params):
        return 0, np.inf

    def _sample(self, out, rng, **params):
        return rng.exponential(params["scale"], out.shape)


@attrs.define
class Fitted(Plain):
    _methods = ("ml", "lmoments", "median")
    _describes_maxima = False
    _is_positive = True

    def _constraints(self, **params):
        return [20 - params["scale"]]

    def _starts(self, x):
        self.started_from_ = x
        return [{"scale": x.mean() / 10}]

    def _from_moments(self, x):
        return {"scale": np.median(x, axis=-1) / np.log(2)} if self.method == "median" else None

    def _usable(self, table):
        if table.values.min() < 0:
            raise tm.DataError("No waiting time is negative.")
        return table

    def _learn(self, x):
        self.record_ = x[-1]

    def _check_estimates(self, **params):
        if params["scale"] > 19:
            tm.caveat("The scale is suspect.")

    def _facts(self):
        return {"Record": self.record_}


@attrs.define
class WeakPrior(Plain):
    _shape = "scale"
    _default_shape_prior = (5, 2)


@attrs.define
class OwnWeakPrior(Plain):
    def _default_log_prior(self, **params):
        return -40 * np.log(params["scale"])

    def _prior_text(self):
        return "as if from forty more zeros"


@attrs.define
class Penalised(Plain):
    def _log_prior(self, **params):
        return -40 * np.log(params["scale"])


def test_every_printed_hook_is_written_here_as_printed():
    rows = re.findall(r"^\| (`[_t].*?) \|", PAGE.read_text().partition("## All hooks")[2], re.M)
    printed = re.findall(r"`(\w+)(\([^`]*\))?", " ".join(rows))
    families = Plain, ClosedForms, Fitted, WeakPrior, OwnWeakPrior, Penalised
    written = {name: value for family in families for name, value in vars(family).items()}
    assert len(printed) > 20
    for name, arguments in printed:
        assert name in written
        if arguments:
            assert re.sub(r"self(, )?", "", str(inspect.signature(written[name]))) == arguments


def test_closed_forms_are_used():
    margin = ClosedForms(10)
    assert margin.sf(1000) == pytest.approx(np.exp(-100), rel=1e-12, abs=0)
    assert margin.isf(1e-30) == pytest.approx(300 * np.log(10))
    assert margin.sample(3, 0).tolist() == np.random.default_rng(0).exponential(10, 3).tolist()
    assert margin.pdf(-1) == 0
    assert tm.testing.check_margin(margin) is None
    assert ClosedForms().fit(X).scale_ == pytest.approx(X.mean(), rel=1e-5)


def test_the_hooks_of_the_fit_are_used():
    fit = Fitted().fit(X)
    assert fit.started_from_.tolist() == sorted(X)
    assert fit.scale_ == pytest.approx(X.mean(), rel=1e-4)
    assert fit.summary().facts["Record"] == X.max()
    assert Fitted().fit([0, 0, *X]).zero_share_ == pytest.approx(2 / 42)
    assert "counts values" in " ".join(fit.summary().caveats)
    assert Fitted(method="median").fit(X).scale_ == pytest.approx(np.median(X) / np.log(2))
    assert Fitted(method="lmoments").fit(X).scale_ == pytest.approx(X.mean(), rel=1e-4)
    with pytest.warns(tm.DataWarning, match="suspect"):
        assert Fitted().fit(10 * X).scale_ == pytest.approx(20)
    with pytest.raises(tm.DataError, match="waiting time"):
        Fitted().fit(X - 1)


def test_the_hooks_of_the_prior_are_used():
    assert WeakPrior(shape_prior=(3, 0.001)).fit(X).scale_ == pytest.approx(3, rel=1e-3)
    assert Penalised().fit(X).scale_ == pytest.approx(X.mean() / 2, rel=1e-4)
    weak, own = WeakPrior().fit(X), OwnWeakPrior().fit(X)
    assert [weak.scale_, own.scale_] == pytest.approx([X.mean()] * 2, rel=1e-4)
    scales = np.geomspace(3, 30, 2000)
    weights = stats.expon.pdf(X[:, None], 0, scales).prod(axis=0) * stats.norm(5, 2).pdf(scales)
    chance = np.average(np.exp(-weak.design_level(10) / scales), weights=weights)
    assert chance == pytest.approx(0.1, rel=0.01)
    # The posterior of the rate is a gamma distribution, so a new value has a Lomax distribution.
    assert own.design_level(10) == pytest.approx(stats.lomax(80, 0, X.sum()).isf(0.1), rel=0.01)
    assert "forty more zeros" in str(own.summary())
