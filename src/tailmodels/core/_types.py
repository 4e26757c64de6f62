"""Type aliases."""

import datetime
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tailmodels.numerics._types import Bools, Floats, Ints, Value

__all__ = [
    "Bools", "ByPeriod", "Data", "Duration", "Floats", "Ints", "Labelled", "RandomState", "Value",
]  # fmt: skip

#: What users pass as data: numbers, lists, arrays, and pandas, xarray, polars and Arrow objects.
Data: TypeAlias = Any
RandomState: TypeAlias = int | np.random.Generator | None
#: A length of time: a count of steps, or a duration such as ``"5D"``.
Duration: TypeAlias = int | str | datetime.timedelta | np.timedelta64
#: A result in the form of its argument: a float, an array, or a pandas object with its labels.
Labelled: TypeAlias = float | Floats | pd.Series | pd.DataFrame
#: A float for one return period, and a Series indexed by period for several.
ByPeriod: TypeAlias = float | pd.Series
