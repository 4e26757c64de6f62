import itertools
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import tailmodels as tm
from tailmodels.datasets import simulated_rain
from tests.families import JointShare
from tests.sources import DATA, GAUGES, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RAIN, SITES = simulated_rain(12, 1000)


def one_by_one(estimator, values):
    results = []
    for pair in itertools.combinations(values, 2):
        rows = values[list(pair)].dropna()
        try:
            results.append((len(rows), estimator.clone().fit(rows).estimate_))
        except tm.DataError:
            results.append((len(rows), np.nan))
    return np.array(results)


@settings(max_examples=150)
@given(
    st.integers(0, 10**6),
    st.sampled_from(
        [tm.SchmidtStadtmullerEstimator, tm.SecantEstimator, tm.LogEstimator, tm.ColesEstimator]
    ),
    st.sampled_from([None, 3, 40]),
    st.sampled_from(["upper", "lower"]),
    st.sampled_from(["average", "min", "max"]),
    st.sampled_from([0, 0.1, 0.9]),
)
def test_the_fast_path_equals_the_pair_by_pair_result(seed, family, k, tail, ties, most_missing):
    rng = np.random.default_rng(seed)
    values = RAIN.iloc[:200, :5].round(-1 if seed % 3 else 1) * (1 if tail == "upper" else -1)
    values = values.mask(rng.random(values.shape) < rng.random(5) * most_missing)
    estimator = family(k, tail, ties)
    expected = one_by_one(estimator, values)
    if not np.isnan(expected[:, 1]).all():
        pairs = tm.SpatialDependence(estimator).fit(values, SITES).pairs_
        np.testing.assert_allclose(pairs[["n", "estimate"]], expected, atol=1e-12)


@pytest.mark.parametrize("gaps", [0, 0.05])
@pytest.mark.parametrize(
    "estimator",
    [
        tm.FrahmEstimator(),
        tm.CFGEstimator(),
        tm.BinaryCorrelation(0.9),
        tm.SecantEstimator("plateau"),
        JointShare(),
    ],
    ids=repr,
)
def test_any_estimator_gives_its_own_result(estimator, gaps):
    values = RAIN.iloc[:, :5].mask(np.random.default_rng(0).random((1000, 5)) < gaps)
    if isinstance(estimator, tm.FrahmEstimator | tm.CFGEstimator):  # which use all ranks
        with pytest.raises(tm.NotApplicableError, match="as zeros do"):
            tm.SpatialDependence(estimator).fit(values, SITES)
        values += 0.01 * np.random.default_rng(1).random(values.shape)
    pairs = tm.SpatialDependence(estimator).fit(values, SITES).pairs_
    np.testing.assert_allclose(pairs[["n", "estimate"]], one_by_one(estimator, values))


def test_a_quantile_sets_k():
    by_level, by_k = tm.SpatialDependence(quantile=0.95), tm.SpatialDependence(JointShare(50))
    assert by_level.fit(RAIN, SITES).pairs_.equals(by_k.fit(RAIN, SITES).pairs_)


def test_great_circle_distance_and_bearing():
    sites = pd.DataFrame({"lat": [0, 0, 45], "lon": [179, -91, 179]}, RAIN.columns[:3])
    pairs = tm.SpatialDependence().fit(RAIN.iloc[:, :3], sites).pairs_
    assert pairs["distance_km"].tolist() == pytest.approx(
        np.pi * 6371.0088 * np.array([0.5, 0.25, 0.5])
    )
    assert pairs["bearing"].tolist() == pytest.approx([90, 0, 315])


def test_dry_and_missing_sites_give_nan_and_one_warning():
    with warnings.catch_warnings(record=True, action="always") as caught:
        pairs = tm.SpatialDependence().fit(RAIN.assign(sim11=0.0, sim12=np.nan), SITES).pairs_
    assert ["sim11, sim12" in str(warning.message) for warning in caught] == [True]
    rest = tm.SpatialDependence().fit(RAIN.iloc[:, :10], SITES).pairs_
    assert pairs["estimate"].dropna().tolist() == rest["estimate"].tolist()


def test_a_threshold_among_zeros_is_named():
    with pytest.warns(tm.DataWarning, match="among tied values"):
        tm.SpatialDependence(quantile=0.6).fit(RAIN, SITES)


