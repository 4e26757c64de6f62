import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailmodels as tm
from tailmodels import GEVMargin, GumbelMargin, MixtureMargin
from tests.margins import printed
from tests.margins.vectors import draw

X = draw(120, 0)[0]
Q = np.array([1e-12, 0.01, 0.5, 0.69, 0.71, 0.99])
SNOW, RAIN = stats.gumbel_r(150, 25), stats.gumbel_r(100, 60)
TABLE = pd.DataFrame({"snow": SNOW.rvs(60, 1), "rain": RAIN.rvs(60, 2)}, range(1951, 2011))
#: Every third year has its flood from rain.
BY_CAUSE = TABLE.where(np.eye(2, dtype=bool)[(np.arange(60) % 3 == 0) * 1])
quiet = pytest.mark.filterwarnings("ignore::UserWarning")


@given(st.floats(0.01, 0.99), st.floats(-6, 8), st.floats(-0.3, 0.8))
@settings(max_examples=15)
def test_a_mixture_is_the_weighted_mean_of_its_parts(weight, log_unit, shape):
    unit, shape = 10**log_unit, round(shape, 3)
    parts = [GumbelMargin(10 * unit, unit), GEVMargin(20 * unit, 4 * unit, shape)]
    peers = stats.gumbel_r(10 * unit, unit), stats.genextreme(-shape, 20 * unit, 4 * unit)
    margin = MixtureMargin(parts, weights=[weight, 1 - weight])

    def mean(function, x):
        return np.dot([weight, 1 - weight], [getattr(peer, function)(x) for peer in peers])

    x = margin.ppf(Q)
    assert mean("cdf", x) == pytest.approx(Q, rel=1e-8, abs=0)
    assert mean("sf", margin.isf(Q[1:])) == pytest.approx(Q[1:], rel=1e-8)
    assert margin.pdf(x) == pytest.approx(mean("pdf", x), rel=1e-8, abs=0)


def test_the_maximum_of_gumbels_of_one_scale_is_gumbel():
    margin = MixtureMargin([GumbelMargin(100, 20), GumbelMargin(120, 20)], combine="maximum")
    peer = stats.gumbel_r(20 * np.logaddexp(5, 6), 20)
    for name, at in {"ppf": Q, "isf": Q, "pdf": X, "cdf": X, "sf": 10 * X}.items():
        assert getattr(margin, name)(at) == pytest.approx(getattr(peer, name)(at), rel=1e-9, abs=0)
    assert margin.ppf([0, 1]).tolist() == [-np.inf, np.inf]
    assert margin.fit(peer.rvs(30, 0)).weights_[1] == pytest.approx(1 / (1 + np.exp(-1)), abs=1e-3)


@pytest.mark.parametrize("settings", [{"weights": [0.6, 0.4]}, {"combine": "maximum"}])
def test_it_passes_the_check_with_a_part_of_ones_own(settings):
    margin = MixtureMargin([GumbelMargin(100, 20), printed.ShiftedWeibull(90, 60, 2)], **settings)
    assert tm.testing.check_margin(margin) is None


@pytest.mark.filterwarnings("error")
def test_a_fit_recovers_the_parts_in_order():
    truth = MixtureMargin([GumbelMargin(250, 50), GumbelMargin(100, 20)], weights=[0.3, 0.7])
    x = np.random.default_rng(0).permutation(truth.ppf((np.arange(100) + 0.5) / 100))
    fit = MixtureMargin().fit(pd.Series(x, range(1901, 2001)))
    assert fit.weights_ == pytest.approx([0.7, 0.3], abs=0.01)
    assert fit.parts_[0].params == pytest.approx({"loc": 100, "scale": 20}, rel=0.03)
    assert fit.parts_[1].params == pytest.approx({"loc": 250, "scale": 50}, rel=0.03)
    low, high = fit.confidence_interval(100).iloc[0]
    assert low < truth.return_level(100) < fit.design_level(100) < high
    assert pickle.loads(pickle.dumps(fit)) == fit
    assert MixtureMargin().fit(1e4 * x - 5).ppf(Q) == pytest.approx(1e4 * fit.ppf(Q) - 5, rel=1e-4)


@quiet
def test_a_part_keeps_its_fixed_parameters_its_place_and_its_prior():
    fit = MixtureMargin([GEVMargin(scale=50, shape_prior=(0.2, 0.001)), "gumbel"]).fit(X)
    assert fit.parts_[0].params == pytest.approx({"loc": 250, "scale": 50, "shape": 0.2}, rel=0.05)
    assert fit.free_params == ["loc_1", "shape_1", "loc_2", "scale_2", "weights"]


@pytest.mark.parametrize("combine", ["mixture", "maximum"])
def test_parts_that_the_data_cannot_tell_apart_say_so(combine):
    with pytest.warns(tm.ConvergenceWarning, match="cannot tell the parts .* apart"):
        MixtureMargin(combine=combine).fit(SNOW.rvs(80, 3))


