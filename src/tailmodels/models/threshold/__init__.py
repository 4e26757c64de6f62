"""How large is the 100-year flood, from the exceedances of a threshold?"""

from tailmodels.models.threshold._base import ThresholdModel
from tailmodels.models.threshold._extended import ExtendedRecordModel
from tailmodels.models.threshold._markov import MarkovExceedanceModel
from tailmodels.models.threshold._peaks import PeaksOverThreshold

__all__ = ["ExtendedRecordModel", "MarkovExceedanceModel", "PeaksOverThreshold", "ThresholdModel"]