@pytest.mark.parametrize("direction", [20, 120])
def test_the_direction_of_an_anisotropic_field_is_found(direction):
    model = tm.SpatialDependence().fit(*simulated_rain(direction=direction))
    assert model.decay_[["direction", "anisotropy"]].tolist() == pytest.approx(
        [direction, 3], abs=5, rel=0
    )
    assert model.decay_["anisotropy"] == pytest.approx(3, rel=0.25)
    curves = model.curve(sectors=4, bins=[10, 60]).set_index("sector")
    assert abs(curves["estimate"].idxmax() - direction) <= 25


def test_bands_have_the_width_of_the_sampling_error():
    rain, sites = simulated_rain(10, 60 * 800)
    fits = [tm.SpatialDependence(random_state=0).fit(rain.iloc[i::60], sites) for i in range(60)]
    spread = np.std([fit.pairs_["estimate"].mean() for fit in fits])
    bands = pd.concat([fit.curve(bins=1, n_resamples=99) for fit in fits[:4]])
    assert (bands["high"] - bands["low"]).mean() == pytest.approx(3.92 * spread, rel=0.3)


def test_seasons_and_aggregation_in_time():
    values = RAIN.drop(pd.Timestamp("1990-07-04"))
    monthly = RAIN.resample("MS").sum().drop(pd.Timestamp("1990-07-01")).iloc[:-1]
    summers = monthly[monthly.index.month.isin([6, 7, 8])]
    expected = tm.SpatialDependence().fit(summers, SITES).pairs_
    assert (
        tm.SpatialDependence(season="JJA", aggregate="MS")
        .fit(values, SITES)
        .pairs_.equals(expected)
    )
    assert tm.SpatialDependence(aggregate=3).fit(RAIN, SITES).n_ == 333


def grid():
    values = np.random.default_rng(0).gamma(1, size=(6, 60, 8))
    coords = {"lat": 40 + np.arange(6) / 10, "lon": np.arange(8) / 10}
    return xr.DataArray(values, coords, ["lat", "time", "lon"])


def test_grids_with_one_and_two_dimensional_coordinates_agree():
    lat, lon = xr.broadcast(grid().lat, grid().lon)
    curvilinear = xr.DataArray(
        grid().values,
        {"lat": (("y", "x"), lat.values), "lon": (("y", "x"), lon.values)},
        ["y", "t", "x"],
    )
    assert (
        tm.SpatialDependence()
        .fit(grid())
        .pairs_.equals(tm.SpatialDependence().fit(curvilinear).pairs_)
    )
    coarse = tm.SpatialDependence().fit(grid().coarsen(lat=2, lon=2).mean()).pairs_
    np.testing.assert_allclose(
        tm.SpatialDependence(coarsen=2).fit(grid()).pairs_, coarse, atol=1e-6
    )


def test_a_limit_on_distance_and_a_sample_select_from_all_pairs():
    everything = tm.SpatialDependence().fit(grid()).pairs_
    near = tm.SpatialDependence(max_distance=20).fit(grid()).pairs_
    assert near.equals(everything[everything["distance_km"] <= 20].reset_index(drop=True))
    sampled = tm.SpatialDependence(max_pairs=100, random_state=0).fit(grid()).pairs_
    assert len(sampled.merge(everything).drop_duplicates()) == 100


def test_triples_are_exactly_the_nearly_equilateral_ones():
    rain, sites = simulated_rain(25, 300)
    expected = {}
    for names in itertools.combinations(sites.index, 3):
        a, b, c = sites.loc[list(names)].to_numpy()
        sides = np.linalg.norm([a - b, b - c, c - a], axis=1)
        if np.ptp(sides) < 0.1 * sides.sum():
            expected[names] = abs(np.linalg.det([b - a, c - a])) / 2
    triples = (
        tm.SpatialDependence().fit(rain, sites).triples().set_index(["site_1", "site_2", "site_3"])
    )
    assert triples["area_km2"].to_dict() == pytest.approx(expected)
    assert (
        triples["entropy"].iloc[0] == tm.BinaryEntropy().fit(rain[list(triples.index[0])]).estimate_
    )