@pytest.mark.parametrize("combine", ["mixture", "maximum"])
def test_a_part_cannot_collapse_on_tied_values(combine):
    x = np.random.default_rng(0).permutation([*SNOW.rvs(50, 3), *[90.0] * 8])
    with pytest.warns(tm.ConvergenceWarning, match="held it back"):
        fit = MixtureMargin(combine=combine).fit(x)
    assert fit.parts_[0].scale > fit.parts_[1].scale / 100
    assert fit.return_level(100) == pytest.approx(SNOW.isf(0.01), rel=0.15)


@pytest.mark.filterwarnings("error")
def test_a_table_fits_each_part_to_its_own_column():
    fit = MixtureMargin(combine="maximum").fit(TABLE)
    peers = [stats.gumbel_r(*stats.gumbel_r.fit(TABLE[name])) for name in TABLE]
    assert fit.cdf(250) == pytest.approx(peers[0].cdf(250) * peers[1].cdf(250), rel=1e-5)
    assert fit.loglik_ == pytest.approx(peers[0].logpdf(TABLE.snow).sum() + fit.parts_[1].loglik_)
    assert fit.stderr_["scale_2"] == pytest.approx(fit.parts_[1].stderr_["scale"], rel=1e-3)
    # So rare a level is all but surely from rain.
    assert fit.design_level(500) == pytest.approx(fit.parts_[1].design_level(500), rel=0.01)
    assert "fitted to 'rain'" in str(fit.summary())
    assert fit.clone().fit(TABLE.reset_index(names="year")).params == fit.params
    assert pickle.loads(pickle.dumps(fit)) == fit


@quiet
def test_a_later_fit_forgets_the_table():
    assert MixtureMargin().fit(BY_CAUSE).fit(X) == MixtureMargin().fit(X)


@pytest.mark.filterwarnings("error")
def test_in_a_table_of_causes_the_weights_are_their_shares():
    fit = MixtureMargin().fit(BY_CAUSE)
    assert fit.weights_ == pytest.approx([2 / 3, 1 / 3])
    assert fit.stderr_["weights"] == pytest.approx([np.sqrt(2 / 9 / 60)] * 2, rel=1e-3)
    assert fit.n_ == 60


@quiet
def test_a_cause_may_be_absent_in_some_years():
    table = TABLE.assign(rain=BY_CAUSE.rain.abs().fillna(0))
    fit = MixtureMargin(["gumbel", GumbelMargin(zeros="share")], combine="maximum").fit(table)
    snow, rain = (stats.gumbel_r(*stats.gumbel_r.fit(c[c > 0])) for _, c in table.items())
    assert fit.cdf(250) == pytest.approx(snow.cdf(250) * (1 - rain.sf(250) / 3), rel=1e-5)


@pytest.mark.slow
@quiet
def test_an_interval_of_a_part_follows_the_estimates():
    fit = MixtureMargin(combine="maximum").fit(TABLE)
    found = fit.interval_of(lambda margin: margin.parts_[1].params["loc"])
    expected = fit.parts_[1].parameter_interval().loc["loc"]
    assert found[["low", "high"]].tolist() == pytest.approx(expected.tolist(), rel=0.03)


def test_dependent_columns_are_pointed_out():
    with pytest.warns(tm.AssumptionWarning, match="dependent.*too high"):
        MixtureMargin(combine="maximum").fit(TABLE.assign(rain=TABLE.snow + TABLE.rain / 3))


@pytest.mark.parametrize(
    ("settings", "data", "fault"),
    [
        ({"parts": "gev"}, X, "list of 2 to 5"),
        ({"parts": ["gev", "empirical"]}, X, "by likelihood"),
        ({"combine": "sum"}, X, "`combine`"),
        ({"weights": [0.5, 0.6]}, X, "`weights` .* sum to 1"),
        ({"weights": [0.2, 0.3, 0.5]}, X, "2 entries"),
        ({"weights": [0.5, 0.5], "combine": "maximum"}, X, "no `weights`"),
        ({"shape_prior": "auto"}, X, "in `parts`"),
        ({"parts": ["gev", GEVMargin(censor_below=80)]}, X, "not to its parts"),
        ({"parts": ["frechet", "logpearson3"]}, X - 100, "not positive"),
        ({}, X[:5], "Too few"),
        ({}, TABLE, 'combine="maximum"'),
        ({}, TABLE.assign(ice=1.0), "one for each of its 2 parts"),
        ({}, BY_CAUSE[:8], "Part 2.*Too few"),
    ],
)
@quiet
def test_what_cannot_be_fitted_is_refused(settings, data, fault):
    with pytest.raises(ValueError, match=fault):
        MixtureMargin(**settings).fit(data)


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(("settings", "data"), [({}, X), ({"combine": "maximum"}, TABLE)])
def test_every_plot_is_drawn(settings, data):
    fit = MixtureMargin(**settings).fit(data)
    assert all(fit.plot(kind) is not None for kind in fit.plot_kinds)


@pytest.mark.slow
@quiet
def test_three_parts_are_found():
    parts = [GumbelMargin(loc, 10) for loc in (100, 200, 300)]
    truth = MixtureMargin(parts, weights=[0.5, 0.3, 0.2])
    x = truth.sample(300, random_state=0)
    fit = MixtureMargin(["gumbel"] * 3).fit(x)
    assert 0 < fit.loglik_ - truth.logpdf(x).sum() < 12
    assert fit.weights_ == pytest.approx(truth.weights, abs=0.07)
