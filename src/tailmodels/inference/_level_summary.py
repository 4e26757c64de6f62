"""The part of a summary that gives the levels, for every model that has them."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import far_extrapolation, gathered
from tailmodels.core._summary import Summary, main_tables, show
from tailmodels.core._types import Data
from tailmodels.inference._distributions import Tail
from tailmodels.inference._periods import DEFINITIONS
from tailmodels.records._inputs import as_periods

LEVELS_TITLE = "Levels, with 95% intervals"
USUAL_PERIODS = (2, 10, 20, 50, 100)

#: From rising return periods to a sentence about the last, and tables by title.
Describe: TypeAlias = Callable[[list[float]], tuple[str, dict[str, pd.DataFrame]]]


def summary_periods(periods: Data, usual: Sequence[float] = USUAL_PERIODS) -> list[float]:
    """The periods that were asked for, or else the usual ones, each once and in rising order."""
    periods = usual if periods is None or not np.size(periods) else periods
    return [int(p) if p == int(p) else p for p in np.unique(as_periods(periods)).tolist()]


def with_levels(
    summary: Summary, describe: Describe, periods: list[float], years: float, *, main: bool = True
) -> Summary:
    """A summary with its levels, and their caveats for a record of so many years.

    They come first if they are its ``main`` result, and else after its conclusion and first table.
    """
    (words, tables), heard = gathered(describe, periods)
    sentences = (words, summary.conclusion) if main else (summary.conclusion, words)
    before = {} if main else dict(list(summary.tables.items())[:1])
    return attrs.evolve(
        summary,
        conclusion=" ".join(filter(None, sentences)),
        facts=summary.facts | {"Return periods": DEFINITIONS["annual"]},
        tables=before | tables | summary.tables,
        main_tables=tuple(before | tables | main_tables(summary)),
        caveats=[*summary.caveats, *heard, *far_extrapolation(periods[-1], years)],
    )


def level_word(tail: Tail) -> str:
    """What follows "100-year"."""
    return "level" if tail == "upper" else "low"


def one_site(
    levels: Callable[..., pd.DataFrame],
    name: object,
    unit: str | None = None,
    tail: Tail = "upper",
    title: str = LEVELS_TITLE,
) -> Describe:
    """How to describe one site, given its method ``levels``."""

    def describe(periods: list[float]) -> tuple[str, dict[str, pd.DataFrame]]:
        table = levels(periods, tail=tail)
        best, design, low, high = map(show, table.iloc[-1])
        kind, suffix = level_word(tail), f" {unit}" if unit else ""
        words = (
            f"The best estimate of the {periods[-1]:g}-year {kind} of {name} is {best}{suffix}, "
            f"with a 95% interval from {low} to {high}. The level to design for, which allows for "
            f"the error of the fit, is {design}{suffix}."
        )
        return words, {title: table}

    return describe