def test_resampling_with_a_weaker_tail_lowers_the_extreme_sums():
    values = pd.DataFrame(
        -np.log1p(-tm.GumbelCopula(2, dim=12).sample(3000, 0)), columns=SITES.index
    )
    triples = (
        tm.SpatialDependence(random_state=0)
        .fit(values, SITES)
        .triples(0.98, "frank", max_triples=5)
    )
    assert (triples["sum_mean_resampled"] < triples["sum_mean"]).all()
    assert (triples["entropy_resampled"] > triples["entropy"]).all()


def test_the_false_discovery_rate_is_benjamini_and_hochbergs():
    from scipy import stats

    table = tm.SpatialDependence().fit(RAIN, SITES).test_pairs(tm.TailQuotientTest())
    assert table["qvalue"].to_numpy() == pytest.approx(
        stats.false_discovery_control(table["pvalue"])
    )
    assert table["pvalue"].iloc[0] == tm.TailQuotientTest().fit(RAIN.iloc[:, :2]).pvalue_


def test_compare_shows_a_field_that_reaches_too_far():
    model = tm.SpatialDependence().fit(RAIN, SITES)
    assert (
        model.compare(simulated_rain(12, 1000, range_km=400)[0], bins=4)["difference"] > 0.1
    ).all()
    assert (model.compare(model)["difference"] == 0).all()


@pytest.mark.parametrize(
    ("values", "sites", "message"),
    [
        (RAIN, SITES.iloc[1:], "no coordinates: sim01"),
        (RAIN, SITES.set_axis(["lat", "lon"], axis=1), "out of range"),
        (RAIN, pd.concat([SITES, SITES.iloc[:1]]), "Duplicate sites"),
        (RAIN, None, "`sites` must be"),
        (np.zeros((5, 300_000)), pd.DataFrame({"x": np.arange(3e5) / 10, "y": 0}), "max_distance"),
    ],
)
def test_bad_input_is_refused(values, sites, message):
    with pytest.raises(tm.DataError, match=message):
        tm.SpatialDependence().fit(values, sites)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results():
    from dask.distributed import Client, LocalCluster

    def work():
        pairs = tm.SpatialDependence(tm.HillEstimator()).fit(RAIN, SITES).pairs_
        return pairs, tm.CopulaFitTest(n_resamples=99, random_state=0).fit(
            RAIN.iloc[:, :2]
        ).replicates_

    alone = work()
    where = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **where) as cluster, Client(cluster):
        with joblib.parallel_config(backend="dask"):
            spread = work()
        assert cluster.scheduler.n_tasks > 2
    assert spread[0].equals(alone[0])
    assert spread[1] == pytest.approx(alone[1], rel=1e-12)


@needs_data
def test_dependence_falls_with_distance_in_real_rain_and_rivers():
    with xr.open_dataarray(DATA / "rain" / "stage4_hourly.nc") as radar:
        fields = [
            (
                tm.read_table(DATA / "rain" / "colorado_daily.csv"),
                tm.read_table(DATA / "rain" / "colorado_sites.csv"),
            ),
            (
                pd.concat({p.stem: tm.read_series(p) for p in GAUGES[::3]}, axis=1, sort=True),
                tm.read_table(DATA / "flows" / "sites.csv"),
            ),
            (radar.load(), None),
        ]
    for values, sites in fields:
        curve = (
            tm.SpatialDependence(max_pairs=20_000, random_state=0).fit(values, sites).curve(bins=4)
        )
        assert curve["estimate"].iloc[0] > 1.3 * curve["estimate"].iloc[-1]


def test_a_repeated_site_changes_no_curve():
    rain, sites = tm.datasets.simulated_rain(n_sites=10)
    again = rain.iloc[:, :4].add_suffix(" again")
    placed = pd.concat([sites, sites.iloc[:4].set_axis(again.columns)])
    once = tm.SpatialDependence(random_state=0).fit(rain, sites)
    twice = tm.SpatialDependence(random_state=0).fit(rain.join(again), placed)
    assert twice.decay_["range_km"] == pytest.approx(once.decay_["range_km"], rel=0.02)
    pd.testing.assert_frame_equal(twice.curve(), once.curve())
    assert any("repeats another" in caveat for caveat in twice.caveats_)
