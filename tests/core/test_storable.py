"""Classes are stored by name, and older states are brought up to date."""

import pickle

import attrs
import pytest

import tailmodels as tm
from tailmodels.core._storable import CLASSES, storable, stored_as
from tailmodels.storage import restore


@attrs.define
class Migrating(tm.Component):
    def _from_format_1(self):
        self.steps.append("to 2")

    def _from_format_2(self):
        self.steps.append("to 3")


@storable
@attrs.frozen
class Part:
    metres: float

    @staticmethod
    def _migrate_state(state):
        return {"metres": state["millimetres"] / 1000}


@pytest.mark.parametrize(("version", "steps"), [(1, ["to 2", "to 3"]), (2, ["to 3"]), (3, [])])
def test_a_state_takes_each_later_step_once(version, steps):
    opened = restore(version, Migrating, {"steps": []})
    assert pickle.loads(pickle.dumps(opened)).steps == steps


def test_a_part_migrates_its_fields():
    assert pickle.loads(pickle.dumps(restore(2, Part, {"millimetres": 500}))) == Part(0.5)


def test_two_stored_classes_cannot_share_a_name():
    with pytest.raises(TypeError, match="another name"):
        storable(type("Summary", (), {"__module__": "tailmodels.models._new"}))
    assert CLASSES["Summary"] is tm.Summary


def test_a_class_that_is_gone_opens_as_its_fields():
    stored_as("Gone")
    try:
        assert restore(2, "Gone", {"draws": 3}).draws == 3
    finally:
        del CLASSES["Gone"]
