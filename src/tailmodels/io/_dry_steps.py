"""Recognising a record of rain that lists only its wet hours or days."""

import re

import numpy as np
import pandas as pd

from tailmodels.core._errors import DataError
from tailmodels.records._calendar import MICROSECONDS_PER_DAY, microseconds

_RAIN = re.compile(r"rain|precip|pr?cp|niederschl|neerslag|plui?e|pluvi|lluvia|chuva|^rr?$", re.I)


def refuse_wet_only(series: pd.Series, unit: str | None) -> None:
    """Refuse rain whose absent steps may be dry: as gaps, they would make the record far wetter.

    Such a file has short spells of values, few of them zero, and lacks many of its steps.
    """
    gaps = np.diff(microseconds(series.index))
    if len(gaps) < 10 or (step := gaps.min()) > MICROSECONDS_PER_DAY:
        return
    absent = gaps.sum() / step + 1 - len(series)
    if absent < len(series) / 2 or not 0.1 < np.mean(gaps > step) < 0.9:
        return
    values = series.dropna()
    wet = values[values > 0]
    if values.min() < 0 or len(wet) < 0.75 * len(values):
        return
    mostly_light = wet.min() <= wet.median() / 4 and unit in ("mm", "in")
    if _RAIN.search(str(series.name)) or mostly_light:
        raise DataError(
            f"The file lists {series.name!r} for only {len(series) / (absent + len(series)):.0%} "
            "of its time steps, and seldom as zero, so the absent ones may be dry and not missing. "
            'Read it with step="irregular" (--step irregular). If they were dry, fill them, as '
            'with series.asfreq("h", fill_value=0), and set the true gaps to NaN.'
        )
