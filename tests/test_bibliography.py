"""Every work cited by author and year has an entry in the bibliography."""

import calendar
import re
import unicodedata

import pytest

from tests.sources import ROOT

BIBLIOGRAPHY = ROOT / "docs" / "bibliography.md"
NAME = r"[A-Z][a-z][A-Za-z-]*"
YEAR = r"(?:18|19|20)\d\d"
# A year counts in brackets, after "et al.", or where it ends a bracketed citation.
CITATION = re.compile(
    rf"\b({NAME})(?:(?: et al\.)?(?:'s?)? \(| et al\.,? |,? (?={YEAR}(?:[);]|, [a-z]+ \d)))"
    rf"({YEAR})(?=[a-z]?\b)(?!-| to )"
)
MONTHS = {*calendar.month_name, *calendar.month_abbr}


def plain(text):
    """The text on one line, without accents or comment marks."""
    letters = unicodedata.normalize("NFKD", text.replace("\u2019", "'"))
    return re.sub(r"\s+(#:? )?", " ", letters.encode("ascii", "ignore").decode())


def surname(name):
    """One spelling for Machler and Maechler, the two plain forms of an umlaut."""
    return re.sub(r"([aou])e", r"\1", name)


def citations(text):
    """The surname that stands next to each cited year, with that year."""
    return {(name, year) for name, year in CITATION.findall(plain(text)) if name not in MONTHS}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Hill's (1975) estimate", {("Hill", "1975")}),
        ("Rootzén\n    # et al. (2013)", {("Rootzen", "2013")}),
        ("(Hüsler and Reiss 1989; Joe 1990)", {("Reiss", "1989"), ("Joe", "1990")}),
        ("Ribatet et al. 2009 show", {("Ribatet", "2009")}),
        ("(Coles 2001, chapter 6)", {("Coles", "2001")}),
        ("the Nile (1871 to 1970), a record (from 1 October 1970)", set()),
    ],
)
def test_citations_are_told_from_dates(text, expected):
    assert citations(text) == expected


def test_every_cited_work_has_an_entry():
    entries = re.findall(rf"^- ([^(]+)\(({YEAR})", BIBLIOGRAPHY.read_text("utf-8"), re.M)
    listed = {
        (surname(name), year) for names, year in entries for name in re.findall(NAME, plain(names))
    }
    files = {ROOT / "README.md", *ROOT.glob("src/**/*.py"), *ROOT.glob("docs/**/*.md")}
    missing = [
        f"{path.relative_to(ROOT)}: {name} {year}"
        for path in sorted(files - {BIBLIOGRAPHY})
        if "_build" not in path.parts
        for name, year in sorted(citations(path.read_text("utf-8")))
        if (surname(name), year) not in listed
    ]
    assert not missing, "Add to docs/bibliography.md:\n" + "\n".join(missing)
