"""Do two variables become extreme together?"""

from tailmodels.models.bivariate._analysis import BivariateAnalysis

__all__ = ["BivariateAnalysis"]
