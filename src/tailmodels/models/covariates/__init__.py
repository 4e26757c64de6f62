"""How do annual maxima change with time, or with other covariates?"""

from tailmodels.models.covariates._model import CovariateModel

__all__ = ["CovariateModel"]
