import warnings

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailmodels as tm
from tailmodels.margins._interface import distributions
from tests.margins import printed
from tests.margins.printed import GEV, PEERS, Burr, ExtendedGPD, GeneralisedLogistic, ShiftedWeibull

peers = pytest.mark.parametrize(("margin", "peer"), PEERS, ids=[repr(m) for m, _ in PEERS])
Q = np.array([1e-4, 0.01, 0.3, 0.5, 0.9, 0.9999])
MAXIMA = stats.genextreme(-0.1, 100, 30).rvs(50, random_state=0)


@peers
def test_a_printed_formula_is_right_inside_its_support_and_outside(margin, peer):
    x = peer.ppf(Q)
    assert margin.ppf(Q) == pytest.approx(x, rel=1e-8)
    assert margin.pdf(x) == pytest.approx(peer.pdf(x), rel=1e-7)
    far = x[3] + np.ptp(x) * np.linspace(-4, 4, 81)
    with np.errstate(all="ignore"):
        assert margin.cdf(far) == pytest.approx(peer.cdf(far), abs=1e-9)
        assert margin.pdf(far) == pytest.approx(peer.pdf(far), abs=1e-9 / np.ptp(x))


@peers
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_its_fit_is_a_little_more_likely_than_the_truth(margin, peer):
    x = peer.rvs(size=80, random_state=3)
    fit = type(margin)().fit(x)
    assert 0 < fit.loglik_ - peer.logpdf(x).sum() < 8
    assert 0.001 < peer.sf(fit.design_level(50)) < 0.08


@pytest.mark.parametrize("shape", [0, 1e-15, -1e-13])
def test_a_formula_that_is_singular_or_cancels_is_refused(shape):
    margin = GeneralisedLogistic(100, 20, shape)
    for ask in (margin.return_level, margin.cdf, margin.pdf, margin.sample):
        with pytest.raises(tm.DataError, match=r"shape = .*(np.where|np.log1p)"):
            ask(100)


@given(st.floats(-8, -1), st.sampled_from([-1, 1]))
def test_it_is_right_wherever_it_is_not_refused(log_shape, sign):
    shape = sign * 10**log_shape
    expected = stats.genextreme(-shape, 100, 30).ppf(Q)
    assert GEV(100, 30, shape).ppf(Q) == pytest.approx(expected, rel=1e-6)


def test_a_fit_passes_through_a_singular_shape():
    x = stats.logistic(100, 20).ppf((np.arange(60) + 0.5) / 60)  # its shape is exactly 0
    assert GeneralisedLogistic().fit(x).loglik_ == pytest.approx(
        tm.GeneralisedLogisticMargin().fit(x).loglik_, abs=1e-5
    )


@pytest.mark.filterwarnings("ignore::tailmodels.ConvergenceWarning")
def test_a_fit_does_not_climb_where_digits_cancel():
    x = stats.weibull_min(2, scale=100).ppf((np.arange(60) + 0.5) / 60)  # Burr's limit
    best = stats.weibull_min.logpdf(x, *stats.weibull_min.fit(x, floc=0)).sum()
    with np.errstate(all="ignore"):  # here 1 + (x / scale)**c rounds to 1
        assert np.isnan(distributions(Burr(), scale=1e11, c=2, k=1e18).logpdf(x[30]))
    assert Burr().fit(x).loglik_ == pytest.approx(best, abs=0.01)


def test_the_extended_gpd_ends_where_its_formula_turns_back():
    margin = ExtendedGPD(5, -0.5, 2)
    assert margin.return_level(100) == pytest.approx(10 * (1 - np.sqrt(1 - np.sqrt(0.99))))
    assert margin.cdf([-3, 11, 22, 30]).tolist() == [0, 1, 1, 1]
    assert margin.pdf(22) == 0


def test_a_square_does_not_hide_the_lower_end():
    margin = ShiftedWeibull(1000, 30, 2)
    assert margin.ppf(0.1) == pytest.approx(1000 + 30 * np.sqrt(-np.log(0.9)))
    assert margin.cdf(990) == 0


@attrs.define
class SineSquared(tm.Margin):
    width: float | None = printed.positive()

    def _cdf(self, x, width):
        return np.sin(np.pi / 2 * x / width) ** 2


@attrs.define
class BoundedSineSquared(SineSquared):
    def _support(self, width):
        return 0, width


@pytest.mark.filterwarnings("ignore:The fit has an upper end")
def test_the_support_hook_settles_what_the_formula_cannot():
    with pytest.raises(tm.DataError, match="_support"):
        SineSquared(10).ppf(0.5)
    margin = BoundedSineSquared(10)
    assert margin.ppf([0, 0.5, 1]) == pytest.approx([0, 5, 10], abs=1e-12)
    assert margin.cdf([-4, 25]).tolist() == [0, 1]
    assert margin.pdf(25) == 0
    assert BoundedSineSquared().fit(margin.sample(300, 0)).width_ == pytest.approx(10, rel=0.05)


