"""How often do several variables pass their levels at once?"""

from tailmodels.models.joint._distribution import JointDistribution

__all__ = ["JointDistribution"]
