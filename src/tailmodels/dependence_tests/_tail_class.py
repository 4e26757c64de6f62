"""A calibrated verdict on tail dependence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._names import as_copula, label
from tailmodels.copulas.families._student import StudentCopula
from tailmodels.core._caveats import caveat
from tailmodels.core._ranks import ranks
from tailmodels.core._settings import check_count, check_probability, checked
from tailmodels.core._types import Floats, Value
from tailmodels.dependence_tests._base import DependenceTest
from tailmodels.dependence_tests._calibration import Calibration, features, nearest_member
from tailmodels.dependence_tests._ties import ties_matter
from tailmodels.plotting._marks import finish, guide, line

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.define
class TailClassTest(DependenceTest):
    """Whether the upper tails are ``"dependent"``, ``"independent"`` or ``"inconclusive"``.

    The statistic grows as the two exponential scores of the most extreme points draw together.
    It is compared with its law under each reference family at the sample's Spearman's rho, so
    that correlation alone cannot pass for tail dependence. ``verdict_`` names a class only if the
    other is rejected and it is not.

    ``pvalue_`` tests independent tails and ``pvalue_dependent_`` dependent ones. Both include an
    allowance for the error of the simulation. ``power_`` is the chance of the right verdict under
    each class, at this sample's size and correlation.

    Parameters
    ----------
    level
        The greatest chance of a wrong verdict under any reference family.
    independent, dependent
        The reference families of each class, with one free parameter each.
    tail_share
        The share of the points that count as extreme.
    max_size
        A longer sample is thinned at random to this many rows, which bounds the cost.

    Examples
    --------
    >>> from tailmodels import FrankCopula
    >>> TailClassTest().fit(FrankCopula(6).sample(500, random_state=0)).verdict_
    'independent'
    """

    level: float = attrs.field(default=0.05, validator=checked(check_probability))
    independent: Sequence[Copula | str] = attrs.field(default=("gaussian",), kw_only=True)
    dependent: Sequence[Copula | str] = attrs.field(default=(StudentCopula(df=4),), kw_only=True)
    tail_share: float = attrs.field(default=0.2, kw_only=True, validator=checked(check_probability))
    max_size: int = attrs.field(default=10_000, kw_only=True, validator=checked(check_count))

    null_hypothesis: ClassVar[str] = "The upper tails are independent; and, in turn, dependent."

    def _check_settings(self) -> None:
        for side in ("independent", "dependent"):
            families = getattr(self, side)
            if not isinstance(families, list | tuple) or not families:
                raise ValueError(f"`{side}` must be a list of at least one copula family.")
            for family in map(as_copula, families):
                if len(family.free_params) != 1:
                    raise ValueError(
                        f"{family!r} must have exactly one free parameter to be a reference."
                    )
                member = nearest_member(family, 0.4)
                if (member.upper_tail_dependence() > 0) != (side == "dependent"):
                    raise ValueError(
                        f"{family!r} cannot be in `{side}`: its upper tail is not {side}."
                    )

    def _statistic(self, u: Floats) -> Value:
        return features(u, self.tail_share)[1]

    def _run(self, u: Floats, rng: np.random.Generator) -> tuple[Value, Value]:
        if len(u) > self.max_size:
            caveat(
                f"The verdict uses {self.max_size:,} of the {len(u):,} rows; see `max_size`.", None
            )
            u = ranks(u[rng.choice(len(u), self.max_size, replace=False)]) / (self.max_size + 1)
        rho, statistic = features(u, self.tail_share)
        untied = np.tile(np.arange(1, len(u) + 1)[:, None] / (len(u) + 1), 2)
        ordered = np.sort(u, axis=0) if ties_matter(u) else untied
        self._laws = {
            side: self._calibrate(side, ordered, rho) for side in ("independent", "dependent")
        }
        self.verdict_, self.pvalue_dependent_ = "inconclusive", 1.0
        self.power_ = {"independent": 0.0, "dependent": 0.0}
        if not all(self._laws.values()):
            caveat(
                "The correlation is beyond the range of the reference families, so there "
                "is no verdict."
            )
            return statistic, 1.0
        pvalue, self.pvalue_dependent_ = map(float, self._pvalues(statistic))
        self.verdict_ = str(self._verdicts(statistic))
        for side, laws in self._laws.items():
            self.power_[side] = min(
                float(np.mean(self._verdicts(law) == side)) for law in laws.values()
            )
        self._add_caveats(pvalue)
        return statistic, pvalue

    def _calibrate(self, side: str, ordered: Floats, rho: float) -> dict[str, Floats]:
        laws = {}
        for family in map(as_copula, getattr(self, side)):
            calibration = Calibration.of(
                family.clone(), ordered, self.tail_share, self.n_jobs, self.progress
            )
            law = calibration.statistics_at(rho, self.n_resamples)
            if law is not None:
                laws[label(family)] = np.sort(law)
        return laws

    def _pvalues(self, statistic: Value) -> tuple[Floats, Floats]:
        """Against each class: the largest p-value of its families."""

        def bound(count: Value, size: int) -> Floats:
            # The calibration is reused, so its error would not average out over samples.
            p = (count + 1) / (size + 1)
            return np.minimum(p + 1.645 * np.sqrt(p * (1 - p) / size), 1)

        independent, dependent = (laws.values() for laws in self._laws.values())
        above = [bound(len(law) - np.searchsorted(law, statistic), len(law)) for law in independent]
        below = [bound(np.searchsorted(law, statistic, "right"), len(law)) for law in dependent]
        return np.max(above, axis=0), np.max(below, axis=0)

    def _verdicts(self, statistic: Value) -> Any:
        too_close, too_far = (p <= self.level for p in self._pvalues(statistic))
        return np.select(
            [too_close & ~too_far, too_far & ~too_close],
            ["dependent", "independent"],
            "inconclusive",
        )

    def _add_caveats(self, pvalue: float) -> None:
        dependent, independent = (
            ", ".join(self._laws[side]) for side in ("dependent", "independent")
        )
        if max(pvalue, self.pvalue_dependent_) <= self.level:
            caveat("Both classes are rejected: the tail lies between the reference families.", None)
        if self._pvalues(np.inf)[0] > self.level:
            caveat(
                f"{self.n_resamples} resamples are too few for any verdict. Raise `n_resamples`."
            )
        caveat(
            f"The verdict is calibrated on {independent} against {dependent}, for independent "
            'rows. "Independent" means weaker than every dependent reference family: weak tail '
            "dependence can escape it.",
            None,
        )

    def _conclusion(self) -> str:
        if self.verdict_ == "inconclusive":
            return "The data cannot decide whether the upper tails are dependent or independent."
        return f"The upper tails are {self.verdict_}, at the {self.level * 100:g}% level."

    def _facts(self) -> dict[str, Any]:
        return {
            "Verdict": self.verdict_,
            "p-value of independent tails": self.pvalue_,
            "p-value of dependent tails": self.pvalue_dependent_,
            "What this sample size could detect": (
                f"Tail dependence like the reference's is detected {self.power_['dependent']:.0%} "
                f"of the time, and tail independence {self.power_['independent']:.0%}."
            ),
        }

    def _overview(self) -> list[str]:
        return ["calibration", "ranks"]

    def _plot_calibration(self, ax: Axes) -> None:
        laws = [
            (f"{name}: {side}", law)
            for side, laws in self._laws.items()
            for name, law in laws.items()
        ]
        for style, (name, law) in enumerate(laws):
            line(ax, law, np.linspace(0, 1, len(law)), name, style)
        guide(ax, [self.statistic_] * 2, [0, 1], "Data", color="black", linewidth=2)
        finish(
            ax, f"Verdict: {self.verdict_}", "Agreement of the extremes", "Cumulative probability"
        )
