"""The checks of a model that is written as a likelihood."""

from typing import Any

import numpy as np

from tailmodels.core._types import Data
from tailmodels.inference import LikelihoodModel
from tailmodels.testing._common import checking, require
from tailmodels.testing._models import check_model


def check_likelihood(model: LikelihoodModel, X: Data) -> None:
    """Check a `LikelihoodModel` on data that suit it.

    Its likelihood must have one finite value a row, whatever their order, and a clear peak in
    every parameter. The law of a year's maximum, if it has one, must rise from 0 to 1. It must
    also pass `check_model`.

    Parameters
    ----------
    model : LikelihoodModel
        An unfitted model. It stays as it is.
    X : array-like, Series or DataFrame
        Data that it can fit.
    """
    with checking(model):
        require(isinstance(model, LikelihoodModel), "it is an instance of a LikelihoodModel")
        fit = model.clone().fit(X)
        params, rows = fit._values(), fit._rows(fit._table)
        require(
            np.allclose(fit._loglik(rows[::-1], **params)[::-1], fit._loglik(rows, **params)),
            "`_loglik` does not depend on the order of the rows, which are taken as independent. "
            "Give a row all that its term needs, such as the value before it",
        )
        caveats = [text for text in fit.caveats_ if text.kind == "convergence"]
        require(not caveats, f"the likelihood has a clear peak. {' '.join(caveats).rstrip('.')}")
        if fit._has_law:
            _check_law(fit)
    check_model(model, X)


def _check_law(fit: Any) -> None:
    law = fit._members({})
    x = law.centre + law.spread * np.sinh(np.linspace(-30, 30, 601))
    typed = np.asarray(fit._annual_cdf(x, **fit._values()), float)
    require(typed.shape == x.shape, "`_annual_cdf` gives one value for each x")
    require(not np.any((typed < -1e-9) | (typed > 1 + 1e-9)), "`_annual_cdf` lies in [0, 1]")
    chances = law.cdf(x)
    require(np.diff(chances).min() > -1e-9, "`_annual_cdf` never falls")
    require(chances[-1] > 1 - 1e-4 and chances[0] < 0.99, "`_annual_cdf` rises to 1")
