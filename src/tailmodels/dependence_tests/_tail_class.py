"""A calibrated verdict on tail dependence."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import nearest_member
from tailmodels.copulas._names import as_copula, label
from tailmodels.copulas.families._student import StudentCopula
from tailmodels.core._caveats import Caveats, note, report, warning
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._ranks import ranks
from tailmodels.core._settings import check_count, check_probability, checked
from tailmodels.core._types import Data, Floats, Value
from tailmodels.dependence_tests._allowance import Allowance, allowance_for
from tailmodels.dependence_tests._base import DEFAULT_RESAMPLES, DependenceTest
from tailmodels.dependence_tests._calibration import Calibration, features
from tailmodels.dependence_tests._ties import ties_matter
from tailmodels.estimators._selection import is_over_threshold, picked_by_either
from tailmodels.inference._serial import is_sorted
from tailmodels.plotting._marks import finish, guide, line
from tailmodels.records._inputs import Table, as_sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The share of a record that peaks over a threshold are taken to be. The fewer they are, the more
#: dependent they look, so this is about the least in use: a day or so a year.
_MOST_PICKED = 0.003


@attrs.define
class TailClassTest(DependenceTest):
    """Whether the upper tails are ``"dependent"``, ``"independent"`` or ``"inconclusive"``.

    The statistic grows as the two exponential scores of the most extreme points draw together. It
    is compared with its law under each reference family at the sample's Spearman's rho, so that
    correlation alone cannot pass for tail dependence.

    Give the rows in time order. If they are serially dependent, the laws are widened to match.
    For peaks over a threshold, the independent families are picked likewise.

    Parameters
    ----------
    level : float
        The greatest chance of a wrong verdict under any reference family.
    independent, dependent : list of Copula or str
        The reference families of each class, with one free parameter each.
    tail_share : float
        The share of the points that count as extreme.
    max_size : int
        A longer sample is thinned at random to this many rows, which bounds the cost.
    n_resamples : int or None
        The simulations of each family. None takes an analysis's number, or else 999.
    random_state : int or numpy.random.Generator, optional
        The seed of the thinning. The simulations have fixed seeds.
    %(n_jobs)s
    %(progress)s

    Attributes
    ----------
    verdict_ : str
        A class, if the other is rejected and it is not; else ``"inconclusive"``.
    statistic_ : float
        How closely the extremes agree.
    pvalue_, pvalue_dependent_ : float
        The p-values of independent and of dependent tails. For independent rows they include an
        allowance for the error of the simulation.
    power_ : dict
        The chance of the right verdict under each class, for a sample like this one.
    inflation_ : float
        The factor by which serial dependence raises the statistic's variance; 1 if there is none.
    %(n_)s
    %(names_)s

    References
    ----------
    Serinaldi, Bardossy and Kilsby (2015), for the problem; Geyer (1992), for the inflation.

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
    # A calibration is reused and needs its size, so an analysis's own number does not replace it.
    n_resamples: int | None = attrs.field(
        default=DEFAULT_RESAMPLES, kw_only=True, validator=checked(check_count, optional=True)
    )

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
                        f"{family!r} cannot be in `{side}`: its upper tail is not {side}. "
                        "If it is, and the family is yours, state its limit in `_tail_dependence`."
                    )

    def _statistic(self, u: Floats) -> Value:
        return features(u, self.tail_share)[1]

    def _set_statistic(self, X: Data) -> Table:
        table = as_sample(X, min_rows=8)
        self._over_threshold = is_over_threshold(table)
        return super()._set_statistic(table)

    def _run(self, u: Floats, rng: np.random.Generator) -> tuple[Value, Value]:
        if len(u) > self.max_size:
            text = f"The verdict uses {self.max_size:,} of the {len(u):,} rows; see `max_size`."
            report([note(text, "skipped")])
            kept = np.sort(rng.choice(len(u), self.max_size, replace=False))
            u = ranks(u[kept]) / (self.max_size + 1)
        rows, remarks = allowance_for(u, self.tail_share)
        report(remarks)
        rho, statistic = features(u, self.tail_share, rows.root)
        self.inflation_ = rows.inflation
        untied = np.tile(np.arange(1, len(u) + 1)[:, None] / (len(u) + 1), 2)
        ordered = np.sort(u, axis=0) if ties_matter(u) else untied
        self._laws = {
            side: self._calibrate(side, ordered, rho, rows) for side in ("independent", "dependent")
        }
        self._withhold()
        if not rows.is_known:
            return statistic, 1.0
        if not all(self._laws.values()):
            text = "The correlation is beyond the range of the reference families"
            report([warning(f"{text}, so there is no verdict.", "data")])
            return statistic, 1.0
        pvalue, self.pvalue_dependent_ = map(float, self._pvalues(statistic))
        self.verdict_ = str(self._verdicts(statistic))
        for side, laws in self._laws.items():
            self.power_[side] = min(
                float(np.mean(self._verdicts(law) == side)) for law in laws.values()
            )
        report(self._verdict_caveats(pvalue))
        return statistic, pvalue

    def _calibrate(
        self, side: str, ordered: Floats, rho: float, rows: Allowance
    ) -> dict[str, Floats]:
        laws = {}
        # Picking rows lowers their rho but spares their extremes, just as tail dependence would.
        kept_shares = [1.0, _MOST_PICKED][: 1 + (self._over_threshold and side == "independent")]
        for family, kept in itertools.product(map(as_copula, getattr(self, side)), kept_shares):
            calibration = Calibration.of(
                family.clone(),
                ordered,
                self.tail_share,
                rows.root,
                kept,
                self.n_jobs,
                self.progress,
            )
            law = calibration.statistics_at(rho, self._count)
            if law is not None:
                laws[label(family) + " over a threshold" * (kept < 1)] = rows.widened(law)
        return laws

    def _withhold(self) -> None:
        self.verdict_, self.pvalue_, self.pvalue_dependent_ = "inconclusive", 1.0, 1.0
        self.power_ = {"independent": 0.0, "dependent": 0.0}

    def _check_rows(self, table: Table) -> None:
        if picked_by_either(table):
            self._withhold()
            text = (
                "The rows seem picked because either variable is extreme, as compound events are. "
                "That makes any tails look dependent, so there is no verdict. Test the whole "
                "series instead."
            )
            report([warning(text, "data", AssumptionWarning)])
        if is_sorted(self._u):
            text = "The rows are sorted by value, so they are taken to be independent."
            report([note(text, "serial")])

    def _from_format_1(self) -> None:
        super()._from_format_1()
        if self.is_fitted:
            self.inflation_ = 1.0

    def _pvalues(self, statistic: Value) -> tuple[Floats, Floats]:
        """Against each class: the largest p-value of its families."""

        def bound(count: Value, size: int) -> Floats:
            # The calibration is reused, so its error would not average out over samples.
            p = (count + 1) / (size + 1)
            if self.inflation_ > 1:  # a widened law rests on two moments, which are known well
                return np.asarray(p)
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

    def _verdict_caveats(self, pvalue: float) -> Caveats:
        dependent, independent = (
            ", ".join(self._laws[side]) for side in ("dependent", "independent")
        )
        if max(pvalue, self.pvalue_dependent_) <= self.level:
            text = "Both classes are rejected: the tail lies between the reference families."
            yield note(text, "assumption")
        if self._pvalues(np.inf)[0] > self.level:
            text = f"{self._count} resamples are too few for any verdict. Raise `n_resamples`."
            yield warning(text, "small_sample")
        yield note(
            f"The verdict is calibrated on {independent} against {dependent}. "
            '"Independent" means weaker than every dependent reference family: weak tail '
            "dependence can escape it.",
            "assumption",
        )

    def _conclusion(self) -> str:
        if self.verdict_ == "inconclusive":
            return (
                f"These {self.n_:,} observations cannot decide whether the upper tails are "
                "dependent or independent."
            )
        return f"There is {evidence(self)}."

    def _facts(self) -> dict[str, Any]:
        return findings(self)

    def _overview(self) -> list[str]:
        return ["calibration", "ranks"]

    def _plot_calibration(self, ax: Axes) -> None:
        laws = [
            (f"{name}: {side}", law)
            for side, laws in self._laws.items()
            for name, law in laws.items()
        ]
        for style, (name, law) in enumerate(laws):
            shown = slice(len(law) - len(law) // 200)  # a small sample's law has far outliers
            line(ax, law[shown], np.linspace(0, 1, len(law))[shown], name, style)
        guide(ax, [self.statistic_] * 2, [0, 1], "Data", color="black", linewidth=2)
        finish(
            ax, f"Verdict: {self.verdict_}", "Agreement of the extremes", "Cumulative probability"
        )


def evidence(test: TailClassTest) -> str:
    """A verdict in words as strong as its evidence, with the p-value and the sample's size."""
    pvalue = test.pvalue_ if test.verdict_ == "dependent" else test.pvalue_dependent_
    strength = "strong evidence" if pvalue <= 0.005 else "evidence"
    n = min(test.n_, test.max_size)
    return f"{strength} of {test.verdict_} upper tails (p = {pvalue:.2g}, n = {n:,})"


def findings(test: TailClassTest) -> dict[str, Any]:
    """The verdict, its p-values and its power, as the facts of a summary."""
    return {
        "Verdict": test.verdict_,
        "p-value of independent tails": test.pvalue_,
        "p-value of dependent tails": test.pvalue_dependent_,
        "What this sample size could detect": (
            f"Tail dependence like the reference's is detected {test.power_['dependent']:.0%} "
            f"of the time, and tail independence {test.power_['independent']:.0%}."
        ),
    }
