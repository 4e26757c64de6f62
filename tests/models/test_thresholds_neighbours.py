"""A short record helped by longer ones."""

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tailmodels.datasets import simulated_flow

pytestmark = pytest.mark.filterwarnings("ignore::tailmodels.AssumptionWarning")

LONG = simulated_flow(30)
LONG.index = LONG.index.as_unit("ns")  # pandas 2 garbles a union of dates in other units
SHORT = LONG["1975":"1980"] * np.random.default_rng(0).lognormal(0, 0.15, 2192)


def test_a_perfect_neighbour_gives_the_levels_of_the_long_record():
    model = tm.ExtendedRecordModel().fit(3 * LONG["1975":"1980"] - 50, LONG)
    mean, sd = tm.PeaksOverThreshold().fit(LONG).shape_prior_
    steady = tm.PeaksOverThreshold(tm.GPDMargin(shape_prior=(mean, sd * 0.8**0.5)))
    expected = 3 * steady.fit(LONG).return_level([10, 50]) - 50
    assert model.return_level([10, 50]).tolist() == pytest.approx(expected.tolist(), rel=0.005)


@pytest.mark.parametrize("own", [None, tm.MarkovExceedanceModel(threshold=100.0)], ids=repr)
def test_the_four_methods_agree_and_the_interval_narrows(own):
    model, periods = tm.ExtendedRecordModel(own).fit(SHORT, LONG), [1.5, 3, 50, 5000]
    best = model.return_level(periods)
    assert model.return_period(best).tolist() == pytest.approx(periods)
    (low, high), (own_low, own_high) = (
        m.confidence_interval(50).iloc[0] for m in (model, model.model_)
    )
    assert low < best[50] < model.design_level(50) < high
    assert high / low < own_high / own_low


def test_a_neighbours_unit_step_and_zone_do_not_matter():
    other = (35 * LONG + 7).resample("12h").ffill().tz_localize("UTC")
    one, two = (tm.ExtendedRecordModel().fit(SHORT, n).design_level(50) for n in (LONG, other))
    assert two == pytest.approx(one, rel=0.01)


def test_useless_neighbours_are_left_out_and_named():
    useless = {
        "unrelated": simulated_flow(30, random_state=1),
        "early": LONG[:"1975"],
        "as short": LONG["1975":"1980"],
        "empty": LONG * np.nan,
    }
    with pytest.warns(tm.DataWarning) as heard:
        model = tm.ExtendedRecordModel().fit(SHORT, pd.DataFrame(useless | {"good": LONG}))
    assert all(any(repr(name) in str(w.message) for w in heard) for name in useless)
    assert model.neighbours_["weight"].tolist() == [0, 0, 0, 0, 1]
    assert model.design_level(50) == tm.ExtendedRecordModel().fit(SHORT, LONG).design_level(50)
    with pytest.warns(tm.DataWarning) as heard:
        alone = tm.ExtendedRecordModel().fit(SHORT, useless)
    assert "No neighbour can help" in str(heard[-1].message)
    assert (
        alone.summary().to_frame().equals(tm.PeaksOverThreshold().fit(SHORT).summary().to_frame())
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_shared_flood_season_is_no_relation():
    melt = np.exp(2 * np.cos(2 * np.pi * LONG.index.day_of_year.to_numpy() / 365))
    river, other = LONG * melt, simulated_flow(30, random_state=1) * melt
    model = tm.ExtendedRecordModel().fit(river["1975":"1989"], other)
    assert "no clear relation" in model.neighbours_["left_out"].item()


def test_records_without_dates_are_refused():
    with pytest.raises(tm.DataError, match="dated record"):
        tm.ExtendedRecordModel().fit(SHORT.to_numpy(), LONG)
    with pytest.raises(tm.DataError, match="with dates"):
        tm.ExtendedRecordModel().fit(SHORT, LONG.to_numpy())


def test_the_model_follows_the_rules():
    tm.testing.check_model(tm.ExtendedRecordModel(), SHORT, LONG[:"1985"])


def test_a_faulty_neighbour_is_named():
    short = LONG["1985":"1992"]
    with pytest.warns(tm.DataWarning, match="most of all 'units'"):
        tm.ExtendedRecordModel().fit(short, {"units": LONG.where(LONG.index > "1984", 35 * LONG)})
    coded = LONG.mask(np.arange(len(LONG)) % 30 == 0, -9999)
    with pytest.warns(tm.DataWarning, match="'coded'.* -9999 .* taken as a code"):
        model = tm.ExtendedRecordModel().fit(short, {"coded": coded})
    clean = tm.ExtendedRecordModel().fit(short, {"coded": coded.mask(coded < 0)})
    assert model.return_level(50) == clean.return_level(50)


def test_a_neighbour_gets_the_warnings_that_it_would_get_alone():
    changed = LONG.where(LONG.index < "1985", 3 * LONG)
    alone = tm.PeaksOverThreshold().fit(changed).caveats_
    model = tm.ExtendedRecordModel().fit(SHORT, {"dam": changed, "sound": LONG})
    named = [found for found in model.caveats_ if found.subject]
    assert {found.subject for found in named} == {"At the neighbour 'dam'"}
    assert (
        [c for c in alone if c.kind == "trend"]
        == [c.finding for c in named if c.kind == "trend"]
        != []
    )


def test_neighbours_are_paired_by_date_and_not_by_position():
    shuffled = LONG.sample(frac=1, random_state=0)
    one, two = (tm.ExtendedRecordModel().fit(SHORT[::-1], n) for n in (LONG, shuffled))
    assert two.design_level(50) == one.design_level(50)
    with pytest.warns(tm.DataWarning, match="no dates"):
        tm.ExtendedRecordModel().fit(SHORT, {"bare": LONG.reset_index(drop=True), "sound": LONG})


def test_a_daily_neighbour_may_stand_in_a_table_of_hours():
    short = LONG["1985":"1992"]
    alone, spread = (tm.ExtendedRecordModel().fit(short, n) for n in (LONG, LONG.asfreq("6h")))
    assert spread.design_level(50) == pytest.approx(alone.design_level(50))


def test_doubts_about_the_fit_by_likelihood_are_heard_only_if_levels_rest_on_it():
    short = LONG["1975":"1980"]
    assert not tm.ExtendedRecordModel().fit(short, LONG).summary().warnings
    with pytest.warns(UserWarning) as heard:  # noqa: PT030
        tm.ExtendedRecordModel(tm.PeaksOverThreshold("gpd")).fit(short, [])
    assert tm.ConvergenceWarning in [warning.category for warning in heard]
