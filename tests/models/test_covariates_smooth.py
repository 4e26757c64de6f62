"""Smooth terms and offsets, in the formulas of a margin."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import tailmodels as tm
from tailmodels.models._formulas._smooths import smooth

RNG = np.random.default_rng(3)
YEAR = np.arange(1721, 2021)
CURVE = 100 + 25 * np.sin((YEAR - 1721) / 50)
DATA = pd.DataFrame({"year": YEAR, "noise": RNG.normal(size=300), "peak": RNG.gumbel(CURVE, 15)})


@pytest.fixture(scope="module")
def model():
    return tm.CovariateModel("gumbel", {"loc": "s(year) + s(noise)"}).fit(DATA, "peak")


def test_a_smooth_follows_a_curve_and_shrinks_where_there_is_none(model):
    fitted = model.parameters({"year": YEAR, "noise": 0.0})["loc"]
    assert np.sqrt(np.mean((fitted - CURVE) ** 2)) < 3.5  # a line is off by 11
    edf, pvalue = model.smooths_.loc["loc"][["edf", "pvalue"]].T.to_numpy()
    assert edf[0] > 3
    assert edf[1] < 1
    assert pvalue[0] < 1e-10
    assert pvalue[1] > 0.05
    assert model.aic_ == pytest.approx(2 * (2 + edf.sum()) - 2 * model.loglik_)


def test_a_smooth_is_stored_drawn_and_summarised(model):
    X = {"year": [1800, 2030], "noise": 0.0}
    assert pickle.loads(pickle.dumps(model)).levels(100, X).equals(model.levels(100, X))
    assert [ax.get_xlabel() for ax in model.plot("terms").axes] == ["year", "noise"]
    assert len(model.summary().tables["Coefficients"]) == 2
    with pytest.raises(tm.NotApplicableError, match="smooths_"):
        tm.likelihood_ratio(model.stationary_, model)


@pytest.mark.parametrize("period", [None, 7.0])
def test_the_penalty_is_the_integrated_square_of_the_second_derivative(period):
    x, state = np.linspace(0, 7, 50) ** 2 / 7, {}
    width = smooth(x, period=period, _state=state).shape[1]
    grid = np.linspace(0, 7, 7001)
    bends = np.diff(smooth(grid, period=period, _state=state), 2, axis=0) / 1e-6
    penalty = integrate.trapezoid(bends[:, :, None] * bends[:, None, :], grid[1:-1], axis=0)
    expected = np.diag([period is not None] + [1.0] * (width - 1))
    assert penalty / penalty[-1, -1] == pytest.approx(expected, abs=0.05)


def test_a_cyclic_smooth_repeats_and_another_goes_on_straight():
    x = np.linspace(0, 360, 40)
    cyclic, plain = {}, {}
    assert smooth(x, period=360, _state=cyclic) == pytest.approx(
        smooth(x - 720, period=360, _state=cyclic)
    )
    smooth(x, _state=plain)
    assert np.diff(smooth(np.array([360, 400, 440]), _state=plain), 2, 0) == pytest.approx(0)


@pytest.mark.slow
@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.sampled_from([1e-5, 0.3, 1e5]), st.sampled_from([-1e3, 0, 1e4]))
def test_a_smooth_depends_on_no_unit_or_datum(model, unit, datum):
    other = model.clone().fit(DATA.assign(year=(YEAR + datum) * unit), (DATA.peak + datum) * unit)
    found = other.return_level(100, {"year": (2000 + datum) * unit, "noise": 0}) / unit - datum
    assert found == pytest.approx(model.return_level(100, {"year": 2000, "noise": 0}), rel=1e-4)


@pytest.mark.slow
def test_an_offset_is_the_fit_of_what_it_leaves():
    rise = np.linspace(0, 400, 300)
    values = stats.genextreme(-0.1, 100, 15).rvs(300, random_state=0)
    model = tm.CovariateModel("gev", {"loc": "offset(rise)"}).fit({"rise": rise}, values + rise)
    shape, loc, scale = stats.genextreme.fit(values, -0.1, loc=100, scale=15)
    assert list(model.parameters(50).iloc[0]) == pytest.approx([loc + 50, scale, -shape], rel=1e-3)
    # The general search and its profile know nothing of Newton's method.
    alone = tm.GEVMargin().fit(values)
    assert model.stderr_["shape"].item() == pytest.approx(alone.stderr_["shape"], rel=0.01)
    ends = model.parameter_interval().loc["shape"].to_numpy().ravel()
    assert ends == pytest.approx(alone.parameter_interval().loc["shape"].to_numpy(), abs=1e-3)
    far = model.levels(100, {"rise": 5000}) - 5000  # which is no extrapolation
    assert far["design_level"].item() == pytest.approx(alone.design_level(100), rel=0.01)
    assert far["high"].item() == pytest.approx(alone.levels(100)["high"].item(), rel=0.02)


def test_a_smooth_times_a_category_is_a_smooth_for_each():
    X = DATA.assign(half=np.where(np.arange(300) % 2, "a", "b"))
    y = np.where(X.half == "a", DATA.peak, DATA.peak - CURVE + 100)
    model = tm.CovariateModel("gumbel", {"loc": "half + s(year):half"}).fit(X, y)
    assert list(model.smooths_["pvalue"] < 0.01) == [True, False]


def test_a_row_without_a_covariate_is_left_out():
    X = DATA.assign(noise=DATA.noise.mask(DATA.index % 10 == 0), peak=DATA.peak - CURVE)
    model = tm.CovariateModel("gumbel", {"loc": "noise"})
    with pytest.warns(tm.DataWarning, match="30 of 300 rows.*'noise'"):
        model.fit(X, "peak")
    assert (model.n_, model.n_dropped_) == (270, 30)
    assert model.coefficients_.equals(model.clone().fit(X.dropna(), "peak").coefficients_)


@pytest.mark.slow
def test_many_sites_take_a_smooth():
    table = pd.DataFrame({"a": DATA.peak, "b": 2 * DATA.peak}).set_axis(pd.Index(YEAR, name="year"))
    part = tm.CovariateModel("gumbel", {"loc": "s(year)"})
    found = tm.SitewiseModel(part).fit(table).return_level(10, covariates={"year": 2000})
    assert list(found) == pytest.approx(part.fit(DATA, "peak").return_level(10, 2000) * np.r_[1, 2])


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("year + s(year % 3)", r"s\(year % 3\), a smooth needs 4 distinct values and has 3"),
        ("year + s(year)", r"s\(year\) follows from Intercept, year"),
        ("s(year) + s(2 * year)", r"s\(2 \* year\) follows from"),
        ("C(year % 6) + s(year, period=6)", r"s\(year, period=6\) follows from"),
        ("s(year, period=0)", "period"),
        ("s(year, noise)", "cannot be used"),
        ("s(name)", "holds numbers"),
        ("offset(name)", "holds numbers"),
        ("I(2 * s(year))", "misuses"),
        ("s(year):s(noise)", "misuses"),
        ("offset(year):noise", "misuses"),
        ("offset(year) - 1", "misuses"),
    ],
)
def test_a_bad_term_is_named(formula, cause):
    with pytest.raises(ValueError, match=cause):
        tm.CovariateModel("gev", {"loc": formula}).fit(DATA.assign(name="x"), "peak")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_test_of_a_smooth_keeps_its_level():
    rng, model = np.random.default_rng(0), tm.CovariateModel("gev", {"loc": "s(year)"})
    fits = (model.fit({"year": YEAR[-80:]}, rng.gumbel(100, 20, 80)) for _ in range(300))
    assert 0.02 <= np.mean([fit.smooths_["pvalue"].item() < 0.05 for fit in fits]) <= 0.08


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_index_flood_takes_a_smooth_and_an_offset():
    rng = np.random.default_rng(0)
    sites = pd.DataFrame(rng.uniform(1, 100, (63, 4)), columns=["x", "y", "area", "height"])
    median = sites["area"] * np.exp(np.sin(sites["height"] / 20))
    maxima = pd.DataFrame(rng.gumbel(0.963, 0.1, (30, 63)), range(1991, 2021)) * median
    model = tm.RegionalModel(method="index_flood", index_formula="offset(np.log(area)) + s(height)")
    found = model.fit(maxima.iloc[:, :60], sites[:60]).ungauged(sites[60:]).return_level(2)
    assert list(found) == pytest.approx(list(median[60:]), rel=0.05)
