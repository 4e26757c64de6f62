"""The conformance checks pass sound classes and catch broken ones."""

import inspect

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, stats

import tailmodels as tm
from tailmodels.testing import check_copula, check_estimator, check_margin, check_model, check_test
from tests import families

DATA = tm.GumbelCopula(2).sample(2000, 0)


def concrete(base):
    classes = (getattr(tm, name) for name in tm.__all__)
    return [
        c
        for c in classes
        if inspect.isclass(c) and issubclass(c, base) and not inspect.isabstract(c)
    ]


@pytest.mark.parametrize(
    "copula",
    [
        tm.IndependenceCopula(dim=3),
        tm.GaussianCopula(-0.6),
        tm.GaussianCopula([[1, 0.5, 0.2], [0.5, 1, 0.1], [0.2, 0.1, 1]]),
        tm.StudentCopula(0.6, 3),
        tm.StudentCopula(0.4, 5, dim=3),
        *(
            f(3.0, dim=d)
            for f in (tm.GumbelCopula, tm.ClaytonCopula, tm.FrankCopula, tm.JoeCopula)
            for d in (2, 4)
        ),
        tm.GumbelCopula(60),
        tm.ClaytonCopula(40),
        tm.FrankCopula(-30),
        tm.Nelsen12Copula(2),
        tm.Nelsen14Copula(2),
        tm.GalambosCopula(1.5),
        tm.HuslerReissCopula(2),
        tm.MixedCopula(1),
        tm.AsymmetricLogisticCopula(3, 0.9, 0.4),
        tm.AsymmetricNegativeLogisticCopula(2, 0.4, 1),
        tm.AsymmetricMixedCopula(0.25, 0.3),
        tm.ExtremeValueMixtureCopula([tm.GumbelCopula(3), tm.MixedCopula(0.5)], [0.4, 0.6]),
        *(tm.RotatedCopula(tm.AsymmetricLogisticCopula(3, 0.9, 0.4), a) for a in (90, 180, 270)),
        tm.NonparametricExtremeValueCopula().fit(DATA),
        tm.EmpiricalCopula().fit(DATA),
        tm.KernelCopula().fit(DATA),
        families.AliMikhailHaq(0.5),
        families.AliMikhailHaq(0.9, dim=3),
        families.PlainGalambos(1.2),
        families.OpaqueClayton(2),
        families.ClaytonByCdf(2),
    ],
    ids=repr,
)
def test_sound_copulas_pass(copula):
    assert check_copula(copula) is None


@pytest.mark.parametrize(
    "margin",
    [
        tm.GEVMargin(10, 2, 0.2),
        tm.GPDMargin(2, -0.2, 5),
        tm.GumbelMargin(1, 2),
        tm.FrechetMargin(3, 1),
        tm.ParetoMargin(2, 1),
        tm.LogPearson3Margin(2, 0.3, -0.4),
        tm.EmpiricalMargin().fit(DATA[:, 0]),
        tm.SemiParametricMargin().fit(-np.log(DATA[:, 0])),
        tm.ScipyMargin(stats.gamma(2)),
        families.Weibull(300, 2),
        families.Logistic(-5, 0.01),
        families.Gamma(2, 3),
    ],
    ids=lambda margin: type(margin).__name__,
)
def test_sound_margins_pass(margin):
    assert check_margin(margin) is None


@pytest.mark.parametrize(
    "family",
    [
        *concrete(tm.TailEstimator),
        families.JointShare,
    ],
)
def test_sound_estimators_pass(family):
    assert check_estimator(family()) is None


@pytest.mark.parametrize("family", concrete(tm.DependenceTest))
def test_sound_tests_pass(family):
    assert check_test(family()) is None


@attrs.define
class Concave(tm.ArchimedeanCopula):
    def _generator(self, t):
        return 1 - t**2


@attrs.define
class OnlyBivariate(tm.ArchimedeanCopula):
    def _generator(self, t):
        return np.log((1 + 0.9 * (1 - t)) / t)


@attrs.define
class TooDeep(tm.ExtremeValueCopula):
    def _pickands(self, t):
        return 1 - 1.5 * t * (1 - t)


@attrs.define
class WrongDensity(tm.FrankCopula):
    def _logpdf(self, u, theta):
        return super()._logpdf(u, theta * 1.05)


@attrs.define
class WrongSampler(tm.GaussianCopula):
    def _sample(self, n, rng, rho):
        return tm.FrankCopula.from_tau(self.kendall_tau()).sample(n, rng)


