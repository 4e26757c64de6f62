"""How do annual maxima change with time and place?"""

from tailmodels.models.maxima._covariates import CovariateModel
from tailmodels.models.maxima._sitewise import SitewiseModel

__all__ = ["CovariateModel", "SitewiseModel"]
