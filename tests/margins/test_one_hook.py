import pickle

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailmodels as tm
from tests.margins import one_hook
from tests.margins.one_hook import PEERS, GEVDensity, GEVQuantiles, LaplaceDensity, Wakeby

peers = pytest.mark.parametrize(("margin", "peer"), PEERS, ids=[repr(m) for m, _ in PEERS])
Q = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 0.9999])
MAXIMA = stats.genextreme(-0.1, 100, 30).rvs(40, random_state=0)
WAKEBY = Wakeby(10, 50, 4, 10, 0.2)


@peers
def test_one_hook_gives_the_whole_law(margin, peer):
    x = peer.ppf(Q)
    for name, points in {"cdf": x, "sf": x, "pdf": x, "ppf": Q, "isf": Q}.items():
        expected = getattr(peer, name)(points)
        assert getattr(margin, name)(points) == pytest.approx(expected, rel=1e-7, abs=0)
    assert margin.ppf([0, 1]) == pytest.approx(peer.support(), rel=1e-9)
    far = x[3] + np.ptp(x) * np.linspace(-3.01, 3, 25)
    with np.errstate(all="ignore"):
        assert margin.cdf(far) == pytest.approx(peer.cdf(far), abs=1e-9)
        assert margin.pdf(far) == pytest.approx(peer.pdf(far), rel=1e-7, abs=1e-9 / np.ptp(x))


@given(st.floats(-1, 1), st.floats(-6, 8))
@settings(max_examples=10)
def test_a_density_is_integrated_in_any_unit(log_order, log_scale):
    order, scale = 10 ** (0.5 + log_order), 10**log_scale
    expected = stats.gamma(order, scale=scale).ppf(Q)
    assert one_hook.GammaDensity(order, scale).ppf(Q) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("family", [GEVQuantiles, GEVDensity])
def test_the_fit_is_that_of_the_built_in_family(family):
    own, built_in = (f(shape_prior=(0.1, 0.2)).fit(MAXIMA) for f in (family, tm.GEVMargin))
    assert own.params == pytest.approx(built_in.params, rel=1e-4)
    assert own.stderr_ == pytest.approx(built_in.stderr_, rel=1e-3)
    assert own.design_level(100) == pytest.approx(built_in.design_level(100), rel=3e-3)
    assert pickle.loads(pickle.dumps(own)) == own


@pytest.mark.parametrize("family", [GEVQuantiles, GEVDensity])
def test_so_is_a_fit_with_historic_floods(family):
    history = stats.CensoredData([*MAXIMA, 420], left=[350] * 60)
    expected = tm.GEVMargin().fit(history).params
    assert family().fit(history).params == pytest.approx(expected, rel=1e-3)


@pytest.mark.filterwarnings("error")
def test_the_wakeby_recovers_its_parameters():
    x = np.random.default_rng(0).permutation(WAKEBY.ppf((np.arange(500) + 0.5) / 500))
    assert Wakeby().fit(x).params == pytest.approx(WAKEBY.params, rel=0.05)


def test_an_end_at_which_the_density_jumps_lies_on_the_least_value():
    x = stats.expon(5, 2).rvs(30, random_state=0)
    fit = tm.ScipyMargin("expon").fit(x)
    assert fit.params == pytest.approx({"loc": x.min(), "scale": x.mean() - x.min()})
    assert fit.stderr_["scale"] == pytest.approx(fit.scale_ / np.sqrt(30), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("family", [GEVQuantiles, GEVDensity])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_it_takes_covariates(family):
    years = {"year": np.arange(40)}
    own, built_in = (
        tm.CovariateModel(f(), {"loc": "year"}).fit(years, MAXIMA) for f in (family, tm.GEVMargin)
    )
    assert own.return_level(50).tolist() == pytest.approx(built_in.return_level(50).tolist(), 1e-3)


@attrs.define
class Doubled(LaplaceDensity):
    def _logpdf(self, x, loc, scale):
        return -abs(x - loc) / scale - np.log(scale)


@attrs.define
class Folded(Doubled):
    def _support(self, loc, scale):
        return loc, np.inf


@attrs.define
class Falling(GEVQuantiles):
    def _ppf(self, q, loc, scale, shape):
        return super()._ppf(1 - q, loc, scale, shape)


@attrs.define
class Wavy(GEVQuantiles):
    def _ppf(self, q, loc, scale, shape):
        return loc + scale * (q + shape * np.sin(40 * q))


@pytest.mark.parametrize(
    ("margin", "fault"),
    [
        (Doubled(0, 1), "does not integrate to 1, but to 2"),
        (Falling(100, 30, 0.1), "`_ppf` falls"),
        (Wavy(0, 1, 0.05), "`_ppf` falls"),
        (GEVQuantiles(100, 30, 0), "no number"),
        (GEVQuantiles(100, 30, 1e-14), "digits cancel"),
    ],
    ids=repr,
)
def test_what_is_no_distribution_is_refused(margin, fault):
    for ask in (margin.return_level, margin.cdf, margin.pdf, margin.sample):
        with pytest.raises(tm.DataError, match=fault):
            ask(100)
    with pytest.raises(AssertionError, match=fault):
        tm.testing.check_margin(margin)


@pytest.mark.parametrize(("family", "fault"), [(Doubled, "integrate to 1"), (Falling, "falls")])
def test_so_is_its_fit(family, fault):
    with pytest.raises(tm.DataError, match=fault):
        family().fit(MAXIMA)


def test_the_support_hook_cuts_a_density_short():
    assert Folded(3, 2).ppf(Q) == pytest.approx(stats.expon(3, 2).ppf(Q))


def test_a_family_without_any_formula_is_abstract():
    with pytest.raises(TypeError, match="abstract"):
        tm.Margin()


@pytest.mark.parametrize(
    "margin",
    [
        LaplaceDensity(3, 2),
        *(pytest.param(m, marks=pytest.mark.slow) for m in [WAKEBY, *(m for m, _ in PEERS)]),
    ],
    ids=repr,
)
def test_they_pass_the_check(margin):
    assert tm.testing.check_margin(margin) is None
