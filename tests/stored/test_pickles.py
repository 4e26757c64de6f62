"""What a release stored opens whole, and gives the numbers that it gave."""

import io
import json
import pickle
import re
import subprocess
import sys
import zipfile

import pandas as pd
import pytest

import tailmodels as tm
from tailmodels.storage import restore
from tests.sources import PAIRS, ROOT, SERIES, sample
from tests.stored.results import answers

ARCHIVE = zipfile.ZipFile(ROOT / "tests" / "stored" / "format_1.zip")
RESULTS = json.loads(ARCHIVE.read("results.json"))
PANDAS_2 = pd.__version__.startswith("2.")

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
each_object = pytest.mark.parametrize("name", RESULTS)


def stored(name):
    if PANDAS_2 and b"DatetimeIndex" in ARCHIVE.read(f"{name}.pickle"):
        pytest.skip("pandas 2 cannot open the dates that pandas 3 stored.")
    return pickle.loads(ARCHIVE.read(f"{name}.pickle"))


def assert_gives_its_results(item, name):
    assert answers(item, RESULTS[name]) == {
        question: pytest.approx(numbers, rel=1e-6, nan_ok=True)
        for question, numbers in RESULTS[name].items()
    }


@each_object
def test_an_object_of_format_1_gives_its_results(name):
    item = stored(name)
    assert_gives_its_results(item, name)
    if hasattr(item, "summary"):
        assert item.summary().to_dict()["title"]


class PublicPathsOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith("tailmodels") or module == "tailmodels.storage"
        return super().find_class(module, name)


@each_object
def test_a_new_pickle_names_only_public_paths(name):
    assert_gives_its_results(PublicPathsOnly(io.BytesIO(pickle.dumps(stored(name)))).load(), name)


def test_a_pickle_opens_in_a_process_that_has_imported_nothing(tmp_path):
    (tmp_path / "old").write_bytes(ARCHIVE.read("SpatialDependence.pickle"))
    (tmp_path / "new").write_bytes(pickle.dumps(stored("MarkovExceedanceModel")))
    code = "import pickle; print(*(type(pickle.load(open(f, 'rb'))) for f in ('new', 'old')))"
    shown = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert re.findall(r"(\w+)'>", shown) == ["MarkovExceedanceModel", "SpatialDependence"]


@pytest.mark.parametrize(("version", "kind"), [(99, "GEVMargin"), (2, "FutureModel")])
def test_an_object_of_a_later_release_is_refused(version, kind):
    with pytest.raises(ValueError, match="newer tailmodels"):
        restore(version, kind, {})


def test_stored_objects_match_the_reference_values():
    copula, margin, estimator, test = pickle.loads(
        (ROOT / "tests" / "stored" / "format_1.pickle").read_bytes()
    )
    case = PAIRS[0]
    assert copula.theta_ == pytest.approx(case["mpl"]["GumbelCopula"]["estimate"], rel=1e-3)
    assert copula.stderr_ == pytest.approx(tm.GumbelCopula().fit(sample(case["sample"])).stderr_)
    assert margin.summary().facts["Log-likelihood"] == pytest.approx(
        SERIES["maxima"]["gev"]["loglik"]
    )
    assert estimator.pickands(0.5) == pytest.approx(case["pickands"]["cfg_corrected"][2])
    assert test.summary().to_frame().iloc[0, 0] == pytest.approx(
        case["exchangeability"]["statistic"]
    )
