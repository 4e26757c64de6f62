"""Many variables at once, the limits on sizes, and events that were stored as text."""

import io

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tailmodels.models.joint._picking import with_picking
from tailmodels.records._inputs import as_table
from tailmodels.records._sampling import sampling_of
from tests.models.test_joint_tail_models import picked
from tests.sources import DATA, needs_data


def exponentials(copula, n, seed=0):
    return -np.log1p(-copula.sample(n, seed))


def through_csv(events):
    return pd.read_csv(io.StringIO(events.to_csv()), index_col=0, parse_dates=True)


@pytest.mark.filterwarnings("ignore::tailmodels.DataWarning")
@pytest.mark.parametrize(("dim", "given"), [(3, None), (40, 0), (9, None)])
def test_a_summary_is_short_at_any_number_of_variables(dim, given):
    trending = exponentials(tm.GumbelCopula(2, dim=dim), 300) * np.linspace(1, 4, 300)[:, None]
    model = tm.ConditionalExtremes(given, events_per_year=6, n_resamples=9).fit(trending)
    summary = model.summary()
    assert len(str(summary).splitlines()) <= 80
    assert "Warning: Margin of" in str(summary)
    assert len(summary.to_frame("Parameters")) == (dim - 1) * (dim if given is None else 1)
    assert "alpha low" in model.summary(details=True).to_frame("Parameters")


def test_shared_fits_keep_the_error_of_a_margin():
    rows = exponentials(tm.GumbelCopula(2, dim=9), 400)
    model = tm.ConditionalExtremes(events_per_year=1, random_state=0).fit(rows)
    found = model.response(lambda e: e.iloc[:, 0], 0).levels(100).to_numpy()
    assert found == pytest.approx(model.margins_[0].levels(100).to_numpy(), rel=0.06)


@pytest.mark.slow
@needs_data
def test_the_danubes_design_event_is_typical_whatever_the_seed():
    flows = pd.read_csv(DATA / "daily" / "danube_flow.csv.gz", index_col=0, parse_dates=True)
    maxima = flows.resample("YE").max()
    model = tm.ConditionalExtremes(random_state=0).fit(tm.compound_events(flows, window="3D"))

    def loss(events):
        return ((events - maxima.quantile(0.8)) / maxima.median()).clip(0, 1).sum(axis=1)

    first, second = (model.response(loss, seed) for seed in (0, 1))
    event = first.design_event([100])
    assert 47 < event["D23"].item() < 245
    assert loss(event).item() == pytest.approx(first.return_level(100))
    assert second.design_event([100]).to_numpy() == pytest.approx(event.to_numpy(), rel=0.05)
    assert len(str(first.summary()).splitlines()) <= 80


def gumbels(dim):
    return tm.JointDistribution(tm.GumbelCopula(2, dim=dim), tm.GumbelMargin(0, 1))


@pytest.mark.parametrize(
    "ask",
    [
        lambda: gumbels(2).event_set(10**10),
        lambda: gumbels(2).sample(10**10),
        lambda: gumbels(500).sample(10**6, given={0: 1.0}),
        lambda: gumbels(2).critical_layer_sample(0.9, 10**10),
        lambda: tm.GumbelCopula(2).sample(10**10),
        lambda: tm.GumbelMargin(0, 1).sample(10**10),
        lambda: tm.ConditionalExtremes().fit(picked(0, 10)).sample(10**10),
        lambda: gumbels(5000).response(np.sum),
        lambda: gumbels(5000).event_set(10),
        lambda: gumbels(101).probability([0] * 101),
        lambda: tm.JointDistribution().fit(np.ones((30, 20_000))),
        lambda: tm.ConditionalExtremes().fit(pd.DataFrame(np.ones((30, 20_000)))),
        lambda: tm.ConditionalExtremes(quantile=0.51).fit(
            np.random.default_rng(0).random((400, 800))
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::tailmodels.DataWarning")
def test_a_size_beyond_the_limits_is_refused(ask):
    with pytest.raises(ValueError, match="but the limit"):
        ask()


def test_a_few_dozen_floods_are_sent_to_the_model_for_them():
    with pytest.raises(tm.DataError, match="use JointDistribution"):
        tm.ConditionalExtremes().fit(gumbels(2).sample(80, 0))


@pytest.mark.parametrize("model", [tm.JointThresholdModel("gaussian"), tm.ConditionalExtremes()])
def test_compound_events_keep_their_periods_through_csv(model):
    events = picked(1, 40)
    point = events.quantile(0.97)
    fits = model.clone().fit(events), model.clone().fit(through_csv(events))
    assert fits[1].return_period(point) == pytest.approx(fits[0].return_period(point), rel=0.15)
    assert any("taken for compound events" in c for c in fits[1].summary().caveats)


@pytest.mark.parametrize("change", [lambda e: e, through_csv, pd.DataFrame.to_numpy])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_copula_of_all_rows_refuses_compound_events(change, dim):
    days = pd.date_range("1980", periods=12_000)
    events = tm.compound_events(
        pd.DataFrame(tm.GaussianCopula(0.4, dim=dim).sample(12_000, 0), days)
    )
    with pytest.raises(tm.NotApplicableError, match=r"compound events.*ConditionalExtremes"):
        tm.JointDistribution().fit(change(events))


@pytest.mark.parametrize(
    "copula",
    [
        tm.GaussianCopula(-0.95),
        tm.RotatedCopula(tm.GumbelCopula(3), 90),
        tm.FrankCopula(-8),
        tm.GumbelCopula(3, dim=4),
    ],
    ids=repr,
)
def test_negative_dependence_is_not_taken_for_picking(copula):
    for n in (60, 150, 1000):
        for seed in range(20):
            table = as_table(copula.sample(n, seed), columns=(2, None))
            assert with_picking(table, sampling_of(table)).any_above is None


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize("zone", [None, "Australia/Sydney"])
def test_daily_records_stamped_at_different_hours_are_paired_by_day(joined, zone):
    days = pd.date_range("2000", periods=1500)
    frame = pd.DataFrame(exponentials(tm.GumbelCopula(2), 1500), days, ["rain", "sea"])
    parts = [frame["rain"].shift(9, "h").tz_localize(zone), frame["sea"].tz_localize(zone)]
    found = tm.compound_events(pd.concat(parts, axis=1, sort=True) if joined else parts)
    pd.testing.assert_frame_equal(found, tm.compound_events(frame), check_index_type=False)


@pytest.mark.filterwarnings("ignore::tailmodels.DataWarning")
def test_every_event_of_a_set_has_a_hydrograph():
    flow = tm.datasets.simulated_flow(20, random_state=1)
    events = (
        tm.JointDistribution().fit(tm.annual_floods(flow)[["peak", "volume"]]).event_set(3000, 0)
    )
    days = events["volume"] / events["peak"] / 86400
    odd = [days.idxmin(), days.idxmax(), (days - 0.9).abs().idxmin(), events["peak"].idxmin()]
    for peak, volume in [*events.loc[odd, ["peak", "volume"]].to_numpy(), (flow.min(), 1e7)]:
        flood = tm.design_hydrograph(flow, peak, volume)
        step = (flood.index[1] - flood.index[0]).total_seconds()
        assert (flood.max(), flood.sum() * step) == pytest.approx((peak, volume), rel=1e-5)
