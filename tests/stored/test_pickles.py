"""What a release stored opens whole, and gives the numbers that it gave."""

import json
import pickle
import zipfile

import pytest

from tests.sources import ROOT
from tests.stored.specimens import answers

ARCHIVE = zipfile.ZipFile(ROOT / "tests" / "stored" / "format_1.zip")
RESULTS = json.loads(ARCHIVE.read("results.json"))

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
each_object = pytest.mark.parametrize("name", RESULTS)


def stored(name):
    return pickle.loads(ARCHIVE.read(f"{name}.pickle"))


def assert_gives_its_results(item, name):
    assert answers(item) == {
        question: pytest.approx(numbers, rel=1e-6, nan_ok=True)
        for question, numbers in RESULTS[name].items()
    }


@each_object
def test_an_object_of_format_1_gives_its_results(name):
    item = stored(name)
    assert_gives_its_results(item, name)
    if hasattr(item, "summary"):
        assert item.summary().to_dict()["title"]