@attrs.define
class WrongMarginDensity(tm.GumbelMargin):
    def _logpdf(self, x, loc, scale):
        return stats.norm.logpdf(x, loc, scale)


@attrs.define
class WrongMarginSampler(tm.GumbelMargin):
    def _sample(self, out, rng, loc, scale):
        return rng.gumbel(loc, 1.1 * scale, out.shape)


@attrs.define
class UsesValues(tm.TailEstimator):
    def _estimate(self, sample, k):
        return np.corrcoef(sample.values.T)[0, 1]


@attrs.define
class WrongNull(tm.DependenceTest):
    def _statistic(self, u):
        return np.corrcoef(u.T)[0, 1]

    def _sample_null(self, u, rng):
        return tm.GaussianCopula(-0.3).sample(len(u), rng)


@attrs.define
class Constant(tm.DependenceTest):
    def _statistic(self, u):
        return u[:, 0].mean()


@attrs.define
class Means(tm.Component):
    random_state: int | None = None
    fault: str = ""

    def fit(self, X, y=None):
        if self.fault == "outside":
            self.mean_ = 0.0
            return self
        with self.fitting():
            if not np.isfinite(X).all(axis=None) and self.fault != "credulous":
                raise tm.DataError("The data are not finite.")
            seed = None if self.fault == "unseeded" else self.random_state
            self.mean_ = np.random.default_rng(seed).choice(np.ravel(X), 50).mean()
            tm.caveat("Only a subsample is used.", None)
            if self.fault == "setting":
                self.random_state = 5
        return self

    def summary(self):
        caveats = self.caveats_[: self.fault != "silent"]
        return tm.Summary("Means", facts={"Mean": self.mean_}, caveats=caveats)


@attrs.define
class WrongInverse(tm.PeaksOverThreshold):
    def return_period(self, x):
        return 2 * super().return_period(x)


@attrs.define
class Smooth(tm.Component, tm.Plottable):
    """Holds a result without equality, leaves bad data to SciPy, and labels no axis."""

    def fit(self, X, y=None):
        with self.fitting():
            self.spline_ = interpolate.CubicSpline(np.arange(len(X)), X["flow"])
        return self

    def summary(self):
        return tm.Summary("Smooth", facts={"Start": float(self.spline_(0.5))})

    def _plot_curve(self, ax):
        ax.plot(self.spline_([0, 0.5, 1]))


def test_a_sound_model_passes():
    assert check_model(Means()) is None
    dated = pd.DataFrame({"date": pd.date_range("2000", periods=5), "flow": [3, 1, 4, 1, 5]})
    assert check_model(Smooth(), dated) is None


@pytest.mark.parametrize(
    "model",
    [
        tm.CovariateModel(),
        tm.CriticalLayerQuantile(),
        tm.ExtendedRecordModel(),
        tm.JointDistribution(tm.GumbelCopula(2), tm.GumbelMargin(100, 20)),
        tm.JointThresholdModel(),
        tm.SitewiseModel(tm.PeaksOverThreshold()),
        tm.SpatialDependence(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_built_in_model_passes_on_the_default_data(model):
    assert check_model(model) is None


@pytest.mark.parametrize(
    ("check", "subject", "claim"),
    [
        (check_copula, Concave(), "generator is convex"),
        (check_copula, OnlyBivariate(dim=3), "3 dimensions"),
        (check_copula, TooDeep(), "within its bounds"),
        (check_copula, WrongDensity(4), "density matches the cdf"),
        (check_copula, WrongSampler(0.7), "sampler draws"),
        (check_margin, WrongMarginDensity(0, 1), "density matches the cdf"),
        (check_margin, WrongMarginSampler(0, 1), "sampler draws"),
        (check_estimator, UsesValues(), "ranks alone"),
        (check_test, WrongNull(), "keeps its level"),
        (check_test, Constant(), "changes with the data"),
        (check_model, Means(fault="outside"), r"self\.fitting"),
        (check_model, Means(fault="credulous"), "raise DataError"),
        (check_model, Means(fault="unseeded"), "second fit"),
        (check_model, Means(fault="setting"), "settings unchanged"),
        (check_model, Means(fault="silent"), "every caveat"),
        (check_model, WrongInverse(), "inverts return_level"),
    ],
)
def test_a_broken_subclass_fails_the_check_that_names_its_fault(check, subject, claim):
    with pytest.raises(AssertionError, match=claim):
        check(subject)
