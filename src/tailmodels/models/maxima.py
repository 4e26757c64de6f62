"""The models of annual maxima, under the path at which they were first released."""

from tailmodels.models.covariates import CovariateModel
from tailmodels.models.sites import SitewiseModel

__all__ = ["CovariateModel", "SitewiseModel"]