@attrs.define
class Holed(tm.Margin):
    def _cdf(self, x):
        return np.where(x > 2, np.nan, 1 - np.exp(-x))


@attrs.define
class WithQuantiles(GeneralisedLogistic):
    def _cdf(self, x, loc, scale, shape):
        return tm.GeneralisedLogisticMargin()._cdf(x, loc, scale, shape)

    def _ppf(self, q, loc, scale, shape):
        return loc + scale / shape * ((q / (1 - q)) ** shape - 1)


def test_nan_inside_the_support_is_an_error():
    with pytest.raises(tm.DataError, match=r"stops rising at 0\.865, near x = 2"):
        Holed().cdf(1)
    with pytest.raises(tm.DataError, match="`_ppf` gives NaN"):
        WithQuantiles(100, 20, 0).return_level(100)


def test_a_chance_that_the_cdf_cannot_resolve_warns():
    with pytest.warns(tm.AssumptionWarning, match="Write `_sf`"):
        Burr(300, 2, 3).isf(1e-20)
    with pytest.warns(tm.AssumptionWarning, match="Write `_sf`"):
        Burr(300, 2, 3).sf(1e6)
    with warnings.catch_warnings(action="error"):  # beyond the end, 0 is exact
        assert ExtendedGPD(5, -0.5, 2).return_period(11) == np.inf


def test_parameters_may_be_named_n_and_q():
    truth = printed.Dagum(2e4, 4, 0.5)
    fit = printed.Dagum(method="lmoments").fit(truth.sample(2000, 0))
    assert fit.n_ == 2000
    assert fit.params == pytest.approx(truth.params, rel=0.2)


@attrs.define
class Pooling(GEV):
    """Gives wrong numbers for arrays of parameters, and no error."""

    def _cdf(self, x, mu, sigma, xi):
        return super()._cdf(x, np.mean(mu), sigma, xi)


@pytest.mark.parametrize("family", [GEV, printed.BranchingGEV, Pooling])
def test_arrays_of_parameters_work_whether_or_not_the_formula_broadcasts(family):
    mu, xi = np.linspace(-500, 500, 4)[:, None, None], np.array([-0.5, 0.2, 0.5])[:, None]
    sets, peer = distributions(family(), mu=mu, sigma=30.0, xi=xi), stats.genextreme(-xi, mu, 30)
    x = np.linspace(-600, 600, 14)
    with np.errstate(all="ignore"):
        assert sets.sf(x) == pytest.approx(peer.sf(x), abs=1e-12)
        assert sets.isf(Q) == pytest.approx(peer.isf(Q))
        assert np.exp(sets.logpdf(x)) == pytest.approx(peer.pdf(x), abs=1e-12)


def test_a_family_of_ones_own_takes_a_shape_prior():
    own, built_in = (f(shape_prior=(0.2, 0.1)).fit(MAXIMA) for f in (GEV, tm.GEVMargin))
    assert own.xi_ == pytest.approx(built_in.shape_, abs=1e-5)
    assert own.design_level(100) == pytest.approx(built_in.design_level(100), rel=3e-3)
    with pytest.raises(ValueError, match="no parameter `shape`"):
        Burr(shape_prior=(0, 1))


@given(st.floats(-5, 8))
@settings(max_examples=3)
def test_its_design_level_follows_a_change_of_unit(log_unit):
    unit = 10**log_unit
    assert GEV().fit(MAXIMA * unit).design_level(100) == pytest.approx(
        unit * GEV().fit(MAXIMA).design_level(100), rel=0.01
    )


@attrs.define
class NoConstant(printed.LogLogistic):
    def _logpdf(self, x, alpha, beta):
        return (beta - 1) * np.log(x / alpha) - 2 * np.log1p((x / alpha) ** beta)


@attrs.define
class Fenced(printed.LogLogistic):
    beta: float | None = tm.parameter(0, np.inf, search=(0.5, 2))


@attrs.define
class WrongLimit(GeneralisedLogistic):
    def _cdf(self, x, loc, scale, shape):
        return tm.GeneralisedLogisticMargin()._cdf(x, loc, scale, shape)

    def _ppf(self, q, loc, scale, shape):
        odds = q / (1 - q)
        return loc + scale * np.where(shape == 0, np.log10(odds), (odds**shape - 1) / shape)


@pytest.mark.parametrize(
    ("margin", "fault"),
    [
        (NoConstant(2, 4), "include the constants"),
        (Fenced(2, 4), "as likely as the truth"),
        (WrongLimit(0, 1, 0.2), "at shape = 0"),
        (Holed(), "stops rising"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_check_names_the_fault(margin, fault):
    with pytest.raises(AssertionError, match=fault):
        tm.testing.check_margin(margin)


@pytest.mark.slow
@peers
def test_printed_formulas_pass_the_check(margin, peer):
    assert tm.testing.check_margin(margin) is None
