"""Least squares with smooth terms, for a formula that describes a mean."""

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._types import Floats, Value
from tailmodels.models.covariates._newton import climb
from tailmodels.models.covariates._regression import Regression
from tailmodels.numerics._domain import Domain


@attrs.frozen(eq=False)
class _Normal(Regression):
    values: Floats

    @property
    def domains(self) -> dict[str, Domain]:
        return {"mean": Domain(), "sd": Domain(0, np.inf)}

    def log_terms(self, params: dict[str, Value]) -> Floats:
        return -np.log(params["sd"]) - ((self.values - params["mean"]) / params["sd"]) ** 2 / 2


def penalised_whitening(terms: pd.DataFrame, y: Floats) -> Floats:
    """The matrix W for which the fit to ``y`` has the coefficients ``W @ (terms @ W).T @ y``."""
    regression = _Normal(y).on({"mean": terms})
    start = regression.vector(regression.constant({"mean": y.mean(), "sd": y.std()}))
    found, x = climb(regression, start), regression.columns["mean"]
    gram = x.T @ x + np.exp(2 * found.vector[-1]) * np.diag(found.penalties[:-1])
    return regression.transforms["mean"] @ np.linalg.inv(np.linalg.cholesky(gram)).T
