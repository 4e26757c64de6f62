"""What was stored in format 2 or later opens whole, and gives the results that it gave."""

import json
import pickle
import pickletools
import zipfile
from fnmatch import fnmatchcase

import pandas as pd
import pytest

from tests.sources import ROOT
from tests.stored.results import differences
from tests.stored.specimens import SPECIMENS

ARCHIVES = {
    path.stem: zipfile.ZipFile(path)
    for path in sorted((ROOT / "tests" / "stored").glob("format_[2-9].zip"))
}
#: Such as "format_2/GEVMargin".
NAMES = [
    f"{stem}/{name.removesuffix('.pickle')}"
    for stem, archive in ARCHIVES.items()
    for name in archive.namelist()
    if name.endswith(".pickle")
]
PANDAS_2 = pd.__version__.startswith("2.")
#: Results that were corrected since, as patterns of "format/specimen: result", with the reason.
#: They must still be given, but not as they were. Each has an entry in CHANGELOG.md.
CORRECTED: dict[str, str] = {
    "format_[23]/EmpiricalMargin*: *level": "NaN beyond the record, and not its largest value.",
    "format_[23]/EmpiricalMargin*: interval": "NaN beyond the record, and not its largest value.",
    "format_[23]/SemiParametricMargin*: summary/Threshold": "Its own, and not the excesses' 0.",
    **{
        f"format_[23]/{margin}Margin*: summary/{fact}": "An empirical density has no criteria."
        for margin in ("Empirical", "SemiParametric")
        for fact in ("Log-likelihood", "AIC", "BIC")
    },
    "format_3/frequency by Bulletin 17C: design level": "The limits are those of PeakFQ.",
    "format_3/frequency by Bulletin 17C: interval": "The limits are those of PeakFQ.",
    "format_3/frequency by Bulletin 17C: summary/*": "The limits are those of PeakFQ.",
    "format_3/JointResponse: summary/Most probable events*": "They are typical ones.",
    "*Markov*: stderr": "The two-step errors of a copula allow for the margin.",
    "*Markov*: summary/Parameters/stderr": "The two-step errors of a copula allow for the margin.",
    "format_2/joint threshold, serial*: interval": "A sandwich in place of one design effect.",
    "format_2/joint threshold, serial*: summary/*": "A sandwich in place of one design effect.",
}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def read(name):
    stem, _, file = name.partition("/")
    return ARCHIVES[stem].read(file)


def stored(name):
    content = read(f"{name}.pickle")
    if PANDAS_2 and b"DatetimeIndex" in content:
        pytest.skip("pandas 2 cannot open the dates that pandas 3 stored.")
    if "grid" in name:
        pytest.importorskip("xarray")
    return pickle.loads(content)


def is_corrected(name, result):
    return any(fnmatchcase(f"{name}: {result}", pattern) for pattern in CORRECTED)


@pytest.mark.parametrize("name", NAMES)
def test_an_object_gives_its_results(name):
    found = differences(stored(name), json.loads(read(f"{name}.json")))
    assert [line for result, line in found.items() if not is_corrected(name, result)] == []


@pytest.mark.parametrize("name", NAMES)
def test_it_is_stored_again_without_a_private_module(name):
    item = stored(name)
    again = pickle.dumps(item)
    assert type(pickle.loads(again)) is type(item)
    words = {word for _, word, _ in pickletools.genops(again) if isinstance(word, str)}
    private = {word for word in words if word.startswith("tailmodels.")} - {"tailmodels.storage"}
    assert not private


def test_every_specimen_is_in_the_archive():
    missing = set(SPECIMENS) - {name.partition("/")[2] for name in NAMES}
    assert not missing, "Run: python -m tests.stored.specimens"
