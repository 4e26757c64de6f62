"""How often do several variables pass their levels at once?"""

from tailmodels.models.joint._conditional import ConditionalExtremes
from tailmodels.models.joint._distribution import JointDistribution
from tailmodels.models.joint._floods import FloodResponse
from tailmodels.models.joint._response import JointResponse
from tailmodels.models.joint._threshold import JointThresholdModel
from tailmodels.models.joint._totals import TotalResponse

__all__ = [
    "ConditionalExtremes",
    "FloodResponse",
    "JointDistribution",
    "JointResponse",
    "JointThresholdModel",
    "TotalResponse",
]
