"""How large is the 100-year flood at one site?"""

from tailmodels.models.frequency._analysis import FrequencyAnalysis

__all__ = ["FrequencyAnalysis"]
