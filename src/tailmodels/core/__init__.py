"""The contract: base classes, parameters, caveats, summaries and resampling."""

from tailmodels.core._caveats import Caveat, caveat
from tailmodels.core._component import Component
from tailmodels.core._errors import (
    AssumptionWarning,
    ConvergenceWarning,
    DataError,
    DataWarning,
    NotApplicableError,
    NotFittedError,
)
from tailmodels.core._parameters import parameter
from tailmodels.core._parametric import Parametric
from tailmodels.core._summary import Summary
from tailmodels.core._traits import Traits

__all__ = [
    "AssumptionWarning",
    "Caveat",
    "Component",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "NotApplicableError",
    "NotFittedError",
    "Parametric",
    "Summary",
    "Traits",
    "caveat",
    "parameter",
]
