"""What a built-in family uses, a user's may use."""

import re

import pytest

import tailmodels as tm
from tests.sources import ROOT

BASES = (tm.ArchimedeanCopula, tm.ExtremeValueCopula)
PAGE = (ROOT / "docs" / "extending_copulas.md").read_text("utf-8")
HOOKS = set(re.findall(r"`(_\w+)\(", PAGE))


@pytest.mark.parametrize("name", tm.copulas.__all__)
def test_the_guide_lists_every_hook_and_trait_that_a_family_uses(name):
    family = getattr(tm, name)
    own = set(family.__mro__) - {cls for base in BASES for cls in base.__mro__}
    overridden = {
        member
        for cls in own
        for member in vars(cls)
        if re.match("_[a-z]", member) and any(callable(getattr(b, member, None)) for b in BASES)
    }
    assert overridden - HOOKS == set()
    assert [trait for trait in vars(family.traits) if f"| `{trait}` |" not in PAGE] == []


def test_every_hook_in_the_guide_exists():
    assert [hook for hook in HOOKS if not any(hasattr(base, hook) for base in BASES)] == []
