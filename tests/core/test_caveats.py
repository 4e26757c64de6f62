"""Caveats pass outward as values, and only the outermost call warns."""

import pickle
import warnings

import attrs
import pytest

import tailmodels as tm
from tailmodels.core._caveats import gathered, gathering, note, report, warning


class OwnWarning(UserWarning):
    pass


@attrs.define
class Part(tm.Component):
    def fit(self, X):
        with self.fitting():
            tm.caveat("Look.", OwnWarning, kind="data")
            report([note("Assumed.", "assumption")])
        return self


@attrs.define
class Whole(tm.Component):
    def fit(self, log):
        with self.fitting():
            with gathering("Site A"):
                self.part_ = Part().fit(None)
                Part().fit(None)
            self.early_ = len(log)
        return self


def test_a_model_labels_its_parts_caveats_and_warns_once_at_the_end():
    with warnings.catch_warnings(record=True) as log:
        warnings.simplefilter("always")
        model = Whole().fit(log)
    assert model.early_ == 0
    assert [(w.category, str(w.message)) for w in log] == [(OwnWarning, "Site A: Look.")]
    assert log[0].filename == __file__
    assert model.part_.caveats_ == ["Look.", "Assumed."]
    stored = pickle.loads(pickle.dumps(model.caveats_))
    assert [(c.subject, c.finding, c.severity) for c in stored] == [
        ("Site A", "Look.", "warning"),
        ("Site A", "Assumed.", "note"),
    ]


def test_a_kind_decides_the_class_of_a_warning():
    with pytest.warns(tm.AssumptionWarning, match="Rises"):
        report([warning("Rises.", "trend")])


@pytest.mark.filterwarnings("error")
def test_gathered_caveats_are_values():
    assert gathered(Part().fit, None)[1] == ["Look.", "Assumed."]
