"""What a built-in family uses, a user's may use."""

import re

import attrs
import numpy as np
import pytest

import tailmodels as tm
from tests.hooks import as_printed, printed_hooks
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


@attrs.define
class ByCdf(tm.Copula):
    theta: float | None = tm.parameter(1, np.inf)
    traits = tm.Traits(max_dim=3)

    def _cdf(self, u, theta):
        return np.exp(-(((-np.log(u)) ** theta).sum(axis=-1) ** (1 / theta)))


@attrs.define
class ByGenerator(tm.ArchimedeanCopula):
    theta: float | None = tm.parameter(1, np.inf)

    def _generator(self, t, theta):
        return (-np.log(t)) ** theta


@attrs.define
class ByPickands(tm.ExtremeValueCopula):
    theta: float | None = tm.parameter(1, np.inf)

    def _pickands(self, t, theta):
        return (t**theta + (1 - t) ** theta) ** (1 / theta)


#: The heading of each table of hooks, a family that has them, and whether they take parameters.
TABLES = {
    "Any copula": (ByCdf, True),
    "Archimedean, with": (ByGenerator, True),
    "Extreme-value, with": (ByPickands, True),
    "Fitting and structure": (ByCdf, False),
}
DATA = tm.GumbelCopula(2, dim=3).sample(40, 0)


def listed(heading):
    rows = PAGE[PAGE.index(f"| {heading}") :].partition("\n\n")[0].splitlines()
    return printed_hooks(" ".join(row.split("|")[1] for row in rows))


def answers(family):
    """Numbers from every part of a family's interface."""
    pair = DATA[:, :2]
    fit = family().fit(pair)
    found = [fit.theta_, fit.aic_, fit.stderr_["theta"], fit.spearman_rho(), fit.kendall_cdf(0.5)]
    found += [fit.cdf(pair[0]), fit.survival(pair[0]), fit.upper_tail_dependence()]
    found += [fit.conditional_ppf(0.3, 0.6), family.from_tau(0.5).theta, len(fit.plot_kinds)]
    found += [fit.sample(3, 0).size, fit.lower_tail_dependence()]
    found += [*tm.JointDistribution(fit, tm.GumbelMargin(0, 1)).sample(1, 0, given={0: 2})[0]]
    if family.traits.max_dim != 2:
        three = family(2, dim=3)
        found += [len(three.summary().facts), *three.rosenblatt(DATA[0])]
    return found


@pytest.mark.parametrize("heading", TABLES)
def test_each_hook_is_called_as_the_guide_prints_it(heading):
    family, takes_params = TABLES[heading]
    overriding, called = as_printed(family, listed(heading), takes_params)
    assert answers(overriding) == pytest.approx(answers(family), rel=1e-4)
    assert called == set(listed(heading))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("family", "heading"),
    [(ByPickands, heading) for heading in TABLES if heading != "Archimedean, with"]
    + [(ByGenerator, "Archimedean, with")],
)
def test_the_models_call_the_hooks_as_printed_too(family, heading):
    overriding = as_printed(family, listed(heading), TABLES[heading][1])[0]
    rows = (1 - tm.GumbelCopula(2).sample(400, 0)) ** -0.2
    questions = [
        lambda c: (
            tm.JointDistribution(c, "gumbel")
            .fit(rows[:40])
            .confidence_interval([2, 2], random_state=0)["low"]
        ),
        lambda c: tm.JointThresholdModel(c, events_per_year=40).fit(rows).return_period([2, 2]),
        lambda c: tm.MarkovExceedanceModel(c).fit(tm.datasets.simulated_flow(10)).return_level(50),
        lambda c: tm.CopulaFitTest(c, n_resamples=19, random_state=0).fit(rows[:40]).statistic_,
        lambda c: tm.RotatedCopula(c).fit(-rows).loglik_,
    ]
    for ask in questions:
        assert ask(overriding()) == pytest.approx(ask(family()), rel=1e-2)
