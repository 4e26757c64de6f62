"""Checks for new subclasses. Each raises ``AssertionError`` naming the property that fails."""

from tailmodels.testing._copulas import check_copula
from tailmodels.testing._estimators import check_estimator
from tailmodels.testing._likelihoods import check_likelihood
from tailmodels.testing._margins import check_margin
from tailmodels.testing._models import check_model
from tailmodels.testing._tests import check_test

__all__ = [
    "check_copula",
    "check_estimator",
    "check_likelihood",
    "check_margin",
    "check_model",
    "check_test",
]
