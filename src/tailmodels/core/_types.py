"""Type aliases."""

from typing import Any, TypeAlias

import numpy as np

from tailmodels.numerics._types import Bools, Floats, Ints, Value

__all__ = ["Bools", "Data", "Floats", "Ints", "RandomState", "Value"]

#: What users pass as data: numbers, lists, arrays and pandas objects.
Data: TypeAlias = Any
RandomState: TypeAlias = int | np.random.Generator | None
