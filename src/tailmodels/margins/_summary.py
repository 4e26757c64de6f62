"""The levels in the summary of a fitted margin."""

from collections.abc import Callable

import attrs
import pandas as pd

from tailmodels.core._caveats import gathered
from tailmodels.core._summary import Summary, show
from tailmodels.inference._level_summary import LEVELS_TITLE


def with_levels_by_count(
    summary: Summary, levels: Callable[..., pd.DataFrame], periods: list[float], name: object
) -> Summary:
    """A summary with levels whose periods count values, since nothing suggests years."""
    table, heard = gathered(levels, periods)
    best, design, low, high = map(show, table.iloc[-1])
    return attrs.evolve(
        summary,
        conclusion=f"The best estimate of the level that one value of {name} in {periods[-1]} "
        f"exceeds is {best}, with a 95% interval from {low} to {high}. Allowing for the error of "
        f"the fit, it is {design}.",
        tables=summary.tables | {LEVELS_TITLE: table},
        main_tables=(*summary.tables, LEVELS_TITLE),
        caveats=[*summary.caveats, *heard],
    )
